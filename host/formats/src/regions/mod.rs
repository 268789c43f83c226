//! Measuring a scan inside the regions of a mask.

mod peak;
mod runs;
mod statistics;

use std::collections::BTreeMap;
use std::path::Path;

use peak::PeakSphere;
use rayon::prelude::*;
use runs::Run;
use statistics::MM3_PER_ML;
pub use statistics::RegionStats;
use voxfuse_volume::{Progress, Volume, VolumeError, ensure_memory, label_id};

use crate::dependencies::steady;
use crate::error::{Parsed, Result, about, bad_request};
use crate::read::load;
use crate::reading::Reading;
use crate::source::Source;
use crate::{Notice, NoticeKind, ReadOptions};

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
            region.set_volume(volumes.get(&region.label).copied().unwrap_or(region.volume_ml));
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
        let voxel_ml = sheet.grid().voxel_volume() / MM3_PER_ML;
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
    let mut regions: BTreeMap<u32, Vec<Run>> = named.map(|&id| (id, Vec::new())).collect();
    for sheet in sheets {
        for (id, runs) in runs::by_label(scan.grid(), &checked_labels(scan, sheet)?) {
            regions.entry(id).or_default().extend(runs);
        }
    }
    let inside: usize = regions.values().map(|runs| runs::voxel_count(runs)).sum();
    ensure_memory(inside as u128 * size_of::<f64>() as u128)?;

    let is_suv = scan.meta().unit.as_ref().is_some_and(|unit| unit == crate::dicom::SUV);
    let sphere = is_suv.then(|| PeakSphere::on(scan.grid()));
    let summarise = |(id, runs): (u32, Vec<Run>)| {
        let name = labels.and_then(|labels| labels.get(&id)).map(|label| label.name.clone());
        RegionStats::empty(id, name).filled(scan, &runs, sphere.as_ref())
    };
    Ok(regions.into_par_iter().map(summarise).collect())
}

/// `mask` as exact ids, if `scan` can be measured with it.
fn checked_labels(scan: &Volume, mask: &Volume) -> Parsed<Volume> {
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
    mask.to_labels().map_err(|error| match error {
        VolumeError::NotAnId(_) => bad_request!("{error}"),
        other => other.into(),
    })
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
