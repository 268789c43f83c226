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
            | "ComposeScaleSkewVersor3DTransform"
            | "FixedCenterOfRotationAffineTransform" => 12,
            "ScaleSkewVersor3DTransform" => 15,
            _ => return Err(not_linear(&self.name)),
        };
        Ok((kind, count))
    }

    /// The map from fixed to moving points in LPS.
    pub fn affine(&self) -> Parsed<DAffine3> {
        let (kind, count) = self.kind()?;
        let fixed = self.fixed.as_deref().filter(|fixed| matches!(fixed.len(), 0 | 3 | 4));
        let Some(fixed) = fixed.filter(|_| self.parameters.len() == count) else {
            return Err(damaged!(
                "a {kind} needs {count} `Parameters`, written with decimal points, and its `FixedParameters`"
            ));
        };
        let centre = fixed.get(..3).map_or(DVec3::ZERO, DVec3::from_slice);
        let is_zyx = fixed.get(3).is_some_and(|&flag| flag != 0.0);
        let (matrix, shift) = matrix_and_shift(kind, &self.parameters, is_zyx);
        Ok(DAffine3::from_mat3_translation(matrix, shift + centre - matrix * centre))
    }
}

/// What the parameters `p` of a transform of this `kind` stand for.
fn matrix_and_shift(kind: &str, p: &[f64], is_zyx: bool) -> (DMat3, DVec3) {
    let vector = |at: usize| DVec3::from_slice(&p[at..]);
    let rotation = || versor(vector(0));
    // But for the one named `Compose`, ITK adds scale and skew to the rotation matrix.
    let scaled = || rotation() + DMat3::from_diagonal(vector(6) - 1.0);
    match kind {
        "IdentityTransform" => (DMat3::IDENTITY, DVec3::ZERO),
        "TranslationTransform" => (DMat3::IDENTITY, vector(0)),
        "ScaleTransform" => (DMat3::from_diagonal(vector(0)), DVec3::ZERO),
        "VersorTransform" => (rotation(), DVec3::ZERO),
        "Euler3DTransform" => (euler(vector(0), is_zyx), vector(3)),
        "VersorRigid3DTransform" => (rotation(), vector(3)),
        "Similarity3DTransform" => (rotation() * p[6], vector(3)),
        "QuaternionRigidTransform" => {
            (DMat3::from_quat(DQuat::from_slice(p).normalize()), vector(4))
        }
        "ScaleVersor3DTransform" => (scaled(), vector(3)),
        "ScaleSkewVersor3DTransform" => {
            let skew = by_rows(&[0.0, p[9], p[10], p[11], 0.0, p[12], p[13], p[14], 0.0]);
            (scaled() + skew, vector(3))
        }
        "ComposeScaleSkewVersor3DTransform" => {
            let skew = by_rows(&[1.0, p[9], p[10], 0.0, 1.0, p[11], 0.0, 0.0, 1.0]);
            (rotation() * DMat3::from_diagonal(vector(6)) * skew, vector(3))
        }
        _ => (by_rows(p), vector(9)),
    }
}

fn by_rows(numbers: &[f64]) -> DMat3 {
    DMat3::from_cols_slice(numbers).transpose()
}

/// The rotation by the unit quaternion that has this vector part.
fn versor(vector: DVec3) -> DMat3 {
    let scalar = (1.0 - vector.length_squared()).max(0.0).sqrt();
    DMat3::from_quat(DQuat::from_vec4(vector.extend(scalar)).normalize())
}

fn euler(angles: DVec3, is_zyx: bool) -> DMat3 {
    let x = DMat3::from_rotation_x(angles.x);
    let y = DMat3::from_rotation_y(angles.y);
    let z = DMat3::from_rotation_z(angles.z);
    if is_zyx { z * y * x } else { z * x * y }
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
