//! Registration, and transforms in files.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use serde::Deserialize;
use serde_json::json;
use voxfuse_api::{
    BareMatrix, Interpolation, LandmarkPairs, MeshSpace, Model, RegisterFiles, RegisterOptions,
    Start,
};

use crate::failure::Result;
use crate::given::{GivenSource, optional_source};
use crate::json::{parse, to_json};
use crate::session::Session;
use crate::transform::{GivenGrid, Transform, grid_of};
use crate::volume::Volume;

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected two files of points, or two arrays of (n, 3)")]
pub(super) enum GivenLandmarks {
    Files([PathBuf; 2]),
    Points([Vec<[f64; 3]>; 2]),
}

impl From<GivenLandmarks> for LandmarkPairs {
    fn from(given: GivenLandmarks) -> Self {
        match given {
            GivenLandmarks::Files(paths) => Self::Files(paths),
            GivenLandmarks::Points(lists) => {
                Self::Points(lists.map(|points| points.into_iter().map(Into::into).collect()))
            }
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum GivenStart {
    #[default]
    Search,
    Header,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum GivenMatrix {
    Flirt,
    Greedy,
}

/// The arguments of `voxfuse.register`, but for volumes and a transform in memory.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Arguments {
    affine: bool,
    start: GivenStart,
    deformable: bool,
    smoothness: Option<f64>,
    apply: Vec<PathBuf>,
    invert: bool,
    matrix: Option<GivenMatrix>,
    fit: Option<GivenLandmarks>,
    landmarks: Option<GivenLandmarks>,
    landmark_space: Option<MeshSpace>,
    resample: bool,
    interp: Option<Interpolation>,
    /// The moved scan's file, without which no picture is written.
    output: Option<PathBuf>,
    picture: Option<PathBuf>,
    checkerboard: Option<PathBuf>,
}

impl Arguments {
    fn files(&self) -> Option<RegisterFiles> {
        let mut files = RegisterFiles::new(self.output.clone()?);
        files.picture.clone_from(&self.picture);
        files.checkerboard.clone_from(&self.checkerboard);
        Some(files)
    }

    fn into_options(self, mut others: BTreeMap<String, GivenSource>) -> Result<RegisterOptions> {
        let mut other = |name: &str| optional_source(others.remove(name));
        let mut how = RegisterOptions::default();
        how.model = if self.affine { Model::Affine } else { Model::Rigid };
        how.start = match self.start {
            GivenStart::Search => Start::Search,
            GivenStart::Header => Start::Header,
        };
        how.deformable = self.deformable;
        how.smoothness = self.smoothness;
        how.fixed_mask = other("fixed_mask")?;
        how.moving_mask = other("moving_mask")?;
        how.apply = self.apply;
        how.invert = self.invert;
        how.bare_matrix = self.matrix.map(|program| match program {
            GivenMatrix::Flirt => BareMatrix::Flirt,
            GivenMatrix::Greedy => BareMatrix::Greedy,
        });
        how.fit = self.fit.map(Into::into);
        how.landmarks = self.landmarks.map(Into::into);
        how.landmark_space = self.landmark_space;
        how.labels = other("fixed_labels")?.zip(other("moving_labels")?).map(Into::into);
        how.resample = self.resample;
        how.interpolation = self.interp;
        Ok(how)
    }
}

/// The moved scan, the transform, and its `doubts`, `report` and `summary` as JSON.
#[pyfunction]
pub fn register(
    session: Session<'_>,
    fixed: GivenSource,
    moving: GivenSource,
    arguments: &str,
    others: BTreeMap<String, GivenSource>,
    transform: Option<Transform>,
) -> PyResult<(Volume, Transform, String)> {
    let arguments: Arguments = parse(arguments)?;
    let files = arguments.files();
    let mut how = arguments.into_options(others)?;
    how.transform = transform.map(|transform| transform.0);
    session.run(|library| {
        let fixed = fixed.into_source()?;
        let moving = moving.into_source()?;
        let found = match &files {
            Some(files) => library.register_to_files(fixed, moving, &how, files)?,
            None => library.register(fixed, moving, &how)?,
        };
        let facts =
            json!({ "doubts": found.doubts, "report": found.report, "summary": found.summary });
        Ok((found.volume.into(), Transform(found.transform), to_json(&facts)?))
    })
}

#[pyfunction]
pub fn read_transform(session: Session<'_>, path: PathBuf) -> PyResult<Transform> {
    session.run(|library| Ok(Transform(library.read_transform(path)?)))
}

#[pyfunction]
pub fn write_transform(
    session: Session<'_>,
    path: PathBuf,
    transform: Transform,
    grid: Option<GivenGrid>,
) -> PyResult<()> {
    let grid = grid.map(grid_of).transpose()?;
    session.run(|library| Ok(library.write_transform(path, &transform.0, grid.as_ref())?))
}
