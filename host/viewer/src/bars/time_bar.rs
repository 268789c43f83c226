//! The bar that plays a 4D series, and the rows that hold one source at a frame of its own.

use eframe::egui::{Key, Modifiers, Panel, Ui};
use voxfuse_api::{Source, Timeline};

use crate::icons::Icon;
use crate::session::Session;
use crate::widgets::NumberScale;
use crate::{theme, widgets};

const NUMBER_WIDTH: f32 = 46.0;
/// Room for the frame's number and time, which must not move the slider as they change.
const READING_WIDTH: f32 = 160.0;
const SLOWEST_FPS: f64 = 0.1;
const FASTEST_FPS: f64 = 100.0;

pub fn show(ui: &mut Ui, session: &mut Session) {
    if let Some(timeline) = session.timeline() {
        take_keys(ui, session);
        Panel::bottom("time")
            .frame(theme::margin(10, 4))
            .show(ui, |ui| bar(ui, session, &timeline));
    }
}

/// A control that has the keyboard keeps Space, which presses it.
fn take_keys(ui: &Ui, session: &mut Session) {
    if ui.memory(|memory| memory.focused().is_some()) {
        return;
    }
    let presses = |key| ui.input_mut(|input| input.count_and_consume_key(Modifiers::NONE, key));
    if presses(Key::Space) % 2 == 1 {
        session.play(!session.playback.is_playing());
    }
    let steps = presses(Key::Period) as isize - presses(Key::Comma) as isize;
    if steps != 0 {
        session.play(false);
        session.step_frames(steps);
    }
}

fn bar(ui: &mut Ui, session: &mut Session, timeline: &Timeline) {
    let mut rate = session.scene().view.frames_per_second(timeline);
    let mut has_new_rate = false;
    let from_right = |ui: &mut Ui| {
        ui.weak("a second");
        let scale = NumberScale { speed: 0.2, ..NumberScale::within(SLOWEST_FPS..=FASTEST_FPS) };
        let help = "How many frames are played in a second, here and in a film";
        has_new_rate =
            widgets::number(ui, "Frames a second", help, &mut rate, &scale, NUMBER_WIDTH);
    };
    widgets::with_trailing(ui, from_right, |ui| {
        play_button(ui, session);
        slider(ui, session, timeline);
    });
    if has_new_rate {
        session.document.scene.view.fps = Some(rate);
    }
}

fn play_button(ui: &mut Ui, session: &mut Session) {
    let is_playing = session.playback.is_playing();
    let (icon, name) = if is_playing { (Icon::Pause, "Pause") } else { (Icon::Play, "Play") };
    if widgets::icon_button(ui, icon, name, "Play or pause the series (Space)") {
        session.play(!is_playing);
        ui.ctx().request_repaint();
    }
}

fn slider(ui: &mut Ui, session: &mut Session, timeline: &Timeline) {
    let last = timeline.frames() - 1;
    let mut frame = session.frame() as f64;
    let width = (ui.available_width() - READING_WIDTH).max(NUMBER_WIDTH);
    let help = "The frame that is shown, from 0. The keys , and . step back and on";
    if widgets::bare_slider(
        ui,
        "Time",
        help,
        &mut frame,
        &NumberScale::whole(0.0..=last as f64),
        width,
    ) {
        session.play(false);
        session.show_frame(frame as usize);
    }
    let frame = session.frame();
    ui.weak(format!("Frame {frame} of 0–{last}"));
    if let Some(time) = timeline.time_text(frame) {
        ui.label(time);
    }
}

/// Whether a 4D source follows the time, and else which frame it stays at.
pub fn source_rows(ui: &mut Ui, session: &Session, name: &str, source: &mut Source) {
    let frames = session.survey().and_then(|survey| survey.frames.get(name).copied()).unwrap_or(1);
    if frames == 1 {
        return;
    }
    let mut is_held = source.frame.is_some();
    let help = "Keep this source at one frame, under that frame's own window, while others play";
    if widgets::checkbox(ui, "Hold at one frame", help, &mut is_held) {
        source.frame = is_held.then(|| session.frame().min(frames - 1));
        // One with another number of frames than those that play could not follow them.
        let can_follow = session.timeline().is_none_or(|playing| playing.frames() == frames);
        source.all_frames = (!is_held && can_follow).then_some(true);
    }
    let Some(mut frame) = source.frame.map(|frame| frame as f64) else { return };
    let scale = NumberScale::whole(0.0..=(frames - 1) as f64);
    if widgets::slider_row(ui, "Frame", "Which frame of this 4D volume, from 0", &mut frame, &scale)
    {
        source.frame = Some(frame as usize);
    }
}
