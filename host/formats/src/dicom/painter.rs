//! Painting the named regions of an RTSTRUCT or a SEG into a label volume.

use std::sync::Arc;

use voxfuse_volume::{Grid, Label, LabelTable, Meta, Volume, Voxels};

use crate::NoticeKind;
use crate::error::{Parsed, bad_request};
use crate::job::Job;
use crate::limits::{check_volume, zeroed};

pub(super) struct Region<Shape> {
    pub id: u16,
    pub label: Label,
    pub shape: Shape,
}

/// A label volume in the making.
pub(super) struct Painter {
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
