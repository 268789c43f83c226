//! The declaration of one parameter.

use serde::{Deserialize, Serialize};

use crate::{Editor, Value, json};

/// The types of parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ParamKind {
    /// A real number.
    #[default]
    Number,
    /// A whole number.
    Integer,
    /// True or false.
    Flag,
    /// One of `choices`.
    Choice,
    /// A list of `choices`.
    Choices,
    /// Any text.
    Text,
    /// Red, green and blue in 0..1. Users may also write `#rrggbb`.
    Colour,
    /// A list of numbers.
    List,
    /// Rows of numbers, one for each of `fields`.
    Table,
    /// A list of records, each with `fields` as its keys.
    Records,
    /// For a filter: another volume, by its path or its name in the scene.
    Volume,
}

/// One parameter: its type, default, limits and help.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Param {
    /// The key that users type: letters, digits and `_`.
    pub name: String,
    /// Its type.
    #[serde(rename = "type")]
    pub kind: ParamKind,
    /// Its value when none is given. `null` leaves it unset, which usually means "automatic".
    pub default: Value,
    /// The least that a number, or each number of a list, may be.
    pub min: Option<f64>,
    /// The most that a number, or each number of a list, may be.
    pub max: Option<f64>,
    /// The unit of a number.
    pub unit: String,
    /// A line of help.
    pub help: String,
    /// What a choice may be.
    pub choices: Vec<String>,
    /// The columns of a table or the keys of a record.
    pub fields: Vec<Param>,
    /// How many entries a list must have, unless it is unset.
    pub length: Option<usize>,
    /// Whether it must be given. For the fields of a record, mostly.
    pub required: bool,
    /// For a volume: whether it is read as labels, so that a picture with a palette gives its indices.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub labels: bool,
    /// The graphical editor that it asks for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub editor: Option<Editor>,
}

impl Param {
    fn new(name: &str, kind: ParamKind, default: Value) -> Self {
        Self { name: name.into(), kind, default, ..Default::default() }
    }

    fn among(self, choices: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { choices: choices.into_iter().map(Into::into).collect(), ..self }
    }

    /// A real number.
    pub fn number(name: &str, default: f64) -> Self {
        Self::new(name, ParamKind::Number, json!(default))
    }

    /// A real number that is unset unless given; read it with
    /// [`Params::optional_number`](crate::Params::optional_number).
    pub fn optional_number(name: &str) -> Self {
        Self::new(name, ParamKind::Number, Value::Null)
    }

    /// A whole number.
    pub fn integer(name: &str, default: i64) -> Self {
        Self::new(name, ParamKind::Integer, json!(default))
    }

    /// True or false.
    pub fn flag(name: &str, default: bool) -> Self {
        Self::new(name, ParamKind::Flag, json!(default))
    }

    /// One of some words. The first is the default.
    pub fn choice(name: &str, choices: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let param = Self::new(name, ParamKind::Choice, Value::Null).among(choices);
        Self { default: json!(param.choices.first()), ..param }
    }

    /// A list of some words, empty by default.
    pub fn choices(name: &str, choices: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::new(name, ParamKind::Choices, json!([])).among(choices)
    }

    /// Any text.
    pub fn text(name: &str, default: &str) -> Self {
        Self::new(name, ParamKind::Text, json!(default))
    }

    /// Red, green and blue in 0..1.
    pub fn colour(name: &str, default: [f64; 3]) -> Self {
        Self::new(name, ParamKind::Colour, json!(default))
    }

    /// A list of numbers, empty by default.
    pub fn list(name: &str) -> Self {
        Self::new(name, ParamKind::List, json!([]))
    }

    /// Rows of numbers, none by default. Each column is declared as a number, with its own range.
    pub fn table(name: &str, columns: impl IntoIterator<Item = Self>) -> Self {
        Self {
            fields: columns.into_iter().collect(),
            ..Self::new(name, ParamKind::Table, json!([]))
        }
    }

    /// A list of records, none by default. Each field is declared as a parameter.
    pub fn records(name: &str, fields: impl IntoIterator<Item = Self>) -> Self {
        Self { kind: ParamKind::Records, ..Self::table(name, fields) }
    }

    /// Another volume, which a filter reads through [`Filtering::volume`](crate::Filtering::volume).
    /// It must be given.
    pub fn volume(name: &str) -> Self {
        Self::optional_volume(name).required()
    }

    /// Another volume that is a mask or a label map, and is read as one. It must be given.
    pub fn label_volume(name: &str) -> Self {
        Self { labels: true, ..Self::volume(name) }
    }

    /// Another volume, which may be left out.
    pub fn optional_volume(name: &str) -> Self {
        Self::new(name, ParamKind::Volume, Value::Null)
    }

    /// Asks the viewer for a graphical editor.
    pub fn editor(self, editor: Editor) -> Self {
        Self { editor: Some(editor), ..self }
    }

    /// Replaces the default. [`json!`](crate::json) writes lists, tables and records.
    pub fn default_value(self, default: impl Into<Value>) -> Self {
        Self { default: default.into(), ..self }
    }

    /// Leaves it unset unless given; see [`Params::is_set`](crate::Params::is_set).
    pub fn optional(self) -> Self {
        self.default_value(Value::Null)
    }

    /// Makes it an error to leave it out.
    pub fn required(self) -> Self {
        Self { required: true, ..self.optional() }
    }

    /// Sets both limits, which are inclusive.
    pub fn range(self, min: f64, max: f64) -> Self {
        self.at_least(min).at_most(max)
    }

    /// Sets the lower limit.
    pub fn at_least(self, min: f64) -> Self {
        Self { min: Some(min), ..self }
    }

    /// Sets the upper limit.
    pub fn at_most(self, max: f64) -> Self {
        Self { max: Some(max), ..self }
    }

    /// Fixes the length of a list. An empty default becomes unset.
    pub fn length(self, length: usize) -> Self {
        let param = if self.default == json!([]) { self.optional() } else { self };
        Self { length: Some(length), ..param }
    }

    /// Sets the unit.
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: unit.into(), ..self }
    }

    /// Sets the line of help.
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: help.into(), ..self }
    }

    /// What it accepts, in words: "a number from 0 to 1".
    pub fn expects(&self) -> String {
        let limits = match (self.min, self.max) {
            (Some(min), Some(max)) => format!(" from {min} to {max}"),
            (Some(min), None) => format!(" of at least {min}"),
            (None, Some(max)) => format!(" of at most {max}"),
            (None, None) => String::new(),
        };
        let unit = if self.unit.is_empty() { String::new() } else { format!(" ({})", self.unit) };
        let length = self.length.map(|length| format!("{length} ")).unwrap_or_default();
        let fields: Vec<&str> = self.fields.iter().map(|field| field.name.as_str()).collect();
        match self.kind {
            ParamKind::Number => format!("a number{limits}{unit}"),
            ParamKind::Integer => format!("a whole number{limits}{unit}"),
            ParamKind::Flag => "true or false".into(),
            ParamKind::Choice => format!("one of {}", self.choices.join(", ")),
            ParamKind::Choices => {
                format!("a list of {length}words from {}", self.choices.join(", "))
            }
            ParamKind::Text => "text".into(),
            ParamKind::Volume => "a volume's path, or its name in the scene".into(),
            ParamKind::Colour => "a colour, as [red, green, blue] in 0..1 or #rrggbb".into(),
            ParamKind::List => format!("a list of {length}numbers{limits}{unit}"),
            ParamKind::Table => format!("a list of {length}rows [{}]", fields.join(", ")),
            ParamKind::Records => format!("a list of {length}records {{{}}}", fields.join(", ")),
        }
    }
}
