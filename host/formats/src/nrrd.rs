//! NRRD, attached (`.nrrd`) and detached (`.nhdr`), with the segment names of Slicer's `.seg.nrrd`.

use std::io::BufRead;
use std::sync::Arc;

use voxfuse_volume::{Channels, DAffine3, DVec3, Grid, Label, LabelTable, Volume, VoxelType};

use crate::error::{Parsed, damaged, unsupported};
use crate::fields::TypeCodes;
use crate::input::{Compression, Input};
use crate::job::Job;
use crate::layout::{FLIP_LPS, Layout, unplaced};
use crate::limits::MAX_TEXT;
use crate::notes::{self, Notes};
use crate::source::Source;
use crate::text::{self, join, printable};
use crate::text_header::{Entries, Lines, from_ascii, join_files, skip_to_voxels};

/// Without the optional `signed`, `int` and `_t`, and with `u` for `unsigned`.
const TYPES: TypeCodes<&str> = {
    use VoxelType::*;
    TypeCodes(&[
        ("uint8", U8),
        ("int8", I8),
        ("uint16", U16),
        ("int16", I16),
        ("uint32", U32),
        ("int32", I32),
        ("uint64", U64),
        ("int64", I64),
        ("float", F32),
        ("double", F64),
        ("uchar", U8),
        ("char", I8),
        ("ushort", U16),
        ("short", I16),
        ("uint", U32),
        ("int", I32),
        ("ulonglong", U64),
        ("longlong", I64),
    ])
};

struct Header {
    fields: Entries,
    /// The free-form `key:=value` pairs.
    pairs: Entries,
    files: Vec<String>,
}

/// `text` is the start of the file.
pub(crate) fn recognise(text: &str) -> bool {
    text.trim_start().starts_with("NRRD00")
}

fn read_header(source: &Source) -> Parsed<(Header, Input)> {
    let mut lines = Lines::open(source)?;
    let mut header =
        Header { fields: Entries::default(), pairs: Entries::default(), files: Vec::new() };
    while lines.next()?.is_some_and(|line| line.is_empty()) {}
    while let Some(line) = lines.next()?.filter(|line| !line.is_empty()) {
        match line.split_once(':') {
            _ if line.starts_with('#') => {}
            Some((name, value)) if value.starts_with('=') => {
                header.pairs.insert(name, &value[1..])?
            }
            Some((name, value)) if name.replace(' ', "").eq_ignore_ascii_case("datafile") => {
                header.files = lines.data_files(value.trim())?
            }
            Some((name, value)) => header.fields.insert(name, value)?,
            None => {
                return Err(damaged!(
                    "the header line `{}` is not `field: value`",
                    printable(&line)
                ));
            }
        }
    }
    Ok((header, lines.input))
}

pub(crate) fn data_files(source: &Source) -> Parsed<Vec<String>> {
    Ok(read_header(source)?.0.files)
}

pub(crate) fn read(source: &Source, job: &mut Job) -> Parsed<Volume> {
    job.format = "NRRD";
    let (Header { fields, pairs, files }, rest) = read_header(source)?;
    let encoding = fields.required("encoding")?.to_lowercase();
    let voxel_type = voxel_type(fields.required("type")?)?;
    let is_text = matches!(encoding.as_str(), "ascii" | "text" | "txt");
    let big_endian =
        !is_text && voxel_type.size() > 1 && fields.required("endian")?.eq_ignore_ascii_case("big");
    let (layout, affine) = axes(&fields, voxel_type, big_endian, job)?;
    let (skip_lines, skip_bytes) =
        (fields.number("line skip")?.unwrap_or(0_u32), fields.number("byte skip")?.unwrap_or(0));
    let unwrap = |mut input: Input, share| {
        for _ in 0..skip_lines {
            if input.skip_until(b'\n')? == 0 {
                return Err(damaged!("there are fewer lines than `line skip` says"));
            }
        }
        let compression = match encoding.as_str() {
            "gzip" | "gz" => Some(Compression::Gzip),
            "bzip2" | "bz2" => Some(Compression::Bzip2),
            "raw" | "hex" => None,
            _ if is_text => None,
            other => {
                return Err(unsupported!(
                    "the NRRD encoding `{}` is not supported; save the file as raw or gzip",
                    printable(other)
                ));
            }
        };
        if let Some(compression) = compression {
            input = input.unpacked(compression);
            if skip_bytes == -1 {
                // Where the last bytes start is known only at the end.
                input.require(share)?;
                input = Input::in_memory(input.up_to(share as usize + MAX_TEXT)?);
            }
        }
        skip_to_voxels(&mut input, skip_bytes, share)?;
        match encoding.as_str() {
            "hex" => from_hex(input),
            _ if is_text => from_ascii(input, voxel_type),
            _ => Ok(input),
        }
    };
    let total = layout.total_bytes()?;
    let input = if files.is_empty() {
        unwrap(rest, total)?
    } else {
        join_files(source, &files, total, unwrap)?
    };
    let mut volume = Notes::parse(pairs.get(notes::KEY).unwrap_or_default())
        .apply(layout.read(input, affine, job)?);
    let segments = slicer_segments(&pairs, job.options.frame.unwrap_or(0));
    if !segments.is_empty() {
        volume.meta_mut().is_labels = true;
        volume.meta_mut().labels = Some(Arc::new(segments));
    }
    Ok(volume)
}

