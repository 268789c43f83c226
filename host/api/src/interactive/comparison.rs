//! The comparison that a scene's fusions stand for.

use voxfuse_compare::{Comparison, Strategy};
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Fusion, Stage};

use crate::{Error, Result};

/// The fusions among `names`, or all if there is none, for
/// [`Library::compare`](crate::Library::compare). They must fuse the same sources in the same
/// order.
pub fn comparison_of(mut scene: Scene, names: &[String]) -> Result<Comparison> {
    let mut fusions = std::mem::take(&mut scene.fusions);
    if names.iter().any(|name| fusions.contains_key(name)) {
        fusions.retain(|name, _| names.contains(name));
    }
    let widest = fusions.iter().max_by_key(|(_, fusion)| fusion.sources.len());
    let (model_name, model) =
        widest.ok_or_else(|| Error::usage("there is no fusion to report on; make one"))?;

    let mut comparison = Comparison::new([]);
    for (name, fusion) in &fusions {
        if !fusion.sources.iter().all(|source| scene.sources.contains_key(source)) {
            return Err(Error::usage(format!(
                "a report compares strategies on scans, and {name} takes another fusion; \
                 leave it out of the comparison"
            )));
        }
        if fusion.sources != model.sources {
            return Err(Error::usage(format!(
                "a report compares strategies on the same scans, in the same order, and {name} \
                 does not take those of {model_name}; give them the same sources, or leave one \
                 out of the comparison"
            )));
        }
        comparison.add(strategy_of(name, fusion));
    }
    comparison.grid = model.grid.clone().unwrap_or_default();
    comparison.interp = model.interp.unwrap_or_default();
    comparison.sources.clone_from(&model.sources);

    // These name the fusions, which the comparison makes for itself.
    scene.view.show.clear();
    scene.view.windows.clear();
    scene.view.cuts.iter_mut().for_each(|cut| cut.only.clear());
    scene.regions.clear();
    scene.rulers.clear();
    scene.viewer = None;
    comparison.scene = scene;
    Ok(comparison)
}

fn strategy_of(name: &str, fusion: &Fusion) -> Strategy {
    let mut strategy = Strategy::default();
    strategy.name = name.to_owned();
    strategy.plugin = Some(fusion.plugin.clone());
    strategy.params = fusion.params.clone();
    // The sample stage fuses the same values, and only the voxel stage has a volume to score.
    if fusion.stage == Some(Stage::Image) {
        strategy.stage = Stage::Image;
    }
    strategy
}
