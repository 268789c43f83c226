//! What every route ends in.

use std::sync::Arc;

use crate::content::Tracker;
use crate::{Language, Problem};

/// The code of a plugin. Every language is served through the SDK's own traits.
pub(crate) type Code = voxfuse_plugin::Plugin;

/// A library may hold good plugins beside bad ones.
pub(super) type Plugins = Vec<Result<Code, Problem>>;

/// What a route makes of a file that is a plugin.
pub(crate) struct Opened {
    pub language: Language,
    /// The hash of the file, as it was read.
    pub digest: Option<blake3::Hash>,
    pub plugins: Plugins,
    /// Follows the other files that it reads, if it can read any.
    pub tracker: Option<Arc<Tracker>>,
}
