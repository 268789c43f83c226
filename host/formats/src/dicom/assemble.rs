//! Decoding a stack's slices into a volume for each frame, on all cores and in one pass.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use voxfuse_volume::{
    Channels, DVec3, Grid, Meta, Modality, Scale, Setting, Volume, Voxel, VoxelType, Voxels,
    ensure_memory, with_voxels,
};

use super::frames::decode;
use super::lut::Lut;
use super::regrid::Regrid;
use super::slice::Slice;
use super::units::{SUV, is_hounsfield};
use super::values::RealWorldMap;
use super::{order, stack, suv, times};
use crate::NoticeKind::{Doubtful, Inconsistent, Selection, Values};
use crate::error::{Parsed, unsupported};
use crate::limits::check_volume;
use crate::reading::Reading;

/// Reads the frames that `reading` asks for out of `all` the slices of a stack.
pub(super) fn volumes(all: &[Slice], reading: &mut Reading) -> Parsed<Vec<Volume>> {
    if all.iter().any(|slice| slice.image.meta.mismatch(&all[0].image.meta).is_some()) {
        reading.advise(
            Doubtful,
            "the images of this series differ in their patient or frame of reference",
            "check that they belong together",
        );
    }
    let frames = order::frames(all, reading)?;
    reading.times_s = times::of(&frames);
    let scan_start = suv::scan_start(all);
    let mut plans = Vec::new();
    for slices in &frames[chosen(&frames, reading)?] {
        let is_first = plans.is_empty();
        let wants_suv = reading.options.suv;
        let factors =
            wants_suv.then(|| suv::factors(slices, scan_start, is_first, reading)).flatten();
        plans.push(Plan::new(slices, factors, reading)?);
    }
    ensure_memory(plans.iter().map(Plan::bytes).sum::<u128>())?;
    let mut buffers = plans.iter().map(Plan::buffer).collect::<Parsed<Vec<_>>>()?;

    let mut work = Vec::new();
    for (plan, buffer) in plans.iter().zip(&mut buffers) {
        let slice_bytes = plan.slice_length() * plan.voxel_type.size();
        let outputs = buffer.as_bytes_mut().chunks_mut(slice_bytes).skip(plan.lead());
        for ((slice, conversion), out) in plan.slices.iter().zip(&plan.conversions).zip(outputs) {
            work.push((*slice, (plan, conversion, out)));
        }
    }
    decode(work, reading.progress, |slice, frame, (plan, conversion, out)| {
        plan.store(slice, frame, conversion, out);
        Ok(())
    })?;
    plans.into_iter().zip(buffers).map(|(plan, voxels)| plan.finish(voxels, reading)).collect()
}

/// The frames to read. Unless the options say, that is the one which the named file is part of.
fn chosen(frames: &[Vec<Slice>], reading: &mut Reading) -> Parsed<Range<usize>> {
    let holds_named = |frame: &Vec<Slice>| frame.iter().any(|slice| slice.instance.is_named);
    let is_open = reading.options.frame.is_none() && !reading.all_frames;
    let Some(frame @ 1..) = frames.iter().position(holds_named).filter(|_| is_open) else {
        return reading.choose_frames(frames.len());
    };
    reading.frames = frames.len();
    reading.first_frame = frame;
    let message = format!(
        "there are {} frames, and frame {frame} was read, which holds this file; pick one with {}, from 0 to {}",
        frames.len(),
        Setting::new("frame"),
        frames.len() - 1
    );
    reading.notice(Selection, message);
    Ok(frame..frame + 1)
}

/// How one slice's stored values become physical ones: by a curve if there is one, then by the scale.
struct Conversion<'a> {
    curve: Option<Curve<'a>>,
    scale: Scale,
}

