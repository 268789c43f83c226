//! Starts the user's interpreter on one of our programs.

use std::path::Path;

use serde_json::{Map, Value};
use voxfuse_plugin::Result;

use crate::child::Child;
use crate::interpreter::command;

/// A module's name and its text.
pub(super) type Module = (&'static str, &'static str);

pub(super) const JOB: Module = ("voxfuse_job", include_str!("voxfuse_job.py"));
pub(super) const FUNCTIONS: Module = ("voxfuse_functions", include_str!("voxfuse_functions.py"));
const BUNDLE: &str = include_str!("bundle.py");
/// Lines from native code in the worker that are passed on.
const MOST_LINES: usize = 200;
/// Without these glibc gives NumPy's temporaries back after every block, and faults them in again.
const ALLOCATOR_THRESHOLDS: [(&str, usize); 2] =
    [("MALLOC_MMAP_THRESHOLD_", 32 << 20), ("MALLOC_TRIM_THRESHOLD_", 128 << 20)];
/// What marks the lines of a crash report that are about the worker, and not the plugin.
const WORKERS_OWN: [&str; 3] = ["<voxfuse worker>", "<string>", "Extension modules"];

/// Starts `program`, which can import `modules`. What native code in it prints goes to `print`.
pub(super) fn start(
    python: &Path,
    program: &str,
    modules: &[Module],
    print: impl Fn(&str) + Send + 'static,
) -> Result<Child> {
    let texts = modules.iter().map(|(name, text)| ((*name).to_owned(), Value::from(*text)));
    let texts = Value::from(texts.collect::<Map<_, _>>());
    // JSON's strings and objects are Python's too.
    let script = format!("{BUNDLE}\nrun_bundle({}, {texts})\n", Value::from(program));
    let mut command = command(python, &script);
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
    child.write(&script);
    Ok(child)
}
