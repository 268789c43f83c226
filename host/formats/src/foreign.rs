//! Formats that other code decodes, read with the same options, checks and notices as ours.

use std::path::Path;

use voxfuse_volume::{Progress, Volume};

use crate::dependencies::steady;
use crate::error::{Parsed, Result};
use crate::read::load_with;
use crate::reading::Reading;
use crate::{Loaded, NoticeKind, Problem, ReadOptions};

/// One frame, as a [`ForeignFormat`] decodes it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ForeignFrame {
    /// Its voxels.
    pub volume: Volume,
    /// Whether the file says how large they are.
    pub has_spacing: bool,
    /// How many frames the file holds.
    pub frames: usize,
    /// Why it may be wrong.
    pub doubts: Vec<String>,
}

impl ForeignFrame {
    /// The only frame of a file that places its voxels.
    pub fn new(volume: Volume) -> Self {
        Self { volume, has_spacing: true, frames: 1, doubts: Vec::new() }
    }
}

/// A format that this crate does not know.
pub trait ForeignFormat {
    /// Its name, for people.
    fn name(&self) -> &'static str;

    /// One frame of the file at `path`, counted from 0.
    fn decode(
        &self,
        path: &Path,
        frame: usize,
        progress: &Progress,
    ) -> std::result::Result<ForeignFrame, Problem>;

    /// As [`read`](crate::read()).
    fn read(&self, path: &Path, options: &ReadOptions, progress: &Progress) -> Result<Loaded> {
        let reading = Reading::new(options, progress);
        steady(path, || {
            Ok(load_with(reading, |reading| decode_frames(self, path, reading))?.remove(0))
        })
    }

    /// As [`read_frames`](crate::read_frames).
    fn read_frames(
        &self,
        path: &Path,
        options: &ReadOptions,
        progress: &Progress,
    ) -> Result<Vec<Loaded>> {
        let options = ReadOptions { frame: None, ..options.clone() };
        let reading = Reading { all_frames: true, ..Reading::new(&options, progress) };
        steady(path, || load_with(reading, |reading| decode_frames(self, path, reading)))
    }
}

fn decode_frames(
    format: &(impl ForeignFormat + ?Sized),
    path: &Path,
    reading: &mut Reading,
) -> Parsed<Vec<Volume>> {
    path.metadata()?;
    reading.format = format.name();
    let progress = reading.progress;
    let wanted = reading.options.frame.unwrap_or(0);
    let first = format.decode(path, wanted, progress);
    // Only a decoded frame tells how many there are, and so whether the one wanted is among them.
    let frames = match first {
        Ok(ref frame) => frame.frames,
        Err(_) if wanted > 0 => format.decode(path, 0, progress)?.frames,
        Err(problem) => return Err(problem),
    };
    let mut first = Some(first);
    reading.each_frame(frames.max(1), |index, reading| {
        let frame = first.take().unwrap_or_else(|| format.decode(path, index, progress))?;
        if !frame.has_spacing {
            reading.lacks_spacing();
        }
        for doubt in frame.doubts {
            reading.notice(NoticeKind::Doubtful, doubt);
        }
        Ok(frame.volume)
    })
}
