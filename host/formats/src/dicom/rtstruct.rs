//! Radiotherapy structure sets, drawn as label volumes.

use std::collections::BTreeSet;

use dicom_dictionary_std::tags;
use voxfuse_volume::{Bounds, DAffine3, DMat3, DVec3, Grid, Label, Setting, Volume};

use super::contours::{Contour, Layer, Run};
use super::dataset::DataSet;
use super::file::with_header;
use super::instance::{Instance, identities};
use super::layers::{Outline, layers};
use super::painter::{Painter, Region, report_charset};
use super::referred::{Images, References};
use super::slabs::Lattice;
use super::thickness::check_sampling;
use crate::NoticeKind::{Doubtful, Inconsistent, Placement, Selection};
use crate::error::{Parsed, damaged, unsupported};
use crate::layout::FLIP_LPS;
use crate::limits::check_count;
use crate::reading::Reading;
use crate::source::Source;

const MAX_REGIONS: usize = 4096;
/// Millimetres from the origin, beyond which no patient reaches.
const FURTHEST: f64 = 1e6;

/// `opened` are the files that were read along with `source`.
pub(super) fn read(
    source: &Source,
    opened: &[Instance],
    reading: &mut Reading,
) -> Parsed<Vec<Volume>> {
    let (regions, references, meta) = with_header(source, |header| {
        header.intact?;
        Ok((regions(header.set, reading)?, References::of(header.set), identities(header.set)))
    })?;
    let images = Images::find(source, &references, &meta, opened, reading)?;
    let outlines: Vec<&Outline> = regions.iter().map(|region| &region.shape).collect();
    let layers = layers(&outlines, &images, references.image_count(), reading);
    let grid = match reading.options.reference {
        Some(grid) => grid,
        None => {
            reading.notice(Placement, format!("contours have no grid, so one of 1 mm was laid around them; for a scan's own, convert them with {}, or measure the scan with {}", Setting::new("like"), Setting::new("mask")));
            grid_around(&layers, reading.options.spacing)?
        }
    };

    let mut painter = Painter::new(grid, &regions, meta, reading)?;
    let done = reading.progress.counter("Filling contours", regions.len());
    let mut filled = Vec::new();
    for (region, layers) in regions.iter().zip(&layers) {
        if painter.wants(region.id) {
            filled.push((region, Layer::fill_all(layers, &grid)));
            let slabs: Vec<_> = layers.iter().map(|layer| layer.slab.clone()).collect();
            let normal = layers.first().map_or(DVec3::Z, |layer| layer.normal);
            check_sampling(&region.label.name, normal, &slabs, &images, reading);
        }
        done()?;
    }
    // The largest go first, so that a tumour stays visible inside the body's outline.
    filled.sort_by_cached_key(|(_, runs)| {
        std::cmp::Reverse(runs.iter().map(|run| run.length).sum::<usize>())
    });
    for (region, runs) in filled {
        if runs.is_empty() {
            reading.notice(
                Inconsistent,
                format!(
                    "`{}` holds no voxel's centre; check that the contours belong to this scan",
                    region.label.name
                ),
            );
        }
        painter.paint(region.id, runs.iter().flat_map(Run::positions))?;
    }
    painter.finish(reading)
}

/// The regions that have closed contours.
fn regions(set: DataSet, reading: &mut Reading) -> Parsed<Vec<Region<Outline>>> {
    let descriptions = set.items(tags::STRUCTURE_SET_ROI_SEQUENCE);
    let shapes = set.items(tags::ROI_CONTOUR_SEQUENCE);
    check_count(descriptions.len().max(shapes.len()), MAX_REGIONS, "regions")?;
    report_charset(&descriptions, reading);
    let frames = descriptions.iter().map(|roi| roi.code(tags::REFERENCED_FRAME_OF_REFERENCE_UID));
    if frames.filter(|uid| !uid.is_empty()).collect::<BTreeSet<_>>().len() > 1 {
        reading.advise(
            Doubtful,
            "the regions are in several frames of reference, so not all can belong to one scan",
            "check where they lie",
        );
    }

    let mut regions = Vec::new();
    let mut partly_open = Vec::new();
    for &shape in &shapes {
        let number = shape.hint(tags::REFERENCED_ROI_NUMBER);
        let description = descriptions.iter().find(|roi| roi.hint(tags::ROI_NUMBER) == number);
        let id = number.unwrap_or(0.0) as u16;
        let name = description.map_or_else(|| format!("ROI {id}"), |roi| roi.text(tags::ROI_NAME));
        let outline = outline(shape)?;
        if (1..shape.items(tags::CONTOUR_SEQUENCE).len()).contains(&outline.contours.len()) {
            partly_open.push(name.clone());
        }
        regions.push(Region { id, label: Label { name, colour: colour(shape) }, shape: outline });
    }
    renumber_if_needed(&mut regions, reading);

    let is_undrawn = |roi: &&DataSet| {
        let number = roi.hint(tags::ROI_NUMBER);
        !shapes.iter().any(|shape| shape.hint(tags::REFERENCED_ROI_NUMBER) == number)
    };
    let open = regions.extract_if(.., |region| region.shape.contours.is_empty());
    let mut left_out: Vec<String> = open.map(|region| region.label.name).collect();
    left_out.extend(descriptions.iter().filter(is_undrawn).map(|roi| roi.text(tags::ROI_NAME)));
    if regions.is_empty() {
        return Err(unsupported!(
            "the structure set has no closed contours, so there is nothing to fill"
        ));
    }
    if !left_out.is_empty() {
        let names = left_out.join(", ");
        reading.notice(Selection, format!("left out what has no closed contours: {names}"));
    }
    if !partly_open.is_empty() {
        let names = partly_open.join(", ");
        reading.notice(Selection, format!("left out the points and open lines in: {names}"));
    }
    Ok(regions)
}

