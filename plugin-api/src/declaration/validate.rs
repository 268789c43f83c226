//! Checks parameter values against a declaration, and a declaration against itself.

use std::fmt;

use serde_json::Map;

use super::{Declaration, Kind, OutputKind, Param, ParamKind, Params};
use crate::{Value, json};

/// A parameter that is unknown, missing or has a value that its declaration does not allow.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ParamError {
    /// The top-level key at fault, as the user wrote it.
    pub key: String,
    /// What is wrong, and what would be right.
    pub message: String,
}

impl fmt::Display for ParamError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ParamError {}

/// " Did you mean `x`?" if one of `known` is close to `word`, and nothing otherwise.
pub fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let word = word.to_lowercase();
    known
        .into_iter()
        .map(|candidate| (strsim::jaro_winkler(&word, &candidate.to_lowercase()), candidate))
        .filter(|(likeness, _)| *likeness > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| format!(" Did you mean `{candidate}`?"))
        .unwrap_or_default()
}

fn resolve(
    declared: &[Param],
    given: &Map<String, Value>,
    within: &str,
) -> Result<Map<String, Value>, ParamError> {
    let names: Vec<&str> = declared.iter().map(|param| param.name.as_str()).collect();
    if let Some(key) = given.keys().find(|key| !names.contains(&key.as_str())) {
        let known = match names.as_slice() {
            [] => "It takes none.".to_owned(),
            _ => format!("It takes {}.", names.join(", ")),
        };
        let hint = did_you_mean(key, names);
        let message = format!("there is no parameter `{within}{key}`.{hint} {known}");
        return Err(ParamError { key: key.clone(), message });
    }
    declared
        .iter()
        .map(|param| {
            let value = given.get(&param.name).filter(|value| !value.is_null());
            param
                .accept(value.unwrap_or(&param.default), &format!("{within}{}", param.name))
                .map(|value| (param.name.clone(), value))
                .map_err(|message| ParamError { key: param.name.clone(), message })
        })
        .collect()
}

fn colour(value: &Value) -> Option<Value> {
    let parts: Vec<f64> = match value {
        Value::String(text) => {
            let digits = text.strip_prefix('#').filter(|digits| {
                digits.len() == 6 && digits.bytes().all(|digit| digit.is_ascii_hexdigit())
            })?;
            let bytes = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
            bytes[1..].iter().map(|&byte| f64::from(byte) / 255.0).collect()
        }
        _ => value.as_array()?.iter().map(Value::as_f64).collect::<Option<_>>()?,
    };
    (parts.len() == 3 && parts.iter().all(|part| (0.0..=1.0).contains(part))).then(|| json!(parts))
}

impl Param {
    /// The value in its one stored form, or why it will not do. `path` names it in the message.
    fn accept(&self, value: &Value, path: &str) -> Result<Value, String> {
        if value.is_null() {
            return match self.required {
                true => Err(format!("`{path}` must be given, as {}.", self.expects())),
                false => Ok(Value::Null),
            };
        }
        let refusal = |value: &Value| {
            let choices = self.choices.iter().map(String::as_str);
            let hint = value.as_str().map(|word| did_you_mean(word, choices)).unwrap_or_default();
            format!("`{path}` must be {}, not {value}.{hint}", self.expects())
        };
        // Plugins compute in f32, where a larger number would turn into infinity.
        let (min, max) = (self.min.unwrap_or(f32::MIN.into()), self.max.unwrap_or(f32::MAX.into()));
        let number = |value: &Value| {
            value.as_f64().filter(|n| (min..=max).contains(n)).ok_or_else(|| refusal(value))
        };
        let choice = |value: &Value| {
            let word = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            let found = self.choices.iter().find(|choice| choice.eq_ignore_ascii_case(&word));
            found.map(|choice| json!(choice)).ok_or_else(|| refusal(value))
        };
        let each = |accept: &dyn Fn(&Value, String) -> Result<Value, String>| {
            let entries = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            if self.length.is_some_and(|length| length != entries.len()) {
                return Err(refusal(value));
            }
            entries
                .iter()
                .enumerate()
                .map(|(n, entry)| accept(entry, format!("{path}[{n}].")))
                .collect()
        };
        match self.kind {
            ParamKind::Number => number(value).map(Value::from),
            ParamKind::Integer => match number(value)? {
                whole if whole.fract() == 0.0 && whole.abs() < 9e15 => Ok(json!(whole as i64)),
                _ => Err(refusal(value)),
            },
            ParamKind::Flag if value.is_boolean() => Ok(value.clone()),
            ParamKind::Text | ParamKind::Volume if value.is_string() => Ok(value.clone()),
            ParamKind::Flag | ParamKind::Text | ParamKind::Volume => Err(refusal(value)),
            ParamKind::Choice => choice(value),
            ParamKind::Colour => colour(value).ok_or_else(|| refusal(value)),
            ParamKind::Choices => each(&|entry, _| choice(entry)),
            ParamKind::List => each(&|entry, _| number(entry).map(Value::from)),
            ParamKind::Table => each(&|row, within| {
                let cells = row.as_array().filter(|cells| {
                    cells.len() == self.fields.len() && cells.iter().all(Value::is_number)
                });
                let cells = cells.ok_or_else(|| refusal(row))?.iter().zip(&self.fields);
                cells
                    .map(|(cell, column)| column.accept(cell, &(within.clone() + &column.name)))
                    .collect()
            }),
            ParamKind::Records => each(&|record, within| {
                let record = record.as_object().ok_or_else(|| refusal(record))?;
                resolve(&self.fields, record, &within)
                    .map(Value::Object)
                    .map_err(|error| error.message)
            }),
        }
    }
}

