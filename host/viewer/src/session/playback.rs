//! Playing a 4D series.
//!
//! The time is a key of the scene, so that every view, score and export follows it as it would an
//! edit. But it is no step of the history. The next frame comes when it is due and the last one has
//! been drawn: a machine that cannot keep up plays slowly, and never skips a phase of the heart.

use std::time::{Duration, Instant};

use eframe::egui;
use voxfuse_api::Timeline;
use voxfuse_api::document::Pane;

use super::Session;
use crate::work::Lane;

/// How soon to look again whether the last frame has been drawn.
const WAITING_FOR_FRAME: Duration = Duration::from_millis(10);

#[derive(Default)]
pub struct Playback {
    /// When the next frame is due; none while paused.
    due: Option<Instant>,
}

impl Playback {
    pub fn is_playing(&self) -> bool {
        self.due.is_some()
    }
}

impl Session {
    /// The frames that can be played, if there are several.
    pub fn timeline(&self) -> Option<Timeline> {
        self.survey().map(|survey| survey.timeline.clone()).filter(|it| it.frames() > 1)
    }

    pub fn frame(&self) -> usize {
        self.scene().view.frame.unwrap_or(0)
    }

    /// Goes to `frame`, and has every series that names no frame of its own follow.
    pub fn show_frame(&mut self, frame: usize) {
        let Some(survey) = self.survey() else { return };
        for (name, source) in &mut self.document.scene.sources {
            if source.frame.is_none() && survey.frames.get(name).is_some_and(|frames| *frames > 1) {
                source.all_frames = Some(true);
            }
        }
        self.document.show_frame(Some(frame));
    }

    /// Goes on or back by `steps`, round the end.
    pub fn step_frames(&mut self, steps: isize) {
        if let Some(timeline) = self.timeline() {
            let frame = (self.frame() as isize + steps).rem_euclid(timeline.frames() as isize);
            self.show_frame(frame as usize);
        }
    }

    pub fn play(&mut self, plays: bool) {
        self.playback.due = plays.then(Instant::now);
    }

    /// Moves on to the next frame if it is time to.
    pub fn keep_time(&mut self, context: &egui::Context) {
        // The next series to be opened may have fewer frames.
        if self.scene().series().next().is_none() && self.scene().view.frame.is_some() {
            self.document.show_frame(None);
        }
        let Some((due, timeline)) = self.playback.due.zip(self.timeline()) else {
            return self.play(false);
        };
        let now = Instant::now();
        if now < due {
            return wake_after(context, due - now);
        }
        if self.is_drawing_frame() {
            return wake_after(context, WAITING_FOR_FRAME);
        }
        self.step_frames(1);
        let period =
            Duration::from_secs_f64(self.scene().view.frames_per_second(&timeline).recip());
        let next = (due + period).max(now);
        self.playback.due = Some(next);
        wake_after(context, next - now);
    }

    /// Slices set the pace. Rays do so only where they are all that is seen.
    fn is_drawing_frame(&self) -> bool {
        let is_cast = |pane| matches!(pane, Pane::Volume | Pane::Projection);
        let shows_only_rays = self.tiles().iter().all(|tile| is_cast(tile.view));
        !self.is_loaded()
            || self.workers.is_busy_in(Lane::Slicing)
            || (shows_only_rays && self.workers.is_busy_in(Lane::Casting))
    }
}

/// egui wakes a frame early, and would then draw nothing new until the time has come.
fn wake_after(context: &egui::Context, delay: Duration) {
    let early = Duration::from_secs_f32(context.input(|input| input.predicted_dt));
    context.request_repaint_after(delay + early);
}
