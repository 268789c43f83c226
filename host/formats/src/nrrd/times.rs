//! The times of a NRRD's frames: a fourth axis of its space, an axis of its own, or a Slicer sequence.

use super::axes::quoted;
use crate::reading::Reading;
use crate::text;
use crate::text_header::Entries;
use crate::timeline::{Rhythm, seconds_in};

/// A volume of colours over time has this many.
const MOST_AXES: usize = 5;

/// Tells `reading` of the times that the header gives. It can do without those that are damaged.
pub(super) fn read(fields: &Entries, pairs: &Entries, reading: &mut Reading) {
    reading.rhythm = in_space(fields);
    let units = quoted(fields.get("units").unwrap_or_default());
    let is_time = |(axis, unit): (usize, &&str)| Some((axis, seconds_in(unit)?));
    let Some((axis, seconds)) = units.iter().take(MOST_AXES).enumerate().find_map(is_time) else {
        return;
    };
    let of_axis = |name| Some(*numbers(fields.get(name)?)?.get(axis)? * seconds);
    if let Some(step_s) = of_axis("spacings") {
        let start_s = of_axis("axis mins").filter(|start| start.is_finite()).unwrap_or(0.0);
        reading.rhythm = reading.rhythm.or(Some(Rhythm { start_s, step_s }));
    }
    if let Some(values) = pairs.get(&format!("axis {axis} index values")).and_then(numbers) {
        reading.times_s = Some(values.iter().map(|value| value * seconds).collect());
    }
}

fn in_space(fields: &Entries) -> Option<Rhythm> {
    let unit = *quoted(fields.get("space units")?).get(3)?;
    let fourth = |vector: &str| numbers(vector)?.get(3).copied();
    let last_direction = fields.get("space directions")?.rsplit('(').next()?;
    let start = fields.get("space origin").and_then(fourth).unwrap_or(0.0);
    Rhythm::stated(start, fourth(last_direction)?, unit)
}

fn numbers(list: &str) -> Option<Vec<f64>> {
    text::numbers(list, "a list in the header").ok()
}
