//! Writes a file so that a failure leaves the old one as it was.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use tempfile::NamedTempFile;

/// The content goes to a draft beside the file, which takes its place when it is complete.
pub(super) fn replace(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        content(&mut out).and_then(|()| out.flush())
    };
    // A link is to stay, and to lead to the new file.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let Some(draft) = draft_for(&path)? else { return fill(&File::create(path)?) };
    fill(draft.as_file())?;
    if let Ok(old) = fs::metadata(&path) {
        // Some file systems have no permissions.
        _ = draft.as_file().set_permissions(old.permissions());
    }
    draft.as_file().sync_all()?;
    draft.persist(path).map(drop).map_err(|failure| failure.error)
}

/// None for a device or a pipe, which is written directly. The draft is deleted when it is dropped.
pub(super) fn draft_for(path: &Path) -> io::Result<Option<NamedTempFile>> {
    if path.is_dir() {
        return Err(io::Error::other("it is a folder"));
    }
    if path.exists() && !path.is_file() {
        return Ok(None);
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    // The usual temporary file could be read only by its owner.
    let create = |draft: &Path| File::create_new(draft);
    let folder = path.parent().unwrap_or(&path);
    tempfile::Builder::new().prefix(".polycut-").suffix(".part").make_in(folder, create).map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_halfway_keeps_the_old_file_and_leaves_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model.lp");
        replace(&path, |out| out.write_all(b"old")).unwrap();
        let failing = |out: &mut dyn Write| out.write_all(&[0; 100_000]).and(Err(io::Error::other("full")));
        assert!(replace(&path, failing).is_err());
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
