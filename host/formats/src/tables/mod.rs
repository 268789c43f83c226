//! Colour tables, transfer functions and label tables from other programs, as plain data.
//!
//! This is the files' side: points and colours as other programs give them. `voxfuse-look` turns them
//! into the tables that are drawn.

pub(crate) mod cells;
mod curve;
mod imagej;
mod json;
mod labels;
mod slicer;

use std::collections::HashMap;
use std::path::Path;

use voxfuse_volume::LabelTable;

use self::curve::Preset;
use crate::dependencies::steady;
use crate::error::{Parsed, Result, about, bad_request, unsupported};
use crate::source::Source;
use crate::{Notice, dicom, text};

/// The most names of presets that an error lists.
const MOST_NAMES: usize = 40;

/// Colour and opacity over a volume's values, as a file has them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TransferFunction {
    /// The preset's name; empty if it has none.
    pub name: String,
    /// Value, red, green, blue and the opacity of a 1 mm slab, by strictly rising value. Straight lines
    /// between them give the file's curves, which are constant beyond the ends.
    pub points: Vec<[f64; 5]>,
    /// Gradient magnitude and a factor on the opacity; empty if that factor is always 1.
    pub gradient_opacity: Vec<[f64; 2]>,
    /// The lighting that goes with it, if the file has any.
    pub lighting: Option<Lighting>,
    /// What else the file asks for, which these fields cannot express.
    pub notices: Vec<Notice>,
}

/// Phong lighting, in VTK's terms.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lighting {
    /// Whether there is shading at all.
    pub shade: bool,
    /// The share of light that reaches every surface.
    pub ambient: f64,
    /// The share that is scattered.
    pub diffuse: f64,
    /// The share that is mirrored.
    pub specular: f64,
    /// The exponent of the highlight.
    pub specular_power: f64,
}

/// What a file turns out to hold. Its ending says little: `.txt`, `.json` and `.lut` each serve several.
enum TableFile {
    Colours(Vec<[f32; 3]>),
    Labels(LabelTable),
    Presets(Vec<Preset>),
}

impl TableFile {
    fn read(path: &Path) -> Parsed<Self> {
        let source = &Source::File(path.to_owned());
        let bytes = source.bytes()?;
        if dicom::has_signature(&bytes) {
            return dicom::read_palette(source).map(Self::Colours);
        }
        // A binary table has no signature, and a text may happen to have its length.
        let mut table = Self::from_text(&bytes)
            .or_else(|problem| imagej::binary(&bytes).map(Self::Colours).ok_or(problem))?;
        if let Self::Presets(presets) = &mut table {
            number_repeated_names(presets);
        }
        Ok(table)
    }

    fn from_text(bytes: &[u8]) -> Parsed<Self> {
        let lossy = text::decode_lossy(bytes)?;
        match lossy.trim_start().chars().next() {
            Some('{' | '[' | '/') => json::parse(&text::decode(bytes)?).map(Self::Presets),
            Some('<') => slicer::scene(&text::decode(bytes)?).map(Self::Presets),
            _ if slicer::is_volume_property(&lossy) => {
                Ok(Self::Presets(vec![slicer::volume_property(&lossy)?]))
            }
            _ if labels::recognise(&lossy) => {
                labels::parse(&text::decode(bytes)?).map(Self::Labels)
            }
            _ => imagej::text(&lossy).map(Self::Colours),
        }
    }

    fn colours(self, preset: Option<&str>) -> Parsed<Vec<[f32; 3]>> {
        match (self, preset) {
            (Self::Presets(presets), _) => Ok(pick(presets, preset)?.colours()),
            (_, Some(name)) => Err(bad_request!(
                "this file is one table, so there is no preset `{name}` to pick; leave the name out"
            )),
            (Self::Colours(colours), None) => Ok(colours),
            (Self::Labels(labels), None) => Ok(labels
                .values()
                .map(|label| [0, 1, 2].map(|channel| label.colour[channel]))
                .collect()),
        }
    }

    fn transfer_function(self, preset: Option<&str>) -> Parsed<TransferFunction> {
        match self {
            Self::Presets(presets) => Ok(pick(presets, preset)?.transfer_function()),
            _ => Err(unsupported!(
                "this is a table of colours with no values or opacities; use it as a colour table, or choose a .vp, .vp.json or ParaView file"
            )),
        }
    }
}

