//! `information`: each voxel takes the source whose value says more about the other's.

use voxfuse_plugin::prelude::*;

use super::shared;

pub struct Information;

const BINS: usize = 64;

// The prepared numbers are the information in each bin of the first source, then of the second.
const WGSL: &str = "
fn information(source: Source, first_bin: i32) -> f32 {
    return prepared(first_bin + min(i32(or_zero(source) * 64.0), 63));
}

fn fuse(s: Sources, at: Place) -> f32 {
    let second_wins = information(s[1], 64) > information(s[0], 0);
    let source = take_turn(s, select(0.0, 1.0, second_wins));
    return select(missing(), source.tone, source.present);
}";

#[derive(Choice, PartialEq)]
enum Measure {
    Surprise,
    Predictability,
}

#[derive(Params)]
struct Settings {
    /// The information in one value.
    measure: Measure,
}

impl Fusion for Information {
    fn declare(&self) -> Declaration {
        crate::declaration("information", "Information-based selection")
            .summary("Takes, at each voxel, the tone that says more about the other source.")
            .description(
                "From the joint histogram, surprise is Σ p(y|x) log p(y|x)/p(y), and \
                 predictability is H(Y) − H(Y|x). The first source wins a tie.",
            )
            .citation("After Bramon et al., Multimodal Data Fusion Based on Mutual Information, IEEE TVCG 18(9), 2012")
            .source("first", SourceKind::Scalar)
            .source("second", SourceKind::Scalar)
            .params::<Settings>()
            .transparent_with_sources()
            .wgsl(shared::wgsl(WGSL))
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let histograms = job.map_slabs(|slab| {
            let mut counts = ndarray::Array2::<f64>::zeros((BINS, BINS));
            for (&a, &b) in slab.tone_slice(0).iter().zip(slab.tone_slice(1)) {
                if !(a + b).is_nan() {
                    counts[[bin(a), bin(b)]] += 1.0;
                }
            }
            counts
        })?;
        let counts = histograms.into_iter().reduce(|a, b| a + b).unwrap_or_default();
        let by_surprise = job.settings::<Settings>()?.measure == Measure::Surprise;
        let tables = [counts.view(), counts.t()].map(|counts| information(counts, by_surprise));
        Ok(shared::toned().numbers(tables.concat()))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let (first, second) = block.prepared().split_at(BINS);
        out.map([block.tone(0), block.tone(1)], |[a, b]| {
            let second_wins = a.is_nan() || (!b.is_nan() && second[bin(b)] > first[bin(a)]);
            if second_wins { b } else { a }
        })
    }
}

fn bin(tone: f32) -> usize {
    ((tone * BINS as f32) as usize).min(BINS - 1)
}

/// What each row of a joint histogram says about the columns, in bits.
fn information(counts: ndarray::ArrayView2<f64>, by_surprise: bool) -> Vec<f32> {
    let prior = counts.sum_axis(Axis(0)) / counts.sum();
    let weighted_log = |p: f64, of: f64| if p > 0.0 { p * of.log2() } else { 0.0 };
    let of_row = |row: ndarray::ArrayView1<f64>| {
        let given = &row / row.sum();
        let terms = given.iter().zip(&prior).map(|(&given, &prior)| match by_surprise {
            true => weighted_log(given, given / prior),
            false => weighted_log(given, given) - weighted_log(prior, prior),
        });
        terms.sum::<f64>() as f32
    };
    counts.rows().into_iter().map(of_row).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{NAN, assert_close, numpy, test_of, volumes};

    #[test]
    fn both_measures_match_scipys_entropies() {
        let mut sources = volumes(2, [6, 20, 20]);
        sources[0][[1, 2, 3]] = NAN;
        let measures = [
            ("surprise", "entropy(r, c.sum(0))"),
            ("predictability", "entropy(c.sum(0)) - entropy(r)"),
        ];
        for (measure, formula) in measures {
            let script = format!(
                "from scipy.stats import entropy\n\
                 ok = ~np.isnan(s[0])\n\
                 joint = np.histogram2d(s[0][ok], s[1][ok], 64, [[0, 1]] * 2)[0]\n\
                 a, b = (np.array([{formula} for r in c])[(np.nan_to_num(t) * 64).astype(int)]\n\
                 for c, t in zip([joint, joint.T], s))\n\
                 result = np.where(~ok | (b > a), s[1], s[0])"
            );
            let fused = test_of(&sources).param("measure", measure).fuse(&Information).unwrap();
            assert_close(&fused.values(), &numpy(&script, &sources), 1e-7);
        }
    }
}
