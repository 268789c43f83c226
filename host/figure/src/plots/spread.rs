//! Box plots, with a dot for each subject.
//!
//! A box spans the quartiles and is crossed by the median. Its whiskers reach the furthest values
//! within one and a half boxes of it. A diamond marks the mean, which is what the tables give.

use super::scale::Scale;
use super::sheet::{bottom_axis, page_for, plots_a_row, series_colour};
use crate::drawing::{Align, Dot, Figure, Mark, Page, Paint, Rect, Text};
use crate::{FigureError, FigureStyle, Heading};

const KEY: &str = "Dots are subjects, boxes the quartiles and the median, and diamonds the mean.";
/// Fewer values than these have no quartiles to speak of, and get only their dots.
const FEWEST_FOR_A_BOX: usize = 5;
/// Tukey's reach of the whiskers, in lengths of the box.
const WHISKER_REACH: f64 = 1.5;
/// The most of the page's width that the methods' names take.
const NAMES_SHARE: f32 = 0.38;
const BOX_OPACITY: u8 = 60;
const DOT_OPACITY: u8 = 200;

/// One subject's score.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// The score. One that is not finite is left out.
    pub value: f64,
    /// Whose it is, for a pointer over its dot.
    pub tooltip: Option<String>,
    /// Where a click on its dot leads, in a web page.
    pub link: Option<String>,
}

/// One metric's scores.
#[derive(Clone, Debug, PartialEq)]
pub struct SpreadPlot {
    /// The metric.
    pub heading: Heading,
    /// For each method, its subjects' scores.
    pub observations: Vec<Vec<Observation>>,
}

/// Box plots of the same methods, which are named once at the left of each row.
#[derive(Clone, Debug, PartialEq)]
pub struct SpreadPlots {
    /// The methods, from the top down.
    pub methods: Vec<String>,
    /// The plots.
    pub plots: Vec<SpreadPlot>,
    /// Whether a line beneath says what the marks mean.
    pub has_key: bool,
}

impl SpreadPlots {
    /// Lays them out.
    pub fn figure(&self, style: &FigureStyle) -> Result<Figure, FigureError> {
        let mut page = page_for(self.plots.len(), style)?;
        let font = page.font;
        let margin = page.em(0.3);
        let gap = page.em(1.3);
        let wrapped =
            |name: &String| font.wrap(name, NAMES_SHARE * page.size[0].min(page.em(45.0)));
        let names: Vec<Vec<String>> = self.methods.iter().map(wrapped).collect();
        let widest = names.iter().flatten().map(|line| font.width(line)).fold(0.0, f32::max);
        let most_lines = names.iter().map(Vec::len).max().unwrap_or(1) as f32;
        let strip_height = (most_lines * font.leading() + page.em(0.45)).max(page.em(2.0));
        let left = margin + widest + page.em(0.7);
        let width = page.size[0] - left - 2.0 * margin;
        let across = plots_a_row(&page, self.plots.len(), width + gap);
        let pitch = (width + gap) / across as f32;
        let is_lettered = style.letters.unwrap_or(self.plots.len() > 1);

        let mut bottom = margin;
        for (row, plots) in self.plots.chunks(across).enumerate() {
            let heading_top = bottom + if row > 0 { page.em(0.9) } else { 0.0 };
            let left_of = |column: usize| left + pitch * column as f32;
            let heading = |column: usize| {
                (
                    &plots[column].heading,
                    is_lettered.then_some(row * across + column),
                    left_of(column),
                )
            };
            let headings: Vec<_> = (0..plots.len()).map(heading).collect();
            let top = Heading::draw_row(&mut page, &headings, heading_top, pitch - gap);
            for (n, lines) in names.iter().enumerate() {
                let middle = top + strip_height * (n as f32 + 0.5);
                let at = [margin + widest, middle];
                draw_name(&mut page, lines, at);
            }
            let size = [pitch - gap, strip_height * names.len() as f32];
            for (column, plot) in plots.iter().enumerate() {
                bottom = plot.draw(&mut page, Rect::new([left_of(column), top], size));
            }
        }
        if self.has_key {
            bottom += page.em(0.5);
            for line in font.small().wrap(KEY, width) {
                bottom += font.small().leading();
                page.text(Text::new(&line, [left, bottom], font.small()).painted(Paint::Faint));
            }
        }
        page.size[1] = bottom + 2.0 * margin;
        Ok(page.into())
    }
}

fn draw_name(page: &mut Page, lines: &[String], [right, middle]: [f32; 2]) {
    let font = page.font;
    let first = middle + (font.cap_height() - font.leading() * (lines.len() as f32 - 1.0)) / 2.0;
    for (n, line) in lines.iter().enumerate() {
        let at = [right, first + font.leading() * n as f32];
        page.text(Text::new(line, at, font).aligned(Align::End));
    }
}