/// Zero is the background, and two regions cannot share an id, so such numbers cannot be kept.
fn renumber_if_needed(regions: &mut [Region<Outline>], reading: &mut Reading) {
    let ids: BTreeSet<u16> = regions.iter().map(|region| region.id).collect();
    if ids.contains(&0) || ids.len() < regions.len() {
        for (region, id) in regions.iter_mut().zip(1..) {
            region.id = id;
        }
        reading.notice(
            Selection,
            "the regions' numbers repeat or include 0, so they were numbered anew from 1",
        );
    }
}

fn outline(shape: DataSet) -> Parsed<Outline> {
    let planes = shape.item(tags::SOURCE_PIXEL_PLANES_CHARACTERISTICS_SEQUENCE).unwrap_or_default();
    let length = |set: DataSet, tag| set.hint(tag).filter(|&length| length > 0.0);
    let mut outline = Outline {
        contours: Vec::new(),
        image: String::new(),
        stated_step: length(planes, tags::SPACING_BETWEEN_SLICES),
        stated_thickness: None,
    };
    for item in shape.items(tags::CONTOUR_SEQUENCE) {
        let Some(contour) = closed_contour(item)? else { continue };
        outline.contours.push(contour);
        if let Some(image) = item.item(tags::CONTOUR_IMAGE_SEQUENCE) {
            outline.image = image.code(tags::REFERENCED_SOP_INSTANCE_UID);
        }
        #[expect(deprecated, reason = "retired from the standard, but old files have it")]
        let thickness = length(item, tags::CONTOUR_SLAB_THICKNESS);
        outline.stated_thickness = outline.stated_thickness.or(thickness);
    }
    Ok(outline)
}

fn closed_contour(item: DataSet) -> Parsed<Option<Contour>> {
    let numbers = item.decimals(tags::CONTOUR_DATA)?;
    let (points, rest) = numbers.as_chunks::<3>();
    if !rest.is_empty() || numbers.iter().any(|number| number.abs() >= FURTHEST) {
        return Err(damaged!("a contour is not a list of points in a patient"));
    }
    let is_closed = item.code(tags::CONTOUR_GEOMETRIC_TYPE).starts_with("CLOSED");
    let in_ras = points.iter().map(|&point| FLIP_LPS.transform_point3(point.into()));
    Ok((is_closed && points.len() >= 3).then(|| in_ras.collect()))
}

fn colour(shape: DataSet) -> [f32; 4] {
    let levels = shape.array(tags::ROI_DISPLAY_COLOR).ok().flatten().unwrap_or([255.0; 3]);
    let [red, green, blue] = levels.map(|level| (level / 255.0).clamp(0.0, 1.0) as f32);
    [red, green, blue, 1.0]
}

/// A grid whose slices divide those of the region with the most, and with a voxel of margin.
fn grid_around(regions: &[Vec<Layer>], spacing: Option<[f64; 3]>) -> Parsed<Grid> {
    let longest =
        regions.iter().max_by_key(|layers| layers.len()).and_then(|layers| layers.first());
    let normal = longest.ok_or_else(|| damaged!("no contour encloses an area"))?.normal;
    let layers = || regions.iter().flatten();
    let slabs: Vec<_> = layers().filter_map(|layer| layer.slab_along(normal)).collect();
    let lattice = Lattice::holding(&slabs);

    let across = if normal.x.abs() < 0.9 { DVec3::NEG_X } else { DVec3::NEG_Y };
    let across = across.reject_from_normalized(normal).normalize();
    let spacing = spacing.unwrap_or([1.0, 1.0, lattice.step]);
    let axes = DMat3::from_cols(across, normal.cross(across), normal)
        * DMat3::from_diagonal(spacing.into());
    let to_index = axes.inverse();
    let bounds = Bounds::around(layers().flat_map(Layer::corners).map(|point| to_index * point));
    // Voxels' faces fall on the slabs' faces, also if a region that lies otherwise reaches lower.
    let lowest_face = (lattice.first - lattice.step / 2.0) / spacing[2];
    let low = bounds.min.with_z(lowest_face - (lowest_face - bounds.min.z).round());
    let sides = (bounds.max - low).round() + DVec3::new(3.0, 3.0, 2.0);
    let shape = sides.to_array().map(|side| side as usize);
    check_count(
        shape.iter().fold(1, |count, &side| side.saturating_mul(count)),
        1 << 30,
        "voxels around the contours",
    )?;
    Ok(Grid::new(shape, DAffine3::from_mat3_translation(axes, axes * (low - 0.5)))?)
}
