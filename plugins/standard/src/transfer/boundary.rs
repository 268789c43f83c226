//! `boundary`: finds the values that lie in the middle of edges, and makes those opaque.
//!
//! An edge is taken to be a step blurred by a Gaussian of width σ. At a distance x from its middle
//! the second derivative is −x/σ² times the first, so the two give the distance from any value.

use voxfuse_plugin::prelude::*;

use super::bands;
use crate::colour_tables::NamedTable;
use crate::levels::Levels;
use crate::maths::colour::with_opacity;
use crate::maths::derivatives::{Derivatives, gradient_percentile, survey};
use crate::maths::{interpolate, ramp};

pub struct Boundary;

const BINS: usize = 128;
const COLUMNS: usize = 512;
const ROWS: usize = 32;

#[derive(Params)]
struct Settings {
    /// Half the tent's width, in σ.
    #[param(default = 1.0, min = 0.05, max = 10)]
    width: f32,
    /// At the tent's top.
    #[param(default = 0.3, min = 0, max = 1)]
    opacity: f32,
    /// Gradients up to this are clear, and from twice it count in full; by default the
    /// foreground's median.
    #[param(min = 0, unit = "per mm")]
    noise: Option<f32>,
    /// Colours the boundaries by their value.
    #[param(default = NamedTable::from_word("copper").expect("it is a standard table"))]
    colour_table: NamedTable,
}

impl Transfer for Boundary {
    fn declare(&self) -> Declaration {
        crate::declaration("boundary", "Boundary emphasis")
            .summary(
                "Finds the values at which materials meet, and shows those. It needs no setting.",
            )
            .description(
                "With g(v) and h(v) the mean first and second derivatives along the gradient, \
                 σ = 2 max g / (√e (max h − min h)) and p(v) = −σ² h(v) / g(v). Opacity is a tent \
                 over p in ±σ, faded out at gradients that are only noise.",
            )
            .citation(
                "Kindlmann and Durkin, Semi-automatic Generation of Transfer Functions for Direct \
                 Volume Rendering, 1998",
            )
            .params::<Settings>()
    }

    fn design(&self, job: &Job) -> Result<Layers> {
        let Settings { width, opacity, noise, colour_table: NamedTable(colours) } =
            job.settings()?;
        let found = survey(job);
        let levels = Levels::of(job.source(0));
        let range @ [min, max] =
            [levels.percentile(0.0).max(levels.floor), levels.foreground(99.9)];
        let table = bands::table_around(range.into_iter(), COLUMNS);
        let Some(edges) = Edges::of(&found, range) else {
            job.warn("the volume has no edges, so `boundary` shows nothing");
            return Ok(table.layer("boundaries", |_| [0.0; 4]));
        };
        job.log(format!("boundaries have σ = {:.2} mm", edges.sigma));

        let median =
            || gradient_percentile(&found, levels.threshold, 50.0).min(edges.steepest / 2.0);
        let noise = noise.unwrap_or_else(median).min(f32::MAX / 2.0);
        let table = if noise > 0.0 { table.gradient(2.0 * noise, ROWS) } else { table };
        Ok(table.layer_2d("boundaries", |value, gradient| {
            // Where there is no gradient the distance is NaN, and `max` makes 0 of that.
            let tent = (1.0 - edges.distance(value).abs() / (width * edges.sigma)).max(0.0);
            let shown =
                if value > levels.threshold { ramp(noise, 2.0 * noise, gradient) } else { 0.0 };
            // The dark end of a table would hide the shading.
            let colour = colours.at(0.4 + 0.9 * (value - min) / (max - min));
            with_opacity(colour, opacity * tent * shown)
        }))
    }
}

/// The edges of a volume, as seen from its values.
struct Edges {
    /// The mean first and second derivative at rising values.
    means: Vec<(f32, [f32; 2])>,
    /// The greatest mean gradient.
    steepest: f32,
    /// The width of the blur, in millimetres.
    sigma: f32,
}