impl SpreadPlot {
    /// Draws it in `area`, and returns the bottom of its numbers.
    fn draw(&self, page: &mut Page, area: Rect) -> f32 {
        let values = self.observations.iter().flatten().map(|observation| observation.value);
        let scale = Scale::linear(values, [0.07; 2]);
        let ticks = scale.ticks_across(area.width, page.font.small());
        for tick in &ticks {
            let [top, bottom] = [0.0, 1.0].map(|down| area.at([tick.share, down]));
            page.line(top, bottom, 0.8 * page.hairline(), Paint::Rule);
        }
        for (method, observations) in self.observations.iter().enumerate() {
            let middle = area.at([0.0, (method as f32 + 0.5) / self.observations.len() as f32])[1];
            let x_of = |value: f64| area.at([scale.share(value), 0.0])[0];
            draw_strip(page, observations, method, middle, &x_of);
        }
        bottom_axis(page, area, &ticks)
    }
}

fn draw_strip(
    page: &mut Page,
    observations: &[Observation],
    method: usize,
    middle: f32,
    x_of: &dyn Fn(f64) -> f32,
) {
    let mut sorted: Vec<&Observation> =
        observations.iter().filter(|one| one.value.is_finite()).collect();
    sorted.sort_by(|a, b| a.value.total_cmp(&b.value));
    let values: Vec<f64> = sorted.iter().map(|observation| observation.value).collect();
    if values.is_empty() {
        return;
    }
    let line = page.hairline();
    let half_height = page.em(0.62);
    let colour = |opacity: u8| Paint::Fixed(series_colour(method, opacity));
    let summary = (values.len() >= FEWEST_FOR_A_BOX).then(|| five_numbers(&values).map(x_of));
    if let Some([low, first, _, third, high]) = summary {
        let frame = Rect::new([first, middle - half_height], [third - first, 2.0 * half_height]);
        page.fill(frame, colour(BOX_OPACITY));
        page.frame(frame, line, colour(u8::MAX));
        page.line([low, middle], [first, middle], line, colour(u8::MAX));
        page.line([third, middle], [high, middle], line, colour(u8::MAX));
    }
    let radius = page.em(if values.len() > 40 { 0.12 } else { 0.17 });
    for (rank, observation) in sorted.iter().enumerate() {
        // Steps of the golden ratio keep neighbours apart, and are the same in every run.
        let offset = (0.5 + rank as f32 * 0.618_034).fract() * 2.0 - 1.0;
        let centre = [x_of(observation.value), middle + offset * (half_height - 1.3 * radius)];
        let mut dot = Dot::new(centre, radius, colour(DOT_OPACITY));
        dot.tooltip.clone_from(&observation.tooltip);
        dot.link.clone_from(&observation.link);
        page.dot(dot);
    }
    if let Some([_, _, median, ..]) = summary {
        page.line(
            [median, middle - half_height],
            [median, middle + half_height],
            1.6 * line,
            Paint::Ink,
        );
    }
    if values.len() > 1 {
        let x = x_of(values.iter().sum::<f64>() / values.len() as f64);
        let reach = page.em(0.26);
        let corners = [[-reach, 0.0], [0.0, -reach], [reach, 0.0], [0.0, reach], [-reach, 0.0]];
        let corners: Vec<_> = corners.map(|[right, down]| [x + right, middle + down]).into();
        page.marks.push(Mark::Area { corners: corners.clone(), paint: Paint::Paper });
        page.lines(vec![corners], line, Paint::Ink);
    }
}

/// The ends of the whiskers, the quartiles and the median of `sorted` values, from low to high.
/// Quantiles are interpolated linearly, as in NumPy and R.
fn five_numbers(sorted: &[f64]) -> [f64; 5] {
    let quantile = |share: f64| {
        let position = share * (sorted.len() - 1) as f64;
        let [below, above] = [position.floor(), position.ceil()].map(|rank| sorted[rank as usize]);
        below + (above - below) * position.fract()
    };
    let [first, median, third] = [0.25, 0.5, 0.75].map(quantile);
    let reach = WHISKER_REACH * (third - first);
    let within =
        sorted.iter().copied().filter(|value| (first - reach..=third + reach).contains(value));
    [within.clone().fold(first, f64::min), first, median, third, within.fold(third, f64::max)]
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_box_spans_the_quartiles_and_its_whiskers_leave_out_far_values() {
        let values = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 40.0];
        assert_eq!(super::five_numbers(&values), [1.0, 2.75, 4.5, 6.25, 7.0]);
    }
}
