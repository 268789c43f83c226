//! Values along a line or over time, several on one plot.
//!
//! Hounsfield units, SUV and tones have no common axis. Lines of one unit share a scale, so that their
//! heights can be compared. If that leaves one scale, the axis has its numbers. Otherwise each scale
//! fills the height, and the legend says from what to what.

use super::scale::{Scale, extremes};
use super::sheet::{bottom_axis, page_for, series_colour};
use crate::drawing::{Align, Figure, Page, Paint, Rect, Text};
use crate::{ColourBar, FigureError, FigureStyle, LegendEntry, Pixel, legend, short_number};

/// A plot's height as a share of its width.
const ASPECT: f32 = 0.55;
/// The room above and below the values, as a share of their spread.
const MARGIN: f64 = 0.04;
/// Lines without a unit that stay within this are taken to be tones, and share a scale.
const TONES: [f64; 2] = [-0.5, 2.0];

/// One line of a plot.
#[derive(Clone, Debug, PartialEq)]
pub struct PlottedLine {
    /// What it is of.
    pub name: String,
    /// The unit of its values.
    pub unit: Option<String>,
    /// Positions in rising order, each with its value. NaN leaves a gap.
    pub points: Vec<[f64; 2]>,
    /// The volume that it measures, whose lines share a scale even without a unit.
    volume: String,
}

impl PlottedLine {
    /// A line of the volume `name`.
    pub fn new(name: String, unit: Option<String>, points: Vec<[f64; 2]>) -> Self {
        Self { volume: name.clone(), name, unit, points }
    }

    /// The same as one of several lines of `volume`.
    #[must_use]
    pub fn of(self, volume: &str) -> Self {
        Self { volume: volume.to_owned(), ..self }
    }

    /// The value at the point that is nearest to `position`.
    pub fn value_near(&self, position: f64) -> Option<f64> {
        let distance = |point: &[f64; 2]| (point[0] - position).abs();
        self.points.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|point| point[1])
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        self.points.iter().map(|[_, value]| *value)
    }

    fn is_tones(&self) -> bool {
        let [low, high] = extremes(self.values());
        self.unit.is_none() && TONES[0] <= low && high <= TONES[1]
    }

    fn shares_scale_with(&self, other: &Self) -> bool {
        let has_same_unit = self.unit.is_some() && self.unit == other.unit;
        self.volume == other.volume || has_same_unit || (self.is_tones() && other.is_tones())
    }
}

/// Lines over one axis.
#[derive(Clone, Debug, PartialEq)]
pub struct CurvePlot {
    /// What stands above it.
    pub title: String,
    /// What the positions are, with their unit.
    pub abscissa: String,
    /// The lines.
    pub lines: Vec<PlottedLine>,
}

/// A line as it is to be drawn.
#[derive(Clone, Debug, PartialEq)]
pub struct PlacedLine {
    /// Its entry in the legend.
    pub caption: String,
    /// Its colour.
    pub colour: Pixel,
    /// Its unbroken parts, as shares of the plot from its bottom left corner.
    pub parts: Vec<Vec<[f32; 2]>>,
}

impl CurvePlot {
    /// The first and the last position.
    pub fn span(&self) -> [f64; 2] {
        extremes(self.lines.iter().flat_map(|line| &line.points).map(|[position, _]| *position))
    }

    /// The lowest and the highest value, if all lines are on one scale.
    pub fn shared_range(&self) -> Option<[f64; 2]> {
        let first = self.lines.first()?;
        self.lines.iter().all(|line| first.shares_scale_with(line)).then(|| self.range_of(first))
    }

    fn range_of(&self, line: &PlottedLine) -> [f64; 2] {
        let alike = self.lines.iter().filter(|other| line.shares_scale_with(other));
        extremes(alike.flat_map(PlottedLine::values))
    }

    /// Each line within the plot.
    pub fn placed_lines(&self) -> Vec<PlacedLine> {
        let across = Scale::linear(self.span(), [0.0; 2]);
        let has_one_scale = self.shared_range().is_some();
        let place = |(n, line): (usize, &PlottedLine)| {
            let range = self.range_of(line);
            let up = Scale::linear(range, [MARGIN; 2]);
            let unit = line.unit.as_deref();
            let [low, high] = range.map(short_number);
            let caption = match has_one_scale {
                true => ColourBar::title_of(&line.name, unit),
                false => format!("{}: {low} to {high} {}", line.name, unit.unwrap_or_default()),
            };
            let share = |&[position, value]: &[f64; 2]| [across.share(position), up.share(value)];
            let parts = line.points.split(|[_, value]| !value.is_finite());
            let parts = parts.filter(|part| !part.is_empty());
            PlacedLine {
                caption: caption.trim_end().to_owned(),
                colour: series_colour(n, u8::MAX),
                parts: parts.map(|part| part.iter().map(share).collect()).collect(),
            }
        };
        self.lines.iter().enumerate().map(place).collect()
    }

