//! The options of `convert` and `fuse` that say how a result is written.

use std::path::PathBuf;

use voxfuse_api::{Source, WriteOptions};

#[derive(clap::Args)]
#[command(next_help_heading = "Writing")]
pub struct WriteArgs {
    /// Write all frames of the 4D inputs, with their times; a still scan goes with every frame
    #[arg(long)]
    each_frame: bool,
    /// Write axial slices in the colours that they are shown in, in place of the values
    #[arg(long)]
    as_displayed: bool,
    /// Write DICOM that joins this study and carries its patient, to a new or empty folder; labels become a SEG
    #[arg(long, value_name = "STUDY")]
    dicom: Option<PathBuf>,
}

impl WriteArgs {
    pub fn options(&self) -> WriteOptions {
        let mut options = WriteOptions::default();
        options.each_frame = self.each_frame;
        options.as_displayed = self.as_displayed;
        options.dicom = self.dicom.as_ref().map(Source::new);
        options
    }
}
