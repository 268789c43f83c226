//! ITK's MetaImage: `.mha`, and `.mhd` with its voxels in other files.

use std::io::BufRead;

use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid, Volume, VoxelType};

use crate::NoticeKind::Doubtful;
use crate::error::{Parsed, damaged, unsupported};
use crate::fields::TypeCodes;
use crate::format::{Format, Gzipped, Streamed, VectorImage, Writer};
use crate::input::{Compression, GZIP_MAGIC, Input};
use crate::layout::{FLIP_LPS, Layout};
use crate::notes::{self, Notes};
use crate::reading::{Reading, Vectors};
use crate::source::Source;
use crate::text::{join, printable};
use crate::text_header::{Entries, Lines, from_ascii, join_files, skip_to_voxels};
use crate::timeline::Rhythm;
use crate::{Timeline, storage};

pub(crate) const FORMAT: Format = Format {
    name: "MetaImage",
    recognise: |head| recognise(&head.text),
    read,
    data_files: Some(data_files),
    writers: &[(".mha", writer(None)), (".mhd", writer(Some("raw")))],
};

const fn writer(data_extension: Option<&'static str>) -> Writer {
    Writer::Streamed(Streamed {
        fit: |slab, notices| storage::unscaled(slab, VoxelType::ALL, notices),
        header: |grid, timeline, slab, data_file| {
            Ok(encode_header(grid, timeline, slab, data_file)?.into())
        },
        data_extension,
        gzip: Gzipped::Nothing,
        vectors: VectorImage {
            header: |grid, axes, data_file| Ok(encode_vector_header(grid, axes, data_file).into()),
            are_planar: false,
        },
    })
}

const LAST_FIELD: &str = "ElementDataFile";
const DIRECTION_FIELDS: [&str; 3] = ["TransformMatrix", "Rotation", "Orientation"];
const SLOPE: &str = "ElementToIntensityFunctionSlope";
const OFFSET: &str = "ElementToIntensityFunctionOffset";
/// The format has no units, so this field of voxfuse's own says that the fourth axis is time.
const TIME_UNIT: &str = "TimeUnit";
const ANATOMY: &str = "AnatomicalOrientation";
const TYPES: TypeCodes<&str> = {
    use VoxelType::*;
    TypeCodes(&[
        ("MET_UCHAR", U8),
        ("MET_CHAR", I8),
        ("MET_USHORT", U16),
        ("MET_SHORT", I16),
        ("MET_UINT", U32),
        ("MET_INT", I32),
        ("MET_ULONG", U32),
        ("MET_LONG", I32),
        ("MET_ULONG_LONG", U64),
        ("MET_LONG_LONG", I64),
        ("MET_FLOAT", F32),
        ("MET_DOUBLE", F64),
    ])
};

/// `text` is the start of the file.
fn recognise(text: &str) -> bool {
    text.lines()
        .filter_map(|line| line.split_once('='))
        .any(|(name, _)| name.trim().eq_ignore_ascii_case("NDims"))
}

/// The fields, the data files (none if the voxels follow), and what follows.
fn read_header(source: &Source) -> Parsed<(Entries, Vec<String>, Input)> {
    let mut lines = Lines::open(source)?;
    let mut entries = Entries::default();
    while entries.get(LAST_FIELD).is_none() {
        let line =
            lines.next()?.ok_or_else(|| damaged!("the header ends before `{LAST_FIELD}`"))?;
        if let Some((name, value)) = line.split_once('=') {
            entries.insert(name, value)?;
        }
    }
    let files = match entries.required(LAST_FIELD)? {
        local if local.eq_ignore_ascii_case("LOCAL") => Vec::new(),
        field => lines.data_files(field)?,
    };
    Ok((entries, files, lines.input))
}

fn data_files(source: &Source) -> Parsed<Vec<String>> {
    Ok(read_header(source)?.1)
}

