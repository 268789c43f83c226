//! Strategies as they are typed, `PLUGIN:KEY=VALUE,...`, with their sweeps spelled out.

use std::path::Path;

use serde::{Deserialize, Serialize};
use voxfuse_loader::{Kind, Plugin, Registry, key_value};
use voxfuse_plugin::ParamKind;
use voxfuse_scene::document::{Params, Stage};

use crate::error::{CompareError, Result};
use crate::privacy::{A_FILE, names_a_file};

/// More strategies than this from one text are taken for a slip in a step.
const MOST_STRATEGIES: usize = 500;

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

/// What is scored. Scores on one basis cannot be compared with those on the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Basis {
    /// The fused voxels, against the sources'.
    Volume,
    /// The 3D view, against the same view of each source. The sample and image stages make no volume.
    View,
}

impl Basis {
    pub(crate) const ALL: [Self; 2] = [Self::Volume, Self::View];
}

/// One parameter of a strategy, and the values that it takes in turn.
struct SweptParam<'a> {
    key: &'a str,
    values: Vec<String>,
    is_numeric: bool,
}

/// A parameter with one of its values.
struct ChosenParam<'a> {
    param: &'a SweptParam<'a>,
    value: &'a str,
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
        let mut stages = if stages.is_empty() { vec![Stage::default()] } else { stages.to_vec() };
        let mut params = Vec::new();
        for (key, value) in pairs {
            let declared = plugin.declaration().params.iter().find(|param| param.name == key);
            match (key, declared.map(|param| param.kind)) {
                ("name", None) => name = Some(value),
                ("stage", None) => stages = parse_stages(value)?,
                (_, kind) => params.push(SweptParam::new(key, value, kind)?),
            }
        }
        let mut lengths = params.iter().map(|param| param.values.len());
        let count = lengths.try_fold(1, usize::checked_mul);
        let count =
            count.filter(|&count| count <= MOST_STRATEGIES).ok_or_else(|| too_many(text))?;
        let mut strategies = Vec::new();
        for stage in stages {
            for number in 0..count {
                strategies.push(Self::of(&plugin, name, stage, &combination(&params, number))?);
            }
        }
        Ok(strategies)
    }

    fn of(
        plugin: &Plugin,
        name: Option<&str>,
        stage: Stage,
        chosen: &[ChosenParam],
    ) -> Result<Self> {
        let mut params = Params::new();
        for ChosenParam { param, value } in chosen {
            params.insert(param.key.into(), plugin.parse_param(param.key, value));
        }
        plugin.params(&params)?;

        let title = |left_out: Option<&str>| {
            let mut title = name.unwrap_or(plugin.id()).to_owned();
            for ChosenParam { param, value } in chosen {
                // A name of the user's own stands for all that does not vary.
                if (name.is_none() || param.varies()) && Some(param.key) != left_out {
                    let value = if names_a_file(value, Path::new("")) { A_FILE } else { value };
                    title += &format!(" {}={value}", param.key);
                }
            }
            if stage != Stage::Voxel {
                title += &format!(" ({stage:?} stage)").to_lowercase();
            }
            title
        };
        let numbers = chosen.iter().filter(|one| one.param.is_numeric && one.param.varies());
        let longest_sweep = numbers.max_by_key(|one| one.param.values.len());
        let sweep = longest_sweep.and_then(|ChosenParam { param, value }| {
            let value = value.parse().ok()?;
            Some(Sweep { series: title(Some(param.key)), param: param.key.into(), value })
        });
        Ok(Self { name: title(None), plugin: Some(plugin.id().into()), stage, params, sweep })
    }
}

impl<'a> SweptParam<'a> {
    fn new(key: &'a str, text: &str, kind: Option<ParamKind>) -> Result<Self> {
        let is_numeric = matches!(kind, Some(ParamKind::Number | ParamKind::Integer));
        let values = match kind {
            Some(ParamKind::Text | ParamKind::Records) => vec![text.into()],
            _ if is_numeric && text.contains(':') => steps(text)?,
            _ => text.split('|').map(|value| value.trim().into()).collect(),
        };
        Ok(Self { key, values, is_numeric })
    }

    fn varies(&self) -> bool {
        self.values.len() > 1
    }
}

/// The combination of values with this `number`, where the last parameter varies fastest.
fn combination<'a>(params: &'a [SweptParam], mut number: usize) -> Vec<ChosenParam<'a>> {
    let mut chosen = Vec::new();
    for param in params.iter().rev() {
        chosen.push(ChosenParam { param, value: &param.values[number % param.values.len()] });
        number /= param.values.len();
    }
    chosen.reverse();
    chosen
}

fn parse_stages(text: &str) -> Result<Vec<Stage>> {
    text.split('|').map(|stage| stage.trim().parse().map_err(CompareError::Usage)).collect()
}

fn too_many(text: &str) -> CompareError {
    CompareError::Usage(format!(
        "`{text}` makes more than {MOST_STRATEGIES} strategies; take larger steps"
    ))
}

/// The values of `FROM:TO:STEP`, with the end included if a step lands on it.
fn steps(text: &str) -> Result<Vec<String>> {
    /// Digits of a step that are kept, so that three steps of 0.1 are 0.3.
    const DIGITS: i32 = 9;
    const MOST_DECIMALS: f64 = 300.0;

    let malformed = || {
        CompareError::Usage(format!("`{text}` is not a sweep; write FROM:TO:STEP, as in 0:1:0.25"))
    };
    let numbers: Option<Vec<f64>> = text.split(':').map(|part| part.trim().parse().ok()).collect();
    let Some(&[from, to, step]) = numbers.as_deref() else { return Err(malformed()) };
    let step_count = (to - from) / step + 10_f64.powi(-DIGITS);
    if !(step_count >= 0.0 && step_count.is_finite() && step.is_finite()) {
        return Err(malformed());
    }
    if step_count >= MOST_STRATEGIES as f64 {
        return Err(too_many(text));
    }
    let magnitude = step.abs().log10().floor();
    let decimals = (f64::from(DIGITS) - magnitude).clamp(0.0, MOST_DECIMALS) as usize;
    let value = |index: usize| {
        let exact = from + index as f64 * step;
        let rounded: f64 = format!("{exact:.decimals$}").parse().unwrap_or(exact);
        // Adding zero turns -0 into 0.
        (rounded + 0.0).to_string()
    };
    Ok((0..=step_count as usize).map(value).collect())
}

/// The id and the settings of `ID:KEY=VALUE,...`.
pub(crate) fn split(text: &str) -> Result<(&str, Vec<(&str, &str)>)> {
    let (id, settings) = text.split_once(':').unwrap_or((text, ""));
    let mut pairs: Vec<(&str, &str)> = Vec::new();
    for (key, value) in key_value::list(settings, &[]) {
        let Some(value) = value else {
            return Err(CompareError::Usage(format!("`{key}` in `{text}` is not KEY=VALUE")));
        };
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
