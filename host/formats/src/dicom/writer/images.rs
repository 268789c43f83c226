//! A series of classic images: CT, MR, PET, or secondary captures of values or colours.

use std::path::Path;

use dicom_core::VR;
use dicom_dictionary_std::{tags, uids};
use voxfuse_volume::{Histogram, Modality, Progress, Setting, Volume};

use super::coding::Coding;
use super::elements::Elements;
use super::geometry::Slicing;
use super::study::{Reference, Study, from_header};
use super::{DicomExport, emission};
use crate::dicom::units::{ACTIVITY, is_hounsfield};
use crate::error::{Parsed, Result, about, bad_request};
use crate::output::OutputSet;
use crate::{Notice, NoticeKind, Timeline};

/// The share of the voxels that the window leaves brighter than white, and the bins to find it.
const BRIGHTEST: f64 = 0.001;
const WINDOW_BINS: usize = 4096;
/// The centre and the width of a window for soft tissue.
const SOFT_TISSUE_HU: [f64; 2] = [40.0, 400.0];

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Ct,
    Mr,
    Pet,
    Capture,
}

impl Class {
    fn of(volume: &Volume, origin: &Origin) -> Self {
        let unit = volume.meta().unit.as_deref();
        match volume.meta().modality {
            _ if volume.is_colour() => Self::Capture,
            Modality::Ct if unit.is_none_or(is_hounsfield) => Self::Ct,
            Modality::Mr => Self::Mr,
            Modality::Pet | Modality::Unknown
                if unit.and_then(emission::unit_codes).is_some() && origin.modality != "NM" =>
            {
                Self::Pet
            }
            _ => Self::Capture,
        }
    }

    fn uid(self) -> &'static str {
        match self {
            Self::Ct => uids::CT_IMAGE_STORAGE,
            Self::Mr => uids::MR_IMAGE_STORAGE,
            Self::Pet => uids::POSITRON_EMISSION_TOMOGRAPHY_IMAGE_STORAGE,
            Self::Capture => uids::SECONDARY_CAPTURE_IMAGE_STORAGE,
        }
    }

    /// What its modules require besides the image. Empty elements are those that may be unknown.
    fn elements(self) -> Elements {
        Elements::of(match self {
            Self::Ct => &[
                (tags::MODALITY, "CT"),
                (tags::IMAGE_TYPE, "DERIVED\\SECONDARY\\AXIAL"),
                (tags::RESCALE_TYPE, "HU"),
                (tags::KVP, ""),
            ],
            Self::Mr => &[
                (tags::MODALITY, "MR"),
                (tags::IMAGE_TYPE, "DERIVED\\SECONDARY\\OTHER"),
                (tags::SCANNING_SEQUENCE, "RM"),
                (tags::SEQUENCE_VARIANT, "NONE"),
                (tags::SCAN_OPTIONS, ""),
                (tags::MR_ACQUISITION_TYPE, ""),
                (tags::REPETITION_TIME, ""),
                (tags::ECHO_TIME, ""),
                (tags::ECHO_TRAIN_LENGTH, ""),
            ],
            // The standard allows PET no other second value.
            Self::Pet => &[(tags::MODALITY, "PT"), (tags::IMAGE_TYPE, "DERIVED\\PRIMARY")],
            Self::Capture => &[
                (tags::MODALITY, "OT"),
                (tags::IMAGE_TYPE, "DERIVED\\SECONDARY"),
                (tags::CONVERSION_TYPE, "WSD"),
                (tags::PATIENT_ORIENTATION, ""),
            ],
        })
    }
}

/// What the DICOM scan that the values came from says of them. The default knows nothing.
#[derive(Default)]
struct Origin {
    modality: String,
    /// `CG` or `PPG`, if its times are delays after a heartbeat.
    gating: Option<&'static str>,
    dose: Option<Elements>,
}

/// A series that is being written.
pub(super) struct Series<'a> {
    pub export: &'a DicomExport,
    pub reference: Reference<'a>,
    pub timeline: &'a Timeline,
    pub progress: &'a Progress,
    pub notices: Vec<Notice>,
}

/// What all images of a series share.
struct Plan {
    class: Class,
    slicing: Slicing,
    frames: Vec<Volume>,
    /// None for colours.
    coding: Option<Coding>,
    common: Elements,
    is_gated: bool,
}

