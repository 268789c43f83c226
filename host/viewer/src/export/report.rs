//! The comparison that a report is made of.

use voxfuse_compare::{Comparison, Strategy};
use voxfuse_scene::Scene;

use crate::session::Session;
use crate::work::Outcome;

/// The fusions being compared, or else all, as `voxfuse compare` takes them.
pub fn comparison(session: &Session, mut scene: Scene) -> Outcome<Comparison> {
    let mut fusions: Vec<_> = std::mem::take(&mut scene.fusions).into_iter().collect();
    let compared = &session.workspace.compare.of;
    if fusions.iter().any(|(name, _)| compared.contains(name)) {
        fusions.retain(|(name, _)| compared.contains(name));
    }
    let (first_name, first) = fusions
        .iter()
        .max_by_key(|(_, fusion)| fusion.sources.len())
        .ok_or("there is no fusion to report on")?
        .clone();
    let mut comparison = Comparison::new([]);
    for (name, fusion) in fusions {
        if fusion.sources != first.sources
            || fusion.sources.iter().any(|source| !scene.sources.contains_key(source))
        {
            return Err(format!("A report compares strategies on the same scans, in the same order, and {name} does not take those of {first_name}. Give them the same sources, or leave one out of the comparison.").into());
        }
        let mut strategy = Strategy::default();
        // The sample stage fuses the same values, and only the voxel stage has a volume to score.
        strategy.stage = fusion
            .stage
            .filter(|stage| *stage == voxfuse_scene::file::Stage::Image)
            .unwrap_or_default();
        (strategy.name, strategy.plugin, strategy.params) =
            (name, Some(fusion.plugin), fusion.params);
        comparison.add(strategy);
    }
    (scene.view.show, scene.view.windows, scene.viewer) = Default::default();
    scene.view.cuts.iter_mut().for_each(|cut| cut.only.clear());
    (comparison.grid, comparison.interp) =
        (first.grid.unwrap_or_default(), first.interp.unwrap_or_default());
    (comparison.sources, comparison.scene) = (first.sources, scene);
    Ok(comparison)
}
