//! The words above a panel or a plot.

use crate::drawing::{Page, Paint, Point, Text};

/// Text is made this much smaller at most, to keep its words whole.
const SMALLEST: f32 = 0.75;

/// The words above a column of panels or a plot.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Heading {
    /// What is shown; may be empty.
    pub title: String,
    /// Fainter words after that; may be empty.
    pub note: String,
}

impl Heading {
    /// A title without a note.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), note: String::new() }
    }

    /// Draws `headings` side by side from `top` down, each with its letter's number and its left edge,
    /// and returns their bottom. They end on one line, so that short ones stay close to what they name.
    pub(crate) fn draw_row(
        page: &mut Page,
        headings: &[(&Self, Option<usize>, f32)],
        top: f32,
        width: f32,
    ) -> f32 {
        let mut scrap = page.blank_copy();
        let height_of = |(heading, number, _): &(&Self, _, _)| {
            heading.draw(&mut scrap, *number, [0.0; 2], width)
        };
        let heights: Vec<f32> = headings.iter().map(height_of).collect();
        let bottom = top + heights.iter().copied().fold(0.0, f32::max);
        for ((heading, number, left), height) in headings.iter().zip(heights) {
            heading.draw(page, *number, [*left, bottom - height], width);
        }
        bottom
    }

    /// Draws it in `width`, from `top` down, with the letter of panel `number`. Returns its bottom.
    fn draw(&self, page: &mut Page, number: Option<usize>, [left, top]: Point, width: f32) -> f32 {
        if number.is_none() && self.title.is_empty() && self.note.is_empty() {
            return top;
        }
        let mut baseline = top + page.em(0.95);
        let mut indent = 0.0;
        if let Some(letter) = number.map(letter) {
            let font = page.font.bold().scaled(8.0 / 7.0);
            page.text(Text::new(&letter, [left, baseline], font));
            indent = font.width(&letter) + page.em(0.55);
        }
        let room = width - indent - page.em(0.3);
        let font =
            page.font.scaled((room / page.font.widest_word(&self.title)).clamp(SMALLEST, 1.0));
        let mut used = 0.0;
        for (n, line) in font.wrap(&self.title, room).iter().enumerate() {
            baseline += if n > 0 { font.leading() } else { 0.0 };
            page.text(Text::new(line, [left + indent, baseline], font));
            used = font.width(line) + page.em(0.55);
        }
        let small = page.font.small();
        let is_beside = used + small.width(&self.note) <= room;
        for line in small.wrap(&self.note, room) {
            if !is_beside {
                baseline += small.leading();
                used = 0.0;
            }
            page.text(
                Text::new(&line, [left + indent + used, baseline], small).painted(Paint::Faint),
            );
        }
        baseline + page.em(0.42)
    }
}

/// From `a` for 0 to `z`, and then `aa`, `ab` and so on.
fn letter(number: usize) -> String {
    let last = char::from(b'a' + (number % 26) as u8);
    if number < 26 { last.into() } else { format!("{}{last}", letter(number / 26 - 1)) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn letters_go_on_after_z() {
        assert_eq!([0, 25, 26, 27, 52].map(super::letter), ["a", "z", "aa", "ab", "ba"]);
    }
}
