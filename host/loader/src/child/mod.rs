//! The one supervisor of child processes: Python plugins, plugin checks and comparisons.
//!
//! A child runs code that may crash, hang or print anything at any moment. So:
//!
//! - Requests go to its standard input, and reports come from its standard output, as lines of JSON.
//!   A report starts with [`MARK`], which a plugin's own printing lacks. What was reported before a
//!   crash is still received.
//! - Threads drain its pipes, so the parent only ever waits in [`Child::receive`], for as long as it
//!   chooses. Time limits and cancelling are therefore the caller's loop round that call.
//! - Its end is never taken for success, since a plugin can exit with 0: the last report says that the
//!   work is done, and an [`Ending`] says why there was none.
//! - It does not outlive its [`Child`], nor this process; `lifeline` says how.
//!
//! The command is the caller's choice, and need not be this program.

mod ending;
mod inside;
#[allow(unsafe_code)]
mod lifeline;

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

pub use ending::Ending;
pub use inside::{MARK, report, take_request};
use lifeline::Lifeline;

/// Lines of standard error that are kept for an account of a crash.
const KEPT_LINES: usize = 30;
/// Reports that may wait to be received before the child is held up.
const QUEUED_REPORTS: usize = 64;
/// How long reports may still be on their way once the child has ended.
const LAST_REPORT_DELAY: Duration = Duration::from_millis(200);
/// How long to wait for a child that is ending, and how often to look.
const ENDING_PATIENCE: Duration = Duration::from_secs(2);
const ENDING_POLL: Duration = Duration::from_millis(2);

/// A running child. Dropping it ends the process.
pub struct Child {
    process: std::process::Child,
    reports: Receiver<String>,
    last_words: Arc<Mutex<VecDeque<String>>>,
    error_reader: JoinHandle<()>,
    _lifeline: Lifeline,
}

impl Child {
    /// Starts `command`. `hear` gets each line of standard error, and says whether to keep it for
    /// the [`Ending`]. Whatever else it prints is dropped.
    pub fn start(
        command: &mut Command,
        hear: impl FnMut(&str) -> bool + Send + 'static,
    ) -> io::Result<Self> {
        Self::spawn(command.stderr(Stdio::piped()), |_| {}, hear)
    }

    /// Starts `command` with the standard error that it has, which is ours unless it was given
    /// another. What else it prints goes to our standard error, as if it ran in this process.
    pub fn start_in_terminal(command: &mut Command) -> io::Result<Self> {
        let pass_on = |line: &str| drop(writeln!(io::stderr(), "{line}"));
        Self::spawn(command, pass_on, |_| true)
    }

    fn spawn(
        command: &mut Command,
        print: fn(&str),
        mut hear: impl FnMut(&str) -> bool + Send + 'static,
    ) -> io::Result<Self> {
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let (mut process, lifeline) = Lifeline::spawn(command)?;

        let output = process.stdout.take();
        let (sender, reports) = mpsc::sync_channel(QUEUED_REPORTS);
        std::thread::spawn(move || {
            for line in lines(output) {
                let Some((printed, report)) = line.split_once(MARK) else {
                    print(&line);
                    continue;
                };
                if !printed.is_empty() {
                    print(printed);
                }
                if sender.send(report.to_owned()).is_err() {
                    break;
                }
            }
        });

        let errors = process.stderr.take();
        let last_words = Arc::new(Mutex::new(VecDeque::new()));
        let kept = last_words.clone();
        let error_reader = std::thread::spawn(move || {
            for line in lines(errors).filter(|line| hear(line)) {
                let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
                if kept.len() == KEPT_LINES {
                    kept.pop_front();
                }
                kept.push_back(line);
            }
        });
        Ok(Self { process, reports, last_words, error_reader, _lifeline: lifeline })
    }

    /// Writes to its standard input. A failure means that it has died, which `receive` then reports.
    pub fn write(&mut self, text: &str) {
        if let Some(input) = &mut self.process.stdin {
            let _ = input.write_all(text.as_bytes());
        }
    }

    /// Sends it one request.
    pub fn send(&mut self, message: &serde_json::Value) {
        self.write(&format!("{message}\n"));
    }

    /// The next report, or none if `patience` runs out.
    pub fn receive(&mut self, patience: Duration) -> Result<Option<String>, Ending> {
        match self.reports.recv_timeout(patience) {
            Ok(report) => return Ok(Some(report)),
            Err(RecvTimeoutError::Timeout) if !self.has_ended() => return Ok(None),
            Err(_) => {}
        }
        // Its own children may hold the pipe open, so its end is not always the pipe's.
        if let Ok(report) = self.reports.recv_timeout(LAST_REPORT_DELAY) {
            return Ok(Some(report));
        }
        self.wait_until(Self::has_ended);
        let status = self.process.try_wait().ok().flatten();
        Err(Ending { status, last_words: self.stop() })
    }

    /// Lets a child whose work is done end by itself, so that it can clear up, if it does so soon.
    pub fn finish(mut self) {
        self.wait_until(Self::has_ended);
    }

    /// Ends it, on Unix with the signal on which a Python worker says where it is, and gives its
    /// last words.
    #[allow(unsafe_code)]
    pub fn interrupt(&mut self) -> String {
        #[cfg(unix)]
        if !self.has_ended()
            && let Ok(id) = self.process.id().try_into()
        {
            // SAFETY: the id is that of our own child, which has not been reaped.
            unsafe { libc::kill(id, libc::SIGUSR1) };
            self.wait_until(Self::has_ended);
        }
        self.stop()
    }

    /// Ends it, and gives its last words, each on a new line.
    fn stop(&mut self) -> String {
        let _ = self.process.kill();
        self.wait_until(|child| child.error_reader.is_finished());
        let words = self.last_words.lock().unwrap_or_else(PoisonError::into_inner);
        words.iter().map(|line| format!("\n{line}")).collect()
    }

    fn has_ended(&mut self) -> bool {
        !matches!(self.process.try_wait(), Ok(None))
    }

    fn wait_until(&mut self, is_done: impl Fn(&mut Self) -> bool) {
        let start = Instant::now();
        while !is_done(self) && start.elapsed() < ENDING_PATIENCE {
            std::thread::sleep(ENDING_POLL);
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// The lines of a pipe that are not empty, whatever their encoding.
fn lines(pipe: Option<impl Read>) -> impl Iterator<Item = String> {
    let split = |pipe| BufReader::new(pipe).split(b'\n').map_while(Result::ok);
    let texts = pipe.into_iter().flat_map(split);
    let texts = texts.map(|bytes| String::from_utf8_lossy(&bytes).trim_end().to_owned());
    texts.filter(|line| !line.is_empty())
}
