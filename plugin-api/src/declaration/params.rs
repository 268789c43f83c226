//! The values of a plugin's parameters.

use serde::{Deserialize, Serialize};
use serde_json::Map;

use crate::{Result, Value};

/// Parameter values, already checked against the declaration and completed with its defaults.
///
/// A getter fails only if the plugin asks for a name or type that it did not declare, or for an
/// optional parameter that is unset.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Params(pub(crate) Map<String, Value>);

fn number(value: &Value) -> Option<f32> {
    value.as_f64().map(|number| number as f32)
}

fn each<'a, T>(value: &'a Value, read: impl Fn(&'a Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(read).collect()
}

impl Params {
    fn read<'a, T>(
        &'a self,
        name: &str,
        wanted: &str,
        read: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<T> {
        match self.0.get(name) {
            None => Err(format!("it reads a parameter `{name}` that it does not declare").into()),
            Some(Value::Null) => Err(format!("the parameter `{name}` must be set").into()),
            Some(value) => read(value).ok_or_else(|| {
                format!("it reads the parameter `{name}` as {wanted}, but that is {value}").into()
            }),
        }
    }

    /// Every value, by name, in the declaration's order.
    pub fn values(&self) -> &Map<String, Value> {
        &self.0
    }

    /// A value as it is stored, unless it is unset.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name).filter(|value| !value.is_null())
    }

    /// Whether an optional parameter has a value.
    pub fn is_set(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// A number.
    pub fn number(&self, name: &str) -> Result<f32> {
        self.read(name, "a number", number)
    }

    /// A number that may be unset.
    pub fn optional_number(&self, name: &str) -> Result<Option<f32>> {
        match self.0.get(name) {
            Some(Value::Null) => Ok(None),
            _ => self.number(name).map(Some),
        }
    }

    /// A whole number.
    pub fn integer(&self, name: &str) -> Result<i64> {
        self.read(name, "a whole number", Value::as_i64)
    }

    /// A whole number that is not negative, ready to index with.
    pub fn count(&self, name: &str) -> Result<usize> {
        self.read(name, "a count", |value| value.as_u64()?.try_into().ok())
    }

    /// A flag.
    pub fn flag(&self, name: &str) -> Result<bool> {
        self.read(name, "a flag", Value::as_bool)
    }

    /// The word chosen.
    pub fn choice(&self, name: &str) -> Result<&str> {
        self.read(name, "a choice", Value::as_str)
    }

    /// The words chosen.
    pub fn choices(&self, name: &str) -> Result<Vec<&str>> {
        self.read(name, "a list of choices", |value| each(value, Value::as_str))
    }

    /// Text.
    pub fn text(&self, name: &str) -> Result<&str> {
        self.read(name, "text", Value::as_str)
    }

    /// Red, green and blue.
    pub fn colour(&self, name: &str) -> Result<[f32; 3]> {
        self.read(name, "a colour", |value| each(value, number)?.try_into().ok())
    }

    /// A list of numbers.
    pub fn list(&self, name: &str) -> Result<Vec<f32>> {
        self.read(name, "a list of numbers", |value| each(value, number))
    }

    /// The rows of a table with `N` columns.
    pub fn table<const N: usize>(&self, name: &str) -> Result<Vec<[f32; N]>> {
        self.read(name, "a table of that width", |value| {
            each(value, |row| each(row, number)?.try_into().ok())
        })
    }

    /// Records, each read like the parameters themselves.
    pub fn records(&self, name: &str) -> Result<Vec<Self>> {
        self.read(name, "records", |value| each(value, |row| row.as_object().cloned().map(Self)))
    }
}
