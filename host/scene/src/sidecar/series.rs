//! A 4D file with its sidecar.

use std::path::{Path, PathBuf};

use voxfuse_formats::{FrameWriter, Notice, OutputSet, Timeline};
use voxfuse_volume::{Progress, Volume};

use super::schema::StoredFrame;
use super::{SegmentLooks, Sidecar, beside};
use crate::{Provenance, Result};

/// As [`FrameWriter`], and with a sidecar file if there are segments or a provenance to keep. A
/// strategy may choose other segments for each frame, so each has its own there.
pub struct SeriesWriter {
    path: PathBuf,
    voxels: FrameWriter,
    frames: Vec<Sidecar>,
}

impl SeriesWriter {
    /// A writer of the frames of `timeline`.
    pub fn new(path: &Path, timeline: &Timeline) -> Result<Self> {
        let voxels = FrameWriter::new(path, timeline)?;
        Ok(Self { path: path.to_owned(), voxels, frames: Vec::new() })
    }

    /// The frame to [`append`](Self::append) next; none when all are written.
    pub fn wanted(&self) -> Option<usize> {
        self.voxels.wanted()
    }

    /// Takes the frame that is [`wanted`](Self::wanted), and the looks of its segments.
    pub fn append(
        &mut self,
        frame: &Volume,
        looks: &SegmentLooks,
        progress: &Progress,
    ) -> Result<()> {
        self.frames.truncate(self.wanted().unwrap_or(usize::MAX));
        self.frames.push(Sidecar::of(frame, looks.0.to_vec()));
        Ok(self.voxels.append(frame, &progress.unreported())?)
    }

    /// Puts both files in their places, and returns what the user should know.
    pub fn finish(self, provenance: Option<Provenance>) -> Result<Vec<Notice>> {
        let mut outputs = OutputSet::new();
        let notices = self.voxels.finish_in(&mut outputs)?;
        let has_segments = self.frames.iter().any(|frame| !frame.0.segments.is_empty());
        let mut frames = self.frames.into_iter();
        match frames.next().filter(|_| has_segments || provenance.is_some()) {
            Some(mut sidecar) => {
                sidecar.0.provenance = provenance;
                if has_segments {
                    sidecar.0.later_frames = frames.map(|it| StoredFrame::from(it.0)).collect();
                }
                sidecar.add_to(&mut outputs, &self.path)?;
            }
            // One left by an earlier result would describe the wrong volume.
            None => outputs.remove(beside(&self.path)),
        }
        outputs.commit()?;
        Ok(notices)
    }
}
