//! What a user chooses from in a folder of DICOM files.

use crate::notice::counted;

/// One readable part of some DICOM files: a series, or those of its images that are parallel and
/// of one size.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Series {
    /// What picks it: its series number, with a suffix such as `.2` if others have that too.
    /// A cine that comes as a series for each slice is also listed whole, as in `5-16`.
    pub id: String,
    /// The Series Instance UID, if there is one.
    pub uid: String,
    /// DICOM's code, such as `CT`, `PT` or `RTSTRUCT`.
    pub modality: String,
    /// The series description.
    pub description: String,
    /// Columns and rows of each image; zeros where there is none that can be read.
    pub size: [usize; 2],
    /// The number of 2D images.
    pub images: usize,
    /// It is a scout view, which is read only on request or if there is nothing else.
    pub localiser: bool,
}

impl std::fmt::Display for Series {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [columns, rows] = self.size;
        let size = if self.images == 0 {
            String::new()
        } else {
            format!("{} of {columns}x{rows}", counted(self.images, "image"))
        };
        let line = format!(
            "{:<6} {:<8} {size:<24} {}{}",
            self.id,
            self.modality,
            self.description,
            if self.localiser { " (localiser)" } else { "" }
        );
        f.write_str(line.trim_end())
    }
}
