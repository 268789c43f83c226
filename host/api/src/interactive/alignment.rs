//! Registering one source of a scene to another, and the six-tissue head of two.

use std::path::Path;

use voxfuse_formats::has_ending;
use voxfuse_loader::Registry;
use voxfuse_scene::document::{Params, Source, Step};
use voxfuse_scene::{HeadRecipe, Scene};
use voxfuse_volume::{Modality, Volume};

use super::facts::Facts;
use crate::edit::{self, Fields};
use crate::register::REGISTERING_STEP;
use crate::{Error, Library, Result};

/// The parameters of the registering step that matter here.
const FIXED: &str = "fixed";
const DEFORMABLE: &str = "deformable";

/// A scan, and another that it could be registered to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pair {
    /// The scan that stays.
    pub fixed: String,
    /// The scan that is moved.
    pub moving: String,
}

/// The scans that have been read, with CT first and maps last: the order in which they had best stay.
fn steadiest_first<'a>(scene: &Scene, facts: &'a Facts) -> Vec<(String, &'a Volume)> {
    let with_volume = |name: String| Some((name.clone(), facts.get(&name)?.volume.as_ref()?));
    let mut scans: Vec<_> = edit::scans(scene).into_iter().filter_map(with_volume).collect();
    scans.sort_by_key(|(name, volume)| {
        let is_fused = scene.fusions.values().any(|fusion| fusion.sources.contains(name));
        (!is_fused, edit::is_overlay(scene, name), volume.meta().modality != Modality::Ct)
    });
    scans
}

/// Each scan that lies apart from the rest, and has not been registered yet.
pub fn strays(scene: &Scene, facts: &Facts) -> Vec<Pair> {
    let scans = steadiest_first(scene, facts);
    let mut pairs = Vec::new();
    for (position, (name, volume)) in scans.iter().enumerate().skip(1) {
        let is_apart =
            scans[..position].iter().all(|(_, other)| !other.grid().overlaps(volume.grid()));
        if is_apart && registered_to(&scene.sources[name]).is_none() {
            pairs.push(Pair { fixed: scans[0].0.clone(), moving: name.clone() });
        }
    }
    pairs
}

/// What a source's steps register it to.
pub fn registered_to(source: &Source) -> Option<&str> {
    source.steps.iter().rfind(|step| step.filter == REGISTERING_STEP)?.params.get(FIXED)?.as_str()
}

/// Has one scan registered to the other, and shows the two fused.
pub fn register(scene: &mut Scene, pair: &Pair, plugins: &Registry) -> Result<()> {
    let Pair { fixed, moving } = pair;
    let Some(source) = scene.sources.get_mut(moving) else {
        return Err(Error::usage(format!("{moving} is no longer in the scene")));
    };
    source.steps.push(Step::new(
        REGISTERING_STEP,
        Params::from_iter([(FIXED.into(), fixed.as_str().into())]),
    ));

    let holds = |shown: &String, name: &str| scene.upstream_of(shown).contains(&name);
    let base = scene.view.show.iter().find(|shown| holds(shown, fixed)).unwrap_or(fixed).clone();
    if holds(&base, moving) {
        return Ok(());
    }
    // Where the scan will lie is not known until the step has run.
    edit::layer(scene, Some(&base), std::slice::from_ref(moving), &|_| Fields::Unlike, plugins)
}

/// The CT (fixed) and the MRI of a scene that has just one of each.
pub fn head_pair(scene: &Scene, facts: &Facts) -> Option<Pair> {
    let scans = steadiest_first(scene, facts);
    let only = |is_wanted: fn(Modality) -> bool| {
        let mut found = scans.iter().filter(|(name, volume)| {
            is_wanted(volume.meta().modality)
                && !volume.is_colour()
                && !edit::is_overlay(scene, name)
        });
        let (name, _) = found.next()?;
        found.next().is_none().then(|| name.clone())
    };
    Some(Pair {
        fixed: only(|modality| modality == Modality::Ct)?,
        moving: only(|modality| matches!(modality, Modality::Mr | Modality::Unknown))?,
    })
}

/// The scene of the six-tissue head, made from a [pair](head_pair) in `scene`.
pub fn head_scene(scene: &Scene, pair: &Pair) -> Result<Scene> {
    let input = |name: &String| {
        let source = scene.sources.get(name).cloned();
        let mut source =
            source.ok_or_else(|| Error::usage(format!("{name} is no longer in the scene")))?;
        // The recipe registers by itself.
        source.steps.retain(|step| step.filter != REGISTERING_STEP);
        Ok::<_, Error>(source)
    };
    let mut head = HeadRecipe::default().scene(&input(&pair.fixed)?, &input(&pair.moving)?)?;
    head.folder.clone_from(&scene.folder);
    head.check()?;
    Ok(head)
}

impl Library {
    /// Writes how the source `name` has been moved from where its file puts it, if `path` ends in
    /// `.tfm` or `.txt`, and otherwise the scan in its new place. Moves by hand count too.
    pub fn save_alignment(&self, scene: &Scene, name: &str, path: &Path) -> Result<()> {
        voxfuse_formats::ensure_not_input(path, scene.inputs())?;
        let placed = self.evaluate_as_read(scene)?.volume(name)?;
        let source = scene.sources.get(name).filter(|_| has_ending(path, &["tfm", "txt"]));
        let Some(source) = source else { return self.write(path, &placed) };

        let mut unmoved = source.clone();
        unmoved.steps.clear();
        unmoved.transform = None;
        unmoved.transforms.clear();
        unmoved.rotate_deg = None;
        unmoved.translate_mm = None;
        let mut as_read = scene.clone();
        let original = as_read.add_source(unmoved);
        let original = self.evaluate_as_read(&as_read)?.grid(&original)?;
        let is_bent = |step: &Step| step.params.get(DEFORMABLE) == Some(&true.into());
        if original.shape() != placed.shape() || source.steps.iter().any(is_bent) {
            return Err(Error::usage(format!(
                "{}: `{name}` has been resampled, which no matrix can say; save the scan as .nii.gz",
                path.display()
            )));
        }
        let moved = placed.grid().affine() * original.affine().inverse();
        self.write_transform(path, &moved.into(), None)
    }
}