impl Series<'_> {
    pub fn add_to(
        &mut self,
        outputs: &mut OutputSet,
        folder: &Path,
        frames: &[Volume],
    ) -> Result<()> {
        let plan = about(folder, || self.plan(frames))?;
        let slices = plan.slicing.grid.shape()[2];
        let images = slices * frames.len();
        let digits = images.to_string().len().max(4);
        for index in 0..images {
            about(folder, || {
                Ok(self.progress.report("Writing DICOM", index as f64 / images as f64)?)
            })?;
            let image = self.image(&plan, index / slices, index % slices);
            let path = folder.join(format!("IM{:0digits$}.dcm", index + 1));
            outputs.add(path, |out| image.write_file(plan.class.uid(), out))?;
        }
        Ok(())
    }

    fn plan(&mut self, given: &[Volume]) -> Parsed<Plan> {
        let slicing =
            Slicing::for_images(given[0].grid(), &self.reference.grid, &mut self.notices)?;
        let frames = given.iter().map(|frame| slicing.apply(frame, self.progress));
        let frames = frames.collect::<Parsed<Vec<_>>>()?;
        let first = &frames[0];
        let origin = self.origin().unwrap_or_default();
        let class = Class::of(first, &origin);
        let is_unknown_scan =
            self.export.origin.is_some() && first.meta().modality == Modality::Unknown;
        if is_unknown_scan && class == Class::Capture && !first.is_colour() {
            let cause = "the file names no modality, so its images are secondary captures, which some viewers do not reslice";
            let remedy = "if it is a CT or an MRI, give the source `modality=ct` or `modality=mr`";
            self.notices.push(Notice::new(NoticeKind::Values, cause).with_remedy(remedy));
        }

        let mut common = self.reference.described(&self.export.description);
        common.text(tags::LATERALITY, "");
        slicing.put_size(&mut common);
        slicing.put_orientation(&mut common);
        slicing.put_measures(&mut common);
        // Voxels that were only put in another order have become floats, and lost their scale.
        let values = if slicing.is_resampled { &frames } else { given };
        let coding = (!first.is_colour()).then(|| Coding::of(values, class == Class::Pet));
        match &coding {
            Some(coding) => self.put_values(&mut common, coding, class, &frames),
            None => put_colours(&mut common),
        }
        common.extend(&class.elements());
        match class {
            Class::Pet => self.put_emission(&mut common, first, &origin)?,
            Class::Ct | Class::Mr => common.text(tags::PATIENT_POSITION, &self.reference.position),
            Class::Capture => {}
        }
        let gating =
            origin.gating.filter(|_| class == Class::Mr && self.timeline.times_s().is_some());
        if let Some(gating) = gating {
            common.text(tags::SCAN_OPTIONS, gating);
        }
        Ok(Plan { class, slicing, frames, coding, common, is_gated: gating.is_some() })
    }

    /// None if it is not DICOM, or not one series.
    fn origin(&self) -> Option<Origin> {
        let study = Study::open(self.export.origin.as_ref()?, self.progress).ok()?;
        let mut scans = study.scans().ok()?;
        scans.retain(|scan| !scan.series.localiser);
        let scan = match &scans[..] {
            [only] => only,
            several => several.iter().find(|scan| scan.parts.len() + 1 == several.len())?,
        };
        let origin = from_header(scan.first, &|header| {
            let options = header.code(tags::SCAN_OPTIONS);
            let is_listed = |wanted: &&str| options.split('\\').any(|it| it.trim() == *wanted);
            Origin {
                modality: scan.series.modality.clone(),
                gating: ["CG", "PPG"].into_iter().find(is_listed),
                dose: emission::dose(&scan.slices, header, self.reference.now),
            }
        });
        origin.ok()
    }

    fn put_values(&mut self, set: &mut Elements, coding: &Coding, class: Class, frames: &[Volume]) {
        let meta = frames[0].meta();
        let is_inverted = meta.inverted && class != Class::Pet;
        put_depth(set, 1, 16, if is_inverted { "MONOCHROME1" } else { "MONOCHROME2" });
        coding.put(set);
        if class != Class::Pet {
            set.words(tags::RESCALE_TYPE, meta.unit.as_deref().unwrap_or("US"));
        }
        let [centre, width] =
            if class == Class::Ct { SOFT_TISSUE_HU } else { window(coding, frames) };
        set.decimals(tags::WINDOW_CENTER, &[centre]);
        set.decimals(tags::WINDOW_WIDTH, &[width]);
        if class != Class::Ct {
            // The usual function is off by half a unit, and allows no window narrower than one.
            set.text(tags::VOILUT_FUNCTION, "LINEAR_EXACT");
        }
        if !coding.is_exact {
            let step = coding.scale.slope;
            let message = format!(
                "an image holds 16 bits, so the values were rounded to steps of {step:.3e}"
            );
            self.notices.push(Notice::new(NoticeKind::Values, message));
        }
    }

    fn put_emission(&mut self, set: &mut Elements, first: &Volume, origin: &Origin) -> Parsed<()> {
        let unit = first.meta().unit.as_deref().unwrap_or_default();
        set.extend(&emission::without_dose(unit));
        if let Some(dose) = &origin.dose {
            set.extend(dose);
        } else if unit == ACTIVITY {
            let cause = "no one dose and time serve all slices, so viewers can show no SUV";
            let remedy = format!("read the original DICOM with {}", Setting::new("suv"));
            self.notices.push(Notice::new(NoticeKind::NoSuv, cause).with_remedy(remedy));
        }
        let slices = first.shape()[2];
        let frames = self.timeline.frames();
        if slices * frames > u16::MAX.into() {
            return Err(bad_request!(
                "a PET series holds at most {} images; write fewer",
                u16::MAX
            ));
        }
        set.shorts(tags::NUMBER_OF_SLICES, &[slices as u16]);
        set.text(tags::SERIES_TYPE, if frames > 1 { "DYNAMIC\\IMAGE" } else { "STATIC\\IMAGE" });
        if frames > 1 {
            set.shorts(tags::NUMBER_OF_TIME_SLICES, &[frames as u16]);
        }
        Ok(())
    }

    fn image(&self, plan: &Plan, frame: usize, k: usize) -> Elements {
        let slicing = &plan.slicing;
        let number = frame * slicing.grid.shape()[2] + k + 1;
        let mut set = plan.common.clone();
        set.count(tags::INSTANCE_NUMBER, number);
        set.count(tags::ACQUISITION_NUMBER, frame + 1);
        slicing.put_position(&mut set, k);
        set.decimals(tags::SLICE_LOCATION, &[slicing.position(k).dot(slicing.normal())]);
        if plan.class == Class::Pet {
            set.shorts(tags::IMAGE_INDEX, &[number as u16]);
        } else if self.timeline.frames() > 1 {
            set.count(tags::TEMPORAL_POSITION_IDENTIFIER, frame + 1);
            set.count(tags::NUMBER_OF_TEMPORAL_POSITIONS, self.timeline.frames());
        }
        if let Some(times) = self.timeline.times_s() {
            let tag = if plan.is_gated { tags::TRIGGER_TIME } else { tags::FRAME_REFERENCE_TIME };
            set.decimals(tag, &[1000.0 * times[frame]]);
        }
        let volume = &plan.frames[frame];
        let count = slicing.slice_voxels();
        match &plan.coding {
            Some(coding) => {
                set.put(tags::PIXEL_DATA, VR::OW, coding.pixels(volume, k * count, count))
            }
            None => set.put(tags::PIXEL_DATA, VR::OB, colour_pixels(volume, k * count, count)),
        }
        set
    }
}

