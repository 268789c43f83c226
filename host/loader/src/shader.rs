//! A plugin's WGSL, checked and bound to the values of its parameters.

use voxfuse_plugin::{Declaration, Kind, OutputKind, Param, ParamKind, Params};
use voxfuse_shaders::{Arguments, Code, Output, PluginFunction, Value};

use crate::{Fusion, Language, Plugin, Result};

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

impl Plugin {
    fn code(&self, text: &str) -> Code {
        match self.origin().language {
            Language::Wgsl => Code::new(self.origin().to_string(), text),
            _ => Code::new(format!("the WGSL of {}", self.id()), text),
        }
    }

    /// A projection's WGSL with these parameters, for the engine to run live.
    pub fn projection_function(&self, params: &Params) -> Result<PluginFunction> {
        if self.kind() != Kind::Projection {
            return Err(self.not_a(Kind::Projection));
        }
        let text = self.declaration().wgsl.as_deref();
        let text = text.ok_or_else(|| {
            self.misuse("it has no WGSL, so it cannot be rendered; use `voxfuse project`")
        })?;
        PluginFunction::projection(&self.code(text), arguments(self.declaration(), params, &[]))
            .map_err(|error| self.failed(error))
    }
}

impl Fusion {
    /// The fusion's WGSL with its parameters and prepared numbers, for the sample stage. Whether
    /// empty space may be skipped is [`Declaration::transparent_with_sources`].
    pub fn sample_function(&self) -> Result<PluginFunction> {
        let plugin = self.plugin();
        let text = self.wgsl().ok_or_else(|| {
            plugin.misuse(
                "it has no WGSL function for the sample stage; use the voxel or image stage",
            )
        })?;
        let arguments = arguments(plugin.declaration(), self.params(), &self.prepared().numbers);
        let function = PluginFunction::fusion(&plugin.code(text), self.source_count(), arguments);
        match function.map_err(|error| plugin.failed(error))? {
            function if output_of(&function) == self.output() => Ok(function),
            _ => Err(plugin
                .failed("its WGSL must return `f32` for a scalar output and `vec4f` for a colour")),
        }
    }
}