impl Edges {
    fn of(found: &[Derivatives], [min, max]: [f32; 2]) -> Option<Self> {
        let mut bins = [[0.0_f64; 4]; BINS];
        for at in found.iter().filter(|at| at.value <= max) {
            let bin =
                &mut bins[(((at.value - min) / (max - min) * BINS as f32) as usize).min(BINS - 1)];
            for (sum, part) in bin.iter_mut().zip([1.0, at.value, at.first, at.second]) {
                *sum += f64::from(part);
            }
        }
        // A mean of a few voxels is mostly noise, so such a bin joins the next.
        let enough = (found.len() / 4000).max(1) as f64;
        let mut pending = [0.0; 4];
        let filled = bins.into_iter().filter_map(|bin| {
            pending = std::array::from_fn(|part| pending[part] + bin[part]);
            (pending[0] >= enough).then(|| std::mem::take(&mut pending))
        });
        let means = filled.map(|[count, sums @ ..]| sums.map(|sum| (sum / count) as f32));
        let means: Vec<_> = means.map(|[value, derivatives @ ..]| (value, derivatives)).collect();
        let greatest = |part: fn([f32; 2]) -> f32| {
            means.iter().map(|mean| part(mean.1)).fold(f32::MIN, f32::max)
        };
        let steepest = greatest(|[g, _]| g);
        let swing = greatest(|[_, h]| h) + greatest(|[_, h]| -h);
        let sigma = 2.0 * steepest / (0.5_f32.exp() * swing);
        (sigma.is_finite() && sigma > 0.0).then_some(Self { means, steepest, sigma })
    }

    /// How far from the middle of an edge this value lies, in millimetres.
    fn distance(&self, value: f32) -> f32 {
        let [first, second] = interpolate(&self.means, value);
        -self.sigma * self.sigma * second / first
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::numpy;

    /// An erf edge from 100 to 900 across the unit vector `normal`, on voxels of 1 × 0.5 × 0.8 mm.
    fn edge(sigma: f32, normal: [f32; 3], noise: f32) -> Test {
        let shape = [36, 64, 44];
        let script = format!(
            "from scipy.special import erf\n\
             x = (np.indices(s[0].shape).T * [1, 0.5, 0.8] - 17.3) @ {normal:?}\n\
             result = 500 + 400 * erf(x.T / {sigma} / 2 ** 0.5)\n\
             result += np.random.default_rng(1).normal(0, {noise}, result.shape)"
        );
        let values =
            Array3::from_shape_vec(shape, numpy(&script, &[Array3::zeros(shape)])).unwrap();
        Test::new().source(values).spacing([1.0, 0.5, 0.8])
    }

    #[test]
    fn an_erf_edge_gives_its_width_and_a_tent_at_its_mid_value() {
        let cases = [
            (2.0, [0.0, 1.0, 0.0], 0.0),
            (1.5, [0.48, 0.6, 0.64], 0.0),
            (4.0, [0.8, 0.0, -0.6], 0.0),
            (2.0, [0.48, 0.6, 0.64], 1.0),
        ];
        for (sigma, normal, noise) in cases {
            let test = edge(sigma, normal, noise).param("opacity", 1);
            let layers = test.transfer(&Boundary).unwrap();
            let found: f32 = test.messages()[0].split(' ').nth_back(1).unwrap().parse().unwrap();
            assert!((found / sigma - 1.0).abs() < 0.1, "σ is {found}, not {sigma}");

            let opacity = |value: u16| layers.at(value.into(), 1e3)[3];
            let top = (100..900).max_by(|&a, &b| opacity(a).total_cmp(&opacity(b))).unwrap();
            assert!(top.abs_diff(500) <= 8 && opacity(top) > 0.95, "the top is at {top}");
            // Half a σ from the middle, the value is 500 ± 153.
            assert!([347, 653].iter().all(|&value| (opacity(value) - 0.5).abs() < 0.05));
            assert_eq!([opacity(110), opacity(880)], [0.0; 2]);
        }
    }

    #[test]
    fn a_flat_volume_shows_nothing_and_says_so() {
        let test = Test::new().source([3.0; 9]);
        assert_eq!(test.transfer(&Boundary).unwrap().at(3.0, 0.0)[3], 0.0);
        assert!(test.messages()[0].contains("no edges"));
    }
}