enum Curve<'a> {
    Modality(&'a Lut),
    RealWorld(&'a RealWorldMap),
}

impl<'a> Conversion<'a> {
    fn of(slice: &Slice<'a>, reading: &mut Reading) -> Self {
        let values = &slice.plane.values;
        let by_scale = |scale| Self { curve: None, scale };
        let by_curve = |curve| Self { curve: Some(curve), scale: Scale::IDENTITY };
        let is_rescaled = values.rescale() != Scale::IDENTITY;
        if slice.image.format.decoded().1 != Channels::Scalar {
            if is_rescaled || values.map().is_some() {
                reading.notice(
                    Values,
                    "the image is in colour, so its rescale or value map was not applied",
                );
            }
            return by_scale(Scale::IDENTITY);
        }
        values.report(reading);
        match (values.map(), &slice.image.lut) {
            (Some(map), lut) => {
                if lut.is_some() {
                    reading.notice(
                        Values,
                        "the real-world value map was applied in place of the modality LUT",
                    );
                }
                map.scale().map_or_else(|| by_curve(Curve::RealWorld(map)), by_scale)
            }
            (None, Some(lut)) => {
                if is_rescaled {
                    reading.notice(
                        Inconsistent,
                        "the image has both a modality LUT and a rescale; the LUT was applied",
                    );
                }
                by_curve(Curve::Modality(lut))
            }
            (None, None) => by_scale(values.rescale()),
        }
    }

    /// None for a value that a real-world map leaves out.
    fn at(&self, stored: f64) -> Option<f64> {
        let value = match self.curve {
            None => stored,
            Some(Curve::Modality(lut)) => lut.at(stored).into(),
            Some(Curve::RealWorld(map)) => map.at(stored)?,
        };
        Some(self.scale.apply(value))
    }
}

/// All about one frame's volume but its voxels.
struct Plan<'a> {
    slices: &'a [Slice<'a>],
    conversions: Vec<Conversion<'a>>,
    grid: Grid,
    /// Where each slice starts in the grid's indices, if they do not lie on it.
    starts: Option<Vec<DVec3>>,
    meta: Meta,
    channels: Channels,
    voxel_type: VoxelType,
    /// The stored values are kept, since one scale serves them all.
    keeps_stored: bool,
    met_padding: AtomicBool,
    met_unmapped: AtomicBool,
}

