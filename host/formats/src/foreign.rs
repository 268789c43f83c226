//! Formats that other code decodes, read with the same options, checks and notices as ours.

use std::path::Path;

use voxfuse_volume::{Progress, Volume};

use crate::dependencies::steady;
use crate::error::{Parsed, Result};
use crate::job::Job;
use crate::read::load_with;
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
        let job = Job::new(options, progress);
        steady(path, || Ok(load_with(job, |job| decode_frames(self, path, job))?.remove(0)))
    }

    /// As [`read_frames`](crate::read_frames).
    fn read_frames(
        &self,
        path: &Path,
        options: &ReadOptions,
        progress: &Progress,
    ) -> Result<Vec<Loaded>> {
        let options = ReadOptions { frame: None, ..options.clone() };
        let job = Job { all_frames: true, ..Job::new(&options, progress) };
        steady(path, || load_with(job, |job| decode_frames(self, path, job)))
    }
}

fn decode_frames(
    format: &(impl ForeignFormat + ?Sized),
    path: &Path,
    job: &mut Job,
) -> Parsed<Vec<Volume>> {
    path.metadata()?;
    job.format = format.name();
    let progress = job.progress;
    let wanted = job.options.frame.unwrap_or(0);
    let first = format.decode(path, wanted, progress);
    // Only a decoded frame tells how many there are, and so whether the one wanted is among them.
    let frames = match first {
        Ok(ref frame) => frame.frames,
        Err(_) if wanted > 0 => format.decode(path, 0, progress)?.frames,
        Err(problem) => return Err(problem),
    };
    let mut first = Some(first);
    job.each_frame(frames.max(1), |index, job| {
        let frame = first.take().unwrap_or_else(|| format.decode(path, index, progress))?;
        if !frame.has_spacing {
            job.lacks_spacing();
        }
        for doubt in frame.doubts {
            job.notice(NoticeKind::Doubtful, doubt);
        }
        Ok(frame.volume)
    })
}
