//! 3D Slicer's markups in JSON.

use serde::Deserialize;
use serde_json::{Value, json};
use voxfuse_volume::DVec3;

use super::landmark::Landmark;
use crate::error::{Parsed, unsupported};
use crate::mesh::MeshSpace;
use crate::text::{millimetres_in, printable};

/// Slicer opens only files that name it.
const SCHEMA: &str = "https://raw.githubusercontent.com/slicer/slicer/master/Modules/Loadable/Markups/Resources/Schema/markups-schema-v1.0.3.json#";

#[derive(Deserialize)]
struct File {
    markups: Vec<Markup>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Markup {
    /// LPS unless stated.
    coordinate_system: Option<MeshSpace>,
    /// A unit, or a code of three words that starts with one.
    coordinate_units: Option<Value>,
    #[serde(default)]
    control_points: Vec<ControlPoint>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ControlPoint {
    #[serde(default)]
    label: String,
    /// Empty text if the point is not placed.
    #[serde(default)]
    position: Value,
    position_status: Option<String>,
}

pub(super) fn read(text: &str) -> Parsed<Vec<Landmark>> {
    let file: File = serde_json::from_str(text).map_err(|error| {
        let error = printable(&error.to_string());
        unsupported!(
            "this is not a list of 3D Slicer's markups ({error}); save it from Slicer again"
        )
    })?;
    let mut landmarks = Vec::new();
    for markup in &file.markups {
        let space = markup.coordinate_system.unwrap_or(MeshSpace::Lps);
        let millimetres = markup.millimetres()?;
        for point in &markup.control_points {
            let position = point.placed().ok_or_else(|| {
                unsupported!(
                    "point {} has not been placed; place it, or remove it from both lists",
                    landmarks.len() + 1
                )
            })?;
            landmarks.push(Landmark::new(&point.label, position * millimetres, space));
        }
    }
    Ok(landmarks)
}

impl Markup {
    fn millimetres(&self) -> Parsed<f64> {
        let Some(units) = &self.coordinate_units else { return Ok(1.0) };
        let unit = units.get(0).unwrap_or(units).as_str().unwrap_or_default();
        millimetres_in(unit).ok_or_else(|| {
            unsupported!("`{}` is not a unit of length; save the points in mm", printable(unit))
        })
    }
}

impl ControlPoint {
    fn placed(&self) -> Option<DVec3> {
        let is_defined = self.position_status.as_deref().is_none_or(|status| status == "defined");
        <[f64; 3]>::deserialize(&self.position).ok().filter(|_| is_defined).map(DVec3::from)
    }
}

pub(super) fn encode(landmarks: &[Landmark]) -> String {
    let point = |landmark: &Landmark| json!({ "label": landmark.name, "position": landmark.position.to_array() });
    let points: Vec<Value> = landmarks.iter().map(point).collect();
    let markup = json!({ "type": "Fiducial", "coordinateSystem": "RAS", "controlPoints": points });
    format!("{:#}\n", json!({ "@schema": SCHEMA, "markups": [markup] }))
}
