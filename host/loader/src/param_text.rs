//! Parameter values as they are typed on a command line.

use voxfuse_plugin::{Declaration, Param, ParamKind, Value};

/// The value that `text` stands for when typed for the parameter `key`, not yet checked.
///
/// Lists are `1,2,3`, colours `1,0.5,0` or `#ff8000`, and tables `1,2;3,4`. Lists, tables and
/// records may also be written as in JSON or a scene file.
pub fn parse_param(declaration: &Declaration, key: &str, text: &str) -> Value {
    let param = declaration.params.iter().find(|param| param.name == key);
    param.map_or(text.into(), |param| parse(param, text))
}

/// Reads `text` as the declared type. What cannot be read stays text, for validation to refuse
/// with the parameter's own description.
fn parse(param: &Param, text: &str) -> Value {
    let trimmed = text.trim();
    let words = |list: &str| -> Value {
        let list = list.strip_prefix('[').and_then(|list| list.strip_suffix(']')).unwrap_or(list);
        let words = list.split([',', ' ']).filter(|word| !word.is_empty());
        match param.kind {
            ParamKind::Choices => words.map(|word| word.trim_matches(['"', '\''])).collect(),
            _ => words.map(number).collect(),
        }
    };
    match param.kind {
        ParamKind::Number | ParamKind::Integer => number(trimmed),
        ParamKind::Flag => match trimmed.to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => true.into(),
            "false" | "no" | "off" | "0" => false.into(),
            _ => text.into(),
        },
        ParamKind::Choice => trimmed.into(),
        ParamKind::Colour if trimmed.starts_with('#') => trimmed.into(),
        ParamKind::Colour | ParamKind::List | ParamKind::Choices => words(trimmed),
        ParamKind::Table if !trimmed.starts_with('[') => {
            trimmed.split(';').map(str::trim).filter(|row| !row.is_empty()).map(words).collect()
        }
        ParamKind::Table | ParamKind::Records => structured(trimmed).unwrap_or(text.into()),
        _ => text.into(),
    }
}

fn number(text: &str) -> Value {
    let number = text.parse::<f64>().ok().filter(|number| number.is_finite());
    let whole = text.parse::<i64>().ok().map(Value::from);
    whole.or(number.map(Value::from)).unwrap_or(text.into())
}

/// JSON, or a TOML value as a scene file would have it.
fn structured(text: &str) -> Option<Value> {
    let from_toml = || serde_json::to_value(text.parse::<toml::Value>().ok()?).ok();
    serde_json::from_str(text).ok().or_else(from_toml)
}
