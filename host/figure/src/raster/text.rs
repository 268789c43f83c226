//! One line of text.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont};

use crate::{Pixel, Raster};

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(epaint_default_fonts::UBUNTU_LIGHT).expect("the bundled font is valid")
});

/// The part of a line of text that is put at the given point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anchor {
    /// The middle of its left edge.
    Left,
    /// Its middle.
    Centre,
    /// The middle of its right edge.
    Right,
}

/// The width in pixels of `text` when a line is `height` pixels high.
pub(crate) fn text_width(text: &str, height: f32) -> f32 {
    lay_out(text, height).1
}

fn lay_out(text: &str, height: f32) -> (Vec<Glyph>, f32) {
    let font = FONT.as_scaled(height);
    let mut glyphs = Vec::<Glyph>::new();
    let mut x = 0.0;
    for character in text.chars().map(|c| if c.is_control() { ' ' } else { c }) {
        let mut glyph = font.scaled_glyph(character);
        x += glyphs.last().map_or(0.0, |before| font.kern(before.id, glyph.id));
        glyph.position = ab_glyph::point(x, (font.ascent() + font.descent()) / 2.0);
        x += font.h_advance(glyph.id);
        glyphs.push(glyph);
    }
    (glyphs, x)
}

impl Raster {
    /// Draws one line of `text`, `height` pixels high.
    pub(crate) fn text(
        &mut self,
        text: &str,
        at: [f32; 2],
        anchor: Anchor,
        height: f32,
        colour: Pixel,
    ) {
        let (glyphs, width) = lay_out(text, height);
        let left = match anchor {
            Anchor::Left => at[0],
            Anchor::Centre => at[0] - width / 2.0,
            Anchor::Right => at[0] - width,
        };
        for mut glyph in glyphs {
            glyph.position =
                ab_glyph::point(left + glyph.position.x, (at[1] + glyph.position.y).round());
            let Some(outline) = FONT.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, coverage| {
                let place = [corner.x as i64 + i64::from(x), corner.y as i64 + i64::from(y)];
                // The typeface is light: without the lift, small text fades on a dark ground.
                self.blend(place, colour, coverage.powf(0.7));
            });
        }
    }

    /// As [`Raster::text`], made smaller if that is what it takes to fit in `width` pixels.
    pub(crate) fn text_within(
        &mut self,
        text: &str,
        at: [f32; 2],
        anchor: Anchor,
        [width, height]: [f32; 2],
        colour: Pixel,
    ) {
        let fit = (width / text_width(text, height)).min(1.0);
        self.text(text, at, anchor, height * fit, colour);
    }
}
