//! Decoding ordered slices into one volume, on all cores.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;
use voxfuse_volume::{
    Channels, Meta, Progress, Scale, Volume, Voxel, VoxelType, Voxels, with_voxels,
};

use super::catalogue::Slice;
use super::frames::Frames;
use super::regrid::Regrid;
use super::stack;
use super::suv::SUV;
use crate::NoticeKind::{NoSuv, Values};
use crate::error::{Parsed, unsupported};
use crate::job::Job;
use crate::limits::check_volume;

/// Compressed bytes of one file that are held at a time.
const BATCH: usize = 16 << 20;

/// Reads the frame that `job` asks for out of `all` the slices of a stack.
pub(super) fn volume(all: &[Slice], job: &mut Job) -> Parsed<Volume> {
    let slices = stack::arrange(all, job)?;
    let (grid, starts) = stack::place(&slices, job)?;
    let first = slices[0].image;
    let (stored_type, channels) = first.format.decoded();
    let mut meta = first.meta.clone();
    let mut scales: Vec<Scale> = slices
        .iter()
        .map(|slice| {
            if channels == Channels::Scalar && slice.image.lut.is_none() {
                slice.plane.scale
            } else {
                Scale::IDENTITY
            }
        })
        .collect();
    if job.options.suv {
        to_suv(all, &slices, &mut scales, &mut meta, job);
    }

    // Stored values are kept if one scale serves them all.
    let alike = |slice: &Slice| {
        slice.image.format.decoded().0 == stored_type
            && slice.image.padding == first.padding
            && slice.image.lut.is_none()
    };
    let keep = slices.iter().all(alike) && scales.iter().all(|scale| *scale == scales[0]);
    if !keep && channels != Channels::Scalar {
        return Err(unsupported!(
            "the colour images of this series differ in depth; export them alike"
        ));
    }
    let voxel_type = if keep {
        stored_type
    } else if stored_type == VoxelType::F64 {
        VoxelType::F64
    } else {
        VoxelType::F32
    };
    let padding = first.padding.filter(|_| keep).map(|[low, _]| low);
    let regrid = starts.as_deref().map(|starts| Regrid {
        shape: grid.shape(),
        channels: channels.count(),
        starts,
        padding,
    });
    check_volume(grid.shape(), voxel_type.size() * channels.count())?;
    let (length, lead) = (
        grid.shape()[0] * grid.shape()[1] * channels.count(),
        regrid.as_ref().map_or(0, Regrid::lead),
    );
    let mut voxels = Voxels::zeroed(voxel_type, length * (lead + slices.len()))?;

    let padded = AtomicBool::new(false);
    let outputs =
        voxels.as_bytes_mut().chunks_mut(length * voxel_type.size()).skip(lead).zip(&scales);
    decode(
        slices.iter().copied().zip(outputs).collect(),
        job.progress,
        |slice, frame, (out, scale)| {
            let mut values = cut_out(frame, slice, channels.count());
            let missing = slice.image.padding.filter(
                |&range| with_voxels!(values.to_mut(), values => unify_padding(values, range)),
            );
            padded.fetch_or(missing.is_some(), Ordering::Relaxed);
            if keep {
                return out.copy_from_slice(values.as_bytes());
            }
            let physical = |stored: f64| match (missing, &slice.image.lut) {
                (Some([low, _]), _) if stored == low => f64::NAN,
                (_, Some(lut)) => scale.apply(lut.at(stored).into()),
                _ => scale.apply(stored),
            };
            with_voxels!(&*values, values => {
                voxel_type.store(values.iter().map(|value| physical(value.to_f64())), out);
            });
        },
    )?;
    if let Some(regrid) = &regrid {
        with_voxels!(&mut voxels, values => regrid.apply(values));
    }
    let padded = padded.into_inner();
    if padded {
        job.notice(Values, "pixels that the scanner marks as padding count as missing");
    }
    let volume = Volume::with_channels(grid, voxels, channels)?
        .with_meta(meta)
        .with_padding(padding.filter(|_| padded));
    Ok(volume.with_scale(if keep { scales[0] } else { Scale::IDENTITY }))
}

