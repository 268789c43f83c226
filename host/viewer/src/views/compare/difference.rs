//! Where two pictures differ.

use std::sync::Arc;

use eframe::egui::{self, Align2, Color32, ColorImage, Painter, Rect, vec2};
use voxfuse_standard::colour_tables;

use crate::views::overlay;
use crate::views::texture::Texture;
use crate::{theme, widgets};

pub struct Difference {
    of: [Arc<ColorImage>; 2],
    picture: Texture,
    /// In 0..255.
    mean: f64,
    pub greatest: u8,
}

impl Difference {
    pub fn new(context: &egui::Context, of: [Arc<ColorImage>; 2]) -> Self {
        let (image, mean, greatest) = difference(&of[0], &of[1]);
        Self { of, picture: Texture::new(context, Arc::new(image)), mean, greatest }
    }

    pub fn is_of(&self, images: &[Arc<ColorImage>; 2]) -> bool {
        self.of.iter().zip(images).all(|(own, other)| Arc::ptr_eq(own, other))
    }

    pub fn paint(&self, painter: &Painter, rect: Rect) {
        let Self { picture, mean, greatest, .. } = self;
        picture.paint(painter, rect);
        let text = format!("Difference as displayed, of 255: mean {mean:.1}, greatest {greatest}");
        let corner = rect.right_bottom() - vec2(10.0, 16.0);
        let label = overlay::text(painter, corner, Align2::RIGHT_BOTTOM, &text);
        let strip =
            Rect::from_min_size(label.left_bottom() + vec2(0.0, 3.0), vec2(label.width(), 5.0));
        widgets::paint_gradient(painter, strip, heat);
    }
}

fn heat(share: f32) -> Color32 {
    theme::colour(&colour_tables::find("inferno").map_or([share; 3], |table| table.at(share)))
}

/// The greatest difference of any channel at each pixel, coloured up to the greatest of all; and
/// the mean and that greatest. A draft may be smaller than its partner.
fn difference(first: &ColorImage, second: &ColorImage) -> (ColorImage, f64, u8) {
    let [width, height] = first.size;
    let [other_width, other_height] = second.size;
    let gap = |(n, own): (usize, &Color32)| {
        let other = second[(n % width * other_width / width, n / width * other_height / height)];
        (0..3).map(|channel| own[channel].abs_diff(other[channel])).max().unwrap_or(0)
    };
    let gaps: Vec<u8> = first.pixels.iter().enumerate().map(gap).collect();
    let greatest = gaps.iter().copied().max().unwrap_or(0);
    let mean = gaps.iter().map(|gap| f64::from(*gap)).sum::<f64>() / gaps.len() as f64;
    let colours: Vec<Color32> =
        (0..=greatest).map(|gap| heat(f32::from(gap) / f32::from(greatest.max(1)))).collect();
    (
        ColorImage::new(first.size, gaps.iter().map(|gap| colours[usize::from(*gap)]).collect()),
        mean,
        greatest,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_difference_is_the_greatest_of_any_channel_even_against_a_smaller_draft() {
        let first = ColorImage::new(
            [2, 2],
            [[10, 0, 0], [10, 40, 0], [0, 0, 0], [30, 0, 5]]
                .map(|[r, g, b]| Color32::from_rgb(r, g, b))
                .into(),
        );
        let (image, mean, greatest) =
            difference(&first, &ColorImage::filled([1, 1], Color32::from_rgb(10, 0, 0)));
        assert_eq!((mean, greatest), ((0.0 + 40.0 + 10.0 + 20.0) / 4.0, 40));
        assert_eq!(image.pixels[..2], [heat(0.0), heat(1.0)]);
    }
}
