//! The elements that apply to one frame of an image.

use dicom_core::Tag;
use dicom_dictionary_std::tags;

use super::dataset::DataSet;

/// A frame's own functional groups come first, then the shared ones, and then the top level, which
/// is all that a classic image has.
#[derive(Clone, Copy)]
pub(super) struct FrameHeader<'a> {
    pub own: DataSet<'a>,
    pub shared: DataSet<'a>,
    pub top: DataSet<'a>,
}

impl<'a> FrameHeader<'a> {
    /// What all frames of `top` have in common.
    pub fn common(top: DataSet<'a>) -> Self {
        let shared = top.item(tags::SHARED_FUNCTIONAL_GROUPS_SEQUENCE).unwrap_or_default();
        Self { own: DataSet::default(), shared, top }
    }

    pub fn group(self, sequence: Tag) -> Option<DataSet<'a>> {
        self.own.item(sequence).or_else(|| self.shared.item(sequence))
    }

    pub fn content(self) -> DataSet<'a> {
        self.group(tags::FRAME_CONTENT_SEQUENCE).unwrap_or_default()
    }

    /// Where a classic image's element is. A series that was converted to one enhanced file keeps
    /// them in two groups of their own.
    pub fn holder(self, element: Tag) -> DataSet<'a> {
        let converted = [
            tags::UNASSIGNED_PER_FRAME_CONVERTED_ATTRIBUTES_SEQUENCE,
            tags::UNASSIGNED_SHARED_CONVERTED_ATTRIBUTES_SEQUENCE,
        ];
        let mut groups = converted.into_iter().filter_map(|sequence| self.group(sequence));
        groups.find(|group| group.has(element)).unwrap_or(self.top)
    }

    pub fn text(self, element: Tag) -> String {
        self.holder(element).text(element)
    }

    pub fn hint(self, element: Tag) -> Option<f64> {
        self.holder(element).hint(element)
    }
}
