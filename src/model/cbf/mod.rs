//! The Conic Benchmark Format (CBF), versions 1 to 4.

mod coordinates;
mod lines;
mod read;
mod write;

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use super::Model;
use crate::error::{Error, Result};

impl Model {
    /// Reads a CBF file, plain or gzipped. Of a file with `CHANGE`, the first problem is read.
    ///
    /// # Errors
    /// If the file cannot be read, is malformed, or has a cone that is not linear, quadratic or rotated.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display();
        let file = File::open(&path).map_err(|cause| Error::Io(format!("{name}: {cause}")))?;
        Self::from_cbf(file).map_err(|error| match error {
            Error::Io(cause) => Error::Io(format!("{name}: {cause}")),
            Error::Format(cause) => Error::Format(format!("{name}: {cause}")),
            Error::Unsupported(cause) => Error::Unsupported(format!("{name}: {cause}")),
            other => other,
        })
    }

    /// Reads CBF, plain or gzipped, from any source.
    ///
    /// # Errors
    /// As [`Model::read`].
    pub fn from_cbf(source: impl Read) -> Result<Self> {
        read::parse(lines::Lines::new(source)?)
    }

    /// Writes the model as plain CBF, with digits enough for every number to read back as it was.
    ///
    /// Columns keep their order. Bounds other than 0 become rows, a row with two sides becomes two, and the
    /// linear part of a cone becomes squares of binaries.
    ///
    /// # Errors
    /// If `out` fails, or a cone has another function than the square root, which CBF cannot state.
    pub fn write_cbf(&self, out: impl Write) -> Result<()> {
        if let Some(index) = self.cones.iter().position(|cone| !cone.shape.is_root()) {
            let cause =
                format!("cone {index} has another function than the square root, which CBF cannot state");
            return Err(Error::Unsupported(cause));
        }
        write::write(self, out).map_err(|cause| Error::Io(cause.to_string()))
    }
}
