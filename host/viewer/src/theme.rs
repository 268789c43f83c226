//! Colours, type and spacing: dark and quiet, so that the pictures come first.

use eframe::egui::{
    self, Color32, CornerRadius, FontId, Frame, Margin, Shadow, Stroke, TextStyle, vec2,
};
use voxfuse_scene::document::Plane;

/// Tall enough to list the standard strategies without scrolling.
pub const MENU_HEIGHT: f32 = 620.0;

pub const PANEL: Color32 = Color32::from_rgb(22, 25, 30);
pub const WELL: Color32 = Color32::from_rgb(12, 14, 17);
pub const RAISED: Color32 = Color32::from_rgb(30, 34, 41);
pub const CONTROL: Color32 = Color32::from_rgb(43, 48, 58);
pub const HOVER: Color32 = Color32::from_rgb(57, 64, 77);
pub const RULE: Color32 = Color32::from_rgb(44, 49, 58);
pub const TEXT: Color32 = Color32::from_rgb(226, 230, 236);
pub const WEAK: Color32 = Color32::from_rgb(158, 167, 181);
pub const ACCENT: Color32 = Color32::from_rgb(104, 178, 240);
pub const CHOSEN: Color32 = Color32::from_rgb(38, 78, 114);
pub const WARNING: Color32 = Color32::from_rgb(240, 198, 116);
pub const ERROR: Color32 = Color32::from_rgb(248, 140, 130);

pub const ROW_HEIGHT: f32 = 22.0;

/// The colour that marks a plane in its view's title and as a line of the crosshair.
pub fn plane_colour(plane: Plane) -> Color32 {
    match plane {
        Plane::Axial => Color32::from_rgb(104, 178, 240),
        Plane::Coronal => Color32::from_rgb(120, 204, 150),
        Plane::Sagittal => Color32::from_rgb(236, 190, 110),
    }
}

/// sRGB in 0..1.
pub fn colour<T: Into<f64> + Copy>(rgb: &[T]) -> Color32 {
    let [red, green, blue] =
        [0, 1, 2].map(|n| rgb.get(n).map_or(0, |part| ((*part).into() * 255.0).round() as u8));
    Color32::from_rgb(red, green, blue)
}

pub fn small() -> FontId {
    FontId::proportional(12.0)
}

/// A box that stands out from the panel.
pub fn card() -> Frame {
    Frame::new().fill(RAISED).stroke(Stroke::new(1.0, RULE)).corner_radius(6).inner_margin(8)
}

/// A frame with a margin and no fill.
pub fn margin(x: i8, y: i8) -> Frame {
    Frame::new().inner_margin(Margin::symmetric(x, y))
}

/// The usual fonts, and behind them others for the signs that they lack.
fn fonts() -> egui::FontDefinitions {
    let mut fonts = egui::FontDefinitions::default();
    // The monospaced font has arrows and mathematical signs.
    let monospaced =
        fonts.families.get(&egui::FontFamily::Monospace).and_then(|names| names.first());
    let fallback = monospaced.cloned();
    fonts.families.entry(egui::FontFamily::Proportional).or_default().extend(fallback);
    fonts
}

pub fn apply(context: &egui::Context) {
    context.set_fonts(fonts());
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        for (text, size) in [
            (TextStyle::Body, 13.5),
            (TextStyle::Button, 13.5),
            (TextStyle::Small, 12.0),
            (TextStyle::Heading, 18.0),
        ] {
            style.text_styles.insert(text, FontId::proportional(size));
        }
        style.text_styles.insert(TextStyle::Monospace, FontId::monospace(12.0));
        // Every frame of an animation would take time from the pictures.
        style.animation_time = 0.0;
        style.scroll_animation = egui::style::ScrollAnimation::none();
        style.interaction.selectable_labels = false;
        style.interaction.tooltip_delay = 0.4;

        let spacing = &mut style.spacing;
        spacing.item_spacing = vec2(6.0, 5.0);
        spacing.button_padding = vec2(8.0, 3.0);
        spacing.interact_size = vec2(36.0, ROW_HEIGHT);
        spacing.slider_rail_height = 4.0;
        spacing.combo_height = MENU_HEIGHT;
        // A menu grows no further than the room that it is first offered.
        spacing.default_area_size.y = MENU_HEIGHT;
        spacing.tooltip_width = 340.0;
        spacing.indent = 16.0;
        spacing.scroll = egui::style::ScrollStyle::thin();

        let visuals = &mut style.visuals;
        visuals.panel_fill = PANEL;
        visuals.window_fill = RAISED;
        visuals.extreme_bg_color = WELL;
        visuals.faint_bg_color = RAISED;
        visuals.weak_text_color = Some(WEAK);
        visuals.warn_fg_color = WARNING;
        visuals.error_fg_color = ERROR;
        visuals.window_shadow = Shadow::NONE;
        visuals.popup_shadow = Shadow::NONE;
        visuals.window_stroke = Stroke::new(1.0, HOVER);
        visuals.selection.bg_fill = CHOSEN;
        visuals.selection.stroke = Stroke::new(1.0, Color32::WHITE);
        visuals.slider_trailing_fill = true;
        visuals.indent_has_left_vline = false;
        visuals.handle_shape = egui::style::HandleShape::Rect { aspect_ratio: 0.5 };
        visuals.text_cursor.blink = false;

        let widgets = &mut visuals.widgets;
        for (state, fill, ink) in [
            (&mut widgets.noninteractive, PANEL, TEXT),
            (&mut widgets.inactive, CONTROL, TEXT),
            (&mut widgets.hovered, HOVER, Color32::WHITE),
            (&mut widgets.active, CHOSEN, Color32::WHITE),
            (&mut widgets.open, HOVER, TEXT),
        ] {
            state.bg_fill = fill;
            state.weak_bg_fill = fill;
            state.fg_stroke = Stroke::new(1.0, ink);
            state.bg_stroke = Stroke::NONE;
            state.corner_radius = CornerRadius::same(4);
            state.expansion = 0.0;
        }
        widgets.noninteractive.bg_stroke = Stroke::new(1.0, RULE);
    });
}
