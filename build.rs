//! Links the C++ runtime that HiGHS needs into the shared library and the command.
//!
//! A process has one `libstdc++.so`. If polycut loaded the system's, a SCIP that needs a newer one, as conda-forge's
//! does, would then fail to load. An installed HiGHS brings its own runtime, and only has to be found.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-env-changed=CXX");
    let is = |name: &str, value: &str| env::var(name).is_ok_and(|found| found == value);
    if is("CARGO_FEATURE_INSTALLED_HIGHS", "1") {
        return link_installed_highs();
    }
    let is_native = env::var_os("HOST") == env::var_os("TARGET");
    if !(is_native && is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_FEATURE_HIGHS", "1")) {
        return Ok(());
    }
    let (Some(archive), Some(out)) = (static_runtime(), env::var_os("OUT_DIR")) else {
        println!("cargo::warning=libstdc++.a was not found, so polycut will load the system's libstdc++.so");
        return Ok(());
    };
    // The linker takes `-lstdc++` from the first folder that has it, and this one has only the archive.
    let folder = Path::new(&out).join("runtime");
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("libstdc++.a"), fs::read(archive)?)?;
    println!("cargo::rustc-link-arg=-L{}", folder.display());
    Ok(())
}

fn link_installed_highs() -> std::io::Result<()> {
    println!("cargo::rerun-if-env-changed=PKG_CONFIG_PATH");
    let program = env::var_os("PKG_CONFIG").unwrap_or_else(|| "pkg-config".into());
    let found = Command::new(program).args(["--variable=libdir", "highs >= 1.15"]).output();
    match found.ok().filter(|found| found.status.success()) {
        Some(found) => {
            println!("cargo::rustc-link-arg=-Wl,-rpath,{}", String::from_utf8_lossy(&found.stdout).trim_end())
        }
        // highs-sys would fall back on its bundled copy without a word.
        None => println!(
            "cargo::error=pkg-config finds no HiGHS 1.15 or later; add the folder of highs.pc to PKG_CONFIG_PATH"
        ),
    }
    Ok(())
}

fn static_runtime() -> Option<PathBuf> {
    let compiler = env::var("CXX").unwrap_or_else(|_| "c++".into());
    let mut words = compiler.split_whitespace();
    let output = Command::new(words.next()?).args(words).arg("-print-file-name=libstdc++.a").output().ok()?;
    Some(PathBuf::from(String::from_utf8(output.stdout).ok()?.trim_end())).filter(|path| path.is_absolute())
}
