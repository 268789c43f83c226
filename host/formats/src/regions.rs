//! Measuring a scan inside the regions of a mask.

use std::collections::BTreeMap;
use std::path::Path;

use rayon::prelude::*;
use voxfuse_volume::{
    Interpolation, Progress, Resampler, Volume, VolumeError, ensure_memory, label_id,
};

use crate::dependencies::steady;
use crate::error::{Parsed, Result, about, bad_request};
use crate::read::load;
use crate::reading::Reading;
use crate::source::Source;
use crate::{Notice, NoticeKind, ReadOptions};

/// A scan's values inside one region of a mask. Without any, the four statistics are NaN.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct RegionStats {
    /// The region's value in the mask.
    pub label: u32,
    /// What the mask calls it.
    pub name: Option<String>,
    /// The scan's voxels whose centres lie inside, those with a missing value included.
    pub voxels: usize,
    /// Their volume in millilitres; for a region drawn on uneven slices, its volume on those.
    pub volume_ml: f64,
    /// The lowest value.
    pub min: f64,
    /// The median.
    pub median: f64,
    /// The mean.
    pub mean: f64,
    /// The highest value.
    pub max: f64,
}

/// The scan's values inside each region, by id.
type Samples = BTreeMap<u32, Vec<f64>>;

/// A value is held twice while the slices' samples are joined.
const BYTES_PER_SAMPLE: u128 = 2 * size_of::<f64>() as u128;

/// Measures `scan` inside each region of the mask at `path`: a label volume on any grid, an RTSTRUCT
/// or a DICOM SEG. The mask is laid on the scan's grid, so no value is interpolated, and regions that
/// overlap are each measured whole. The notices are about the mask, and warn if it is of another
/// patient or frame of reference.
pub fn measure_regions(
    scan: &Volume,
    path: impl AsRef<Path>,
    options: &ReadOptions,
    progress: &Progress,
) -> Result<(Vec<RegionStats>, Vec<Notice>)> {
    let path = path.as_ref();
    let options =
        ReadOptions { reference: Some(*scan.grid()), labels: Some(true), ..options.clone() };
    let (sheets, mut notices) = read_mask(path, &options, progress)?;
    let meta = sheets[0].meta();
    if let Some(mismatch) = meta.mismatch(scan.meta()) {
        notices
            .push(Notice::new(NoticeKind::Doubtful, format!("the mask and the scan {mismatch}")));
    }
    let mut take =
        |kind| notices.extract_if(.., |notice: &mut Notice| notice.kind == kind).count() > 0;
    let has_lost_overlaps = take(NoticeKind::Overlap);
    let is_uneven = take(NoticeKind::UnevenRegion);

    let mut regions = Vec::new();
    if has_lost_overlaps {
        // A reader that could not keep overlapping regions whole is asked for one at a time.
        for id in meta.labels.iter().flat_map(|labels| labels.keys()).filter(|&&id| id > 0) {
            let one = ReadOptions { region: Some(id.to_string()), ..options.clone() };
            let (alone, _) = read_mask(path, &one, progress)?;
            regions.extend(about(path, || measure(scan, &alone))?);
        }
    } else {
        regions = about(path, || measure(scan, &sheets))?;
    }
    if is_uneven {
        let (as_drawn, _) = read_mask(path, &ReadOptions { reference: None, ..options }, progress)?;
        let volumes = volumes_ml(&as_drawn);
        for region in &mut regions {
            region.volume_ml = volumes.get(&region.label).copied().unwrap_or(region.volume_ml);
        }
        let message = "the regions were drawn on uneven slices: their volumes are those that they have there, and their voxels are counted on the scan's even grid";
        notices.push(Notice::new(NoticeKind::Resampled, message));
    }
    Ok((regions, notices))
}

/// The volume of each region on the grid of its own `sheets`.
fn volumes_ml(sheets: &[Volume]) -> BTreeMap<u32, f64> {
    let mut volumes = BTreeMap::new();
    for sheet in sheets {
        let voxel_ml = sheet.grid().voxel_volume() / 1000.0;
        let [nx, ny, nz] = sheet.shape();
        let mut ids = vec![0.0; nx * ny];
        for k in 0..nz {
            sheet.read_f64(k * nx * ny, &mut ids);
            for run in ids.chunk_by(|a, b| a == b) {
                if let Some(id @ 1..) = label_id(run[0]) {
                    *volumes.entry(id).or_default() += run.len() as f64 * voxel_ml;
                }
            }
        }
    }
    volumes
}

/// The statistics of `scan` in each region of `mask`, which may be on any grid.
pub fn measure_labels(
    scan: &Volume,
    mask: &Volume,
) -> std::result::Result<Vec<RegionStats>, crate::Problem> {
    measure(scan, std::slice::from_ref(mask))
}

