//! DICOM SEG: a frame for each slice that a segment touches, or one map of labels.

use std::sync::{Mutex, PoisonError};

use dicom_dictionary_std::tags;
use voxfuse_volume::{Channels, DAffine3, DVec3, Grid, Label, Volume, Voxel, with_voxels};

use super::dataset::DataSet;
use super::file::with_header;
use super::frames::decode;
use super::instance::{Instance, identities};
use super::lut::Palette;
use super::order::by_position;
use super::painter::{Painter, Region, report_charset};
use super::referred::{Images, References, frame_sources};
use super::slabs::{self, Lattice, ScanSlices, Slab, is_same_step, on_even_stack};
use super::slice::Slice;
use super::stack::axes;
use super::thickness::{Evidence, check_sampling};
use crate::NoticeKind::{Inconsistent, Resampled, Values};
use crate::colour::from_lab;
use crate::error::{Parsed, damaged, unsupported};
use crate::layout::FLIP_LPS;
use crate::reading::Reading;

/// Millimetres by which a grid for uneven slices is lowered. A scan's voxel on the face between two
/// slabs then falls in the upper one, as with contours, and not as rounding has it.
const TIE_BREAK: f64 = 1e-5;

/// What a segmentation's header says beyond its frames.
struct Description {
    regions: Vec<Region<()>>,
    /// The stored value of a voxel that is wholly inside, if the segments are fractions.
    full: Option<u16>,
    references: References,
    /// Its frames name the images that they lie on.
    names_sources: bool,
}

/// `opened` are the files that were read along with the segmentation.
pub(super) fn read(
    slices: &[Slice],
    opened: &[Instance],
    reading: &mut Reading,
) -> Parsed<Vec<Volume>> {
    let source = &slices[0].instance.source;
    let (description, meta) =
        with_header(source, |header| Ok((describe(header.set, reading), identities(header.set))))?;
    check_frames(slices)?;
    if description.full.is_some() {
        reading.notice(
            Values,
            "the segments are fractions; a voxel counts as inside from one half up",
        );
    }
    let threshold = description.full.map_or(0.5, |full| f64::from(full.max(1)) / 2.0);

    let images = Images::find(source, &description.references, &meta, opened, reading)?;
    let places = by_position(slices);
    let slabs = slabs_of(&places, &description, &images, reading);
    let lattice = Lattice::holding(&slabs);
    let grid = grid(&places, &slabs, &lattice, reading)?;
    let painter = Painter::new(grid, &description.regions, meta, reading)?;

    for region in description.regions.iter().filter(|region| painter.wants(region.id)) {
        // A frame of a label map may hold any region.
        let touches = |place: &[Slice]| {
            place.iter().any(|slice| slice.plane.segment.is_none_or(|id| id == region.id))
        };
        let own = places.iter().zip(&slabs).filter(|(place, _)| touches(place));
        let own: Vec<Slab> = own.map(|(_, slab)| slab.clone()).collect();
        check_sampling(&region.label.name, normal(&slices[0]), &own, &images, reading);
    }

    let mut work = Vec::new();
    for (place, slab) in places.iter().zip(&slabs) {
        for slice in
            place.iter().filter(|slice| slice.plane.segment.is_none_or(|id| painter.wants(id)))
        {
            if grid.to_index(position(slice)).truncate().abs().max_element() > 0.25 {
                reading.notice(Inconsistent, "the frames do not lie above one another; each was moved sideways onto one grid");
            }
            work.push((*slice, lattice.slices_in(slab)));
        }
    }
    let painter = Mutex::new(painter);
    decode(work, reading.progress, |slice, frame, covered| {
        let inside = with_voxels!(frame, values => at_least(values, threshold));
        let mut painter = painter.lock().unwrap_or_else(PoisonError::into_inner);
        for start in covered.clone().map(|k| grid.offset([0, 0, k])) {
            for &(at, value) in &inside {
                painter.paint_highest(slice.plane.segment.unwrap_or(value), start + at)?;
            }
        }
        Ok(())
    })?;
    painter.into_inner().unwrap_or_else(PoisonError::into_inner).finish(reading)
}

/// The positions and values of the pixels that reach `threshold`.
fn at_least<T: Voxel>(pixels: &[T], threshold: f64) -> Vec<(usize, u16)> {
    let numbered = pixels.iter().map(|pixel| pixel.to_f64()).enumerate();
    let inside = numbered.filter(|&(_, value)| value >= threshold);
    inside.map(|(at, value)| (at, value as u16)).collect()
}

fn check_frames(slices: &[Slice]) -> Parsed<()> {
    let is_plain = |slice: &Slice| {
        let format = &slice.image.format;
        format.decoded().1 == Channels::Scalar
            && slice.plane.size == [format.extent.width, format.extent.height]
    };
    if !slices.iter().all(is_plain) {
        return Err(damaged!("the frames of a segmentation are colour pictures or mosaics"));
    }
    if slices.iter().any(|slice| slice.plane.position.is_none()) {
        return Err(unsupported!(
            "this segmentation has no place in the patient, so it cannot be laid on a scan"
        ));
    }
    Ok(())
}