fn read(source: &Source, reading: &mut Reading) -> Parsed<Vec<Volume>> {
    reading.format = "MetaImage";
    let (entries, files, rest) = read_header(source)?;
    if let Some(kind) = entries.get("ObjectType").filter(|kind| !kind.eq_ignore_ascii_case("Image"))
    {
        return Err(unsupported!("this MetaIO file holds a `{}`, not an image", printable(kind)));
    }
    let flag = |name| entries.get(name).map(|value| value.starts_with(['T', 't', '1']));
    let sizes = entries.sizes("NDims", "DimSize")?;
    let name = entries.required("ElementType")?;
    let voxel_type = TYPES
        .voxel_type(name.trim_end_matches("_ARRAY"))
        .ok_or_else(|| damaged!("`{}` is not a MetaImage element type", printable(name)))?;
    let binary = flag("BinaryData").unwrap_or(true);
    let big_endian =
        binary && flag("BinaryDataByteOrderMSB").or(flag("ElementByteOrderMSB")).unwrap_or(false);
    let notes = Notes::parse(entries.get(notes::KEY), reading);
    let channels = entries.number("ElementNumberOfChannels")?.unwrap_or(1);
    if channels > 1 && sizes.len() <= 3 {
        reading.vectors = Vectors::Lps;
    }
    let is_colour = notes.is_colour || suggests_colour(&entries, voxel_type, channels);
    let layout = Layout::of_sizes(&sizes, voxel_type, big_endian).with_values(channels, is_colour);
    let total = layout.total_bytes()?;
    let skip = entries.number("HeaderSize")?.unwrap_or(0);
    let unwrap = |mut input: Input, share| {
        let compressed = flag("CompressedData") == Some(true);
        skip_to_voxels(&mut input, if compressed { skip.max(0) } else { skip }, share)?;
        if compressed {
            let gzip = input.fill_buf()?.starts_with(GZIP_MAGIC);
            input = input.unpacked(if gzip { Compression::Gzip } else { Compression::Zlib });
        }
        if binary { Ok(input) } else { from_ascii(input, voxel_type) }
    };
    let input = if files.is_empty() {
        unwrap(rest, total)?
    } else {
        join_files(source, &files, total, unwrap)?
    };
    let frames = layout.read(input, affine(&entries, sizes.len(), reading)?, reading)?;
    reading.rhythm = rhythm(&entries).filter(|_| layout.interleaved == 1);
    report_unused(&entries, reading);
    Ok(notes.apply(frames))
}

fn rhythm(entries: &Entries) -> Option<Rhythm> {
    let fourth = |name| Some(entries.numbers::<f64>(name, 4).ok()??[3]);
    let start = fourth("Offset").unwrap_or(0.0);
    Rhythm::stated(start, fourth("ElementSpacing")?, entries.get(TIME_UNIT)?)
}

/// The format does not say what the channels are. Floats are mostly displacements, and four channels
/// of 16 bits mostly the contrasts of an MRI, but for the RGBA that voxfuse 0.1.0 wrote without a note.
fn suggests_colour(entries: &Entries, voxel_type: VoxelType, channels: usize) -> bool {
    // ITK always writes the centre, and voxfuse never does.
    let is_own = entries.get("CenterOfRotation").is_none()
        && entries.get("CompressedData") == Some("False")
        && entries.get("TransformMatrix").is_some();
    voxel_type == VoxelType::U8 || (voxel_type == VoxelType::U16 && (channels == 3 || is_own))
}

/// Tells of the fields that ITK passes over too, where they would have made a difference.
fn report_unused(entries: &Entries, reading: &mut Reading) {
    let is_oriented = DIRECTION_FIELDS.iter().any(|name| entries.get(name).is_some());
    let differs = |name, usual: f64| {
        entries.number::<f64>(name).is_ok_and(|number| number.is_some_and(|found| found != usual))
    };
    let is_other = |name, usual: [&str; 2]| entries.get(name).is_some_and(|v| !usual.contains(&v));
    for (name, matters) in [
        (SLOPE, differs(SLOPE, 1.0)),
        (OFFSET, differs(OFFSET, 0.0)),
        ("DistanceUnits", is_other("DistanceUnits", ["mm", "?"])),
        (ANATOMY, !is_oriented && is_other(ANATOMY, ["RAI", "???"])),
    ] {
        if let Some(value) = entries.get(name).filter(|_| matters) {
            let value = printable(value);
            reading.advise(
                Doubtful,
                format!(
                    "the header's `{name} = {value}` was not applied, as ITK does not apply it"
                ),
                "check the values and the placement",
            );
        }
    }
}

