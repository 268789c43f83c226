//! Where each 2D image of a file lies, and how its values are scaled.

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use voxfuse_volume::{DVec3, Scale};

use super::dataset::DataSet;
use super::mosaic;
use crate::codec::Extent;
use crate::error::{Parsed, damaged};

/// What may tell apart images at one position, most telling first; NaN where the file does not say.
pub(super) type Moment = [f64; 6];

/// One slice: a frame, or a tile of a mosaic. Positions are in LPS.
#[derive(Clone)]
pub(super) struct Plane {
    pub frame: usize,
    /// The first pixel within the frame.
    pub corner: [usize; 2],
    pub size: [usize; 2],
    pub position: Option<DVec3>,
    /// The directions in which the column and the row number grow.
    pub directions: Option<[DVec3; 2]>,
    /// The steps in those directions.
    pub spacing: Option<[f64; 2]>,
    /// The stated distance to the next slice, for when positions cannot tell.
    pub depth: Option<f64>,
    pub scale: Scale,
    pub moment: Moment,
    pub dimension_indices: Vec<u32>,
    pub segment: Option<u16>,
}

/// The planes of all `frames` of an image.
pub(super) fn planes(set: DataSet, extent: Extent, frames: usize) -> Parsed<Vec<Plane>> {
    let shared = set.item(tags::SHARED_FUNCTIONAL_GROUPS_SEQUENCE).unwrap_or_default();
    let per_frame = set.items(tags::PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE);
    if per_frame.len() >= frames {
        return per_frame
            .iter()
            .take(frames)
            .enumerate()
            .map(|(frame, own)| plane(frame, extent, set, [*own, shared]))
            .collect();
    }
    if !per_frame.is_empty() {
        return Err(damaged!(
            "{frames} frames are announced, but only {} are described",
            per_frame.len()
        ));
    }
    let first = plane(0, extent, set, [DataSet::default(), shared])?;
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
        set.decimal(tags::SPACING_BETWEEN_SLICES)?.filter(|&step| step != 0.0).or(first.depth);
    let normal = first.directions.map(|[across, down]| across.cross(down));
    let position = |frame: usize| {
        let number = numbers.get(frame).map_or(frame as f64, |&number| f64::from(number) - 1.0);
        Some(
            first.position?
                + normal?
                    * offsets
                        .get(frame)
                        .map(|offset| offset - offsets[0])
                        .or(step.map(|step| step * number))?,
        )
    };
    Ok((0..frames)
        .map(|frame| Plane { frame, position: position(frame), ..first.clone() })
        .collect())
}

/// A frame's own functional groups come first, then the shared ones, and then the top level.
fn plane(frame: usize, extent: Extent, set: DataSet, groups: [DataSet; 2]) -> Parsed<Plane> {
    let group = |tag: Tag| groups.iter().find_map(|holder| holder.item(tag));
    let detector = set.item(tags::DETECTOR_INFORMATION_SEQUENCE).unwrap_or_default();
    let placed =
        if !set.has(tags::IMAGE_POSITION_PATIENT) && set.code(tags::IMAGE_TYPE).contains("RECON") {
            detector
        } else {
            set
        };
    let position = group(tags::PLANE_POSITION_SEQUENCE)
        .unwrap_or(placed)
        .point(tags::IMAGE_POSITION_PATIENT)?;
    let cosines = group(tags::PLANE_ORIENTATION_SEQUENCE)
        .unwrap_or(placed)
        .array::<6>(tags::IMAGE_ORIENTATION_PATIENT)?;

    let measures = group(tags::PIXEL_MEASURES_SEQUENCE).unwrap_or(set);
    let spacings =
        [tags::PIXEL_SPACING, tags::IMAGER_PIXEL_SPACING, tags::NOMINAL_SCANNED_PIXEL_SPACING];
    let spacing =
        spacings.iter().find_map(|&tag| measures.array::<2>(tag).transpose()).transpose()?;
    let depth = [tags::SPACING_BETWEEN_SLICES, tags::SLICE_THICKNESS]
        .iter()
        .find_map(|&tag| measures.hint(tag).filter(|&depth| depth != 0.0));

    let rescale = group(tags::PIXEL_VALUE_TRANSFORMATION_SEQUENCE).unwrap_or(set);
    let slope = rescale.decimal(tags::RESCALE_SLOPE)?.filter(|&slope| slope != 0.0).unwrap_or(1.0);
    let intercept = rescale.decimal(tags::RESCALE_INTERCEPT)?.unwrap_or(0.0);

    let content = group(tags::FRAME_CONTENT_SEQUENCE).unwrap_or_default();
    let moment = [
        content
            .first::<u32>(tags::TEMPORAL_POSITION_INDEX)
            .map(f64::from)
            .or(set.hint(tags::TEMPORAL_POSITION_IDENTIFIER)),
        set.hint(tags::ACQUISITION_NUMBER),
        set.hint(tags::TRIGGER_TIME),
        set.hint(tags::ECHO_NUMBERS).or(set.hint(tags::ECHO_TIME)),
        // Magnitude, phase, real and imaginary images of one acquisition may share a series.
        set.code(tags::IMAGE_TYPE)
            .split('\\')
            .find_map(|part| ["M", "P", "R", "I"].iter().position(|&kind| kind == part))
            .map(|kind| kind as f64),
        super::clock::moment(set, tags::ACQUISITION_DATE, tags::ACQUISITION_TIME),
    ];
    Ok(Plane {
        frame,
        corner: [0, 0],
        size: [extent.width, extent.height],
        position,
        directions: cosines.and_then(directions),
        // The file gives the distance between rows first.
        spacing: spacing
            .map(|[rows, columns]| [columns, rows])
            .filter(|steps| steps.iter().all(|&step| step > 0.0)),
        depth: depth.map(f64::abs),
        scale: Scale {
            slope: slope * set.decimal(tags::DOSE_GRID_SCALING)?.unwrap_or(1.0),
            intercept,
        },
        moment: moment.map(|number| number.unwrap_or(f64::NAN)),
        dimension_indices: content
            .binary(tags::DIMENSION_INDEX_VALUES)
            .into_iter()
            .take(16)
            .collect(),
        segment: group(tags::SEGMENT_IDENTIFICATION_SEQUENCE)
            .and_then(|item| item.word(tags::REFERENCED_SEGMENT_NUMBER)),
    })
}

fn directions(cosines: [f64; 6]) -> Option<[DVec3; 2]> {
    let (across, down) = (
        DVec3::from_slice(&cosines).try_normalize()?,
        DVec3::from_slice(&cosines[3..]).try_normalize()?,
    );
    match across.dot(down).abs() {
        // Cosines written with few digits miss the right angle, which is no real shear.
        ..2e-3 => Some([across, down.reject_from(across).normalize()]),
        ..0.99 => Some([across, down]),
        _ => None,
    }
}
