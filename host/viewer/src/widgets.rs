//! The controls that panels are made of. Each takes a name, which screen readers and tests know it
//! by, and a line of help, which is its tooltip. Those that edit tell whether the user did.

use std::ops::RangeInclusive;

use eframe::egui::{
    self, Align, Button, Color32, DragValue, Layout, Mesh, Painter, Rect, Response, RichText, Role,
    Sense, Slider, Ui, WidgetInfo, vec2,
};

use crate::icons::Icon;
use crate::theme::{self, ROW_HEIGHT};

const LABEL_WIDTH: f32 = 96.0;
const NUMBER_WIDTH: f32 = 52.0;

/// Something to choose: its value, its name and its help.
pub type Choice<T> = (T, String, String);

pub fn choices<T, const N: usize>(list: [(T, &str, &str); N]) -> Vec<Choice<T>> {
    list.into_iter().map(|(value, name, help)| (value, name.into(), help.into())).collect()
}

/// Words that are their own names.
pub fn words(
    words: impl IntoIterator<Item = impl Into<String>>,
    help: &str,
) -> Vec<Choice<String>> {
    words
        .into_iter()
        .map(Into::into)
        .map(|word: String| (word.clone(), word, help.into()))
        .collect()
}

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

pub fn section(ui: &mut Ui, title: &str) {
    ui.add_space(10.0);
    ui.horizontal(|ui| {
        ui.label(
            RichText::new(title.to_uppercase())
                .size(11.5)
                .extra_letter_spacing(1.0)
                .color(theme::ACCENT),
        );
        let rest = ui.available_rect_before_wrap();
        ui.painter().hline(rest.x_range(), rest.center().y, egui::Stroke::new(1.0, theme::RULE));
    });
}

/// A section that starts closed.
pub fn folded(ui: &mut Ui, title: &str, help: &str, add: impl FnOnce(&mut Ui)) {
    egui::CollapsingHeader::new(title).show_unindented(ui, add).header_response.on_hover_text(help);
}

pub fn hint(ui: &mut Ui, text: impl Into<String>) {
    // Plugins' formulas use subscript letters, which the built-in fonts lack.
    let subscripts = [("ᵢ", "i"), ("ⱼ", "j"), ("ₖ", "k"), ("ₙ", "n")];
    let text = subscripts
        .iter()
        .fold(text.into(), |text: String, (subscript, letter)| text.replace(subscript, letter));
    ui.add(egui::Label::new(RichText::new(text).small().weak()).wrap());
}

/// A line whose `trailing` widgets go from the right, and leave the rest to `leading`.
pub fn with_trailing<R>(
    ui: &mut Ui,
    trailing: impl FnOnce(&mut Ui),
    leading: impl FnOnce(&mut Ui) -> R,
) -> R {
    let line = |ui: &mut Ui| {
        trailing(ui);
        ui.with_layout(Layout::left_to_right(Align::Center), leading).inner
    };
    ui.allocate_ui_with_layout(
        vec2(ui.available_width(), ROW_HEIGHT),
        Layout::right_to_left(Align::Center),
        line,
    )
    .inner
}

/// A line that ends in a cross called `name`. Also tells whether that was clicked.
pub fn with_cross<R>(
    ui: &mut Ui,
    name: &str,
    help: &str,
    leading: impl FnOnce(&mut Ui) -> R,
) -> (R, bool) {
    let mut is_crossed = false;
    let cross = |ui: &mut Ui| is_crossed = icon_button(ui, Icon::Close, name, help);
    (with_trailing(ui, cross, leading), is_crossed)
}

/// A label, and beside it controls that fill the rest of the line.
pub fn row<R>(ui: &mut Ui, name: &str, help: &str, add: impl FnOnce(&mut Ui) -> R) -> R {
    let line = |ui: &mut Ui| {
        let (rect, response) =
            ui.allocate_exact_size(vec2(LABEL_WIDTH, ROW_HEIGHT), Sense::hover());
        paint_text(ui, rect, name, theme::WEAK);
        response.on_hover_text(help);
        ui.push_id(name, add).inner
    };
    ui.horizontal(line).inner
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

pub fn button(ui: &mut Ui, name: &str, help: &str) -> bool {
    described(ui.button(name), name, help).clicked()
}

/// The button that a page or a dialog leads to.
pub fn main_button(ui: &mut Ui, name: &str, help: &str) -> bool {
    described(
        ui.add(Button::new(RichText::new(name).color(Color32::WHITE)).fill(theme::CHOSEN)),
        name,
        help,
    )
    .clicked()
}

pub fn toggle(ui: &mut Ui, name: &str, help: &str, is_on: bool) -> bool {
    described(ui.add(Button::selectable(is_on, name)), name, help).clicked()
}

pub fn checkbox(ui: &mut Ui, name: &str, help: &str, value: &mut bool) -> bool {
    described(ui.checkbox(value, name), name, help).changed()
}

/// A button that the caller paints, in the ink that is returned.
pub fn plate(
    ui: &mut Ui,
    size: egui::Vec2,
    name: &str,
    help: &str,
    is_on: bool,
) -> (Response, Color32) {
    let (rect, response) = ui.allocate_exact_size(size, Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::Button, ui.is_enabled(), is_on, name));
    let is_lit = response.hovered() || response.has_focus();
    if is_on || is_lit {
        ui.painter().rect_filled(rect, 4, if is_on { theme::CHOSEN } else { theme::CONTROL });
    }
    (described(response, name, help), if is_on || is_lit { Color32::WHITE } else { theme::WEAK })
}

