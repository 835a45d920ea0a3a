//! A file as plain text, for the readers of another solver.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::{extension_of, nl, source};

/// It is deleted when this is dropped.
pub(crate) struct PlainCopy {
    pub path: PathBuf,
    _folder: TempDir,
}

/// An LP, MPS or NL file, unpacked and without a byte-order mark. None for other formats, which may name further files.
pub(crate) fn plain_copy(path: &Path) -> io::Result<Option<PlainCopy>> {
    let extension = extension_of(path);
    if !["lp", "mps", "nl"].contains(&extension.as_str()) {
        return Ok(None);
    }
    let folder = TempDir::new()?;
    let copy = |from: &Path, extension: &str| {
        let to = folder.path().join("model").with_extension(extension);
        io::copy(&mut source::open(File::open(from)?).map_err(io::Error::other)?, &mut File::create(&to)?)
            .map(|_| to)
    };
    for names in ["col", "row"].into_iter().filter(|_| extension == "nl") {
        nl::path_beside(path, names).map(|beside| copy(&beside, names)).transpose()?;
    }
    Ok(Some(PlainCopy { path: copy(path, &extension)?, _folder: folder }))
}
