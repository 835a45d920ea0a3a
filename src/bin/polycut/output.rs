//! Writing to the terminal and to files.

// This file is the library's too.
#[path = "../../io/replace.rs"]
mod replace;

use std::io::{self, Write};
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

/// An output file that is written whole or not at all.
pub struct WholeFile(PathBuf);

impl WholeFile {
    /// Checks now that the file can be created, so that a bad path fails before a long solve and not after it.
    pub fn reserve(path: &Path) -> Result<Self, Failure> {
        match replace::draft_for(path) {
            Ok(_) => Ok(Self(path.into())),
            Err(cause) => Err(Failure(BAD_CALL, format!("cannot write {}: {cause}", path.display()))),
        }
    }

    pub fn write(self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        replace::replace(&self.0, content)
            .map_err(|cause| Failure(OTHER_FAILURE, format!("cannot write {}: {cause}", self.0.display())))
    }
}
