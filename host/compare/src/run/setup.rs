//! How a comparison was set up, in words for its provenance. No path gets into them.

use serde_json::Value;
use voxfuse_scene::document::{GridChoice, Source};

use crate::comparison::Comparison;
use crate::pictures::Colour;

/// The keys of a source that say how it is read and placed, and that hold no path.
const READING_KEYS: [&str; 10] = [
    "series",
    "frame",
    "suv",
    "spacing",
    "qform",
    "raw",
    "region",
    "modality",
    "rotate_deg",
    "translate_mm",
];

/// Terms, each with what it was.
pub(super) fn describe(comparison: &Comparison) -> Vec<[String; 2]> {
    let redactor = comparison.redactor();
    let mut facts = Vec::new();
    let mut add = |term: &str, fact: &str| facts.push([term.to_owned(), fact.to_owned()]);

    let grid = match &comparison.grid {
        GridChoice::First => "that of the first source".into(),
        GridChoice::Union => "the finest, extended to cover every source".into(),
        GridChoice::Like(name) if comparison.sources.contains(name) => {
            format!("that of {}", redactor.name(name))
        }
        GridChoice::Like(_) => "that of another volume".into(),
        _ => "that of the source with the smallest voxels".to_owned(),
    };
    add("Grid", &grid);
    add("Interpolation", &format!("{:?}", comparison.interp).to_lowercase());
    match comparison.mask.as_ref().map(|name| &comparison.scene.sources[name]) {
        Some(mask) => {
            add("Mask", &format!("only voxels where it is not 0 are scored; {}", reading(mask)))
        }
        None => add("Mask", "none"),
    }
    if comparison.keep_levels {
        add("Levels", "8-bit sources are fused as they are, on 0 to 255");
    }
    if comparison.scoring.colour == Colour::Luminance {
        add(
            "Colour",
            "luminance is fused and chroma kept; scores are of the recoloured result's rounded luminance",
        );
    }
    for name in &comparison.sources {
        add(&redactor.name(name), &reading(&comparison.scene.sources[name]));
    }
    for name in comparison.outside() {
        add(name, &format!("fused elsewhere; {}", reading(&comparison.scene.sources[name])));
    }
    facts
}

fn reading(source: &Source) -> String {
    let keys = serde_json::to_value(source).unwrap_or_default();
    let mut options = Vec::new();
    for key in READING_KEYS.into_iter().filter(|key| keys[key] != Value::Null) {
        options.push(format!("{key} = {}", keys[key]));
    }
    if source.transform.is_some() {
        options.push("a transform".into());
    }
    options.extend(source.steps.iter().map(|step| format!("the step {}", step.filter)));
    if options.is_empty() {
        return "read as it is stored".into();
    }
    format!("read with {}", options.join(", "))
}
