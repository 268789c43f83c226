//! Text, and the words and numbers in it.

use eframe::egui::{self, Color32, Rect, Response, RichText, Ui, vec2};

pub fn described(response: Response, name: &str, help: &str) -> Response {
    response.accessible_name(name).on_hover_text(help).on_disabled_hover_text(help)
}

/// A whole number in full, and any other to three figures.
pub fn number_text(value: f64) -> String {
    if value.fract() == 0.0 {
        format!("{}", value + 0.0)
    } else {
        voxfuse_scene::canvas::short_number(value)
    }
}

/// `key_name` as `Key name`.
pub fn sentence_case(key: &str) -> String {
    let words = key.replace('_', " ");
    let mut letters = words.chars();
    letters.next().map(|first| first.to_uppercase().chain(letters).collect()).unwrap_or_default()
}

pub fn hint(ui: &mut Ui, text: impl Into<String>) {
    // Plugins' formulas use subscript letters, which the built-in fonts lack.
    let subscripts = [("ᵢ", "i"), ("ⱼ", "j"), ("ₖ", "k"), ("ₙ", "n")];
    let text = subscripts
        .iter()
        .fold(text.into(), |text: String, (subscript, letter)| text.replace(subscript, letter));
    ui.add(egui::Label::new(RichText::new(text).small().weak()).wrap());
}

/// One line of text in `rect`, cut short if it does not fit.
pub fn paint_text(ui: &Ui, rect: Rect, text: &str, colour: Color32) {
    let mut job = egui::text::LayoutJob::simple_singleline(
        text.into(),
        egui::TextStyle::Body.resolve(ui.style()),
        colour,
    );
    job.wrap = egui::text::TextWrapping::truncate_at_width(rect.width());
    let galley = ui.painter().layout_job(job);
    ui.painter().galley(rect.left_center() - vec2(0.0, galley.size().y / 2.0), galley, colour);
}

/// A message that can be copied. Its first line is prose. Further lines are lists and excerpts of
/// files, whose carets point to the right place only in a font of fixed width, and unwrapped.
pub fn message(ui: &mut Ui, text: &str, colour: Color32) {
    let (prose, excerpt) = text.split_once('\n').unwrap_or((text, ""));
    ui.vertical(|ui| {
        ui.add(egui::Label::new(RichText::new(prose).color(colour)).wrap().selectable(true));
        if excerpt.is_empty() {
            return;
        }
        let label = egui::Label::new(RichText::new(excerpt).monospace().color(colour));
        let label = label.selectable(true);
        let has_carets = excerpt.lines().any(|line| line.contains(" ^") || line.starts_with('^'));
        if has_carets {
            egui::ScrollArea::horizontal().id_salt(text).show(ui, |ui| ui.add(label.extend()));
        } else {
            ui.add(label.wrap());
        }
    });
}
