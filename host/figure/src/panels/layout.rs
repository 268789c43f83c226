//! Arranging panels on a page, from the top down.

use std::ops::Range;

use super::panel::Panel;
use super::{bars, insets, overlay};
use crate::drawing::{Align, Figure, POINTS_PER_MM, Page, Paint, Rect, Text};
use crate::{ColourBar, FigureError, FigureStyle, Heading, LegendEntry, legend};

/// The most panels in a row, unless the style says otherwise. Several cases get more, since a second
/// block would repeat them all.
const MOST_COLUMNS: usize = 5;
const MOST_COLUMNS_OF_CASES: usize = 9;
/// The width that a panel is given where the page has room.
const PANEL_MM: f64 = 60.0;
/// A panel narrower than this many font sizes cannot hold its own heading.
const NARROWEST_PANEL: f32 = 2.5;
/// The length of a colour bar that serves the whole figure, in font sizes at most.
const LONGEST_BAR: f32 = 26.0;

/// One row of panels.
#[derive(Clone, Debug, Default)]
pub struct Case {
    /// What is written up its left side.
    pub heading: Heading,
    /// One for each column; none where a method has no result.
    pub panels: Vec<Option<Panel>>,
}

/// Pictures of cases by methods.
#[derive(Clone, Debug, Default)]
pub struct PanelGrid {
    /// What each column shows.
    pub columns: Vec<Heading>,
    /// The rows.
    pub cases: Vec<Case>,
    /// Named colours, which go beneath everything.
    pub legend: Vec<LegendEntry>,
    /// Whether the paper is left unpainted.
    pub is_transparent: bool,
}

impl PanelGrid {
    /// Lays it out. Unless the style gives a width, it is narrowed until it fits a journal's page.
    pub fn figure(&self, style: &FigureStyle) -> Result<Figure, FigureError> {
        style.check()?;
        let mut shown = self.clone();
        for panel in shown.cases.iter_mut().flat_map(|case| case.panels.iter_mut().flatten()) {
            style.check_parts(panel.counted_size)?;
            if let Some(crop) = style.crop {
                panel.crop(crop.shares_of(panel.counted_size)?);
            }
        }
        shown.fit_to_page(style)
    }

    fn fit_to_page(&self, style: &FigureStyle) -> Result<Figure, FigureError> {
        let columns = self.columns_a_row(style);
        if let Some(width_mm) = style.width_mm {
            return self.lay_out(style, columns, width_mm);
        }
        let narrowest = FigureStyle::ONE_COLUMN_MM;
        let width_mm = (PANEL_MM * columns as f64).clamp(narrowest, FigureStyle::TWO_COLUMNS_MM);
        let figure = self.lay_out(style, columns, width_mm)?;
        let fit = FigureStyle::PAGE_HEIGHT_MM / figure.size_mm()[1];
        // What is far too high for a page is meant for something else, and keeps its size.
        if (0.6..1.0).contains(&fit) && width_mm > narrowest {
            // Text keeps its height, so the pictures must give a little more.
            return self.lay_out(
                style,
                columns,
                (width_mm * fit * fit.sqrt()).floor().max(narrowest),
            );
        }
        Ok(figure)
    }

    /// As few blocks as will do, evenly filled.
    fn columns_a_row(&self, style: &FigureStyle) -> usize {
        let count = self.columns.len().max(1);
        let most = match self.cases.len() {
            0 | 1 => MOST_COLUMNS.max(count.isqrt()),
            _ => MOST_COLUMNS_OF_CASES,
        };
        style.columns.unwrap_or(count.div_ceil(count.div_ceil(most))).min(count)
    }

