//! Finished projections, as numbers and as pictures.

use voxfuse_figure::{Captioned, contact_sheet};
use voxfuse_loader::{Curve, Source};
use voxfuse_look::{ColourMap, ColourTable, rgba};
use voxfuse_volume::{Histogram, Volume};

use crate::canvas::{Picture, pixel};

/// The quantiles of the pixels that are black and white. A bladder or a filling lies above them.
const SHOWN: [f64; 2] = [0.001, 0.99];

/// The projections of one volume, one for each view.
#[derive(Clone, Debug)]
pub struct Stack {
    volume: Volume,
    angles_deg: Vec<f64>,
    tone: Curve,
    colour_table: ColourTable,
}

impl Stack {
    /// Without a `tone`, the projections' own range sets it: a mean is far darker than its samples.
    pub(super) fn new(
        volume: Volume,
        angles_deg: Vec<f64>,
        tone: Option<Curve>,
        colour_table: ColourTable,
    ) -> Self {
        let tone = tone.unwrap_or_else(|| {
            let histogram = Histogram::of(&volume, 4096);
            match SHOWN.map(|share| histogram.quantile(share) as f32) {
                [black, white] if black < white => Curve::linear(black, white),
                _ => Curve::linear(0.0, 1.0),
            }
        });
        Self { volume, angles_deg, tone, colour_table }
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
        // Adding 0 turns a negative zero into a plain one.
        let title = |angle: &f64| format!("{}°", (angle * 10.0).round() / 10.0 + 0.0);
        let titles: Vec<String> = self.angles_deg.iter().map(title).collect();
        let tiles = pictures.iter().zip(&titles);
        let tiles = tiles.map(|(picture, title)| Captioned { picture, title, note: "" });
        contact_sheet(&tiles.collect::<Vec<_>>(), columns, [0, 0, 0, 255]).into()
    }

    fn colour(&self, value: f32) -> [f32; 4] {
        if value.is_nan() {
            return [0.0; 4];
        }
        rgba(self.colour_table.at(self.tone.at(value)), 1.0)
    }

    /// The stack as a source of a fusion.
    pub(super) fn fusible(&self, name: &str) -> Source {
        let colours =
            ColourMap::from_fn(self.tone.min, self.tone.max, 1024, |value| self.colour(value));
        Source::new(name, self.volume.clone()).with_tone(self.tone.clone()).with_colours(colours)
    }
}
