//! A volume, with how it is shown.

use std::sync::{Arc, OnceLock};

use voxfuse_plugin::host::SourceInfo;
use voxfuse_plugin::{Curve, Rgba, Segment, SourceKind};
use voxfuse_volume::{Grid, Modality, Volume};

use crate::ColourMap;

/// The DICOM codes by which plugins know modalities.
const MODALITIES: [(Modality, &str); 3] =
    [(Modality::Ct, "CT"), (Modality::Mr, "MR"), (Modality::Pet, "PT")];

pub(crate) fn modality_from_code(code: &str) -> Modality {
    let known = MODALITIES.iter().find(|(modality, known)| {
        known.eq_ignore_ascii_case(code) || modality.name().eq_ignore_ascii_case(code)
    });
    known.map(|(modality, _)| *modality).unwrap_or_default()
}

/// The luma of ITU-R BT.601, as image libraries use for grey.
pub(crate) fn luminance([red, green, blue, _]: Rgba) -> f32 {
    0.299 * red + 0.587 * green + 0.114 * blue
}

/// An input to a plugin: a volume on its own grid, its tone map and its colours. Clones are cheap.
///
/// Without a tone map, tones run from its least value to its greatest. Without colours, it is the
/// grey of its tone, with that opacity. A colour volume has its own colours, and their luminance
/// as both value and tone.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    volume: Volume,
    resampled: Option<Volume>,
    tone: Arc<OnceLock<Curve>>,
    colours: Option<Arc<ColourMap>>,
    segment_colours: Vec<([f32; 2], Arc<ColourMap>)>,
    luminance: Arc<OnceLock<Volume>>,
}

/// Computes outside the cell's lock, since the work is parallel and a waiting thread may take up
/// another task that wants the same cell.
fn cached<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> T) -> &T {
    if cell.get().is_none() {
        let _ = cell.set(compute());
    }
    cell.wait()
}

impl Source {
    /// A source that messages and plugins know by `name`.
    pub fn new(name: impl Into<String>, volume: Volume) -> Self {
        Self {
            name: name.into(),
            volume,
            tone: Arc::default(),
            resampled: None,
            colours: None,
            segment_colours: Vec::new(),
            luminance: Arc::default(),
        }
    }

    /// Sets its tone map.
    #[must_use]
    pub fn with_tone(self, curve: Curve) -> Self {
        Self { tone: Arc::new(curve.into()), ..self }
    }

    /// Sets its colours.
    #[must_use]
    pub fn with_colours(self, colours: ColourMap) -> Self {
        Self { colours: Some(Arc::new(colours)), ..self }
    }

    /// Gives the values `min..=max` colours of their own.
    #[must_use]
    pub fn with_segment_colours(mut self, [min, max]: [f32; 2], colours: ColourMap) -> Self {
        self.segment_colours.push(([min, max], Arc::new(colours)));
        self
    }

    /// Offers its voxels already resampled, to be read when a job's grid is theirs. Statistics
    /// still come from the original. Colours and labels are read from the original too, since
    /// their resampled copies do not record what is missing.
    #[must_use]
    pub fn with_resampled(self, resampled: Volume) -> Self {
        let keeps_missing = !self.volume.is_colour() && !self.volume.meta().is_labels;
        Self { resampled: keeps_missing.then_some(resampled), ..self }
    }

    /// Replaces its voxels by others that are to be shown alike.
    pub(crate) fn with_volume(self, volume: Volume) -> Self {
        Self { volume, resampled: None, ..self }
    }

    /// The volume to read it from on `grid`.
    pub(crate) fn volume_for(&self, grid: &Grid) -> &Volume {
        self.resampled
            .as_ref()
            .filter(|copy| copy.grid().coincides_with(grid))
            .unwrap_or(&self.volume)
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its volume.
    pub fn volume(&self) -> &Volume {
        &self.volume
    }

    /// Its tone map.
    pub fn tone(&self) -> &Curve {
        cached(&self.tone, || match (!self.volume.is_colour()).then(|| self.volume.stats()) {
            Some(stats) if stats.count > 0 => Curve::linear(stats.min as f32, stats.max as f32),
            _ => Curve::linear(0.0, 1.0),
        })
    }

    /// Writes the tone of each value.
    pub(crate) fn tones(&self, values: &[f32], out: &mut [f32]) {
        match self.volume.is_colour() {
            true => Curve::linear(0.0, 1.0).apply(values, out),
            false => self.tone().apply(values, out),
        }
    }

    /// Writes the colour of each value.
    pub(crate) fn colours(&self, values: &[f32], out: &mut [Rgba]) {
        let pairs = out.iter_mut().zip(values);
        match &self.colours {
            Some(colours) => pairs.for_each(|(out, &value)| *out = colours.at(value)),
            None => {
                let tone = self.tone();
                pairs.for_each(|(out, &value)| *out = [tone.at(value).max(0.0); 4]);
            }
        }
        for ([min, max], colours) in &self.segment_colours {
            let inside =
                out.iter_mut().zip(values).filter(|(_, value)| (min..=max).contains(value));
            inside.for_each(|(out, &value)| *out = colours.at(value));
        }
    }

    /// The volume of its values, for statistics.
    pub(crate) fn values(&self) -> &Volume {
        if !self.volume.is_colour() {
            return &self.volume;
        }
        cached(&self.luminance, || {
            Volume::from_fn(*self.volume.grid(), |index, _| {
                let mut colour = [[0.0; 4]];
                self.volume.read_rgba(self.volume.grid().offset(index), &mut colour);
                luminance(colour[0])
            })
        })
    }

    pub(crate) fn info(&self) -> SourceInfo {
        let meta = self.volume.meta();
        let [i, j, k] = self.volume.grid().spacing();
        let mut info = SourceInfo::default();
        info.name.clone_from(&self.name);
        info.kind = match (self.volume.is_colour(), meta.is_labels) {
            (true, _) => SourceKind::Colour,
            (_, true) => SourceKind::Label,
            _ => SourceKind::Scalar,
        };
        let code = MODALITIES.iter().find(|(modality, _)| *modality == meta.modality);
        info.modality = code.map_or("", |(_, code)| code).into();
        info.unit = meta.unit.clone().unwrap_or_default();
        info.spacing = [k, j, i];
        // JSON has no infinity, which an open-ended segment may have.
        let finite = |bound: f64| (bound as f32).clamp(f32::MIN, f32::MAX);
        let segments = meta.segments.iter();
        info.segments = segments
            .map(|own| Segment::new(0, finite(own.min), finite(own.max)).name(&own.name))
            .collect();
        info
    }
}
