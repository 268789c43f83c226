//! A picture for judging a registration by eye.

use voxfuse_volume::{Channels, Grid, Transform, Volume};

use super::panels::{Framing, PANEL_PIXELS, as_grey, tones};
use super::{RegistrationError, Role, Scan};

/// Pixels along the side of a square.
const SQUARE: usize = 64;
/// The colours of full brightness in the fixed and the moved scan.
const TINTS: [[f32; 3]; 2] = [[225.0, 238.0, 255.0], [255.0, 205.0, 140.0]];
/// Hounsfield units that show both soft tissue and bone.
const CT_WINDOW: [f32; 2] = [-400.0, 1000.0];

/// Axial, coronal and sagittal slices side by side, in squares that alternate between `fixed`
/// (bluish) and `moved` (amber). Where the scans are aligned, outlines run on across the squares.
///
/// The result is an 8-bit RGBA volume one voxel thick whose first row is the top. The slices pass through
/// the middle of the smaller body, with the patient's left on the right. Pictures get one panel.
pub fn checkerboard(fixed: &Volume, moved: &Volume) -> Result<Volume, RegistrationError> {
    let greys = [fixed, moved].map(as_grey);
    let scans = [Scan::new(&greys[0], Role::Fixed)?, Scan::new(&greys[1], Role::Moving)?];
    let moved_is_smaller = scans[1].survey.body_mm3 < scans[0].survey.body_mm3;
    let is_picture = fixed.shape().contains(&1);
    let framing = Framing::of(&scans[usize::from(moved_is_smaller && !is_picture)])?;
    let mut panels = Vec::new();
    for plane in &framing.planes {
        let grid = framing.grid(plane, framing.centre, [PANEL_PIXELS; 2])?;
        let tones_of = |scan| tones(scan, &Transform::default(), &grid, CT_WINDOW);
        panels.push([tones_of(&scans[0])?, tones_of(&scans[1])?]);
    }
    let width = PANEL_PIXELS * panels.len();
    let colour = |n: usize| {
        let x = n % width;
        let y = n / width;
        let which = (x / SQUARE + y / SQUARE) % 2;
        let tone = panels[x / PANEL_PIXELS][which][x % PANEL_PIXELS + y * PANEL_PIXELS];
        let [red, green, blue] = TINTS[which].map(|tint| (tone * tint).round() as u8);
        [red, green, blue, u8::MAX]
    };
    let grid = Grid::with_spacing([width, PANEL_PIXELS, 1], [framing.pixel_mm; 3])?;
    let pixels: Vec<u8> = (0..grid.voxel_count()).flat_map(colour).collect();
    Ok(Volume::with_channels(grid, pixels, Channels::Rgba)?)
}
