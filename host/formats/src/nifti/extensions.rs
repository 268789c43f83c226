//! What follows a NIfTI header: voxfuse's own notes, and the label names of Caret's XML, which
//! TotalSegmentator and Connectome Workbench write.

use std::sync::Arc;

use voxfuse_volume::{Label, LabelTable};

use super::codes::COMMENT_EXTENSION;
use crate::NoticeKind::Inconsistent;
use crate::error::{Parsed, damaged};
use crate::fields::Fields;
use crate::notes::{self, Notes};
use crate::reading::Reading;
use crate::text::{self, printable};

/// An extension's size and code.
const PREFIX: usize = 8;

/// What the bytes between the header and the voxels say about the values.
pub(super) fn read(bytes: &[u8], big_endian: bool, reading: &mut Reading) -> Notes {
    let mut notes = Notes::default();
    let mut labels = LabelTable::new();
    for (code, contents) in split(bytes, big_endian) {
        let text = String::from_utf8_lossy(contents);
        let text = text.trim_end_matches('\0');
        if code == COMMENT_EXTENSION
            && let Some(line) = text.strip_prefix(notes::KEY)
        {
            notes = Notes::parse(Some(line), reading);
        // Caret's own code is 30 and TotalSegmentator's is 0, so the content decides.
        } else if text.contains("<CaretExtension") {
            match caret_labels(text) {
                Ok(table) => labels = table,
                Err(_) => reading.notice(
                    Inconsistent,
                    "the label table in the header is invalid, so its names were not read",
                ),
            }
        }
    }
    if !labels.is_empty() {
        notes.meta.is_labels = true;
        notes.meta.labels = Some(Arc::new(labels));
    }
    notes
}

/// The code and the contents of each extension.
fn split(bytes: &[u8], big_endian: bool) -> Vec<(i32, &[u8])> {
    let [1..=255, _, _, _, rest @ ..] = bytes else { return Vec::new() };
    let mut fields = Fields { bytes: rest, big_endian };
    let mut extensions = Vec::new();
    while let Some(contents) = fields.bytes.get(PREFIX..fields.get::<u32>(0) as usize) {
        extensions.push((fields.get(4), contents));
        fields.bytes = &fields.bytes[PREFIX + contents.len()..];
    }
    extensions
}

fn caret_labels(xml: &str) -> Parsed<LabelTable> {
    let document = text::parse_xml(xml)?;
    let table = document.descendants().find(|node| node.has_tag_name("LabelTable"));
    let entries = table.iter().flat_map(|table| table.children());
    entries.filter(|node| node.has_tag_name("Label")).map(caret_label).collect()
}

fn caret_label(node: roxmltree::Node) -> Parsed<(u32, Label)> {
    let id = node.attribute("Key").and_then(|key| key.trim().parse().ok());
    let id = id.ok_or_else(|| damaged!("a label has no valid `Key`"))?;
    let level = |name| {
        let level = node.attribute(name).and_then(|level| level.trim().parse::<f32>().ok());
        level.filter(|level| (0.0..=1.0).contains(level)).unwrap_or(1.0)
    };
    let name = printable(node.text().unwrap_or_default().trim());
    Ok((id, Label { name, colour: ["Red", "Green", "Blue", "Alpha"].map(level) }))
}
