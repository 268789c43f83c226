//! What the tests of every voxfuse crate share: real scans, Python, and the binary.

#![expect(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod run;

use std::io::Write;
use std::path::{Path, PathBuf};

pub use run::{Outcome, Sandbox};
pub use tempfile::tempdir;

/// The root of the checkout.
pub fn workspace_root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

/// The folder that cargo built the running test's profile into, such as `target/debug`.
pub fn build_folder() -> PathBuf {
    std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned()
}

/// A path under `VOXFUSE_TEST_DATA`, or `None` after saying that the test is skipped.
///
/// With `VOXFUSE_NO_SKIP` set, as in CI, a skip is a failure.
pub fn real_data(relative: &str) -> Option<PathBuf> {
    let Some(root) = std::env::var_os("VOXFUSE_TEST_DATA").filter(|root| !root.is_empty()) else {
        skip("VOXFUSE_TEST_DATA is not set");
        return None;
    };
    let path = std::path::absolute(Path::new(&root).join(relative)).unwrap();
    assert!(path.exists(), "{} is missing from VOXFUSE_TEST_DATA", path.display());
    Some(path)
}

/// Says that the running test is skipped, or fails it where `VOXFUSE_NO_SKIP` is set.
pub fn skip(reason: &str) {
    let test = std::thread::current().name().unwrap_or("a test").to_owned();
    assert!(std::env::var_os("VOXFUSE_NO_SKIP").is_none(), "{test} may not be skipped: {reason}");
    // Written to the handle itself, which the test harness does not capture.
    std::io::stderr().write_all(format!("SKIPPED {test}: {reason}\n").as_bytes()).unwrap();
}

/// The interpreter that has the packages in `tests/requirements.txt`, which `./x test` installs.
pub fn python() -> PathBuf {
    if let Some(python) = std::env::var_os("VOXFUSE_PYTHON") {
        return python.into();
    }
    let python = workspace_root().join("target/venv/bin/python");
    assert!(
        python.exists(),
        "this test needs Python packages: run `./x setup`, or set VOXFUSE_PYTHON"
    );
    python
}

/// Runs Python source with `arguments` in `sys.argv[1:]`, and returns what it prints.
pub fn run_python(source: &str, arguments: &[&dyn AsRef<std::ffi::OsStr>]) -> String {
    let mut command = std::process::Command::new(python());
    command.arg("-c").arg(source).args(arguments.iter().map(|argument| argument.as_ref()));
    Outcome::of(&mut command).success().stdout
}
