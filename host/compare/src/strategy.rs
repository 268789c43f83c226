//! Strategies as they are typed, `PLUGIN:KEY=VALUE,...`, with their sweeps spelled out.

use std::path::Path;

use serde::{Deserialize, Serialize};
use voxfuse_loader::{Kind, Plugin, Registry};
use voxfuse_plugin::ParamKind;
use voxfuse_scene::file::{Params, Stage};

use crate::privacy::{A_FILE, names_a_file};
use crate::{CompareError, Result};

/// More strategies than this from one `-s` are taken for a slip in a step.
const MOST: usize = 500;

/// One way of fusing the sources: a plugin with its settings, or a volume fused elsewhere.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Strategy {
    /// What reports call it.
    pub name: String,
    /// The fusion plugin. With none, the strategy is the scene's source of the same name.
    pub plugin: Option<String>,
    /// When the plugin fuses.
    #[serde(default)]
    pub stage: Stage,
    /// The parameters that were given.
    #[serde(default, skip_serializing_if = "Params::is_empty")]
    pub params: Params,
    /// Its place in a sweep.
    pub sweep: Option<Sweep>,
}

/// A point on a line of a sweep plot.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Sweep {
    /// What the points of the line have in common.
    pub series: String,
    /// The parameter that varies along it.
    pub param: String,
    /// Its value here.
    pub value: f64,
}

/// One key of a strategy, and the values that it takes in turn.
struct Setting<'a> {
    key: &'a str,
    values: Vec<String>,
    numeric: bool,
}

impl Strategy {
    /// The strategies that `text` stands for, at each of `stages` unless it names its own.
    ///
    /// A number may be swept as `FROM:TO:STEP`, and any value as `A|B`; several sweeps multiply.
    /// `stage` and `name` are keys too, unless the plugin has parameters of those names.
    pub fn parse(text: &str, stages: &[Stage], registry: &Registry) -> Result<Vec<Self>> {
        let (id, pairs) = split(text)?;
        let plugin = registry.get(Kind::Fusion, id)?;
        let mut name = None;
        let mut stages = stages.to_vec();
        let mut settings = Vec::new();
        for (key, value) in pairs {
            let declared = plugin.declaration().params.iter().find(|param| param.name == key);
            match (key, declared.map(|param| param.kind)) {
                ("name", None) => name = Some(value),
                ("stage", None) => {
                    let named = value.split('|').map(|stage| stage.trim().parse());
                    stages = named.collect::<Result<_, _>>().map_err(CompareError::Usage)?
                }
                (_, kind) => settings.push(Setting::new(key, value, kind)?),
            }
        }
        let count = settings
            .iter()
            .try_fold(1_usize, |count, setting| count.checked_mul(setting.values.len()));
        let count = count.filter(|&count| count <= MOST).ok_or_else(|| too_many(text))?;
        if stages.is_empty() {
            stages.push(Stage::default());
        }
        let combinations =
            stages.iter().flat_map(|&stage| (0..count).map(move |number| (stage, number)));
        combinations
            .map(|(stage, number)| Self::combination(&plugin, name, stage, &settings, number))
            .collect()
    }

    fn combination(
        plugin: &Plugin,
        name: Option<&str>,
        stage: Stage,
        settings: &[Setting],
        mut number: usize,
    ) -> Result<Self> {
        let mut chosen = Vec::new();
        for setting in settings.iter().rev() {
            chosen.insert(0, (setting, setting.values[number % setting.values.len()].as_str()));
            number /= setting.values.len();
        }
        let parsed = |&(setting, value): &(&Setting, &str)| {
            (setting.key.to_owned(), plugin.parse_param(setting.key, value))
        };
        let params: Params = chosen.iter().map(parsed).collect();
        plugin.params(&params)?;
        // A name of the user's own stands for all that does not vary.
        let title = |leave_out: Option<&str>| {
            let shown =
                chosen.iter().filter(|(setting, _)| name.is_none() || setting.values.len() > 1);
            let shown = shown.filter(|(setting, _)| Some(setting.key) != leave_out);
            let word = |&(setting, value): &(&Setting, &str)| {
                let value = if names_a_file(value, Path::new("")) { A_FILE } else { value };
                format!(" {}={value}", setting.key)
            };
            let words: String = shown.map(word).collect();
            let stage = if stage == Stage::Voxel {
                String::new()
            } else {
                format!(" ({stage:?} stage)").to_lowercase()
            };
            format!("{}{words}{stage}", name.unwrap_or(plugin.id()))
        };
        let swept =
            chosen.iter().filter(|(setting, _)| setting.numeric && setting.values.len() > 1);
        let sweep =
            swept.max_by_key(|(setting, _)| setting.values.len()).and_then(|(setting, value)| {
                Some(Sweep {
                    series: title(Some(setting.key)),
                    param: setting.key.into(),
                    value: value.parse().ok()?,
                })
            });
        Ok(Self { name: title(None), plugin: Some(plugin.id().into()), stage, params, sweep })
    }
}

