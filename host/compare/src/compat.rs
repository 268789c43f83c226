//! The first release's way to start a worker, which was handed its job in a folder.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use voxfuse_loader::Registry;
use voxfuse_scene::Pipeline;

use crate::error::Result;
use crate::run::{Runner, serve};

impl Runner {
    /// As [`Runner::in_child`], for a command that passes a folder on to [`work`].
    pub fn new(
        registry: Arc<Registry>,
        launch: impl Fn(&Path) -> Command + Send + Sync + 'static,
    ) -> Self {
        Self::in_child(registry, move || launch(&std::env::temp_dir()))
    }
}

/// As [`serve`]. The job comes on standard input, and the folder is not used.
pub fn work(_folder: &Path, pipeline: Pipeline) -> Result<()> {
    serve(pipeline)
}
