//! Ends a child, and all that it has started, as soon as this process ends in any way.
//!
//! On Linux the child leads a process group, and inherits the reading end of a pipe that nobody
//! writes to. That end is set to send the group `SIGKILL` on any event, and the only event there can
//! be is the closing of our end. The kernel does the rest, so it works when the host is killed and
//! when the child is stuck in native code. `PR_SET_PDEATHSIG` would miss grandchildren, and fires when
//! the *thread* that started the child ends.
//!
//! Elsewhere, children watch for their parent's end themselves.

use std::io;
use std::process::{Child, Command};

/// Dropping it ends the child's group too.
pub(super) struct Lifeline {
    #[cfg(target_os = "linux")]
    _held: io::PipeWriter,
}

#[cfg(not(target_os = "linux"))]
impl Lifeline {
    pub fn spawn(command: &mut Command) -> io::Result<(Child, Self)> {
        Ok((command.spawn()?, Self {}))
    }
}

#[cfg(target_os = "linux")]
impl Lifeline {
    pub fn spawn(command: &mut Command) -> io::Result<(Child, Self)> {
        use std::os::fd::AsRawFd;
        use std::os::unix::process::CommandExt;
        use std::sync::Arc;
        use std::sync::atomic::{AtomicI32, Ordering};

        /// Chooses the signal of `O_ASYNC`. The `libc` crate has it for some targets only.
        const F_SETSIG: libc::c_int = 10;
        const NO_DESCRIPTOR: libc::c_int = -1;

        let (watched, held) = io::pipe()?;
        let descriptor = watched.as_raw_fd();
        let inherited = Arc::new(AtomicI32::new(descriptor));
        let in_child = inherited.clone();
        // SAFETY: between fork and exec it only makes system calls, on a descriptor of ours or on
        // none. If one is refused, the child is left to watch for our end itself.
        unsafe {
            command.process_group(0).pre_exec(move || {
                let descriptor = in_child.load(Ordering::Relaxed);
                libc::fcntl(descriptor, libc::F_SETFD, 0);
                libc::fcntl(descriptor, libc::F_SETOWN, -libc::getpid());
                libc::fcntl(descriptor, F_SETSIG, libc::SIGKILL);
                libc::fcntl(descriptor, libc::F_SETFL, libc::O_ASYNC);
                Ok(())
            });
        }
        let child = command.spawn();
        // A command keeps its hooks, and may be started again when the number is another file's.
        inherited.store(NO_DESCRIPTOR, Ordering::Relaxed);
        Ok((child?, Self { _held: held }))
    }
}
