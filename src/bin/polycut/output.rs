//! Writing to the terminal and to files.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{BAD_CALL, Failure, OTHER_FAILURE};

/// Prints a line. A reader that has gone away, such as `head`, is no failure.
pub fn say(line: &str) -> Result<(), Failure> {
    match writeln!(io::stdout(), "{line}") {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure(OTHER_FAILURE, format!("standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub fn warn(line: &str) {
    // There is nowhere left to report a failure to.
    let _ = writeln!(io::stderr(), "{line}");
}

/// A file that is written whole or not at all: it takes its name only when it is complete.
pub struct WholeFile {
    path: PathBuf,
    /// None for a device or a pipe, which cannot be replaced.
    draft: Option<PathBuf>,
}

impl WholeFile {
    /// Fails at once if the file could not be written later.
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