pub fn icon_toggle(ui: &mut Ui, icon: Icon, name: &str, help: &str, is_on: bool) -> Response {
    let (response, ink) = plate(ui, vec2(24.0, ROW_HEIGHT), name, help, is_on);
    icon.paint(ui.painter(), Rect::from_center_size(response.rect.center(), vec2(16.0, 16.0)), ink);
    response
}

pub fn icon_button(ui: &mut Ui, icon: Icon, name: &str, help: &str) -> bool {
    icon_toggle(ui, icon, name, help, false).clicked()
}

/// An eye that is open or shut. Tells whether it was clicked.
pub fn eye(ui: &mut Ui, subject: &str, is_shown: bool) -> bool {
    let (icon, verb) = if is_shown { (Icon::Shown, "Hide") } else { (Icon::Hidden, "Show") };
    let name = format!("{verb} {subject}");
    icon_button(ui, icon, &name, &name)
}

/// A button that opens a menu.
pub fn menu(ui: &mut Ui, name: &str, help: &str, add: impl FnOnce(&mut Ui)) {
    let response = described(ui.button(name), name, help);
    egui::Popup::menu(&response)
        .show(|ui| egui::ScrollArea::vertical().max_height(440.0).show(ui, add));
}

/// A menu that stays open while its controls are used.
pub fn settings(response: &Response, add: impl FnOnce(&mut Ui)) {
    let popup = egui::Popup::from_toggle_button_response(response);
    popup.close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside).show(add);
}

/// A number that is dragged or typed, `width` wide.
pub fn number(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut f64,
    scale: &Scale,
    width: f32,
) -> bool {
    let drag = DragValue::new(value)
        .range(scale.limits.clone())
        .clamp_existing_to_range(false)
        .speed(scale.speed);
    let decimals =
        if scale.is_whole { 0 } else { (-scale.speed.log10()).ceil().clamp(0.0, 9.0) as usize };
    let drag = drag
        .max_decimals(decimals + usize::from(!scale.is_whole))
        .min_decimals(0)
        .update_while_editing(false);
    let changed =
        described(ui.add_sized([width, ROW_HEIGHT], drag.clip_text(true)), name, help).changed();
    if changed && scale.is_whole {
        *value = value.round();
    }
    changed && value.is_finite()
}

/// The limits of a number, and how it answers a drag.
#[derive(Clone)]
pub struct Scale {
    pub limits: RangeInclusive<f64>,
    /// The change for each point that the mouse moves.
    pub speed: f64,
    pub is_whole: bool,
    /// Makes a slider logarithmic from this value up.
    pub logarithmic_from: Option<f64>,
}

impl Scale {
    pub fn within(limits: RangeInclusive<f64>) -> Self {
        Self {
            speed: (limits.end() - limits.start()) / 100.0,
            limits,
            is_whole: false,
            logarithmic_from: None,
        }
    }

    pub fn free(speed: f64) -> Self {
        Self { speed, ..Self::within(-1e9..=1e9) }
    }

    pub fn whole(limits: RangeInclusive<f64>) -> Self {
        Self { is_whole: true, ..Self::within(limits) }
    }
}

/// Numbers that share the rest of the line, each called `name` and its entry of `parts`.
pub fn numbers(
    ui: &mut Ui,
    name: &str,
    parts: &[&str],
    help: &str,
    values: &mut [f64],
    scale: &Scale,
) -> bool {
    ui.spacing_mut().item_spacing.x = 3.0;
    ui.spacing_mut().button_padding.x = 2.0;
    let width = (ui.available_width() + 3.0) / values.len() as f32 - 3.0;
    let mut changed = false;
    for (value, part) in values.iter_mut().zip(parts) {
        changed |= number(
            ui,
            &format!("{name} {part}"),
            &format!("{help} ({part})"),
            value,
            scale,
            width.floor(),
        );
    }
    changed
}

/// A slider alone, `width` wide.
pub fn rail(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut f64,
    scale: &Scale,
    width: f32,
) -> bool {
    ui.spacing_mut().slider_width = width.max(20.0);
    let slider = Slider::new(value, scale.limits.clone())
        .show_value(false)
        .clamping(egui::SliderClamping::Edits);
    let slider = match scale.logarithmic_from {
        _ if scale.is_whole => slider.integer(),
        Some(least) => slider.logarithmic(true).smallest_positive(least),
        None => slider,
    };
    described(ui.add(slider), name, help).changed()
}

/// A slider and its number, in the rest of the line.
pub fn slider(ui: &mut Ui, name: &str, help: &str, value: &mut f64, scale: &Scale) -> bool {
    let width = ui.available_width() - NUMBER_WIDTH - ui.spacing().item_spacing.x;
    ui.spacing_mut().button_padding.x = 2.0;
    rail(ui, name, help, value, scale, width)
        | number(ui, &format!("{name} value"), help, value, scale, NUMBER_WIDTH)
}

