//! Why a step could not be found or run.

use voxfuse_plugin::ParamError;
use voxfuse_process::brain::BrainError;
use voxfuse_process::filters::FilterError;
use voxfuse_process::registration::RegistrationError;
use voxfuse_volume::VolumeError;

/// Why a step could not be found or run.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StepError {
    /// No step and no plugin has that name.
    #[error("there is no filter `{name}`.{hint}")]
    Unknown {
        /// What was asked for.
        name: String,
        /// Sentences that suggest the nearest name, and list all.
        hint: String,
    },
    /// A parameter is unknown, missing or out of range.
    #[error("{step}: {error}")]
    Param {
        /// The step.
        step: String,
        /// Which parameter, and why.
        error: ParamError,
    },
    /// The parameters do not go together.
    #[error("{step}: {message}")]
    Misuse {
        /// The step.
        step: String,
        /// What to give instead.
        message: String,
    },
    /// A filter failed.
    #[error(transparent)]
    Filter(#[from] FilterError),
    /// A registration failed.
    #[error(transparent)]
    Registration(#[from] RegistrationError),
    /// An MRI could not be prepared.
    #[error(transparent)]
    Brain(#[from] BrainError),
    /// A plugin cannot serve as a step, or failed.
    #[error(transparent)]
    Plugin(#[from] voxfuse_loader::Error),
    /// The result could not be made.
    #[error(transparent)]
    Volume(#[from] VolumeError),
}

impl StepError {
    /// A filter plugin's error. That of a built-in step comes back as the step made it.
    pub(super) fn of_filter(error: voxfuse_loader::Error) -> Self {
        let own = match &error {
            voxfuse_loader::Error::BuiltIn(inner) => {
                let inner: &dyn std::error::Error = &**inner;
                inner.downcast_ref::<Self>().cloned()
            }
            _ => None,
        };
        own.unwrap_or(Self::Plugin(error))
    }

    /// Whether the request was wrong in itself, whatever the data.
    pub fn is_usage(&self) -> bool {
        match self {
            Self::Unknown { .. } | Self::Param { .. } | Self::Misuse { .. } => true,
            Self::Filter(error) => matches!(error, FilterError::Setting { .. }),
            Self::Plugin(error) => error.is_usage(),
            _ => false,
        }
    }

    /// Whether the caller asked to stop.
    pub fn is_cancelled(&self) -> bool {
        match self {
            Self::Registration(RegistrationError::Cancelled(_))
            | Self::Brain(BrainError::Cancelled(_))
            | Self::Plugin(voxfuse_loader::Error::Cancelled(_)) => true,
            Self::Volume(error)
            | Self::Filter(FilterError::Volume(error))
            | Self::Plugin(voxfuse_loader::Error::Volume(error)) => {
                matches!(error, VolumeError::Cancelled(_))
            }
            _ => false,
        }
    }

    /// The parameter at fault, if one is.
    pub(crate) fn param_key(&self) -> Option<&str> {
        match self {
            Self::Param { error, .. }
            | Self::Plugin(voxfuse_loader::Error::Param { error, .. }) => Some(&error.key),
            Self::Filter(FilterError::Setting { name, .. }) => Some(name),
            _ => None,
        }
    }
}
