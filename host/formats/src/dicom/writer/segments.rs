//! A binary SEG: for each segment, a frame of single bits on each slice from its first to its last.
//!
//! The newer label-map class would be smaller, but few programs read it yet. Empty slices within a
//! segment are kept, since ITK stacks frames evenly wherever they say that they lie.

use std::collections::BTreeMap;

use dicom_core::{Tag, VR};
use dicom_dictionary_std::{tags, uids};
use voxfuse_volume::{DVec3, Label, Progress, Volume, ensure_memory, label_colour};

use super::elements::{Elements, new_uid};
use super::geometry::{SAME_VOXEL, Slicing};
use super::images::put_depth;
use super::study::{Reference, from_header};
use crate::colour::to_lab;
use crate::dicom::slice::Slice;
use crate::dicom::stack::axes;
use crate::error::{Parsed, bad_request};
use crate::layout::FLIP_LPS;
use crate::{Notice, NoticeKind, Problem};

pub(super) const CLASS: &str = uids::SEGMENTATION_STORAGE;
/// The length of an element has 32 bits, and its highest value means that none is given.
const MOST_PIXEL_BYTES: usize = u32::MAX as usize - 1;

struct Segment {
    layer: usize,
    id: u32,
    first_slice: usize,
    slices: usize,
    /// The number of its first frame, from 0.
    first_frame: usize,
}

/// The whole data set.
pub(super) fn encode(
    layers: &[Volume],
    reference: &Reference,
    description: &str,
    progress: &Progress,
    notices: &mut Vec<Notice>,
) -> Parsed<Elements> {
    let slicing = Slicing::for_labels(layers[0].grid(), &reference.grid, notices)?;
    let placed = layers.iter().map(|layer| slicing.apply(&layer.to_labels()?, progress));
    let placed = placed.collect::<Parsed<Vec<_>>>()?;
    let segments = find_segments(&placed, &slicing)?;
    let is_renumbered = segments.iter().zip(1..).any(|(segment, number)| segment.id != number);
    if is_renumbered && layers.len() == 1 {
        let message = "a SEG counts its segments from 1, so the labels have other numbers in it; each segment's description gives its id";
        notices.push(Notice::new(NoticeKind::Values, message));
    }

    let mut set = reference.described(description);
    set.texts(&[
        (tags::MODALITY, "SEG"),
        (tags::IMAGE_TYPE, "DERIVED\\PRIMARY"),
        (tags::INSTANCE_NUMBER, "1"),
        (tags::CONTENT_LABEL, "RESEARCH"),
        (tags::CONTENT_DESCRIPTION, "For research, not for diagnosis"),
        (tags::CONTENT_CREATOR_NAME, ""),
        (tags::SEGMENTATION_TYPE, "BINARY"),
        (tags::SEGMENTS_OVERLAP, if layers.len() == 1 { "NO" } else { "UNDEFINED" }),
        (tags::LOSSY_IMAGE_COMPRESSION, "00"),
    ]);
    put_depth(&mut set, 1, 1, "MONOCHROME2");
    slicing.put_size(&mut set);
    put_dimensions(&mut set);
    set.put(tags::PIXEL_DATA, VR::OB, pixels(&placed, &segments, &slicing, progress)?);
    let described =
        segments.iter().zip(1..).map(|(it, number)| describe(it, number, &layers[it.layer]));
    set.items(tags::SEGMENT_SEQUENCE, &described.collect::<Vec<_>>());
    put_frames(&mut set, &segments, &slicing, reference)?;
    Ok(set)
}

/// Calls `visit` with the place within slice `k`, and the id, of each voxel that is not background.
fn each_labelled(layer: &Volume, k: usize, visit: &mut dyn FnMut(usize, u32)) {
    let [columns, rows, _] = layer.shape();
    let mut ids = vec![0.0; columns * rows];
    layer.read_f64(k * ids.len(), &mut ids);
    for (place, id) in ids.into_iter().enumerate().filter(|(_, id)| *id >= 1.0) {
        visit(place, id as u32);
    }
}