fn voxel_type(name: &str) -> Parsed<VoxelType> {
    let short = name
        .to_lowercase()
        .replace("unsigned", "u")
        .replace("signed", "")
        .replace("_t", "")
        .replace(' ', "");
    let short = short.replace("shortint", "short").replace("longint", "long");
    TYPES.voxel_type(short.as_str()).ok_or_else(|| {
        unsupported!(
            "the NRRD type `{}` is not a kind of number; save the file with another type",
            printable(name)
        )
    })
}

fn from_hex(mut input: Input) -> Parsed<Input> {
    let text = input.up_to(MAX_TEXT)?;
    let digits = text
        .iter()
        .filter(|byte| !byte.is_ascii_whitespace())
        .map(|&byte| char::from(byte).to_digit(16).map(|digit| digit as u8));
    let digits: Vec<u8> = digits
        .collect::<Option<_>>()
        .ok_or_else(|| damaged!("the voxels are not all hexadecimal digits"))?;
    Ok(Input::in_memory(digits.chunks_exact(2).map(|pair| pair[0] << 4 | pair[1]).collect()))
}

/// Tells the axes in space from those of colours and frames, and places the former.
fn axes(
    fields: &Entries,
    voxel_type: VoxelType,
    big_endian: bool,
    job: &mut Job,
) -> Parsed<(Layout, DAffine3)> {
    let sizes = fields.sizes("dimension", "sizes")?;
    let kinds = fields.get("kinds").unwrap_or_default().to_lowercase();
    let kinds: Vec<&str> = kinds.split_whitespace().collect();
    let directions =
        fields.get("space directions").map(|text| directions(text, sizes.len())).transpose()?;
    let in_space = |&axis: &usize| match &directions {
        Some(directions) => directions[axis].is_some(),
        None => {
            kinds.get(axis).is_none_or(|kind| matches!(*kind, "domain" | "space" | "none" | "???"))
        }
    };
    let spatial: Vec<usize> = (0..sizes.len()).filter(in_space).take(3).collect();
    let Some(&first @ ..=1) =
        spatial.first().filter(|&&first| spatial.iter().copied().eq(first..first + spatial.len()))
    else {
        return Err(unsupported!(
            "the axes in space do not follow one another; reorder them, for instance with `unu permute`"
        ));
    };
    let mut ordered: Vec<usize> = spatial.iter().map(|&axis| sizes[axis]).collect();
    ordered.resize(3, 1);
    ordered.extend(&sizes[first + spatial.len()..]);
    // ITK writes every pixel of several bytes as a vector.
    let colour = kinds.first().is_some_and(|kind| {
        kind.starts_with("rgb")
            || kind.ends_with("-color") && kind.starts_with(['3', '4'])
            || (*kind == "vector" && voxel_type == VoxelType::U8)
    });
    let layout = Layout::of_sizes(&ordered, voxel_type, big_endian)
        .with_values(if first == 1 { sizes[0] } else { 1 }, colour);

    let affine = match directions {
        Some(directions) => {
            let i = directions[first].unwrap_or(DVec3::X);
            let axis = |n: usize| directions[*spatial.get(n)?];
            let j = axis(1).unwrap_or_else(|| DVec3::Z.cross(i).normalize_or(DVec3::Y));
            let k = axis(2).unwrap_or_else(|| i.cross(j).normalize());
            let origin = fields.get("space origin").map(vector).transpose()?.unwrap_or_default();
            to_ras(fields)? * DAffine3::from_cols(i, j, k, origin)
        }
        None => {
            let along = |name| -> Parsed<[Option<f64>; 3]> {
                let numbers = fields.numbers::<f64>(name, sizes.len())?.unwrap_or_default();
                Ok([0, 1, 2].map(|n| {
                    numbers.get(*spatial.get(n)?).copied().filter(|number| number.is_normal())
                }))
            };
            let spacing = along("spacings")?;
            if spacing[..spatial.len()].contains(&None) {
                job.lacks_spacing();
            }
            let start = along("axis mins")?.map(|start| start.unwrap_or(0.0));
            DAffine3::from_translation(FLIP_LPS.transform_point3(start.into()))
                * unplaced(spacing.map(|step| step.unwrap_or(1.0)))
        }
    };
    let unit = fields
        .get("space units")
        .or(fields.get("units"))
        .and_then(|units| units.split('"').map(str::trim).find_map(text::millimetres_in));
    Ok((layout, DAffine3::from_scale(DVec3::splat(unit.unwrap_or(1.0))) * affine))
}