fn affine(entries: &Entries, axes: usize, reading: &mut Reading) -> Parsed<DAffine3> {
    let first_of = |names: &[&str], count| {
        names.iter().find_map(|name| entries.numbers::<f64>(name, count).transpose()).transpose()
    };
    let vector = |numbers: &[f64], rest: f64| {
        DVec3::from([0, 1, 2].map(|n| if n < axes { numbers[n] } else { rest }))
    };
    let spacing =
        first_of(&["ElementSpacing", "ElementSize"], axes)?.map(|numbers| vector(&numbers, 1.0));
    if spacing.is_none() {
        reading.lacks_spacing();
    }
    let origin = first_of(&["Offset", "Origin", "Position"], axes)?
        .map_or(DVec3::ZERO, |numbers| vector(&numbers, 0.0));
    let mut directions = DMat3::IDENTITY;
    for (axis, numbers) in first_of(&DIRECTION_FIELDS, axes * axes)?
        .unwrap_or_default()
        .chunks(axes)
        .take(3)
        .enumerate()
    {
        *directions.col_mut(axis) = vector(numbers, 0.0);
    }
    Ok(FLIP_LPS
        * DAffine3::from_mat3_translation(
            directions * DMat3::from_diagonal(spacing.unwrap_or(DVec3::ONE)),
            origin,
        ))
}

/// The header for unscaled, uncompressed voxels like `volume`'s on `grid`, in `data_file` or after it.
fn encode_header(
    grid: &Grid,
    timeline: &Timeline,
    volume: &Volume,
    data_file: Option<&str>,
) -> Parsed<String> {
    let axes = if timeline.frames() > 1 { 4 } else { 3 };
    let mut lines = placement_lines(grid, timeline, axes);
    lines.extend(timeline.rhythm().map(|_| format!("{TIME_UNIT} = s")));
    // MetaIO cuts long values short.
    let mut notes = Notes::of(volume, timeline).without_label_names();
    notes.is_colour = volume.is_colour() && volume.voxels().voxel_type() != VoxelType::U8;
    lines.extend(notes.to_line().map(|line| format!("{} = {line}", notes::KEY)));
    let sizes = grid.shape().into_iter().chain([timeline.frames()]).take(axes);
    lines.push(format!("DimSize = {}", join(sizes.map(|side| side as f64), " ")));
    lines.extend(
        volume
            .is_colour()
            .then(|| format!("ElementNumberOfChannels = {}", volume.channels().count())),
    );
    lines.push(format!("ElementType = {}", TYPES.code(volume.voxels().voxel_type())?));
    lines.push(format!("{LAST_FIELD} = {}\n", data_file.unwrap_or("LOCAL")));
    Ok(lines.join("\n"))
}

/// The header for vectors of `f32`, as ITK writes them in two or three `axes`.
fn encode_vector_header(grid: &Grid, axes: usize, data_file: Option<&str>) -> String {
    let mut lines = placement_lines(grid, &Timeline::default(), axes);
    let sizes = grid.shape().map(|side| side as f64);
    lines.push(format!("DimSize = {}", join(sizes.into_iter().take(axes), " ")));
    lines.push(format!("ElementNumberOfChannels = {axes}\nElementType = MET_FLOAT"));
    lines.push(format!("{LAST_FIELD} = {}\n", data_file.unwrap_or("LOCAL")));
    lines.join("\n")
}

/// The first lines of a header, which place the first `axes` of `grid` and its time.
fn placement_lines(grid: &Grid, timeline: &Timeline, axes: usize) -> Vec<String> {
    let list =
        |space: DVec3, time: f64| join(space.extend(time).to_array().into_iter().take(axes), " ");
    let mut directions =
        grid.directions().map(|axis| list(FLIP_LPS.transform_vector3(axis), 0.0)).to_vec();
    directions.push(list(DVec3::ZERO, 1.0));
    let rhythm = timeline.rhythm().unwrap_or(Rhythm::COUNTING);
    vec![
        format!("ObjectType = Image\nNDims = {axes}"),
        "BinaryData = True\nBinaryDataByteOrderMSB = False\nCompressedData = False".to_owned(),
        format!("TransformMatrix = {}", directions[..axes].join(" ")),
        format!("Offset = {}", list((FLIP_LPS * grid.affine()).translation, rhythm.start_s)),
        format!("ElementSpacing = {}", list(grid.spacing().into(), rhythm.step_s)),
    ]
}
