//! What every reader is handed.

use voxfuse_volume::Progress;

use crate::error::{Parsed, bad_request};
use crate::notice::counted;
use crate::{Notice, NoticeKind, ReadOptions};

/// One reading in progress: what was asked for, and what there is to report.
pub(crate) struct Job<'a> {
    pub options: &'a ReadOptions,
    pub progress: &'a Progress,
    pub format: &'static str,
    pub notices: Vec<Notice>,
    pub frames: usize,
}

impl<'a> Job<'a> {
    pub fn new(options: &'a ReadOptions, progress: &'a Progress) -> Self {
        Self { options, progress, format: "raw", notices: Vec::new(), frames: 1 }
    }

    pub fn notice(&mut self, kind: NoticeKind, message: impl Into<String>) {
        let notice = Notice::new(kind, message);
        if !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    pub fn lacks_spacing(&mut self) {
        if self.options.spacing.is_none() {
            self.notice(NoticeKind::NoSpacing, "the voxel size is not given along every axis, and 1 mm stands in; supply it with --spacing X,Y,Z");
        }
    }

    /// Records that there are `frames`, and returns the one to read.
    pub fn choose_frame(&mut self, frames: usize) -> Parsed<usize> {
        self.frames = frames;
        match self.options.frame {
            Some(frame) if frame >= frames => Err(bad_request!(
                "there is no frame {frame} among {}; give --frame from 0 to {}",
                counted(frames, "frame"),
                frames - 1
            )),
            Some(frame) => Ok(frame),
            None => {
                if frames > 1 {
                    self.notice(NoticeKind::Selection, format!("there are {frames} frames, and the first was read; pick one with --frame 0 to {}", frames - 1));
                }
                Ok(0)
            }
        }
    }
}
