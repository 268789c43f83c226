//! From a region as it was drawn to its voxels.

use voxfuse_plugin::host::did_you_mean;
use voxfuse_process::regions::{Level, Selection, Shape, Threshold, Thresholded};
use voxfuse_volume::{DVec3, Interpolation, Volume};

use crate::document::Region;
use crate::key::Key;
use crate::store::{Buffer, Holder, Product, Stored};
use crate::{Evaluation, Notice, Result, Scene, SceneError};

/// Colours that stand out on grey, and on the reds and yellows of uptake.
const COLOURS: [[f64; 3]; 6] = [
    [0.0, 0.9, 0.9],
    [0.4, 0.95, 0.3],
    [0.4, 0.6, 1.0],
    [1.0, 0.45, 0.9],
    [0.7, 0.55, 1.0],
    [0.0, 0.7, 0.5],
];

/// The voxels of a region.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RegionMask {
    /// 1 inside and 0 outside, on a small part of the lattice of the volume that the region is on.
    pub volume: Volume,
    /// The lowest value that its threshold lets in, in that volume's unit.
    pub threshold: Option<f64>,
}

impl Stored for RegionMask {
    fn buffers(&self) -> Vec<Buffer> {
        self.volume.buffers()
    }
}

impl Scene {
    /// The region of this name.
    pub fn region(&self, name: &str) -> Result<&Region> {
        self.regions.get(name).ok_or_else(|| {
            let hint = did_you_mean(name, self.regions.keys().map(String::as_str));
            SceneError::Invalid(format!("no region is called `{name}`.{hint}"))
        })
    }

    /// The colour of a region in sRGB: its own, or else one by its place among the others.
    pub fn region_colour(&self, name: &str) -> [f64; 3] {
        let place = self.regions.keys().position(|other| other == name).unwrap_or_default();
        let own = self.regions.get(name).and_then(|region| region.colour);
        own.unwrap_or(COLOURS[place % COLOURS.len()])
    }

    /// The colour that the fewest regions have.
    pub fn free_region_colour(&self) -> [f64; 3] {
        let uses = |colour: &[f64; 3]| {
            self.regions.keys().filter(|name| self.region_colour(name) == *colour).count()
        };
        COLOURS.into_iter().min_by_key(uses).unwrap_or_default()
    }
}

impl Evaluation<'_> {
    /// The voxels of the region `name`. They are the same at all times.
    pub fn region(&self, name: &str) -> Result<RegionMask> {
        let region = self.scene.region(name)?;
        let found_frame = self.fullest_frame_at(region)?;
        let frame = region.threshold.and_then(|threshold| threshold.frame).or(found_frame);
        let run = self.at_frame(frame.unwrap_or(0))?;
        let drawn = (region.sphere, region.cuboid, region.threshold, &region.strokes);
        let key = Key::of(&(run.item(&region.on)?.node.key, drawn));
        let holder = Holder { name: name.to_owned(), frame: None };
        self.pipeline.store.get(Product::Region, holder, key, || {
            if let Some(frame) = found_frame {
                self.tell(Notice::note(format!(
                    "the region `{name}` is cut out in frame {frame}, where its value is highest"
                )));
            }
            run.make_region(name, region)
        })
    }

    /// For a threshold on a series that names no frame, the one with the most at its seed or its
    /// middle. A dynamic scan starts empty, so its first frame would not do.
    fn fullest_frame_at(&self, region: &Region) -> Result<Option<usize>> {
        let Some(threshold) = region.threshold.filter(|it| it.frame.is_none()) else {
            return Ok(None);
        };
        let middle = region.sphere.map(|it| it.centre_mm).or(region.cuboid.map(|it| it.centre_mm));
        let point = DVec3::from(threshold.seed_mm.or(middle).unwrap_or_default());
        let frames = self.timeline_of(&region.on)?.frames();
        let mut fullest = None;
        let mut highest = f32::NEG_INFINITY;
        for frame in (0..frames).filter(|_| frames > 1) {
            let values = self.at_frame(frame)?.values(&region.on)?;
            let value = values.sample(point, Interpolation::Linear).abs();
            if value > highest {
                highest = value;
                fullest = Some(frame);
            }
        }
        Ok(fullest)
    }

    fn make_region(&self, name: &str, region: &Region) -> Result<RegionMask> {
        let (mut selection, threshold) = match self.thresholded(name, region)? {
            Some(found) => (found.selection, found.value),
            None => {
                let mut selection = Selection::empty(self.grid(&region.on)?)?;
                shape_of(region).into_iter().for_each(|shape| selection.fill(shape, true));
                (selection, None)
            }
        };
        for stroke in &region.strokes {
            self.progress.check()?;
            let points: Vec<DVec3> = stroke.points_mm.iter().copied().map(DVec3::from).collect();
            selection.brush(&points, stroke.radius_mm, !stroke.erase);
        }
        Ok(RegionMask { volume: selection.mask()?, threshold })
    }

    /// What the region's threshold finds, if it has one.
    fn thresholded(&self, name: &str, region: &Region) -> Result<Option<Thresholded>> {
        let Some(keys) = region.threshold else { return Ok(None) };
        let scan = self.values(&region.on)?;
        let level = keys.share.map_or(Level::Value(keys.value.unwrap_or_default()), Level::Share);
        let mut threshold = Threshold::new(&scan, level);
        threshold.seed = keys.seed_mm.map(DVec3::from);
        threshold.limit = shape_of(region);
        let found = threshold.select(self.progress)?;

        let on = &region.on;
        if found.value.is_none() && region.strokes.is_empty() {
            self.tell(Notice::warning(format!(
                "the region `{name}` is empty: `{on}` has no value there that reaches its threshold; \
                 move it, or lower the threshold"
            )));
        } else if found.is_cut_short {
            self.tell(Notice::warning(format!(
                "the region `{name}` stops above its share, where it meets something much hotter in \
                 `{on}`; start it in the hotter part, or keep it within a sphere"
            )));
        } else if found.misses_seed && found.value.is_some() {
            self.tell(Notice::warning(format!(
                "the region `{name}` does not hold the point that it was grown from, but lies uphill \
                 of it in `{on}`; check that it is what was meant"
            )));
        }
        Ok(Some(found))
    }
}

fn shape_of(region: &Region) -> Option<Shape> {
    if let Some(sphere) = region.sphere {
        return Some(Shape::sphere(sphere.centre_mm.into(), sphere.radius_mm));
    }
    let cuboid = region.cuboid?;
    let axes = cuboid.directions()?;
    Some(Shape::Cuboid { centre: cuboid.centre_mm.into(), axes, size: cuboid.size_mm.into() })
}
