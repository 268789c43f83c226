//! How a scene's sources and fusions look at present, and what they hold at a point.

use std::collections::BTreeMap;
use std::sync::Arc;

use voxfuse_loader::OutputKind;
use voxfuse_scene::{Appearance, Evaluation, Scene, Structures, ValueBar};
use voxfuse_volume::{DVec3, LabelTable, Modality, Volume};

use crate::{Library, Result, edit};

/// How one source or fusion looks at present.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct ItemFacts {
    /// A source's voxels, in their place.
    pub volume: Option<Volume>,
    /// The tables of a scalar volume.
    pub appearance: Option<Arc<Appearance>>,
    /// Every structure of a label volume, and those that are shown, styled.
    pub labels: Option<(Arc<Structures>, LabelTable)>,
    /// Whether a fusion is drawn with its sources' transfer functions instead of its own.
    pub inherits_looks: bool,
    /// What its colours on slices stand for.
    pub bars: Vec<ValueBar>,
}

/// The facts of the sources, and of the fusions that were asked for.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Facts {
    /// By the name in the scene.
    pub by_name: BTreeMap<String, ItemFacts>,
    /// Where cuts open unless they are told.
    pub focus: DVec3,
}

/// What the voxel nearest to a point holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading<'a> {
    /// Red, green and blue.
    Colour([u8; 3]),
    /// A value that stands for a label, or lies in a segment, of this name.
    Named(f64, &'a str),
    /// A value, and its unit if it has one.
    Measured(f64, &'a str),
}

impl Library {
    /// The facts of `names`. What cannot be made is left out: the views that need it say why.
    pub fn facts(&self, scene: &Scene, names: &[String]) -> Result<Facts> {
        let run = self.evaluate_as_read(scene)?;
        let mut by_name = BTreeMap::new();
        for name in names {
            if let Ok(mut item) = self.item_facts(&run, name) {
                item.bars = run.value_bars(name).unwrap_or_default();
                by_name.insert(name.clone(), item);
            }
        }
        self.progress.check()?;
        Ok(Facts { by_name, focus: run.focus()? })
    }

    fn item_facts(&self, run: &Evaluation, name: &str) -> Result<ItemFacts> {
        let mut item = ItemFacts::default();
        let Some(fusion) = run.scene().fusions.get(name) else {
            let volume = item.volume.insert(run.volume(name)?);
            if run.draws_labels(name)? {
                item.labels = run.structures(name).ok().zip(run.label_table(name).ok());
            } else if !volume.is_colour() {
                item.appearance = run.appearance(name).ok();
            }
            return Ok(item);
        };
        if edit::output_of(fusion, &self.plugins()) == Some(OutputKind::Colour) {
            item.inherits_looks = true;
        } else {
            let appearance = run.slice_appearance(name)?;
            item.inherits_looks = appearance.has_segments() && fusion.look.transfer.is_none();
            item.appearance = Some(appearance);
        }
        Ok(item)
    }
}

impl Facts {
    /// Those of one source or fusion.
    pub fn get(&self, name: &str) -> Option<&ItemFacts> {
        self.by_name.get(name)
    }

    /// The tables of a scalar volume.
    pub fn appearance(&self, name: &str) -> Option<&Arc<Appearance>> {
        self.get(name)?.appearance.as_ref()
    }

    /// The names whose tone maps and transfer functions decide how `names` look.
    pub fn looks_behind(&self, scene: &Scene, names: &[String]) -> Vec<String> {
        let mut found = Vec::new();
        let mut seen = Vec::new();
        let mut pending: Vec<&String> = names.iter().rev().collect();
        while let Some(name) = pending.pop() {
            if seen.contains(&name) {
                continue;
            }
            seen.push(name);
            let inherits = self.get(name).is_some_and(|item| item.inherits_looks);
            match scene.fusions.get(name) {
                Some(fusion) if inherits => pending.extend(fusion.sources.iter().rev()),
                _ => found.push(name.clone()),
            }
        }
        found
    }

    /// Those of [`Facts::looks_behind`] that are scalar volumes, and so have a window.
    pub fn scalars_behind(&self, scene: &Scene, names: &[String]) -> Vec<String> {
        let mut found = self.looks_behind(scene, names);
        found.retain(|name| self.appearance(name).is_some());
        found
    }
}

impl ItemFacts {
    /// Whether it is a source whose voxels are colours.
    pub fn is_colour(&self) -> bool {
        self.volume.as_ref().is_some_and(Volume::is_colour)
    }

    /// Whether it is a source that is known to be a CT.
    pub fn is_ct(&self) -> bool {
        self.volume.as_ref().is_some_and(|volume| volume.meta().modality == Modality::Ct)
    }

    /// The unit of a source's values; empty if it has none.
    pub fn unit(&self) -> &str {
        self.volume.as_ref().and_then(|volume| volume.meta().unit.as_deref()).unwrap_or_default()
    }

    /// What a source holds at `point`; none outside it, or where it is missing.
    pub fn reading(&self, point: DVec3) -> Option<Reading<'_>> {
        let volume = self.volume.as_ref()?;
        let grid = volume.grid();
        let nearest = grid.to_index(point).round();
        if !(0..3).all(|axis| (0.0..grid.shape()[axis] as f64).contains(&nearest[axis])) {
            return None;
        }
        let index = nearest.to_array().map(|n| n as usize);
        if volume.is_colour() {
            let mut colour = [[0.0; 4]];
            volume.read_rgba(grid.offset(index), &mut colour);
            let [red, green, blue, _] = voxfuse_scene::canvas::pixel(colour[0]);
            return Some(Reading::Colour([red, green, blue]));
        }
        let value = volume.value(index);
        if value.is_nan() {
            return None;
        }
        let label = self.labels.as_ref().and_then(|(all, _)| all.table.get(&(value as u32)));
        let segment = volume.meta().segments.iter().find(|segment| segment.contains(value as f32));
        Some(match (label, segment) {
            (Some(label), _) => Reading::Named(value, &label.name),
            (None, Some(segment)) => Reading::Named(value, &segment.name),
            (None, None) => Reading::Measured(value, self.unit()),
        })
    }
}
