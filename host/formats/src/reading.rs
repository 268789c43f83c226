//! What every reader is handed.

use std::ops::Range;

use voxfuse_volume::{Progress, Setting, Volume, ensure_memory};

use crate::error::{Parsed, bad_request};
use crate::limits::{MAX_ENTRIES, check_count};
use crate::notice::counted;
use crate::timeline::Rhythm;
use crate::{Notice, NoticeKind, ReadOptions, Timeline};

/// One reading in progress: what was asked for, and what there is to report.
pub(crate) struct Reading<'a> {
    pub options: &'a ReadOptions,
    pub progress: &'a Progress,
    pub format: &'static str,
    pub notices: Vec<Notice>,
    /// The frames that the file has.
    pub frames: usize,
    /// The first of those that are read.
    pub first_frame: usize,
    /// The frames' times, where the header gives a start and a step.
    pub rhythm: Option<Rhythm>,
    /// The frames' times in seconds, where the file gives each.
    pub times_s: Option<Vec<f64>>,
    /// Every frame is wanted, whatever `options.frame` says.
    pub all_frames: bool,
    /// The file lists regions to choose from, though not every file of its format does.
    pub has_regions: bool,
    /// Regions that overlap may come in several volumes, so that each is whole.
    pub whole_regions: bool,
    pub vectors: Vectors,
}

/// What a header says of frames that are the components of vectors.
#[derive(Clone, Copy)]
pub(crate) enum Vectors {
    /// It does not say that they are.
    None,
    Lps,
    Ras,
    /// They belong to this, whose convention is not known here.
    Foreign(&'static str),
}

impl<'a> Reading<'a> {
    pub fn new(options: &'a ReadOptions, progress: &'a Progress) -> Self {
        Self {
            options,
            progress,
            format: "raw",
            notices: Vec::new(),
            frames: 1,
            first_frame: 0,
            rhythm: None,
            times_s: None,
            all_frames: false,
            has_regions: false,
            whole_regions: false,
            vectors: Vectors::None,
        }
    }

    /// The same request, with nothing to report yet, for one of the files or layers of a volume.
    pub fn for_part(&self) -> Self {
        Self { all_frames: self.all_frames, ..Self::new(self.options, self.progress) }
    }

    pub fn notice(&mut self, kind: NoticeKind, message: impl Into<String>) {
        self.report(Notice::new(kind, message));
    }

    /// A notice that says what to do about it.
    pub fn advise(
        &mut self,
        kind: NoticeKind,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) {
        self.report(Notice::new(kind, cause).with_remedy(remedy));
    }

    pub fn report(&mut self, notice: Notice) {
        if !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    pub fn lacks_spacing(&mut self) {
        if self.options.spacing.is_none() {
            let cause = "the voxel size is not given along every axis, and 1 mm stands in";
            let spacing = Setting::new("spacing").set_to("X,Y,Z");
            self.advise(NoticeKind::NoSpacing, cause, format!("supply it with {spacing}"));
        }
    }

    pub fn regions_overlap(&mut self) {
        let cause = "some regions overlap, and a voxel shows only one of them";
        let region = Setting::new("region").set_to("NAME");
        self.advise(NoticeKind::Overlap, cause, format!("read one whole with {region}"));
    }

    /// The frames and their times. Another program may have cut frames out and kept their list.
    pub fn timeline(&self) -> Timeline {
        let listed = self.times_s.clone().filter(|times| times.len() == self.frames);
        let even = || Some(self.rhythm?.times_s(self.frames));
        let can_be_timed = (2..=MAX_ENTRIES).contains(&self.frames);
        let times = can_be_timed.then(|| listed.or_else(even)).flatten();
        times.and_then(|times| Timeline::timed(&times)).unwrap_or(Timeline::untimed(self.frames))
    }

    /// Records that there are `frames`, and returns those to read: one, or all.
    pub fn choose_frames(&mut self, frames: usize) -> Parsed<Range<usize>> {
        self.frames = frames;
        if self.all_frames {
            check_count(frames, MAX_ENTRIES, "frames")?;
            return Ok(0..frames);
        }
        match self.options.frame {
            Some(frame) if frame >= frames => Err(bad_request!(
                "there is no frame {frame} among {}; give {} from 0 to {}",
                counted(frames, "frame"),
                Setting::new("frame"),
                frames - 1
            )),
            Some(frame) => {
                self.first_frame = frame;
                Ok(frame..frame + 1)
            }
            None => {
                if frames > 1 {
                    let cause = format!("there are {frames} frames, and the first was read");
                    let remedy = format!(
                        "pick one with {}, from 0 to {}",
                        Setting::new("frame"),
                        frames - 1
                    );
                    self.advise(NoticeKind::Selection, cause, remedy);
                }
                Ok(0..1)
            }
        }
    }

    /// Records that there are `frames`, and calls `read` for each that is wanted. The first shows
    /// whether there is memory for the others.
    pub fn each_frame(
        &mut self,
        frames: usize,
        mut read: impl FnMut(usize, &mut Self) -> Parsed<Volume>,
    ) -> Parsed<Vec<Volume>> {
        let chosen = self.choose_frames(frames)?;
        let mut volumes = vec![read(chosen.start, self)?];
        let frame_bytes = volumes[0].voxels().as_bytes().len() as u128;
        ensure_memory(frame_bytes * (chosen.len() as u128 - 1))?;
        for frame in chosen.skip(1) {
            volumes.push(read(frame, self)?);
        }
        Ok(volumes)
    }
}
