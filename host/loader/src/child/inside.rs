//! The child's side, where the child is a voxfuse program. `worker.py` does the same in Python.

use std::io::{self, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Starts each report, to tell it from whatever else the child prints.
pub const MARK: &str = "\u{1e}voxfuse ";

/// Reads what the parent asks for. From then on the process ends as soon as the parent has gone,
/// since nobody would be left to stop an endless loop.
pub fn take_request<T: DeserializeOwned>() -> io::Result<T> {
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    let request = serde_json::from_str(&line)?;
    std::thread::spawn(|| {
        // The parent holds the pipe open for as long as it lives.
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(1);
    });
    Ok(request)
}

/// Sends the parent one report.
pub fn report(message: &impl Serialize) {
    let line = format!("{MARK}{}\n", serde_json::to_string(message).unwrap_or_default());
    // With the parent gone there is nobody to report to.
    let _ = io::stdout().write_all(line.as_bytes());
}
