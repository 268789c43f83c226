//! ITK's linear transforms, whatever file they come in, and its text file (`.tfm`).

use glam::DQuat;
use voxfuse_volume::{DAffine3, DMat3, DVec3};

use super::{invertible, not_linear};
use crate::error::{Parsed, damaged};
use crate::layout::FLIP_LPS;
use crate::text::{self, join};

/// One transform, as ITK saves it.
pub(super) struct Entry {
    /// Such as `AffineTransform_double_3_3`.
    pub name: String,
    pub parameters: Vec<f64>,
    /// The centre of rotation, and for Euler angles their order.
    pub fixed: Option<Vec<f64>>,
}

impl Entry {
    pub fn named(name: &str) -> Self {
        Self { name: name.trim().to_owned(), parameters: Vec::new(), fixed: None }
    }

    /// Whether the entries after this one are its parts.
    pub fn is_composite(&self) -> bool {
        self.name.starts_with("CompositeTransform")
    }

    /// The name without precision and dimensions, and the number of parameters.
    pub fn kind(&self) -> Parsed<(&str, usize)> {
        let kind = self.name.strip_suffix("_3_3").and_then(|name| name.split('_').next());
        let kind = kind.unwrap_or_default();
        let count = match kind {
            "IdentityTransform" => 0,
            "TranslationTransform" | "ScaleTransform" | "VersorTransform" => 3,
            "Euler3DTransform" | "VersorRigid3DTransform" => 6,
            "Similarity3DTransform" | "QuaternionRigidTransform" => 7,
            "ScaleVersor3DTransform" => 9,
            "AffineTransform"
            | "MatrixOffsetTransformBase"
            | "Rigid3DTransform"
            | "ScalableAffineTransform"
            | "FixedCenterOfRotationAffineTransform" => 12,
            "ScaleSkewVersor3DTransform" => 15,
            _ => return Err(not_linear(&self.name)),
        };
        Ok((kind, count))
    }

    /// The map from fixed to moving points in LPS.
    pub fn affine(&self) -> Parsed<DAffine3> {
        let (kind, count) = self.kind()?;
        let p = &self.parameters;
        let fixed = self
            .fixed
            .as_deref()
            .filter(|fixed| p.len() == count && matches!(fixed.len(), 0 | 3 | 4));
        let fixed = fixed.ok_or_else(|| damaged!("a {kind} needs {count} `Parameters`, written with decimal points, and its `FixedParameters`"))?;
        let vector = |at: usize| DVec3::from_slice(&p[at..]);
        let versor = || {
            DMat3::from_quat(
                DQuat::from_vec4(
                    vector(0).extend((1.0 - vector(0).length_squared()).max(0.0).sqrt()),
                )
                .normalize(),
            )
        };
        // ITK adds scale and skew to the rotation matrix rather than multiplying them in.
        let scaled = || versor() + DMat3::from_diagonal(vector(6) - 1.0);
        let (matrix, shift) = match kind {
            "IdentityTransform" => (DMat3::IDENTITY, DVec3::ZERO),
            "TranslationTransform" => (DMat3::IDENTITY, vector(0)),
            "ScaleTransform" => (DMat3::from_diagonal(vector(0)), DVec3::ZERO),
            "VersorTransform" => (versor(), DVec3::ZERO),
            "Euler3DTransform" => {
                let (x, y, z) = (
                    DMat3::from_rotation_x(p[0]),
                    DMat3::from_rotation_y(p[1]),
                    DMat3::from_rotation_z(p[2]),
                );
                (
                    if fixed.get(3).is_some_and(|&zyx| zyx != 0.0) { z * y * x } else { z * x * y },
                    vector(3),
                )
            }
            "VersorRigid3DTransform" => (versor(), vector(3)),
            "Similarity3DTransform" => (versor() * p[6], vector(3)),
            "QuaternionRigidTransform" => {
                (DMat3::from_quat(DQuat::from_slice(p).normalize()), vector(4))
            }
            "ScaleVersor3DTransform" => (scaled(), vector(3)),
            "ScaleSkewVersor3DTransform" => (
                scaled()
                    + DMat3::from_cols_array(&[
                        0.0, p[11], p[13], p[9], 0.0, p[14], p[10], p[12], 0.0,
                    ]),
                vector(3),
            ),
            _ => (DMat3::from_cols_slice(p).transpose(), vector(9)),
        };
        let centre = fixed.get(..3).map_or(DVec3::ZERO, DVec3::from_slice);
        Ok(DAffine3::from_mat3_translation(matrix, shift + centre - matrix * centre))
    }
}

/// The transforms that `entries` amount to: one for a composite, and otherwise one each.
pub(super) fn moving_to_fixed(entries: &[Entry]) -> Parsed<Vec<DAffine3>> {
    match entries {
        [] => Err(damaged!("the file holds no transform")),
        // A composite applies its last part first.
        [first, parts @ ..] if first.is_composite() => {
            let mut whole = DAffine3::IDENTITY;
            for part in parts {
                whole *= part.affine()?;
            }
            Ok(vec![other_convention(whole)?])
        }
        list => list.iter().map(|entry| other_convention(entry.affine()?)).collect(),
    }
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

/// The text of a `.tfm` file.
pub(super) fn encode(moving_to_fixed: DAffine3) -> Parsed<String> {
    let itk = other_convention(moving_to_fixed)?;
    let rows = itk.matrix3.transpose().to_cols_array();
    let parameters = join(rows.into_iter().chain(itk.translation.to_array()), " ");
    Ok(format!(
        "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_3_3\n\
         Parameters: {parameters}\nFixedParameters: 0 0 0\n"
    ))
}
