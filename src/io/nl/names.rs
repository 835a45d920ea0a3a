//! The names that AMPL and Pyomo can write beside an NL file, one to a line.

use std::ffi::OsStr;
use std::fs::File;
use std::path::{Path, PathBuf};

use crate::io::lines::{Lines, Style};
use crate::io::source;

/// No name starts with `#`, but one may hold it. The length is far above any that a modeller types.
const STYLE: Style =
    Style { file: "a list of names", comment: b'#', comments_fill_lines: true, max_line: 1 << 16 };

/// The file that has this extension in the place of `.nl` or `.nl.gz`, if there is one.
pub(in crate::io) fn path_beside(path: &Path, extension: &str) -> Option<PathBuf> {
    let without = |path: PathBuf, ending: &str| match path.extension() {
        Some(own) if own.eq_ignore_ascii_case(ending) => path.with_extension(""),
        _ => path,
    };
    let mut name = without(without(path.into(), "gz"), "nl").into_os_string();
    name.extend([".", extension].map(OsStr::new));
    Some(PathBuf::from(name)).filter(|path| path.is_file())
}

/// The names in that file. None unless it has `count` of them, since it is otherwise left over from another model.
pub(super) fn beside(path: &Path, extension: &str, count: usize) -> Option<Vec<String>> {
    let file = File::open(path_beside(path, extension)?).ok()?;
    let (mut lines, mut names) = (Lines::new(source::open(file).ok()?, STYLE), Vec::new());
    while names.len() <= count && lines.advance().ok()? {
        names.push(lines.text.clone());
    }
    (names.len() == count).then_some(names)
}
