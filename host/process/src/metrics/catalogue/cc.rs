//! Pearson's correlation of the fusion with each source, averaged.

use crate::metrics::block::Block;
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::pass::{Need, Tally};
use crate::metrics::sum::{Sum, mean};

pub(super) static CC: Definition = Definition::new(
    "cc",
    "CC",
    "Correlation coefficient",
    Formula { needs: &[Need::Sums(&PRODUCTS)], value: mean_correlation },
);

/// For each image: its sum, and the sum of its products with each image up to itself.
pub(super) static PRODUCTS: Tally = Tally(products);

fn products(block: &Block, channel: usize) -> Vec<Sum> {
    let images: Vec<&[f32]> = block.images(channel).collect();
    let mut sums = Vec::new();
    for (index, image) in images.iter().enumerate() {
        sums.push(block.sum(image, image, |value, _| value));
        sums.extend(images[..=index].iter().map(|other| block.sum(image, other, |a, b| a * b)));
    }
    sums
}

/// A sum of images, as the index and the weight of each.
pub(super) type Combination<'a> = &'a [(usize, f64)];

/// The sums of [`PRODUCTS`], from which the correlation of any combinations of the images follows.
pub(super) struct Products<'a>(pub &'a [Sum]);

impl Products<'_> {
    /// A variance below this share of the mean square is what rounding left of zero.
    const ROUNDING: f64 = 1e-12;

    /// None if either is constant.
    pub fn correlation(&self, a: Combination, b: Combination) -> Option<f64> {
        Some(self.covariance(a, b) / (self.variance(a)? * self.variance(b)?).sqrt())
    }

    pub fn variance(&self, of: Combination) -> Option<f64> {
        let magnitude: f64 = of.iter().map(|&(image, _)| self.mean_product(image, image)).sum();
        Some(self.covariance(of, of)).filter(|&variance| variance > Self::ROUNDING * magnitude)
    }

    fn covariance(&self, a: Combination, b: Combination) -> f64 {
        let mut covariance = 0.0;
        for &(x, weight_x) in a {
            for &(y, weight_y) in b {
                let of_pair = self.mean_product(x, y) - self.mean(x) * self.mean(y);
                covariance += weight_x * weight_y * of_pair;
            }
        }
        covariance
    }

    fn mean(&self, image: usize) -> f64 {
        self.nth_of(image, 0)
    }

    fn mean_product(&self, a: usize, b: usize) -> f64 {
        self.nth_of(a.max(b), 1 + a.min(b))
    }

    /// The mean from the `n`th of an image's sums. Each earlier image m has m + 2 of them.
    fn nth_of(&self, image: usize, n: usize) -> f64 {
        let sum = self.0[image * (image + 3) / 2 + n];
        sum.total / sum.count
    }
}

fn mean_correlation(evidence: &Evidence) -> Result<f64, Undefined> {
    let fused = evidence.source_count();
    evidence.of_sums(&PRODUCTS, |sums| {
        let with = |source| Products(sums).correlation(&[(source, 1.0)], &[(fused, 1.0)]);
        mean((0..fused).map(|source| with(source).ok_or(Undefined::Flat)))
    })
}
