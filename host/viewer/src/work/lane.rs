//! The kinds of background work.

/// How far the threads that can wait stand back, on the scale of `nice`.
#[cfg(target_os = "linux")]
const BACKGROUND_NICENESS: i32 = 10;

/// A queue of jobs with threads of its own, so that one kind of work never waits for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Loading,
    Slicing,
    Casting,
    Measuring,
    Writing,
    Keeping,
}

impl Lane {
    pub(super) const ALL: [Self; 6] = [
        Self::Loading,
        Self::Slicing,
        Self::Casting,
        Self::Measuring,
        Self::Writing,
        Self::Keeping,
    ];

    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Loading => "Loading",
            Self::Slicing => "Fusing",
            Self::Casting => "Rendering",
            Self::Measuring => "Measuring",
            Self::Writing => "Writing",
            Self::Keeping => "Keeping a copy",
        }
    }

    /// Lets slices and the window go first. A software adapter's threads inherit this.
    pub(super) fn set_priority(self) {
        #[cfg(target_os = "linux")]
        if !matches!(self, Self::Loading | Self::Slicing) {
            // On Linux this is the calling thread's alone. A refusal only costs responsiveness.
            let _ = rustix::process::nice(BACKGROUND_NICENESS);
        }
    }
}
