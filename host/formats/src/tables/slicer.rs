//! Slicer's volume properties as text: `.vp`, and the `VolumeProperty` elements of a scene.

use super::Lighting;
use super::cells::{number, rows};
use super::curve::{Curve, Preset};
use crate::colour::Mixing;
use crate::error::{Parsed, damaged, unsupported};
use crate::text;

pub(super) const NEAREST: &str = "nearest-neighbour interpolation";

/// The lines of a `.vp`, by the names that a scene gives them.
const LINES: [&str; 9] = [
    "interpolation",
    "shade",
    "diffuse",
    "ambient",
    "specular",
    "specularPower",
    "scalarOpacity",
    "gradientOpacity",
    "colorTransfer",
];

pub(super) fn is_volume_property(text: &str) -> bool {
    let rows = rows(text);
    rows.len() >= 3
        && rows
            .iter()
            .take(3)
            .all(|(_, cells)| matches!(&cells[..], [cell] if number(cell).is_some()))
}

pub(super) fn volume_property(text: &str) -> Parsed<Preset> {
    let lines: Vec<String> =
        rows(text).into_iter().map(|row| row.1.join(" ").replace(',', ".")).collect();
    preset("", |name| lines.get(LINES.iter().position(|&line| line == name)?).map(String::as_str))
}

pub(super) fn scene(xml: &str) -> Parsed<Vec<Preset>> {
    let document = text::parse_xml(xml)?;
    let nodes = document.descendants().filter(|node| node.has_tag_name("VolumeProperty"));
    let presets: Vec<Preset> = nodes
        .map(|node| preset(node.attribute("name").unwrap_or_default(), |name| node.attribute(name)))
        .collect::<Parsed<_>>()?;
    if presets.is_empty() {
        return Err(unsupported!(
            "this XML holds no Slicer volume property; from ParaView, export the preset as JSON"
        ));
    }
    Ok(presets)
}

fn preset<'a>(name: &str, field: impl Fn(&str) -> Option<&'a str>) -> Parsed<Preset> {
    // Each list starts with the count of its numbers.
    let curve = |name, width| {
        let list = field(name).ok_or_else(|| damaged!("`{name}` is missing"))?;
        match &text::numbers::<f64>(list, name)?[..] {
            [count, numbers @ ..] if *count == numbers.len() as f64 => {
                Curve::from_list(numbers, width, false, Mixing::Rgb)
            }
            _ => Err(damaged!("`{name}` does not have as many numbers as it announces")),
        }
    };
    let mut preset = Preset::new(name, curve("colorTransfer", 4)?)?;
    preset.opacity = curve("scalarOpacity", 2)?;
    preset.gradient = field("gradientOpacity").map_or(Ok(None), |_| curve("gradientOpacity", 2))?;
    preset.lighting = Some(lighting(|name| field(name).and_then(number)));
    if field("interpolation").and_then(number) == Some(0.0) {
        preset.unused.push(NEAREST);
    }
    Ok(preset)
}

/// With Slicer's defaults for what is not given.
pub(super) fn lighting(field: impl Fn(&str) -> Option<f64>) -> Lighting {
    Lighting {
        shade: field("shade").is_some_and(|shade| shade != 0.0),
        ambient: field("ambient").unwrap_or(0.1),
        diffuse: field("diffuse").unwrap_or(0.7),
        specular: field("specular").unwrap_or(0.2),
        specular_power: field("specularPower").unwrap_or(10.0),
    }
}

/// A shaded `.vp` with no gradient opacity.
pub(super) fn encode(points: &[[f64; 5]]) -> String {
    let opacity = text::join(points.iter().flat_map(|point| [point[0], point[4]]), " ");
    let colour = text::join(points.iter().flat_map(|point| &point[..4]).copied(), " ");
    format!(
        "1\n1\n0.7\n0.1\n0.2\n10\n{} {opacity}\n4 0 1 255 1\n{} {colour}",
        2 * points.len(),
        4 * points.len()
    )
}
