//! Colour tables, transfer functions and label tables from other programs, as plain data.

mod curve;
mod imagej;
mod json;
mod labels;
mod slicer;

use std::collections::HashMap;
use std::path::Path;

use voxfuse_volume::LabelTable;

use self::curve::Preset;
use crate::error::{Parsed, Result, about, bad_request, unsupported};
use crate::source::Source;
use crate::{dicom, text};

/// Colour and opacity over a volume's values.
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

pub(crate) enum Table {
    Colours(Vec<[f32; 3]>),
    Labels(LabelTable),
    Presets(Vec<Preset>),
}

impl Table {
    fn read(path: &Path) -> Parsed<Self> {
        Self::parse(&Source::File(path.to_owned()))
    }

    pub fn parse(source: &Source) -> Parsed<Self> {
        let bytes = source.bytes()?;
        if dicom::has_signature(&bytes) {
            return dicom::read_palette(source).map(Self::Colours);
        }
        // A binary table has no signature, and a text may happen to have its length.
        let mut table = Self::from_text(&bytes)
            .or_else(|problem| imagej::binary(&bytes).map(Self::Colours).ok_or(problem))?;
        // ParaView's own list uses some names twice.
        if let Self::Presets(presets) = &mut table {
            let mut uses = HashMap::new();
            for preset in presets {
                if let count @ 2.. = *uses
                    .entry(preset.name.clone())
                    .and_modify(|count| *count += 1)
                    .or_insert(1_usize)
                {
                    preset.name = format!("{} ({count})", preset.name);
                }
            }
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

    pub fn colours(self, preset: Option<&str>) -> Parsed<Vec<[f32; 3]>> {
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

    pub fn transfer_function(self, preset: Option<&str>) -> Parsed<TransferFunction> {
        match self {
            Self::Presets(presets) => Ok(pick(presets, preset)?.transfer_function()),
            _ => Err(unsupported!(
                "this is a table of colours with no values or opacities; use it as a colour table, or choose a .vp, .vp.json or ParaView file"
            )),
        }
    }
}

fn pick(mut presets: Vec<Preset>, asked: Option<&str>) -> Parsed<Preset> {
    let find = |same: fn(&str, &str) -> bool| {
        presets
            .iter()
            .position(|preset| asked.map_or(presets.len() == 1, |asked| same(&preset.name, asked)))
    };
    if let Some(index) = find(|a, b| a == b).or_else(|| find(str::eq_ignore_ascii_case)) {
        return Ok(presets.swap_remove(index));
    }
    let wanted = asked.unwrap_or_default().to_lowercase();
    let mut names: Vec<&str> = presets.iter().map(|preset| preset.name.as_str()).collect();
    names.sort_by_cached_key(|name| !name.to_lowercase().contains(&wanted));
    let more = if names.len() > 40 {
        format!(" and {} more", names.split_off(40).len())
    } else {
        String::new()
    };
    let problem = asked.map_or_else(
        || format!("there are {} presets", presets.len()),
        |asked| format!("there is no preset `{asked}`"),
    );
    Err(bad_request!("{problem}; name one of: {}{more}", names.join(", ")))
}

/// Reads evenly spaced sRGB colours in 0..1, lowest value first, from an ImageJ `.lut`, a DICOM
/// palette, a label table or any transfer function. `preset` names one in a file of several.
pub fn read_colour_table(path: impl AsRef<Path>, preset: Option<&str>) -> Result<Vec<[f32; 3]>> {
    about(path.as_ref(), || Table::read(path.as_ref())?.colours(preset))
}

/// Reads a Slicer `.vp`, `.vp.json` or `presets.xml`, or ParaView's JSON. `preset` names one in a
/// file of several. Where a preset has no opacity, that rises from 0 to 1 over its range.
pub fn read_transfer_function(
    path: impl AsRef<Path>,
    preset: Option<&str>,
) -> Result<TransferFunction> {
    about(path.as_ref(), || Table::read(path.as_ref())?.transfer_function(preset))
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
    about(path.as_ref(), || match Table::read(path.as_ref())? {
        Table::Presets(presets) => Ok(presets.into_iter().map(|preset| preset.name).collect()),
        _ => Ok(Vec::new()),
    })
}

/// Reads the names and colours of labels from a FreeSurfer, Slicer or ITK-SNAP table.
pub fn read_label_table(path: impl AsRef<Path>) -> Result<LabelTable> {
    about(path.as_ref(), || match Table::read(path.as_ref())? {
        Table::Labels(labels) => Ok(labels),
        _ => Err(unsupported!(
            "this table names no labels; choose a FreeSurfer, Slicer or ITK-SNAP label table"
        )),
    })
}

/// The cells of each line that is not blank or a comment, with the line's number.
///
/// Cells are apart by semicolons or commas if the last line has those, by tabs under a header with
/// tabs, and otherwise by any white space. Spreadsheets add quotes and empty cells.
fn rows(text: &str) -> Vec<(usize, Vec<String>)> {
    let is_blank = |line: &str| {
        line.trim_matches(|c: char| c.is_whitespace() || ",;\"".contains(c)).is_empty()
    };
    let lines = (1..).zip(text.lines()).filter(|(_, line)| {
        !is_blank(line) && !is_comment(line.trim_start_matches([' ', '\t', '"']))
    });
    let last: String =
        lines.clone().last().map_or("", |line| line.1).split('"').step_by(2).collect();
    let is_header = |line: &str| {
        line.matches('\t').count() >= 2 && !line.contains(|c: char| c.is_ascii_digit())
    };
    let separator = match last.trim().contains('\t') {
        true => lines.clone().any(|(_, line)| is_header(line)).then_some('\t'),
        false => [';', ','].into_iter().find(|&separator| last.matches(separator).count() >= 2),
    };
    lines.map(|(number, line)| (number, cells(line, separator))).collect()
}

fn cells(line: &str, separator: Option<char>) -> Vec<String> {
    let (mut cells, mut quoted) = (vec![String::new()], false);
    for (at, c) in line.char_indices() {
        match (c, cells.last_mut()) {
            ('"', _) => quoted = !quoted,
            (_, Some(cell))
                if !quoted && separator.is_none() && cell.is_empty() && is_comment(&line[at..]) =>
            {
                break;
            }
            (_, Some(cell))
                if quoted || separator.map_or(!c.is_whitespace(), |separator| c != separator) =>
            {
                cell.push(c)
            }
            _ => cells.push(String::new()),
        }
    }
    let mut cells: Vec<String> = cells
        .iter()
        .map(|cell| cell.trim().to_owned())
        .filter(|cell| separator.is_some() || !cell.is_empty())
        .collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// A spreadsheet's error value starts as a comment does, but stands where a number was meant.
fn is_comment(text: &str) -> bool {
    let errors = ["N/A", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!"];
    text.strip_prefix('#').is_some_and(|rest| !errors.iter().any(|error| rest.starts_with(error)))
}

/// A number in a cell, where a comma can only be a decimal one.
fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

/// The place of the column that goes by one of `names`.
fn column(header: &[String], names: &[&str]) -> Option<usize> {
    header.iter().position(|cell| names.iter().any(|name| cell.eq_ignore_ascii_case(name)))
}

fn colour_columns(header: &[String]) -> Option<[usize; 3]> {
    let channel =
        |name: &str| column(header, &[name, &name[..1], &format!("color_{}", &name[..1])]);
    Some([channel("red")?, channel("green")?, channel("blue")?])
}
