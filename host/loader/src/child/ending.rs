//! How a child process ended.

use std::fmt;
use std::process::ExitStatus;

/// How a child ended, and what it last printed. Its text follows the child's name: "it {ending}".
#[derive(Clone, Debug)]
pub struct Ending {
    /// None if it only closed its pipe, and had to be stopped.
    pub(super) status: Option<ExitStatus>,
    /// Lines of standard error, each after a line break.
    pub(super) last_words: String,
}

impl Ending {
    /// Whether it was stopped from outside, through no fault of its own.
    pub fn is_interruption(&self) -> bool {
        matches!(self.cause(), Cause::Killed | Cause::AskedToStop)
    }

    fn cause(&self) -> Cause {
        /// Windows gives an exception's code as the exit code.
        const ACCESS_VIOLATION: i32 = 0xc000_0005_u32.cast_signed();

        let Some(status) = self.status else { return Cause::ClosedPipe };
        #[cfg(unix)]
        if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
            return match signal {
                libc::SIGSEGV | libc::SIGBUS => Cause::SegmentationFault(status),
                libc::SIGABRT => Cause::Aborted,
                libc::SIGKILL => Cause::Killed,
                libc::SIGHUP | libc::SIGINT | libc::SIGTERM => Cause::AskedToStop,
                _ => Cause::OtherSignal(status),
            };
        }
        match status.code().unwrap_or(-1) {
            ACCESS_VIOLATION => Cause::SegmentationFault(status),
            code => Cause::Exited(code),
        }
    }
}

#[cfg_attr(not(unix), allow(dead_code))]
enum Cause {
    ClosedPipe,
    Exited(i32),
    SegmentationFault(ExitStatus),
    Aborted,
    Killed,
    AskedToStop,
    OtherSignal(ExitStatus),
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.cause() {
            Cause::ClosedPipe => write!(f, "closed its pipe"),
            Cause::Exited(code) => write!(f, "ended early, with exit code {code}"),
            Cause::SegmentationFault(status) => {
                write!(f, "crashed with a segmentation fault ({status})")
            }
            Cause::Aborted => write!(f, "aborted"),
            Cause::Killed => write!(f, "was killed, perhaps for want of memory"),
            Cause::AskedToStop => write!(f, "was stopped from outside"),
            Cause::OtherSignal(status) => write!(f, "crashed ({status})"),
        }?;
        f.write_str(&self.last_words)
    }
}

impl std::error::Error for Ending {}
