//! What the measuring tools remember, and the voxels of the scene's regions.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use voxfuse_api::document::{Pane, Region, Threshold};
use voxfuse_api::interactive::{Facts, Slice};
use voxfuse_api::measure::RegionMask;
use voxfuse_api::{DVec3, Scene};

use super::Session;
use crate::work::{Derived, Failure, Lane, OVERTAKEN_AFTER};

/// The share of its maximum at which a lesion is usually outlined.
const USUAL_SHARE: f64 = 0.4;
const USUAL_BRUSH_MM: f64 = 5.0;

/// More outlines than all the slices on screen can show; beyond it they are forgotten.
const MOST_KEPT_OUTLINES: usize = 512;

/// The regions as drawn, each with the key of the volume that it is on.
type MasksKey = BTreeMap<String, (Region, Option<u64>)>;

/// Closed lines in the patient.
pub type Outline = Rc<Vec<Vec<DVec3>>>;

/// A region's name, and a plane: its normal and its distance from the origin, by their bits.
type OutlineKey = (String, [u64; 4]);

pub struct Measuring {
    /// The source or fusion that new regions are drawn on, if the user has chosen one.
    pub on: Option<String>,
    /// The sources and fusions in the table; with none, the one that regions are drawn on.
    pub of: Vec<String>,
    /// The threshold of the next region that is grown.
    pub threshold: Threshold,
    pub brush_radius_mm: f64,
    /// The region and the ruler that are edited, and that a drag is drawing.
    pub region: Option<String>,
    pub ruler: Option<String>,
    /// Whether the drag that is going on has begun a region, a stroke or a ruler.
    pub is_drawing: bool,
    masks: Derived<MasksKey, BTreeMap<String, RegionMask>>,
    outlines: RefCell<BTreeMap<OutlineKey, Outline>>,
}

impl Default for Measuring {
    fn default() -> Self {
        let mut threshold = Threshold::default();
        threshold.share = Some(USUAL_SHARE);
        Self {
            on: None,
            of: Vec::new(),
            threshold,
            brush_radius_mm: USUAL_BRUSH_MM,
            region: None,
            ruler: None,
            is_drawing: false,
            masks: Derived::default(),
            outlines: RefCell::default(),
        }
    }
}

impl Measuring {
    /// The source or fusion that new regions are drawn on.
    pub fn volume(&self, scene: &Scene, facts: &Facts) -> Option<String> {
        let chosen = self.on.clone().filter(|name| scene.look(name).is_some());
        chosen.or_else(|| facts.usual_region_volume(scene))
    }

    /// The latest voxels of a region, which may be of an earlier state of it.
    pub fn mask(&self, region: &str) -> Option<&RegionMask> {
        self.masks.value()?.get(region)
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.masks.failure()
    }

    /// Where the plane of `slice` cuts a region.
    pub fn outline(&self, region: &str, slice: &Slice) -> Option<Outline> {
        let mask = self.mask(region)?;
        let normal = slice.normal();
        let plane = normal.extend(normal.dot(slice.centre)).to_array().map(f64::to_bits);
        let mut outlines = self.outlines.borrow_mut();
        if outlines.len() > MOST_KEPT_OUTLINES {
            outlines.clear();
        }
        let kept = outlines.entry((region.to_owned(), plane));
        Some(kept.or_insert_with(|| mask.outline(slice).into()).clone())
    }
}

impl Session {
    /// Keeps the regions' voxels up to date, and lets go of a region or a ruler that is gone.
    pub(super) fn follow_regions(&mut self) {
        let scene = self.document.snapshot.scene().clone();
        self.measuring.region.take_if(|name| !scene.regions.contains_key(name));
        self.measuring.ruler.take_if(|name| !scene.rulers.contains_key(name));
        if scene.regions.is_empty() {
            self.measuring.masks = Derived::default();
            return;
        }
        let keyed = |(name, region): (&String, &Region)| {
            (name.clone(), (region.clone(), self.document.snapshot.volume_key(&region.on)))
        };
        let key: MasksKey = scene.regions.iter().map(keyed).collect();
        let mut masks = std::mem::take(&mut self.measuring.masks);
        let mut is_new = masks.collect();
        masks.abandon_if(|running, age| *running != key && age > OVERTAKEN_AFTER);
        masks.want(key, |_| {
            self.evaluate(Lane::Measuring, scene, |run, _| {
                let names = run.scene().regions.keys();
                names.map(|name| Ok((name.clone(), run.region(name)?))).collect()
            })
        });
        is_new |= masks.await_briefly(&self.workers);
        self.measuring.masks = masks;
        if is_new {
            self.measuring.outlines.get_mut().clear();
        }
    }

    /// Puts the crosshair on `point`, and the middle of every slice that is enlarged.
    pub fn go_to(&mut self, point: DVec3) {
        self.navigation.crosshair = point;
        let Some(survey) = self.survey() else { return };
        for pane in [Pane::Axial, Pane::Coronal, Pane::Sagittal] {
            if self.navigation.vantage(pane, &survey).framing.zoom > 1.0 {
                self.navigation.framing(pane).pan_mm = (point - survey.anatomy.centre()).into();
            }
        }
    }

    /// The source or fusion that new regions are drawn on.
    pub fn region_volume(&self) -> Option<String> {
        self.measuring.volume(self.scene(), &self.facts())
    }

    /// The frame on show, if the scene has a series.
    pub fn threshold_frame(&self) -> Option<usize> {
        let scene = self.scene();
        scene.series().next().map(|_| scene.view.frame.unwrap_or(0))
    }

    /// The region that comparisons are scored within.
    pub fn scored_region(&self) -> Option<String> {
        self.workspace.compare.within.clone().filter(|name| self.scene().regions.contains_key(name))
    }

    /// The sources and fusions in the table.
    pub fn measured_names(&self) -> Vec<String> {
        let mut names = self.measuring.of.clone();
        names.retain(|name| self.scene().look(name).is_some());
        if names.is_empty() {
            names.extend(self.region_volume());
        }
        names
    }
}
