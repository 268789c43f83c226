//! NRRD, attached (`.nrrd`) and detached (`.nhdr`).

mod axes;
mod segmentation;
mod times;

use std::io::BufRead;

use voxfuse_volume::{Channels, DVec3, Grid, Volume, VoxelType};

use self::segmentation::Segmentation;
use crate::error::{Parsed, damaged, unsupported};
use crate::fields::TypeCodes;
use crate::format::{Format, Gzipped, Streamed, VectorImage, Writer};
use crate::input::{Compression, Input};
use crate::layout::FLIP_LPS;
use crate::limits::MAX_TEXT;
use crate::notes::{self, Notes};
use crate::reading::Reading;
use crate::source::Source;
use crate::text::{join, printable};
use crate::text_header::{Entries, Lines, from_ascii, join_files, skip_to_voxels};
use crate::timeline::Rhythm;
use crate::{Timeline, storage};

pub(crate) const FORMAT: Format = Format {
    name: "NRRD",
    recognise: |head| recognise(&head.text),
    read,
    data_files: Some(data_files),
    writers: &[(".nrrd", writer(None)), (".nhdr", writer(Some("raw.gz")))],
};

const fn writer(data_extension: Option<&'static str>) -> Writer {
    Writer::Streamed(Streamed {
        fit: |slab, notices| storage::unscaled(slab, VoxelType::ALL, notices),
        header: |grid, timeline, slab, data_file| {
            Ok(encode_header(grid, timeline, slab, data_file)?.into())
        },
        data_extension,
        gzip: Gzipped::Voxels,
        vectors: VectorImage {
            header: |grid, axes, data_file| Ok(encode_vector_header(grid, axes, data_file).into()),
            are_planar: false,
        },
    })
}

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
fn recognise(text: &str) -> bool {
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

fn data_files(source: &Source) -> Parsed<Vec<String>> {
    Ok(read_header(source)?.0.files)
}

fn read(source: &Source, reading: &mut Reading) -> Parsed<Vec<Volume>> {
    reading.format = "NRRD";
    let (Header { fields, pairs, files }, rest) = read_header(source)?;
    let encoding = fields.required("encoding")?.to_lowercase();
    let voxel_type = voxel_type(fields.required("type")?)?;
    let is_text = matches!(encoding.as_str(), "ascii" | "text" | "txt");
    let big_endian =
        !is_text && voxel_type.size() > 1 && fields.required("endian")?.eq_ignore_ascii_case("big");
    let (layout, affine) = axes::read(&fields, voxel_type, big_endian, reading)?;
    let skip_lines = fields.number("line skip")?.unwrap_or(0_u32);
    let skip_bytes = fields.number("byte skip")?.unwrap_or(0);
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
    let notes = Notes::parse(pairs.get(notes::KEY), reading);
    times::read(&fields, &pairs, reading);
    let layers = layout.interleaved * layout.stacked;
    let Some(segmentation) = Segmentation::parse(&pairs, layers)? else {
        return Ok(notes.apply(layout.read(input, affine, reading)?));
    };
    reading.has_regions = true;
    let wants_layers = reading.all_frames || reading.options.frame.is_some() || layers == 1;
    if wants_layers && reading.options.region.is_none() {
        let mut frames = notes.apply(layout.read(input, affine, reading)?);
        segmentation.name_layers(&mut frames, reading);
        return Ok(frames);
    }
    let all =
        layout.read(input, affine, &mut Reading { all_frames: true, ..reading.for_part() })?;
    Ok(vec![segmentation.paint(&notes.apply(all), reading)?])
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

/// The header for unscaled voxels like `volume`'s on `grid`, in gzip, in `data_file` or after it.
/// Time is a fourth axis of the space, which is how ITK takes a file to be 4D.
fn encode_header(
    grid: &Grid,
    timeline: &Timeline,
    volume: &Volume,
    data_file: Option<&str>,
) -> Parsed<String> {
    let lps = FLIP_LPS * grid.affine();
    let is_series = timeline.frames() > 1;
    let axes = if is_series { 4 } else { 3 };
    let vector = |space: DVec3, time: f64| {
        format!("({})", join(space.extend(time).to_array().into_iter().take(axes), ","))
    };
    let rhythm = timeline.rhythm().unwrap_or(Rhythm::COUNTING);
    let mut directions = [0, 1, 2].map(|axis| vector(lps.matrix3.col(axis), 0.0)).to_vec();
    directions.push(vector(DVec3::ZERO, rhythm.step_s));
    let sizes = grid.shape().into_iter().chain([timeline.frames()]).take(axes);
    let (size, direction, kind) = match volume.channels() {
        Channels::Scalar => ("", "", ""),
        Channels::Rgb => ("3 ", "none ", " RGB-color"),
        Channels::Rgba => ("4 ", "none ", " RGBA-color"),
    };
    let mut lines = vec![
        format!("NRRD0004\ntype: {}", TYPES.code(volume.voxels().voxel_type())?),
        format!("dimension: {}", axes + usize::from(volume.is_colour())),
        format!("space: left-posterior-superior{}", if is_series { "-time" } else { "" }),
        format!("sizes: {size}{}", join(sizes.map(|side| side as f64), " ")),
        format!("space directions: {direction}{}", directions[..axes].join(" ")),
        format!("kinds:{kind}{}\nendian: little\nencoding: gzip", " domain".repeat(axes)),
        format!("space origin: {}", vector(lps.translation, rhythm.start_s)),
    ];
    lines.extend(timeline.rhythm().map(|_| r#"space units: "mm" "mm" "mm" "s""#.to_owned()));
    lines.extend(
        Notes::of(volume, timeline).to_line().map(|line| format!("{}:={line}", notes::KEY)),
    );
    lines.push(data_file.map(|name| format!("data file: {name}")).unwrap_or_default());
    Ok(lines.join("\n") + "\n")
}

/// The header for vectors of `f32` in gzip, as ITK writes them in two or three `axes`.
fn encode_vector_header(grid: &Grid, axes: usize, data_file: Option<&str>) -> String {
    let lps = FLIP_LPS * grid.affine();
    let vector =
        |vector: DVec3| format!("({})", join(vector.to_array().into_iter().take(axes), ","));
    let directions: Vec<String> = (0..axes).map(|axis| vector(lps.matrix3.col(axis))).collect();
    let space = if axes == 3 { "space: left-posterior-superior" } else { "space dimension: 2" };
    let lines = [
        format!("NRRD0004\ntype: float\ndimension: {}\n{space}", axes + 1),
        format!(
            "sizes: {axes} {}",
            join(grid.shape()[..axes].iter().map(|&side| side as f64), " ")
        ),
        format!("space directions: none {}", directions.join(" ")),
        format!("kinds: vector{}\nendian: little\nencoding: gzip", " domain".repeat(axes)),
        format!("space origin: {}", vector(lps.translation)),
        data_file.map(|name| format!("data file: {name}")).unwrap_or_default(),
    ];
    lines.join("\n") + "\n"
}
