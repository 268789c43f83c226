//! The status bar: the crosshair, what lies under it, progress and messages.

use std::time::Duration;

use eframe::egui::{self, RichText, Ui};
use voxfuse_api::interactive::{Facts, Reading};
use voxfuse_volume::DVec3;

use crate::icons::Icon;
use crate::messages::Messages;
use crate::session::Session;
use crate::widgets::NumberScale;
use crate::{theme, widgets};

/// Work that ends sooner would only make the status bar flicker.
const WORTH_SHOWING: Duration = Duration::from_millis(350);

pub fn show(ui: &mut Ui, session: &mut Session) {
    let from_right = |ui: &mut Ui| {
        messages_button(ui, &session.messages);
        progress(ui, session);
    };
    let mut crosshair = session.navigation.crosshair;
    widgets::with_trailing(ui, from_right, |ui| {
        if session.survey().is_none() {
            ui.weak("For research, not diagnosis");
            return;
        }
        position(ui, &mut crosshair);
        ui.separator();
        readings(ui, &session.facts(), crosshair);
    });
    session.navigation.crosshair = crosshair;
}

fn messages_button(ui: &mut Ui, messages: &Messages) {
    let count = messages.all().len();
    if count == 0 {
        return;
    }
    let text = RichText::new(format!("Messages: {count}")).weak();
    let button = ui.add(egui::Button::new(text).frame_when_inactive(false));
    let button =
        widgets::described(button, "Messages", "Everything that files and plugins have reported");
    widgets::settings(&button, |ui| messages.show_list(ui));
}

fn progress(ui: &mut Ui, session: &Session) {
    let Some(activity) =
        session.workers.activities().find(|activity| activity.since.elapsed() > WORTH_SHOWING)
    else {
        return;
    };
    if widgets::icon_button(ui, Icon::Close, "Cancel the work", "Stop this work") {
        activity.progress.cancel();
    }
    let bar = egui::ProgressBar::new(activity.fraction.unwrap_or(0.0));
    ui.add(bar.desired_width(120.0).desired_height(6.0).fill(theme::ACCENT));
    ui.label(widgets::sentence_case(&activity.task));
}

fn position(ui: &mut Ui, crosshair: &mut DVec3) {
    const AXES: [(&str, &str); 3] = [("R", "right"), ("A", "anterior"), ("S", "superior")];
    ui.spacing_mut().button_padding.x = 2.0;
    for (axis, (letter, side)) in AXES.into_iter().enumerate() {
        ui.weak(letter);
        let name = format!("Crosshair {letter}");
        let help = format!(
            "The crosshair's position towards the patient's {side}, in millimetres. \
                 Drag it, or click to type"
        );
        let mut value = crosshair[axis];
        if widgets::number(ui, &name, &help, &mut value, &NumberScale::free(1.0), 58.0) {
            crosshair[axis] = value;
        }
    }
    ui.weak("mm");
}

/// Each source's name and what it holds at `point`, on one line.
fn readings(ui: &mut Ui, facts: &Facts, point: DVec3) {
    let font = egui::TextStyle::Body.resolve(ui.style());
    let format = |colour| egui::TextFormat::simple(font.clone(), colour);
    let mut line = egui::text::LayoutJob::default();
    for (name, item) in facts.by_name.iter().filter(|(_, item)| item.volume.is_some()) {
        let gap = if line.is_empty() { 0.0 } else { 18.0 };
        line.append(&format!("{name} "), gap, format(theme::WEAK));
        line.append(&reading_text(item.reading(point)), 3.0, format(theme::TEXT));
    }
    ui.add(egui::Label::new(line).truncate());
}

fn reading_text(reading: Option<Reading>) -> String {
    match reading {
        None => "–".into(),
        Some(Reading::Colour([red, green, blue])) => format!("RGB {red} {green} {blue}"),
        Some(Reading::Measured(value, unit)) => {
            format!("{} {unit}", widgets::number_text(value)).trim_end().into()
        }
        Some(Reading::Named(value, name)) => {
            let number = widgets::number_text(value);
            // A label without a name of its own is called by its id already.
            if name.ends_with(&format!(" {number}")) {
                name.into()
            } else {
                format!("{name} ({number})")
            }
        }
    }
}
