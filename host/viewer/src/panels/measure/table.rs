//! The table of measurements. A click on a row goes there.

use eframe::egui::{self, Align2, Color32, Rect, Sense, TextStyle, Ui, vec2};
use voxfuse_api::RegionStats;
use voxfuse_api::measure::{Measurement, Measurements};

use crate::session::Session;
use crate::{theme, widgets};

const ROW_HEIGHT: f32 = 20.0;
/// The widths of a number, and of the two names together, at the least and at the most.
const NUMBER_WIDTHS: [f32; 2] = [52.0, 84.0];
const NAME_WIDTHS: [f32; 2] = [190.0, 400.0];

struct Column {
    heading: &'static str,
    help: &'static str,
    value: fn(&RegionStats) -> Option<f64>,
}

const COLUMNS: [Column; 7] = [
    Column { heading: "Volume ml", help: "In millilitres", value: |it| Some(it.volume_ml) },
    Column { heading: "Mean", help: "The mean value", value: |it| Some(it.mean) },
    Column { heading: "SD", help: "The standard deviation", value: |it| Some(it.sd) },
    Column { heading: "Min", help: "The lowest value", value: |it| Some(it.min) },
    Column { heading: "Max", help: "The highest value", value: |it| Some(it.max) },
    Column {
        heading: "SUVpeak",
        help: "The highest mean in a sphere of 1 ml",
        value: |it| it.peak,
    },
    Column { heading: "TLG", help: "Total lesion glycolysis: mean SUV × ml", value: |it| it.tlg },
];

/// Where the cells of a line go.
struct Line {
    rect: Rect,
    names_width: f32,
    number_width: f32,
}

impl Line {
    fn new(rect: Rect, numbers: usize) -> Self {
        let share = (rect.width() - NAME_WIDTHS[0]) / numbers as f32;
        let number_width = share.clamp(NUMBER_WIDTHS[0], NUMBER_WIDTHS[1]);
        let rest = rect.width() - number_width * numbers as f32;
        Self { rect, names_width: rest.clamp(0.0, NAME_WIDTHS[1]), number_width }
    }

    fn names(&self, ui: &Ui, [region, of]: [&str; 2], ink: Color32) {
        let left = self.rect.left();
        let middle = left + self.names_width / 2.0;
        let cell = |from: f32, to: f32| Rect::from_x_y_ranges(from..=to, self.rect.y_range());
        widgets::paint_text(ui, cell(left + ROW_HEIGHT, middle - 4.0), region, ink);
        widgets::paint_text(ui, cell(middle, left + self.names_width), of, theme::WEAK);
    }

    fn number(&self, ui: &Ui, column: usize, text: &str, ink: Color32) -> Rect {
        let right = self.names_width + self.number_width * (column + 1) as f32 - 4.0;
        let at = self.rect.left_center() + vec2(right, 0.0);
        let font = TextStyle::Body.resolve(ui.style());
        ui.painter().text(at, Align2::RIGHT_CENTER, text, font, ink)
    }
}

pub fn show(ui: &mut Ui, session: &mut Session, table: &Measurements) {
    let has_values =
        |column: &&Column| table.rows.iter().any(|row| (column.value)(&row.stats).is_some());
    let columns: Vec<&Column> = COLUMNS.iter().filter(has_values).collect();
    ui.spacing_mut().item_spacing.y = 0.0;
    let size = vec2(ui.available_width() - ui.spacing().scroll.allocated_width(), ROW_HEIGHT);

    let heading = Line::new(ui.allocate_exact_size(size, Sense::hover()).0, columns.len());
    heading.names(ui, ["Region", "Of"], theme::WEAK);
    for (n, column) in columns.iter().enumerate() {
        let rect = heading.number(ui, n, column.heading, theme::WEAK);
        ui.interact(rect, ui.scope_id().with(n), Sense::hover()).on_hover_text(column.help);
    }
    let scroll = egui::ScrollArea::vertical().auto_shrink(false);
    scroll.show_rows(ui, ROW_HEIGHT, table.rows.len(), |ui, in_sight| {
        for row in &table.rows[in_sight] {
            show_row(ui, session, row, &columns, size);
        }
    });
}

fn show_row(
    ui: &mut Ui,
    session: &mut Session,
    row: &Measurement,
    columns: &[&Column],
    size: egui::Vec2,
) {
    let of = match &row.unit {
        Some(unit) => format!("{unit} · {}", row.of),
        None => row.of.clone(),
    };
    let cells: Vec<String> = columns.iter().map(|it| number_text((it.value)(&row.stats))).collect();
    let spoken =
        columns.iter().zip(&cells).map(|(column, cell)| format!("{} {cell}", column.heading));
    let spoken = spoken.collect::<Vec<_>>().join(", ");
    let help = format!("{} in {}: {spoken}\nClick to go there", row.of, row.region);
    let is_region = row.labels.is_none();
    let is_selected = is_region && session.measuring.region.as_ref() == Some(&row.region);
    let name = format!("Go to {}", row.region);
    let (response, _) = widgets::painted_button(ui, size, &name, &help, is_selected);

    let line = Line::new(response.rect, columns.len());
    let dot = response.rect.left_center() + vec2(ROW_HEIGHT / 2.0, 0.0);
    ui.painter().circle_filled(dot, 4.0, theme::colour(&row.colour));
    line.names(ui, [&row.region, &of], theme::TEXT);
    for (n, cell) in cells.iter().enumerate() {
        line.number(ui, n, cell, theme::TEXT);
    }
    if response.clicked() {
        row.focus_ras_mm.into_iter().for_each(|point| session.go_to(point.into()));
        session.measuring.region = is_region.then(|| row.region.clone());
    }
}

/// With two decimals, fewer for large numbers, and three figures for small ones.
pub fn number_text(value: Option<f64>) -> String {
    let Some(value) = value.filter(|value| value.is_finite()) else { return "–".into() };
    match value.abs() {
        1000.0.. => format!("{value:.0}"),
        100.0.. => format!("{value:.1}"),
        0.1.. => format!("{value:.2}"),
        _ => widgets::number_text(value),
    }
}
