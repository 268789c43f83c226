//! ITK's text transforms (`.tfm`), as far as they are linear.
//!
//! ITK maps points of the fixed image to the moving one, in LPS. Here a transform does the reverse,
//! in RAS: multiplying the moving volume's affine by it puts that volume on the fixed one.

use std::path::Path;

use glam::DQuat;
use voxfuse_volume::{DAffine3, DMat3, DVec3};

use crate::error::{Parsed, Result, about, bad_request, damaged, unsupported};
use crate::layout::FLIP_LPS;
use crate::source::Source;
use crate::text::{self, join, printable};

/// Reads a rigid or affine ITK transform, or a composite of such, as the map from moving to fixed
/// points in RAS millimetres.
pub fn read_transform(path: impl AsRef<Path>) -> Result<DAffine3> {
    let path = path.as_ref();
    about(path, || match read_all(path)?[..] {
        [transform] => Ok(transform),
        ref list => Err(bad_request!(
            "this is a list of {} separate transforms; keep the one to use in a file of its own",
            list.len()
        )),
    })
}

/// As [`read_transform`], for a file that lists several, such as one for each frame of a series.
pub fn read_transforms(path: impl AsRef<Path>) -> Result<Vec<DAffine3>> {
    about(path.as_ref(), || read_all(path.as_ref()))
}

/// Writes the map from moving to fixed points in RAS millimetres as an ITK affine transform.
pub fn write_transform(path: impl AsRef<Path>, moving_to_fixed: DAffine3) -> Result<()> {
    let itk = about(path.as_ref(), || to_other_convention(moving_to_fixed))?;
    let numbers =
        itk.matrix3.transpose().to_cols_array().into_iter().chain(itk.translation.to_array());
    crate::write_atomically(path, |out| {
        writeln!(
            out,
            "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_3_3"
        )?;
        writeln!(out, "Parameters: {}\nFixedParameters: 0 0 0", join(numbers, " "))
    })
}

fn to_other_convention(transform: DAffine3) -> Parsed<DAffine3> {
    let other = transform
        .matrix3
        .determinant()
        .is_normal()
        .then(|| FLIP_LPS * transform.inverse() * FLIP_LPS);
    other
        .filter(DAffine3::is_finite)
        .ok_or_else(|| damaged!("the transform is not finite or not invertible"))
}

struct Entry<'a> {
    name: &'a str,
    parameters: Vec<f64>,
    fixed: Option<Vec<f64>>,
}

fn read_all(path: &Path) -> Parsed<Vec<DAffine3>> {
    let text = text::decode_lossy(&Source::File(path.to_owned()).bytes()?)?;
    let mut entries: Vec<Entry> = Vec::new();
    for (key, value) in text.lines().filter_map(|line| line.split_once(':')) {
        match (key.trim(), entries.last_mut()) {
            ("Transform", _) => {
                entries.push(Entry { name: value.trim(), parameters: Vec::new(), fixed: None })
            }
            ("Parameters", Some(entry)) => entry.parameters = text::numbers(value, "`Parameters`")?,
            ("FixedParameters", Some(entry)) => {
                entry.fixed = Some(text::numbers(value, "`FixedParameters`")?)
            }
            _ => {}
        }
    }
    match &entries[..] {
        [] => Err(unsupported!("this is not an ITK transform in text form; save it as .tfm")),
        // A composite applies its last part first.
        [first, parts @ ..] if first.name.starts_with("CompositeTransform") => {
            let whole = parts
                .iter()
                .try_fold(DAffine3::IDENTITY, |whole, part| Parsed::Ok(whole * part.affine()?))?;
            Ok(vec![to_other_convention(whole)?])
        }
        list => list.iter().map(|entry| to_other_convention(entry.affine()?)).collect(),
    }
}

impl Entry<'_> {
    fn affine(&self) -> Parsed<DAffine3> {
        let refuse = || {
            unsupported!(
                "`{}` is not a rigid or affine transform in 3D, which are the kinds supported; resample the volume with the tool that made it",
                printable(self.name)
            )
        };
        let kind = self
            .name
            .strip_suffix("_3_3")
            .and_then(|name| name.split('_').next())
            .ok_or_else(refuse)?;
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
            _ => return Err(refuse()),
        };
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
