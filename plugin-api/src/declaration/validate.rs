//! Checks parameter values against a declaration, and a declaration against itself.

use std::fmt;

use serde_json::Map;

use super::{Condition, Declaration, Kind, OutputKind, Param, ParamKind, Params};
use crate::{Result, Value, json};

/// The Jaro-Winkler similarity above which a word is offered as what was meant.
const CLOSE_ENOUGH: f64 = 0.8;
/// A double holds every whole number below this exactly.
const EXACT_INTEGERS: f64 = 9e15;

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
        .filter(|(likeness, _)| *likeness > CLOSE_ENOUGH)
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
    let mut resolved = Map::new();
    for param in declared {
        let value = given.get(&param.name).filter(|value| !value.is_null());
        let path = format!("{within}{}", param.name);
        let accepted = param.accept(value.unwrap_or(&param.default), &path);
        // The key at fault is that of the outermost parameter, whatever part of it was refused.
        let accepted = accepted.map_err(|error| ParamError { key: param.name.clone(), ..error })?;
        resolved.insert(param.name.clone(), accepted);
    }
    Ok(resolved)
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
    fn accept(&self, value: &Value, path: &str) -> Result<Value, ParamError> {
        if value.is_null() && self.required {
            let message = format!("`{path}` must be given, as {}.", self.expects());
            return Err(ParamError { key: self.name.clone(), message });
        }
        let accepted = match self.kind {
            _ if value.is_null() => Some(Value::Null),
            ParamKind::Number => self.as_number(value).map(Value::from),
            ParamKind::Integer => self.as_integer(value).map(Value::from),
            ParamKind::Flag => value.is_boolean().then(|| value.clone()),
            ParamKind::Text | ParamKind::Volume => value.is_string().then(|| value.clone()),
            ParamKind::Choice => self.chosen(value),
            ParamKind::Colour => colour(value),
            ParamKind::Choices | ParamKind::List | ParamKind::Table | ParamKind::Records => {
                return self.accept_list(value, path);
            }
        };
        accepted.ok_or_else(|| self.refusal(value, path))
    }

    /// One entry alone counts as a list of one.
    fn accept_list(&self, value: &Value, path: &str) -> Result<Value, ParamError> {
        let entries = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        if self.length.is_some_and(|length| length != entries.len()) {
            return Err(self.refusal(value, path));
        }
        let mut accepted = Vec::new();
        for (index, entry) in entries.iter().enumerate() {
            let within = format!("{path}[{index}].");
            let refusal = || self.refusal(entry, path);
            accepted.push(match self.kind {
                ParamKind::Choices => self.chosen(entry).ok_or_else(refusal)?,
                ParamKind::Table => {
                    let cells = self.cells(entry).ok_or_else(refusal)?;
                    self.accept_row(cells, &within)?
                }
                ParamKind::Records => {
                    let record = entry.as_object().ok_or_else(refusal)?;
                    resolve(&self.fields, record, &within)?.into()
                }
                _ => self.as_number(entry).ok_or_else(refusal)?.into(),
            });
        }
        Ok(accepted.into())
    }

    fn accept_row(&self, cells: &[Value], within: &str) -> Result<Value, ParamError> {
        let accept = |(cell, column): (&Value, &Self)| {
            column.accept(cell, &format!("{within}{}", column.name))
        };
        cells.iter().zip(&self.fields).map(accept).collect()
    }

    /// The cells of a row that has a number for each column.
    fn cells<'a>(&self, row: &'a Value) -> Option<&'a [Value]> {
        let cells = row.as_array()?;
        let fits = cells.len() == self.fields.len() && cells.iter().all(Value::is_number);
        fits.then_some(cells)
    }

    fn as_number(&self, value: &Value) -> Option<f64> {
        // Plugins compute in f32, where a larger number would turn into infinity.
        let min = self.min.unwrap_or(f32::MIN.into());
        let max = self.max.unwrap_or(f32::MAX.into());
        value.as_f64().filter(|number| (min..=max).contains(number))
    }

    fn as_integer(&self, value: &Value) -> Option<i64> {
        let number = self.as_number(value)?;
        (number.fract() == 0.0 && number.abs() < EXACT_INTEGERS).then_some(number as i64)
    }

    /// The declared spelling of a choice, which may be given in any case, or as a bare number.
    fn chosen(&self, value: &Value) -> Option<Value> {
        let word = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let choice = self.choices.iter().find(|choice| choice.eq_ignore_ascii_case(&word))?;
        Some(json!(choice))
    }

    fn refusal(&self, value: &Value, path: &str) -> ParamError {
        let choices = self.choices.iter().map(String::as_str);
        let hint = value.as_str().map(|word| did_you_mean(word, choices)).unwrap_or_default();
        let message = format!("`{path}` must be {}, not {value}.{hint}", self.expects());
        ParamError { key: self.name.clone(), message }
    }
}

