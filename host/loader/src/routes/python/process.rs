//! Starts the user's interpreter on `worker.py`.

use std::path::Path;

use voxfuse_plugin::Result;

use crate::child::Child;
use crate::interpreter::command;

const WORKER: &str = include_str!("worker.py");
/// Lines from native code in the worker that are passed on.
const MOST_LINES: usize = 200;
/// Without these glibc gives NumPy's temporaries back after every block, and faults them in again.
const ALLOCATOR_THRESHOLDS: [(&str, usize); 2] =
    [("MALLOC_MMAP_THRESHOLD_", 32 << 20), ("MALLOC_TRIM_THRESHOLD_", 128 << 20)];
/// What marks the lines of a crash report that are about the worker, and not the plugin.
const WORKERS_OWN: [&str; 3] = ["<voxfuse worker>", "<string>", "Extension modules"];

/// Starts a worker. What native code in it prints goes to `print`.
pub(super) fn start(python: &Path, print: impl Fn(&str) + Send + 'static) -> Result<Child> {
    let mut command = command(python, WORKER);
    for (name, bytes) in ALLOCATOR_THRESHOLDS {
        command.env(name, std::env::var_os(name).unwrap_or(bytes.to_string().into()));
    }
    let mut printed = 0;
    let mut is_account = false;
    let hear = move |line: &str| {
        // The fault handler's account belongs to the error, and is not shown twice.
        is_account |= line.starts_with("Fatal Python error")
            || line.starts_with("Windows fatal exception")
            || line.ends_with("(most recent call first):");
        if printed < MOST_LINES && !is_account {
            print(line);
            printed += 1;
        }
        !WORKERS_OWN.iter().any(|ours| line.contains(ours))
    };
    let mut child = Child::start(&mut command, hear).map_err(|error| {
        format!(
            "cannot start `{}`: {error}. Install Python 3 with NumPy, or set \
             VOXFUSE_PYTHON to an interpreter that has it",
            python.display()
        )
    })?;
    child.write(WORKER);
    Ok(child)
}
