//! How a built-in step is declared, and what it is given when it runs.

use std::sync::Arc;

use serde_json::Value;
use voxfuse_loader::{BuiltInError, Declaration, FilterInput, Filtered, Params, Plugin};
use voxfuse_plugin::Param;
use voxfuse_volume::{Progress, Volume};

use crate::steps::StepError;

/// The start of a step's declaration.
pub fn declare(id: &str, title: &str, summary: &str) -> Declaration {
    Declaration::new(id, title).summary(summary).version(env!("CARGO_PKG_VERSION"))
}

/// The filter plugin that `run` serves.
pub fn plugin(declaration: Declaration, run: fn(&Call) -> Result<Filtered, StepError>) -> Plugin {
    let step = declaration.id.clone();
    Plugin::built_in_filter(declaration, move |given, progress| {
        let call = Call { step: &step, input: given.volume, params: given.params, given, progress };
        run(&call).map_err(|error| Arc::new(error) as BuiltInError)
    })
}

/// A length in millimetres that may not be negative.
pub fn length(name: &str, default: f64, help: &str) -> Param {
    Param::number(name, default).at_least(0.0).unit("mm").help(help)
}

/// One run of a step. The parameters were checked against its declaration.
///
/// Numbers are read as `f64`, since a threshold rounded to a plugin's `f32` can cross a voxel's value.
pub struct Call<'a> {
    pub step: &'a str,
    pub input: &'a Volume,
    pub params: &'a Params,
    given: FilterInput<'a>,
    pub progress: &'a Progress,
}

impl Call<'_> {
    pub fn misuse(&self, message: impl Into<String>) -> StepError {
        StepError::Misuse { step: self.step.into(), message: message.into() }
    }

    pub fn optional(&self, key: &str) -> Option<f64> {
        self.params.get(key).and_then(Value::as_f64)
    }

    /// A number that has a default.
    pub fn number(&self, key: &str) -> f64 {
        self.optional(key).unwrap_or(f64::NAN)
    }

    pub fn flag(&self, key: &str) -> bool {
        self.params.get(key) == Some(&Value::Bool(true))
    }

    pub fn choice(&self, key: &str) -> &str {
        self.params.get(key).and_then(Value::as_str).unwrap_or_default()
    }

    pub fn list(&self, key: &str) -> Vec<f64> {
        let entries = self.params.get(key).and_then(Value::as_array);
        entries.into_iter().flatten().filter_map(Value::as_f64).collect()
    }

    /// A list that has one number for all three axes, or one for each; none if it is empty.
    pub fn triple(&self, key: &str) -> Result<Option<[f64; 3]>, StepError> {
        match self.list(key)[..] {
            [] => Ok(None),
            [all] => Ok(Some([all; 3])),
            [i, j, k] => Ok(Some([i, j, k])),
            _ => Err(self.misuse(format!("`{key}` takes one number, or three"))),
        }
    }

    /// Fails unless the list, which cannot be negative, holds only whole numbers.
    pub fn require_whole(&self, key: &str) -> Result<(), StepError> {
        let whole = self.list(key).iter().all(|number| number.fract() == 0.0);
        whole.then_some(()).ok_or_else(|| self.misuse(format!("`{key}` takes whole numbers")))
    }

    pub fn other(&self, key: &str) -> Option<&Volume> {
        self.given.other(key)
    }

    pub fn required_other(&self, key: &str) -> Result<&Volume, StepError> {
        self.other(key).ok_or_else(|| self.misuse(format!("`{key}` must be given")))
    }
}
