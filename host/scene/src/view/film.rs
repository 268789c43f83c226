//! A 4D scene as a film: a picture of each frame, from one camera.

use std::path::Path;

use voxfuse_formats::{OutputSet, Timeline};

use super::picture::ensure_room_for_pictures;
use crate::canvas::{Picture, pixel};
use crate::document::View;
use crate::{Evaluation, Result, Scene};

/// The rates at which a series plays in real time. A slower one would seem to stand still.
const REAL_TIME_FPS: std::ops::RangeInclusive<f64> = 2.0..=60.0;
/// The rate of one that is slower than that, or has no times.
const USUAL_FPS: f64 = 8.0;

impl View {
    /// How many frames of `timeline` are played in a second: `fps`, or else as they were taken.
    pub fn frames_per_second(&self, timeline: &Timeline) -> f64 {
        let as_taken = timeline.mean_step_s().map(|step| step.recip().min(*REAL_TIME_FPS.end()));
        self.fps.or(as_taken.filter(|rate| REAL_TIME_FPS.contains(rate))).unwrap_or(USUAL_FPS)
    }

    pub(super) fn is_film(&self) -> bool {
        self.film == Some(true)
    }
}

impl Evaluation<'_> {
    /// The view at each frame of what it shows, and how many of those to play in a second.
    pub fn film(&self) -> Result<(Vec<Picture>, f64)> {
        let view = &self.scene.view;
        let timeline = self.timeline_of_all(&self.scene.shown())?;
        let count = timeline.frames();
        if count == 1 {
            let message = "nothing that is shown changes with time, so there is no film; show a 4D series, and name none of its frames";
            return Err(self.scene.mistake(&["view", "film"], message));
        }
        ensure_room_for_pictures(view, count)?;
        // Only the film as a whole shows progress.
        let unreported = self.progress.unreported();
        let mut scene = self.scene_to_film()?;
        let mut pictures = Vec::with_capacity(count);
        for frame in 0..count {
            self.progress.report("Rendering the film", frame as f64 / count as f64)?;
            scene.view.frame = Some(frame);
            pictures.push(self.pipeline.evaluate(&scene, &unreported)?.picture()?);
        }
        make_equally_large(&mut pictures, view);
        if view.annotations != Some(false) {
            for (frame, picture) in pictures.iter_mut().enumerate() {
                picture.footnote(&timeline.time_text(frame).unwrap_or(format!("Frame {frame}")));
            }
        }
        Ok((pictures, view.frames_per_second(&timeline)))
    }

    /// The scene with its series following the time, and its camera fixed. One that is fitted to
    /// what is visible would breathe with the anatomy.
    fn scene_to_film(&self) -> Result<Scene> {
        let mut scene = self.scene.clone();
        let first = self.at_frame(0)?;
        if scene.view.slices.is_none() && scene.view.layout.is_none() {
            scene.view = self.at_frame(first.fullest_frame()?)?.fixed_view()?;
        }
        for (name, source) in &mut scene.sources {
            source.all_frames = first.follows_time(name).then_some(true);
        }
        Ok(scene)
    }
}

/// A legend lists the labels of its own frame, and may be wider than another's.
fn make_equally_large(pictures: &mut [Picture], view: &View) {
    let size = [0, 1].map(|axis| pictures.iter().map(|it| it.size()[axis]).max().unwrap_or(0));
    for picture in pictures.iter_mut().filter(|picture| picture.size() != size) {
        let mut padded = Picture::filled(size, pixel(view.background()));
        padded.paste([0, 0], picture);
        *picture = padded;
    }
}

pub(super) fn add_to(outputs: &mut OutputSet, run: &Evaluation, path: &Path) -> Result<()> {
    let (pictures, rate) = run.film()?;
    let frames: Vec<_> = pictures.iter().map(Picture::borrowed).collect();
    Ok(outputs.add_animation(path, &frames, rate)?)
}