    /// Lays `plots` out one above another, each with its legend.
    pub fn figure(plots: &[Self], style: &FigureStyle) -> Result<Figure, FigureError> {
        let mut page = page_for(1, style)?;
        let margin = page.em(0.4);
        let width = page.size[0] - 2.0 * margin;
        let mut bottom = 0.0;
        for plot in plots {
            bottom = plot.draw(&mut page, [margin, bottom + margin], width) + margin;
        }
        page.size[1] = bottom;
        Ok(page.into())
    }

    /// Draws it from a top left corner, and returns its bottom.
    fn draw(&self, page: &mut Page, [left, mut top]: [f32; 2], width: f32) -> f32 {
        let bold = page.font.bold();
        for words in bold.wrap(&self.title, width) {
            top += bold.leading();
            page.text(Text::new(&words, [left, top], bold));
        }
        let cell = Rect::new([left, top + page.em(0.8)], [width, ASPECT * width]);
        let area = self.draw_value_axis(page, cell);

        let font = page.font.small();
        let ticks = Scale::linear(self.span(), [0.0; 2]).ticks_across(area.width, font);
        let baseline = bottom_axis(page, area, &ticks) + font.leading();
        let middle = [area.at([0.5, 0.0])[0], baseline];
        page.text(Text::new(&self.abscissa, middle, font).aligned(Align::Middle));

        let mut entries = Vec::new();
        for PlacedLine { caption, colour, parts } in self.placed_lines() {
            let on_page = |[x, y]: [f32; 2]| area.at([x, 1.0 - y]);
            let lines = parts.into_iter().map(|part| part.into_iter().map(on_page).collect());
            page.lines(lines.collect(), 1.8 * page.hairline(), Paint::Fixed(colour));
            entries.push(LegendEntry { name: caption, colour, is_line: true });
        }
        legend::draw(page, &entries, [left, baseline], width)
    }

    /// Draws the numbers at the left of `cell` with their rules, and returns the rest of it.
    fn draw_value_axis(&self, page: &mut Page, cell: Rect) -> Rect {
        let font = page.font.small();
        let shared = self.shared_range();
        let scale = Scale::linear(shared.unwrap_or([0.0, 100.0]), [MARGIN; 2]);
        let mut ticks = scale.ticks_up(cell.height, font);
        if shared.is_none() {
            ticks.iter_mut().for_each(|tick| tick.label.push('%'));
        }
        let widest = ticks.iter().map(|tick| font.width(&tick.label)).fold(0.0, f32::max);
        let indent = widest + page.em(0.4);
        let area = Rect { left: cell.left + indent, width: cell.width - indent, ..cell };
        for tick in ticks {
            let [left, y] = area.at([0.0, 1.0 - tick.share]);
            page.line([left, y], [area.right(), y], 0.8 * page.hairline(), Paint::Rule);
            let at = [left - page.em(0.4), y + font.cap_height() / 2.0];
            page.text(Text::new(&tick.label, at, font).aligned(Align::End));
        }
        page.line(area.at([0.0, 0.0]), area.at([0.0, 1.0]), page.hairline(), Paint::Ink);
        area
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(name: &str, unit: Option<&str>, values: [f64; 3]) -> PlottedLine {
        let points = (0..3).map(|n| [n as f64, values[n]]).collect();
        PlottedLine::new(name.into(), unit.map(Into::into), points)
    }

    #[test]
    fn lines_of_one_unit_share_a_scale_and_what_is_missing_is_a_gap() {
        let lines = vec![
            line("before", Some("SUV"), [0.0, 10.0, 2.0]),
            line("after", Some("SUV"), [1.0, 5.0, 1.0]),
            line("ct", Some("HU"), [-100.0, f64::NAN, 300.0]),
        ];
        let mut plot = CurvePlot { title: "a".into(), abscissa: "mm".into(), lines };
        let placed = plot.placed_lines();
        assert_eq!(placed[1].caption, "after: 0 to 10 SUV");
        assert_eq!(placed[1].parts[0][1], [0.5, 0.5]);
        assert_eq!(placed[2].parts.len(), 2);
        assert_eq!(plot.shared_range(), None);

        plot.lines.pop();
        assert_eq!(plot.shared_range(), Some([0.0, 10.0]));
        assert_eq!(plot.placed_lines()[1].caption, "after (SUV)");
    }
}