/// In the order of their layers and ids.
fn find_segments(layers: &[Volume], slicing: &Slicing) -> Parsed<Vec<Segment>> {
    let mut segments = Vec::new();
    let mut first_frame = 0;
    for (layer, volume) in layers.iter().enumerate() {
        let mut reach: BTreeMap<u32, [usize; 2]> = BTreeMap::new();
        for k in 0..slicing.grid.shape()[2] {
            each_labelled(volume, k, &mut |_, id| reach.entry(id).or_insert([k; 2])[1] = k);
        }
        for (id, [first_slice, last]) in reach {
            let slices = last - first_slice + 1;
            segments.push(Segment { layer, id, first_slice, slices, first_frame });
            first_frame += slices;
        }
    }
    match segments.len() {
        0 => Err(bad_request!("no voxel has a label, and a SEG cannot be empty; check the input")),
        count if count > u16::MAX.into() => {
            Err(bad_request!("a SEG holds at most {} segments; write fewer labels", u16::MAX))
        }
        _ => Ok(segments),
    }
}

/// The frames follow one another without a gap, the first pixel in the lowest bit.
fn pixels(
    layers: &[Volume],
    segments: &[Segment],
    slicing: &Slicing,
    progress: &Progress,
) -> Parsed<Vec<u8>> {
    let frames: usize = segments.iter().map(|segment| segment.slices).sum();
    let length = frames.saturating_mul(slicing.slice_voxels()).div_ceil(8);
    if length > MOST_PIXEL_BYTES {
        let message = "the segments would take over the 4 GiB that a SEG holds; write fewer labels";
        return Err(Problem::TooLarge(message.into()));
    }
    // The data set, its copy and its encoding.
    ensure_memory(3 * length as u128)?;
    let mut bytes = vec![0_u8; length];
    let slices = slicing.grid.shape()[2];
    for (layer, volume) in layers.iter().enumerate() {
        for k in 0..slices {
            progress.report("Writing DICOM", k as f64 / slices as f64)?;
            each_labelled(volume, k, &mut |place, id| {
                let found = segments.binary_search_by_key(&(layer, id), |it| (it.layer, it.id));
                if let Ok(segment) = found.map(|position| &segments[position]) {
                    let frame = segment.first_frame + k - segment.first_slice;
                    let bit = frame * slicing.slice_voxels() + place;
                    bytes[bit / 8] |= 1 << (bit % 8);
                }
            });
        }
    }
    Ok(bytes)
}

fn describe(segment: &Segment, number: u16, layer: &Volume) -> Elements {
    let id = segment.id;
    let unnamed = format!("Label {id}");
    let known = layer.meta().labels.as_ref().and_then(|table| table.get(&id).cloned());
    let label = known.unwrap_or(Label { name: String::new(), colour: label_colour(id) });
    let mut item = Elements::of(&[
        (tags::SEGMENT_DESCRIPTION, &unnamed),
        // Nothing says how the labels were made, and this claims the least.
        (tags::SEGMENT_ALGORITHM_TYPE, "SEMIAUTOMATIC"),
        (tags::SEGMENT_ALGORITHM_NAME, "voxfuse"),
    ]);
    item.shorts(tags::SEGMENT_NUMBER, &[number]);
    item.words(
        tags::SEGMENT_LABEL,
        if label.name.trim().is_empty() { &unnamed } else { &label.name },
    );
    let tissue = Elements::code("85756007", "SCT", "Tissue");
    item.item(tags::SEGMENTED_PROPERTY_CATEGORY_CODE_SEQUENCE, tissue.clone());
    item.item(tags::SEGMENTED_PROPERTY_TYPE_CODE_SEQUENCE, tissue);
    let [red, green, blue, _] = label.colour.map(f64::from);
    let lab = to_lab(DVec3::new(red, green, blue));
    let shares = (lab + DVec3::new(0.0, 128.0, 128.0)) / DVec3::new(100.0, 255.0, 255.0);
    let scaled = shares.to_array().map(|share| (share * f64::from(u16::MAX)).round() as u16);
    item.shorts(tags::RECOMMENDED_DISPLAY_CIE_LAB_VALUE, &scaled);
    item
}

