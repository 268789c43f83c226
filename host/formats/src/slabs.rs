//! The formats that are a header and then the voxels in order, which can be written as they come.

use std::path::{Path, PathBuf};

use voxfuse_volume::{Channels, Grid, Progress, Scale, Volume, VoxelType};

use crate::error::{Error, Parsed, Result, about, bad_request};
use crate::format::{Gzipped, Streamed, Writer};
use crate::output::{OutputSet, Staged, ensure_writable};
use crate::registry::writer_for;
use crate::stream::Stream;
use crate::{Notice, Timeline};

/// Writes a volume some whole slices at a time, so that it need never be in memory at once.
///
/// The file is the one that [`write`](crate::write()) makes of the whole volume. It appears on
/// [`finish`](Self::finish); a writer that is dropped leaves nothing.
pub struct SlabWriter {
    path: PathBuf,
    format: Streamed,
    grid: Grid,
    /// The slices of each frame follow those of the one before.
    timeline: Timeline,
    slices_written: usize,
    /// None until the first slab, from which the header is made.
    files: Option<Files>,
    notices: Vec<Notice>,
}

/// How a slab's values are stored.
type Coding = (VoxelType, Channels, Scale, Option<f64>);

fn coding_of(slab: &Volume) -> Coding {
    (slab.voxels().voxel_type(), slab.channels(), slab.scale(), slab.padding())
}

struct Files {
    coding: Coding,
    stream: Stream,
}

impl SlabWriter {
    /// A writer of a volume on `grid`, if `path` names NIfTI, NRRD or MetaImage. Other formats need
    /// the whole volume.
    pub fn new(path: impl AsRef<Path>, grid: &Grid) -> Result<Option<Self>> {
        let path = path.as_ref();
        Ok(match about(path, || writer_for(path))? {
            Writer::Streamed(format) => Some(Self::of_format(path, format, grid)),
            Writer::Whole(_) => None,
        })
    }

    pub(crate) fn of_format(path: &Path, format: Streamed, grid: &Grid) -> Self {
        let path = path.to_owned();
        let grid = *grid;
        let timeline = Timeline::default();
        Self { path, format, grid, timeline, slices_written: 0, files: None, notices: Vec::new() }
    }

    /// The same, for all frames of a series.
    pub(crate) fn over(self, timeline: &Timeline) -> Self {
        Self { timeline: timeline.clone(), ..self }
    }

    pub(crate) fn grid(&self) -> &Grid {
        &self.grid
    }

    fn slices(&self) -> usize {
        self.grid.shape()[2] * self.timeline.frames()
    }

    /// Writes the next slices. All slabs must be stored alike; the first says what the values mean.
    pub fn append(&mut self, slab: &Volume, progress: &Progress) -> Result<()> {
        match self.append_if_alike(slab, progress)? {
            None => Ok(()),
            Some(_) => Err(Error::new(
                &self.path,
                bad_request!(
                    "the slabs differ in type, channels, scale or padding; write the whole volume at once"
                ),
            )),
        }
    }

    /// As [`append`](Self::append), but a slab that is stored in another way is no error. The file
    /// then goes, and the type that it had is returned.
    pub(crate) fn append_if_alike(
        &mut self,
        slab: &Volume,
        progress: &Progress,
    ) -> Result<Option<VoxelType>> {
        about(&self.path.clone(), || self.write(slab, progress))
    }

    /// Puts the file in its place, and returns what the user should know about anything that the
    /// format could not hold.
    pub fn finish(self) -> Result<Vec<Notice>> {
        let mut outputs = OutputSet::new();
        let notices = self.finish_in(&mut outputs)?;
        outputs.commit()?;
        Ok(notices)
    }

    /// As [`finish`](Self::finish), for a file that changes together with the others in `outputs`.
    pub fn finish_in(mut self, outputs: &mut OutputSet) -> Result<Vec<Notice>> {
        outputs.add_staged(about(&self.path.clone(), || self.stage())?);
        Ok(self.notices)
    }

    fn write(&mut self, slab: &Volume, progress: &Progress) -> Parsed<Option<VoxelType>> {
        // After a failure part of a slab may be in the file, so the file goes.
        let files = self.files.take();
        let written = std::mem::take(&mut self.slices_written);
        let shape = slab.shape();
        let whole = self.grid.shape();
        if shape[..2] != whole[..2] || written + shape[2] > self.slices() {
            return Err(bad_request!(
                "a slab of {shape:?} voxels does not fit after {written} slices of {whole:?}"
            ));
        }
        let slab = match files {
            None => (self.format.fit)(slab, &mut self.notices)?,
            Some(_) => (self.format.fit)(slab, &mut Vec::new())?,
        };
        let mut files = files.map_or_else(|| self.start(&slab), Ok)?;
        if coding_of(&slab) != files.coding {
            let (voxel_type, ..) = files.coding;
            return Ok(Some(voxel_type));
        }
        files.stream.append(slab.voxels().as_bytes(), progress)?;
        self.files = Some(files);
        self.slices_written = written + shape[2];
        Ok(None)
    }

    fn start(&self, first: &Volume) -> Parsed<Files> {
        let is_compressed = self.format.gzip != Gzipped::Nothing;
        ensure_writable(&self.path, &self.grid, first, self.timeline.frames(), is_compressed)?;
        let header = |data_file: Option<&str>| {
            (self.format.header)(&self.grid, &self.timeline, first, data_file)
        };
        let stream = Stream::start(&self.path, &self.format, header)?;
        Ok(Files { coding: coding_of(first), stream })
    }

    fn stage(&mut self) -> Parsed<Vec<Staged>> {
        let written = self.slices_written;
        let slices = self.slices();
        let Some(files) = self.files.take().filter(|_| written == slices) else {
            return Err(bad_request!("only {written} of its {slices} slices were written"));
        };
        files.stream.finish()
    }
}
