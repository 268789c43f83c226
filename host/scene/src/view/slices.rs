//! Slices through a scene, computing only what they cross.

use rayon::prelude::*;
use voxfuse_look::ColourMap;
use voxfuse_volume::{Bounds, DVec3, Grid, Interpolation, Resampler, Volume};

use super::{inverse, marks, upright};
use crate::canvas::{Picture, Pixel, pixel};
use crate::document::{Plane, Slices};
use crate::pipeline::Item;
use crate::{Evaluation, Result, Slice};

/// How much of the volumes beneath it an overlay hides where it is brightest.
const OVERLAY_OPACITY: f32 = 0.7;
const LABEL_FILL: f64 = 0.4;
/// The field of a montage's slice, as a multiple of the anatomy.
const MONTAGE_FIELD: f64 = 1.08;
/// The further border for letters and a scale bar.
const ANNOTATION_PIXELS: f64 = 40.0;
/// A slice with a shorter side gets that border in proportion.
const SMALL_SLICE_PIXELS: usize = 160;

impl Evaluation<'_> {
    /// A slice through `names`, each drawn over those before it, on the view's background.
    ///
    /// The first is opaque. Later ones show in proportion to their tone, and labels as outlined fills.
    pub fn slice(&self, names: &[&str], slice: &Slice) -> Result<Picture> {
        let grid = slice.grid()?;
        let mut picture = Picture::filled(slice.size, pixel(self.scene.view.background()));
        let volumes = self.items(names)?.into_iter().filter(|item| !item.is_mesh());
        for (position, item) in volumes.enumerate() {
            let Some(volume) = item.volume_to_slice(&grid)? else { continue };
            let is_overlay = position > 0;
            let pixels = match item.draws_labels()? {
                true => label_pixels(item, &volume, &grid, is_overlay)?,
                false if self.scene.view.is_inverse && !is_overlay && !volume.is_colour() => {
                    inverse::pixels(item, &volume, &grid)?
                }
                false => shaded_pixels(item, &volume, &grid, is_overlay)?,
            };
            picture.paste([0, 0], &Picture::from_pixels(slice.size, pixels));
        }
        Ok(picture)
    }
}

fn shaded_pixels(item: Item, volume: &Volume, grid: &Grid, is_overlay: bool) -> Result<Vec<Pixel>> {
    if !is_overlay && let Some(pixels) = upright::colours(volume, grid) {
        return Ok(pixels);
    }
    let appearance = (!volume.is_colour()).then(|| item.slice_appearance()).transpose()?;
    let shade = |[red, green, blue, tone]: [f32; 4]| {
        let opacity = if is_overlay { OVERLAY_OPACITY * (2.0 * tone).min(1.0) } else { 1.0 };
        pixel([red, green, blue, opacity])
    };
    let table = appearance.as_ref().map(|appearance| appearance.base.slice.colour_map());
    let quickly = |table: ColourMap| upright::shades(volume, grid, |value| shade(table.at(value)));
    if let Some(pixels) = table.and_then(quickly) {
        return Ok(pixels);
    }
    let resampler = Resampler::new(volume, grid, Interpolation::Linear);
    let width = grid.shape()[0];
    let mut pixels = vec![[0; 4]; grid.voxel_count()];
    pixels.par_chunks_mut(width).enumerate().for_each(|(row, pixels)| {
        let mut colours = vec![[f32::NAN; 4]; width];
        if let Some(appearance) = &appearance {
            let mut values = vec![0.0; width];
            resampler.read_row([0, row, 0], &mut values);
            let present = colours.iter_mut().zip(values).filter(|(_, value)| !value.is_nan());
            present.for_each(|(colour, value)| *colour = appearance.slice_at(value));
        } else {
            resampler.read_box_rgba([0, row, 0], [width, 1, 1], &mut colours);
            // A colour voxel's opacity is that of a slab, which says nothing about a slice.
            colours
                .iter_mut()
                .for_each(|colour| colour[3] = colour[0].max(colour[1]).max(colour[2]));
        }
        let present = pixels.iter_mut().zip(colours).filter(|(_, colour)| !colour[0].is_nan());
        present.for_each(|(out, colour)| *out = shade(colour));
    });
    Ok(pixels)
}

fn label_pixels(item: Item, volume: &Volume, grid: &Grid, is_overlay: bool) -> Result<Vec<Pixel>> {
    let table = item.label_table()?;
    let style = item.look().labels.clone().unwrap_or_default();
    let fill = style.fill.unwrap_or(if is_overlay { LABEL_FILL } else { 1.0 }) as f32;
    let is_outlined = style.outline.unwrap_or(true);

    let width = grid.shape()[0];
    let ids = label_ids(volume, grid);
    let pixels = ids.par_iter().enumerate().map(|(n, id)| {
        let Some(label) = table.get(&(*id as u32)).filter(|label| label.colour[3] > 0.0) else {
            return [0; 4];
        };
        let beside = [
            (n % width > 0).then(|| n - 1),
            (n % width + 1 < width).then_some(n + 1),
            n.checked_sub(width),
            Some(n + width),
        ];
        let is_edge =
            beside.into_iter().flatten().any(|n| ids.get(n).is_some_and(|other| other != id));
        let [red, green, blue, opacity] = label.colour;
        pixel([red, green, blue, if is_edge && is_outlined { 1.0 } else { fill * opacity }])
    });
    Ok(pixels.collect())
}