fn check_params(params: &[Param]) -> Result<(), String> {
    for (position, param) in params.iter().enumerate() {
        let name = &param.name;
        if !name.starts_with(|first: char| first.is_ascii_alphabetic())
            || !name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
        {
            return Err(format!(
                "the parameter name `{name}` must be a letter, then letters, digits or `_`"
            ));
        }
        if params[..position].iter().any(|earlier| earlier.name == *name) {
            return Err(format!("the parameter `{name}` is declared twice"));
        }
        if param.min.zip(param.max).is_some_and(|(min, max)| min > max) {
            return Err(format!("the minimum of `{name}` is above its maximum"));
        }
        if let Some(editor) = param.editor.filter(|editor| !editor.suits(param)) {
            return Err(format!(
                "`{name}` does not have the shape that the editor {} needs",
                json!(editor)
            ));
        }
        if param.fields.iter().any(|field| field.kind == ParamKind::Volume) {
            return Err(format!("a field of `{name}` is a volume, which only a parameter can be"));
        }
        match param.kind {
            ParamKind::Choice | ParamKind::Choices if param.choices.is_empty() => {
                return Err(format!("`{name}` has no choices"));
            }
            ParamKind::Table | ParamKind::Records if param.fields.is_empty() => {
                return Err(format!("`{name}` has no fields"));
            }
            _ => check_params(&param.fields)?,
        }
        if !param.required {
            let default = param.accept(&param.default, name);
            default.map_err(|why| format!("the default of {}", why.trim_end_matches('.')))?;
        }
    }
    Ok(())
}

impl Declaration {
    /// Checks the given values and adds the defaults.
    pub fn resolve(&self, given: &Map<String, Value>) -> Result<Params, ParamError> {
        resolve(&self.params, given, "").map(Params)
    }

    /// Finds the first thing in the declaration that contradicts itself or that no host could use.
    pub fn check(&self) -> Result<(), String> {
        let allowed = |letter| matches!(letter, 'a'..='z' | '0'..='9' | '-' | '_');
        if !self.id.chars().all(allowed) || !self.id.starts_with(char::is_alphanumeric) {
            return Err(format!(
                "the id `{}` must be lower-case letters, digits, `-` and `_`",
                self.id
            ));
        }
        if self.kind == Kind::Fusion && self.min_sources() == 0 {
            return Err("a fusion must declare at least one source that is not optional".into());
        }
        if self
            .sources
            .windows(2)
            .any(|pair| pair[0].repeats || pair[0].optional && !pair[1].optional)
        {
            return Err(
                "optional sources must come after the others, and a repeating one last".into()
            );
        }
        check_params(&self.params)?;
        self.check_kind()?;
        if let Some(when) = &self.colour_when {
            let param = self.params.iter().find(|param| param.name == when.param);
            let param = param
                .ok_or(format!("the output depends on `{}`, which is not declared", when.param))?;
            if self.output == OutputKind::Colour
                || param.accept(&when.value, &param.name)? != when.value
            {
                return Err(format!(
                    "the output would not change when `{}` is {}",
                    when.param, when.value
                ));
            }
        }
        Ok(())
    }

    /// Finds what only a filter or a reader may declare, or must.
    fn check_kind(&self) -> Result<(), &'static str> {
        let is_reader = self.kind == Kind::Reader;
        let is_filter = self.kind == Kind::Filter;
        let is_ending = |ending: &String| {
            !ending.is_empty() && !ending.starts_with('.') && !ending.contains(['/', '\\', '*'])
        };
        if !is_filter && (self.cached || self.volume_params().next().is_some()) {
            Err("only a filter can be cached, or take a volume as a parameter")
        } else if (is_filter || is_reader) && !self.sources.is_empty() {
            Err("a filter or a reader declares no sources; a filter's other volumes are parameters")
        } else if is_reader == self.extensions.is_empty() {
            Err("a reader, and nothing else, declares the `extensions` that it opens")
        } else if !self.extensions.iter().all(is_ending) {
            Err("an extension is written without its first dot, as `lab` or `lab.gz`")
        } else if is_reader && !self.params.is_empty() {
            Err("a reader takes no parameters, since a path is all that users give")
        } else {
            Ok(())
        }
    }

    /// Says what is wrong with this number of sources, if anything.
    pub fn check_source_count(&self, count: usize) -> Result<(), String> {
        let (min, max) = (self.min_sources(), self.max_sources());
        if count >= min && max.is_none_or(|max| count <= max) {
            return Ok(());
        }
        let wanted = match max {
            Some(1) => "1 source".to_owned(),
            Some(max) if max == min => format!("{min} sources"),
            Some(max) => format!("{min} to {max} sources"),
            None => format!("{min} or more sources"),
        };
        let roles: Vec<&str> = self.sources.iter().map(|role| role.name.as_str()).collect();
        Err(format!("it takes {wanted} ({}), but was given {count}", roles.join(", ")))
    }
}
