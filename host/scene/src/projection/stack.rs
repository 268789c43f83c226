//! Finished projections, as numbers and as pictures.

use voxfuse_loader::{ColourMap, Curve, Source};
use voxfuse_volume::{Histogram, Volume};

use crate::appearance::colour_of;
use crate::canvas::{Picture, Tile, pixel, sheet};

/// The quantiles of the pixels that are black and white. A bladder or a filling lies above them.
const SHOWN: [f64; 2] = [0.001, 0.99];

/// The projections of one volume, one for each view.
#[derive(Clone, Debug)]
pub struct Stack {
    volume: Volume,
    angles_deg: Vec<f64>,
    tone: Curve,
    palette: Vec<[f32; 3]>,
}

impl Stack {
    /// Without a `tone`, the projections' own range sets it: a mean is far darker than its samples.
    pub(super) fn new(
        volume: Volume,
        angles_deg: Vec<f64>,
        tone: Option<Curve>,
        palette: Vec<[f32; 3]>,
    ) -> Self {
        let tone = tone.unwrap_or_else(|| {
            let histogram = Histogram::of(&volume, 4096);
            match SHOWN.map(|share| histogram.quantile(share) as f32) {
                [black, white] if black < white => Curve::linear(black, white),
                _ => Curve::linear(0.0, 1.0),
            }
        });
        Self { volume, angles_deg, tone, palette }
    }

    /// The numbers, with one slice for each view. The first lies where it does in the patient.
    pub fn volume(&self) -> &Volume {
        &self.volume
    }

    /// One picture for each view, on black and all with one tone map.
    pub fn pictures(&self) -> Vec<Picture> {
        let [width, height, count] = self.volume.shape();
        let picture = |view: usize| {
            let mut colours = vec![[0.0; 4]; width * height];
            if self.volume.is_colour() {
                self.volume.read_rgba(view * colours.len(), &mut colours);
            } else {
                let mut values = vec![0.0; colours.len()];
                self.volume.read_f32(view * colours.len(), &mut values);
                colours = values.into_iter().map(|value| self.colour(value)).collect();
            }
            let opaque =
                colours.into_iter().map(|[red, green, blue, _]| pixel([red, green, blue, 1.0]));
            Picture::from_pixels([width, height], opaque.collect())
        };
        (0..count).map(picture).collect()
    }

    /// The one picture, or all of them side by side with their angles.
    pub fn sheet(&self) -> Picture {
        let mut pictures = self.pictures();
        if pictures.len() == 1 {
            return pictures.remove(0);
        }
        let columns =
            if pictures.len() <= 4 { pictures.len() } else { (pictures.len() - 1).isqrt() + 1 };
        let tiles = pictures.into_iter().zip(&self.angles_deg).map(|(picture, angle)| Tile {
            picture,
            title: format!("{}°", (angle * 10.0).round() / 10.0 + 0.0),
            note: String::new(),
        });
        sheet(&tiles.collect::<Vec<_>>(), columns, [0, 0, 0, 255])
    }

    fn colour(&self, value: f32) -> [f32; 4] {
        if value.is_nan() {
            return [0.0; 4];
        }
        let [red, green, blue] = colour_of(&self.palette, self.tone.at(value));
        [red, green, blue, 1.0]
    }

    /// The stack as a source of a fusion.
    pub(super) fn fusible(&self, name: &str) -> Source {
        let colours =
            ColourMap::from_fn(self.tone.min, self.tone.max, 1024, |value| self.colour(value));
        Source::new(name, self.volume.clone()).with_tone(self.tone.clone()).with_colours(colours)
    }
}
