//! How the command starts itself again, for work that gets a process of its own.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;

/// What the running command was started as.
#[derive(Clone, Debug)]
pub enum Program {
    /// An executable of its own.
    Executable,
    /// A part of another program, as it is of Python in the wheel.
    Hosted {
        /// That program.
        host: PathBuf,
        /// The arguments that make it run the command, which come before the command's own.
        arguments: Vec<OsString>,
    },
}

impl Program {
    /// What makes commands that start it again.
    pub(crate) fn starter(&self) -> std::io::Result<impl Fn() -> Command + Send + Sync + use<>> {
        let (host, arguments) = match self {
            Self::Executable => (std::env::current_exe()?, Vec::new()),
            Self::Hosted { host, arguments } => (host.clone(), arguments.clone()),
        };
        Ok(move || {
            let mut command = Command::new(&host);
            command.args(&arguments);
            command
        })
    }
}
