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
    let (mut small, mut bulk) = (json!({}), Vec::new());
    let (mut segments, mut layers, mut rows) = (Vec::new(), Vec::new(), 1);
    for (part, numbers) in &parts {
        let finite = numbers.iter().all(|number| (*number as f32).is_finite());
        match (function, part.as_str(), &numbers[..]) {
            ("prepare" | "curve", "numbers", _) | ("score", "numbers", [_]) => bulk.extend(numbers),
            _ if !finite => {
                return Err(format!("its \"{part}\" holds a number that is not finite").into());
            }
            ("prepare", "range", [_, _]) => small["range"] = json!(numbers),
            ("prepare", "radius", &[k, j, i]) => {
                small["neighbourhood"] = json!({ "radius": [whole(k)?, whole(j)?, whole(i)?] })
            }
            ("prepare", "segment", &[source, min, max, offset]) => {
                segments.push(
                    json!({ "source": whole(source)?, "min": min, "max": max, "offset": offset }),
                );
            }
            ("curve" | "design", "range", &[min, max]) => {
                (small["min"], small["max"]) = (min.into(), max.into())
            }
            ("curve", "above", &[tone]) => small["above"] = tone.into(),
            ("design", "gradient", &[max, count]) => {
                (small["max_gradient"], rows) = (max.into(), whole(count)?.max(1))
            }
            ("design", _, _) if part.starts_with("layer:") => {
                layers.push((&part["layer:".len()..], numbers))
            }
            _ => return Err(no_such_part(part, numbers)),
        }
    }
    match function {
        "curve" | "design" if small.get("min").is_none() => {
            return Err("it gives no \"range\"".into());
        }
        "curve" if bulk.is_empty() => bulk = vec![0.0, 1.0],
        "design" => {
            let columns = layers.first().map_or(0, |(_, table)| table.len() / 4 / rows);
            if layers.iter().any(|(_, table)| table.len() != 4 * rows * columns) {
                return Err(format!(
                    "its layers must all be {rows} rows of equally many colours, four numbers each"
                )
                .into());
            }
            (small["rows"], small["columns"]) = (rows.into(), columns.into());
            small["layers"] = layers.iter().map(|(name, _)| json!({ "name": name })).collect();
            bulk = layers.into_iter().flat_map(|(_, table)| table).copied().collect();
        }
        "prepare" => small["segments"] = segments.into(),
        "score" => small = Value::from(bulk.pop()),
        _ => {}
    }
    Ok(Reply {
        json: small.to_string(),
        numbers: bulk.into_iter().map(|number| number as f32).collect(),
    })
}
