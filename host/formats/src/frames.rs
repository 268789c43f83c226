//! Writing all frames of a series as one 4D file, a frame at a time.

use std::path::Path;

use voxfuse_volume::{Progress, Scale, Setting, Volume, VoxelType};

use crate::error::{Error, Parsed, Result, about, bad_request};
use crate::format::{Streamed, Writer};
use crate::output::{OutputSet, folder_of};
use crate::registry::writer_for;
use crate::{Notice, NoticeKind, SlabWriter, Timeline, storage};

/// Checks, ahead of long work, that `path` names a format of 4D files and lies in a folder that exists.
pub fn check_frames_output(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    about(path, || format_for(path).and_then(|_| folder_of(path).map(drop)))
}

fn format_for(path: &Path) -> Parsed<Streamed> {
    match writer_for(path) {
        Ok(Writer::Streamed(format)) => Ok(format),
        _ => Err(bad_request!(
            "all frames and their times go in .nii.gz, .nii, .nrrd, .nhdr, .mha or .mhd; use one of these endings"
        )),
    }
}

/// Writes a 4D file from frames that need never be in memory together.
///
/// A file has one type and one scale, and frames may each have their own, as those of a dynamic PET
/// do. That shows only on the way, and the writer then starts again in floats. So it is the writer
/// that says which frame comes next:
///
/// ```
/// # use voxfuse_formats::{FrameWriter, OutputSet, Timeline};
/// # fn write(frames: &[voxfuse_volume::Volume]) -> voxfuse_formats::Result<()> {
/// let mut writer = FrameWriter::new("cine.nii.gz", &Timeline::untimed(frames.len()))?;
/// while let Some(frame) = writer.wanted() {
///     writer.append(&frames[frame], &Default::default())?;
/// }
/// let mut outputs = OutputSet::new();
/// writer.finish_in(&mut outputs)?;
/// outputs.commit()
/// # }
/// ```
pub struct FrameWriter {
    path: Box<Path>,
    format: Streamed,
    timeline: Timeline,
    written: usize,
    /// None until the first frame, from which the header is made.
    slabs: Option<SlabWriter>,
    /// The float type that all frames are turned into, once two have differed.
    common_type: Option<VoxelType>,
}

impl FrameWriter {
    /// A writer of the frames of `timeline`, if `path` names NIfTI, NRRD or MetaImage.
    pub fn new(path: impl AsRef<Path>, timeline: &Timeline) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self {
            format: about(path, || format_for(path))?,
            path: path.into(),
            timeline: timeline.clone(),
            written: 0,
            slabs: None,
            common_type: None,
        })
    }

    /// The frame to [`append`](Self::append) next; none when all are written.
    pub fn wanted(&self) -> Option<usize> {
        (self.written < self.timeline.frames()).then_some(self.written)
    }

    /// Takes the frame that is [`wanted`](Self::wanted).
    pub fn append(&mut self, frame: &Volume, progress: &Progress) -> Result<()> {
        let frame = match self.common_type {
            Some(common) => {
                about(&self.path, || storage::converted(frame, common, Scale::IDENTITY))?
            }
            None => frame.clone(),
        };
        let slabs = self.slabs.get_or_insert_with(|| {
            SlabWriter::of_format(&self.path, self.format, frame.grid()).over(&self.timeline)
        });
        if !slabs.grid().coincides_with(frame.grid()) {
            return Err(Error::new(&*self.path, off_grid(self.written)));
        }
        let Some(first_type) = slabs.append_if_alike(&frame, progress)? else {
            self.written += 1;
            return Ok(());
        };
        if frame.is_colour() || self.common_type.is_some() {
            let problem = bad_request!("the frames differ in their colours; write them one by one");
            return Err(Error::new(&*self.path, problem));
        }
        let needs_double = |one: &VoxelType| one.size() > 2 && *one != VoxelType::F32;
        let is_wide = [first_type, frame.voxels().voxel_type()].iter().any(needs_double);
        self.common_type = Some(if is_wide { VoxelType::F64 } else { VoxelType::F32 });
        self.slabs = None;
        self.written = 0;
        Ok(())
    }

    /// Has the file change together with the others in `outputs`, and returns what the user should
    /// know about anything that the format could not hold.
    pub fn finish_in(self, outputs: &mut OutputSet) -> Result<Vec<Notice>> {
        let no_frame = || Error::new(&*self.path, bad_request!("no frame was written"));
        let mut notices = self.slabs.ok_or_else(no_frame)?.finish_in(outputs)?;
        if self.timeline.uneven_times_s().is_some() {
            let message = "the frames are unevenly timed; voxfuse reads each time back, and other programs see only the mean step";
            notices.push(Notice::new(NoticeKind::Values, message));
        }
        Ok(notices)
    }
}

pub(crate) fn off_grid(frame: usize) -> crate::Problem {
    bad_request!(
        "frame {frame} lies on another grid than the first; put all on one with {}",
        Setting::new("like")
    )
}
