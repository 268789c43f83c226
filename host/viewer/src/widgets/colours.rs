//! Choosing a colour, and painting a scale of them.

use eframe::egui::{self, Color32, Mesh, Painter, Rect, Ui, vec2};

use super::text::described;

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