fn to_suv(all: &[Slice], slices: &[Slice], scales: &mut [Scale], meta: &mut Meta, job: &mut Job) {
    let scan_start =
        all.iter().filter_map(|slice| slice.image.pet.as_ref()?.acquired).reduce(f64::min);
    let factors = slices.iter().map(|slice| {
        slice.image.pet.as_ref().ok_or("this is not a PET series")?.factor(scan_start)
    });
    match factors.collect::<Result<Vec<_>, _>>() {
        Ok(factors) => {
            for (scale, (factor, _)) in scales.iter_mut().zip(&factors) {
                *scale = Scale { slope: scale.slope * factor, intercept: scale.intercept * factor };
            }
            meta.unit = Some(SUV.to_owned());
            job.notice(
                Values,
                format!(
                    "body-weight SUV comes from {} (factor {:.6e})",
                    factors[0].1, factors[0].0
                ),
            );
        }
        Err(reason) => job.notice(
            NoSuv,
            format!(
                "no SUV: {reason}; the values stay in {}",
                meta.unit.as_deref().unwrap_or("their own unit")
            ),
        ),
    }
}

/// Calls `consume` with each slice, its decoded frame and what it was paired with.
pub(super) fn decode<T: Send>(
    work: Vec<(Slice, T)>,
    progress: &Progress,
    consume: impl Fn(&Slice, &Voxels, &mut T) + Sync,
) -> Parsed<()> {
    let done = progress.counter("Reading DICOM", work.len());
    let mut files: BTreeMap<usize, BTreeMap<usize, Vec<(Slice, T)>>> = BTreeMap::new();
    for item in work {
        files
            .entry(std::ptr::from_ref(item.0.instance).addr())
            .or_default()
            .entry(item.0.plane.frame)
            .or_default()
            .push(item);
    }
    files.into_values().collect::<Vec<_>>().into_par_iter().try_for_each(|wanted| {
        let Some(Slice { instance, image, .. }) =
            wanted.values().flatten().next().map(|item| item.0)
        else {
            return Ok(());
        };
        instance.source.named(|| {
            let mut frames =
                Frames::open(&instance.source, &image.data, &image.format, image.frames)?;
            let mut wanted = wanted.into_iter().peekable();
            while wanted.peek().is_some() {
                let (mut batch, mut held) = (Vec::new(), 0);
                while let Some((frame, items)) = wanted.next_if(|_| held < BATCH) {
                    let bytes = frames.get(frame)?;
                    held += bytes.len();
                    batch.push((bytes, items));
                }
                batch.into_par_iter().try_for_each(|(bytes, items)| {
                    let frame = image.format.decode(bytes, &image.data)?;
                    items.into_iter().try_for_each(|(slice, mut paired)| {
                        consume(&slice, &frame, &mut paired);
                        Parsed::Ok(done()?)
                    })
                })?;
            }
            frames.finish()
        })
    })
}

/// The slice's part of its frame.
fn cut_out<'a>(frame: &'a Voxels, slice: &Slice, channels: usize) -> std::borrow::Cow<'a, Voxels> {
    let (extent, [left, top], [width, height]) =
        (slice.image.format.extent, slice.plane.corner, slice.plane.size);
    if [width, height] == [extent.width, extent.height] {
        return std::borrow::Cow::Borrowed(frame);
    }
    std::borrow::Cow::Owned(with_voxels!(frame, values => {
        let rows = values.chunks_exact(extent.width * channels).skip(top).take(height);
        rows.map(|row| &row[left * channels..][..width * channels]).collect::<Vec<_>>().concat().into()
    }))
}

/// Sets every value within `range` to its low end, and tells whether there was any.
fn unify_padding<T: Voxel>(values: &mut [T], range: [f64; 2]) -> bool {
    let [low, high] = range.map(T::from_f64);
    // A padding value that the type cannot hold occurs nowhere.
    if low.to_f64() != range[0] {
        return false;
    }
    let mut any = false;
    for value in values {
        let inside = *value >= low && *value <= high;
        *value = if inside { low } else { *value };
        any |= inside;
    }
    any
}
