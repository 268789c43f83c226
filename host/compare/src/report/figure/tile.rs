//! One slice of one image, as it travels from a worker and is kept.

use std::collections::BTreeMap;
use std::io::{Read, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use serde::{Deserialize, Serialize};
use voxfuse_figure::Outline;
use voxfuse_look::Rgb;
use voxfuse_plugin::Curve;
use voxfuse_scene::Evaluation;
use voxfuse_scene::document::Plane;

use crate::error::Result;

/// The tones that a source's own tone map is kept with.
const TONES: usize = 256;

/// The values of one image on the figure's slice.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Tile {
    pub(super) place: Place,
    /// 1, or 3 for colours.
    pub(super) channels: usize,
    /// Single precision, deflated, in base 64.
    pub(super) packed_values: String,
    /// The values that are scored as black and as white; none if it has no values.
    pub(super) ends: Option<[f64; 2]>,
    pub(super) unit: Option<String>,
    pub look: OwnLook,
}

/// Where a slice lies.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Place {
    /// Its pixels.
    pub size: [usize; 2],
    /// Its voxels, which insets are counted in.
    pub counted_size: [usize; 2],
    /// None for a 2D picture.
    pub in_patient: Option<InPatient>,
    pub mask: Option<Outline>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct InPatient {
    pub width_mm: f64,
    /// The world directions of its right and its top.
    pub axes: [[f64; 3]; 2],
    /// Such as `S 12.5 mm`.
    pub position: String,
}

/// What the user gave a source's own `tone` and `colour_table`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct OwnLook {
    /// A range of values, and tones spread over it.
    tone: Option<([f32; 2], Vec<f32>)>,
    pub(super) colours: Option<Vec<Rgb>>,
}

impl OwnLook {
    pub fn of(run: &Evaluation, source: &str) -> Result<Self> {
        let look = run.scene().look(source).cloned().unwrap_or_default();
        if look.tone.is_none() && look.colour_table.is_none() {
            return Ok(Self::default());
        }
        let appearance = run.appearance(source)?;
        let curve = appearance.display();
        let tones = Curve::from_fn(curve.min, curve.max, TONES, |value| curve.at(value)).tones;
        Ok(Self {
            tone: look.tone.map(|_| ([curve.min, curve.max], tones)),
            colours: look.colour_table.map(|_| appearance.palette().to_vec()),
        })
    }

    pub(super) fn tone_map(&self) -> Option<Curve> {
        let ([min, max], tones) = self.tone.clone().filter(|(_, tones)| !tones.is_empty())?;
        Some(Curve::from_table(min, max, tones))
    }
}

pub(super) fn pack(values: &[f32]) -> String {
    let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
    // Writing to memory does not fail.
    let deflated = encoder.write_all(&bytes).and_then(|()| encoder.finish());
    STANDARD.encode(deflated.unwrap_or_default())
}

impl Tile {
    /// The channels of each pixel in turn; none if the file that it was kept in is damaged.
    pub(super) fn values(&self) -> Option<Vec<f32>> {
        let [width, height] = self.place.size;
        let length = width.checked_mul(height)?.checked_mul(self.channels)?.checked_mul(4)?;
        let deflated = STANDARD.decode(&self.packed_values).ok()?;
        let mut bytes = Vec::new();
        DeflateDecoder::new(&deflated[..]).take(length as u64).read_to_end(&mut bytes).ok()?;
        let values = bytes.as_chunks().0.iter().map(|value| f32::from_le_bytes(*value));
        (length > 0 && bytes.len() == length).then(|| values.collect())
    }
}

/// The tiles of one subject.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct CaseTiles {
    /// Its name in a cohort.
    #[serde(skip)]
    pub subject: Option<String>,
    /// The slice that was asked for.
    pub plane: Plane,
    pub at_mm: Option<f64>,
    pub sources: Vec<Tile>,
    /// By strategy.
    pub results: BTreeMap<String, Tile>,
}
