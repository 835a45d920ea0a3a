//! Finds a SCIP: the one that the process has, or one to load.

use std::ffi::{CStr, c_void};
use std::path::{Path, PathBuf};
use std::process::Command;

use libloading::Library;

use super::api::{bind, is_bound, linked};
use crate::error::{Error, Result};

const VARIABLE: &str = "POLYCUT_SCIP_LIBRARY";
const SYSTEM_NAMES: [&str; 8] = [
    "libscip.so",
    "libscip.so.10.1",
    "libscip.so.10.0",
    "libscip.so.9.2",
    "libscip.so.9.1",
    "libscip.so.9.0",
    "libscip.dylib",
    "libscip.dll",
];

/// Binds to a library, which then stays loaded.
fn bind_to(library: Library) -> Result<()> {
    let library = std::mem::ManuallyDrop::new(library);
    // SAFETY: only addresses are taken, and the library is never unloaded.
    unsafe {
        bind(|name: &CStr| {
            library
                .get::<*mut c_void>(name.to_bytes_with_nul())
                .map_or(std::ptr::null_mut(), |symbol| *symbol)
        })
    }
}

fn open(path: &Path) -> std::result::Result<Library, libloading::Error> {
    // SAFETY: loading SCIP runs no code but its initialisers.
    unsafe { Library::new(path.as_os_str()) }
}

/// Opens SCIP. Some wheels do not tell it where its Fortran runtime is, so that is loaded from beside it.
fn open_with_runtime(path: &Path) -> std::result::Result<Library, libloading::Error> {
    open(path).or_else(|_| {
        for name in ["libquadmath", "libgfortran"] {
            let beside =
                path.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
            let runtimes = beside.filter(|entry| entry.file_name().to_string_lossy().starts_with(name));
            runtimes.for_each(|entry| std::mem::forget(open(&entry.path())));
        }
        open(path)
    })
}

fn is_scip(path: &Path) -> bool {
    path.file_name()
        .and_then(|name| name.to_str())
        .is_some_and(|name| name.starts_with("libscip-") || name.starts_with("libscip."))
}

/// Binds to the SCIP that the caller uses. A second copy would corrupt the first, so none is loaded.
pub(crate) fn bind_to_process() -> Result<()> {
    if !linked(c"SCIPmajorVersion").is_null() {
        // SAFETY: the linker resolved these names.
        return unsafe { bind(linked) };
    }
    #[cfg(unix)]
    {
        let own = Library::from(libloading::os::unix::Library::this());
        // SAFETY: the symbol is only looked for.
        if unsafe { own.get::<*mut c_void>(b"SCIPmajorVersion\0") }.is_ok() {
            return bind_to(own);
        }
    }
    // A library that was loaded privately shows only among the mapped files.
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
    let mut mapped: Vec<&Path> = maps
        .lines()
        .filter_map(|line| Some(Path::new(&line[line.find('/')?..])))
        .filter(|path| is_scip(path))
        .collect();
    mapped.dedup();
    match mapped[..] {
        [only] => bind_to(open(only).map_err(|cause| Error::Io(cause.to_string()))?),
        _ if is_bound() => Ok(()),
        _ => Err(Error::Unsupported(format!(
            "{} copies of SCIP were found in this process; name the functions of yours with polycut_scip_include_with",
            mapped.len()
        ))),
    }
}

/// Binds to any SCIP: the process's, the one that the environment names, the active conda environment's, the
/// system's, or PySCIPOpt's.
pub(super) fn load() -> Result<()> {
    if is_bound() || bind_to_process().is_ok() {
        return Ok(());
    }
    if let Some(path) = std::env::var_os(VARIABLE).filter(|path| !path.is_empty()).map(PathBuf::from) {
        let refuse = |cause: &dyn std::fmt::Display| {
            Error::Io(format!("{VARIABLE} names {}, which is no usable SCIP: {cause}", path.display()))
        };
        return bind_to(
            open_with_runtime(&path)
                .map_err(|cause| refuse(std::error::Error::source(&cause).unwrap_or(&cause)))?,
        )
        .map_err(|cause| refuse(&cause));
    }
    let mut failure = None;
    let beside = std::env::current_exe().ok().map(|command| command.with_file_name("python3"));
    let wheels = beside.into_iter().chain([PathBuf::from("python3")]).filter_map(|python| in_wheel(&python));
    let conda = std::env::var_os("CONDA_PREFIX").filter(|prefix| !prefix.is_empty());
    let in_conda =
        conda.iter().flat_map(|prefix| SYSTEM_NAMES.map(|name| Path::new(prefix).join("lib").join(name)));
    for library in in_conda
        .chain(SYSTEM_NAMES.map(PathBuf::from))
        .chain(wheels)
        .filter_map(|path| open_with_runtime(&path).ok())
    {
        match bind_to(library) {
            Ok(()) => return Ok(()),
            Err(error) => failure = Some(error),
        }
    }
    let cause = failure.map_or("SCIP was not found".into(), |error| error.to_string());
    Err(Error::Io(format!(
        "{cause}. Get SCIP with `pip install pyscipopt` or `conda install scip`, or set {VARIABLE} to the shared library of SCIP 9 or 10"
    )))
}

/// The library in this Python's PySCIPOpt. `-I` keeps the current folder out of the search, `site` restores the user's.
fn in_wheel(python: &Path) -> Option<PathBuf> {
    const WHERE: &str = "import importlib.util, site, sys; sys.path.append(site.getusersitepackages()); \
        print(importlib.util.find_spec('pyscipopt').submodule_search_locations[0])";
    let output =
        Command::new(python).args(["-I", "-c", WHERE]).stdin(std::process::Stdio::null()).output().ok()?;
    let package =
        PathBuf::from(String::from_utf8(output.stdout).ok().filter(|_| output.status.success())?.trim_end());
    let folders = [package.with_file_name("pyscipopt.libs"), package.join(".dylibs")];
    folders
        .iter()
        .filter_map(|folder| folder.read_dir().ok())
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .find(|path| is_scip(path))
}
