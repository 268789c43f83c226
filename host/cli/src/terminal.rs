//! Results on standard output; progress and notices on standard error.

use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use voxfuse_volume::{Progress, Setting, printable};

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);
const BAR_STEPS: u64 = 1000;

/// The work that last reported its progress.
struct Task {
    name: String,
    started: Instant,
    bar: Option<ProgressBar>,
}

/// The user's terminal. Clones share one progress bar.
#[derive(Clone)]
pub struct Terminal {
    quiet: bool,
    task: Arc<Mutex<Option<Task>>>,
}

impl Terminal {
    pub fn new(quiet: bool) -> Self {
        Self { quiet, task: Arc::default() }
    }

    /// A progress listener that draws a bar when standard error is a terminal.
    pub fn progress(&self) -> Progress {
        let terminal = self.clone();
        if self.quiet {
            Progress::default()
        } else {
            Progress::new(move |task, done| terminal.advance(task, done))
        }
    }

    /// Tells the user of something that did not stop the work.
    pub fn notice(&self, message: impl std::fmt::Display) {
        if !self.quiet {
            self.clear();
            to_stderr(&format!("note: {message}"));
        }
    }

    /// Tells the user of something wrong that did not stop the work, even with `--quiet`.
    pub fn warn(&self, message: impl std::fmt::Display) {
        self.clear();
        to_stderr(&format!("warning: {message}"));
    }

    /// A warning or a notice.
    pub fn tell(&self, is_warning: bool, message: impl std::fmt::Display) {
        if is_warning { self.warn(message) } else { self.notice(message) }
    }

    /// Prints a result and a line end. A closed pipe, as from `| head`, is no failure.
    pub fn print(&self, text: impl std::fmt::Display) -> anyhow::Result<()> {
        self.clear();
        match writeln!(std::io::stdout(), "{}", worded(&text.to_string())) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Prints one JSON value; an undefined number is `null`.
    pub fn print_json(&self, value: &impl serde::Serialize) -> anyhow::Result<()> {
        let json = serde_json::to_string_pretty(value)?;
        self.print(json.chars().map(escaped_in_json).collect::<String>())
    }

    /// Takes the progress bar off the screen.
    pub fn clear(&self) {
        *self.task.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }

    fn advance(&self, name: &str, done: f64) {
        let mut current = self.task.lock().unwrap_or_else(PoisonError::into_inner);
        current.take_if(|task| task.name != name);
        let task = current.get_or_insert_with(|| Task {
            name: name.into(),
            started: Instant::now(),
            bar: None,
        });
        if task.started.elapsed() > PATIENCE {
            let bar = task.bar.get_or_insert_with(|| new_bar(name));
            bar.set_position((done * BAR_STEPS as f64) as u64);
        }
    }
}

/// JSON lets some control characters stand in text, which `printable` would write as no JSON escape.
fn escaped_in_json(character: char) -> String {
    let text = character.to_string();
    if printable(&text) == text { text } else { format!("\\u{:04x}", u32::from(character)) }
}

fn new_bar(name: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {bar:32.cyan/black} {percent:>3}%")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(BAR_STEPS)
        .with_style(style)
        .with_message(printable(name).into_owned())
        .with_finish(indicatif::ProgressFinish::AndClear)
}

/// Prints a line to standard error; if that is closed there is nobody left to tell.
pub fn to_stderr(line: &str) {
    let _ = writeln!(std::io::stderr(), "{}", worded(line));
}

/// A library's text for this terminal: options become flags, and control characters harmless.
pub fn worded(text: &str) -> String {
    let as_flag = |setting: &Setting| match setting.value() {
        Some(value) => format!("--{} {value}", setting.name()),
        None => format!("--{}", setting.name()),
    };
    printable(&Setting::reword(text, as_flag)).into_owned()
}
