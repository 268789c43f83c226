//! One picture of before and after.

use voxfuse_process::registration::{self, ReviewSlice};
use voxfuse_scene::canvas::{ColourBar, Picture, Pixel, Tile, sheet};
use voxfuse_volume::Grid;

use super::options::Registered;
use super::pair::Pair;
use crate::Result;

const BLACK: Pixel = [0, 0, 0, 255];
const BAR_COLOURS: usize = 65;
const BAR_PIXELS: f32 = 400.0;
const LINE_PIXELS: f32 = 18.0;

/// A row each for before, after and a deformation, with a column for each plane. A picture's one
/// plane makes a single row of them.
pub(super) fn before_and_after(pair: &Pair, registered: &Registered) -> Result<Picture> {
    let slices = registration::review(&pair.fixed, &pair.moving, &registered.transform);
    let mut slices = slices.map_err(|error| pair.failure(error))?;
    if registered.transform.as_affine().is_none() {
        // Beyond its grid a field moves nothing, so the scan would show there as it was before.
        for slice in &mut slices {
            blank_outside(pair.fixed.grid(), &slice.grid, &mut slice.after);
        }
    }
    let mut tiles = Vec::new();
    for slice in &slices {
        tiles.push(tile(slice, &slice.before, "Before", note(registered, "before")));
    }
    for slice in &slices {
        tiles.push(tile(slice, &slice.after, "After", note(registered, "after")));
    }
    for slice in &slices {
        let note = "an even grid of the moving scan; folds are red";
        tiles.extend(
            slice.deformation.iter().map(|pixels| tile(slice, pixels, "Deformation", note.into())),
        );
    }
    let panels = sheet(&tiles, if slices.len() == 1 { tiles.len() } else { slices.len() }, BLACK);
    Ok(if registered.transform.as_affine().is_some() { panels } else { with_colour_bar(&panels) })
}

/// Blackens the `pixels` of a `panel` that lie outside `scan`.
fn blank_outside(scan: &Grid, panel: &Grid, pixels: &mut [Pixel]) {
    let width = panel.shape()[0];
    for (number, pixel) in pixels.iter_mut().enumerate() {
        let point = panel.voxel_centre([number % width, number / width, 0]);
        if !scan.holds_index(scan.to_index(point)) {
            *pixel = BLACK;
        }
    }
}

fn tile(slice: &ReviewSlice, pixels: &[Pixel], stage: &str, note: String) -> Tile {
    let [width, height, _] = slice.grid.shape();
    let mut picture = Picture::from_pixels([width, height], pixels.to_vec());
    if slice.plane.is_empty() {
        return Tile { picture, title: stage.into(), note };
    }
    let [right, down, _] = slice.grid.directions();
    picture.orientation_letters(right, -down);
    picture.scale_bar(slice.grid.spacing()[0]);
    Tile { picture, title: format!("{stage}, {}", slice.plane), note }
}

/// The key to the colours, and what the checks found `when`.
fn note(registered: &Registered, when: &str) -> String {
    let mean = |check: &str| registered.report.get(check)?[when]["mean"].as_f64();
    let landmarks = mean("landmarks").map(|mm| format!("landmarks {mm:.2} mm"));
    let dice = mean("dice").map(|dice| format!("Dice {dice:.3}"));
    let parts: Vec<String> =
        ["fixed blue, moving amber".into()].into_iter().chain(landmarks).chain(dice).collect();
    parts.join("; ")
}

fn with_colour_bar(panels: &Picture) -> Picture {
    let [low, high] = ReviewSlice::JACOBIAN_RANGE;
    let determinant = |n: usize| low * (high / low).powf(n as f64 / (BAR_COLOURS - 1) as f64);
    let colours = (0..BAR_COLOURS).map(|n| ReviewSlice::jacobian_colour(determinant(n) as f32));
    let title = "volume in moving / fixed, log scale".into();
    let bar = ColourBar { title, range: [low, high], colours: colours.collect() };
    let [width, height] = panels.size();
    let mut whole = Picture::filled([width, height + (3.0 * LINE_PIXELS) as usize], BLACK);
    whole.paste([0, 0], panels);
    let corner = [(width as f32 - BAR_PIXELS) / 2.0, height as f32 + LINE_PIXELS / 2.0];
    whole.colour_bar(&bar, corner, BAR_PIXELS, LINE_PIXELS);
    whole
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_shown_beyond_the_fixed_scan() {
        const WHITE: Pixel = [255; 4];
        let scan = Grid::centred([2; 3], [1.0; 3]).unwrap();
        let panel = Grid::centred([4, 2, 1], [1.0; 3]).unwrap();
        let mut pixels = vec![WHITE; 8];
        blank_outside(&scan, &panel, &mut pixels);
        assert_eq!(pixels, [BLACK, WHITE, WHITE, BLACK].repeat(2));
    }
}
