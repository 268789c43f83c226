//! Why there is no window.

/// The environment variable that overrides what draws the window.
pub const PAINTER_VARIABLE: &str = "VOXFUSE_WINDOW";

/// Why there is no window.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ViewerError {
    /// There is no desktop to open it on.
    #[error(
        "there is no display to open a window on. `voxfuse render` draws the same pictures \
         without one; over SSH, connect with `ssh -X`"
    )]
    NoDisplay,
    /// No adapter can draw it.
    #[error("no adapter can draw the window ({0}). Set {PAINTER_VARIABLE}=cpu to do without one")]
    NoAdapter(String),
    /// `VOXFUSE_WINDOW` holds an unknown word.
    #[error("{PAINTER_VARIABLE} is `{0}`; set it to `cpu` or `gpu`, or unset it")]
    UnknownPainter(String),
    /// The window system refused.
    #[error(
        "the window cannot be opened: {0}. `voxfuse render` draws the same pictures without one"
    )]
    Window(String),
    /// The system gave no more threads.
    #[error("background work cannot be started: {0}")]
    Threads(String),
}
