//! The Vulkan drivers and headers of this machine. What is absent skips the test.

use std::path::{Path, PathBuf};
use std::process::Command;

use voxfuse_testkit::{Outcome, Sandbox, skip, workspace_root};

const MANIFESTS: &str = "/usr/share/vulkan/icd.d";
/// Where Debian and Arch, and then Fedora, keep Chromium.
const CHROMIUM_FOLDERS: [&str; 2] = ["/usr/lib/chromium", "/usr/lib64/chromium-browser"];
const HEADER: &str = "/usr/include/vulkan/vk_icd.h";

/// The first of `paths` that exists. If none does, the test is skipped.
pub fn find(paths: impl IntoIterator<Item = PathBuf>, what: &str) -> Option<PathBuf> {
    let found = paths.into_iter().find(|path| path.exists());
    if found.is_none() {
        skip(&format!("it needs {what}"));
    }
    found
}

/// Lavapipe's manifest.
pub fn lavapipe() -> Option<PathBuf> {
    let names = [format!("lvp_icd.{}.json", std::env::consts::ARCH), "lvp_icd.json".into()];
    find(names.map(|name| Path::new(MANIFESTS).join(name)), "lavapipe")
}

/// SwiftShader's manifest.
pub fn swiftshader() -> Option<PathBuf> {
    let paths = CHROMIUM_FOLDERS.map(|folder| Path::new(folder).join("vk_swiftshader_icd.json"));
    find(paths, "SwiftShader, which comes with Chromium")
}

/// Hides every other driver from `command`, and the user's own settings.
pub fn use_drivers(command: &mut Command, manifests: &[&Path]) {
    let list = std::env::join_paths(manifests).unwrap();
    command.env("VK_ICD_FILENAMES", &list).env("VK_DRIVER_FILES", &list);
    command.env("WGPU_BACKEND", "vulkan");
    for setting in ["VOXFUSE_ADAPTER", "VOXFUSE_GPU_MEMORY", "VOXFUSE_WINDOW"] {
        command.env_remove(setting);
    }
}

/// Compiles a C file of this folder into the sandbox.
pub fn compile(sandbox: &Sandbox, source: &str, flags: &[&str]) -> Option<PathBuf> {
    find([HEADER.into()], "the Vulkan headers")?;
    let built = sandbox.path(source).with_extension("bin");
    let mut compiler = Command::new("cc");
    compiler.arg(workspace_root().join("tests/drivers").join(source));
    compiler.args(["-Wall", "-Wextra", "-Werror", "-o"]).arg(&built).args(flags);
    Outcome::of(&mut compiler).success();
    Some(built)
}