/// Frames are indexed by their segment, and then by their position.
fn put_dimensions(set: &mut Elements) {
    let organisation = Elements::of(&[(tags::DIMENSION_ORGANIZATION_UID, &new_uid())]);
    let index = |element: Tag, group: Tag| {
        let mut item = organisation.clone();
        item.pointer(tags::DIMENSION_INDEX_POINTER, element);
        item.pointer(tags::FUNCTIONAL_GROUP_POINTER, group);
        item
    };
    let indices = [
        index(tags::REFERENCED_SEGMENT_NUMBER, tags::SEGMENT_IDENTIFICATION_SEQUENCE),
        index(tags::IMAGE_POSITION_PATIENT, tags::PLANE_POSITION_SEQUENCE),
    ];
    set.items(tags::DIMENSION_INDEX_SEQUENCE, &indices);
    set.item(tags::DIMENSION_ORGANIZATION_SEQUENCE, organisation);
}

/// Where each frame lies, whose it is, and which images it was drawn on.
fn put_frames(
    set: &mut Elements,
    segments: &[Segment],
    slicing: &Slicing,
    reference: &Reference,
) -> Parsed<()> {
    let mut measures = Elements::default();
    slicing.put_measures(&mut measures);
    let mut orientation = Elements::default();
    slicing.put_orientation(&mut orientation);
    let mut shared = Elements::default();
    shared.item(tags::PIXEL_MEASURES_SEQUENCE, measures);
    shared.item(tags::PLANE_ORIENTATION_SEQUENCE, orientation);
    set.item(tags::SHARED_FUNCTIONAL_GROUPS_SEQUENCE, shared);

    let images = SourceImages::of(reference)?;
    images.put(set);
    let slices = 0..slicing.grid.shape()[2];
    let derivations: Vec<Option<Elements>> =
        slices.map(|k| images.derivation(slicing, k)).collect();
    let has_derivations = derivations.iter().any(Option::is_some);
    // An index counts the positions that occur, from 1.
    let mut used: Vec<usize> = segments.iter().flat_map(Segment::slice_numbers).collect();
    used.sort_unstable();
    used.dedup();

    let mut frames = Vec::new();
    for (segment, number) in segments.iter().zip(1_u16..) {
        for k in segment.slice_numbers() {
            let indices = [u32::from(number), used.partition_point(|other| *other <= k) as u32];
            let mut content = Elements::default();
            content.put(
                tags::DIMENSION_INDEX_VALUES,
                VR::UL,
                bytemuck::cast_slice(&indices).into(),
            );
            let mut position = Elements::default();
            slicing.put_position(&mut position, k);
            let mut identification = Elements::default();
            identification.shorts(tags::REFERENCED_SEGMENT_NUMBER, &[number]);

            let mut frame = Elements::default();
            frame.item(tags::FRAME_CONTENT_SEQUENCE, content);
            frame.item(tags::PLANE_POSITION_SEQUENCE, position);
            frame.item(tags::SEGMENT_IDENTIFICATION_SEQUENCE, identification);
            if has_derivations {
                frame.items(tags::DERIVATION_IMAGE_SEQUENCE, derivations[k].as_slice());
            }
            frames.push(frame);
        }
    }
    set.count(tags::NUMBER_OF_FRAMES, frames.len());
    set.items(tags::PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE, &frames);
    Ok(())
}

impl Segment {
    fn slice_numbers(&self) -> std::ops::Range<usize> {
        self.first_slice..self.first_slice + self.slices
    }
}

