//! Checking and writing the files that commands make.

use std::path::Path;

use voxfuse_volume::Volume;

use crate::context::Context;

/// Refuses, before any work, an output with another ending or in a folder that is not there.
pub fn check(path: Option<&Path>, endings: &[&str]) -> anyhow::Result<()> {
    Ok(path.into_iter().try_for_each(|path| voxfuse_api::outputs::check_output(path, endings))?)
}

/// Refuses outputs of which one would replace an input, or another of them.
pub fn check_apart(outputs: &[Option<&Path>], inputs: &[impl AsRef<Path>]) -> anyhow::Result<()> {
    Ok(voxfuse_api::outputs::check_apart(outputs.iter().flatten().copied(), inputs)?)
}

/// Writes a volume, with the writer's notices going to the terminal.
pub fn write_volume(path: &Path, volume: &Volume, context: &Context) -> anyhow::Result<()> {
    let notices = voxfuse_scene::write_volume(path, volume, &context.progress)?;
    context.terminal.tell_of_file(path, &notices);
    Ok(())
}
