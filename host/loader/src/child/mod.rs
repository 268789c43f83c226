//! A child process that reports in lines of JSON, and may crash or hang at any moment.

#[allow(unsafe_code)]
mod lifeline;

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use lifeline::Lifeline;

/// Starts each report, to tell it from whatever else the child prints.
pub(crate) const MARK: &str = "\u{1e}voxfuse ";
/// Lines of standard error that are kept for an account of a crash.
const KEPT_LINES: usize = 30;

/// Dropping it ends the process.
pub(crate) struct Child {
    process: std::process::Child,
    reports: Receiver<String>,
    last_words: Arc<Mutex<VecDeque<String>>>,
    listener: JoinHandle<()>,
    _lifeline: Lifeline,
}

fn lines(pipe: Option<impl Read>) -> impl Iterator<Item = String> {
    let lines =
        pipe.into_iter().flat_map(|pipe| BufReader::new(pipe).split(b'\n').map_while(Result::ok));
    lines
        .map(|line| String::from_utf8_lossy(&line).trim_end().to_owned())
        .filter(|line| !line.is_empty())
}

impl Child {
    /// Starts `command`. `hear` gets each line of standard error, and says whether to keep it.
    pub fn start(
        command: &mut Command,
        mut hear: impl FnMut(&str) -> bool + Send + 'static,
    ) -> io::Result<Self> {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let (mut process, lifeline) = Lifeline::spawn(command)?;
        let (output, errors) = (process.stdout.take(), process.stderr.take());
        let (sender, reports) = mpsc::sync_channel(64);
        std::thread::spawn(move || {
            let mut reports =
                lines(output).filter_map(|line| Some(line.split_once(MARK)?.1.to_owned()));
            reports.try_for_each(|report| sender.send(report))
        });
        let last_words = Arc::new(Mutex::new(VecDeque::new()));
        let kept = last_words.clone();
        let listener = std::thread::spawn(move || {
            for line in lines(errors).filter(|line| hear(line)) {
                let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
                if kept.len() == KEPT_LINES {
                    kept.pop_front();
                }
                kept.push_back(line);
            }
        });
        Ok(Self { process, reports, last_words, listener, _lifeline: lifeline })
    }

    /// A failure to write means that it has died, which the next `receive` reports.
    pub fn write(&mut self, text: &str) {
        let _ = self.process.stdin.as_mut().map(|input| input.write_all(text.as_bytes()));
    }

    pub fn send(&mut self, message: &serde_json::Value) {
        self.write(&format!("{message}\n"));
    }

    /// The next report, none if `patience` runs out, or how it ended, to follow its name.
    pub fn receive(&mut self, patience: Duration) -> Result<Option<String>, String> {
        match self.reports.recv_timeout(patience) {
            Ok(report) => Ok(Some(report)),
            Err(RecvTimeoutError::Timeout) if !self.has_ended() => Ok(None),
            // Its own children may hold the pipe open, so its end is not always the pipe's.
            Err(_) => {
                self.reports.recv_timeout(Duration::from_millis(200)).map(Some).map_err(|_| {
                    self.wait_until(Self::has_ended);
                    let how = self
                        .process
                        .try_wait()
                        .ok()
                        .flatten()
                        .map_or("closed its pipe".into(), describe_exit);
                    format!("{how}{}", self.stop())
                })
            }
        }
    }

    /// Ends it; on Unix, with the signal on which a Python worker says where it is.
    #[allow(unsafe_code)]
    pub fn interrupt(&mut self) -> String {
        #[cfg(unix)]
        if let (false, Ok(id)) = (self.has_ended(), self.process.id().try_into()) {
            // SAFETY: the id is that of our own child, which has not been reaped.
            unsafe { libc::kill(id, libc::SIGUSR1) };
            self.wait_until(Self::has_ended);
        }
        self.stop()
    }

    /// Ends it, and gives its last words, each on a new line.
    fn stop(&mut self) -> String {
        let _ = self.process.kill();
        self.wait_until(|child| child.listener.is_finished());
        let words = self.last_words.lock().unwrap_or_else(PoisonError::into_inner);
        words.iter().map(|line| format!("\n{line}")).collect()
    }

    fn has_ended(&mut self) -> bool {
        !matches!(self.process.try_wait(), Ok(None))
    }

    fn wait_until(&mut self, done: impl Fn(&mut Self) -> bool) {
        let start = Instant::now();
        while !done(self) && start.elapsed() < Duration::from_secs(2) {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn describe_exit(status: ExitStatus) -> String {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return match signal {
            libc::SIGSEGV | libc::SIGBUS => "crashed with a segmentation fault".into(),
            libc::SIGABRT => "aborted".into(),
            libc::SIGKILL => "was killed, perhaps for want of memory".into(),
            _ => format!("crashed ({status})"),
        };
    }
    // Windows gives an exception's code as the exit code.
    const ACCESS_VIOLATION: i32 = 0xc000_0005_u32.cast_signed();
    match status.code().unwrap_or(-1) {
        ACCESS_VIOLATION => "crashed with a segmentation fault".into(),
        code => format!("ended early, with exit code {code}"),
    }
}
