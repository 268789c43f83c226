//! Moving a source of a scene by hand or by landmarks.

use pyo3::prelude::*;
use serde::Deserialize;
use voxfuse_api::AlignOptions;

use super::registering::GivenLandmarks;
use crate::given::GivenScene;
use crate::json::parse;
use crate::session::Session;
use crate::transform::Transform;

#[derive(Deserialize)]
struct Arguments {
    landmarks: Option<GivenLandmarks>,
    fit: bool,
    turn: Option<[f64; 3]>,
    shift: Option<[f64; 3]>,
}

/// The scene with the source moved, its whole motion unless it is bent, and its landmarks' residuals.
#[pyfunction]
pub fn align(
    session: Session<'_>,
    scene: GivenScene,
    name: &str,
    arguments: &str,
) -> PyResult<(GivenScene, Option<Transform>, Vec<f64>)> {
    let arguments: Arguments = parse(arguments)?;
    let mut how = AlignOptions::default();
    how.landmarks = arguments.landmarks.map(Into::into);
    how.fit = arguments.fit;
    how.turn_deg = arguments.turn;
    how.shift_mm = arguments.shift;
    session.run(|library| {
        let mut scene = scene.into_scene()?;
        let alignment = library.align(&mut scene, name, &how)?;
        let source = &scene.sources[name];
        let motion = library.placement(&scene, name).ok().map(Transform);
        Ok((GivenScene::of(&scene)?, motion, alignment.residuals_mm(source)))
    })
}