impl<'a> Setting<'a> {
    fn new(key: &'a str, text: &str, kind: Option<ParamKind>) -> Result<Self> {
        let numeric = matches!(kind, Some(ParamKind::Number | ParamKind::Integer));
        let values = match kind {
            Some(ParamKind::Text | ParamKind::Records) => vec![text.into()],
            _ if numeric && text.contains(':') => steps(text)?,
            _ => text.split('|').map(|value| value.trim().into()).collect(),
        };
        Ok(Self { key, values, numeric })
    }
}

fn too_many(text: &str) -> CompareError {
    CompareError::Usage(format!("`{text}` makes more than {MOST} strategies; take larger steps"))
}

/// The values of `FROM:TO:STEP`, with the end included if a step lands on it.
fn steps(text: &str) -> Result<Vec<String>> {
    let numbers: Option<Vec<f64>> =
        text.split(':').map(|number| number.trim().parse().ok()).collect();
    let wrong = || {
        CompareError::Usage(format!("`{text}` is not a sweep; write FROM:TO:STEP, as in 0:1:0.25"))
    };
    let Some(&[from, to, step]) = numbers.as_deref() else { return Err(wrong()) };
    let last = (to - from) / step + 1e-9;
    if !(last >= 0.0 && last.is_finite() && step.is_finite()) {
        return Err(wrong());
    }
    if last >= MOST as f64 {
        return Err(too_many(text));
    }
    // Rounded, so that three steps of 0.1 are 0.3.
    let decimals = (9.0 - step.abs().log10().floor()).clamp(0.0, 300.0) as usize;
    let value =
        |n: usize| format!("{:.decimals$}", from + n as f64 * step).parse().unwrap_or(from) + 0.0;
    Ok((0..=last as usize).map(|n| value(n).to_string()).collect())
}

/// Splits `ID:KEY=VALUE,...`. A comma ends a value only before the next `KEY=`, so lists need no quotes.
pub(crate) fn split(text: &str) -> Result<(&str, Vec<(&str, &str)>)> {
    let (id, rest) = text.split_once(':').unwrap_or((text, ""));
    let starts_pair = |text: &str| {
        let is_key = |key: &str| {
            !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
        };
        text.split_once('=').is_some_and(|(key, _)| is_key(key.trim()))
    };
    let (mut depth, mut start, mut pieces) = (0, 0, Vec::new());
    for (at, character) in rest.char_indices() {
        depth += i32::from("[{".contains(character)) - i32::from("]}".contains(character));
        if character == ',' && depth == 0 && starts_pair(&rest[at + 1..]) {
            pieces.push(&rest[start..at]);
            start = at + 1;
        }
    }
    pieces.extend(Some(&rest[start..]).filter(|piece| !piece.trim().is_empty()));
    let mut pairs: Vec<(&str, &str)> = Vec::new();
    for piece in pieces {
        let (key, value) =
            piece.split_once('=').map(|(key, value)| (key.trim(), value.trim())).ok_or_else(
                || CompareError::Usage(format!("`{piece}` in `{text}` is not KEY=VALUE")),
            )?;
        if pairs.iter().any(|(known, _)| *known == key) {
            return Err(CompareError::Usage(format!(
                "`{text}` sets `{key}` twice; to try both, write {key}=A|B"
            )));
        }
        pairs.push((key, value));
    }
    Ok((id.trim(), pairs))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sweeps_land_on_round_numbers_and_include_their_end() {
        assert_eq!(steps("0:1:0.25").unwrap(), ["0", "0.25", "0.5", "0.75", "1"]);
        assert_eq!(steps("0.3:-0.1:-0.1").unwrap(), ["0.3", "0.2", "0.1", "0", "-0.1"]);
        assert_eq!(steps("2:9:3").unwrap(), ["2", "5", "8"]);
        assert_eq!(steps("1e-6:3e-6:1e-6").unwrap()[2].parse(), Ok(3e-6));
        for wrong in ["0:1", "0:1:0", "1:0:1", "0:1:x", "0:inf:1", "0:1:1e-9", "nan:1:1", "1:1:0"] {
            assert!(steps(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn commas_inside_values_do_not_split_them() {
        let (id, pairs) = split("mix:weights=1,2,3, bands=[{a=1,b=2}],name=<b>=1+1").unwrap();
        assert_eq!(
            (id, pairs),
            ("mix", vec![("weights", "1,2,3"), ("bands", "[{a=1,b=2}]"), ("name", "<b>=1+1")])
        );
        assert!(split("mix:weight").is_err() && split("mix:a=1,a=2").is_err());
    }
}
