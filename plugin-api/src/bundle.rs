//! This crate's own source, which `voxfuse plugin new` copies into a new project so that it builds
//! whether or not the SDK is on a registry.

macro_rules! files {
    ($($path:literal),* $(,)?) => {
        &[
            ("derive/Cargo.toml", DERIVE_MANIFEST),
            ("derive/src/lib.rs", voxfuse_plugin_derive::own_source!()),
            $(($path, include_str!(concat!("../", $path)))),*
        ]
    };
}

/// The header for plugins in C.
pub const C_HEADER: &str = include_str!("../c/voxfuse_plugin.h");

/// A manifest that needs no workspace.
pub const MANIFEST: &str = concat!(
    "[package]\nname = \"voxfuse-plugin\"\nversion = \"",
    env!("CARGO_PKG_VERSION"),
    "\"\nedition = \"2024\"\nrust-version = \"",
    env!("CARGO_PKG_RUST_VERSION"),
    "\"\nlicense = \"",
    env!("CARGO_PKG_LICENSE"),
    r#""

[lib]
doctest = false
test = false

[dependencies]
abi_stable = { version = "0.11.3", default-features = false }
ndarray = "0.17"
serde = { version = "1", features = ["derive"] }
serde_json = { version = "1", features = ["float_roundtrip"] }
strsim = "0.11"
voxfuse-plugin-derive = { path = "derive" }
"#
);

/// The same for the derive macros.
const DERIVE_MANIFEST: &str = concat!(
    "[package]\nname = \"voxfuse-plugin-derive\"\nversion = \"",
    env!("CARGO_PKG_VERSION"),
    "\"\nedition = \"2024\"\nlicense = \"",
    env!("CARGO_PKG_LICENSE"),
    r#""

[lib]
proc-macro = true
doctest = false
test = false

[dependencies]
proc-macro2 = "1"
quote = "1"
syn = "3"
"#
);

/// The path and text of every other file.
pub const FILES: &[(&str, &str)] = files![
    "c/voxfuse_plugin.h",
    "src/abi/adapter.rs",
    "src/abi/guard.rs",
    "src/abi/mod.rs",
    "src/abi/services.rs",
    "src/bundle.rs",
    "src/declaration/editor.rs",
    "src/declaration/mod.rs",
    "src/declaration/param.rs",
    "src/declaration/params.rs",
    "src/declaration/typed.rs",
    "src/declaration/validate.rs",
    "src/field.rs",
    "src/host.rs",
    "src/job/block.rs",
    "src/job/buffer.rs",
    "src/job/geometry.rs",
    "src/job/mod.rs",
    "src/job/source.rs",
    "src/kinds/axis.rs",
    "src/kinds/filter.rs",
    "src/kinds/fusion.rs",
    "src/kinds/image.rs",
    "src/kinds/metric.rs",
    "src/kinds/mod.rs",
    "src/kinds/output.rs",
    "src/kinds/projection.rs",
    "src/kinds/reader.rs",
    "src/kinds/tone_map.rs",
    "src/kinds/transfer.rs",
    "src/lib.rs",
    "src/library.rs",
    "src/testing/mod.rs",
    "src/testing/source.rs",
];