/// The id at each pixel of a slice; NaN outside the volume.
pub(super) fn label_ids(volume: &Volume, slice: &Grid) -> Vec<f64> {
    let mut ids = vec![0.0; slice.voxel_count()];
    let resampler = Resampler::new(volume, slice, Interpolation::Nearest);
    let rows = ids.par_chunks_mut(slice.shape()[0]).enumerate();
    rows.for_each(|(y, row)| resampler.read_nearest_row([0, y, 0], row));
    ids
}

/// Where the view's slices lie, and how they share its size.
pub(super) struct Montage {
    /// Each slice is this, at one of the `positions`.
    pub cell: Slice,
    pub positions: Vec<f64>,
    anatomy: Bounds,
    columns: usize,
    /// Whether the scene says where the slices are centred.
    is_centred: bool,
}

impl Montage {
    pub fn of(run: &Evaluation, slices: &Slices) -> Result<Self> {
        let view = &run.scene.view;
        let normal = slices.normal.map(DVec3::from);
        let plane = slices.plane.or(normal.map(Plane::nearest_to)).unwrap_or_default();
        let anatomy = run.anatomy_bounds(&run.scene.shown())?;
        if !anatomy.size().is_finite() {
            let message = "there is no volume to slice; show one";
            return Err(run.scene.mistake(&["view", "slices"], message));
        }
        let normal = normal.unwrap_or_default();
        let tilted = Slice::fitting(plane, anatomy, [1, 1]).facing(normal);
        let positions = match (slices.count.unwrap_or(1), &slices.at_mm[..]) {
            (1, []) => vec![run.focus()?.dot(tilted.normal())],
            (count, []) => {
                let [first, last] = tilted.spread_over(anatomy);
                let at = |n: usize| first + (last - first) * (n as f64 + 0.5) / count as f64;
                (0..count).map(at).collect()
            }
            (_, given) => given.to_vec(),
        };

        let size = view.size().map(|side| side as usize);
        let (mut cell, columns) =
            Slice::fitting_in_rows(plane, anatomy, size, positions.len(), slices.columns);
        cell = cell.facing(normal);
        if cell.is_oblique() {
            let [width, height] = extent_of(cell, &positions, anatomy);
            cell.pixel_mm = (width / cell.size[0] as f64).max(height / cell.size[1] as f64);
        }
        let is_annotated = view.annotations != Some(false);
        let shorter_side = cell.size[0].min(cell.size[1]).max(SMALL_SLICE_PIXELS);
        let border = if is_annotated { ANNOTATION_PIXELS / shorter_side as f64 } else { 0.0 };
        let zoomed = slices.height_mm.map(|height| height / cell.size[1] as f64);
        cell.pixel_mm = zoomed.unwrap_or(cell.pixel_mm * (MONTAGE_FIELD + border));
        cell.centre = slices.centre_mm.map_or(cell.centre, Into::into);
        cell.neurological = slices.neurological.unwrap_or(false);
        Ok(Self { cell, positions, anatomy, columns, is_centred: slices.centre_mm.is_some() })
    }

    /// The slice at `position` of its own cell, or of that at another size.
    pub fn slice(&self, cell: Slice, position: f64) -> Slice {
        let slice = cell.at(position);
        if self.is_centred { slice } else { slice.centred_on(self.anatomy) }
    }

    /// The width and height in millimetres that hold the anatomy of every slice.
    pub fn extent_mm(&self) -> [f64; 2] {
        extent_of(self.cell, &self.positions, self.anatomy)
    }
}

fn extent_of(cell: Slice, positions: &[f64], anatomy: Bounds) -> [f64; 2] {
    let sections = positions.iter().map(|position| cell.at(*position).section_of(anatomy));
    let largest = sections.map(|[least, greatest]| greatest - least).reduce(glam::DVec2::max);
    // A plane beyond the anatomy is given a corner or an edge of it, which has no area.
    let largest = largest.filter(|size| cell.is_oblique() && size.min_element() > 1e-6);
    largest.map_or(cell.extent_of(anatomy), Into::into)
}

/// The view's slices in rows, within its size.
pub(super) fn montage(run: &Evaluation, slices: &Slices) -> Result<Picture> {
    let view = &run.scene.view;
    let names = run.scene.shown();
    let plan = Montage::of(run, slices)?;
    let Montage { cell, ref positions, columns, .. } = plan;
    let mut montage =
        Picture::filled(view.size().map(|side| side as usize), pixel(view.background()));
    for (n, position) in positions.iter().enumerate() {
        run.progress.report("Slicing", n as f64 / positions.len() as f64)?;
        let slice = plan.slice(cell, *position);
        let mut picture = run.slice(&names, &slice)?;
        marks::paint(run, &slice, &mut picture)?;
        if view.annotations != Some(false) {
            annotate(&mut picture, &slice, n == 0);
        }
        montage.paste([n % columns * cell.size[0], n / columns * cell.size[1]], &picture);
    }
    Ok(montage)
}

/// Writes the slice's position, and on the first of a montage its orientation and scale.
fn annotate(picture: &mut Picture, slice: &Slice, is_first: bool) {
    picture.corner_label(&slice.position());
    if is_first {
        let [right, up] = slice.axes();
        picture.orientation_letters(right, up);
        picture.scale_bar(slice.pixel_mm);
    }
}
