//! Landmarks in rows of text: CSV and its kin, and 3D Slicer's `.fcsv`.

use voxfuse_volume::{DVec3, Setting};

use super::landmark::Landmark;
use crate::error::{Parsed, bad_request, unsupported};
use crate::mesh::MeshSpace;
use crate::tables::cells;
use crate::text::{join, printable};

/// The names of the coordinates' columns, and the space that they imply.
const COORDINATES: [([&str; 3], Option<MeshSpace>); 3] = [
    (["r", "a", "s"], Some(MeshSpace::Ras)),
    (["l", "p", "s"], Some(MeshSpace::Lps)),
    (["x", "y", "z"], None),
];
/// What a `.fcsv` holds if it does not list its columns.
const FCSV_COLUMNS: &str = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label";

/// Where a row keeps what.
struct Columns {
    /// Two for a picture, and otherwise three.
    coordinates: Vec<usize>,
    name: Option<usize>,
    /// Slicer's mark of a point that has been placed.
    defined: Option<usize>,
    /// The most cells that a row can have, if a longer one must have been split wrongly.
    width: Option<usize>,
    space: Option<MeshSpace>,
}

/// Each row must have at least `axes` coordinates.
pub(super) fn read(text: &str, untagged: Option<MeshSpace>, axes: usize) -> Parsed<Vec<Landmark>> {
    let rows = cells::rows_of_at_least(2, text);
    let Some((_, first)) = rows.first() else { return Ok(Vec::new()) };
    let header =
        rows.iter().enumerate().find_map(|(at, (_, row))| Some((at, Columns::named(row)?)));
    let is_fcsv = comment(text, "Markups fiducial file version").is_some();
    let (columns, body) = match header {
        Some((at, columns)) => (Some(columns), &rows[at + 1..]),
        None if is_fcsv => (Columns::of_fcsv(text), &rows[..]),
        None => (Columns::bare(first), &rows[..]),
    };
    let columns = columns.ok_or_else(|| {
        unsupported!(
            "no line names the columns of the coordinates; start the file with `r,a,s` or `l,p,s`, in millimetres"
        )
    })?;
    if columns.coordinates.len() < axes {
        return Err(unsupported!(
            "these points have two coordinates, and those of a volume need three; add the column `s`"
        ));
    }
    let stated = columns.space.or(stated_space(text)?);
    // Slicer wrote RAS before it began to say.
    let space = stated.or(untagged).or(is_fcsv.then_some(MeshSpace::Ras)).ok_or_else(|| {
        bad_request!(
            "the file does not say whether its points are in RAS or LPS; name the columns `r,a,s` or `l,p,s`, or give {}",
            Setting::new("landmark-space")
        )
    })?;
    body.iter().map(|(line, row)| columns.landmark(*line, row, space)).collect()
}

/// The value in a line such as `# key = value`.
fn comment<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.lines().find_map(|line| {
        let (found, value) =
            line.trim_start_matches([' ', '"']).strip_prefix('#')?.split_once('=')?;
        let value = value.trim_matches([' ', '\t', '"', ',', ';']);
        found.trim().eq_ignore_ascii_case(key).then_some(value)
    })
}

fn stated_space(text: &str) -> Parsed<Option<MeshSpace>> {
    let Some(system) = comment(text, "CoordinateSystem") else { return Ok(None) };
    match system.to_uppercase().as_str() {
        "RAS" | "0" => Ok(Some(MeshSpace::Ras)),
        "LPS" | "1" => Ok(Some(MeshSpace::Lps)),
        _ => Err(unsupported!(
            "the coordinate system `{}` is neither RAS nor LPS; save the points in one of those",
            printable(system)
        )),
    }
}

/// A column's name without a unit of millimetres.
fn without_unit(name: &str) -> String {
    let name = name.to_lowercase();
    let bare = name.trim_end_matches([')', ']']).strip_suffix("mm");
    bare.map_or(&*name, |bare| bare.trim_end_matches(['(', '[', ' ', '_', '/'])).to_owned()
}

impl Columns {
    /// Those that `header` names, if it is a header.
    fn named(header: &[String]) -> Option<Self> {
        let header: Vec<String> = header.iter().map(|name| without_unit(name)).collect();
        let find = |name: &str| cells::column(&header, &[name]);
        let (coordinates, space) = COORDINATES.iter().find_map(|(names, space)| {
            let found: Vec<usize> = names.iter().map_while(|name| find(name)).collect();
            (found.len() >= 2).then_some((found, *space))
        })?;
        let name = cells::column(&header, &["label", "name"]);
        Some(Self { coordinates, name, defined: find("defined"), width: Some(header.len()), space })
    }

    fn of_fcsv(text: &str) -> Option<Self> {
        let names = comment(text, "columns").unwrap_or(FCSV_COLUMNS);
        let header: Vec<String> =
            names.split([',', ';', '\t']).map(|name| name.trim().into()).collect();
        // Slicer writes more columns than it names.
        Some(Self { width: None, ..Self::named(&header)? })
    }

    /// Those of a file of nothing but coordinates, of which this is the first row.
    fn bare(row: &[String]) -> Option<Self> {
        let is_point =
            matches!(row.len(), 2 | 3) && row.iter().all(|cell| cells::number(cell).is_some());
        let coordinates = (0..row.len()).collect();
        is_point.then_some(Self {
            coordinates,
            name: None,
            defined: None,
            width: Some(row.len()),
            space: None,
        })
    }

    fn landmark(&self, line: usize, row: &[String], space: MeshSpace) -> Parsed<Landmark> {
        let cell = |column: usize| row.get(column).map_or("", String::as_str);
        if let Some(width) = self.width.filter(|&width| row.len() > width) {
            return Err(unsupported!(
                "line {line} has {} cells, where {width} are expected; write numbers with a decimal point",
                row.len()
            ));
        }
        if self.defined.is_some_and(|column| cell(column) == "0") {
            return Err(unsupported!(
                "the point in line {line} has not been placed; place it, or remove it from both lists"
            ));
        }
        let mut position = DVec3::ZERO;
        for (axis, &column) in self.coordinates.iter().enumerate() {
            let text = cell(column).replace('\u{2212}', "-");
            position[axis] = cells::number(&text).ok_or_else(|| {
                unsupported!(
                    "line {line} has `{}` where a coordinate belongs; correct it, or remove the point from both lists",
                    printable(&text)
                )
            })?;
        }
        Ok(Landmark::new(self.name.map_or("", cell), position, space))
    }
}

pub(super) fn encode(landmarks: &[Landmark]) -> String {
    let mut text = String::from("label,r,a,s\n");
    for Landmark { name, position } in landmarks {
        let name = name.replace(char::is_control, " ").replace('"', "\"\"");
        // A spreadsheet would run the first of these as a formula, and `#` starts a comment.
        let guard = if name.trim_start().starts_with(['=', '+', '-', '@', '#']) { "'" } else { "" };
        let rounded = position.to_array().map(|coordinate| (coordinate * 1e6).round() / 1e6);
        text += &format!("\"{guard}{name}\",{}\n", join(rounded, ","));
    }
    text
}