pub fn slider_row(ui: &mut Ui, name: &str, help: &str, value: &mut f64, scale: &Scale) -> bool {
    row(ui, name, help, |ui| slider(ui, name, help, value, scale))
}

/// A slider for a key that stands for `default` until it is set.
pub fn optional_slider(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut Option<f64>,
    default: f64,
    scale: &Scale,
) {
    let mut number = value.unwrap_or(default);
    if slider_row(ui, name, help, &mut number, scale) {
        *value = Some(number);
    }
}

/// A drop-down list in the rest of the line.
pub fn list<T: PartialEq>(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut T,
    choices: Vec<Choice<T>>,
) -> bool {
    let current = choices.iter().find(|choice| choice.0 == *value).map(|choice| choice.1.clone());
    let mut changed = false;
    drop_down(ui, name, help, &current.unwrap_or_else(|| "Choose…".into()), |ui| {
        changed = pick(ui, value, choices)
    });
    changed
}

pub fn drop_down(ui: &mut Ui, name: &str, help: &str, current: &str, add: impl FnOnce(&mut Ui)) {
    let combo = egui::ComboBox::from_id_salt(name)
        .width(ui.available_width())
        .truncate()
        .selected_text(current);
    let shown = combo.show_ui(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        add(ui);
    });
    described(shown.response, name, help);
}

/// Every choice as a button, with the chosen one lit.
pub fn pick<T: PartialEq>(ui: &mut Ui, value: &mut T, choices: Vec<Choice<T>>) -> bool {
    let mut changed = false;
    for (choice, name, help) in choices {
        if toggle(ui, &name, &help, choice == *value) && choice != *value {
            (*value, changed) = (choice, true);
        }
    }
    changed
}

/// The same, close together in a well.
pub fn segments<T: PartialEq>(ui: &mut Ui, value: &mut T, choices: Vec<Choice<T>>) -> bool {
    let inside = |ui: &mut Ui| {
        (ui.spacing_mut().item_spacing.x, ui.spacing_mut().button_padding.x) = (0.0, 7.0);
        pick(ui, value, choices)
    };
    egui::Frame::new().fill(theme::WELL).corner_radius(4).show(ui, inside).inner
}

pub fn list_row<T: PartialEq>(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut T,
    choices: Vec<Choice<T>>,
) -> bool {
    row(ui, name, help, |ui| list(ui, name, help, value, choices))
}

/// A swatch that opens a colour picker, for sRGB in 0..1.
pub fn colour(ui: &mut Ui, name: &str, help: &str, rgb: &mut [f64; 3]) -> bool {
    let mut bytes = rgb.map(|part| (part * 255.0).round() as u8);
    let inside = |ui: &mut Ui| {
        ui.spacing_mut().interact_size = vec2(24.0, 16.0);
        described(ui.color_edit_button_srgb(&mut bytes), name, help).changed()
    };
    let changed = ui.scope(inside).inner;
    if changed {
        *rgb = bytes.map(|byte| (f64::from(byte) / 0.255).round() / 1000.0);
    }
    changed
}

/// A line of text that shows `placeholder` while it is empty.
pub fn text_field(
    ui: &mut Ui,
    (name, placeholder): (&str, &str),
    help: &str,
    text: &mut String,
) -> Response {
    let edit = egui::TextEdit::singleline(text)
        .hint_text(placeholder)
        .desired_width(f32::INFINITY)
        .margin(vec2(6.0, 3.0));
    described(ui.add(edit), name, help)
}

/// Text that changes only once it has been typed to the end.
pub fn text(ui: &mut Ui, name: &str, help: &str, value: &mut String) -> bool {
    let id = ui.make_persistent_id(name);
    let mut draft =
        ui.data_mut(|data| data.remove_temp::<String>(id)).unwrap_or_else(|| value.clone());
    let response = text_field(ui, (name, "none given"), help, &mut draft);
    if response.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, draft));
        return false;
    }
    let changed = response.lost_focus() && draft != *value;
    if changed {
        *value = draft;
    }
    changed
}

/// Fills `rect` with the colours of shares from 0 to 1: from the left, or in a tall one from below.
pub fn paint_gradient(painter: &Painter, rect: Rect, colour_at: impl Fn(f32) -> Color32) {
    const STEPS: u32 = 64;
    let mut mesh = Mesh::default();
    for step in 0..=STEPS {
        let share = step as f32 / STEPS as f32;
        for side in [0.0, 1.0] {
            let place =
                if rect.width() > rect.height() { [share, side] } else { [side, 1.0 - share] };
            mesh.colored_vertex(rect.lerp_inside(egui::Vec2::from(place)), colour_at(share));
        }
        if step > 0 {
            mesh.add_triangle(2 * step - 2, 2 * step - 1, 2 * step);
            mesh.add_triangle(2 * step - 1, 2 * step, 2 * step + 1);
        }
    }
    painter.add(mesh);
}
