//! `points`: straight lines between colours and opacities at given values.

use voxfuse_plugin::prelude::*;

use crate::levels;
use crate::maths::interpolate;

pub struct Points;

const COLUMNS: usize = 4096;

#[derive(Params)]
struct Point {
    #[param(default = 0.0)]
    value: f32,
    #[param(default = 0.0, min = 0, max = 1)]
    red: f32,
    #[param(default = 0.0, min = 0, max = 1)]
    green: f32,
    #[param(default = 0.0, min = 0, max = 1)]
    blue: f32,
    #[param(default = 0.0, min = 0, max = 1)]
    opacity: f32,
}

#[derive(Params)]
struct Settings {
    /// Opacity is that of a 1 mm slab; a grey ramp by default.
    #[param(table, editor = Editor::Points)]
    points: Vec<Point>,
    /// The name of the one layer.
    #[param(default = "points")]
    layer: String,
}

impl Transfer for Points {
    fn declare(&self) -> Declaration {
        crate::declaration("points", "Control points")
            .summary("Joins colours and opacities at given values by straight lines.")
            .description("It is constant beyond the ends. Two points at one value make a step.")
            .params::<Settings>()
    }

    fn design(&self, job: &Job) -> Result<Layers> {
        let Settings { mut points, layer } = job.settings()?;
        points.sort_by(|a, b| a.value.total_cmp(&b.value));
        let stop =
            |point: &Point| (point.value, [point.red, point.green, point.blue, point.opacity]);
        let mut points: Vec<(f32, Rgba)> = points.iter().map(stop).collect();
        if points.is_empty() {
            let [black, white] = levels::window(job.source(0));
            points = vec![(black, [0.0; 4]), (white, [1.0, 1.0, 1.0, 0.5])];
        }
        let min = points[0].0;
        let max = points[points.len() - 1].0;
        let table = Layers::new(min, max.max(min.next_up().min(f32::MAX)), COLUMNS);
        Ok(table.layer(layer, |value| interpolate(&points, value)))
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::assert_colours;

    fn entries<const N: usize>(points: voxfuse_plugin::Value, values: [f32; N]) -> [Rgba; N] {
        let layers = Test::new().source([0.0]).param("points", points).transfer(&Points).unwrap();
        values.map(|value| layers.at(value, 0.0))
    }

    #[test]
    fn points_are_joined_in_order_of_value_and_held_beyond_the_ends() {
        let low = [0.9, 0.5, 0.4, 0.0];
        let high = [1.0, 1.0, 0.9, 0.9];
        let points = json!([[500, 1.0, 1.0, 0.9, 0.9], [200, 0.9, 0.5, 0.4, 0.0]]);
        let found = entries(points, [-1000.0, 200.0, 260.0, 3000.0]);
        assert_colours(&found, &[low, low, [0.92, 0.6, 0.5, 0.18], high], 1e-5);
    }

    #[test]
    fn one_point_is_constant_and_two_at_one_value_are_a_step() {
        assert_eq!(entries(json!([[5, 1, 1, 1, 1]]), [0.0, 9.0]), [[1.0; 4]; 2]);
        let step = json!([[5, 0, 0, 0, 0], [5, 1, 1, 1, 1]]);
        assert_eq!(entries(step, [4.99, 5.01]), [[0.0; 4], [1.0; 4]]);
    }
}
