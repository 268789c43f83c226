//! The search for the best pose: many rough starts, of which fewer survive at each finer level.
//!
//! The scan with the smaller body supplies the probes, and the other is the target. A *pose* takes
//! a probe's offset from its body's centre to the target's world.

use glam::DQuat;
use rayon::prelude::*;
use voxfuse_volume::{Cancelled, DAffine3, DVec3, Progress, VolumeError};

use super::information::{self, Information};
use super::optimise::{Freedoms, Reach, climb};
use super::pyramid::{self, Level, Probe};
use super::{Model, Scan, Start, TASK};

/// One level of the search.
struct Stage {
    /// Voxels along the side of a cube as large as the smaller body: 20 makes 8 mm of a head.
    voxels_across: f64,
    probes: usize,
    bins: usize,
    /// The poses that are refined.
    candidates: usize,
    /// Where a climb ends, in voxels.
    tolerance: f64,
}

impl Stage {
    fn voxel_mm(&self, body_size: f64, is_picture: bool) -> f64 {
        body_size / self.voxels_across / if is_picture { PICTURE_FINENESS } else { 1.0 }
    }
}

const STAGES: [Stage; 3] = [
    Stage { voxels_across: 20.0, probes: 2000, bins: 16, candidates: 40, tolerance: 0.04 },
    Stage { voxels_across: 40.0, probes: 12_000, bins: 32, candidates: 5, tolerance: 0.02 },
    Stage { voxels_across: 80.0, probes: 120_000, bins: 48, candidates: 1, tolerance: 0.005 },
];
/// A picture has so few voxels that each stage can afford this many times as many across it.
const PICTURE_FINENESS: f64 = 2.0;
/// Probes for the rough score of a start.
const QUICK_PROBES: usize = 400;
/// The most places in the target that are tried as starts.
const MOST_PLACES: usize = 4000;

/// A pose and how well it fits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub pose: DAffine3,
    /// Mutual information in nats.
    pub information: f64,
    /// The share of the probes that lie in the target's field of view.
    pub overlap: f64,
}

impl Candidate {
    /// Information alone would favour a sliver of overlap that happens to fit.
    pub fn score(&self) -> f64 {
        self.information * self.overlap.sqrt()
    }
}

/// The best pose, and its competitors at the level before the last, best first.
pub(super) struct Peaks {
    pub best: Candidate,
    pub finalists: Vec<Candidate>,
}

/// Two scans, ready to be compared at every level.
pub(super) struct Pair {
    pub source: Vec<Level>,
    pub target: Vec<Level>,
    /// The centre of the source's body.
    pub centre: DVec3,
    /// The side of a cube as large as the source's body, in millimetres.
    pub size: f64,
    /// Whether the scans are [extruded pictures](super::plane), and `size` the side of a square.
    pub is_picture: bool,
    /// The coarse voxels of the source that probes are drawn from.
    region: Vec<bool>,
}

impl Pair {
    pub fn new(source: &Scan, target: &Scan) -> Result<Self, VolumeError> {
        let is_picture = source.area_mm2.is_some();
        let size = source.size_mm();
        let spacings = STAGES.map(|stage| stage.voxel_mm(size, is_picture));
        let levels = |scan: &Scan| pyramid::build(scan.volume, &scan.survey, &spacings);
        let pyramids = rayon::join(|| levels(source), || levels(target));
        let source = pyramids.0?;
        let target = pyramids.1?;
        let centre = source[0].centre();
        let region = source[0].around_body(2);
        Ok(Self { source, target, centre, size, is_picture, region })
    }

    /// The probes' typical distance from the centre.
    pub fn radius(&self) -> f64 {
        self.size / 2.0
    }

    /// About how far apart two poses put the body, in millimetres.
    pub fn distance(&self, a: DAffine3, b: DAffine3) -> f64 {
        let turned = (a.matrix3 - b.matrix3).to_cols_array().map(|d| d * d).iter().sum::<f64>();
        let shifted = a.translation.distance_squared(b.translation);
        (shifted + turned * self.radius().powi(2) / 3.0).sqrt()
    }

    fn probes(&self, level: usize, count: usize) -> Vec<Probe> {
        self.source[level].probes(&self.source[0], &self.region, self.centre, count)
    }

