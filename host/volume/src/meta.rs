//! What a volume's values mean.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Identity, LabelTable};

/// The kind of scan, as far as it decides how values are shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Modality {
    /// Not stated, or none of the others.
    #[default]
    Unknown,
    /// Computed tomography, in Hounsfield units.
    Ct,
    /// Magnetic resonance.
    #[serde(alias = "mri")]
    Mr,
    /// Emission tomography: PET or SPECT.
    Pet,
}

impl Modality {
    /// The name used in scene files and JSON: `unknown`, `ct`, `mr` or `pet`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Ct => "ct",
            Self::Mr => "mr",
            Self::Pet => "pet",
        }
    }
}

/// What a volume's coordinates refer to, in the terms of NIfTI's form codes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Space {
    /// The scanner, or nothing that is known.
    #[default]
    Scanner,
    /// Another scan.
    Aligned,
    /// The Talairach-Tournoux atlas.
    Talairach,
    /// The MNI 152 template.
    Mni152,
    /// Another template.
    Template,
}

/// An interval of values that stands for one material or source.
///
/// Nothing is interpolated between two segments, since the values on the way would be tissue that
/// is not there. The values that lie in no segment count as one more.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Segment {
    /// What the interval holds.
    pub name: String,
    /// The lowest value inside.
    pub min: f64,
    /// The highest value inside.
    pub max: f64,
}

impl Segment {
    /// Whether `value` lies inside, the ends included.
    pub fn contains(&self, value: f32) -> bool {
        (self.min as f32..=self.max as f32).contains(&value)
    }
}

/// What a DICOM series is called.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SeriesName {
    /// DICOM's code, such as `CT`, `PT`, `NM` or `SEG`.
    pub modality: String,
    /// The series description; empty if it holds the patient's id or a part of the name.
    pub description: String,
}

/// What a volume's values mean. It never holds a patient's name or id.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Meta {
    /// The kind of scan.
    pub modality: Modality,
    /// The unit of the physical values, such as `HU`, `Bq/ml` or `SUV`.
    pub unit: Option<String>,
    /// The values are ids of structures, and are never interpolated.
    pub is_labels: bool,
    /// Names and colours of the ids, where known.
    pub labels: Option<Arc<LabelTable>>,
    /// Low values are shown white (MONOCHROME1). The values themselves are as stored.
    pub inverted: bool,
    /// Disjoint intervals across which nothing is interpolated; empty for an ordinary scan.
    pub segments: Vec<Segment>,
    /// What the coordinates refer to.
    pub space: Space,
    /// The coordinate system that the scanner gave it, where the file tells. It is never stored.
    #[serde(skip)]
    pub frame_of_reference: Option<Identity>,
    /// Whose scan it is, where the file tells. It is never stored.
    #[serde(skip)]
    pub patient: Option<Identity>,
    /// What its DICOM series is called. It is never stored.
    #[serde(skip)]
    pub series: Option<SeriesName>,
}
