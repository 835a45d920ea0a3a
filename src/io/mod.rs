//! Reads and writes models. `Model::read` and `Model::write` pick a format; each format has a folder.

mod cbf;
mod copy;
mod draft;
mod flat;
mod general;
mod lines;
mod lp;
mod mps;
mod named;
mod nl;
mod replace;
mod source;
mod spelling;
mod write;

pub(crate) use copy::plain_copy;
pub(crate) use nl::declared_variables as nl_variables;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use self::source::{Source, extension_of};
use crate::error::{Error, Result};
use crate::model::Model;

struct Format {
    /// The file extension, in lower case and without the dot.
    extension: &'static str,
    /// Whether a file of this format can start with these letters and digits, after its comments.
    starts_with: fn(&str) -> bool,
    /// The path is for files that lie beside it.
    read: fn(Source, &Path) -> Result<Model>,
}

/// The readable formats. The first is also used for a file that neither its start nor its extension gives away.
const READABLE_FORMATS: &[Format] = &[
    Format { extension: "cbf", starts_with: cbf::starts_with, read: |source, _| cbf::read(source) },
    Format { extension: "lp", starts_with: lp::starts_with, read: |source, _| lp::read(source) },
    Format { extension: "mps", starts_with: mps::starts_with, read: |source, _| mps::read(source) },
    Format { extension: "nl", starts_with: nl::starts_with, read: nl::read },
];

/// The content decides. For a file that starts like no format, the extension picks the reader that says what is wrong.
fn read_any(path: &Path, file: File) -> Result<Model> {
    let (word, source) = source::first_word(source::open(file)?)?;
    let by_content = READABLE_FORMATS.iter().find(|format| (format.starts_with)(&word));
    let by_name = || READABLE_FORMATS.iter().find(|format| format.extension == extension_of(path));
    (by_content.or_else(by_name).unwrap_or(&READABLE_FORMATS[0]).read)(source, path)
}

impl Model {
    /// Reads a CBF, LP, MPS or NL file, plain or gzipped, and known by its content. Of a CBF file with `CHANGE`, the first
    /// problem is read.
    ///
    /// The file's variables are the first columns, and [`Model::names`] has their names. Auxiliary columns may follow.
    ///
    /// # Errors
    /// If the file cannot be read, is malformed, or states something that linear rows and cones cannot.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display();
        let file = File::open(&path).map_err(|cause| Error::Io(format!("{name}: {cause}")))?;
        read_any(path.as_ref(), file).map_err(|error| match error {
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
        cbf::read(source::open(source)?)
    }
}
