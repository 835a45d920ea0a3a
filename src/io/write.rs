//! Writes a model in the format that a path's suffix names.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::flat::Flat;
use super::replace::replace;
use super::source::extension_of;
use super::{cbf, lp, mps};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::tolerance::INFINITE;

impl Model {
    /// Writes the model as LP, MPS or CBF, by the path's suffix, and gzipped if `.gz` follows that.
    ///
    /// Columns keep their order, and in LP and MPS a cone may add some after them. A name that the format does not allow is
    /// changed.
    ///
    /// # Errors
    /// If the suffix is another, the file cannot be written, or the format cannot state the model, as where a cone has another
    /// function than the square root. A file that exists stays as it is then.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let stated = |format: &str| {
            if self.offset.abs() >= INFINITE {
                let cause = format!(
                    "the objective's constant is {:e}, but {format} needs it below 1e20",
                    self.offset
                );
                return Err(Error::Unsupported(cause));
            }
            self.with_plain_cones(format)
        };
        match extension_of(path).as_str() {
            "lp" => Flat::of(&*stated("LP")?, false).and_then(|flat| save(path, |out| lp::write(&flat, out))),
            "mps" => {
                Flat::of(&*stated("MPS")?, true).and_then(|flat| save(path, |out| mps::write(&flat, out)))
            }
            "cbf" => stated("CBF").and_then(|model| save(path, |out| cbf::write(&model, out))),
            _ => Err(Error::Argument(format!(
                "{}: the name must end in .lp, .mps or .cbf, and .gz may follow",
                path.display()
            ))),
        }
    }

    /// Writes the model as plain CBF, with digits enough for every number to read back as it was.
    ///
    /// Columns keep their order. Bounds other than 0 become rows, a row with two sides becomes two, and the
    /// linear part of a cone becomes squares of binaries.
    ///
    /// # Errors
    /// If `out` fails, or a cone has another function than the square root, which CBF cannot state.
    pub fn write_cbf(&self, out: impl Write) -> Result<()> {
        cbf::write(&*self.with_plain_cones("CBF")?, out).map_err(|cause| Error::Io(cause.to_string()))
    }

    fn with_plain_cones(&self, format: &str) -> Result<Cow<'_, Self>> {
        let model = self.unpacked();
        match model.cones.iter().position(|cone| !cone.shape.is_sqrt()) {
            Some(index) => Err(Error::Unsupported(format!(
                "cone {index} has another function than the square root, which {format} cannot state"
            ))),
            None => Ok(model),
        }
    }
}

fn save(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let saved = if path.extension().is_some_and(|last| last.eq_ignore_ascii_case("gz")) {
        replace(path, |out| {
            let mut packed = BufWriter::new(GzEncoder::new(out, Compression::default()));
            content(&mut packed)?;
            packed.into_inner().map_err(io::IntoInnerError::into_error)?.finish().map(drop)
        })
    } else {
        replace(path, content)
    };
    saved.map_err(|cause| Error::Io(format!("cannot write {}: {cause}", path.display())))
}
