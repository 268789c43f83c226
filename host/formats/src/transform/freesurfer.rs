//! FreeSurfer's `.lta` and `register.dat`, and the MNI `.xfm` that it shares with the MINC tools.

use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid};

use super::reading::{TransformReading, from_rows, in_world, unknown_kind};
use crate::NoticeKind::{Doubtful, Placement};
use crate::error::{Parsed, damaged, unsupported};
use crate::mgh;
use crate::text::{self, printable};

const VOXEL_TO_VOXEL: &str = "0";
const RAS_TO_RAS: &str = "1";
const REGISTER_DAT: &str = "14";

/// The lines that say something, without their comments.
fn lines(text: &str, comment: char) -> impl Iterator<Item = &str> + Clone {
    let bare = text.lines().map(move |line| line.split(comment).next().unwrap_or_default().trim());
    bare.filter(|line| !line.is_empty())
}

/// The value of the first `name = value` among `lines`.
fn field<'a>(lines: impl Iterator<Item = &'a str>, name: &str) -> Option<&'a str> {
    let mut fields = lines.filter_map(|line| line.split_once('='));
    fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
}

fn matrix<'a>(rows: impl Iterator<Item = &'a str>) -> Parsed<DAffine3> {
    from_rows(&text::numbers(&rows.take(4).collect::<Vec<_>>().join(" "), "the matrix")?)
}

pub(super) fn is_lta(text: &str) -> bool {
    field(lines(text, '#'), "nxforms").is_some()
}

/// An LTA maps its *source* to its *destination*, and describes both volumes.
pub(super) fn read_lta(text: &str, reading: &mut TransformReading) -> Parsed<DAffine3> {
    let lines = lines(text, '#');
    if field(lines.clone(), "nxforms") != Some("1") {
        return Err(unsupported!(
            "this LTA holds several transforms; keep one in a file of its own"
        ));
    }
    let is_size = |line: &&str| line.split_whitespace().eq(["1", "4", "4"]);
    let matrix = matrix(lines.clone().skip_while(|line| !is_size(line)).skip(1))?;
    let [source, destination] = ["src volume info", "dst volume info"]
        .map(|title| described_grid(lines.clone().skip_while(move |line| *line != title)));
    let grids = || {
        let grids = destination.as_ref().zip(source.as_ref()).map(Into::into);
        grids.ok_or_else(|| damaged!("this type of LTA needs a valid description of both volumes"))
    };
    let transform = match field(lines.clone(), "type").unwrap_or_default() {
        RAS_TO_RAS => matrix,
        VOXEL_TO_VOXEL => in_world(matrix, grids()?, |_| DAffine3::IDENTITY),
        REGISTER_DAT => in_world(matrix.inverse(), grids()?, tkregister),
        other => {
            return Err(unsupported!(
                "an LTA of type `{}` is not supported; make one of RAS to RAS with `lta_convert`",
                printable(other)
            ));
        }
    };
    let same = |described: Option<Grid>, given: Option<&Grid>| {
        described.zip(given).is_some_and(|(described, given)| described.coincides_with(given))
    };
    let is_backwards = same(source, reading.fixed)
        && same(destination, reading.moving)
        && !same(source, reading.moving);
    // NiTransforms writes the usual matrix, but describes the fixed volume as the source.
    if is_backwards && !text.contains("created by NiTransforms") {
        reading.notice(
            Placement,
            "the LTA leads from the fixed volume to the moving one, so its inverse was used",
        );
        return Ok(transform.inverse());
    }
    Ok(transform)
}

/// The grid of the volume whose description `lines` start with, if that is valid.
fn described_grid<'a>(lines: impl Iterator<Item = &'a str> + Clone) -> Option<Grid> {
    let lines = lines.skip(1).take_while(|line| !line.ends_with("volume info"));
    field(lines.clone(), "valid").filter(|valid| *valid == "1")?;
    let vector = |name| {
        let numbers: Vec<f64> = text::numbers(field(lines.clone(), name)?, name).ok()?;
        Some(DVec3::from_array(numbers.try_into().ok()?))
    };
    let shape = vector("volume")?.to_array().map(|side| side as usize);
    let directions = DMat3::from_cols(vector("xras")?, vector("yras")?, vector("zras")?);
    let axes = directions * DMat3::from_diagonal(vector("voxelsize")?);
    Grid::new(shape, mgh::about_centre(shape, axes, vector("cras")?)).ok()
}

/// From voxels to "tkregister" coordinates, in which every volume is coronal and centred.
fn tkregister(grid: &Grid) -> DAffine3 {
    let axes = mgh::CORONAL * DMat3::from_diagonal(grid.spacing().into());
    mgh::about_centre(grid.shape(), axes, DVec3::ZERO)
}

/// A subject's name, the moving volume's pixel size and slice thickness, a brightness, and the matrix.
pub(super) fn is_register_dat(text: &str) -> bool {
    let counts = lines(text, '#')
        .skip(1)
        .take(7)
        .map(|line| text::numbers::<f64>(line, "").map_or(0, |numbers| numbers.len()));
    counts.eq([1, 1, 1, 4, 4, 4, 4])
}

pub(super) fn read_register_dat(text: &str, reading: &mut TransformReading) -> Parsed<DAffine3> {
    /// The file keeps six decimals, and headers round too.
    const ROUNDING_MM: f64 = 0.01;
    let lines: Vec<&str> = lines(text, '#').collect();
    let fixed_to_moving = matrix(lines.iter().copied().skip(4))?;
    let [fixed, moving] = reading.grids("a register.dat")?;
    let [pixel, _, thickness] = moving.spacing();
    let states = |line: &str, size: f64| {
        line.parse::<f64>().is_ok_and(|stated| (stated - size).abs() <= ROUNDING_MM)
    };
    if !states(lines[1], pixel) || !states(lines[2], thickness) {
        reading.notice(Doubtful, "the register.dat was made for a moving volume with another voxel size; give the two volumes that were registered, the target as the fixed one");
    }
    if lines.get(8) != Some(&"round") {
        reading.notice(Doubtful, "the register.dat does not end in `round`, so it is of the old kind that may be off by up to a voxel; convert it with `lta_convert`");
    }
    Ok(in_world(fixed_to_moving.inverse(), [fixed, moving], tkregister))
}

pub(super) fn is_xfm(text: &str) -> bool {
    text.trim_start().starts_with("MNI Transform File")
}

/// Statements that end in semicolons give transforms in RAS, to be applied one after the other.
pub(super) fn read_xfm(text: &str) -> Parsed<DAffine3> {
    let body = lines(text, '%').skip(1).collect::<Vec<_>>().join(" ");
    let mut whole = None;
    let mut is_inverted = false;
    for (name, value) in body.split(';').filter_map(|statement| statement.split_once('=')) {
        match (name.trim(), value.trim()) {
            ("Transform_Type", "Linear") => is_inverted = false,
            ("Transform_Type", kind) => return Err(unknown_kind(kind)),
            ("Invert_Flag", flag) => is_inverted = flag == "True",
            ("Linear_Transform", rows) => {
                let part = from_rows(&text::numbers(rows, "`Linear_Transform`")?)?;
                let part = if is_inverted { part.inverse() } else { part };
                whole = Some(part * whole.unwrap_or(DAffine3::IDENTITY));
            }
            _ => {}
        }
    }
    whole.ok_or_else(|| damaged!("there is no `Linear_Transform`"))
}
