//! Where each 2D image of a file lies, and how its values are scaled.

use std::sync::Arc;

use dicom_dictionary_std::tags;
use voxfuse_volume::DVec3;

use super::acquisition::Acquisition;
use super::dataset::DataSet;
use super::groups::FrameHeader;
use super::mosaic;
use super::pet::Pet;
use super::pixels::PixelFormat;
use super::plane::Plane;
use super::values::{RealWorldMap, Values};
use crate::error::{Parsed, damaged};

/// The planes of all `frames` of an image.
pub(super) fn planes(set: DataSet, format: &PixelFormat, frames: usize) -> Parsed<Vec<Plane>> {
    let common = FrameHeader::common(set);
    let map = RealWorldMap::common(common, format)?;
    let per_frame = set.items(tags::PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE);
    if per_frame.len() >= frames {
        return per_frame
            .iter()
            .take(frames)
            .enumerate()
            .map(|(frame, &own)| plane(frame, FrameHeader { own, ..common }, format, map.as_ref()))
            .collect();
    }
    if !per_frame.is_empty() {
        return Err(damaged!(
            "{frames} frames are announced, but only {} are described",
            per_frame.len()
        ));
    }
    let first = plane(0, common, format, map.as_ref())?;
    if frames == 1 {
        return mosaic::tiles(set, first);
    }
    // Older multi-frame images place their first frame only, and say how far the others are from it.
    let offsets = set.decimals(tags::GRID_FRAME_OFFSET_VECTOR)?;
    if !offsets.is_empty() && offsets.len() < frames {
        return Err(damaged!(
            "{frames} frames are announced, but only {} are placed",
            offsets.len()
        ));
    }
    let numbers: Vec<u16> = set.binary(tags::SLICE_VECTOR);
    let step =
        set.decimal(tags::SPACING_BETWEEN_SLICES)?.filter(|&step| step != 0.0).or(first.depth());
    let normal = first.directions.map(|[across, down]| across.cross(down));
    let position = |frame: usize| {
        let number = numbers.get(frame).map_or(frame as f64, |&number| f64::from(number) - 1.0);
        let stated = offsets.get(frame).map(|offset| offset - offsets[0]);
        let distance = stated.or(step.map(|step| step * number))?;
        Some(first.position? + normal? * distance)
    };
    Ok((0..frames)
        .map(|frame| Plane { frame, position: position(frame), ..first.clone() })
        .collect())
}

fn plane(
    frame: usize,
    header: FrameHeader,
    format: &PixelFormat,
    common_map: Option<&Arc<RealWorldMap>>,
) -> Parsed<Plane> {
    let set = header.top;
    let detector = set.item(tags::DETECTOR_INFORMATION_SEQUENCE).unwrap_or_default();
    let placed =
        if !set.has(tags::IMAGE_POSITION_PATIENT) && set.code(tags::IMAGE_TYPE).contains("RECON") {
            detector
        } else {
            set
        };
    let position = header
        .group(tags::PLANE_POSITION_SEQUENCE)
        .unwrap_or(placed)
        .point(tags::IMAGE_POSITION_PATIENT)?;
    let cosines = header
        .group(tags::PLANE_ORIENTATION_SEQUENCE)
        .unwrap_or(placed)
        .array::<6>(tags::IMAGE_ORIENTATION_PATIENT)?;

    let measures = header.group(tags::PIXEL_MEASURES_SEQUENCE).unwrap_or(set);
    let spacings =
        [tags::PIXEL_SPACING, tags::IMAGER_PIXEL_SPACING, tags::NOMINAL_SCANNED_PIXEL_SPACING];
    let spacing =
        spacings.iter().find_map(|&tag| measures.array::<2>(tag).transpose()).transpose()?;
    let length = |tag| measures.hint(tag).filter(|&length| length != 0.0).map(f64::abs);
    let is_emission = matches!(set.code(tags::MODALITY).as_str(), "PT" | "NM");
    Ok(Plane {
        frame,
        corner: [0, 0],
        size: [format.extent.width, format.extent.height],
        position,
        directions: cosines.and_then(directions),
        // The file gives the distance between rows first.
        spacing: spacing
            .map(|[rows, columns]| [columns, rows])
            .filter(|steps| steps.iter().all(|&step| step > 0.0)),
        step: length(tags::SPACING_BETWEEN_SLICES),
        thickness: length(tags::SLICE_THICKNESS),
        values: Values::parse(header, format, common_map)?,
        pet: is_emission.then(|| Arc::new(Pet::parse(header))),
        acquisition: Acquisition::parse(header),
        segment: header
            .group(tags::SEGMENT_IDENTIFICATION_SEQUENCE)
            .and_then(|item| item.word(tags::REFERENCED_SEGMENT_NUMBER)),
    })
}

fn directions(cosines: [f64; 6]) -> Option<[DVec3; 2]> {
    let across = DVec3::from_slice(&cosines).try_normalize()?;
    let down = DVec3::from_slice(&cosines[3..]).try_normalize()?;
    match across.dot(down).abs() {
        // Cosines written with few digits miss the right angle, which is no real shear.
        ..2e-3 => Some([across, down.reject_from(across).normalize()]),
        ..0.99 => Some([across, down]),
        _ => None,
    }
}
