//! The matrices of FSL's FLIRT and of greedy: four rows of four numbers, and nothing else.

use voxfuse_volume::{DAffine3, DVec3, Grid, Setting};

use super::reading::{BareMatrix, TransformReading, from_rows, in_world};
use crate::NoticeKind::Placement;
use crate::error::Parsed;

pub(super) fn recognise(text: &str) -> bool {
    numbers(text).is_some()
}

pub(super) fn read(text: &str, reading: &mut TransformReading) -> Parsed<DAffine3> {
    let matrix = from_rows(&numbers(text).unwrap_or_default())?;
    if reading.bare_matrix == Some(BareMatrix::Greedy) {
        return Ok(matrix.inverse());
    }
    let grids = reading.grids("a FLIRT matrix")?;
    if reading.bare_matrix.is_none() {
        let message = format!(
            "a bare matrix is taken to be FLIRT's, which holds only for the voxel order and grids of the very files that FLIRT was given as -ref (fixed) and -in (moving); if it is from greedy, c3d or NiftyReg, give {}",
            Setting::new("matrix").set_to("greedy")
        );
        reading.notice(Placement, message);
    }
    Ok(in_world(matrix, grids, scaled_voxels))
}

/// From voxels to FSL's coordinates: indices times the voxel size, with the first axis counted from
/// its other end if the voxels are stored in right-handed order.
fn scaled_voxels(grid: &Grid) -> DAffine3 {
    let scale = DAffine3::from_scale(grid.spacing().into());
    if grid.affine().matrix3.determinant() < 0.0 {
        return scale;
    }
    let last = DVec3::X * (grid.shape()[0] - 1) as f64;
    scale * DAffine3::from_translation(last) * DAffine3::from_scale(DVec3::new(-1.0, 1.0, 1.0))
}

fn numbers(text: &str) -> Option<Vec<f64>> {
    let number = |word: &str| word.parse().ok().or_else(|| hexadecimal(word));
    let numbers: Vec<f64> = text.split_whitespace().take(17).map(number).collect::<Option<_>>()?;
    (numbers.len() == 16).then_some(numbers)
}

/// A number as C's `%a` prints it, such as `-0x1.8p+1`, which some builds of FSL 6 write.
fn hexadecimal(word: &str) -> Option<f64> {
    let (sign, rest) = word.strip_prefix('-').map_or((1.0, word), |rest| (-1.0, rest));
    let (mantissa, exponent) = rest.strip_prefix("0x")?.split_once('p')?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = u64::from_str_radix(&format!("{whole}{fraction}"), 16).ok()?;
    let exponent = f64::from(exponent.parse::<i16>().ok()?) - 4.0 * fraction.len() as f64;
    Some(sign * digits as f64 * exponent.exp2())
}
