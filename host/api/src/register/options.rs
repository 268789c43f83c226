//! What a registration is asked, and what it answers.

use std::path::PathBuf;

use serde_json::{Map, Value};
use voxfuse_formats::BareMatrix;
use voxfuse_formats::mesh::MeshSpace;
use voxfuse_process::registration::{Model, Start};
use voxfuse_scene::document::Source;
use voxfuse_volume::{DVec3, Interpolation, Setting, Transform, Volume};

use crate::{Error, Result};

/// How to register. Start from the default, a rigid search, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RegisterOptions {
    /// The linear motions allowed.
    pub model: Model,
    /// Where the search starts.
    pub start: Start,
    /// Let the scan bend as well. The result is on the fixed scan's grid.
    pub deformable: bool,
    /// How stiff a deformation is, as a multiple of the usual.
    pub smoothness: Option<f64>,
    /// A deformation compares the fixed scan only where this is not zero.
    pub fixed_mask: Option<Source>,
    /// The same for the moving scan.
    pub moving_mask: Option<Source>,
    /// Files of transforms to use instead of searching, in the order in which they move the scan.
    /// With [`deformable`](Self::deformable) they are where the deformation starts.
    pub apply: Vec<PathBuf>,
    /// A transform to use in the same way, after those.
    pub transform: Option<Transform>,
    /// Use the inverse of all those together.
    pub invert: bool,
    /// Whose a bare matrix among them is.
    pub bare_matrix: Option<BareMatrix>,
    /// Fit the transform to these instead of searching; a deformation is then a thin-plate spline.
    pub fit: Option<LandmarkPairs>,
    /// Measure the error at these.
    pub landmarks: Option<LandmarkPairs>,
    /// The axes of files of points that do not name their own.
    pub landmark_space: Option<MeshSpace>,
    /// Measure the overlap of these label maps: the fixed scan's, and the moving scan's.
    pub labels: Option<[Source; 2]>,
    /// Put the result of a linear transform on the fixed scan's grid, instead of changing its affine.
    pub resample: bool,
    /// How to resample; by default from the nearest voxel for labels, and else linearly.
    pub interpolation: Option<Interpolation>,
}

/// The same points of the body in the fixed scan, and in the moving one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum LandmarkPairs {
    /// Tables of points, or 3D Slicer's markups.
    Files([PathBuf; 2]),
    /// In RAS millimetres.
    Points([Vec<DVec3>; 2]),
}

/// A scan that has been moved onto another.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Registered {
    /// The moved scan, in the fixed one's frame of reference and space.
    pub volume: Volume,
    /// From the moving scan's world to the fixed scan's.
    pub transform: Transform,
    /// Why the result should not be trusted before it has been looked at; mostly nothing.
    pub doubts: Vec<String>,
    /// What was measured: `matrix`, `folded`, `landmarks`, `dice`, and a search's measures of fit.
    pub report: Map<String, Value>,
    /// The checks among those, a line each.
    pub summary: Vec<String>,
    /// Whether the search's result came from the cache.
    pub cached: bool,
}

impl RegisterOptions {
    pub(super) fn has_given_transform(&self) -> bool {
        !self.apply.is_empty() || self.transform.is_some()
    }

    /// Whether the transform is to be found from the scans' values.
    pub(super) fn searches(&self) -> bool {
        self.fit.is_none() && (self.deformable || !self.has_given_transform())
    }

    /// Refuses what would be passed over.
    pub(super) fn check(&self) -> Result<()> {
        let [apply, fit, deformable] = ["apply", "fit", "deformable"].map(Setting::new);
        if self.fit.is_some() && self.has_given_transform() {
            return Err(Error::usage(format!("give either {apply} or {fit}")));
        }
        let for_given = [("invert", self.invert), ("matrix", self.bare_matrix.is_some())];
        if let Some(setting) = first_given(&for_given).filter(|_| !self.has_given_transform()) {
            return Err(Error::usage(format!(
                "{setting} is for a transform that is given with {apply}"
            )));
        }
        let for_warps = [
            ("smoothness", self.smoothness.is_some()),
            ("fixed-mask", self.fixed_mask.is_some()),
            ("moving-mask", self.moving_mask.is_some()),
        ];
        match first_given(&for_warps) {
            Some(setting) if !(self.deformable && self.searches()) => {
                Err(Error::usage(format!("{setting} is for a search with {deformable}")))
            }
            _ => Ok(()),
        }
    }

    /// The files that are read besides the two scans.
    pub(super) fn inputs(&self) -> Vec<PathBuf> {
        let mut inputs: Vec<PathBuf> =
            self.apply.iter().flat_map(voxfuse_formats::files_read).collect();
        let masks = self.fixed_mask.iter().chain(&self.moving_mask);
        let volumes = masks.chain(self.labels.iter().flatten());
        inputs.extend(
            volumes.filter(|source| source.memory.is_none()).map(|source| source.path.clone()),
        );
        for pairs in self.fit.iter().chain(&self.landmarks) {
            if let LandmarkPairs::Files(paths) = pairs {
                inputs.extend_from_slice(paths);
            }
        }
        inputs
    }
}

fn first_given(settings: &[(&str, bool)]) -> Option<Setting> {
    settings.iter().find(|(_, is_given)| *is_given).map(|(name, _)| Setting::new(name))
}
