//! Readers.

use std::ops::Deref;
use std::path::Path;

use crate::{Declaration, Image, Job, Result};

/// Opens a file format, wherever voxfuse accepts the path of a volume.
pub trait Reader: Send + Sync + 'static {
    /// Says what the plugin is, and which [extensions](Declaration::extension) it opens.
    fn declare(&self) -> Declaration;

    /// One frame of the file. Refuse a damaged file with an `Err`.
    fn read(&self, file: &Reading) -> Result<Image>;
}

/// What a reader is asked for. It is a [`Job`] without sources.
pub struct Reading<'a>(Job<'a>);

impl<'a> Deref for Reading<'a> {
    type Target = Job<'a>;

    fn deref(&self) -> &Job<'a> {
        &self.0
    }
}

impl<'a> Reading<'a> {
    /// For hosts: a job made with [`Setup::for_reading`](crate::host::Setup::for_reading).
    pub fn new(job: Job<'a>) -> Self {
        Self(job)
    }

    /// The file or folder.
    pub fn path(&self) -> &'a Path {
        Path::new(&self.0.parts().0.path)
    }

    /// The frame that is wanted, from 0. A format without [frames](Image::frames) can ignore it.
    pub fn frame(&self) -> usize {
        self.parts().0.frame
    }
}
