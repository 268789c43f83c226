//! Presets in JSON: ParaView's colour maps and Slicer's `.vp.json`.

use serde_json::{Value, json};
use voxfuse_volume::DVec3;

use super::curve::{Curve, Node, Preset};
use crate::colour::Mixing;
use crate::error::{Parsed, damaged, unsupported};

const SLICER_SCHEMA: &str = "https://raw.githubusercontent.com/slicer/slicer/main/Modules/Loadable/VolumeRendering/Resources/Schema/volume-property-schema-v1.0.0.json#";

pub(super) fn parse(text: &str) -> Parsed<Vec<Preset>> {
    let root: Value = serde_json::from_str(&strict(text))
        .map_err(|error| damaged!("the JSON is invalid ({error})"))?;
    let presets: Parsed<Vec<Preset>> = match (&root["volumeProperties"], &root) {
        (Value::Array(properties), _) => {
            properties.iter().zip(1..).map(|(property, n)| slicer(property, n)).collect()
        }
        (_, Value::Array(maps)) => maps.iter().map(paraview).collect(),
        _ => paraview(&root).map(|preset| vec![preset]),
    };
    let presets = presets?;
    if presets.is_empty() {
        return Err(unsupported!("the list of presets is empty; export one again"));
    }
    Ok(presets)
}

/// Blanks the `//` comments and the commas before a closing bracket that ParaView allows itself.
fn strict(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut chars = text.chars().peekable();
    let mut in_string = false;
    // Where the last thing written is, if it is a comma.
    let mut comma = None;
    while let Some(c) = chars.next() {
        match c {
            '/' if !in_string && chars.peek() == Some(&'/') => {
                while chars.next_if(|&c| c != '\n').is_some() {}
            }
            '\\' if in_string => out.extend([c].into_iter().chain(chars.next())),
            _ if c.is_whitespace() => out.push(c),
            _ => {
                if let (']' | '}', Some(at)) = (c, comma) {
                    out.replace_range(at..=at, " ");
                }
                in_string ^= c == '"';
                comma = (c == ',' && !in_string).then_some(out.len());
                out.push(c);
            }
        }
    }
    out
}

fn numbers(holder: &Value, key: &str) -> Parsed<Vec<f64>> {
    let list = if holder[key].is_null() {
        Some(Vec::new())
    } else {
        holder[key].as_array().and_then(|list| list.iter().map(Value::as_f64).collect())
    };
    list.ok_or_else(|| damaged!("`{key}` is not a list of numbers"))
}

/// A number that may be absent, but may not be anything else.
fn optional(holder: &Value, key: &str, default: f64) -> Parsed<f64> {
    if holder[key].is_null() {
        Ok(default)
    } else {
        holder[key].as_f64().ok_or_else(|| damaged!("`{key}` is not a number"))
    }
}

fn paraview(map: &Value) -> Parsed<Preset> {
    let mixing = match map["ColorSpace"].as_str().unwrap_or("RGB").trim().to_lowercase().as_str() {
        "rgb" => Mixing::Rgb,
        "lab" | "cielab" | "lab/ciede2000" => Mixing::Lab,
        "diverging" => Mixing::Diverging,
        "hsv" => Mixing::Hsv { wrap: false },
        "wrapped" => Mixing::Hsv { wrap: true },
        "step" => Mixing::Step,
        other => {
            return Err(unsupported!(
                "the colour space `{}` is not supported; choose RGB, Lab, Diverging, HSV or Step",
                crate::text::printable(other)
            ));
        }
    };
    let points = numbers(map, "RGBPoints")?;
    let indexed = numbers(map, "IndexedColors")?;
    let colour = match (&points[..], &indexed[..]) {
        ([], []) => {
            return Err(unsupported!(
                "this JSON has neither `RGBPoints` nor `volumeProperties`; export a preset from ParaView or Slicer"
            ));
        }
        ([], _) => {
            // Each category's colour becomes a point at its number.
            let mut numbered = Vec::new();
            for (number, colour) in indexed.chunks(3).enumerate() {
                numbered.push(number as f64);
                numbered.extend(colour);
            }
            Curve::from_list(&numbered, 4, false, Mixing::Rgb)?
        }
        _ => Curve::from_list(&points, 4, false, mixing)?,
    };
    let mut preset = Preset::new(map["Name"].as_str().unwrap_or_default(), colour)?;
    preset.indexed = points.is_empty();
    preset.opacity = Curve::from_list(&numbers(map, "Points")?, 4, true, Mixing::Rgb)?;
    for (key, what) in [
        ("IndexedOpacities", "opacity for each category"),
        ("Annotations", "list of the categories' values"),
        ("BelowRangeColor", "colour below its range"),
        ("AboveRangeColor", "colour above its range"),
    ] {
        preset.unused.extend((!map[key].is_null()).then_some(what));
    }
    Ok(preset)
}