    /// The measure that `level` climbs, over the probes that overlap at `pose`.
    pub fn information(&self, level: usize, pose: DAffine3) -> Information<'_> {
        let stage = &STAGES[level];
        Information::new(&self.target[level], &self.probes(level, stage.probes), pose, stage.bins)
    }

    pub fn search(
        &self,
        model: Model,
        start: Start,
        progress: &Progress,
    ) -> Result<Peaks, Cancelled> {
        let mut poses = vec![DAffine3::from_translation(self.centre)];
        if start == Start::Search {
            poses.push(DAffine3::from_translation(self.target[0].centre()));
            poses.extend(self.promising_starts().iter().map(|start| start.pose));
        }
        progress.report(TASK, 0.4)?;
        let mut rough = self.refine(0, &poses, Model::Rigid, progress)?;
        rough.truncate(STAGES[1].candidates);
        if model != Model::Rigid {
            // Bodies of different shape fit rigidly at the wrong tilt, so the turns are tried anew.
            let turned =
                self.turns().into_iter().map(|turn| rough[0].pose * DAffine3::from_quat(turn));
            let starts: Vec<_> = turned.chain(poses_of(&rough[1..])).collect();
            rough = self.refine(0, &starts, model, progress)?;
            rough.truncate(2 * STAGES[1].candidates);
        }
        progress.report(TASK, 0.6)?;
        let finalists = self.refine(1, &poses_of(&rough), model, progress)?;
        progress.report(TASK, 0.8)?;
        let leaders = poses_of(&finalists[..STAGES[2].candidates]);
        Ok(Peaks { best: self.refine(2, &leaders, model, progress)?[0], finalists })
    }

    /// The best of every turn at every place in the target's body.
    fn promising_starts(&self) -> Vec<Candidate> {
        let target = &self.target[0];
        let probes = self.probes(0, QUICK_PROBES);
        let turns = self.turns();
        let best_turn_at = |place: &DVec3| {
            let tried = turns.iter().map(|turn| {
                let pose = DAffine3::from_rotation_translation(*turn, *place);
                let (information, overlap) = information::quick(target, &probes, pose);
                Candidate { pose, information, overlap }
            });
            tried.max_by(|a, b| a.score().total_cmp(&b.score()))
        };
        let starts = self.places().par_iter().filter_map(best_turn_at).collect();
        self.best_distinct(starts, self.size / 8.0, STAGES[0].candidates)
    }

    /// A lattice of points in and around the target's body.
    fn places(&self) -> Vec<DVec3> {
        let target = &self.target[0];
        let voxels = target.positions(&target.around_body(1));
        let body_mm3 = voxels.len() as f64 * target.field.grid.voxel_volume();
        let pitch = if self.is_picture {
            let area_mm2 = body_mm3 / target.field.grid.bounds().size().z;
            (self.size / 14.0).max((area_mm2 / MOST_PLACES as f64).sqrt())
        } else {
            (self.size / 7.0).max((body_mm3 / MOST_PLACES as f64).cbrt())
        };
        let centre = target.centre();
        let voxels = voxels
            .iter()
            .map(|point| if self.is_picture { point.with_z(centre.z) } else { *point });
        let cell = |point: DVec3| ((point - centre) / pitch).round().to_array().map(|n| n as i32);
        let cells: std::collections::BTreeSet<[i32; 3]> = voxels.map(cell).collect();
        cells.into_iter().map(|cell| centre + DVec3::from(cell.map(f64::from)) * pitch).collect()
    }

    /// No turn, and turns of 24°, 34° and 42° about the axes through a cube's faces, edges and corners.
    /// For a picture, every 12° up to 48° either way.
    fn turns(&self) -> Vec<DQuat> {
        if self.is_picture {
            return (-4..=4)
                .map(|n| DQuat::from_rotation_z(f64::from(12 * n).to_radians()))
                .collect();
        }
        cube_points().map(|axis| DQuat::from_scaled_axis(axis * 24_f64.to_radians())).collect()
    }

    /// Climbs from each of `poses`, and returns the distinct peaks, best first.
    fn refine(
        &self,
        level: usize,
        poses: &[DAffine3],
        model: Model,
        progress: &Progress,
    ) -> Result<Vec<Candidate>, Cancelled> {
        let stage = &STAGES[level];
        let target = &self.target[level];
        let probes = self.probes(level, stage.probes);
        let voxel = stage.voxel_mm(self.size, self.is_picture);
        let freedoms = Freedoms::new(model, self.is_picture);
        let reach =
            Reach { radius: self.radius(), stride: voxel, tolerance: stage.tolerance * voxel };
        let peak_near = |start: &DAffine3| {
            let mut pose = *start;
            // A long climb changes which probes overlap, so it goes on with those.
            for _ in 0..3 {
                progress.check()?;
                let from = pose;
                let information = Information::new(target, &probes, from, stage.bins);
                pose = climb(&information, from, freedoms, reach);
                if self.distance(from, pose) < voxel {
                    break;
                }
            }
            let information = Information::new(target, &probes, pose, stage.bins);
            Ok(Candidate {
                pose,
                information: information.value(pose),
                overlap: information.overlap,
            })
        };
        let peaks = poses.par_iter().map(peak_near).collect::<Result<_, _>>()?;
        Ok(self.best_distinct(peaks, voxel, poses.len()))
    }

    /// Up to `count` of the best candidates that lie at least `apart` millimetres from each other.
    fn best_distinct(&self, mut all: Vec<Candidate>, apart: f64, count: usize) -> Vec<Candidate> {
        all.sort_by(|a, b| b.score().total_cmp(&a.score()));
        let mut kept: Vec<Candidate> = Vec::new();
        for candidate in all {
            let is_new = |other: &Candidate| self.distance(other.pose, candidate.pose) >= apart;
            if kept.len() < count && kept.iter().all(is_new) {
                kept.push(candidate);
            }
        }
        kept
    }
}

fn poses_of(candidates: &[Candidate]) -> Vec<DAffine3> {
    candidates.iter().map(|candidate| candidate.pose).collect()
}

/// The 27 points whose coordinates are −1, 0 or 1. The second half mirrors the first.
pub(super) fn cube_points() -> impl Iterator<Item = DVec3> {
    (0..27).map(|n| crate::field::index_of(n, [3; 3]).map(|step| step as f64 - 1.0).into())
}
