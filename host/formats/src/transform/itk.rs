//! Lists of ITK's transforms, and its text file (`.tfm`).

use voxfuse_volume::{DAffine3, Transform};

use super::entry::{Entry, Mapping};
use super::reading::{TransformReading, invertible};
use crate::error::{Parsed, damaged};
use crate::layout::FLIP_LPS;
use crate::text::{self, join};

/// The transforms that `entries` amount to: one for a composite, and otherwise one each.
pub(super) fn moving_to_fixed(
    entries: &[Entry],
    reading: &TransformReading,
) -> Parsed<Vec<Transform>> {
    for entry in entries.iter().filter(|entry| entry.deforms()) {
        reading.allow_deformation(&entry.name)?;
    }
    match entries {
        [] => Err(damaged!("the file holds no transform")),
        [first, parts @ ..] if first.is_composite() => Ok(vec![composite(parts, reading)?]),
        list => list.chunks(1).map(|alone| composite(alone, reading)).collect(),
    }
}

/// A composite applies its last part to a fixed point first, and so its first to a moving one.
fn composite(parts: &[Entry], reading: &TransformReading) -> Parsed<Transform> {
    let mappings: Vec<Mapping> = parts.iter().map(Entry::mapping).collect::<Parsed<_>>()?;
    let mut whole = Transform::default();
    for mapping in &mappings {
        whole = match mapping {
            Mapping::Linear(affine) => whole.then(&other_convention(*affine)?.into()),
            Mapping::Field(field) => whole.then(field),
            Mapping::Spline(_) => {
                return reading.tabulate(|point| {
                    mappings.iter().rfold(point, |point, mapping| mapping.moving_point(point))
                });
            }
        };
    }
    Ok(whole)
}

/// From fixed-to-moving in LPS to moving-to-fixed in RAS, and back.
pub(super) fn other_convention(transform: DAffine3) -> Parsed<DAffine3> {
    Ok(FLIP_LPS * invertible(transform)?.inverse() * FLIP_LPS)
}

fn fields(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.lines().filter_map(|line| line.split_once(':')).map(|(key, value)| (key.trim(), value))
}

pub(super) fn recognise(text: &str) -> bool {
    fields(text).any(|(key, _)| key == "Transform")
}

pub(super) fn entries(text: &str) -> Parsed<Vec<Entry>> {
    let mut entries: Vec<Entry> = Vec::new();
    for (key, value) in fields(text) {
        match (key, entries.last_mut()) {
            ("Transform", _) => entries.push(Entry::named(value)),
            ("Parameters", Some(entry)) => entry.parameters = text::numbers(value, "`Parameters`")?,
            ("FixedParameters", Some(entry)) => {
                entry.fixed = Some(text::numbers(value, "`FixedParameters`")?);
            }
            _ => {}
        }
    }
    Ok(entries)
}

/// The text of a `.tfm` file with the first `axes` rows and columns of the transform.
pub(super) fn encode(moving_to_fixed: DAffine3, axes: usize) -> Parsed<String> {
    let itk = other_convention(moving_to_fixed)?;
    let vectors = (0..axes).map(|row| itk.matrix3.row(row)).chain([itk.translation]);
    let parameters = join(vectors.flat_map(|vector| vector.to_array().into_iter().take(axes)), " ");
    let centre = join(vec![0.0; axes], " ");
    Ok(format!(
        "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_{axes}_{axes}\n\
         Parameters: {parameters}\nFixedParameters: {centre}\n"
    ))
}