fn check_params(params: &[Param]) -> Result<()> {
    for (position, param) in params.iter().enumerate() {
        if params[..position].iter().any(|earlier| earlier.name == param.name) {
            return Err(format!("the parameter `{}` is declared twice", param.name).into());
        }
        if let Some(fault) = fault_in(param) {
            return Err(fault.into());
        }
        check_params(&param.fields)?;
        if !param.required
            && let Err(error) = param.accept(&param.default, &param.name)
        {
            return Err(format!("the default of {}", error.message.trim_end_matches('.')).into());
        }
    }
    Ok(())
}

/// What contradicts itself in one parameter, leaving aside its fields and its default.
fn fault_in(param: &Param) -> Option<String> {
    let name = &param.name;
    let is_identifier = name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    let needs_choices = matches!(param.kind, ParamKind::Choice | ParamKind::Choices);
    let needs_fields = matches!(param.kind, ParamKind::Table | ParamKind::Records);
    let fault = if !is_identifier {
        format!("the parameter name `{name}` must be a letter, then letters, digits or `_`")
    } else if param.min.zip(param.max).is_some_and(|(min, max)| min > max) {
        format!("the minimum of `{name}` is above its maximum")
    } else if let Some(editor) = param.editor.filter(|editor| !editor.suits(param)) {
        format!("`{name}` does not have the shape that the editor {} needs", json!(editor))
    } else if param.fields.iter().any(|field| field.kind == ParamKind::Volume) {
        format!("a field of `{name}` is a volume, which only a parameter can be")
    } else if needs_choices && param.choices.is_empty() {
        format!("`{name}` has no choices")
    } else if needs_fields && param.fields.is_empty() {
        format!("`{name}` has no fields")
    } else {
        return None;
    };
    Some(fault)
}

impl Declaration {
    /// Checks the given values and adds the defaults.
    pub fn resolve(&self, given: &Map<String, Value>) -> Result<Params, ParamError> {
        resolve(&self.params, given, "").map(Params)
    }

    /// Finds the first thing in the declaration that contradicts itself or that no host could use.
    pub fn check(&self) -> Result<(), String> {
        self.check_parts().map_err(|error| error.to_string())
    }

    fn check_parts(&self) -> Result<()> {
        self.check_id()?;
        self.check_roles()?;
        check_params(&self.params)?;
        self.check_kind()?;
        self.check_colour_condition()
    }

    fn check_id(&self) -> Result<()> {
        let id = &self.id;
        let allowed = |letter| matches!(letter, 'a'..='z' | '0'..='9' | '-' | '_');
        if id.chars().all(allowed) && id.starts_with(char::is_alphanumeric) {
            return Ok(());
        }
        Err(format!("the id `{id}` must be lower-case letters, digits, `-` and `_`").into())
    }

    fn check_roles(&self) -> Result<()> {
        if self.kind == Kind::Fusion && self.min_sources() == 0 {
            return Err("a fusion must declare at least one source that is not optional".into());
        }
        for [earlier, later] in self.sources.array_windows() {
            if earlier.repeats || (earlier.optional && !later.optional) {
                let why = "optional sources must come after the others, and a repeating one last";
                return Err(why.into());
            }
        }
        Ok(())
    }

    fn check_colour_condition(&self) -> Result<()> {
        let Some(Condition { param: name, value }) = &self.colour_when else { return Ok(()) };
        let Some(param) = self.params.iter().find(|param| param.name == *name) else {
            return Err(format!("the output depends on `{name}`, which is not declared").into());
        };
        if self.output == OutputKind::Colour || param.accept(value, name)? != *value {
            return Err(format!("the output would not change when `{name}` is {value}").into());
        }
        Ok(())
    }

    /// Finds what only a filter or a reader may declare, or must.
    fn check_kind(&self) -> Result<()> {
        let is_reader = self.kind == Kind::Reader;
        let is_filter = self.kind == Kind::Filter;
        let is_ending = |ending: &String| {
            !ending.is_empty() && !ending.starts_with('.') && !ending.contains(['/', '\\', '*'])
        };
        let fault = if !is_filter && (self.cached || self.volume_params().next().is_some()) {
            "only a filter can be cached, or take a volume as a parameter"
        } else if (is_filter || is_reader) && !self.sources.is_empty() {
            "a filter or a reader declares no sources; a filter's other volumes are parameters"
        } else if is_reader == self.extensions.is_empty() {
            "a reader, and nothing else, declares the `extensions` that it opens"
        } else if !self.extensions.iter().all(is_ending) {
            "an extension is written without its first dot, as `lab` or `lab.gz`"
        } else if is_reader && !self.params.is_empty() {
            "a reader takes no parameters, since a path is all that users give"
        } else {
            return Ok(());
        };
        Err(fault.into())
    }

    /// Says what is wrong with this number of sources, if anything.
    pub fn check_source_count(&self, count: usize) -> Result<(), String> {
        let min = self.min_sources();
        let max = self.max_sources();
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