/// ParaView's own list uses some names twice.
fn number_repeated_names(presets: &mut [Preset]) {
    let mut uses: HashMap<String, usize> = HashMap::new();
    for preset in presets {
        let count = uses.entry(preset.name.clone()).or_default();
        *count += 1;
        if *count > 1 {
            preset.name = format!("{} ({count})", preset.name);
        }
    }
}

/// The preset that is `asked` for, in any letter case; or else the only one.
fn pick(mut presets: Vec<Preset>, asked: Option<&str>) -> Parsed<Preset> {
    let position = match asked {
        None => (presets.len() == 1).then_some(0),
        Some(asked) => {
            let exact = presets.iter().position(|preset| preset.name == asked);
            exact.or_else(|| {
                presets.iter().position(|preset| preset.name.eq_ignore_ascii_case(asked))
            })
        }
    };
    if let Some(position) = position {
        return Ok(presets.swap_remove(position));
    }
    let problem = match asked {
        None => format!("there are {} presets", presets.len()),
        Some(asked) => format!("there is no preset `{asked}`"),
    };
    // Names that hold what was asked for come first, so that they are not cut off.
    let wanted = asked.unwrap_or_default().to_lowercase();
    let mut names: Vec<&str> = presets.iter().map(|preset| preset.name.as_str()).collect();
    names.sort_by_cached_key(|name| !name.to_lowercase().contains(&wanted));
    let mut more = String::new();
    if names.len() > MOST_NAMES {
        more = format!(" and {} more", names.split_off(MOST_NAMES).len());
    }
    Err(bad_request!("{problem}; name one of: {}{more}", names.join(", ")))
}

/// Reads evenly spaced sRGB colours in 0..1, lowest value first, from an ImageJ `.lut`, a DICOM
/// palette, a label table or any transfer function. `preset` names one in a file of several.
pub fn read_colour_table(path: impl AsRef<Path>, preset: Option<&str>) -> Result<Vec<[f32; 3]>> {
    steady(path.as_ref(), || TableFile::read(path.as_ref())?.colours(preset))
}

/// Reads a Slicer `.vp`, `.vp.json` or `presets.xml`, or ParaView's JSON. `preset` names one in a
/// file of several. Where a preset has no opacity, that rises from 0 to 1 over its range.
pub fn read_transfer_function(
    path: impl AsRef<Path>,
    preset: Option<&str>,
) -> Result<TransferFunction> {
    steady(path.as_ref(), || TableFile::read(path.as_ref())?.transfer_function(preset))
}

/// Writes [`TransferFunction::points`] as a Slicer `.vp` or `.vp.json`, or as ParaView's `.json`.
pub fn write_transfer_function(path: impl AsRef<Path>, points: &[[f64; 5]]) -> Result<()> {
    let path = path.as_ref();
    let name = Source::File(path.to_owned()).name();
    let text = about(path, || {
        let is_valid = |[value, levels @ ..]: &[f64; 5]| {
            value.is_finite() && levels.iter().all(|level| (0.0..=1.0).contains(level))
        };
        match name.to_lowercase() {
            _ if points.is_empty() || !points.iter().all(is_valid) => Err(bad_request!(
                "a transfer function needs points, with colours and opacities from 0 to 1"
            )),
            lower if lower.ends_with(".vp") => Ok(slicer::encode(points)),
            lower if lower.ends_with(".vp.json") => Ok(json::encode_slicer(points)),
            lower if lower.ends_with(".json") => {
                Ok(json::encode_paraview(&name[..name.len() - ".json".len()], points))
            }
            _ => Err(bad_request!(
                "a transfer function is written as .vp or .vp.json for Slicer, or .json for ParaView; choose one of these endings"
            )),
        }
    })?;
    crate::write_atomically(path, |out| writeln!(out, "{text}"))
}

/// The names of the presets in a file; none if it is a plain table.
pub fn list_presets(path: impl AsRef<Path>) -> Result<Vec<String>> {
    steady(path.as_ref(), || match TableFile::read(path.as_ref())? {
        TableFile::Presets(presets) => Ok(presets.into_iter().map(|preset| preset.name).collect()),
        _ => Ok(Vec::new()),
    })
}

/// Reads the names and colours of labels from a FreeSurfer, Slicer or ITK-SNAP table.
pub fn read_label_table(path: impl AsRef<Path>) -> Result<LabelTable> {
    steady(path.as_ref(), || match TableFile::read(path.as_ref())? {
        TableFile::Labels(labels) => Ok(labels),
        _ => Err(unsupported!(
            "this table names no labels; choose a FreeSurfer, Slicer or ITK-SNAP label table"
        )),
    })
}
