//! The phantom head as three scanners see it, each on a grid of its own.

use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid, Modality, Progress, Volume, VolumeError};

use super::anatomy::Head;

/// The middle of every scan, in RAS millimetres.
const CENTRE: DVec3 = DVec3::new(0.0, 2.0, -10.0);

/// A CT, a T1-weighted MRI and an FDG PET of one computed head with a lesion in its left frontal lobe.
pub fn phantom(progress: &Progress) -> Result<[Volume; 3], VolumeError> {
    let head = Head::new();
    let scan = |done: f64, scanner: fn(&Head) -> Result<Volume, VolumeError>| {
        progress.report("Computing the phantom", done)?;
        scanner(&head)
    };
    Ok([scan(0.0, ct)?, scan(0.5, mri)?, scan(0.8, pet)?])
}

/// Axial slices, stored as DICOM would.
fn ct(head: &Head) -> Result<Volume, VolumeError> {
    let grid = centred_grid([192, 240, 224], DMat3::from_diagonal(DVec3::new(-0.9, -0.9, 1.0)))?;
    let values =
        Volume::from_fn(grid, |index, at| head.at(at.as_vec3(), 2.4).x + 3.0 * noise(index));
    Ok(described(whole_numbers(&values)?, Modality::Ct, Some("HU")))
}

/// Sagittal slices, tilted.
fn mri(head: &Head) -> Result<Volume, VolumeError> {
    let sagittal = DMat3::from_cols(DVec3::NEG_Y * 1.1, DVec3::Z * 1.1, DVec3::X * 1.2);
    let grid = centred_grid([208, 220, 144], DMat3::from_rotation_x(0.08) * sagittal)?;
    let values = Volume::from_fn(grid, |index, at| {
        (head.at(at.as_vec3(), 2.2).y + 9.0 * noise(index)).abs()
    });
    Ok(described(whole_numbers(&values)?, Modality::Mr, None))
}

/// Coarse and blurred.
fn pet(head: &Head) -> Result<Volume, VolumeError> {
    let grid = centred_grid([68, 86, 76], DMat3::from_diagonal(DVec3::new(2.5, 2.5, 3.0)))?;
    let spread =
        voxfuse_volume::Bounds { min: DVec3::splat(-1.5), max: DVec3::splat(1.5) }.corners();
    let values = Volume::from_fn(grid, |index, at| {
        let uptake: f32 = spread.iter().map(|offset| head.at((at + offset).as_vec3(), 5.0).z).sum();
        uptake / 8.0 * (1.0 + 0.04 * noise(index))
    });
    Ok(described(values, Modality::Pet, Some("SUV")))
}

fn centred_grid(shape: [usize; 3], axes: DMat3) -> Result<Grid, VolumeError> {
    let at_origin = Grid::new(shape, DAffine3::from_mat3(axes))?;
    Grid::new(shape, DAffine3::from_mat3_translation(axes, CENTRE - at_origin.centre()))
}

fn whole_numbers(volume: &Volume) -> Result<Volume, VolumeError> {
    let values: Vec<i16> = volume.to_f32().iter().map(|value| value.round() as i16).collect();
    Volume::new(*volume.grid(), values)
}

fn described(mut volume: Volume, modality: Modality, unit: Option<&str>) -> Volume {
    volume.meta_mut().modality = modality;
    volume.meta_mut().unit = unit.map(str::to_owned);
    volume
}

/// In −1..1, and the same for a voxel on every run.
fn noise([i, j, k]: [usize; 3]) -> f32 {
    let mut hash =
        (i as u64 | (j as u64) << 20 | (k as u64) << 40).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    hash = (hash ^ hash >> 31).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (hash >> 40) as f32 / (1 << 23) as f32 - 1.0
}
