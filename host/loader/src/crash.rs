//! Names the native plugin that was running when the process crashes.
//!
//! A fault in a library cannot be survived, but the user should learn whose it was. Each thread notes
//! the plugin that it is in, as a finished message, and a handler for the fatal signals writes that
//! out and lets the signal take its course. A thread that the plugin started itself has no such note;
//! for it the handler names the plugin that was entered last, if any is still running.

use std::cell::Cell;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed};

/// What is written if a plugin crashes. It lives as long as its library: for ever.
#[derive(Clone, Copy)]
pub(crate) struct LastWords(&'static String);

thread_local! {
    static ON_THIS_THREAD: Cell<Option<LastWords>> = const { Cell::new(None) };
}
static LATEST: AtomicPtr<String> = AtomicPtr::new(std::ptr::null_mut());
static RUNNING: AtomicUsize = AtomicUsize::new(0);

/// Puts back the thread's earlier note, also when a panic unwinds.
struct Entered(Option<LastWords>);

impl Drop for Entered {
    fn drop(&mut self) {
        ON_THIS_THREAD.set(self.0);
        RUNNING.fetch_sub(1, Relaxed);
    }
}

impl LastWords {
    /// For `culprit`, which names a plugin or its file.
    pub fn new(culprit: &str) -> Self {
        #[cfg(unix)]
        signals::install();
        let culprit = voxfuse_volume::printable(culprit);
        let message = format!(
            "\nerror: {culprit} crashed, and voxfuse with it. `voxfuse plugin check` tries a plugin in \
             a process of its own; moving its file away leaves it out.\n"
        );
        Self(Box::leak(Box::new(message)))
    }

    /// Runs the plugin's code.
    pub fn during<T>(self, work: impl FnOnce() -> T) -> T {
        LATEST.store(std::ptr::from_ref(self.0).cast_mut(), Relaxed);
        RUNNING.fetch_add(1, Relaxed);
        let _entered = Entered(ON_THIS_THREAD.replace(Some(self)));
        work()
    }
}

#[cfg(unix)]
mod signals {
    use std::sync::OnceLock;

    use libc::c_int;

    use super::{LATEST, ON_THIS_THREAD, RUNNING, Relaxed};

    const FATAL: [c_int; 5] =
        [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGABRT];

    /// What each of those did before, such as Rust's report of a stack overflow.
    static EARLIER: OnceLock<[libc::sigaction; FATAL.len()]> = OnceLock::new();

    pub fn install() {
        // SAFETY: zeros are a valid action, and the handler makes only calls that a handler may.
        let replace = |signal| unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = handle as *const () as usize;
            // On the spare stack, since the fault may be that the usual one is full.
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            let mut earlier = std::mem::zeroed();
            libc::sigaction(signal, &raw const action, &raw mut earlier);
            earlier
        };
        EARLIER.get_or_init(|| FATAL.map(replace));
    }

    fn last_words() -> Option<&'static String> {
        // SAFETY: the pointer is null, or that of a message that was leaked.
        let latest = unsafe { LATEST.load(Relaxed).as_ref() };
        ON_THIS_THREAD.get().map(|words| words.0).or(latest.filter(|_| RUNNING.load(Relaxed) > 0))
    }

    extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, _: *mut libc::c_void) {
        let position = FATAL.iter().position(|fatal| *fatal == signal);
        let earlier = EARLIER.get().zip(position).map(|(actions, position)| &actions[position]);
        // SAFETY: these calls are all allowed in a handler, and the system passes a valid `info`.
        unsafe {
            match (last_words(), earlier) {
                (None, Some(earlier)) => {
                    libc::sigaction(signal, earlier, std::ptr::null_mut());
                    // On return a fault happens again, by which the earlier handler gets it whole.
                    if (*info).si_code > 0 {
                        return;
                    }
                }
                (words, _) => {
                    let words = words.map_or("", String::as_str);
                    libc::write(libc::STDERR_FILENO, words.as_ptr().cast(), words.len());
                    libc::signal(signal, libc::SIG_DFL);
                }
            }
            libc::raise(signal);
        }
    }
}
