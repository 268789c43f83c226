//! Adding regions and rulers to a scene, as gestures and options make them.

use std::collections::BTreeMap;

use voxfuse_scene::document::{Cuboid, Region, Ruler, Threshold};
use voxfuse_scene::{Scene, Slice};
use voxfuse_volume::DVec3;

use super::is_pet;
use crate::interactive::Facts;
use crate::{Error, Fusion, Library, Result, edit};

/// Adds a region under a free name, with a colour that it then keeps, and returns that name.
pub fn add_region(scene: &mut Scene, mut region: Region) -> String {
    let name = free_name(&scene.regions, "region");
    region.colour = region.colour.or(Some(scene.free_region_colour()));
    scene.regions.insert(name.clone(), region);
    name
}

/// Adds a ruler under a free name, and returns that name.
pub fn add_ruler(scene: &mut Scene, ruler: Ruler) -> String {
    let name = free_name(&scene.rulers, "ruler");
    scene.rulers.insert(name.clone(), ruler);
    name
}

fn free_name<T>(taken: &BTreeMap<String, T>, kind: &str) -> String {
    let mut numbered = (1_usize..).map(|number| format!("{kind} {number}"));
    numbered.find(|name| !taken.contains_key(name)).unwrap_or_default()
}

/// Gives one of a scene's regions or rulers another name.
pub fn rename<T>(all: &mut BTreeMap<String, T>, old: &str, new: &str) -> Result<()> {
    if new.trim().is_empty() {
        return Err(Error::usage("a name cannot be empty"));
    }
    if old != new && all.contains_key(new) {
        return Err(Error::usage(format!("the name `{new}` is taken; choose another")));
    }
    let renamed = all.remove(old).map(|item| (new.to_owned(), item));
    all.extend(renamed);
    Ok(())
}

/// The threshold that text such as `40%` or `2.5` stands for: a share of the maximum, or a value.
pub fn parse_threshold(text: &str) -> Result<Threshold> {
    let percent = text.trim().strip_suffix('%');
    let number = percent.unwrap_or(text).trim().parse::<f64>().ok();
    let mut threshold = Threshold::default();
    match number.filter(|number| number.is_finite()) {
        Some(number) if percent.is_none() => threshold.value = Some(number),
        Some(number @ 0.0..=100.0) => threshold.share = Some(number / 100.0),
        _ => {
            return Err(Error::usage(format!(
                "`{text}` is no threshold; give a value such as 2.5, or a share of the maximum such as 40%"
            )));
        }
    }
    Ok(threshold)
}

/// The box with two opposite corners in `slice`, as deep as its shorter side there is long. No side
/// is less than a pixel.
pub fn box_between(slice: &Slice, [first, second]: [DVec3; 2]) -> Cuboid {
    let axes = slice.axes();
    let [width, height] = axes.map(|axis| axis.dot(second - first).abs().max(slice.pixel_mm));
    let size = [width, height, width.min(height)];
    let mut cuboid = Cuboid::new(first.midpoint(second).into(), size);
    cuboid.axes = Some(axes.map(|axis| (axis + 0.0).into()));
    cuboid
}

impl Library {
    /// The scan that regions are drawn on unless the user says otherwise: the first PET, or else the
    /// first scan.
    pub fn usual_region_volume(&self, scene: &Scene) -> Result<String> {
        let run = self.evaluate(scene)?;
        let mut scans = Vec::new();
        for name in super::or_usual(&run, &[])? {
            if scene.sources.contains_key(&name) {
                let is_pet = is_pet(&run.volume(&name)?);
                scans.push((name, is_pet));
            }
        }
        pet_or_first(&scans).ok_or_else(|| Error::usage("there is no scan to measure; add one"))
    }
}

impl Facts {
    /// As [`Library::usual_region_volume`], among the scans that have been read.
    pub fn usual_region_volume(&self, scene: &Scene) -> Option<String> {
        let as_scan = |name: String| {
            let item = self.get(&name).filter(|item| item.labels.is_none())?;
            Some((name, is_pet(item.volume.as_ref()?)))
        };
        pet_or_first(&edit::scans(scene).into_iter().filter_map(as_scan).collect::<Vec<_>>())
    }
}

fn pet_or_first(scans: &[(String, bool)]) -> Option<String> {
    let chosen = scans.iter().find(|(_, is_pet)| *is_pet).or(scans.first());
    chosen.map(|(name, _)| name.clone())
}

/// Adds a fusion to measure, under `name` if that is free, and returns its name. What is shown stays.
pub fn add_strategy(scene: &mut Scene, name: String, fusion: Fusion) -> String {
    scene.view.show = scene.shown().into_iter().map(str::to_owned).collect();
    if scene.look(&name).is_some() {
        return scene.add_fusion(fusion);
    }
    scene.fusions.insert(name.clone(), fusion);
    name
}
