//! From a header's sform, qform or bare spacing to an affine in millimetres.

use glam::DQuat;
use voxfuse_volume::{DAffine3, DVec3, Grid, Setting, Space};

use super::codes::SPACES;
use super::header::{Header, Version};
use crate::NoticeKind::{Inconsistent, Placement};
use crate::error::{Parsed, bad_request, damaged};
use crate::reading::Reading;

/// Forms that put no corner further apart than this share of a voxel agree.
const AGREEMENT: f64 = 0.1;

/// The affine, and the space of the form that it comes from.
pub(super) fn affine(
    header: &Header,
    shape: [usize; 3],
    reading: &mut Reading,
) -> Parsed<(DAffine3, Space)> {
    let given =
        [1, 2, 3].map(|axis| Some(header.pixdim[axis].abs()).filter(|step| step.is_normal()));
    let spacing = DVec3::from(given.map(|step| step.unwrap_or(1.0)));
    let to_millimetres = DAffine3::from_scale(DVec3::splat(match header.units & 7 {
        1 => 1000.0,
        3 => 0.001,
        _ => 1.0,
    }));
    let placed = |affine| Grid::new(shape, to_millimetres * affine).ok();
    let sform = header.sform.and_then(|rows| placed(from_rows(rows, shape)));
    let qform = header
        .qform
        .and_then(|numbers| placed(from_quaternion(numbers, spacing, header.pixdim[0])?));
    if (sform.is_none() || reading.options.qform)
        && (0..3).any(|axis| given[axis].is_none() && shape[axis] > 1)
    {
        reading.lacks_spacing();
    }
    match (sform, qform) {
        (_, None) if reading.options.qform => Err(bad_request!(
            "the file has no usable qform; read it without {}",
            Setting::new("qform")
        )),
        (Some(sform), Some(qform)) if !reading.options.qform => {
            let apart = sform
                .corners()
                .iter()
                .zip(qform.corners())
                .map(|(a, b)| a.distance(b))
                .fold(0.0, f64::max);
            if apart > AGREEMENT * sform.finest_spacing() {
                reading.notice(Inconsistent, format!("the sform and the qform differ by up to {apart:.2} mm; the sform was used, and {} takes the other", Setting::new("qform")));
            }
            Ok((sform.affine(), space(header.sform_code)))
        }
        (_, Some(qform)) => {
            if header.sform.is_some() && sform.is_none() {
                reading.notice(Inconsistent, "the sform is not invertible; the qform was used");
            }
            Ok((qform.affine(), space(header.qform_code)))
        }
        (Some(sform), None) => Ok((sform.affine(), space(header.sform_code))),
        (None, None) if header.sform.is_some() || header.qform.is_some() => {
            Err(damaged!("neither the sform nor the qform is a usable affine"))
        }
        (None, None) => {
            reading.notice(Placement, "the header gives no orientation; the axes are taken to run left, anterior and superior, so check left and right");
            Ok((to_millimetres * analyze_convention(header, shape, spacing), Space::default()))
        }
    }
}

fn space(code: i32) -> Space {
    SPACES.iter().find(|entry| entry.0 == code).map(|entry| entry.1).unwrap_or_default()
}

fn from_rows(rows: [f64; 12], shape: [usize; 3]) -> DAffine3 {
    let [i, j, k, origin] =
        [0, 1, 2, 3].map(|column| DVec3::new(rows[column], rows[4 + column], rows[8 + column]));
    // A single slice needs no third axis, and some writers give it none.
    let k = if k == DVec3::ZERO && shape[2] == 1 { i.cross(j).normalize() } else { k };
    DAffine3::from_cols(i, j, k, origin)
}

fn from_quaternion(
    [b, c, d, x, y, z]: [f64; 6],
    spacing: DVec3,
    handedness: f64,
) -> Option<DAffine3> {
    let missing = 1.0 - (b * b + c * c + d * d);
    // The square root would turn float32 rounding near a half turn into a visible rotation.
    let a = if missing < 1e-7 { 0.0 } else { missing.sqrt() };
    let scale = spacing * DVec3::new(1.0, 1.0, if handedness < 0.0 { -1.0 } else { 1.0 });
    (missing > -1e-3).then(|| {
        DAffine3::from_scale_rotation_translation(
            scale,
            DQuat::from_xyzw(b, c, d, a).normalize(),
            DVec3::new(x, y, z),
        )
    })
}

/// As SPM and nibabel place such a file: radiological order, about the middle or a stated origin.
fn analyze_convention(header: &Header, shape: [usize; 3], spacing: DVec3) -> DAffine3 {
    let size = DVec3::from(shape.map(|side| side as f64));
    let origin = DVec3::from(header.origin);
    let stated = header.version == Version::Analyze
        && origin != DVec3::ZERO
        && origin.cmpgt(-size).all()
        && origin.cmplt(2.0 * size).all();
    let centre = if stated { origin - 1.0 } else { (size - 1.0) / 2.0 };
    DAffine3::from_scale(spacing * DVec3::new(-1.0, 1.0, 1.0)) * DAffine3::from_translation(-centre)
}
