//! The `voxfuse` command.

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: voxfuse::Allocator = voxfuse::Allocator;

fn main() -> ExitCode {
    silence_mesa();
    voxfuse::run(std::env::args_os(), voxfuse::Program::Executable).into()
}

/// Mesa's device-selection layer prints an error about `XDG_RUNTIME_DIR` on machines with no desktop.
#[allow(unsafe_code)]
fn silence_mesa() {
    if std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: called first in `main`, while there is no other thread to read the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
