//! One of ITK's transforms, whatever file it comes in: a name and two lists of numbers.

use glam::DQuat;
use voxfuse_volume::{DAffine3, DMat3, DVec3, DisplacementField, Grid, Transform};

use super::reading::{flip, unknown_kind};
use super::spline::Spline;
use crate::error::{Parsed, damaged};
use crate::layout::FLIP_LPS;

const FIELD: &str = "DisplacementFieldTransform";
const SPLINE: &str = "BSplineTransform";

/// A map from fixed to moving points.
pub(super) enum Mapping {
    /// In LPS.
    Linear(DAffine3),
    Field(Transform),
    Spline(Spline),
}

impl Mapping {
    /// The moving point of a fixed one, in LPS.
    pub fn moving_point(&self, point: DVec3) -> DVec3 {
        match self {
            Self::Linear(affine) => affine.transform_point3(point),
            Self::Field(field) => flip(field.source_of(flip(point))),
            Self::Spline(spline) => spline.moving_point(point),
        }
    }
}

/// One transform, as ITK saves it.
pub(super) struct Entry {
    /// Such as `AffineTransform_double_3_3`.
    pub name: String,
    pub parameters: Vec<f64>,
    /// The centre of rotation, and for Euler angles their order; or a deformation's grid.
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

    /// The name without precision and dimensions; nothing unless those are two or three.
    fn kind(&self) -> &str {
        let name = self.name.strip_suffix("_3_3").or(self.name.strip_suffix("_2_2"));
        name.and_then(|name| name.split('_').next()).unwrap_or_default()
    }

    fn axes(&self) -> usize {
        if self.name.ends_with("_2_2") { 2 } else { 3 }
    }

    /// Whether it is a deformation of a kind that can be read.
    pub fn deforms(&self) -> bool {
        matches!(self.kind(), FIELD | SPLINE)
    }

    /// What it stands for.
    pub fn mapping(&self) -> Parsed<Mapping> {
        Ok(match self.kind() {
            FIELD => Mapping::Field(self.field()?.into()),
            SPLINE => Mapping::Spline(Spline::new(self.grid()?, self.axes(), &self.parameters)?),
            _ if self.axes() == 2 => Mapping::Linear(self.in_space()?.affine()?),
            _ => Mapping::Linear(self.affine()?),
        })
    }

    /// A deformation's grid in LPS, from its size, origin, spacing and directions by rows.
    fn grid(&self) -> Parsed<Grid> {
        let axes = self.axes();
        let numbers = self.fixed.as_deref().filter(|fixed| fixed.len() == axes * (3 + axes));
        let numbers = numbers.ok_or_else(|| {
            damaged!("the `FixedParameters` of a {} describe no grid", self.kind())
        })?;
        let vector = |at: usize, third: f64| {
            let numbers = &numbers[at * axes..][..axes];
            DVec3::new(numbers[0], numbers[1], numbers.get(2).copied().unwrap_or(third))
        };
        let shape = vector(0, 1.0).to_array().map(|side| side as usize);
        let last_row = if axes == 3 { vector(5, 0.0) } else { DVec3::Z };
        let directions = DMat3::from_cols(vector(3, 0.0), vector(4, 0.0), last_row).transpose();
        let steps = directions * DMat3::from_diagonal(vector(2, 1.0));
        Ok(Grid::new(shape, DAffine3::from_mat3_translation(steps, vector(1, 0.0)))?)
    }

    fn field(&self) -> Parsed<DisplacementField> {
        let in_lps = self.grid()?;
        let in_ras = |vector: &[f64]| {
            let vector = DVec3::new(vector[0], vector[1], vector.get(2).copied().unwrap_or(0.0));
            flip(vector).as_vec3().into()
        };
        let vectors = self.parameters.chunks_exact(self.axes()).map(in_ras).collect();
        Ok(DisplacementField::new(Grid::new(in_lps.shape(), FLIP_LPS * in_lps.affine())?, vectors)?)
    }

    /// A linear transform of the plane as one of space that leaves z alone.
    fn in_space(&self) -> Parsed<Self> {
        let similarity = |scale: f64, angle: f64, x: f64, y: f64| {
            let [cosine, sine] = [angle.cos(), angle.sin()].map(|part| part * scale);
            [cosine, -sine, sine, cosine, x, y]
        };
        let [a, b, c, d, x, y] = match (self.kind(), &self.parameters[..]) {
            ("IdentityTransform", []) => similarity(1.0, 0.0, 0.0, 0.0),
            ("TranslationTransform", &[x, y]) => similarity(1.0, 0.0, x, y),
            ("Euler2DTransform" | "Rigid2DTransform", &[angle, x, y]) => {
                similarity(1.0, angle, x, y)
            }
            ("Similarity2DTransform", &[scale, angle, x, y]) => similarity(scale, angle, x, y),
            ("AffineTransform" | "MatrixOffsetTransformBase", &[a, b, c, d, x, y]) => {
                [a, b, c, d, x, y]
            }
            _ => return Err(unknown_kind(&self.name)),
        };
        let centre = match self.fixed.as_deref() {
            Some([]) => Some(Vec::new()),
            Some(&[x, y]) => Some(vec![x, y, 0.0]),
            _ => None,
        };
        let parameters = vec![a, b, 0.0, c, d, 0.0, 0.0, 0.0, 1.0, x, y, 0.0];
        Ok(Self { parameters, fixed: centre, ..Self::named("AffineTransform_double_3_3") })
    }

    /// The number of parameters of a linear transform of space.
    fn parameter_count(&self) -> Parsed<usize> {
        Ok(match self.kind() {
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
            _ => return Err(unknown_kind(&self.name)),
        })
    }

    /// The map from fixed to moving points in LPS.
    fn affine(&self) -> Parsed<DAffine3> {
        let kind = self.kind();
        let count = self.parameter_count()?;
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
