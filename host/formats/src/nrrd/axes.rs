//! Telling a NRRD's axes in space from those of colours and frames, and placing the former.

use voxfuse_volume::{DAffine3, DVec3, Setting, VoxelType};

use crate::NoticeKind::{Doubtful, Placement};
use crate::error::{Parsed, damaged, unsupported};
use crate::layout::{FLIP_LPS, Layout};
use crate::reading::{Reading, Vectors};
use crate::text::{self, printable};
use crate::text_header::Entries;

/// How the voxels are stored, and where they lie in RAS millimetres.
pub(super) fn read(
    fields: &Entries,
    voxel_type: VoxelType,
    big_endian: bool,
    reading: &mut Reading,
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
    let is_colour = kinds.first().is_some_and(|kind| is_colour(kind, voxel_type));
    let layout = Layout::of_sizes(&ordered, voxel_type, big_endian)
        .with_values(if first == 1 { sizes[0] } else { 1 }, is_colour);

    let is_vector = kinds.first().is_some_and(|kind| kind.ends_with("vector"));
    if first == 1 && is_vector && layout.stacked == 1 {
        reading.vectors = vectors(fields);
    }

    let affine = match directions {
        Some(directions) => {
            let steps: Vec<DVec3> = spatial.iter().filter_map(|&axis| directions[axis]).collect();
            oriented(fields, &steps, reading)?
        }
        None => axis_aligned(fields, &sizes, &spatial, reading)?,
    };
    Ok((layout, affine))
}

/// ITK writes LPS. Programs disagree on whether another space or frame applies to the vectors too.
fn vectors(fields: &Entries) -> Vectors {
    let space = fields.get("space").unwrap_or("lps").to_lowercase();
    let is_lps = matches!(space.as_str(), "left-posterior-superior" | "lps");
    let is_identity = |frame| directions(frame, 3).is_ok_and(|axes| axes == DVec3::AXES.map(Some));
    if is_lps && fields.get("measurement frame").is_none_or(is_identity) {
        Vectors::Lps
    } else {
        Vectors::Foreign("a field in another space than LPS, or with a frame of its own")
    }
}

fn is_colour(kind: &str, voxel_type: VoxelType) -> bool {
    kind.starts_with("rgb")
        || (kind.ends_with("-color") && kind.starts_with(['3', '4']))
        // ITK writes every pixel of several bytes as a vector.
        || (kind == "vector" && voxel_type == VoxelType::U8)
}

/// By `space directions`, of which `steps` are those of the one to three axes in space.
fn oriented(fields: &Entries, steps: &[DVec3], reading: &mut Reading) -> Parsed<DAffine3> {
    let i = steps[0];
    let j = steps.get(1).copied().unwrap_or_else(|| DVec3::Z.cross(i).normalize_or(DVec3::Y));
    let k = steps.get(2).copied().unwrap_or_else(|| i.cross(j).normalize());
    let origin = fields.get("space origin").map(vector).transpose()?.unwrap_or_default();
    let units = quoted(fields.get("space units").or(fields.get("units")).unwrap_or_default());
    let units: Vec<&str> = units.into_iter().filter(|unit| !unit.is_empty()).collect();
    let millimetres = [0, 1, 2].map(|axis| millimetres(units.get(axis).or(units.first()), reading));
    let to_millimetres = DAffine3::from_scale(millimetres.into());
    Ok(to_ras(fields, reading)? * to_millimetres * DAffine3::from_cols(i, j, k, origin))
}

/// By each axis's own spacing and extent, as ITK places such a file.
fn axis_aligned(
    fields: &Entries,
    sizes: &[usize],
    spatial: &[usize],
    reading: &mut Reading,
) -> Parsed<DAffine3> {
    let per_axis = |name| -> Parsed<Vec<Option<f64>>> {
        let numbers = fields.numbers::<f64>(name, sizes.len())?;
        let numbers = numbers.unwrap_or_else(|| vec![f64::NAN; sizes.len()]);
        Ok(numbers.into_iter().map(|number| number.is_finite().then_some(number)).collect())
    };
    let spacings = per_axis("spacings")?;
    let mins = per_axis("axis mins")?;
    let maxs = per_axis("axis maxs")?;
    let centres = fields.get("centers").or(fields.get("centerings")).unwrap_or_default();
    let centres: Vec<&str> = centres.split_whitespace().collect();
    let units = quoted(fields.get("units").or(fields.get("space units")).unwrap_or_default());

    let mut spacing = DVec3::ONE;
    let mut origin = DVec3::ZERO;
    for (n, &axis) in spatial.iter().enumerate() {
        // The extent runs between the outer samples of nodes, but around cells, which are the default.
        let is_node = centres.get(axis).is_some_and(|centre| centre.eq_ignore_ascii_case("node"));
        let steps = sizes[axis] as f64 - f64::from(is_node);
        let of_extent = mins[axis].zip(maxs[axis]).map(|(min, max)| (max - min) / steps);
        let step = spacings[axis].or(of_extent).filter(|step| step.is_normal());
        if step.is_none() {
            reading.lacks_spacing();
        }
        let step = step.unwrap_or(1.0);
        let first_centre = mins[axis].map(|min| if is_node { min } else { min + step / 2.0 });
        let unit = millimetres(units.get(axis), reading);
        spacing[n] = unit * step;
        origin[n] = unit * first_centre.unwrap_or(0.0);
    }
    Ok(FLIP_LPS * DAffine3::from_translation(origin) * DAffine3::from_scale(spacing))
}

/// The words of a list such as `"mm" "" "mm"`, or of one without quotes.
pub(super) fn quoted(text: &str) -> Vec<&str> {
    if text.contains('"') {
        text.split('"').skip(1).step_by(2).map(str::trim).collect()
    } else {
        text.split_whitespace().collect()
    }
}

fn millimetres(unit: Option<&&str>, reading: &mut Reading) -> f64 {
    let Some(unit) = unit.filter(|unit| !unit.is_empty()) else { return 1.0 };
    text::millimetres_in(unit).unwrap_or_else(|| {
        let unit = printable(unit);
        reading.notice(Doubtful, format!("`{unit}` is not a known unit of length, and was taken for millimetres; correct the voxel size with {}", Setting::new("spacing").set_to("X,Y,Z")));
        1.0
    })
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

fn to_ras(fields: &Entries, reading: &mut Reading) -> Parsed<DAffine3> {
    let space = fields.get("space").unwrap_or("LPS").to_lowercase();
    Ok(match space.trim_end_matches("-time") {
        "right-anterior-superior" | "ras" | "rast" => DAffine3::IDENTITY,
        "left-anterior-superior" | "las" | "last" => {
            DAffine3::from_scale(DVec3::new(-1.0, 1.0, 1.0))
        }
        "left-posterior-superior" | "lps" | "lpst" => FLIP_LPS,
        "scanner-xyz" | "3d-right-handed" | "3d-left-handed" => {
            reading.notice(Placement, format!("the space `{space}` says nothing of the patient; it was taken for LPS, so check left and right"));
            FLIP_LPS
        }
        other => return Err(damaged!("`{}` is not a NRRD space", printable(other))),
    })
}