fn vector(text: &str) -> Parsed<DVec3> {
    let numbers = text::numbers::<f64>(text, "a vector in the header")?;
    Ok([0, 1, 2].map(|n| numbers.get(n).copied().unwrap_or(0.0)).into())
}

/// Each axis's step in space, if it has one.
fn directions(text: &str, axes: usize) -> Parsed<Vec<Option<DVec3>>> {
    let text = text.to_lowercase().replace("none", "()");
    let steps = text.split_inclusive(')').map(|part| {
        Ok(Some(vector(part)?).filter(|step| step.is_finite() && *step != DVec3::ZERO))
    });
    let steps: Vec<_> = steps.collect::<Parsed<_>>()?;
    if steps.len() != axes {
        return Err(damaged!("`space directions` should have {axes} entries, not {}", steps.len()));
    }
    Ok(steps)
}

fn to_ras(fields: &Entries) -> Parsed<DAffine3> {
    let space = fields.get("space").unwrap_or("LPS").to_lowercase();
    Ok(match space.trim_end_matches("-time") {
        "right-anterior-superior" | "ras" | "rast" => DAffine3::IDENTITY,
        "left-anterior-superior" | "las" | "last" => {
            DAffine3::from_scale(DVec3::new(-1.0, 1.0, 1.0))
        }
        "left-posterior-superior"
        | "lps"
        | "lpst"
        | "scanner-xyz"
        | "3d-right-handed"
        | "3d-left-handed" => FLIP_LPS,
        other => return Err(damaged!("`{}` is not a NRRD space", printable(other))),
    })
}

/// The segments that Slicer lists for one layer of a segmentation.
fn slicer_segments(pairs: &Entries, layer: usize) -> LabelTable {
    let segment = |n: usize| {
        let field = |name| pairs.get(&format!("Segment{n}_{name}"));
        let name = printable(field("Name")?);
        let colour = match text::numbers(field("Color").unwrap_or_default(), "a colour").as_deref()
        {
            Ok(&[red, green, blue]) => [red, green, blue, 1.0],
            _ => [1.0; 4],
        };
        let own_layer = field("Layer").and_then(|layer| layer.parse().ok()).unwrap_or(n);
        let id = field("LabelValue").and_then(|id| id.parse().ok()).unwrap_or(1);
        Some((own_layer == layer).then_some((id, Label { name, colour })))
    };
    (0..).map_while(segment).flatten().collect()
}

/// The header for unscaled voxels like `volume`'s on `grid`, in gzip, in `data_file` or after it.
pub(crate) fn encode_header(
    grid: &Grid,
    volume: &Volume,
    data_file: Option<&str>,
) -> Parsed<String> {
    let lps = FLIP_LPS * grid.affine();
    let vector = |vector: DVec3| format!("({})", join(vector.to_array(), ","));
    let (size, direction, kind) = match volume.channels() {
        Channels::Scalar => ("", "", ""),
        Channels::Rgb => ("3 ", "none ", "RGB-color "),
        Channels::Rgba => ("4 ", "none ", "RGBA-color "),
    };
    let mut lines = vec![
        format!("NRRD0004\ntype: {}", TYPES.code(volume.voxels().voxel_type())?),
        format!(
            "dimension: {}\nspace: left-posterior-superior",
            3 + usize::from(volume.is_colour())
        ),
        format!("sizes: {size}{}", join(grid.shape().map(|side| side as f64), " ")),
        format!(
            "space directions: {direction}{}",
            [0, 1, 2].map(|axis| vector(lps.matrix3.col(axis))).join(" ")
        ),
        format!("kinds: {kind}domain domain domain\nendian: little\nencoding: gzip"),
        format!("space origin: {}", vector(lps.translation)),
    ];
    lines.extend(Notes::of(volume).to_line().map(|line| format!("{}:={line}", notes::KEY)));
    lines.push(data_file.map(|name| format!("data file: {name}")).unwrap_or_default());
    Ok(lines.join("\n") + "\n")
}