impl<'a> Plan<'a> {
    fn new(
        slices: &'a [Slice<'a>],
        suv_factors: Option<Vec<f64>>,
        reading: &mut Reading,
    ) -> Parsed<Self> {
        let (grid, starts) = stack::place(slices, reading)?;
        let first = slices[0].image;
        let (stored_type, channels) = first.format.decoded();
        let mut conversions: Vec<_> =
            slices.iter().map(|slice| Conversion::of(slice, reading)).collect();
        for (conversion, factor) in conversions.iter_mut().zip(suv_factors.iter().flatten()) {
            conversion.scale.slope *= factor;
            conversion.scale.intercept *= factor;
        }

        let mut meta = first.meta.clone();
        meta.unit = match channels {
            Channels::Scalar if suv_factors.is_some() => Some(SUV.to_owned()),
            Channels::Scalar => common_unit(slices, reading),
            _ => None,
        };
        // An iodine map would be shown through a window meant for Hounsfield units.
        if meta.modality == Modality::Ct
            && meta.unit.as_ref().is_some_and(|unit| !is_hounsfield(unit))
        {
            meta.modality = Modality::Unknown;
        }

        let is_stored_alike = |slice: &Slice| {
            slice.image.format.decoded().0 == stored_type && slice.image.padding == first.padding
        };
        let has_first_scale =
            |other: &Conversion| other.curve.is_none() && other.scale == conversions[0].scale;
        let keeps_stored = slices.iter().all(is_stored_alike)
            && conversions.iter().all(has_first_scale)
            && conversions[0].scale.slope != 0.0;
        if !keeps_stored && channels != Channels::Scalar {
            return Err(unsupported!(
                "the colour images of this series differ in depth; export them alike"
            ));
        }
        let keeps_type = keeps_stored || stored_type == VoxelType::F64;
        let voxel_type = if keeps_type { stored_type } else { VoxelType::F32 };
        check_volume(grid.shape(), voxel_type.size() * channels.count())?;
        Ok(Self {
            slices,
            conversions,
            grid,
            starts,
            meta,
            channels,
            voxel_type,
            keeps_stored,
            met_padding: AtomicBool::new(false),
            met_unmapped: AtomicBool::new(false),
        })
    }

    /// The stored value that marks a missing voxel in the volume.
    fn padding(&self) -> Option<f64> {
        self.slices[0].image.padding.filter(|_| self.keeps_stored).map(|[low, _]| low)
    }

    fn regrid(&self) -> Option<Regrid<'_>> {
        Some(Regrid {
            shape: self.grid.shape(),
            channels: self.channels.count(),
            starts: self.starts.as_deref()?,
            padding: self.padding(),
        })
    }

    /// Slices of room before the first one that is decoded.
    fn lead(&self) -> usize {
        self.regrid().map_or(0, |regrid| regrid.lead())
    }

    fn slice_length(&self) -> usize {
        let [columns, rows, _] = self.grid.shape();
        columns * rows * self.channels.count()
    }

    fn length(&self) -> usize {
        self.slice_length() * (self.lead() + self.slices.len())
    }

    fn bytes(&self) -> u128 {
        (self.length() * self.voxel_type.size()) as u128
    }

    fn buffer(&self) -> Parsed<Voxels> {
        Ok(Voxels::zeroed(self.voxel_type, self.length())?)
    }

    /// Writes the part of a decoded `frame` that is `slice` to `out`.
    fn store(&self, slice: &Slice, frame: &Voxels, conversion: &Conversion, out: &mut [u8]) {
        let mut values = cut_out(frame, slice, self.channels.count());
        let padding = slice
            .image
            .padding
            .filter(|&range| with_voxels!(values.to_mut(), values => unify_padding(values, range)))
            .map(|[low, _]| low);
        self.met_padding.fetch_or(padding.is_some(), Relaxed);
        if self.keeps_stored {
            return out.copy_from_slice(values.as_bytes());
        }
        let physical = |stored: f64| {
            if Some(stored) == padding || stored.is_nan() {
                return f64::NAN;
            }
            conversion.at(stored).unwrap_or_else(|| {
                self.met_unmapped.store(true, Relaxed);
                f64::NAN
            })
        };
        with_voxels!(&*values, values => {
            self.voxel_type.store(values.iter().map(|value| physical(value.to_f64())), out);
        });
    }

    fn finish(self, mut voxels: Voxels, reading: &mut Reading) -> Parsed<Volume> {
        if let Some(regrid) = self.regrid() {
            with_voxels!(&mut voxels, values => regrid.apply(values));
        }
        let is_padded = self.met_padding.load(Relaxed);
        if is_padded {
            reading.notice(Values, "pixels that the scanner marks as padding count as missing");
        }
        if self.met_unmapped.load(Relaxed) {
            reading.notice(
                Values,
                "pixels outside the range of the real-world value map count as missing",
            );
        }
        let padding = self.padding().filter(|_| is_padded);
        let scale = if self.keeps_stored { self.conversions[0].scale } else { Scale::IDENTITY };
        let volume = Volume::with_channels(self.grid, voxels, self.channels)?;
        Ok(volume.with_meta(self.meta).with_padding(padding).with_scale(scale))
    }
}

fn common_unit(slices: &[Slice], reading: &mut Reading) -> Option<String> {
    let unit = slices[0].plane.values.unit();
    if slices.iter().any(|slice| slice.plane.values.unit() != unit) {
        reading.notice(
            Doubtful,
            "the slices differ in their unit, so their values cannot be compared",
        );
        return None;
    }
    unit.map(str::to_owned)
}

/// The slice's part of its frame.
fn cut_out<'a>(frame: &'a Voxels, slice: &Slice, channels: usize) -> std::borrow::Cow<'a, Voxels> {
    let extent = slice.image.format.extent;
    let [left, top] = slice.plane.corner;
    let [width, height] = slice.plane.size;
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
