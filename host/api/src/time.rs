//! 4D series: having a scene follow the time, and all frames of a result in memory.

use voxfuse_formats::Timeline;
use voxfuse_loader::Kind;
use voxfuse_scene::document::{Fusion, InMemory, Source};
use voxfuse_scene::{Notice, Scene};

use crate::fuse::scene_to_fuse;
use crate::{FuseOptions, Library, Result, Setting};

/// Frames whose times differ by more than this share of a step are not of one moment.
const SAME_MOMENT: f64 = 0.5;

impl Library {
    /// As [`Library::open`], for all frames of a 4D file together with their times. As a source's
    /// [`memory`](Source::memory) the result is a 4D series, as its file is.
    pub fn open_series(&self, source: impl Into<Source>) -> Result<InMemory> {
        let scene = Scene::of([source.into()], None);
        self.series_of(&scene, scene.shown()[0], &FuseOptions::default())
    }

    /// As [`Library::fuse_in_memory`], for each frame of the 4D sources. Still ones are fused with
    /// every frame, and each source has one window for all frames.
    pub fn fuse_series(
        &self,
        sources: impl IntoIterator<Item = Source>,
        strategy: Fusion,
        options: &FuseOptions,
    ) -> Result<InMemory> {
        let scene = scene_to_fuse(sources, strategy)?;
        self.series_of(&scene, scene.shown()[0], options)
    }

    /// What it means to give `strategy` all frames of some `files`, which have `frames` between them.
    /// They are its sources if it takes so many, and else it fuses them frame by frame.
    pub fn fuses_frame_by_frame(
        &self,
        strategy: &Fusion,
        files: usize,
        frames: usize,
    ) -> Result<bool> {
        let plugin = self.plugins().get(Kind::Fusion, &strategy.plugin)?;
        let takes = |sources| plugin.check_source_count(sources).is_ok();
        if takes(frames) && 1 < files && files < frames {
            self.tell(&Notice::note(format!(
                "the {frames} frames are the sources of one fusion; for a 4D result, give {}",
                Setting::new("each-frame")
            )));
        }
        Ok(takes(files) && !takes(frames))
    }

    fn series_of(&self, scene: &Scene, name: &str, options: &FuseOptions) -> Result<InMemory> {
        self.pipeline.look_for_changes(scene);
        let (scene, timeline) = self.over_time(scene, &[name])?;
        let mut frames = Vec::new();
        for frame in 0..timeline.frames() {
            let then = at_frame(&scene, frame);
            let volume = self.fused_with(&then, options)?;
            let looks = match volume.meta().segments.is_empty() {
                true => Default::default(),
                false => self.evaluate_as_read(&then)?.segment_looks(name)?,
            };
            frames.push(InMemory::from(volume).with_segment_looks(looks));
        }
        Ok(InMemory::series(frames, timeline)?)
    }

    /// `scene` with the 4D sources behind `names` following the time, and their frames.
    pub(crate) fn over_time(&self, scene: &Scene, names: &[&str]) -> Result<(Scene, Timeline)> {
        let run = self.evaluate_as_read(scene)?;
        let timeline = run.timeline_of_all(names)?;
        let mut following = at_frame(scene, 0);
        for (name, source) in &mut following.sources {
            // Only the sources that are needed are read, to find out.
            if !source.is_mesh() && run.is_behind(name, names)? {
                let own = run.timeline_of(name)?;
                let is_series = source.frame.is_none() && own.frames() > 1 && run.frames(name)? > 1;
                source.all_frames = is_series.then_some(true);
                if is_series && is_out_of_step(&own, &timeline) {
                    self.tell(&Notice::warning(format!(
                        "`{name}` has other times than the series before it; frames are paired by their numbers"
                    )));
                }
            }
        }
        Ok((following, timeline))
    }

    /// Has those of the sources `names` that are 4D follow the time, as bare files do. One with
    /// another number of frames than those before it stays at its first.
    pub(crate) fn let_series_play(&self, scene: &mut Scene, names: &[&str]) -> Result<()> {
        self.pipeline.look_for_changes(scene);
        for name in names {
            let run = self.evaluate_as_read(scene)?;
            let is_series = run.is_series(name);
            self.progress.check()?;
            // A file that cannot be read says so where its voxels are asked for.
            if !is_series.unwrap_or(false) {
                continue;
            }
            let mut playing: Vec<&str> = scene.series().collect();
            playing.push(name);
            let can_join = run.timeline_of_all(&playing).is_ok();
            let Some(source) = scene.sources.get_mut(*name) else { continue };
            if can_join {
                source.all_frames = Some(true);
            } else {
                source.frame = Some(0);
                self.tell(&Notice::note(format!(
                    "`{name}` has another number of frames than the series that plays, so it stays at its first"
                )));
            }
        }
        Ok(())
    }
}

pub(crate) fn at_frame(scene: &Scene, frame: usize) -> Scene {
    let mut then = scene.clone();
    then.view.frame = Some(frame);
    then
}

fn is_out_of_step(own: &Timeline, common: &Timeline) -> bool {
    let Some((own, times)) = own.times_s().zip(common.times_s()) else { return false };
    let tolerance = SAME_MOMENT * common.mean_step_s().unwrap_or(0.0);
    own.iter().zip(times).any(|(own, time)| (own - time).abs() > tolerance)
}