    fn lay_out(
        &self,
        style: &FigureStyle,
        columns: usize,
        width_mm: f64,
    ) -> Result<Figure, FigureError> {
        let mut page = Page::new(width_mm, style);
        page.is_transparent = self.is_transparent;
        let margin = page.em(0.3);
        let gap = page.em(0.35);
        let right = width_mm as f32 * POINTS_PER_MM - margin;
        let first_guess = (right - margin) / columns as f32;
        let left = margin + self.room_for_case_headings(&page, first_guess);
        let panel_width = (right - left + gap) / columns as f32 - gap;
        if panel_width < page.em(NARROWEST_PANEL) {
            return Err(FigureError::TooNarrow { columns, width_mm });
        }
        let mut layout = Layout { grid: self, style, page, left, panel_width, gap, bottom: margin };
        for first in (0..self.columns.len()).step_by(columns) {
            layout.block(first..(first + columns).min(self.columns.len()))?;
        }
        let Layout { mut page, mut bottom, .. } = layout;
        if let Some(shared) = self.bars_of_all(style) {
            let width = (right - left).min(page.em(LONGEST_BAR) * shared.len() as f32);
            bottom = bars::draw(&mut page, shared, [(left + right - width) / 2.0, bottom], width);
        }
        bottom = legend::draw(&mut page, &self.legend, [left, bottom], right - left);
        page.size[1] = bottom + margin;
        Ok(page.into())
    }

    fn panels(&self) -> impl Iterator<Item = &Panel> {
        self.cases.iter().flat_map(|case| case.panels.iter().flatten())
    }

    /// The colour bars that are drawn once for the whole figure, because every panel has the same.
    fn bars_of_all(&self, style: &FigureStyle) -> Option<&[ColourBar]> {
        let first = &self.panels().next()?.bars;
        let is_shared = self.panels().all(|panel| panel.bars == *first);
        (is_shared && style.colour_bars != Some(false)).then_some(first)
    }

    fn room_for_case_headings(&self, page: &Page, panel_width: f32) -> f32 {
        // The headings themselves will take some of that width.
        let height = |case: &Case| 0.8 * panel_width * case.aspect();
        let lines = self.cases.iter().map(|case| case.heading_lines(page, height(case)).len());
        match lines.max() {
            None | Some(0) => 0.0,
            Some(lines) => lines as f32 * page.font.leading() + page.em(0.15),
        }
    }
}

impl Case {
    /// The height of its highest panel as a multiple of its width.
    fn aspect(&self) -> f32 {
        self.panels.iter().flatten().map(Panel::aspect).reduce(f32::max).unwrap_or(1.0)
    }

    fn bars(&self, column: usize) -> &[ColourBar] {
        self.panels.get(column).and_then(Option::as_ref).map_or(&[], |panel| &panel.bars)
    }

    /// Its heading, broken to fit a `height`, and not yet placed.
    fn heading_lines(&self, page: &Page, height: f32) -> Vec<Text> {
        let mut lines = Vec::new();
        for (text, font, paint) in [
            (&self.heading.title, page.font, Paint::Ink),
            (&self.heading.note, page.font.small(), Paint::Faint),
        ] {
            for line in font.wrap(text, height.max(page.em(4.0))) {
                let line = Text::new(&line, [0.0; 2], font);
                lines.push(line.painted(paint).aligned(Align::Middle).upright());
            }
        }
        lines
    }
}

/// A page that is being filled.
struct Layout<'a> {
    grid: &'a PanelGrid,
    style: &'a FigureStyle,
    page: Page,
    /// Where the first column starts.
    left: f32,
    panel_width: f32,
    /// Between panels.
    gap: f32,
    /// How far down the page is used.
    bottom: f32,
}

