//! What a figure needs besides its pixels, sized to suit the picture.

use glam::DVec3;

use super::text::{Anchor, text_width};
use crate::{Pixel, Raster, pixel, scale_bar_mm, short_number};

/// The least height in pixels at which a line of text can be read.
const SMALLEST_LINE: f32 = 13.0;
/// A line of text is this many times less high than a picture's shorter side.
const LINES_A_SIDE: f32 = 40.0;
/// The share of a unit direction along an axis from which that side is named.
const NAMED_SHARE: f64 = 0.35;

/// A strip of colours with the values at its ends.
#[derive(Clone, Debug, PartialEq)]
pub struct ColourBar {
    /// What the colours show, with its unit.
    pub title: String,
    /// The values at the two ends.
    pub range: [f64; 2],
    /// sRGB in 0..1, evenly spaced from end to end.
    pub colours: Vec<[f32; 3]>,
}

impl ColourBar {
    /// A title such as `PET (SUV)`. Either part may be missing.
    pub fn title_of(name: &str, unit: Option<&str>) -> String {
        match unit {
            Some(unit) if name.is_empty() => unit.to_owned(),
            Some(unit) => format!("{name} ({unit})"),
            None => name.to_owned(),
        }
    }
}

impl Raster {
    /// A height of text that suits this picture.
    pub(crate) fn text_height(&self) -> f32 {
        (self.size[0].min(self.size[1]) as f32 / LINES_A_SIDE).max(SMALLEST_LINE)
    }

    /// Writes `label` in the top left corner.
    pub fn corner_label(&mut self, label: &str) {
        let line = self.text_height();
        self.text(label, [0.4 * line, 0.8 * line], Anchor::Left, line, self.ink());
    }

    /// Writes `label` in the bottom right corner.
    pub fn footnote(&mut self, label: &str) {
        let line = self.text_height();
        let [width, height] = self.size.map(|side| side as f32);
        self.text(
            label,
            [width - 0.4 * line, height - 0.8 * line],
            Anchor::Right,
            line,
            self.ink(),
        );
    }

    /// Names the patient's side at the middle of each edge, given the world directions of the
    /// picture's right and top.
    pub fn orientation_letters(&mut self, right: DVec3, up: DVec3) {
        let line = self.text_height();
        let ink = self.ink();
        let [width, height] = self.size.map(|side| side as f32);
        for (direction, at, anchor) in [
            (-right, [0.4 * line, height / 2.0], Anchor::Left),
            (right, [width - 0.4 * line, height / 2.0], Anchor::Right),
            (up, [width / 2.0, 0.8 * line], Anchor::Centre),
            (-up, [width / 2.0, height - 0.8 * line], Anchor::Centre),
        ] {
            self.text(&side_letters(direction), at, anchor, line, ink);
        }
    }

    /// Draws a bar of a round length at the bottom left, and returns that length in millimetres.
    pub fn scale_bar(&mut self, mm_per_pixel: f64) -> f64 {
        let line = self.text_height();
        let ink = self.ink();
        let millimetres = scale_bar_mm(mm_per_pixel * self.size[0] as f64 / 4.0);
        let left = line.round();
        let bottom = self.size[1] as f32 - 0.8 * line;
        self.fill(
            [left, bottom],
            [(millimetres / mm_per_pixel) as f32, (line / 8.0).max(2.0)],
            ink,
        );
        let label = format!("{} mm", short_number(millimetres));
        self.text(&label, [left, bottom - 0.7 * line], Anchor::Left, line, ink);
        millimetres
    }

    /// Draws a colour bar `width` pixels wide and two lines of text high, from `at` down.
    pub fn colour_bar(&mut self, bar: &ColourBar, at: [f32; 2], width: f32, line: f32) {
        let ink = self.ink();
        let columns = width as usize;
        for column in 0..columns {
            let Some([r, g, b]) = bar.colours.get(column * bar.colours.len() / columns) else {
                break;
            };
            self.fill([at[0] + column as f32, at[1]], [1.0, 0.7 * line], pixel([*r, *g, *b, 1.0]));
        }
        let y = at[1] + 1.4 * line;
        let [low, high] = bar.range.map(short_number);
        let room = width - 2.0 * text_width(&low, line).max(text_width(&high, line)) - line;
        self.text(&low, [at[0], y], Anchor::Left, line, ink);
        self.text(&high, [at[0] + width, y], Anchor::Right, line, ink);
        self.text_within(&bar.title, [at[0] + width / 2.0, y], Anchor::Centre, [room, line], ink);
    }

    /// This picture with a legend of named colours added on its right, in as many columns as needed.
    #[must_use]
    pub fn with_legend(&self, entries: &[(String, Pixel)], ground: Pixel) -> Self {
        let height = self.size[1] as f32;
        let line =
            (height / (1.4 * (entries.len() + 1) as f32)).clamp(SMALLEST_LINE, self.text_height());
        let pitch = 1.4 * line;
        let rows = ((height / pitch) as usize).saturating_sub(1).clamp(1, entries.len().max(1));
        let widest = entries.iter().map(|(name, _)| text_width(name, line)).fold(0.0, f32::max);
        let column = widest + 2.6 * line;
        let added = (column * entries.len().div_ceil(rows) as f32).ceil() as usize;
        let mut wider = Self::filled([self.size[0] + added, self.size[1]], ground);
        let ink = wider.ink();
        for (row, pixels) in self.pixels.chunks(self.size[0].max(1)).enumerate() {
            wider.pixels[row * wider.size[0]..][..pixels.len()].copy_from_slice(pixels);
        }
        for (n, (name, colour)) in entries.iter().enumerate() {
            let x = self.size[0] as f32 + (n / rows) as f32 * column;
            let y = height / 2.0 + ((n % rows) as f32 - (rows - 1) as f32 / 2.0) * pitch;
            wider.fill([x, y - 0.4 * line], [0.8 * line; 2], *colour);
            wider.text(name, [x + 1.3 * line, y], Anchor::Left, line, ink);
        }
        wider
    }
}

/// The sides that a direction points to, strongest first, such as `L` or `LA`.
pub fn side_letters(direction: DVec3) -> String {
    let direction = direction.normalize_or_zero();
    let mut parts: Vec<_> =
        direction.to_array().into_iter().zip([['L', 'R'], ['P', 'A'], ['I', 'S']]).collect();
    parts.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    parts.retain(|(share, _)| share.abs() > NAMED_SHARE);
    parts.iter().map(|(share, letters)| letters[usize::from(*share > 0.0)]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn directions_are_named_by_the_patients_sides() {
        assert_eq!(side_letters(DVec3::NEG_X), "L");
        assert_eq!(side_letters(DVec3::new(0.5, -0.8, 0.1)), "PR");
    }
}
