//! `regions`: paints boxes of the plane of value and gradient magnitude, as read off its scatter plot.

use voxfuse_plugin::prelude::*;

use super::bands;
use crate::levels::Levels;
use crate::maths::colour::with_opacity;
use crate::maths::derivatives::{gradient_percentile, survey};
use crate::maths::ramp;

pub struct Regions;

const COLUMNS: usize = 512;
const ROWS: usize = 128;
const COLOUR: [f32; 3] = [0.9, 0.8, 0.7];

#[derive(Params)]
struct Region {
    /// The layer's name.
    name: String,
    /// The least and the greatest.
    value: [f32; 2],
    /// Likewise, per mm.
    #[param(min = 0)]
    gradient: [f32; 2],
    #[param(colour, default = COLOUR)]
    colour: [f32; 3],
    /// Of a 1 mm slab.
    #[param(default = 0.5, min = 0, max = 1)]
    opacity: f32,
    /// The share of each side that fades.
    #[param(default = 0.2, min = 0, max = 0.5)]
    softness: f32,
}

#[derive(Params)]
struct Settings {
    /// By default, the foreground's steepest fifth.
    #[param(editor = Editor::Regions)]
    regions: Vec<Region>,
}

impl Transfer for Regions {
    fn declare(&self) -> Declaration {
        crate::declaration("regions", "Value and gradient regions")
            .summary("Paints boxes of the value and gradient plane, each as a named layer.")
            .description("`voxfuse scatter` draws that plane. Materials are blobs at its foot, and boundaries are arches.")
            .citation("Kniss, Kindlmann and Hansen, Multidimensional Transfer Functions for Interactive Volume Rendering, 2002")
            .params::<Settings>()
    }

    fn design(&self, job: &Job) -> Result<Layers> {
        let Settings { mut regions } = job.settings()?;
        regions.iter().try_for_each(Region::check)?;
        if regions.is_empty() {
            regions.push(Region::steepest(job));
        }
        let steepest = regions.iter().map(|region| region.gradient[1]).fold(0.0, f32::max);
        let table = bands::table_around(regions.iter().flat_map(|region| region.value), COLUMNS);
        // The last row lies beyond every box, since it stands for all steeper gradients.
        let table = table.gradient((steepest * (1.0 + 1.0 / ROWS as f32)).min(f32::MAX), ROWS);
        Ok(regions.iter().fold(table, |layers, region| {
            layers.layer_2d(&region.name, |value, gradient| region.at(value, gradient))
        }))
    }
}

impl Region {
    fn check(&self) -> Result<()> {
        for (key, [least, most]) in [("value", self.value), ("gradient", self.gradient)] {
            if least >= most {
                let name = &self.name;
                let why = format!("the `{key}` of `{name}` must be a value, then a greater one");
                return Err(why.into());
            }
        }
        Ok(())
    }

    fn steepest(job: &Job) -> Self {
        let found = survey(job);
        let levels = Levels::of(job.source(0));
        Self {
            name: "edges".into(),
            value: [levels.threshold, levels.foreground(100.0)],
            gradient: [80.0, 100.0]
                .map(|percent| gradient_percentile(&found, levels.threshold, percent)),
            colour: COLOUR,
            opacity: 0.5,
            softness: 0.02,
        }
    }

    fn at(&self, value: f32, gradient: f32) -> Rgba {
        let inside = |[least, most]: [f32; 2], at: f32, fades_in: bool| {
            let fade = self.softness * most - self.softness * least;
            let rise = if fades_in { ramp(least, least + fade, at) } else { 1.0 };
            rise * (1.0 - ramp(most - fade, most, at))
        };
        // A box that stands on the axis holds the uniform inside of a material in full.
        let share = inside(self.value, value, true)
            * inside(self.gradient, gradient, self.gradient[0] > 0.0);
        with_opacity(self.colour, self.opacity * share)
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::assert_close;

    #[test]
    fn one_value_is_painted_differently_at_two_gradients() {
        let regions = json!([
            {"name": "inside", "value": [100, 200], "gradient": [0, 10], "colour": [1, 0, 0]},
            {"name": "wall", "value": [50, 250], "gradient": [20, 60], "colour": [0, 1, 0], "opacity": 1},
        ]);
        let layers =
            Test::new().source([0.0]).param("regions", regions).transfer(&Regions).unwrap();
        assert_close(&layers.at(150.0, 0.0), &[1.0, 0.0, 0.0, 0.5], 1e-5);
        assert_close(&layers.at(150.0, 40.0), &[0.0, 1.0, 0.0, 1.0], 1e-5);
        let places = [(110.0, 0.0), (150.0, 24.0), (150.0, 15.0), (150.0, 1e3), (1e3, 40.0)];
        let opacities = places.map(|(value, gradient)| layers.at(value, gradient)[3]);
        assert_close(&opacities, &[0.25, 0.5, 0.0, 0.0, 0.0], 1e-3);
    }
}
