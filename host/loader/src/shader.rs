//! The values of a plugin's parameters, as WGSL and C see them.

use voxfuse_plugin::{Declaration, OutputKind, Param, ParamKind, Params};
use voxfuse_shaders::{Arguments, Output, PluginFunction, Value};

/// A parameter as WGSL sees it. Text and records have no such form; a table is its rows in a list.
fn value(param: &Param, params: &Params) -> Option<Value> {
    let name = param.name.as_str();
    let index = |word: &str| param.choices.iter().position(|choice| choice == word).unwrap_or(0);
    Some(match param.kind {
        ParamKind::Number => Value::Float(params.number(name).unwrap_or(f32::NAN)),
        ParamKind::Integer => Value::Int(
            params.integer(name).unwrap_or(0).clamp(i32::MIN.into(), i32::MAX.into()) as i32,
        ),
        ParamKind::Flag => Value::Bool(params.flag(name).unwrap_or(false)),
        ParamKind::Choice => Value::Choice(params.choice(name).map_or(0, index) as u32),
        ParamKind::Colour => {
            Value::Colour(params.colour(name).map_or([0.0; 4], |[r, g, b]| [r, g, b, 1.0]))
        }
        ParamKind::Choices | ParamKind::List | ParamKind::Table => {
            Value::List(numbers(param, params))
        }
        _ => return None,
    })
}

/// Every number in a parameter's value, in order. A flag is 0 or 1, and a choice its index.
pub(crate) fn numbers(param: &Param, params: &Params) -> Vec<f32> {
    fn gather(param: &Param, value: &serde_json::Value) -> Vec<f32> {
        use serde_json::Value::{Array, Bool, String};
        match value {
            Array(entries) => entries.iter().flat_map(|entry| gather(param, entry)).collect(),
            String(word) => Vec::from_iter(
                param.choices.iter().position(|choice| choice == word).map(|n| n as f32),
            ),
            Bool(flag) => vec![f32::from(*flag)],
            _ => Vec::from_iter(value.as_f64().map(|number| number as f32)),
        }
    }
    params.get(&param.name).map(|value| gather(param, value)).unwrap_or_default()
}

pub(crate) fn arguments(declaration: &Declaration, params: &Params, prepared: &[f32]) -> Arguments {
    let named = declaration
        .params
        .iter()
        .filter_map(|param| Some((param.name.clone(), value(param, params)?)));
    Arguments::new(named.collect(), prepared.to_vec())
}

pub(crate) fn output_of(function: &PluginFunction) -> OutputKind {
    if function.output() == Output::Colour { OutputKind::Colour } else { OutputKind::Scalar }
}
