//! The imports of `src` follow the layers of `docs/architecture.md`, and no files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Each may import only those before it.
const LAYERS: &str = "boxed words error tolerance stop statistics memory cone options dual_bound highs simplex model presolve strengthen blocks detect \
    io formulation domain cuts relax primal assignment handler outcome request enumeration ray search solver hosts capi";

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

/// The library's files, as paths within `src`, each with its code but not its comments and tests.
fn sources() -> BTreeMap<PathBuf, String> {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let source = |path: PathBuf| {
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        let code: Vec<_> = code.map(|line| line.split("//").next().unwrap()).collect();
        (path.strip_prefix(&src).unwrap().to_owned(), code.join("\n"))
    };
    let is_library = |(path, _): &(PathBuf, String)| {
        !["tests", "bin", "lib.rs", "handler/exact.rs"].iter().any(|other| path.starts_with(other))
    };
    files_in(&src).into_iter().map(source).filter(is_library).collect()
}

/// The names that follow a prefix such as `crate::`, alone or in braces.
fn names_after<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    let is_separator = |letter: char| !letter.is_alphanumeric() && letter != '_';
    code.split(prefix).skip(1).flat_map(move |rest| {
        let end = if rest.starts_with('{') { rest.find('}') } else { rest.find(is_separator) };
        rest[..end.unwrap()].split(is_separator)
    })
}

#[test]
fn a_layer_imports_only_those_before_it() {
    let layers: Vec<_> = LAYERS.split_whitespace().collect();
    let rank = |name: &str| layers.iter().position(|&layer| layer == name);
    for (path, code) in sources() {
        let layer = Path::new(path.iter().next().unwrap()).file_stem().unwrap().to_str().unwrap();
        let own = rank(layer).unwrap_or_else(|| panic!("{} is in no layer", path.display()));
        for imported in names_after(&code, "crate::").filter(|name| !name.is_empty()) {
            // A public item's short path hides its layer, so only the last layer may use one.
            assert!(
                rank(imported).unwrap_or(layers.len() - 1) <= own,
                "{} imports {imported}",
                path.display()
            );
        }
    }
}

#[test]
fn the_files_of_a_folder_form_no_circle() {
    let sources = sources();
    let siblings = |(path, code): (&PathBuf, &String)| {
        let named = names_after(code, "super::").map(|name| path.with_file_name(format!("{name}.rs")));
        (path.clone(), named.filter(|other| other != path && sources.contains_key(other)).collect())
    };
    let mut left: BTreeMap<PathBuf, BTreeSet<PathBuf>> = sources.iter().map(siblings).collect();
    assert!(left.values().flatten().count() > 100, "the imports were not found");
    // Files whose imports are all gone go too, so what stays is in a circle or imports one.
    while let Some(leaf) = left.iter().find(|entry| entry.1.iter().all(|other| !left.contains_key(other))) {
        left.remove(&leaf.0.clone());
    }
    assert!(left.is_empty(), "{left:#?}");
}
