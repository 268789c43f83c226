//! A source whose volume is in memory, and in no file.

use std::sync::atomic::{AtomicU64, Ordering};

use std::sync::Arc;

use voxfuse_formats::Timeline;
use voxfuse_volume::Volume;

use crate::{Result, SceneError, SegmentLooks};

/// A volume or a 4D series that stands in for a source's file. Clones are equal, and share the voxels.
#[derive(Clone, Debug)]
pub struct InMemory {
    volume: Volume,
    segment_looks: SegmentLooks,
    /// The frames after the first, if it is a series.
    later: Arc<[InMemory]>,
    timeline: Timeline,
    /// Tells it from every other without looking at the voxels.
    serial: u64,
}

impl InMemory {
    /// A series of `frames`, of which there is one for each of `timeline`'s.
    pub fn series(frames: Vec<Self>, timeline: Timeline) -> Result<Self> {
        let Some((first, later)) =
            frames.split_first().filter(|_| frames.len() == timeline.frames())
        else {
            return Err(SceneError::Invalid(format!(
                "there are {} frames for {} times; give a time for each frame",
                frames.len(),
                timeline.frames()
            )));
        };
        let first =
            Self::from(first.volume.clone()).with_segment_looks(first.segment_looks.clone());
        Ok(Self { later: later.into(), timeline, ..first })
    }

    /// Its frames and their times. A still volume has one.
    pub fn timeline(&self) -> &Timeline {
        &self.timeline
    }

    /// Each frame, as a still volume.
    pub fn frames(&self) -> Vec<Self> {
        let first = Self::from(self.volume.clone()).with_segment_looks(self.segment_looks.clone());
        std::iter::once(first).chain(self.later.iter().cloned()).collect()
    }

    /// The volume, or the first frame of a series.
    pub fn volume(&self) -> &Volume {
        &self.volume
    }

    /// The same volume with the looks that a sidecar file would give its segments.
    #[must_use]
    pub fn with_segment_looks(self, segment_looks: SegmentLooks) -> Self {
        Self { segment_looks, later: self.later, timeline: self.timeline, ..self.volume.into() }
    }

    /// The looks of its segments; empty unless it was given some.
    pub fn segment_looks(&self) -> &SegmentLooks {
        &self.segment_looks
    }

    pub(crate) fn serial(&self) -> u64 {
        self.serial
    }
}

impl From<Volume> for InMemory {
    fn from(volume: Volume) -> Self {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(0);
        let serial = NEXT_SERIAL.fetch_add(1, Ordering::Relaxed);
        Self {
            volume,
            segment_looks: SegmentLooks::default(),
            later: Arc::default(),
            timeline: Timeline::default(),
            serial,
        }
    }
}

impl PartialEq for InMemory {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}