impl Layout<'_> {
    /// The left edge of the column at `position` in its block.
    fn left_of(&self, position: usize) -> f32 {
        self.left + (self.panel_width + self.gap) * position as f32
    }

    /// Draws these `columns` of every case.
    fn block(&mut self, columns: Range<usize>) -> Result<(), FigureError> {
        let grid = self.grid;
        let top = self.bottom + if columns.start > 0 { 2.0 * self.gap } else { 0.0 };
        let is_lettered = self.style.letters.unwrap_or(grid.columns.len() > 1);
        let heading = |column: usize| {
            let left = self.left_of(column - columns.start);
            (&grid.columns[column], is_lettered.then_some(column), left)
        };
        let headings: Vec<_> = columns.clone().map(heading).collect();
        self.bottom = Heading::draw_row(&mut self.page, &headings, top, self.panel_width);

        let has_bars =
            self.style.colour_bars != Some(false) && grid.bars_of_all(self.style).is_none();
        for (n, case) in grid.cases.iter().enumerate() {
            self.bottom += if n > 0 { self.gap } else { 0.0 };
            self.row(case, columns.clone())?;
            // Cases on the same scales share the bars beneath the last of them.
            let is_alike = |next: &Case| columns.clone().all(|n| next.bars(n) == case.bars(n));
            if has_bars && !grid.cases.get(n + 1).is_some_and(is_alike) {
                self.bars(case, columns.clone());
            }
        }
        Ok(())
    }

    fn row(&mut self, case: &Case, columns: Range<usize>) -> Result<(), FigureError> {
        let top = self.bottom;
        let height = self.panel_width * case.aspect();
        self.bottom = top + height;
        let first_with_picture = case.panels.iter().position(Option::is_some);
        for (position, column) in columns.enumerate() {
            let corner = [self.left_of(position), top];
            match case.panels.get(column).and_then(Option::as_ref) {
                Some(panel) => {
                    let frame =
                        Rect::new(corner, [self.panel_width, self.panel_width * panel.aspect()]);
                    self.panel(panel, frame, Some(column) == first_with_picture)?;
                }
                None => self.absence(Rect::new(corner, [self.panel_width, height])),
            }
        }
        let mut baseline = self.left - self.page.em(0.45);
        for mut line in case.heading_lines(&self.page, height).into_iter().rev() {
            line.at = [baseline, top + height / 2.0];
            baseline -= self.page.font.leading();
            self.page.text(line);
        }
        Ok(())
    }

    fn panel(&mut self, panel: &Panel, frame: Rect, is_first: bool) -> Result<(), FigureError> {
        let page = &mut self.page;
        panel.draw(page, frame);
        let insets = insets::place(panel, frame, self.style, self.gap / 2.0)?;
        insets.iter().for_each(|inset| inset.mark(page));
        if is_first {
            let occupied: Vec<Rect> =
                insets.iter().flat_map(|inset| [inset.marked, inset.frame]).collect();
            overlay::draw(page, panel, frame, &occupied);
        }
        for inset in &insets {
            inset.draw(page, panel);
            self.bottom = self.bottom.max(inset.frame.bottom());
        }
        Ok(())
    }

    /// An empty black panel would read as a result.
    fn absence(&mut self, frame: Rect) {
        let page = &mut self.page;
        page.frame(frame.grown(-page.hairline()), page.hairline(), Paint::Rule);
        let words = Text::new("no picture", frame.at([0.5, 0.52]), page.font.small());
        page.text(words.aligned(Align::Middle).painted(Paint::Faint));
    }

    /// One set of bars under each run of neighbours that have the same.
    fn bars(&mut self, case: &Case, columns: Range<usize>) {
        let top = self.bottom;
        let all: Vec<&[ColourBar]> = columns.map(|column| case.bars(column)).collect();
        let mut position = 0;
        for run in all.chunk_by(|a, b| a == b) {
            // Set in a little, so that the numbers of neighbouring bars stand apart.
            let indent = self.page.em(0.4).min(0.05 * self.panel_width);
            let left = self.left_of(position) + indent;
            position += run.len();
            let width = self.left_of(position) - self.gap - indent - left;
            self.bottom = self.bottom.max(bars::draw(&mut self.page, run[0], [left, top], width));
        }
    }
}
