//! What is said about inputs and results that are probably not what the user meant.

use voxfuse_volume::{Grid, Setting, Volume};

use super::item::Item;
use super::resources::Notice;
use crate::Result;

/// A grid with this many times the voxels of the largest source gets a warning.
const SURPRISING_GROWTH: usize = 8;
/// With this many times, it is refused.
const ABSURD_GROWTH: usize = 64;
/// A grid of fewer voxels is quick, whatever its sources.
const LARGE_GRID_VOXELS: usize = 1 << 26;
/// A grid of fewer voxels is never refused.
const HUGE_GRID_VOXELS: usize = 1 << 30;

impl Item<'_> {
    fn warn(self, message: String) {
        self.run.tell(Notice::warning(message));
    }

    /// Warns if the files say that its `volume` and the `other`'s do not belong together.
    pub(crate) fn warn_if_unrelated(self, volume: &Volume, other: Item, others_volume: &Volume) {
        if let Some(mismatch) = volume.meta().mismatch(others_volume.meta()) {
            self.warn(format!("`{}` and `{}` {mismatch}", other.name(), self.name()));
        }
    }

    /// Warns of each of `items` that does not belong with one before it.
    pub(crate) fn warn_of_unrelated(items: &[Item]) -> Result<()> {
        let mut distinct: Vec<(Item, Volume)> = Vec::new();
        for item in items {
            let volume = item.volume()?;
            let identities =
                |volume: &Volume| [volume.meta().patient, volume.meta().frame_of_reference];
            if distinct.iter().any(|(_, earlier)| identities(earlier) == identities(&volume)) {
                continue;
            }
            for (other, others_volume) in &distinct {
                item.warn_if_unrelated(&volume, *other, others_volume);
            }
            distinct.push((*item, volume));
        }
        Ok(())
    }

    /// Warns of each of `items` that is a picture of another size than the first.
    pub(crate) fn warn_of_unlike_pictures(items: &[Item]) -> Result<()> {
        let Some((first, others)) = items.split_first() else { return Ok(()) };
        let first_grid = first.grid()?;
        let size = |grid: &Grid| format!("{}x{}", grid.shape()[0], grid.shape()[1]);
        for other in others {
            let grid = other.grid()?;
            if are_unlike_pictures(&first_grid, &grid) {
                other.warn(format!(
                    "the pictures `{}` ({}) and `{}` ({}) differ in size, and were laid corner on corner. \
                     If they show the same field, give the pixel sizes (`spacing`) that make them equal",
                    first.name(),
                    size(&first_grid),
                    other.name(),
                    size(&grid),
                ));
            }
        }
        Ok(())
    }

    /// Refuses a fusion's grid that is out of all proportion to its sources, as the union of a scan
    /// and a specimen with tiny voxels is.
    pub(super) fn check_grid_size(self, grid: &Grid) -> Result<()> {
        let mut largest = 1;
        for input in &self.node.needs {
            largest = largest.max(self.run.item_at(*input).grid()?.voxel_count());
        }
        let voxels = grid.voxel_count();
        let growth = voxels / largest;
        let [nx, ny, nz] = grid.shape();
        let message = format!(
            "the grid of `{}` has {nx}x{ny}x{nz} voxels, {growth} times as many as its largest source. \
             Check the sources' voxel sizes, or take one source's grid: `first`, `finest` or its name",
            self.name()
        );
        if voxels >= HUGE_GRID_VOXELS && growth >= ABSURD_GROWTH {
            return Err(self.mistake(&["grid"], message));
        }
        if voxels >= LARGE_GRID_VOXELS && growth >= SURPRISING_GROWTH {
            self.warn(message);
        }
        Ok(())
    }

    /// Tells what is odd about a fusion's sources. With `recognises_labels`, those that look like
    /// labels were not interpolated.
    pub(super) fn warn_of_odd_sources(self, grid: &Grid, recognises_labels: bool) -> Result<()> {
        let inputs: Vec<Item> = self.node.needs.iter().map(|id| self.run.item_at(*id)).collect();
        Self::warn_of_unrelated(&inputs)?;
        let sources: Vec<Item> = self.sources().collect();
        Self::warn_of_unlike_pictures(&sources)?;
        for source in &sources {
            let volume = source.volume()?;
            let is_guessed = recognises_labels
                && !volume.meta().is_labels
                && !volume.grid().coincides_with(grid)
                && source.recognised_labels()?.is_some();
            if is_guessed {
                self.run.tell(Notice::note(format!(
                    "`{}` looks like labels, so each voxel took the nearest value; set `interp` to mix them",
                    source.name()
                )));
            }
        }
        Ok(())
    }

    /// Tells of each source whose colours a grey fusion loses.
    pub(super) fn tell_of_dropped_colour(self) -> Result<()> {
        for source in self.sources() {
            if has_chroma(&source.volume()?) {
                self.run.tell(Notice::note(format!(
                    "the colour of `{}` is dropped, since a grey strategy fuses only its luminance; \
                     `fuse` and `compare` keep it with {}",
                    source.name(),
                    Setting::new("colour").set_to("luminance")
                )));
            }
        }
        Ok(())
    }

    pub(super) fn warn_of_empty_result(self) {
        self.warn(format!(
            "every voxel of `{}` is missing (NaN). Check that its sources have values where they overlap, \
             and that the strategy returns numbers",
            self.name()
        ));
    }

    /// Warns of a scan that has no values, or none that single precision can hold.
    pub(super) fn warn_of_unusable_values(self, volume: &Volume) {
        let stats = volume.stats();
        let largest = stats.min.abs().max(stats.max.abs());
        let name = self.name();
        if stats.count == 0 {
            self.warn(format!(
                "every voxel of `{name}` is missing (NaN), so it adds nothing; check that it is the right file"
            ));
        } else if (stats.max - stats.min).max(largest) > f32::MAX.into() {
            self.warn(format!(
                "`{name}` has values up to {largest:.1e}, beyond what single precision can work with, so \
                 fusions and pictures of it are wrong. Rescale it, or mark those voxels as missing (NaN)"
            ));
        } else if largest > 0.0 && largest < f32::MIN_POSITIVE.into() {
            self.warn(format!(
                "`{name}` has no value above {largest:.1e}, which single precision takes for zero, so \
                 fusions and pictures of it are empty. Rescale it, or check its type and byte order"
            ));
        }
    }
}

/// Whether any voxel is other than grey. Grey pictures are often stored as colours.
fn has_chroma(volume: &Volume) -> bool {
    if !volume.is_colour() {
        return false;
    }
    let [width, height, depth] = volume.shape();
    let mut row = vec![[0.0; 4]; width];
    (0..height * depth).any(|index| {
        volume.read_rgba(index * width, &mut row);
        row.iter().any(|[red, green, blue, _]| (red - green).abs() + (green - blue).abs() > 0.0)
    })
}

/// Whether both are single pictures with the same corner, and cover different fields.
fn are_unlike_pictures(a: &Grid, b: &Grid) -> bool {
    let are_pictures = a.shape()[2] == 1 && b.shape()[2] == 1;
    let side_mm = |grid: &Grid, axis: usize| grid.shape()[axis] as f64 * grid.spacing()[axis];
    let differs = |axis: usize| {
        let half_pixel = a.spacing()[axis].min(b.spacing()[axis]) / 2.0;
        (side_mm(a, axis) - side_mm(b, axis)).abs() > half_pixel
    };
    are_pictures && a.affine().translation == b.affine().translation && (differs(0) || differs(1))
}