/// The images that a segmentation refers to: those that have the UIDs for it.
struct SourceImages<'a> {
    slices: Vec<Slice<'a>>,
    class: String,
}

impl<'a> SourceImages<'a> {
    fn of(reference: &Reference<'a>) -> Parsed<Self> {
        let first = reference.slices[0].instance;
        let class = from_header(first, &|header| header.code(tags::SOP_CLASS_UID))?;
        let has_uids = |slice: &Slice| {
            [&class, &slice.instance.uid, &slice.instance.series.uid]
                .iter()
                .all(|uid| !uid.is_empty())
        };
        let slices = reference.slices.iter().copied().filter(has_uids).collect();
        Ok(Self { slices, class })
    }

    fn item(&self, uid: &str) -> Elements {
        Elements::of(&[
            (tags::REFERENCED_SOP_CLASS_UID, &self.class),
            (tags::REFERENCED_SOP_INSTANCE_UID, uid),
        ])
    }

    /// Lists them all, by which viewers find the series to draw the segments on.
    fn put(&self, set: &mut Elements) {
        let mut uids: Vec<[&str; 2]> = (self.slices.iter())
            .map(|slice| [slice.instance.series.uid.as_str(), slice.instance.uid.as_str()])
            .collect();
        uids.sort_unstable();
        uids.dedup();
        let mut all = Vec::new();
        let mut series = Vec::new();
        for members in uids.chunk_by(|a, b| a[0] == b[0]) {
            let images: Vec<Elements> = members.iter().map(|[_, uid]| self.item(uid)).collect();
            let mut one = Elements::of(&[(tags::SERIES_INSTANCE_UID, members[0][0])]);
            one.items(tags::REFERENCED_INSTANCE_SEQUENCE, &images);
            series.push(one);
            all.extend(images);
        }
        if !all.is_empty() {
            set.items(tags::REFERENCED_SERIES_SEQUENCE, &series);
            set.items(tags::SOURCE_IMAGE_SEQUENCE, &all);
        }
    }

    /// Names the image whose pixels are those of slice `k`, if there is just one.
    fn derivation(&self, slicing: &Slicing, k: usize) -> Option<Elements> {
        let mut alike = self.slices.iter().filter(|slice| has_pixels_of(slice, slicing, k));
        let slice = alike.next().filter(|_| alike.next().is_none())?;
        let mut image = self.item(&slice.instance.uid);
        if slice.image.frames > 1 {
            image.count(tags::REFERENCED_FRAME_NUMBER, slice.plane.frame + 1);
        }
        image.text(tags::SPATIAL_LOCATIONS_PRESERVED, "YES");
        let purpose =
            Elements::code("121322", "DCM", "Source image for image processing operation");
        image.item(tags::PURPOSE_OF_REFERENCE_CODE_SEQUENCE, purpose);
        let mut derivation = Elements::default();
        derivation
            .item(tags::DERIVATION_CODE_SEQUENCE, Elements::code("113076", "DCM", "Segmentation"));
        derivation.item(tags::SOURCE_IMAGE_SEQUENCE, image);
        Some(derivation)
    }
}

fn has_pixels_of(slice: &Slice, slicing: &Slicing, k: usize) -> bool {
    let [columns, rows, _] = slicing.grid.shape();
    let extent = slice.image.format.extent;
    let Some(origin) = slice.plane.position else { return false };
    let [across, down, _] = axes(slice.plane);
    let is_in_place = |[i, j]: &[f64; 2]| {
        let world = FLIP_LPS.transform_point3(origin + across * *i + down * *j);
        // Positions are often rounded to a tenth of a millimetre.
        slicing.grid.to_index(world).abs_diff_eq(DVec3::new(*i, *j, k as f64), 10.0 * SAME_VOXEL)
    };
    [extent.width, extent.height] == [columns, rows]
        && [[0.0, 0.0], [columns as f64, 0.0], [0.0, rows as f64]].iter().all(is_in_place)
}
