//! Ending on a signal without leaving unfinished files behind.

/// Has Ctrl-C, a request to terminate and a closed terminal remove unfinished outputs before they end
/// the process, as they otherwise would.
#[cfg(unix)]
pub fn clean_up_when_interrupted() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    /// Small, since a process may have little address space.
    const STACK_BYTES: usize = 256 << 10;
    /// A shell reports a process that a signal ended as this plus the signal's number.
    const SIGNAL_EXIT_BASE: i32 = 128;

    // With SIGXFSZ caught, a file that outgrows the process's limit is an error like a full disk.
    let watched =
        [SIGINT, SIGTERM, SIGHUP, SIGXFSZ].into_iter().filter(|signal| !is_ignored(*signal));
    // Without the means to listen, signals end the process at once, which is no reason to stop now.
    let Ok(mut signals) = signal_hook::iterator::Signals::new(watched) else { return };
    let listen = move || {
        if let Some(signal) = signals.forever().find(|signal| *signal != SIGXFSZ) {
            voxfuse_formats::abandon_outputs();
            // So that a shell sees the signal, and stops the loop or script that this runs in.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            std::process::exit(SIGNAL_EXIT_BASE + signal);
        }
    };
    let thread = std::thread::Builder::new().name("Signals".into()).stack_size(STACK_BYTES);
    let _ = thread.spawn(listen);
}

#[cfg(not(unix))]
pub fn clean_up_when_interrupted() {}

/// Whether whoever started this process had it ignore `signal`, as `nohup` does. Only Linux tells, so
/// elsewhere a closed terminal is left as it was set.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    match mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()) {
        Some(mask) => mask >> (signal - 1) & 1 == 1,
        None => signal == signal_hook::consts::SIGHUP,
    }
}
