//! A picture for judging a registration by eye.

use voxfuse_volume::{Bounds, Channels, DVec3, Grid, Interpolation, Volume};

use super::{RegistrationError, Role, Scan};

/// Pixels along the side of each of the three panels.
const PANEL: usize = 512;
/// Pixels along the side of a square.
const SQUARE: usize = 64;
/// The directions of right and down in the axial, coronal and sagittal panels.
const PLANES: [(DVec3, DVec3); 3] =
    [(DVec3::NEG_X, DVec3::NEG_Y), (DVec3::NEG_X, DVec3::NEG_Z), (DVec3::NEG_Y, DVec3::NEG_Z)];
/// The colours of full brightness in the fixed and the moved scan.
const TINTS: [[f32; 3]; 2] = [[225.0, 238.0, 255.0], [255.0, 205.0, 140.0]];
/// Hounsfield units that show both soft tissue and bone.
const CT_WINDOW: [f32; 2] = [-400.0, 1000.0];

/// Axial, coronal and sagittal slices side by side, in squares that alternate between `fixed`
/// (bluish) and `moved` (amber). Where the scans are aligned, outlines run on across the squares.
///
/// The result is an 8-bit RGBA volume one voxel thick whose first row is the top. The slices pass through
/// the middle of the smaller body, with the patient's left on the right.
pub fn checkerboard(fixed: &Volume, moved: &Volume) -> Result<Volume, RegistrationError> {
    let scans = [Scan::new(fixed, Role::Fixed)?, Scan::new(moved, Role::Moving)?];
    let moved_is_smaller = scans[1].survey.body_mm3 < scans[0].survey.body_mm3;
    let frame = body_bounds(&scans[usize::from(moved_is_smaller)])?;
    let pixel_mm = 1.1 * frame.size().max_element() / PANEL as f64;
    let grid = Grid::with_spacing([PANEL * PLANES.len(), PANEL, 1], [pixel_mm; 3])?;
    let colour = |n: usize| {
        let x = n % grid.shape()[0];
        let y = n / grid.shape()[0];
        let (right, down) = PLANES[x / PANEL];
        let from_middle = |pixel: usize| (pixel as f64 + 0.5 - PANEL as f64 / 2.0) * pixel_mm;
        let point = frame.centre() + right * from_middle(x % PANEL) + down * from_middle(y);
        let which = (x / SQUARE + y / SQUARE) % 2;
        let Scan { volume, survey } = &scans[which];
        let window = if survey.is_ct { CT_WINDOW } else { survey.range };
        let tone =
            (volume.sample(point, Interpolation::Linear) - window[0]) / (window[1] - window[0]);
        // A missing value is NaN, which the cast makes black.
        let [red, green, blue] =
            TINTS[which].map(|tint| (tone.clamp(0.0, 1.0).powf(0.8) * tint).round() as u8);
        [red, green, blue, u8::MAX]
    };
    let pixels: Vec<u8> = (0..grid.voxel_count()).flat_map(colour).collect();
    Ok(Volume::with_channels(grid, pixels, Channels::Rgba)?)
}

fn body_bounds(Scan { volume, survey }: &Scan) -> Result<Bounds, RegistrationError> {
    // Averaging keeps specks of noise from widening the frame.
    let coarse = crate::field::reduce(volume, survey.body_mm3.cbrt() / 30.0)?;
    let bounds = coarse.bounds_where(|value| survey.is_body(value as f32));
    Ok(bounds.filter(|bounds| bounds.size().max_element() > 0.0).unwrap_or(volume.grid().bounds()))
}
