//! Assembles the image that a C filter or reader gives.

use serde_json::json;
use voxfuse_plugin::{Image, Label, Result, SourceKind};

use super::parts::{Parts, whole};
use crate::routes::remote::Reply;

/// Adds the `parts` to `image`, which holds what the plugin allocated and filled.
pub(super) fn assemble(mut image: Image, parts: Parts) -> Result<Reply> {
    for (part, numbers) in &parts {
        let (key, text) = part.split_once(':').unwrap_or((part, ""));
        image = match (key, &numbers[..]) {
            ("affine", _) if numbers.len() == 12 => {
                let rows = std::array::from_fn(|row| numbers.as_chunks().0[row]);
                image.affine(rows)
            }
            ("labels", []) => as_labels(image),
            ("label", &[id]) => as_labels(image).label(label(id, text)?),
            ("label", &[id, red, green, blue, opacity]) => {
                let colour = [red, green, blue, opacity].map(|part| part as f32);
                as_labels(image).label(label(id, text)?.colour(colour))
            }
            ("measurement", &[number]) => image.measurement(text, number),
            ("measurement", _) => image.measurement(text, json!(numbers)),
            ("doubt", []) => image.doubt(text),
            ("unit", []) => image.unit(text),
            ("modality", []) => image.modality(text),
            ("aligned", []) => image.aligned_with(text),
            ("frames", &[count]) => image.frames(whole(count)?),
            _ => return Err(super::parts::no_such_part(part, numbers)),
        };
    }
    // JSON has no NaN, so this could not be told afterwards.
    if image.affine.is_some_and(|rows| !rows.as_flattened().iter().all(|entry| entry.is_finite())) {
        return Err("its affine is not finite".into());
    }
    Ok(Reply { json: serde_json::to_string(&image)?, numbers: image.numbers })
}

fn as_labels(mut image: Image) -> Image {
    image.kind = SourceKind::Label;
    image
}

fn label(id: f64, name: &str) -> Result<Label> {
    Ok(Label::new(whole(id)?.try_into()?, name))
}
