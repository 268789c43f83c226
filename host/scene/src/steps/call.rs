//! How a built-in step is declared, and what it is given when it runs.

use serde_json::Value;
use voxfuse_loader::{Declaration, Params};
use voxfuse_plugin::Param;
use voxfuse_volume::{Progress, Volume};

use super::{Outcome, StepError};

pub(super) type Run = fn(&Call) -> Result<Outcome, StepError>;

/// One row of the table of steps.
#[derive(Debug)]
pub(super) struct BuiltIn {
    pub declaration: Declaration,
    pub volume_params: Vec<&'static str>,
    /// Whether running it takes longer than reading its result back.
    pub is_slow: bool,
    /// The parameter that names the volume whose coordinates the result has, if not the input.
    pub moves_onto: Option<&'static str>,
    pub run: Run,
}

impl BuiltIn {
    pub fn new(name: &str, title: &str, summary: &str, run: Run) -> Self {
        let declaration = Declaration::new(name, title).summary(summary);
        Self { declaration, volume_params: Vec::new(), is_slow: false, moves_onto: None, run }
    }

    pub fn slow(self) -> Self {
        Self { is_slow: true, ..self }
    }

    pub fn moves_onto(self, param: &'static str) -> Self {
        Self { moves_onto: Some(param), ..self }
    }

    pub fn params(mut self, params: impl IntoIterator<Item = Param>) -> Self {
        self.declaration.params.extend(params);
        self
    }

    /// Adds a parameter that names another volume.
    pub fn volume(mut self, name: &'static str, required: bool, help: &str) -> Self {
        self.volume_params.push(name);
        let param = Param::text(name, "").help(format!("{help}: a path, or a name in the scene"));
        self.params([if required { param.required() } else { param.optional() }])
    }
}

/// A length in millimetres that may not be negative.
pub(super) fn length(name: &str, default: f64, help: &str) -> Param {
    Param::number(name, default).at_least(0.0).unit("mm").help(help)
}

/// One run of a step. The parameters were checked against its declaration.
///
/// Numbers are read as `f64`, since a threshold rounded to a plugin's `f32` can cross a voxel's value.
pub(super) struct Call<'a> {
    pub step: &'a str,
    pub input: &'a Volume,
    pub params: &'a Params,
    /// The volumes that parameters name, by parameter.
    pub others: &'a [(&'static str, Volume)],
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
        self.others.iter().find(|other| other.0 == key).map(|other| &other.1)
    }

    pub fn required_other(&self, key: &str) -> Result<&Volume, StepError> {
        self.other(key).ok_or_else(|| self.misuse(format!("`{key}` must be given")))
    }
}
