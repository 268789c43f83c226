//! Measuring a scan inside the regions of a mask.

use std::collections::BTreeMap;
use std::path::Path;

use rayon::prelude::*;
use voxfuse_volume::{Interpolation, Progress, Resampler, Volume};

use crate::error::{Parsed, Result, about, bad_request};
use crate::{Notice, NoticeKind, ReadOptions, read};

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
    /// Their volume in millilitres.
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

/// Measures `scan` inside each region of the mask at `path`: a label volume on any grid, an RTSTRUCT
/// or a DICOM SEG. The mask is laid on the scan's grid, so no value is interpolated, and regions that
/// overlap are each measured whole. The notices are about the mask.
pub fn measure_regions(
    scan: &Volume,
    path: impl AsRef<Path>,
    options: &ReadOptions,
    progress: &Progress,
) -> Result<(Vec<RegionStats>, Vec<Notice>)> {
    let path = path.as_ref();
    let mut options = ReadOptions { reference: Some(*scan.grid()), ..options.clone() };
    let mut mask = read(path, &options, progress)?;
    if mask.notices.extract_if(.., |notice| notice.kind == NoticeKind::Overlap).count() == 0 {
        return Ok((about(path, || measure(scan, &mask.volume))?, mask.notices));
    }
    let mut regions = Vec::new();
    for id in mask.volume.meta().labels.iter().flat_map(|labels| labels.keys()) {
        options.region = Some(id.to_string());
        let alone = read(path, &options, progress)?.volume;
        regions.extend(about(path, || measure(scan, &alone))?);
    }
    Ok((regions, mask.notices))
}

fn measure(scan: &Volume, mask: &Volume) -> Parsed<Vec<RegionStats>> {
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
    let [nx, ny, nz] = scan.shape();
    let resampler = Resampler::new(mask, scan.grid(), Interpolation::Nearest);
    let slices = (0..nz).into_par_iter().map(|k| {
        let (mut ids, mut values) = (vec![0.0; nx * ny], vec![0.0; nx * ny]);
        for (j, row) in ids.chunks_mut(nx).enumerate() {
            resampler.read_nearest_row([0, j, k], row);
        }
        scan.read_f64(k * nx * ny, &mut values);
        let mut inside: BTreeMap<u32, Vec<f64>> = BTreeMap::new();
        for (id, value) in ids.into_iter().zip(values).filter(|(id, _)| id.abs() > 1e-3) {
            if !(0.0..=u32::MAX.into()).contains(&id) || (id - id.round()).abs() > 1e-3 {
                return Err(bad_request!("the mask holds the value {}, but labels are whole numbers from 0 up; threshold it first", id as f32));
            }
            inside.entry(id.round() as u32).or_default().push(value);
        }
        Ok(inside)
    });
    let labels = mask.meta().labels.as_deref();
    let mut regions: BTreeMap<u32, Vec<f64>> = labels
        .into_iter()
        .flatten()
        .filter(|(id, _)| **id > 0)
        .map(|(id, _)| (*id, Vec::new()))
        .collect();
    for (id, values) in slices.collect::<Parsed<Vec<_>>>()?.into_iter().flatten() {
        regions.entry(id).or_default().extend(values);
    }
    let summarise = |(label, mut values): (u32, Vec<f64>)| {
        let voxels = values.len();
        values.retain(|value| value.is_finite());
        values.sort_unstable_by(f64::total_cmp);
        let (last, at) =
            (values.len().saturating_sub(1), |n: usize| values.get(n).copied().unwrap_or(f64::NAN));
        RegionStats {
            label,
            name: labels.and_then(|labels| labels.get(&label)).map(|label| label.name.clone()),
            voxels,
            volume_ml: voxels as f64 * scan.grid().voxel_volume() / 1000.0,
            min: at(0),
            median: (at(last / 2) + at(last.div_ceil(2))) / 2.0,
            mean: values.iter().sum::<f64>() / values.len() as f64,
            max: at(last),
        }
    };
    Ok(regions.into_iter().map(summarise).collect())
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::Grid;

    use super::*;

    #[test]
    fn ids_that_f32_cannot_tell_apart_are_regridded_and_measured_apart() {
        let (ids, progress) = ([614_454_277_u32, 614_454_278], Progress::default());
        let coarse = Grid::centred([2, 1, 1], [2.0, 1.0, 1.0]).unwrap();
        let mut mask = Volume::new(coarse, ids.to_vec()).unwrap();
        mask.meta_mut().is_labels = true;
        let scan = Volume::from_fn(Grid::centred([6, 1, 1], [1.0; 3]).unwrap(), |_, p| p.x as f32);
        let fine = crate::regrid(&mask, scan.grid(), None, &progress).unwrap().0;
        assert_eq!(fine.voxels().as_slice(), Some(&[0, ids[0], ids[0], ids[1], ids[1], 0][..]));
        for mask in [mask, fine] {
            let regions = measure(&scan, &mask).unwrap();
            let found: Vec<_> = regions.iter().map(|region| (region.label, region.mean)).collect();
            assert_eq!(found, [(ids[0], -1.0), (ids[1], 1.0)]);
        }
    }
}
