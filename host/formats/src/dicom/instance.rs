//! What is kept of each file's header while a series is put together.

use dicom_dictionary_std::tags;
use voxfuse_volume::{Identity, Meta, Modality};

use super::dataset::DataSet;
use super::file::{Header, PixelData, with_header};
use super::lut::Lut;
use super::pixels::{Photometric, PixelFormat};
use super::plane::Plane;
use super::planes::planes;
use crate::error::{Parsed, Problem, damaged};
use crate::source::Source;

/// What the files of one series have in common.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SeriesKey {
    pub number: Option<i64>,
    pub uid: String,
    pub modality: String,
    /// For files without a Series Instance UID: their study, description and folder.
    stand_in: String,
}

pub(super) struct Instance {
    pub source: Source,
    pub series: SeriesKey,
    pub description: String,
    /// What a volume may be called after: the description, unless it gives the patient away.
    pub title: String,
    pub uid: String,
    pub number: Option<f64>,
    pub content: Content,
    /// The user gave this very file.
    pub is_named: bool,
}

pub(super) enum Content {
    Image(Box<Image>),
    Contours,
    /// A DICOMDIR, with the relative paths that it lists.
    Directory(Vec<String>),
    /// A report, a plan, a waveform or the like.
    Other,
    /// This matters only if its series is the one to be read.
    Unreadable(Problem),
}

pub(super) struct Image {
    pub data: PixelData,
    pub format: PixelFormat,
    pub frames: usize,
    pub planes: Vec<Plane>,
    pub is_localiser: bool,
    pub lut: Option<Lut>,
    /// The lowest and highest stored value that is not part of the image.
    pub padding: Option<[f64; 2]>,
    /// All but the unit, which each plane has.
    pub meta: Meta,
    /// No other file continues it: a segmentation, or a dose grid of several slices.
    pub is_whole: bool,
    /// What a dose is of; empty for other images.
    pub dose: Dose,
    /// What a segmentation calls its segments.
    segment_names: Vec<String>,
}

/// What tells apart the doses of one series, such as each beam's and their sum.
#[derive(PartialEq)]
pub(super) struct Dose {
    /// Such as `PHYSICAL BEAM 2`.
    pub description: String,
    plan: String,
}

impl Dose {
    fn parse(set: DataSet) -> Self {
        let plan = set.item(tags::REFERENCED_RT_PLAN_SEQUENCE).unwrap_or_default();
        let beams = plan.items_below(&[
            tags::REFERENCED_FRACTION_GROUP_SEQUENCE,
            tags::REFERENCED_BEAM_SEQUENCE,
        ]);
        let mut words = vec![set.text(tags::DOSE_TYPE), set.text(tags::DOSE_SUMMATION_TYPE)];
        words.extend(beams.iter().map(|beam| beam.text(tags::REFERENCED_BEAM_NUMBER)));
        let is_dose = set.has(tags::DOSE_UNITS) || set.has(tags::DOSE_SUMMATION_TYPE);
        Self {
            description: words.join(" ").trim().to_owned(),
            plan: if is_dose {
                plan.code(tags::REFERENCED_SOP_INSTANCE_UID)
            } else {
                String::new()
            },
        }
    }
}

/// A [`Meta`] that says only whose data `set` is, and in which frame of reference.
pub(super) fn identities(set: DataSet) -> Meta {
    let first_stated = |texts: [String; 2]| texts.into_iter().find(|text| !text.is_empty());
    // A structure set names the frame of its contours apart from its own.
    let roi = set.item(tags::STRUCTURE_SET_ROI_SEQUENCE).unwrap_or_default();
    let referenced = set.item(tags::REFERENCED_FRAME_OF_REFERENCE_SEQUENCE).unwrap_or(set);
    let frame = first_stated([
        roi.code(tags::REFERENCED_FRAME_OF_REFERENCE_UID),
        referenced.code(tags::FRAME_OF_REFERENCE_UID),
    ]);
    // Exporters differ in a name's case, and in how many empty parts they end it with.
    let name = set.text(tags::PATIENT_NAME).trim_end_matches(['^', '=']).to_uppercase();
    let patient = first_stated([set.text(tags::PATIENT_ID), name]);
    let mut meta = Meta::default();
    meta.frame_of_reference = frame.as_deref().map(Identity::of);
    meta.patient = patient.as_deref().map(Identity::of);
    meta
}

fn title(set: DataSet) -> String {
    /// A shorter part of a name, such as an initial, would be found in any description.
    const SHORTEST_PART: usize = 3;
    let titles = [tags::SERIES_DESCRIPTION, tags::STRUCTURE_SET_LABEL].map(|tag| set.text(tag));
    let title = titles.into_iter().find(|title| !title.is_empty()).unwrap_or_default();
    let name = set.text(tags::PATIENT_NAME);
    let id = set.text(tags::PATIENT_ID);
    let parts = name.split(['^', '=', ' ', ',']).chain([id.as_str()]);
    let mut telling = parts.filter(|part| part.len() >= SHORTEST_PART);
    let lower = title.to_lowercase();
    if telling.any(|part| lower.contains(&part.to_lowercase())) { String::new() } else { title }
}

