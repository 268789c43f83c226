//! Regions, rulers and what they measure.

use std::path::PathBuf;

use pyo3::prelude::*;
use voxfuse_api::document::Region;
use voxfuse_api::measure::drawing;
use voxfuse_api::outputs::check_apart;

use crate::failure::Failure;
use crate::given::GivenScene;
use crate::json::{parse, to_json};
use crate::session::Session;
use crate::volume::Volume;

/// The scene with one more region, and that region's name.
#[pyfunction]
pub fn add_region(
    session: Session<'_>,
    scene: GivenScene,
    region: &str,
    name: Option<&str>,
) -> PyResult<(GivenScene, String)> {
    let mut region: Region = parse(region)?;
    session.run(|library| {
        let mut scene = scene.into_scene()?;
        if region.on.is_empty() {
            region.on = library.usual_region_volume(&scene)?;
        }
        let added = drawing::add_region(&mut scene, region);
        let name = name.unwrap_or(&added);
        drawing::rename(&mut scene.regions, &added, name)?;
        scene.check().map_err(Failure::usage)?;
        Ok((GivenScene::of(&scene)?, name.to_owned()))
    })
}

/// The scene with one more ruler, and that ruler's name.
#[pyfunction]
pub fn add_ruler(
    session: Session<'_>,
    scene: GivenScene,
    ruler: &str,
    name: Option<&str>,
) -> PyResult<(GivenScene, String)> {
    let ruler = parse(ruler)?;
    session.run(|_| {
        let mut scene = scene.into_scene()?;
        let added = drawing::add_ruler(&mut scene, ruler);
        let name = name.unwrap_or(&added);
        drawing::rename(&mut scene.rulers, &added, name)?;
        scene.check().map_err(Failure::usage)?;
        Ok((GivenScene::of(&scene)?, name.to_owned()))
    })
}

/// A threshold's keys, from text such as `40%`.
#[pyfunction]
pub fn parse_threshold(session: Session<'_>, text: &str) -> PyResult<String> {
    session.run(|_| to_json(&drawing::parse_threshold(text)?))
}

/// The records of the table, the profiles or the time curves, which also go to any `path`.
#[pyfunction]
pub fn measure(
    session: Session<'_>,
    scene: GivenScene,
    what: &str,
    of: Vec<String>,
    path: Option<PathBuf>,
) -> PyResult<String> {
    session.run(|library| {
        let scene = scene.into_scene()?;
        check_apart(path.as_deref(), &scene.inputs())?;
        let records = match what {
            "profiles" => {
                let profiles = library.profiles(&scene, &of)?;
                path.iter().try_for_each(|path| profiles.write(path))?;
                profiles.records()
            }
            "time_curves" => {
                let curves = library.time_curves(&scene, &of)?;
                path.iter().try_for_each(|path| curves.write(path))?;
                curves.records()
            }
            _ => {
                let table = library.measure(&scene, &of)?;
                path.iter().try_for_each(|path| table.write(path))?;
                table.records()
            }
        };
        to_json(&records)
    })
}

#[pyfunction]
pub fn region_labels(
    session: Session<'_>,
    scene: GivenScene,
    regions: Vec<String>,
) -> PyResult<Volume> {
    session.run(|library| Ok(library.region_labels(&scene.into_scene()?, &regions)?.into()))
}

#[pyfunction]
pub fn write_regions(
    session: Session<'_>,
    scene: GivenScene,
    regions: Vec<String>,
    path: PathBuf,
) -> PyResult<()> {
    session.run(|library| Ok(library.write_regions(&scene.into_scene()?, &regions, &path)?))
}