/// The volumes that hold a mask's regions, and the notices.
fn read_mask(
    path: &Path,
    options: &ReadOptions,
    progress: &Progress,
) -> Result<(Vec<Volume>, Vec<Notice>)> {
    let reading = Reading { whole_regions: true, ..Reading::new(options, progress) };
    let sheets = steady(path, || load(&Source::File(path.to_owned()), reading))?;
    let notices = sheets[0].notices.clone();
    Ok((sheets.into_iter().map(|sheet| sheet.volume).collect(), notices))
}

/// A region may be spread over several `sheets`, which have one table of labels.
fn measure(scan: &Volume, sheets: &[Volume]) -> Parsed<Vec<RegionStats>> {
    let labels = sheets[0].meta().labels.as_deref();
    let named = labels.into_iter().flat_map(|labels| labels.keys()).filter(|&&id| id > 0);
    let mut samples: Samples = named.map(|&id| (id, Vec::new())).collect();
    for sheet in sheets {
        for (id, values) in sample(scan, sheet)?.into_iter().flatten() {
            samples.entry(id).or_default().extend(values);
        }
    }
    let summarise = |(id, values)| {
        let name = labels.and_then(|labels| labels.get(&id)).map(|label| label.name.clone());
        RegionStats::of(id, name, values, scan.grid().voxel_volume())
    };
    Ok(samples.into_iter().map(summarise).collect())
}

/// The samples of each of the scan's slices.
fn sample(scan: &Volume, mask: &Volume) -> Parsed<Vec<Samples>> {
    if scan.is_colour() || mask.is_colour() {
        return Err(bad_request!(
            "regions are measured in a grey scan with a mask of labels, but one of the two is in colour"
        ));
    }
    if !scan.grid().overlaps(mask.grid()) {
        return Err(bad_request!(
            "the mask and the scan lie in different places; check that they belong together, or register them"
        ));
    }
    let mask = mask.to_labels().map_err(|error| match error {
        VolumeError::NotAnId(_) => bad_request!("{error}"),
        other => other.into(),
    })?;
    let [nx, ny, nz] = scan.shape();
    let resampler = Resampler::new(&mask, scan.grid(), Interpolation::Nearest);
    let ids_in_slice = |k: usize| {
        let mut ids = vec![0.0; nx * ny];
        for (j, row) in ids.chunks_mut(nx).enumerate() {
            resampler.read_nearest_row([0, j, k], row);
        }
        ids
    };
    let count_inside = |k: usize| ids_in_slice(k).into_iter().filter(|&id| id > 0.0).count();
    let inside: usize = (0..nz).into_par_iter().map(count_inside).sum();
    ensure_memory(inside as u128 * BYTES_PER_SAMPLE)?;

    let slices = (0..nz).into_par_iter().map(|k| {
        let mut values = vec![0.0; nx * ny];
        scan.read_f64(k * nx * ny, &mut values);
        let mut inside = Samples::new();
        for (id, value) in ids_in_slice(k).into_iter().zip(values) {
            if let Some(id @ 1..) = label_id(id) {
                inside.entry(id).or_default().push(value);
            }
        }
        inside
    });
    Ok(slices.collect())
}

impl RegionStats {
    fn of(label: u32, name: Option<String>, mut values: Vec<f64>, voxel_mm3: f64) -> Self {
        let voxels = values.len();
        values.retain(|value| value.is_finite());
        values.sort_unstable_by(f64::total_cmp);
        let last = values.len().saturating_sub(1);
        let at = |n: usize| values.get(n).copied().unwrap_or(f64::NAN);
        Self {
            label,
            name,
            voxels,
            volume_ml: voxels as f64 * voxel_mm3 / 1000.0,
            min: at(0),
            median: (at(last / 2) + at(last.div_ceil(2))) / 2.0,
            mean: values.iter().sum::<f64>() / values.len() as f64,
            max: at(last),
        }
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::Grid;

    use super::*;

    #[test]
    fn ids_that_f32_cannot_tell_apart_are_regridded_and_measured_apart() {
        let ids = [614_454_277_u32, 614_454_278];
        let progress = Progress::default();
        let coarse = Grid::centred([2, 1, 1], [2.0, 1.0, 1.0]).unwrap();
        let mut mask = Volume::new(coarse, ids.to_vec()).unwrap();
        mask.meta_mut().is_labels = true;
        let scan = Volume::from_fn(Grid::centred([6, 1, 1], [1.0; 3]).unwrap(), |_, p| p.x as f32);
        let fine = crate::regrid(&mask, scan.grid(), None, &progress).unwrap().0;
        assert_eq!(fine.voxels().as_slice(), Some(&[0, ids[0], ids[0], ids[1], ids[1], 0][..]));
        for mask in [mask, fine] {
            let regions = measure(&scan, &[mask]).unwrap();
            let found: Vec<_> = regions.iter().map(|region| (region.label, region.mean)).collect();
            assert_eq!(found, [(ids[0], -1.0), (ids[1], 1.0)]);
        }
    }
}