fn describe(set: DataSet, reading: &mut Reading) -> Description {
    let segments = set.items(tags::SEGMENT_SEQUENCE);
    report_charset(&segments, reading);
    let palette = Palette::parse(set, false).ok();
    let is_fractional = set.code(tags::SEGMENTATION_TYPE) == "FRACTIONAL";
    Description {
        regions: segments.iter().filter_map(|&item| segment(item, palette.as_ref())).collect(),
        full: set.word(tags::MAXIMUM_FRACTIONAL_VALUE).filter(|_| is_fractional),
        references: References::of(set),
        names_sources: !frame_sources(set).is_empty(),
    }
}

fn segment(item: DataSet, palette: Option<&Palette>) -> Option<Region<()>> {
    let id = item.word(tags::SEGMENT_NUMBER).filter(|&id| id > 0)?;
    let [red, green, blue] = match item.binary::<u16>(tags::RECOMMENDED_DISPLAY_CIE_LAB_VALUE)[..] {
        [l, a, b] => {
            let shares = DVec3::new(l.into(), a.into(), b.into()) / 65535.0;
            let lab = shares * DVec3::new(100.0, 255.0, 255.0) - DVec3::new(0.0, 128.0, 128.0);
            from_lab(lab).as_vec3().into()
        }
        _ => palette.map_or([1.0; 3], |palette| palette.colour(id.into())),
    };
    let label = Label { name: item.text(tags::SEGMENT_LABEL), colour: [red, green, blue, 1.0] };
    Some(Region { id, label, shape: () })
}

/// In RAS.
fn position(slice: &Slice) -> DVec3 {
    FLIP_LPS.transform_point3(slice.plane.position.unwrap_or_default())
}

/// In RAS.
fn normal(slice: &Slice) -> DVec3 {
    FLIP_LPS.transform_vector3(axes(slice.plane)[2])
}

/// The slab that the frames at each of `places` stand for, as heights along their normal.
fn slabs_of(
    places: &[Vec<Slice>],
    description: &Description,
    images: &Images,
    reading: &mut Reading,
) -> Vec<Slab> {
    let first = &places[0][0];
    let heights_along = |normal: DVec3| {
        places.iter().map(|place| position(&place[0]).dot(normal)).collect::<Vec<_>>()
    };
    let heights = heights_along(normal(first));
    // The frames' normal and a scan's may differ by rounding, and with them the heights.
    let from_heights_along = |scan: &ScanSlices, slabs: Vec<Slab>| -> Vec<Slab> {
        let shift = position(first).dot(normal(first) - scan.normal);
        slabs.into_iter().map(|slab| slab.start + shift..slab.end + shift).collect()
    };
    let on_images = images.referred(normal(first), "").into_iter().find_map(|stack| {
        let slabs = stack.slabs_at(&heights_along(stack.normal))?;
        Some((from_heights_along(&stack, slabs), stack.is_even()))
    });

    // A segmentation need not be on the grid of its images, and then names none for a frame.
    let is_consistent =
        |&step: &f64| first.plane.thickness.is_none_or(|stated| is_same_step(step, stated));
    let own_step = first.plane.step.filter(is_consistent).filter(|_| !description.names_sources);
    match (own_step.and_then(|step| on_even_stack(&heights, step)), on_images) {
        (Some(slabs), None | Some((_, true))) | (_, Some((slabs, _))) => return slabs,
        (None, None) => {}
    }

    let depths: Option<Vec<f64>> = places.iter().map(|place| place[0].plane.depth()).collect();
    let vary = |depths: &Vec<f64>| depths.iter().any(|&depth| !is_same_step(depth, depths[0]));
    if let Some(depths) = depths.filter(vary) {
        let gaps = slabs::gaps(&heights);
        let is_joined = |gap: usize| gaps[gap] < 1.1 * depths[gap].max(depths[gap + 1]);
        return slabs::halfway(&heights, is_joined, |n| depths[n]);
    }

    let scan = images.scan(normal(first), reading);
    let evidence = Evidence {
        heights: &scan.as_ref().map_or(heights, |scan| heights_along(scan.normal)),
        spanned: vec![true; places.len() - 1],
        stated_step: first.plane.step,
        stated_thickness: first.plane.thickness,
        referred_images: description.references.image_count(),
        scan: scan.as_ref(),
    };
    let slabs = evidence.slabs(reading);
    match &scan {
        Some(scan) => from_heights_along(scan, slabs),
        None => slabs,
    }
}

fn grid(
    places: &[Vec<Slice>],
    slabs: &[Slab],
    lattice: &Lattice,
    reading: &mut Reading,
) -> Parsed<Grid> {
    let first = &places[0][0];
    if first.plane.spacing.is_none() {
        reading.lacks_spacing();
    }
    let normal = normal(first);
    let span = position(&places[places.len() - 1][0]) - position(first);
    // With gantry tilt, the frames move sideways as they rise.
    let upwards = if places.len() > 1 { span / span.dot(normal) } else { normal };
    let mut rise = lattice.first - position(first).dot(normal);
    if slabs.iter().any(|slab| lattice.slices_in(slab).len() > 1) {
        rise -= TIE_BREAK;
        reading.notice(
            Resampled,
            format!(
                "the segments lie on uneven slices, which were divided into slices {:.2} mm apart",
                lattice.step
            ),
        );
    }
    let [i, j, _] = axes(first.plane).map(|axis| FLIP_LPS.transform_vector3(axis));
    let affine =
        DAffine3::from_cols(i, j, upwards * lattice.step, position(first) + upwards * rise);
    let [columns, rows] = first.plane.size;
    Ok(Grid::new([columns, rows, lattice.count], affine)?)
}
