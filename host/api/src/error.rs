//! Why a verb failed.

use voxfuse_formats::{Problem, Series};
use voxfuse_scene::SceneError;
use voxfuse_volume::{Cancelled, Diagnostic, DiagnosticKind, Place, VolumeError};

/// What the library's verbs return.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is, which decides an exit code or the type of an exception.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The arguments ask for something that is not offered, whatever the data.
    Usage,
    /// A file is missing, damaged or unsuitable, or cannot be written.
    File,
    /// The scene or the data do not allow what was asked for.
    Data,
    /// A plugin failed.
    Plugin,
    /// The work is beyond a limit, the memory or the disk.
    TooLarge,
    /// There is no graphics adapter, or it failed.
    Graphics,
    /// The caller asked to stop.
    Cancelled,
}

impl From<ErrorKind> for DiagnosticKind {
    fn from(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::Usage => Self::Usage,
            ErrorKind::File => Self::File,
            ErrorKind::Data => Self::Data,
            ErrorKind::Plugin => Self::Plugin,
            ErrorKind::TooLarge => Self::TooLarge,
            ErrorKind::Graphics => Self::Graphics,
            ErrorKind::Cancelled => Self::Cancelled,
        }
    }
}

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why a verb failed. Its text names the file, the cause and the remedy.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    cause: Cause,
    /// Which of the call's inputs it is about.
    input: Option<usize>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, cause: impl Into<Cause>) -> Self {
        Self { kind, cause: cause.into(), input: None }
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message.into())
    }

    pub(crate) fn about_input(self, position: usize) -> Self {
        Self { input: Some(position), ..self }
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The error as data, for a front end to word.
    pub fn diagnostic(&self) -> Diagnostic {
        let kind = self.kind.into();
        match self.cause.downcast_ref::<voxfuse_formats::Error>() {
            Some(error) => {
                let place = Place::File(error.path.clone());
                Diagnostic::error(kind, error.problem.to_string()).at(place)
            }
            None => Diagnostic::error(kind, self.to_string()),
        }
    }

    /// The position of the input that could not be read, where the call had several.
    pub fn input(&self) -> Option<usize> {
        self.input
    }

    /// The DICOM series to choose among, if the cause is that a folder holds several.
    pub fn series_to_choose(&self) -> Option<&[Series]> {
        match &self.cause.downcast_ref::<voxfuse_formats::Error>()?.problem {
            Problem::ChooseSeries { series, .. } => Some(series),
            _ => None,
        }
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.cause.fmt(f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.source()
    }
}

impl From<SceneError> for Error {
    fn from(error: SceneError) -> Self {
        let kind = match error {
            SceneError::File(error) => return error.into(),
            SceneError::Plugin(error) => return error.into(),
            SceneError::Volume(error) => return error.into(),
            SceneError::Cancelled(_) => ErrorKind::Cancelled,
            SceneError::Step(ref error) if error.is_cancelled() => ErrorKind::Cancelled,
            SceneError::Gpu(_) | SceneError::Render(_) => ErrorKind::Graphics,
            _ => ErrorKind::Data,
        };
        Self::new(kind, error)
    }
}

impl From<voxfuse_formats::Error> for Error {
    fn from(error: voxfuse_formats::Error) -> Self {
        let kind = match error.problem {
            Problem::Cancelled => ErrorKind::Cancelled,
            Problem::TooLarge(_) => ErrorKind::TooLarge,
            _ => ErrorKind::File,
        };
        Self::new(kind, error)
    }
}

impl From<voxfuse_loader::Error> for Error {
    fn from(error: voxfuse_loader::Error) -> Self {
        let kind = match error {
            _ if error.is_usage() => ErrorKind::Usage,
            voxfuse_loader::Error::Cancelled(_) => ErrorKind::Cancelled,
            voxfuse_loader::Error::Memory { .. } => ErrorKind::TooLarge,
            voxfuse_loader::Error::Sources(_) => ErrorKind::Data,
            _ => ErrorKind::Plugin,
        };
        Self::new(kind, error)
    }
}

impl From<VolumeError> for Error {
    fn from(error: VolumeError) -> Self {
        let kind = match error {
            VolumeError::Cancelled(_) => ErrorKind::Cancelled,
            VolumeError::Memory(_) => ErrorKind::TooLarge,
            _ => ErrorKind::Data,
        };
        Self::new(kind, error)
    }
}

impl From<Cancelled> for Error {
    fn from(cancelled: Cancelled) -> Self {
        Self::new(ErrorKind::Cancelled, cancelled)
    }
}
