//! Declarations written in TOML: the comment block of a script, or the string of a C plugin.
//!
//! Reading one runs none of the author's code, so listing plugins never starts an interpreter.

use std::fmt;
use std::path::Path;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use toml::Spanned;
use voxfuse_plugin::host::did_you_mean;
use voxfuse_plugin::{
    Better, Declaration, Editor, Kind, Memory, Neighbourhood, OutputKind, Param, ParamKind,
    Purpose, Role, SourceKind, Value,
};

use super::file_name::id_from_path;
use crate::Problem;

const OPENING: &str = "--- voxfuse ---";
const CLOSING: &str = "---";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Header {
    id: Option<String>,
    #[serde(default)]
    kind: Kind,
    title: Option<String>,
    #[serde(default)]
    summary: String,
    #[serde(default)]
    description: String,
    #[serde(default)]
    citation: String,
    version: Option<String>,
    #[serde(default)]
    sources: Vec<Spanned<toml::Value>>,
    #[serde(default)]
    output: OutputKind,
    neighbourhood: Option<Spanned<toml::Value>>,
    #[serde(default)]
    params: Entries,
    wgsl: Option<String>,
    #[serde(default)]
    transparent_with_sources: bool,
    #[serde(default)]
    default_for: Vec<Purpose>,
    better: Option<Better>,
    #[serde(default)]
    files: Vec<String>,
    memory: Option<MemoryEntry>,
    #[serde(default)]
    cached: bool,
    #[serde(default)]
    extensions: Vec<String>,
    #[serde(default)]
    replaces_built_in: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct MemoryEntry {
    per_voxel: u32,
    per_source: u32,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct SourceEntry {
    name: String,
    kind: SourceKind,
    optional: bool,
    repeats: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ParamEntry {
    #[serde(rename = "type")]
    kind: Option<ParamKind>,
    default: Value,
    min: Option<f64>,
    max: Option<f64>,
    unit: String,
    help: String,
    choices: Vec<String>,
    fields: Entries,
    length: Option<usize>,
    required: bool,
    labels: Option<bool>,
    editor: Option<Editor>,
}

/// A table of parameters, in the order written.
#[derive(Default)]
struct Entries(Vec<Param>);

impl<'de> Deserialize<'de> for Entries {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Entries {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("parameters, each as in `params.gain = { default = 1.0 }`")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, entry)) = map.next_entry::<String, ParamEntry>()? {
            self.0.push(entry.into_param(name));
        }
        Ok(self)
    }
}

impl ParamEntry {
    fn into_param(self, name: String) -> Param {
        let mut param = Param::default();
        param.kind = self.kind.unwrap_or(match &self.default {
            Value::Array(_) if !self.choices.is_empty() => ParamKind::Choices,
            _ if !self.choices.is_empty() => ParamKind::Choice,
            Value::Array(rows) if rows.first().is_some_and(Value::is_object) => ParamKind::Records,
            _ if !self.fields.0.is_empty() => ParamKind::Table,
            Value::Array(_) => ParamKind::List,
            Value::Bool(_) => ParamKind::Flag,
            Value::String(_) => ParamKind::Text,
            Value::Number(number) if !number.is_f64() => ParamKind::Integer,
            _ => ParamKind::Number,
        });
        param.default = match self.default {
            Value::Null if param.kind == ParamKind::Choice && !self.required => {
                self.choices.first().cloned().into()
            }
            default => default,
        };
        param.name = name;
        param.unit = self.unit;
        param.help = self.help;
        param.min = self.min;
        param.max = self.max;
        param.length = self.length;
        param.choices = self.choices;
        param.fields = self.fields.0;
        param.required = self.required;
        param.labels = self.labels.unwrap_or(false);
        param.editor = self.editor;
        param
    }
}

fn role(entry: toml::Value) -> Result<Role, toml::de::Error> {
    let entry = match entry {
        toml::Value::String(name) => SourceEntry { name, ..SourceEntry::default() },
        table => table.try_into()?,
    };
    let mut role = Role::default();
    role.name = entry.name;
    role.kind = entry.kind;
    role.optional = entry.optional || entry.repeats;
    role.repeats = entry.repeats;
    Ok(role)
}

fn neighbourhood(entry: toml::Value) -> Option<Neighbourhood> {
    match entry {
        toml::Value::String(word) if word == "none" => Some(Neighbourhood::None),
        toml::Value::String(word) if word == "whole" => Some(Neighbourhood::Whole),
        toml::Value::Integer(radius) => Some(Neighbourhood::Radius([radius.try_into().ok()?; 3])),
        radii => radii.try_into().ok().map(Neighbourhood::Radius),
    }
}

/// Adds the nearest known word to "unknown field `x`, expected one of `a`, `b`".
fn explain(message: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let unknown = quoted.next().filter(|_| message.starts_with("unknown"));
    let hint = unknown.map(|word| did_you_mean(word, quoted)).unwrap_or_default();
    let message = message.replace("struct ParamEntry", "a table such as { default = 1.0 }");
    format!("{}.{hint}", message.trim_end().replace("struct SourceEntry", "a name or a table"))
}

/// A fault in the declaration `toml`, on the line of the byte `start`.
fn problem_at(path: &Path, toml: &str, start: Option<usize>, message: &str) -> Problem {
    let before = start.and_then(|start| toml.get(..start));
    let line = before.map(|before| before.matches('\n').count() + 1);
    Problem::new(path, format!("in the declaration: {message}")).at_line(line)
}

pub(super) fn toml_problem(path: &Path, toml: &str, error: &toml::de::Error) -> Problem {
    problem_at(path, toml, error.span().map(|span| span.start), &explain(error.message()))
}

/// The TOML in a script's comment block, on the same lines as in the script; none without a block.
pub(super) fn extract(path: &Path, script: &str, comment: &str) -> Result<Option<String>, Problem> {
    let mut lines = script.lines().map(|line| line.trim_start().strip_prefix(comment));
    let Some(first) = lines.position(|line| line.is_some_and(|line| line.trim() == OPENING)) else {
        return Ok(None);
    };
    let mut toml = "\n".repeat(first + 1);
    for line in lines.map_while(|line| line) {
        if line.trim() == CLOSING {
            return Ok(Some(toml));
        }
        toml += line.strip_prefix(' ').unwrap_or(line);
        toml.push('\n');
    }
    let message = format!(
        "the declaration must be one unbroken comment that ends with the line `{comment} {CLOSING}`"
    );
    Err(Problem::new(path, message).at_line(Some(first + 1)))
}

/// As [`parse`], from the same keys in JSON. They have no lines to point to.
pub(super) fn parse_json(path: &Path, keys: &Value) -> Result<Declaration, Problem> {
    let toml = toml::to_string(keys)
        .map_err(|error| Problem::new(path, format!("in the declaration: {error}")))?;
    parse(path, &toml).map_err(|problem| problem.at_line(None))
}

/// Reads a declaration. The id defaults to the file's name.
pub(super) fn parse(path: &Path, toml: &str) -> Result<Declaration, Problem> {
    let problem = |start, message: String| problem_at(path, toml, start, &message);
    let header: Header = toml::from_str(toml).map_err(|error| toml_problem(path, toml, &error))?;
    let id = header.id.unwrap_or_else(|| id_from_path(path));
    let mut declaration = Declaration::new(&id, header.title.as_ref().unwrap_or(&id))
        .summary(header.summary)
        .description(header.description)
        .citation(header.citation)
        .output(header.output);
    for entry in header.sources {
        let start = entry.span().start;
        let role = role(entry.into_inner());
        declaration.sources.push(role.map_err(|why| problem(Some(start), explain(why.message())))?);
    }
    if let Some(entry) = header.neighbourhood {
        let start = entry.span().start;
        let forms = r#"a neighbourhood is "none", "whole", a radius in voxels, or radii [k, j, i]"#;
        declaration.neighbourhood =
            neighbourhood(entry.into_inner()).ok_or_else(|| problem(Some(start), forms.into()))?;
    }
    if let Some(version) = header.version {
        declaration.version = version;
    }
    match header.output {
        OutputKind::Colour => declaration.colour_wgsl = header.wgsl,
        _ => declaration.wgsl = header.wgsl,
    }
    declaration.kind = header.kind;
    declaration.params = header.params.0;
    declaration.default_for = header.default_for;
    declaration.better = header.better;
    declaration.cached = header.cached;
    declaration.extensions = header.extensions;
    declaration.replaces_built_in = header.replaces_built_in;
    declaration.files = header.files;
    declaration.memory = header.memory.map(|bytes| Memory::new(bytes.per_voxel, bytes.per_source));
    declaration.transparent_with_sources = header.transparent_with_sources;
    if let Some(param) = declaration.param_with(Editor::Unknown) {
        let known = "bands, points, regions, window-width, window-level or preset";
        return Err(problem(None, format!("the editor of `{}` must be {known}", param.name)));
    }
    declaration.check().map_err(|why| problem(None, why))?;
    Ok(declaration)
}