/// The centre and the width of a window for all frames, which a few hot voxels do not darken.
fn window(coding: &Coding, frames: &[Volume]) -> [f64; 2] {
    let [low, max] = coding.range;
    let bright = |frame: &Volume| Histogram::of(frame, WINDOW_BINS).quantile(1.0 - BRIGHTEST);
    let high = frames.iter().map(bright).fold(f64::NAN, f64::max);
    let high = [high, max].into_iter().find(|high| *high > low).unwrap_or(low + 1.0);
    [low / 2.0 + high / 2.0, high - low]
}

pub(super) fn put_depth(set: &mut Elements, samples: u16, bits: u16, photometric: &str) {
    set.shorts(tags::SAMPLES_PER_PIXEL, &[samples]);
    set.shorts(tags::BITS_ALLOCATED, &[bits]);
    set.shorts(tags::BITS_STORED, &[bits]);
    set.shorts(tags::HIGH_BIT, &[bits - 1]);
    set.shorts(tags::PIXEL_REPRESENTATION, &[0]);
    set.text(tags::PHOTOMETRIC_INTERPRETATION, photometric);
}

fn put_colours(set: &mut Elements) {
    put_depth(set, 3, 8, "RGB");
    set.shorts(tags::PLANAR_CONFIGURATION, &[0]);
}

/// As a slice shows them: without their opacity, which is that of a slab, and black where missing.
fn colour_pixels(volume: &Volume, start: usize, count: usize) -> Vec<u8> {
    let mut colours = vec![[0.0; 4]; count];
    volume.read_rgba(start, &mut colours);
    let channels = colours.iter().flat_map(|colour| &colour[..3]);
    channels.map(|channel| (255.0 * channel).round() as u8).collect()
}
