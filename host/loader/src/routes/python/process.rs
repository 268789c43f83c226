//! Starts the user's interpreter on `worker.py`.

use std::path::Path;
use std::process::Command;

use crate::child::Child;

const WORKER: &str = include_str!("worker.py");
/// Lines from native code in the worker that are passed on.
const MOST_LINES: usize = 200;

/// The command that runs `script`, which must then be written to its standard input.
pub(super) fn command(python: &Path, script: &str) -> Command {
    // `-c` puts the working folder on the path, where a stray `json.py` would be run.
    let bootstrap = format!(
        "import sys; sys.path[:] = [p for p in sys.path if p]; \
         exec(compile(sys.stdin.buffer.read({}), '<voxfuse worker>', 'exec'))",
        script.len()
    );
    let mut command = Command::new(python);
    command.args(["-c", &bootstrap]);
    command
}

/// Starts a worker. What native code in it prints goes to `print`.
pub(super) fn start(python: &Path, print: impl Fn(&str) + Send + 'static) -> Result<Child, String> {
    let mut command = command(python, WORKER);
    // Otherwise glibc gives NumPy's temporaries back after every block, and faults them in again.
    for (name, bytes) in
        [("MALLOC_MMAP_THRESHOLD_", 32 << 20), ("MALLOC_TRIM_THRESHOLD_", 128 << 20)]
    {
        command.env(name, std::env::var_os(name).unwrap_or(bytes.to_string().into()));
    }
    let (mut printed, mut is_account) = (0, false);
    let hear = move |line: &str| {
        // The fault handler's account belongs to the error, and is not shown twice.
        is_account |= line.starts_with("Fatal Python error")
            || line.starts_with("Windows fatal exception")
            || line.ends_with("(most recent call first):");
        if printed < MOST_LINES && !is_account {
            print(line);
            printed += 1;
        }
        !["<voxfuse worker>", "<string>", "Extension modules"]
            .iter()
            .any(|ours| line.contains(ours))
    };
    let mut child = Child::start(&mut command, hear).map_err(|error| {
        format!(
            "cannot start `{}`: {error}. Install Python 3 with NumPy, or set VOXFUSE_PYTHON to an interpreter that has it",
            python.display()
        )
    })?;
    child.write(WORKER);
    Ok(child)
}
