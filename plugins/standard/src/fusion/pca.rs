//! `pca`: the sources are mixed along the direction in which they vary most together.

use voxfuse_plugin::prelude::*;

use super::shared;
use crate::maths::colour::lab_to_rgb;
use crate::maths::eigen;

pub struct Pca;

// The prepared numbers are the weights, then the second component, then the third.
const SCALAR_WGSL: &str = "
fn fuse(s: Sources, at: Place) -> f32 {
    return weighted_mean(s, false);
}";

const COLOUR_WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    var ab = vec2f();
    var all_present = true;
    for (var i = 0; i < SOURCES; i++) {
        ab += params.chroma * s[i].tone * vec2f(prepared(2 * SOURCES + i), prepared(SOURCES + i));
        all_present = all_present && s[i].present;
    }
    ab = select(vec2f(), ab, all_present);
    return paint(s, lab_to_rgb(100.0 * max(weighted_mean(s, false), 0.0), ab.x, ab.y));
}";

/// A variance below this is rounding, and its direction means nothing.
const LEAST_VARIANCE: f64 = 1e-12;
/// No weight is quite 0, so that a source still shows where it alone is present.
const LEAST_WEIGHT: f64 = 1e-6;

#[derive(Choice)]
enum Components {
    Scalar,
    Colour,
}

#[derive(Params)]
struct Settings {
    /// One component, or up to three.
    output: Components,
    /// The a* or b* of a component of 1.
    #[param(default = 100.0, min = 0, max = 400)]
    chroma: f32,
}

impl Fusion for Pca {
    fn declare(&self) -> Declaration {
        let declaration = crate::declaration("pca", "Principal components")
            .summary(
                "Averages the tones by their first principal component, or shows three in colour.",
            )
            .description(
                "The weights are the magnitudes of the first eigenvector of the tones' covariance. \
                 In colour that average is L*, the second component b* and the third a*.",
            )
            .citation(crate::BAUM)
            .params::<Settings>()
            .colour_when("output", "colour")
            .transparent_with_sources()
            .wgsl(shared::wgsl(SCALAR_WGSL))
            .colour_wgsl(shared::wgsl(COLOUR_WGSL));
        shared::two_or_more(declaration, SourceKind::Scalar)
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let count = job.source_count();
        let components = eigen::symmetric(covariance(job)?);

        let weights = match &components[0] {
            (variance, vector) if *variance > LEAST_VARIANCE => {
                vector.iter().map(|part| part.abs().max(LEAST_WEIGHT)).collect()
            }
            _ => vec![1.0; count],
        };
        let others = components.into_iter().skip(1).flat_map(|(_, vector)| vector);
        let numbers = weights.into_iter().chain(others).chain(std::iter::repeat(0.0));
        Ok(shared::toned().numbers(numbers.take(3 * count).map(|number| number as f32)))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let tones = shared::tones(block);
        let components: Vec<&[f32]> = block.prepared().chunks(tones.len()).collect();
        let Settings { output, chroma } = block.settings()?;
        if matches!(output, Components::Scalar) {
            shared::weighted_mean(&tones, components[0], out.scalar_slice()?);
            return Ok(());
        }

        let mut mean = vec![0.0; tones[0].len()];
        shared::weighted_mean(&tones, components[0], &mut mean);
        shared::paint(block, out, |voxel| {
            let [a, b] = [components[2], components[1]].map(|vector| {
                shared::or_zero(
                    vector.iter().zip(&tones).map(|(part, tones)| part * tones[voxel]).sum(),
                )
            });
            lab_to_rgb(100.0 * shared::or_zero(mean[voxel]), chroma * a, chroma * b)
        })
    }
}

/// The covariance of the tones, over the voxels that every source has.
fn covariance(job: &Job) -> Result<Vec<Vec<f64>>> {
    let count = job.source_count();
    // Sums of products, with a column of ones last, which gives the plain sums and the count.
    let slabs = job.map_slabs(|slab| {
        let tones = shared::tones(slab);
        let mut sums = ndarray::Array2::zeros((count + 1, count + 1));
        let ones = vec![1.0; tones[0].len()];
        let shared_voxels: Vec<usize> = (0..ones.len())
            .filter(|&voxel| tones.iter().all(|tones| !tones[voxel].is_nan()))
            .collect();
        let columns = [&tones[..], &[&ones]].concat();
        for (a, b) in (0..=count).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let product =
                |&voxel: &usize| f64::from(columns[a][voxel]) * f64::from(columns[b][voxel]);
            sums[[a, b]] = shared_voxels.iter().map(product).sum::<f64>();
        }
        sums
    })?;
    let sums = slabs.into_iter().reduce(|a, b| a + b).unwrap_or_default();
    let mean = |a: usize, b: usize| sums[[a.max(b), a.min(b)]] / sums[[count, count]].max(1.0);
    let row = |a| (0..count).map(|b| mean(a, b) - mean(a, count) * mean(b, count)).collect();
    Ok((0..count).map(row).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{NAN, assert_close, numpy, test_of, volumes};

    const COMPONENTS: &str = "t = np.stack(s, -1)\n\
        v = np.linalg.eigh(np.cov(t[~np.isnan(t).any(-1)].T))[1].T[::-1]\n\
        v = np.array([row * np.sign(row[abs(row).argmax()]) for row in v])\n\
        result = np.nansum(t * abs(v[0]), -1) / (~np.isnan(t) @ abs(v[0]))\n";

    #[test]
    fn the_first_component_matches_numpy() {
        let mut sources = volumes(4, [4, 9, 11]);
        sources[2].slice_mut(s![1, .., ..]).fill(NAN);
        assert_close(
            &test_of(&sources).fuse(&Pca).unwrap().values(),
            &numpy(COMPONENTS, &sources),
            1e-5,
        );
    }

    #[test]
    fn three_components_match_numpy_in_colour() {
        let sources = volumes(3, [4, 9, 11]);
        let script = COMPONENTS.to_owned()
            + "from skimage.color import lab2rgb\n\
               rgb = lab2rgb(100 * np.stack([result, t @ v[2], t @ v[1]], -1))\n\
               result = np.concatenate([rgb, t.max(-1, keepdims=True)], -1)";
        let fused = test_of(&sources).param("output", "colour").fuse(&Pca).unwrap().colours();
        assert_close(fused.as_flattened(), &numpy(&script, &sources), 2e-4);
    }
}
