//! Runs a step through the disk cache.

use serde_json::Value;
use voxfuse_loader::{FilterInput, FusionOptions, Kind, Plugin, Source};
use voxfuse_volume::Progress;

use super::error::StepError;
use super::outcome::Outcome;
use crate::cache::Cache;
use crate::key::Key;

pub(super) fn run(
    plugin: &Plugin,
    input: FilterInput,
    cache: &Cache,
    progress: &Progress,
) -> Result<Outcome, StepError> {
    let mut outcome = if plugin.declaration().cached && cache.folder().is_some() {
        run_cached(plugin, input, cache, progress)?
    } else {
        compute(plugin, input, progress)?
    };
    identify(&mut outcome, input);
    Ok(outcome)
}

fn compute(plugin: &Plugin, input: FilterInput, progress: &Progress) -> Result<Outcome, StepError> {
    if plugin.kind() == Kind::Filter {
        return Ok(plugin.filter(input, progress).map_err(StepError::of_filter)?.into());
    }
    let sources = [Source::new("input", input.volume.clone())];
    let grid = input.volume.grid();
    let fusion =
        plugin.prepare(input.params, &sources, grid, FusionOptions::default(), progress)?;
    Ok(fusion.fuse(progress)?.into())
}

fn key(plugin: &Plugin, input: FilterInput) -> Key {
    // Another volume counts by its content, whatever it is called.
    let mut params = input.params.values().clone();
    params.extend(input.others.iter().map(|(name, _)| (name.to_string(), Value::Bool(true))));
    let recipe = format!("{} {}", plugin.content_key(input.params), Value::Object(params));
    let others = input.others.iter().map(|(_, volume)| volume);
    Cache::key(&recipe, [input.volume].into_iter().chain(others))
}

fn run_cached(
    plugin: &Plugin,
    input: FilterInput,
    cache: &Cache,
    progress: &Progress,
) -> Result<Outcome, StepError> {
    let key = key(plugin, input);
    if let Some(outcome) = cache.load(&key, input.volume) {
        return Ok(outcome);
    }
    let mut outcome = compute(plugin, input, progress)?;
    if let Err(error) = cache.store(&key, input.volume, &outcome)
        && let Some(folder) = cache.folder()
    {
        outcome.notices.push(format!(
            "the result could not be kept in {}: {error}; set VOXFUSE_CACHE_DIR to another folder",
            folder.display()
        ));
    }
    Ok(outcome)
}

/// Says whose scan the result is and where it lies, and warns of volumes that may not belong with it.
/// This follows the cache, which stores no identity.
fn identify(outcome: &mut Outcome, input: FilterInput) {
    let fixed = outcome.aligned_with.as_deref().and_then(|param| input.other(param));
    let meta = outcome.volume.meta_mut();
    meta.patient = input.volume.meta().patient;
    meta.align_with(fixed.unwrap_or(input.volume).meta());
    for (param, other) in input.others {
        if let Some(mismatch) = meta.mismatch(other.meta()) {
            outcome.warnings.push(format!("the scan and `{param}` {mismatch}"));
        }
    }
}
