//! Running the `voxfuse` binary away from the user's own folders.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A temporary working folder, with a cache and a data folder of its own.
pub struct Sandbox {
    work: tempfile::TempDir,
    home: tempfile::TempDir,
}

impl Default for Sandbox {
    fn default() -> Self {
        Self::new()
    }
}

impl Sandbox {
    /// Makes the folders, which are removed on drop.
    pub fn new() -> Self {
        Self { work: tempfile::tempdir().unwrap(), home: tempfile::tempdir().unwrap() }
    }

    /// The binary under test.
    pub fn binary() -> PathBuf {
        let binary = crate::build_folder().join(format!("voxfuse{}", std::env::consts::EXE_SUFFIX));
        assert!(binary.exists(), "build the binary first: `cargo build`, or use `./x test`");
        binary
    }

    /// A path in the working folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.work.path().join(name)
    }

    /// Writes a file in the working folder, and returns its path.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path
    }

    /// The names in the working folder, sorted.
    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.work.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned())
            .collect();
        names.sort();
        names
    }

    /// The binary, ready to run in the working folder.
    pub fn command(&self) -> Command {
        self.confine(Command::new(Self::binary()))
    }

    /// As [`Sandbox::command`], and sure to hear Ctrl-C, which the tests may have been started to
    /// ignore, as a shell's background job is.
    pub fn interruptible_command(&self) -> Command {
        let start = "import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_DFL)
os.execv(sys.argv[1], sys.argv[1:])";
        let mut command = Command::new(crate::python());
        command.args(["-c", start]).arg(Self::binary());
        self.confine(command)
    }

    /// Has `command`, which goes on to run the binary, work in the sandbox.
    pub fn confine(&self, mut command: Command) -> Command {
        command
            .current_dir(self.work.path())
            .env("VOXFUSE_CACHE_DIR", self.home.path().join("cache"))
            .env("XDG_DATA_HOME", self.home.path().join("data"))
            .env_remove("VOXFUSE_PLUGIN_PATH");
        command
    }

    /// Runs the binary with the words of `line`, each `{}` standing for the next of `paths`.
    pub fn run_with(&self, line: &str, paths: &[&dyn AsRef<OsStr>]) -> Outcome {
        let mut paths = paths.iter();
        let words = line.split_whitespace().map(|word| match word {
            "{}" => paths.next().unwrap().as_ref(),
            word => OsStr::new(word),
        });
        Outcome::of(self.command().args(words))
    }

    /// Runs the binary with the words of `line`.
    pub fn run(&self, line: &str) -> Outcome {
        self.run_with(line, &[])
    }
}

/// How a process ended, and what it printed.
#[derive(Debug)]
pub struct Outcome {
    /// The exit code; none after a signal.
    pub code: Option<i32>,
    /// Standard output.
    pub stdout: String,
    /// Standard error.
    pub stderr: String,
}

impl Outcome {
    /// Runs `command` to its end.
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Asserts exit code 0.
    #[track_caller]
    pub fn success(self) -> Self {
        assert_eq!(self.code, Some(0), "{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Asserts the exit code, no panic, and that standard error holds each of `words`.
    #[track_caller]
    pub fn failure(self, code: i32, words: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}\n{}", self.stdout, self.stderr);
        assert!(!self.stderr.contains("panicked at"), "{}", self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "`{word}` is not in: {}", self.stderr);
        }
        self
    }

    /// Asserts success, and parses standard output as one JSON value.
    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.success().stdout).unwrap()
    }
}
