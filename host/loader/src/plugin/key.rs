//! What a plugin's results depend on, besides its sources and its parameters' values.

use voxfuse_plugin::{Param, ParamKind, Params, Value};

use crate::{ContentKey, Dependencies, Plugin};

impl Plugin {
    /// A key that changes when its code does, or anything that it reads with these parameters. The
    /// parameters' own values are not part of it. Take it before running the plugin.
    pub fn content_key(&self, params: &Params) -> ContentKey {
        let mut hasher = blake3::Hasher::new();
        hasher.update(self.name().as_bytes());
        let code = self.origin().digest.as_deref().unwrap_or(env!("CARGO_PKG_VERSION"));
        hasher.update(code.as_bytes());
        if let Some(tracker) = &self.0.tracker {
            hasher.update(tracker.look(&self.named_files(params)).digest.as_bytes());
        }
        ContentKey(hasher.finalize())
    }

    /// What it reads with these parameters. After a run, that includes what the run was seen to read.
    pub fn dependencies(&self, params: &Params) -> Dependencies {
        let tracker = self.0.tracker.as_ref();
        tracker.map(|tracker| tracker.look(&self.named_files(params)).record).unwrap_or_default()
    }

    /// The declared files, and each text among the parameters, since any may be a path.
    pub(crate) fn named_files(&self, params: &Params) -> Vec<String> {
        let holds_text =
            |param: &&Param| matches!(param.kind, ParamKind::Text | ParamKind::Records);
        let mut names = self.declaration().files.clone();
        for param in self.declaration().params.iter().filter(holds_text) {
            collect_texts(params.get(&param.name).unwrap_or(&Value::Null), &mut names);
        }
        names
    }
}

fn collect_texts(value: &Value, texts: &mut Vec<String>) {
    match value {
        Value::String(text) => texts.push(text.clone()),
        Value::Array(entries) => entries.iter().for_each(|entry| collect_texts(entry, texts)),
        Value::Object(fields) => fields.values().for_each(|field| collect_texts(field, texts)),
        _ => {}
    }
}
