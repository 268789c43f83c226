//! Choosing the figure's slice, and cutting it from each image.

use voxfuse_figure::{Outline, Pixel};
use voxfuse_process::metrics::Image;
use voxfuse_scene::Slice;
use voxfuse_scene::document::Plane;
use voxfuse_volume::{Bounds, Grid, Interpolation, Resampler, Volume};

use super::tile::{InPatient, OwnLook, Place, Tile, pack};
use crate::comparison::FigureOptions;
use crate::error::{CompareError, Result};
use crate::escape::one_line;
use crate::report::gallery::resized;

/// Stands out on grey and on the warm tables of PET, and differs from the insets' colours.
pub(super) const MASK_COLOUR: Pixel = [0, 214, 120, 255];
/// The longer side of a tile is at most this many pixels: a panel of 88 mm at 300 dots per inch.
const LONGEST_SIDE: f64 = 1040.0;
/// The most slices through a mask that are measured.
const MOST_CANDIDATES: usize = 64;

/// Cuts the same slice from every image of a subject.
pub(crate) struct TileCutter {
    grid: Grid,
    place: Place,
}

impl TileCutter {
    /// For 2D pictures on `grid`, the way up that their files have them.
    pub fn of_picture(grid: &Grid, mask: Option<&Volume>, options: &FigureOptions) -> Result<Self> {
        let [width, height, _] = grid.shape();
        let spacing = grid.spacing();
        let pixel_mm = spacing[0].min(spacing[1]);
        let size =
            limited([width as f64 * spacing[0] / pixel_mm, height as f64 * spacing[1] / pixel_mm]);
        Self::new(resized(grid, size)?, [width, height], None, mask, options)
    }

    /// For volumes on `grid`, of which the slice shows `frame`.
    pub fn of_volume(
        grid: &Grid,
        frame: Bounds,
        mask: Option<&Volume>,
        options: &FigureOptions,
    ) -> Result<Self> {
        let plane = options.plane.unwrap_or_default();
        let within = Plane::ALL.into_iter().filter(|other| *other != plane);
        let voxel_mm = within.map(|other| other.step_mm(grid)).fold(f64::INFINITY, f64::min);
        let voxels =
            Slice::fitting(plane, frame, [1, 1]).extent_of(frame).map(|side| side / voxel_mm);
        let slice = Slice::fitting(plane, frame, limited(voxels));

        let axis = plane.axis();
        let position = match options.at_mm {
            Some(given) if (frame.min[axis]..=frame.max[axis]).contains(&given) => given,
            Some(given) => {
                return Err(CompareError::Usage(format!(
                    "the figure's slice at {given} mm misses the sources, which run from {:.1} to {:.1} mm",
                    frame.min[axis], frame.max[axis]
                )));
            }
            None => {
                let through_mask = mask.and_then(|mask| largest_section(mask, slice, frame));
                let mut centre = frame.centre();
                centre[axis] = through_mask.unwrap_or(centre[axis]);
                // Between two layers of voxels, the slice would blur them.
                grid.to_world(grid.to_index(centre).round())[axis]
            }
        };
        let slice = slice.at(position);
        let in_patient = InPatient {
            width_mm: slice.pixel_mm * slice.size[0] as f64,
            axes: slice.axes().map(Into::into),
            position: slice.position(),
        };
        let counted_size = voxels.map(|side| side.round().max(1.0) as usize);
        Self::new(slice.grid()?, counted_size, Some(in_patient), mask, options)
    }

    fn new(
        grid: Grid,
        counted_size: [usize; 2],
        in_patient: Option<InPatient>,
        mask: Option<&Volume>,
        options: &FigureOptions,
    ) -> Result<Self> {
        // Better now than when everything has been fused.
        options.style.check_parts(counted_size)?;
        let [width, height, _] = grid.shape();
        let size = [width, height];
        let mask = mask.map(|mask| Outline::around(&coverage(mask, &grid), size, MASK_COLOUR));
        Ok(Self { grid, place: Place { size, counted_size, in_patient, mask } })
    }

    pub fn cut(&self, image: &Image) -> Tile {
        let volume = &image.volume;
        let stored = volume.channels().count();
        let mut values = vec![0.0; self.grid.voxel_count() * stored];
        let resampler = Resampler::new(volume, &self.grid, Interpolation::Linear);
        resampler.read_box([0; 3], self.grid.shape(), &mut values);
        // A colour voxel's opacity is that of a slab, which says nothing about a slice.
        let channels = if volume.is_colour() { 3 } else { 1 };
        let values: Vec<f32> =
            values.chunks(stored).flat_map(|voxel| &voxel[..channels]).copied().collect();
        Tile {
            place: self.place.clone(),
            channels,
            packed_values: pack(&values),
            ends: Some(image.ends).filter(|ends| ends.iter().all(|end| end.is_finite())),
            unit: volume.meta().unit.as_deref().map(one_line),
            look: OwnLook::default(),
        }
    }
}

/// Whole pixels of these proportions, and no more than a tile may have.
fn limited(size: [f64; 2]) -> [usize; 2] {
    let scale = (LONGEST_SIDE / size[0].max(size[1])).min(1.0);
    size.map(|side| (side * scale).round().max(1.0) as usize)
}

/// 1 for each pixel of `slice` that is in the mask, and 0 for the others.
fn coverage(mask: &Volume, slice: &Grid) -> Vec<f32> {
    let channels = mask.channels().count();
    let mut values = vec![0.0; slice.voxel_count() * channels];
    Resampler::new(mask, slice, Interpolation::Nearest).read_box(
        [0; 3],
        slice.shape(),
        &mut values,
    );
    let is_inside = |voxel: &[f32]| voxel.iter().take(3).any(|value| value.abs() > 0.0);
    values.chunks(channels).map(|voxel| f32::from(is_inside(voxel))).collect()
}

/// The position within `frame` at which `slice` shows most of the mask. The middle of a mask with two
/// lesions may hold neither.
fn largest_section(mask: &Volume, slice: Slice, frame: Bounds) -> Option<f64> {
    let bounds = mask.bounds_where(|value| value.abs() > 0.0)?;
    let axis = slice.plane.axis();
    let low = bounds.min[axis].max(frame.min[axis]);
    let length = bounds.max[axis].min(frame.max[axis]) - low;
    let layers = (length / slice.plane.step_mm(mask.grid())).round() as usize;
    let count = layers.clamp(1, MOST_CANDIDATES);
    let positions = (0..count).map(|n| low + length * (n as f64 + 0.5) / count as f64);
    let measured = positions.filter_map(|position| {
        let area = coverage(mask, &slice.at(position).grid().ok()?).iter().sum::<f32>() as u64;
        // Of equal sections, the one nearest the middle.
        let offset = (position - low - length / 2.0).abs();
        (area > 0).then_some((area, -offset, position))
    });
    let best = measured.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    best.map(|(.., position)| position)
}
