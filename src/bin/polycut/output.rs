//! Writing to the terminal and to files.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{BAD_CALL, Failure, OTHER_FAILURE};

/// Prints a line to standard output. A closed pipe, as in `polycut … | head`, is not an error.
pub fn say(line: &str) -> Result<(), Failure> {
    match writeln!(io::stdout(), "{line}") {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure(OTHER_FAILURE, format!("standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub fn warn(line: &str) {
    // If standard error cannot be written, there is nowhere to report that.
    let _ = writeln!(io::stderr(), "{line}");
}

/// An output file that is written atomically: the content goes to a temporary file, which is renamed when complete.
pub struct WholeFile {
    path: PathBuf,
    /// The temporary file. None if `path` is a device or a pipe, which is written directly.
    draft: Option<PathBuf>,
}

impl WholeFile {
    /// Checks now that the file can be created, so that a bad path fails before a long solve and not after it.
    pub fn reserve(path: &Path) -> Result<Self, Failure> {
        let refuse = |cause: &dyn std::fmt::Display| {
            Failure(BAD_CALL, format!("cannot write {}: {cause}", path.display()))
        };
        if path.is_dir() {
            return Err(refuse(&"it is a folder"));
        }
        if path.exists() && !path.is_file() {
            return Ok(Self { path: path.into(), draft: None });
        }
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let draft = path.with_file_name(format!(".polycut-{}.part", std::process::id()));
        File::create(&draft).and_then(|_| fs::remove_file(&draft)).map_err(|cause| refuse(&cause))?;
        Ok(Self { path, draft: Some(draft) })
    }

    pub fn write(self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let written = File::create(self.draft.as_ref().unwrap_or(&self.path)).and_then(|file| {
            let mut out = BufWriter::new(file);
            content(&mut out)?;
            let file = out.into_inner()?;
            self.draft
                .as_ref()
                .map_or(Ok(()), |draft| file.sync_all().and_then(|()| fs::rename(draft, &self.path)))
        });
        written.map_err(|cause| {
            self.draft.iter().for_each(|draft| _ = fs::remove_file(draft));
            Failure(OTHER_FAILURE, format!("cannot write {}: {cause}", self.path.display()))
        })
    }
}