impl Instance {
    pub fn read(source: &Source) -> Self {
        let blank = |content| Self {
            source: source.clone(),
            series: SeriesKey::default(),
            description: String::new(),
            title: String::new(),
            uid: String::new(),
            number: None,
            content,
            is_named: false,
        };
        let read = with_header(source, |Header { set, pixels, intact }| {
            let description = set.text(tags::SERIES_DESCRIPTION);
            let uid = set.text(tags::SERIES_INSTANCE_UID);
            let folder = source
                .location()
                .parent()
                .map(|folder| folder.to_string_lossy())
                .unwrap_or_default();
            let series = SeriesKey {
                number: set.hint(tags::SERIES_NUMBER).map(|number| number as i64),
                modality: set.text(tags::MODALITY),
                stand_in: if uid.is_empty() {
                    format!("{} {description} {folder}", set.code(tags::STUDY_INSTANCE_UID))
                } else {
                    String::new()
                },
                uid,
            };
            let content = intact.and_then(|()| content(set, pixels));
            // A header that breaks off before it names its series may belong to any.
            let known = content.is_ok()
                || [tags::INSTANCE_NUMBER, tags::ROWS].iter().any(|&tag| set.has(tag));
            Ok(Self {
                series: if known { series } else { SeriesKey::default() },
                description,
                title: title(set),
                uid: set.code(tags::SOP_INSTANCE_UID),
                number: set.hint(tags::INSTANCE_NUMBER),
                ..blank(content.unwrap_or_else(Content::Unreadable))
            })
        });
        read.unwrap_or_else(|problem| blank(Content::Unreadable(problem)))
    }

    pub fn image(&self) -> Option<&Image> {
        match &self.content {
            Content::Image(image) => Some(image),
            _ => None,
        }
    }
}

fn content(set: DataSet, pixels: Option<PixelData>) -> Parsed<Content> {
    if let Some(data) = pixels.filter(|_| set.has(tags::ROWS) || set.has(tags::BITS_ALLOCATED)) {
        return Ok(Content::Image(Box::new(Image::parse(set, data)?)));
    }
    if set.has(tags::ROI_CONTOUR_SEQUENCE) {
        return Ok(Content::Contours);
    }
    let records = set.items(tags::DIRECTORY_RECORD_SEQUENCE);
    if !records.is_empty() {
        let paths = records
            .iter()
            .map(|record| record.code(tags::REFERENCED_FILE_ID))
            .filter(|path| !path.is_empty());
        return Ok(Content::Directory(paths.collect()));
    }
    // The classes of CT, MR and PET images.
    let class = set.code(tags::SOP_CLASS_UID);
    let class = class.strip_prefix("1.2.840.10008.5.1.4.1.1.");
    if set.has(tags::BITS_ALLOCATED)
        || matches!(class, Some("2" | "2.1" | "4" | "4.1" | "128" | "130"))
    {
        return Err(damaged!("the image ends before its pixels"));
    }
    Ok(Content::Other)
}

impl Image {
    fn parse(set: DataSet, data: PixelData) -> Parsed<Self> {
        let format = PixelFormat::parse(set, &data)?;
        let frames = (set.decimal(tags::NUMBER_OF_FRAMES)?.unwrap_or(1.0) as usize).max(1);
        format.check_room(&data, frames)?;
        let is_grey = matches!(format.photometric, Photometric::Grey { .. });
        let integer = |tag| {
            set.word(tag)
                .map(|word| if format.signed { (word as i16).into() } else { f64::from(word) })
        };
        let float = |tag| set.first::<f32>(tag).map(f64::from);
        let double = |tag| set.first::<f64>(tag);
        let padding = match data.prefix.tag {
            tags::FLOAT_PIXEL_DATA => (
                float(tags::FLOAT_PIXEL_PADDING_VALUE),
                float(tags::FLOAT_PIXEL_PADDING_RANGE_LIMIT),
            ),
            tags::DOUBLE_FLOAT_PIXEL_DATA => (
                double(tags::DOUBLE_FLOAT_PIXEL_PADDING_VALUE),
                double(tags::DOUBLE_FLOAT_PIXEL_PADDING_RANGE_LIMIT),
            ),
            _ => (integer(tags::PIXEL_PADDING_VALUE), integer(tags::PIXEL_PADDING_RANGE_LIMIT)),
        };
        let modality = set.code(tags::MODALITY);
        let mut meta = identities(set);
        meta.inverted = matches!(format.photometric, Photometric::Grey { inverted: true });
        meta.modality = match modality.as_str() {
            _ if !is_grey => Modality::Unknown,
            "CT" => Modality::Ct,
            "MR" => Modality::Mr,
            "PT" | "NM" => Modality::Pet,
            _ => Modality::Unknown,
        };
        let planes = planes(set, &format, frames)?;
        let is_segmentation = modality == "SEG" || planes[0].segment.is_some();
        let segments = set.items(tags::SEGMENT_SEQUENCE);
        Ok(Self {
            frames,
            planes,
            is_localiser: set.code(tags::IMAGE_TYPE).contains("LOCALIZER"),
            lut: Lut::modality(set, format.signed)?.filter(|_| is_grey),
            padding: padding.0.filter(|value| is_grey && value.is_finite()).map(|value| {
                [value.min(padding.1.unwrap_or(value)), value.max(padding.1.unwrap_or(value))]
            }),
            meta,
            is_whole: is_segmentation || (modality == "RTDOSE" && frames > 1),
            dose: Dose::parse(set),
            segment_names: segments.iter().map(|item| item.text(tags::SEGMENT_LABEL)).collect(),
            data,
            format,
        })
    }

    /// Whether both headers say the same of whose image this is, and of what its values stand for.
    pub fn is_described_like(&self, other: &Self) -> bool {
        self.meta == other.meta
            && self.dose == other.dose
            && self.segment_names == other.segment_names
            && self.planes.iter().zip(&other.planes).all(|(a, b)| a.pet == b.pet)
    }
}
