//! Assembles a result from the parts that a C plugin gives.

use serde_json::{Value, json};
use voxfuse_plugin::{Error, Result};

use crate::routes::remote::Reply;

/// Each part's name and numbers, in the order given.
pub(super) type Parts = Vec<(String, Vec<f64>)>;

pub(super) fn no_such_part(part: &str, numbers: &[f64]) -> Error {
    let count = numbers.len();
    format!("it gives \"{part}\" with {count} numbers, which is no part of this step's result")
        .into()
}

pub(super) fn whole(number: f64) -> Result<usize> {
    match number >= 0.0 && number.fract() == 0.0 {
        true => Ok(number as usize),
        false => Err(format!("it gives {number} where a count is needed").into()),
    }
}

/// The result of `function`.
pub(super) fn assemble(function: &str, parts: Parts) -> Result<Reply> {
    let mut draft = Draft { function, small: json!({}), rows: 1, ..Draft::default() };
    for (part, numbers) in &parts {
        draft.add(part, numbers)?;
    }
    draft.finish()
}

/// A result, while its parts come in.
#[derive(Default)]
struct Draft<'a> {
    function: &'a str,
    /// What crosses as JSON.
    small: Value,
    /// What crosses as numbers.
    bulk: Vec<f64>,
    segments: Vec<Value>,
    /// A transfer function's layers: the name and the colours of each.
    layers: Vec<(&'a str, &'a [f64])>,
    /// The rows of each of those.
    rows: usize,
}

impl<'a> Draft<'a> {
    fn add(&mut self, part: &'a str, numbers: &'a [f64]) -> Result<()> {
        let is_finite = numbers.iter().all(|number| (*number as f32).is_finite());
        match (self.function, part, numbers) {
            ("prepare" | "curve", "numbers", _) | ("score", "numbers", [_]) => {
                self.bulk.extend(numbers);
            }
            _ if !is_finite => {
                return Err(format!("its \"{part}\" holds a number that is not finite").into());
            }
            ("prepare", "range", [_, _]) => self.small["range"] = json!(numbers),
            ("prepare", "radius", &[k, j, i]) => {
                let radius = [whole(k)?, whole(j)?, whole(i)?];
                self.small["neighbourhood"] = json!({ "radius": radius });
            }
            ("prepare", "segment", &[source, min, max, offset]) => {
                let source = whole(source)?;
                let segment = json!({ "source": source, "min": min, "max": max, "offset": offset });
                self.segments.push(segment);
            }
            ("curve" | "design", "range", &[min, max]) => {
                self.small["min"] = min.into();
                self.small["max"] = max.into();
            }
            ("curve", "above", &[tone]) => self.small["above"] = tone.into(),
            ("design", "gradient", &[max, rows]) => {
                self.small["max_gradient"] = max.into();
                self.rows = whole(rows)?.max(1);
            }
            ("design", _, _) if let Some(name) = part.strip_prefix("layer:") => {
                self.layers.push((name, numbers));
            }
            _ => return Err(no_such_part(part, numbers)),
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Reply> {
        match self.function {
            "curve" | "design" if self.small.get("min").is_none() => {
                return Err("it gives no \"range\"".into());
            }
            "curve" if self.bulk.is_empty() => self.bulk = vec![0.0, 1.0],
            "design" => self.lay_out_layers()?,
            "prepare" => self.small["segments"] = self.segments.into(),
            "score" => self.small = self.bulk.pop().into(),
            _ => {}
        }
        let numbers = self.bulk.into_iter().map(|number| number as f32).collect();
        Ok(Reply { json: self.small.to_string(), numbers })
    }

    fn lay_out_layers(&mut self) -> Result<()> {
        let rows = self.rows;
        let columns = self.layers.first().map_or(0, |(_, table)| table.len() / 4 / rows);
        if self.layers.iter().any(|(_, table)| table.len() != 4 * rows * columns) {
            let shape = format!("{rows} rows of equally many colours, four numbers each");
            return Err(format!("its layers must all be {shape}").into());
        }
        self.small["rows"] = rows.into();
        self.small["columns"] = columns.into();
        self.small["layers"] =
            self.layers.iter().map(|(name, _)| json!({ "name": name })).collect();
        self.bulk = self.layers.iter().flat_map(|(_, table)| *table).copied().collect();
        Ok(())
    }
}
