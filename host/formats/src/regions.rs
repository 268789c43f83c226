//! Named regions: painting them into a label volume, and measuring a scan inside them.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use voxfuse_volume::{
    Grid, Interpolation, Label, LabelTable, Meta, Progress, Resampler, Volume, Voxels,
};

use crate::error::{Parsed, Result, about, bad_request};
use crate::limits::{check_volume, zeroed};
use crate::read::{Job, read};
use crate::{Notice, NoticeKind, ReadOptions};

pub(crate) struct Region<Shape> {
    pub id: u16,
    pub label: Label,
    pub shape: Shape,
}

/// A label volume in the making.
pub(crate) struct Painter {
    grid: Grid,
    ids: Vec<u16>,
    labels: LabelTable,
    /// The region that was asked for, if one was.
    only: Option<u16>,
    overlap: bool,
}

impl Painter {
    pub fn new<Shape>(grid: Grid, regions: &[Region<Shape>], job: &Job) -> Parsed<Self> {
        check_volume(grid.shape(), size_of::<u16>())?;
        let only = job.options.region.as_deref().map(|asked| {
            let by_number = regions.iter().find(|region| asked.parse() == Ok(region.id));
            let found = by_number.or_else(|| {
                regions
                    .iter()
                    .find(|region| region.label.name.to_lowercase() == asked.to_lowercase())
            });
            found.map(|region| region.id).ok_or_else(|| {
                let names: Vec<_> = regions
                    .iter()
                    .map(|region| format!("{} ({})", region.id, region.label.name))
                    .collect();
                bad_request!("there is no region `{asked}`; choose among {}", names.join(", "))
            })
        });
        let mut painter = Self {
            grid,
            ids: zeroed(grid.voxel_count())?,
            labels: LabelTable::new(),
            only: only.transpose()?,
            overlap: false,
        };
        painter.labels = regions
            .iter()
            .filter(|region| painter.wants(region.id))
            .map(|region| (region.id.into(), region.label.clone()))
            .collect();
        Ok(painter)
    }

    pub fn wants(&self, id: u16) -> bool {
        self.only.is_none_or(|only| only == id)
    }

    /// Paints over whatever is there.
    pub fn paint(&mut self, id: u16, positions: impl Iterator<Item = usize>) {
        for at in positions {
            let before = std::mem::replace(&mut self.ids[at], id);
            self.overlap |= before != 0 && before != id;
        }
    }

    /// Keeps the higher id, so that the order of painting does not matter.
    pub fn paint_highest(&mut self, id: u16, at: usize) {
        if self.wants(id) {
            self.overlap |= self.ids[at] != 0 && self.ids[at] != id;
            self.ids[at] = self.ids[at].max(id);
        }
    }

    pub fn finish(self, job: &mut Job) -> Parsed<Volume> {
        if self.overlap {
            job.notice(NoticeKind::Overlap, "some regions overlap, and a voxel shows only one of them; read one whole with --region NAME");
        }
        let narrow = self.ids.iter().copied().max().unwrap_or(0) <= u8::MAX.into();
        let voxels: Voxels = if narrow {
            self.ids.iter().map(|&id| id as u8).collect::<Vec<_>>().into()
        } else {
            self.ids.into()
        };
        let mut meta = Meta::default();
        (meta.is_labels, meta.labels) = (true, Some(Arc::new(self.labels)));
        Ok(Volume::new(self.grid, voxels)?.with_meta(meta))
    }
}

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
        resampler.read_box([0, 0, k], [nx, ny, 1], &mut ids);
        scan.read_f64(k * nx * ny, &mut values);
        let mut inside: BTreeMap<u32, Vec<f64>> = BTreeMap::new();
        for (id, value) in ids.into_iter().zip(values).filter(|(id, _)| id.abs() > 1e-3) {
            if id < 0.0 || (id - id.round()).abs() > 1e-3 {
                return Err(bad_request!("the mask holds the value {id}, but labels are whole numbers from 0 up; threshold it first"));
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
