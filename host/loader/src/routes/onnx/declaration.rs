//! `NAME.onnx.toml`: what a model's file cannot say of itself.

use std::collections::BTreeSet;
use std::path::Path;

use serde::Deserialize;
use serde_json::json;
use voxfuse_plugin::{Declaration, Memory, Params, SourceKind, Value};

use crate::Problem;
use crate::routes::file_name::{declaration_of_model, id_from_path};
use crate::routes::header::toml_problem;

/// Each source's values, tones and a copy of them, and the network's result. What the network holds
/// between its layers cannot be told from outside.
const MEMORY: Memory = Memory::new(8, 12);

/// How a network is run. These are its parameters, and the declaration gives their defaults.
#[derive(Params)]
pub(super) struct Inference {
    /// What the network is given for tones 0 and 1.
    #[param(default = [0.0, 1.0])]
    pub scale: [f32; 2],
    /// What it returns for tones 0 and 1; by default the same.
    pub output_scale: Option<[f32; 2]>,
    /// Map the least and the greatest value of the result to 0 and 1 instead.
    pub stretch: bool,
    /// The size of a patch: one number, or one for each of the network's axes, slowest first. By
    /// default the network's own, or else all at once.
    #[param(min = 1, max = 65536, unit = "voxels")]
    pub patch: Vec<f32>,
    /// How much neighbouring patches share, up to half a patch.
    #[param(default = 32, unit = "voxels")]
    pub overlap: usize,
    /// What the network needs every side to be a multiple of.
    #[param(default = 1, min = 1, max = 256, unit = "voxels")]
    pub multiple: usize,
}

/// The file, in which every key is optional.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ModelCard {
    id: Option<String>,
    title: Option<String>,
    summary: Option<String>,
    description: String,
    citation: String,
    version: Option<String>,
    /// The model's inputs, in the order of the sources.
    pub inputs: Option<Vec<String>>,
    /// Which of the model's outputs is the fusion.
    pub output: Option<String>,
    /// 2 or 3.
    pub dimensions: Option<usize>,
    scale: Option<Value>,
    output_scale: Option<Value>,
    stretch: Option<Value>,
    patch: Option<Value>,
    overlap: Option<Value>,
    multiple: Option<Value>,
}

impl ModelCard {
    /// A file that is not there leaves everything at its default.
    pub fn read(path: &Path) -> Result<Self, Problem> {
        let text = match std::fs::read_to_string(path) {
            Ok(text) => text,
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => String::new(),
            Err(error) => return Err(Problem::unreadable(path, &error)),
        };
        toml::from_str(&text).map_err(|error| toml_problem(path, &text, &error))
    }

    /// The plugin of the model at `path`, whose weights may lie in `external_files`.
    pub fn declare(
        self,
        path: &Path,
        sources: &[String],
        external_files: &BTreeSet<String>,
    ) -> Declaration {
        let id = self.id.unwrap_or_else(|| id_of_model(path));
        let mut declaration = Declaration::new(&id, self.title.as_ref().unwrap_or(&id))
            .summary(self.summary.as_deref().unwrap_or("A trained network."))
            .description(self.description)
            .citation(self.citation)
            .memory(MEMORY)
            .params::<Inference>();
        if let Some(version) = self.version {
            declaration.version = version;
        }
        for name in sources {
            declaration = declaration.source(name, SourceKind::Scalar);
        }
        let defaults = json!({
            "scale": self.scale,
            "output_scale": self.output_scale,
            "stretch": self.stretch,
            "patch": self.patch,
            "overlap": self.overlap,
            "multiple": self.multiple,
        });
        for param in &mut declaration.params {
            if !defaults[&param.name].is_null() {
                param.default = defaults[&param.name].clone();
            }
        }
        let own_file = declaration_of_model(path);
        // Installing a model that has no declaration gives it an empty one, which is no change.
        let has_content = own_file.metadata().is_ok_and(|file| file.len() > 0);
        if let Some(name) = own_file.file_name().filter(|_| has_content) {
            declaration.files.push(name.to_string_lossy().into());
        }
        declaration.files.extend(external_files.iter().cloned());
        declaration
    }
}

/// Models are named as in `unet.v2 (best).onnx`, which must still give an id.
fn id_of_model(path: &Path) -> String {
    let name = id_from_path(path);
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "network".into() } else { words.join("-") }
}
