//! Painting the named regions of an RTSTRUCT or a SEG into a label volume.

use std::sync::Arc;

use voxfuse_volume::{Grid, Label, LabelTable, Meta, Volume, Voxels, ensure_memory};

use super::charset::Charset;
use super::dataset::DataSet;
use crate::NoticeKind;
use crate::error::{Parsed, bad_request};
use crate::limits::{check_volume, zeroed};
use crate::reading::Reading;

pub(super) struct Region<Shape> {
    pub id: u16,
    pub label: Label,
    pub shape: Shape,
}

/// The id of the region with the number or the name `asked`.
fn find<Shape>(regions: &[Region<Shape>], asked: &str) -> Parsed<u16> {
    let number = asked.parse::<u16>().ok();
    let mut matches: Vec<_> = regions.iter().filter(|region| Some(region.id) == number).collect();
    if matches.is_empty() {
        let name = asked.to_lowercase();
        matches.extend(regions.iter().filter(|region| region.label.name.to_lowercase() == name));
    }
    // Letter case counts only where it tells names apart.
    if matches.iter().any(|region| region.label.name == asked) {
        matches.retain(|region| region.label.name == asked);
    }
    let describe = |region: &Region<Shape>| format!("{} ({})", region.id, region.label.name);
    let choices = || regions.iter().map(describe).collect::<Vec<_>>().join(", ");
    match matches[..] {
        [only] => Ok(only.id),
        [] => Err(bad_request!("there is no region `{asked}`; choose among {}", choices())),
        _ => Err(bad_request!(
            "several regions are called `{asked}`; give the number of one of {}",
            choices()
        )),
    }
}

/// Tells if the names in `items` may come out wrong.
pub(super) fn report_charset(items: &[DataSet], reading: &mut Reading) {
    if items.iter().any(|item| item.charset == Charset::Unknown) {
        reading.notice(NoticeKind::Inconsistent, "the character set is none of DICOM's, so the regions' names were read as UTF-8 or Latin-1");
    }
}

/// A label volume in the making.
///
/// If the reading wants regions whole, an id whose voxel is taken goes to the same voxel of a further
/// sheet. There are then as many volumes as regions overlap in one place, and nothing is lost.
pub(super) struct Painter {
    grid: Grid,
    sheets: Vec<Vec<u16>>,
    labels: LabelTable,
    meta: Meta,
    /// The region that was asked for, if one was.
    only: Option<u16>,
    keeps_whole: bool,
    overlap: bool,
}

impl Painter {
    /// `meta` has the file's identities.
    pub fn new<Shape>(
        grid: Grid,
        regions: &[Region<Shape>],
        meta: Meta,
        reading: &Reading,
    ) -> Parsed<Self> {
        let only =
            reading.options.region.as_deref().map(|asked| find(regions, asked)).transpose()?;
        let wanted = regions.iter().filter(|region| only.is_none_or(|only| only == region.id));
        Ok(Self {
            grid,
            sheets: vec![blank_sheet(&grid)?],
            labels: wanted.map(|region| (region.id.into(), region.label.clone())).collect(),
            meta,
            only,
            keeps_whole: reading.whole_regions,
            overlap: false,
        })
    }

    pub fn wants(&self, id: u16) -> bool {
        self.only.is_none_or(|only| only == id)
    }

    /// Paints over whatever is there.
    pub fn paint(&mut self, id: u16, mut positions: impl Iterator<Item = usize>) -> Parsed<()> {
        positions.try_for_each(|at| self.put(id, at, |_| id))
    }

    /// Keeps the higher id, so that the order of painting does not matter.
    pub fn paint_highest(&mut self, id: u16, at: usize) -> Parsed<()> {
        if self.wants(id) { self.put(id, at, |other| other.max(id)) } else { Ok(()) }
    }

    /// `winner` gives the id that a voxel shows if it has another already.
    fn put(&mut self, id: u16, at: usize, winner: impl Fn(u16) -> u16) -> Parsed<()> {
        if let Some(sheet) = self.sheets.iter_mut().find(|sheet| sheet[at] == 0 || sheet[at] == id)
        {
            sheet[at] = id;
        } else if self.keeps_whole {
            let mut sheet = blank_sheet(&self.grid)?;
            sheet[at] = id;
            self.sheets.push(sheet);
        } else {
            self.overlap = true;
            self.sheets[0][at] = winner(self.sheets[0][at]);
        }
        Ok(())
    }

    pub fn finish(self, reading: &mut Reading) -> Parsed<Vec<Volume>> {
        if self.overlap {
            reading.regions_overlap();
        }
        let mut meta = self.meta;
        meta.is_labels = true;
        meta.labels = Some(Arc::new(self.labels));
        let volume = |ids| Ok(Volume::new(self.grid, narrowed(ids))?.with_meta(meta.clone()));
        self.sheets.into_iter().map(volume).collect()
    }
}

fn blank_sheet(grid: &Grid) -> Parsed<Vec<u16>> {
    ensure_memory(check_volume(grid.shape(), size_of::<u16>())?.into())?;
    zeroed(grid.voxel_count())
}

/// The ids in one byte each, if they fit.
fn narrowed(ids: Vec<u16>) -> Voxels {
    if ids.iter().copied().max().unwrap_or(0) > u8::MAX.into() {
        return ids.into();
    }
    ids.iter().map(|&id| id as u8).collect::<Vec<_>>().into()
}
