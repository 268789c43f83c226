//! A plot of profiles or time curves, with the values under the pointer.

use eframe::egui::{self, Align2, Color32, Painter, Rect, Sense, Ui, WidgetInfo, pos2, vec2};
use voxfuse_api::measure::CurvePlot;

use super::table::number_text;
use crate::{theme, widgets};

const LEGEND_WIDTH: f32 = 250.0;
const LINE_HEIGHT: f32 = 17.0;
/// The room for the numbers at the left.
const INDENT: f32 = 46.0;

pub fn show(ui: &mut Ui, plot: &CurvePlot) {
    let (rect, response) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
    response.widget_info(|| {
        WidgetInfo::labeled(egui::Role::Image, true, format!("Plot: {}", plot.title))
    });
    let painter = ui.painter_at(rect);
    let legend = rect.with_min_x(rect.right() - LEGEND_WIDTH.min(rect.width() / 2.5));
    let area = Rect::from_min_max(
        rect.min + vec2(INDENT, 2.0),
        legend.left_bottom() - vec2(12.0, LINE_HEIGHT),
    );
    painter.rect_filled(area, 2, theme::WELL);
    axes(&painter, area, plot);

    let [first, last] = plot.span();
    let pointer = response.hover_pos().filter(|pointer| area.contains(*pointer));
    let position = pointer.map(|pointer| {
        painter.vline(pointer.x, area.y_range(), (1.0, theme::WEAK));
        first + (last - first) * f64::from((pointer.x - area.left()) / area.width())
    });
    let legend_line = |n: usize| {
        let corner = legend.min + vec2(0.0, LINE_HEIGHT * n as f32);
        Rect::from_min_size(corner, vec2(legend.width(), LINE_HEIGHT))
    };
    let title = match position {
        Some(position) => format!("{}: {}", plot.abscissa, widgets::number_text(position)),
        None => plot.title.clone(),
    };
    widgets::paint_text(ui, legend_line(0), &title, theme::WEAK);

    for (n, (placed, line)) in plot.placed_lines().into_iter().zip(&plot.lines).enumerate() {
        let [red, green, blue, _] = placed.colour;
        let stroke = (1.6, Color32::from_rgb(red, green, blue).lerp_to_gamma(Color32::WHITE, 0.2));
        for part in placed.parts {
            let points = part.into_iter().map(|[x, y]| area.lerp_inside(vec2(x, 1.0 - y)));
            painter.add(egui::Shape::line(points.collect(), stroke));
        }
        let caption = match position {
            Some(position) => {
                let unit = line.unit.as_deref().unwrap_or_default();
                format!("{}: {} {unit}", line.name, number_text(line.value_near(position)))
            }
            None => placed.caption,
        };
        let entry = legend_line(n + 1);
        painter.hline(entry.left()..=entry.left() + 14.0, entry.center().y, stroke);
        widgets::paint_text(ui, entry.with_min_x(entry.left() + 20.0), &caption, theme::TEXT);
    }
}

/// The numbers at the ends of each axis. Lines on several scales have theirs in the legend.
fn axes(painter: &Painter, area: Rect, plot: &CurvePlot) {
    let write =
        |at, anchor, text: &str| painter.text(at, anchor, text, theme::small(), theme::WEAK);
    let [first, last] = plot.span().map(widgets::number_text);
    let below = area.bottom() + 2.0;
    write(pos2(area.left(), below), Align2::LEFT_TOP, &first);
    write(pos2(area.center().x, below), Align2::CENTER_TOP, &plot.abscissa);
    write(pos2(area.right(), below), Align2::RIGHT_TOP, &last);
    let shared = plot.shared_range().map(|range| range.map(widgets::number_text));
    let [low, high] = shared.unwrap_or(["min", "max"].map(String::from));
    write(area.left_top() - vec2(4.0, 0.0), Align2::RIGHT_TOP, &high);
    write(area.left_bottom() - vec2(4.0, 0.0), Align2::RIGHT_BOTTOM, &low);
}
