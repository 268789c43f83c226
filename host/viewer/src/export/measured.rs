//! Writing measurements and regions to files.

use super::Writer;
use crate::session::Session;

/// What the Measure panel writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeasuredFile {
    Table,
    Profiles,
    TimeCurves,
    Labels,
    Segmentation,
}

impl MeasuredFile {
    pub fn title(self) -> &'static str {
        match self {
            Self::Table => "Export the table",
            Self::Profiles => "Export the profiles: .csv, or a plot as .pdf, .svg or .png",
            Self::TimeCurves => "Export the time curves: .csv, or a plot as .pdf, .svg or .png",
            Self::Labels => "Save the regions as a label volume",
            Self::Segmentation => "Save the regions as DICOM SEG, which names the patient",
        }
    }

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Table => "measurements.csv",
            Self::Profiles => "profiles.csv",
            Self::TimeCurves => "time-curves.csv",
            Self::Labels => "regions.nii.gz",
            Self::Segmentation => "regions.dcm",
        }
    }

    pub(super) fn writer(self, session: &Session) -> Writer {
        let of = session.measured_names();
        let scene = session.scene_as_seen();
        Box::new(move |library, _, path| {
            match self {
                Self::Table => library.measure(&scene, &of)?.write(path)?,
                Self::Profiles => library.profiles(&scene, &[])?.write(path)?,
                Self::TimeCurves => library.time_curves(&scene, &of)?.write(path)?,
                Self::Labels | Self::Segmentation => library.write_regions(&scene, &[], path)?,
            }
            Ok(())
        })
    }
}
