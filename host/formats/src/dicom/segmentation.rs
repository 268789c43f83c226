//! DICOM SEG: a frame for each slice that a segment touches, or one map of labels.

use std::sync::{Mutex, PoisonError};

use dicom_dictionary_std::tags;
use voxfuse_volume::{Channels, DAffine3, DVec3, Grid, Label, Volume, Voxel, with_voxels};

use super::assemble::decode;
use super::catalogue::Slice;
use super::dataset::DataSet;
use super::file::with_header;
use super::painter::{Painter, Region};
use super::stack::{SAME_PLACE, axes};
use crate::NoticeKind::{Inconsistent, Values};
use crate::colour::from_lab;
use crate::error::{Parsed, damaged, unsupported};
use crate::job::Job;
use crate::layout::FLIP_LPS;

pub(super) fn read(slices: &[Slice], job: &mut Job) -> Parsed<Volume> {
    let (regions, fraction) = with_header(&slices[0].instance.source, |header| {
        let set = header.set;
        let fraction = set
            .word(tags::MAXIMUM_FRACTIONAL_VALUE)
            .filter(|_| set.code(tags::SEGMENTATION_TYPE) == "FRACTIONAL");
        Ok((
            set.items(tags::SEGMENT_SEQUENCE).into_iter().filter_map(segment).collect::<Vec<_>>(),
            fraction,
        ))
    })?;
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
    if fraction.is_some() {
        job.notice(Values, "the segments are fractions; a voxel counts as inside from one half up");
    }
    let threshold = fraction.map_or(0.5, |full| f64::from(full.max(1)) / 2.0);
    let grid = grid(slices, job)?;
    let painter = Painter::new(grid, &regions, job)?;
    let mut work = Vec::new();
    for slice in
        slices.iter().filter(|slice| slice.plane.segment.is_none_or(|id| painter.wants(id)))
    {
        let start =
            grid.to_index(FLIP_LPS.transform_point3(slice.plane.position.unwrap_or_default()));
        let nearest =
            DVec3::new(0.0, 0.0, start.z.round().clamp(0.0, grid.shape()[2] as f64 - 1.0));
        if !start.abs_diff_eq(nearest, 0.25) {
            job.notice(
                Inconsistent,
                "the frames do not lie on one even grid; each was put in the nearest slice",
            );
        }
        work.push((*slice, grid.offset([0, 0, nearest.z as usize])));
    }
    let painter = Mutex::new(painter);
    decode(work, job.progress, |slice, frame, start| {
        let inside: Vec<(usize, u16)> = with_voxels!(frame, values => {
            values.iter().enumerate().filter(|(_, value)| value.to_f64() >= threshold).map(|(at, value)| (*start + at, value.to_f64() as u16)).collect()
        });
        let mut painter = painter.lock().unwrap_or_else(PoisonError::into_inner);
        for (at, value) in inside {
            painter.paint_highest(slice.plane.segment.unwrap_or(value), at);
        }
    })?;
    painter.into_inner().unwrap_or_else(PoisonError::into_inner).finish(job)
}

fn segment(item: DataSet) -> Option<Region<()>> {
    let id = item.word(tags::SEGMENT_NUMBER).filter(|&id| id > 0)?;
    let rgb = match item.binary::<u16>(tags::RECOMMENDED_DISPLAY_CIE_LAB_VALUE)[..] {
        [l, a, b] => from_lab(
            DVec3::new(l.into(), a.into(), b.into()) / 65535.0 * DVec3::new(100.0, 255.0, 255.0)
                - DVec3::new(0.0, 128.0, 128.0),
        ),
        _ => DVec3::ONE,
    };
    Some(Region {
        id,
        label: Label {
            name: item.text(tags::SEGMENT_LABEL),
            colour: rgb.as_vec3().extend(1.0).into(),
        },
        shape: (),
    })
}

/// Slices without a segment are left out of the file, so the stated step counts for more than the gaps.
fn grid(slices: &[Slice], job: &mut Job) -> Parsed<Grid> {
    let plane = slices[0].plane;
    let [i, j, normal] = axes(plane);
    if plane.spacing.is_none() {
        job.lacks_spacing();
    }
    let mut positions: Vec<DVec3> =
        slices.iter().filter_map(|slice| slice.plane.position).collect();
    positions.sort_by(|a, b| a.dot(normal).total_cmp(&b.dot(normal)));
    let span =
        *positions.last().ok_or_else(|| damaged!("the segmentation has no frames"))? - positions[0];
    let gaps: Vec<f64> = positions
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).dot(normal))
        .filter(|&gap| gap > SAME_PLACE)
        .collect();
    let least = gaps.iter().copied().reduce(f64::min);
    // A thickness stated in place of the step must not open empty slices between neighbours.
    let fits = |step: &f64| {
        gaps.iter().all(|gap| gap / step > 0.9 && (gap / step - (gap / step).round()).abs() < 0.1)
            && (gaps.len() < 3 || gaps.iter().any(|gap| gap / step < 1.1))
    };
    let step = plane.depth.filter(fits).or(least).unwrap_or(1.0);
    let steps = (span.dot(normal) / step).round().min(1e9);
    let k = if steps > 0.0 { span / steps } else { normal * step };
    Ok(Grid::new(
        [plane.size[0], plane.size[1], steps as usize + 1],
        FLIP_LPS * DAffine3::from_cols(i, j, k, positions[0]),
    )?)
}
