//! Scores against a parameter, with the best one marked.

use super::scale::Scale;
use super::sheet::{bottom_axis, page_for, plots_a_row, series_colour};
use crate::drawing::{Align, Dot, Figure, Page, Paint, Point, Rect, Text};
use crate::numbers::significant;
use crate::{FigureError, FigureStyle, Heading, LegendEntry, legend};

/// A plot's height as a share of its width.
const ASPECT: f32 = 0.66;
/// The room beyond the values, as a share of their spread; and that for the best one's label.
const MARGIN: f64 = 0.07;
const LABEL_MARGIN: f64 = 0.3;

/// One metric against a parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct SweepPlot {
    /// The metric.
    pub heading: Heading,
    /// The parameter's name.
    pub parameter: String,
    /// Which score is the best. None for a metric without a better way.
    pub higher_is_better: Option<bool>,
    /// For each series, the parameter's values in rising order, each with its score.
    pub lines: Vec<Vec<[f64; 2]>>,
}

/// Several plots of the same series.
#[derive(Clone, Debug, PartialEq)]
pub struct SweepPlots {
    /// What each line is of.
    pub series: Vec<String>,
    /// The plots.
    pub plots: Vec<SweepPlot>,
}

impl SweepPlots {
    /// Lays them out, with a legend of the series beneath.
    pub fn figure(&self, style: &FigureStyle) -> Result<Figure, FigureError> {
        let mut page = page_for(self.plots.len(), style)?;
        let margin = page.em(0.3);
        let gap = page.em(1.3);
        let width = page.size[0] - 3.0 * margin;
        let across = plots_a_row(&page, self.plots.len(), width + gap);
        let pitch = (width + gap) / across as f32;
        let is_lettered = style.letters.unwrap_or(self.plots.len() > 1);

        let mut bottom = margin;
        for (row, plots) in self.plots.chunks(across).enumerate() {
            let heading_top = bottom + if row > 0 { page.em(0.7) } else { 0.0 };
            let left_of = |column: usize| margin + pitch * column as f32;
            let heading = |column: usize| {
                (
                    &plots[column].heading,
                    is_lettered.then_some(row * across + column),
                    left_of(column),
                )
            };
            let headings: Vec<_> = (0..plots.len()).map(heading).collect();
            let top = Heading::draw_row(&mut page, &headings, heading_top, pitch - gap);
            let size = [pitch - gap, ASPECT * (pitch - gap)];
            for (column, plot) in plots.iter().enumerate() {
                let cell = Rect::new([left_of(column), top + page.em(0.2)], size);
                bottom = bottom.max(plot.draw(&mut page, cell));
            }
        }
        let entry = |(n, name): (usize, &String)| LegendEntry {
            name: name.clone(),
            colour: series_colour(n, u8::MAX),
            is_line: true,
        };
        let entries: Vec<_> = self.series.iter().enumerate().map(entry).collect();
        page.size[1] = legend::draw(&mut page, &entries, [margin, bottom], width) + margin;
        Ok(page.into())
    }
}

impl SweepPlot {
    /// Each point that can be drawn, with the number of its series.
    fn points(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        let lines = self.lines.iter().enumerate();
        let points =
            lines.flat_map(|(series, line)| line.iter().map(move |point| (series, *point)));
        points.filter(|(_, point)| point.iter().all(|number| number.is_finite()))
    }

    /// The first of the best points, unless all are equally good.
    fn best(&self) -> Option<(usize, [f64; 2])> {
        let sign = if self.higher_is_better? { -1.0 } else { 1.0 };
        let best =
            self.points().min_by(|(_, a), (_, b)| (sign * a[1]).total_cmp(&(sign * b[1])))?;
        self.points().any(|(_, [_, score])| score != best.1[1]).then_some(best)
    }

    /// Draws it in `cell`, which includes the numbers at its left, and returns its bottom.
    fn draw(&self, page: &mut Page, cell: Rect) -> f32 {
        let font = page.font.small();
        let line = page.hairline();
        let margins = match self.best().and(self.higher_is_better) {
            Some(true) => [MARGIN, LABEL_MARGIN],
            Some(false) => [LABEL_MARGIN, MARGIN],
            None => [MARGIN; 2],
        };
        let up = Scale::linear(self.points().map(|(_, [_, score])| score), margins);
        let settings: Vec<f64> = self.points().map(|(_, [setting, _])| setting).collect();
        let across = Scale::of_parameter(&settings, MARGIN);

        let ticks = up.ticks_up(cell.height, font);
        let widest = ticks.iter().map(|tick| font.width(&tick.label)).fold(page.em(2.2), f32::max);
        let indent = widest + page.em(0.4);
        let area = Rect { left: cell.left + indent, width: cell.width - indent, ..cell };
        for tick in ticks {
            let [left, y] = area.at([0.0, 1.0 - tick.share]);
            page.line([left, y], [area.right(), y], 0.8 * line, Paint::Rule);
            let at = [left - page.em(0.4), y + font.cap_height() / 2.0];
            page.text(Text::new(&tick.label, at, font).aligned(Align::End));
        }
        page.line(area.at([0.0, 0.0]), area.at([0.0, 1.0]), line, Paint::Ink);
        let tried = across.ticks_at(&settings, area.width, font);
        let ticks = tried.unwrap_or_else(|| across.ticks_across(area.width, font));
        let mut baseline = bottom_axis(page, area, &ticks);
        for words in font.wrap(&self.parameter, area.width) {
            baseline += font.leading();
            let at = [area.at([0.5, 0.0])[0], baseline];
            page.text(Text::new(&words, at, font).aligned(Align::Middle));
        }

        let place =
            |[setting, score]: [f64; 2]| area.at([across.share(setting), 1.0 - up.share(score)]);
        for series in 0..self.lines.len() {
            let paint = Paint::Fixed(series_colour(series, u8::MAX));
            let own = self.points().filter(|(other, _)| *other == series);
            let points: Vec<[f64; 2]> = own.map(|(_, point)| point).collect();
            page.lines(vec![points.iter().copied().map(place).collect()], 1.8 * line, paint);
            for point in points {
                let mut dot = Dot::new(place(point), page.em(0.2), paint);
                dot.tooltip = Some(label_of(point));
                page.dot(dot);
            }
        }
        if let Some((series, point)) = self.best() {
            self.mark_best(page, area, place(point), series, &label_of(point));
        }
        baseline + page.em(0.25)
    }

    /// Its label goes on the better side, where no line can be.
    fn mark_best(&self, page: &mut Page, area: Rect, centre: Point, series: usize, label: &str) {
        let colour = Paint::Fixed(series_colour(series, u8::MAX));
        for (radius, paint) in [(0.44, Paint::Ink), (0.35, Paint::Paper), (0.22, colour)] {
            page.dot(Dot::new(centre, page.em(radius), paint));
        }
        let font = page.font.small().bold();
        let width = font.width(label);
        let rightmost = area.right() - width;
        let left = (centre[0] - width / 2.0).max(area.left + page.em(0.4)).min(rightmost);
        let clearance = page.em(0.8);
        let baseline = match self.higher_is_better {
            Some(true) => centre[1] - clearance,
            _ => centre[1] + clearance + font.cap_height(),
        };
        let behind = Rect::new([left, baseline - font.cap_height()], [width, font.cap_height()]);
        page.fill(behind.grown(page.em(0.15)), Paint::Paper);
        page.text(Text::new(label, [left, baseline], font));
    }
}

fn label_of([setting, score]: [f64; 2]) -> String {
    format!("{} at {}", significant(score, 4), significant(setting, 6))
}
