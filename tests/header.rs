//! The committed C header is the one that the source gives.

use std::path::Path;

#[test]
fn the_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    config.after_includes = Some(format!(
        "\n/** The version of this header; polycut_version() has that of the library. */\n\
         #define POLYCUT_VERSION \"{}\"\n\
         #define POLYCUT_VERSION_MAJOR {}\n\
         #define POLYCUT_VERSION_MINOR {}\n\
         #define POLYCUT_VERSION_PATCH {}\n{}",
        env!("CARGO_PKG_VERSION"),
        env!("CARGO_PKG_VERSION_MAJOR"),
        env!("CARGO_PKG_VERSION_MINOR"),
        env!("CARGO_PKG_VERSION_PATCH"),
        config.after_includes.clone().unwrap_or_default(),
    ));
    let builder = cbindgen::Builder::new().with_config(config).with_src(root.join("src/capi/mod.rs"));
    let mut generated = Vec::new();
    builder.generate().unwrap().write(&mut generated);

    let path = root.join("include/polycut.h");
    if std::env::var_os("POLYCUT_WRITE_HEADER").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    assert!(std::fs::read(&path).unwrap() == generated, "include/polycut.h is stale: run `make header`");
}