/// These have no names, so they go by their `number` in the file.
fn slicer(property: &Value, number: usize) -> Parsed<Preset> {
    let component = &property["components"][0];
    let curve = |key: &str| {
        let node = |point: &Value| {
            let y = match numbers(point, "color")?[..] {
                [red, green, blue] => Some(DVec3::new(red, green, blue)),
                _ => point["y"].as_f64().map(DVec3::splat),
            };
            let (x, y) = point["x"].as_f64().zip(y).ok_or_else(|| {
                damaged!("a point of `{key}` lacks a number for its place or its value")
            })?;
            Ok(Node {
                x,
                y,
                midpoint: optional(point, "midpoint", 0.5)?,
                sharpness: optional(point, "sharpness", 0.0)?,
            })
        };
        let points = component[key]["points"].as_array().into_iter().flatten();
        Curve::new(points.map(node).collect::<Parsed<_>>()?, Mixing::Rgb)
    };
    let mut preset = Preset::new(
        &number.to_string(),
        curve("rgbTransferFunction")?.or(curve("grayTransferFunction")?),
    )?;
    preset.opacity = curve("scalarOpacity")?;
    preset.gradient =
        curve("gradientOpacity")?.filter(|_| component["disableGradientOpacity"] != true);
    preset.unit_distance = optional(component, "scalarOpacityUnitDistance", 1.0)?.max(1e-9);
    preset.lighting = Some(super::slicer::lighting(|name| {
        component["lighting"][name].as_f64().or(component[name].as_bool().map(f64::from))
    }));
    let is_unclamped = |key: &str| component[key]["clamping"] == false;
    for (is_asked, what) in [
        (property["interpolationType"] == "nearest", super::slicer::NEAREST),
        (!property["components"][1].is_null(), "function for a second component"),
        (is_unclamped("scalarOpacity"), "transparency beyond its range"),
        (is_unclamped("rgbTransferFunction"), "black beyond its range"),
    ] {
        preset.unused.extend(is_asked.then_some(what));
    }
    Ok(preset)
}

pub(super) fn encode_paraview(name: &str, points: &[[f64; 5]]) -> String {
    let colours: Vec<f64> = points.iter().flat_map(|point| &point[..4]).copied().collect();
    let opacities: Vec<f64> =
        points.iter().flat_map(|point| [point[0], point[4], 0.5, 0.0]).collect();
    format!(
        "{:#}",
        json!([{ "Name": name, "ColorSpace": "RGB", "RGBPoints": colours, "Points": opacities }])
    )
}

pub(super) fn encode_slicer(points: &[[f64; 5]]) -> String {
    let colours: Vec<Value> =
        points.iter().map(|point| json!({ "x": point[0], "color": point[1..4] })).collect();
    let opacities: Vec<Value> =
        points.iter().map(|point| json!({ "x": point[0], "y": point[4] })).collect();
    let component = json!({
        "shade": true,
        "rgbTransferFunction": { "type": "colorTransferFunction", "points": colours },
        "scalarOpacity": { "type": "piecewiseLinearFunction", "points": opacities },
    });
    format!(
        "{:#}",
        json!({ "@schema": SLICER_SCHEMA, "volumeProperties": [{ "components": [component] }] })
    )
}
