//! Cerebrospinal fluid, grey matter and white matter in an MRI of the brain.

use std::sync::Arc;

use voxfuse_volume::{Grid, Label, Modality, Progress, Segment, Volume, VolumeError};

use super::bias::{self, BiasOptions};
use super::extraction::{StripOptions, brain_mask};
use super::mixture::Mixture;
use super::neighbours::Neighbours;
use super::{BrainError, coarseness, require, survey_mri};
use crate::survey::{quantile, sorted};

/// More than this above zero is a whole head, and not an extracted brain.
const LARGEST_BRAIN_ML: f64 = 2300.0;
/// The width of each tissue's interval, and the part at each end that no voxel takes.
const INTERVAL: u16 = 1000;
const INTERVAL_MARGIN: u16 = 50;
/// Grey and white matter differ by a quarter or more in a good T1-weighted scan.
const LEAST_CONTRAST: f32 = 0.15;
/// The amount of grey matter over that of white, which in adults is a little over 1.
const GREY_TO_WHITE: std::ops::Range<f64> = 0.5..4.0;
const POOR_CONTRAST: &str =
    "grey and white matter barely differ in this scan, so the boundary between them is unreliable";
/// In a T1-weighted scan, fluid has at most this share of grey matter's brightness. Without the
/// limit, a tight mask that holds little fluid would have its darker cortex called fluid.
const BRIGHTEST_FLUID: f32 = 0.45;
/// Smoothing spreads an extracted brain into its background. Voxels with less than this share of
/// grey matter's brightness are that fringe, and say nothing about any tissue.
const FRINGE: f32 = 0.2;
/// Mixing can only darken the brightest class, so in a coarse scan its mean is moved this share of
/// the way to the value of its purest voxels.
const TOWARDS_PUREST: f32 = 0.125;
const PUREST_QUANTILE: f32 = 0.97;

/// A class of brain tissue. Its number is its label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tissue {
    /// Cerebrospinal fluid.
    Csf = 1,
    /// Grey matter.
    GreyMatter = 2,
    /// White matter.
    WhiteMatter = 3,
}

impl Tissue {
    /// All three, in the order of their labels.
    pub const ALL: [Self; 3] = [Self::Csf, Self::GreyMatter, Self::WhiteMatter];

    /// The name of its label, segment and layer.
    pub fn name(self) -> &'static str {
        ["csf", "grey-matter", "white-matter"][self.index()]
    }

    fn index(self) -> usize {
        self as usize - 1
    }

    fn label(self) -> Label {
        let colours = [[0.3, 0.6, 0.95, 1.0], [0.72, 0.6, 0.62, 1.0], [0.97, 0.95, 0.88, 1.0]];
        Label { name: self.name().into(), colour: colours[self.index()] }
    }

    fn segment(self) -> Segment {
        let max = f64::from(self as u16 * INTERVAL);
        Segment { name: self.name().into(), min: max - f64::from(INTERVAL - 1), max }
    }
}

/// The weighting of an MRI, which says in what order the tissues' brightness lies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contrast {
    /// Fluid is darkest and white matter brightest.
    #[default]
    T1,
    /// White matter is darkest and fluid brightest, as in proton-density scans too.
    T2,
}

/// How to classify tissues.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TissueOptions {
    /// The scan's weighting.
    pub contrast: Contrast,
    /// The bias field that is estimated with the classes.
    pub bias: BiasOptions,
    /// The strength of the spatial prior: 0 judges each voxel alone. At most 2; 0.3 by default.
    pub smoothness: f64,
}

impl Default for TissueOptions {
    fn default() -> Self {
        Self { contrast: Contrast::T1, bias: BiasOptions::default(), smoothness: 0.3 }
    }
}

/// The tissues of a brain, from which volumes on the scan's grid are made.
#[derive(Clone, Debug)]
pub struct Tissues {
    grid: Grid,
    /// The flat positions of the brain's voxels.
    voxels: Vec<usize>,
    /// Their values, without the bias and with less noise.
    values: Vec<f32>,
    /// Their probabilities, in the order of [`Tissue::ALL`].
    probabilities: Vec<[f32; 3]>,
    notices: Vec<String>,
}

/// Classifies the voxels of an extracted brain, which are those above zero. Given a whole head, it
/// extracts the brain first, with a notice.
pub fn classify_tissues(
    brain: &Volume,
    options: &TissueOptions,
    progress: &Progress,
) -> Result<Tissues, BrainError> {
    require((0.0..=2.0).contains(&options.smoothness), "smoothness", "from 0 to 2")?;
    let survey = survey_mri(brain)?;
    let grid = *brain.grid();
    let is_brain = |value: f32| value > 0.0 && value.is_finite();
    let mut scan = brain.to_f32();
    let mut notices = Vec::new();
    let count = scan.iter().filter(|value| is_brain(**value)).count();
    if count as f64 * grid.voxel_volume() > LARGEST_BRAIN_ML * 1000.0 {
        let found = brain_mask(brain, &StripOptions::default(), progress)?;
        let inside = found.mask.voxels().as_bytes();
        for (value, inside) in scan.to_mut().iter_mut().zip(inside) {
            *value *= f32::from(*inside);
        }
        notices
            .push("the scan shows more than a brain, so the skull was stripped first".to_owned());
        notices.extend(found.warning);
    }

    let is_tissue = |value: f32| is_brain(value) && survey.is_body(value);
    let field = bias::estimate(&scan, &grid, is_tissue, &options.bias, progress)?;
    let voxels: Vec<usize> = (0..scan.len()).filter(|n| is_brain(scan[*n])).collect();
    let values: Vec<f32> = voxels.iter().map(|n| scan[*n] / field[*n]).collect();
    if voxels.is_empty() {
        return Err(BrainError::TooLittle);
    }
    let neighbours = Neighbours::new(&grid, &voxels);
    let values = neighbours.denoise(&values);
    let mixture = find_classes(&values, options.contrast, &grid).ok_or(BrainError::TooLittle)?;
    let strength = options.smoothness as f32;
    let mut probabilities = neighbours.classify(&values, &mixture, strength, progress)?;
    if options.contrast == Contrast::T2 {
        probabilities.iter_mut().for_each(|classes| classes.reverse());
    }
    if !shows_contrast(&mixture, options.contrast, &probabilities) {
        notices.push(POOR_CONTRAST.to_owned());
    }
    Ok(Tissues { grid, voxels, values, probabilities, notices })
}

fn find_classes(values: &[f32], contrast: Contrast, grid: &Grid) -> Option<Mixture<3>> {
    let keep_fluid_dark = |means: &mut [f32; 3]| {
        if contrast == Contrast::T1 {
            means[0] = means[0].min(BRIGHTEST_FLUID * means[1]);
        }
    };
    let mut mixture = Mixture::k_means(values, keep_fluid_dark)?;
    if coarseness(grid) == 0.0 {
        return Some(mixture);
    }
    // Twice, since the fringe darkens the first estimate of grey matter too.
    let mut tissue = sorted(values.iter().copied());
    for _ in 0..2 {
        tissue.retain(|value| *value > FRINGE * mixture.means[1]);
        mixture = Mixture::k_means(&tissue, keep_fluid_dark).unwrap_or(mixture);
    }
    let purest = quantile(&tissue, PUREST_QUANTILE);
    mixture.means[2] += coarseness(grid) * TOWARDS_PUREST * (purest - mixture.means[2]);
    Some(mixture)
}

/// Without contrast, grey and white matter either split one peak or fall into one class together.
fn shows_contrast(mixture: &Mixture<3>, contrast: Contrast, probabilities: &[[f32; 3]]) -> bool {
    let grey = mixture.means[1];
    let white = mixture.means[if contrast == Contrast::T1 { 2 } else { 0 }];
    let amount = |tissue: Tissue| -> f64 {
        probabilities.iter().map(|classes| f64::from(classes[tissue.index()])).sum()
    };
    let grey_to_white = amount(Tissue::GreyMatter) / amount(Tissue::WhiteMatter);
    (grey - white).abs() > LEAST_CONTRAST * grey.max(white)
        && GREY_TO_WHITE.contains(&grey_to_white)
}

impl Tissues {
    /// What the user should know about the result.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// The volume of `tissue`: the sum of its probabilities.
    pub fn millilitres(&self, tissue: Tissue) -> f64 {
        let voxels: f64 = self.probabilities.iter().map(|p| f64::from(p[tissue.index()])).sum();
        voxels * self.grid.voxel_volume() / 1000.0
    }

    /// Each voxel's likeliest tissue: 0 outside the brain, 1 fluid, 2 grey and 3 white matter.
    pub fn labels(&self) -> Result<Volume, VolumeError> {
        let mut labels = Volume::new(self.grid, self.scatter(|n| self.likeliest(n) as u8))?;
        let table = Tissue::ALL.iter().map(|tissue| (*tissue as u32, tissue.label())).collect();
        labels.meta_mut().is_labels = true;
        labels.meta_mut().labels = Some(Arc::new(table));
        Ok(labels)
    }

    /// The probability of `tissue` at each voxel. In the brain, the three add up to 1.
    pub fn probability(&self, tissue: Tissue) -> Result<Volume, VolumeError> {
        Volume::new(self.grid, self.scatter(|n| self.probabilities[n][tissue.index()]))
    }

    /// The volume of He et al.: each tissue's brightness mapped linearly into an interval of its
    /// own, which is a segment named after it. The background is 0, in none of them.
    pub fn intervals(&self) -> Result<Volume, VolumeError> {
        let ranges = Tissue::ALL.map(|tissue| {
            let own = (0..self.values.len()).filter(|n| self.likeliest(*n) == tissue);
            let own = sorted(own.map(|n| self.values[n]));
            if own.is_empty() {
                [0.0; 2]
            } else {
                [0.005, 0.995].map(|share| quantile(&own, share))
            }
        });
        let mapped = |n: usize| {
            let tissue = self.likeliest(n).index();
            let [low, high] = ranges[tissue];
            let place = if high > low { (self.values[n] - low) / (high - low) } else { 0.5 };
            let inside = place.clamp(0.0, 1.0) * f32::from(INTERVAL - 2 * INTERVAL_MARGIN);
            tissue as u16 * INTERVAL + INTERVAL_MARGIN + inside.round() as u16
        };
        let mut volume = Volume::new(self.grid, self.scatter(mapped))?;
        volume.meta_mut().modality = Modality::Mr;
        volume.meta_mut().segments = Tissue::ALL.map(Tissue::segment).into();
        Ok(volume)
    }

    fn likeliest(&self, n: usize) -> Tissue {
        let chance = |tissue: Tissue| self.probabilities[n][tissue.index()];
        let likelier = |best, next| if chance(next) > chance(best) { next } else { best };
        Tissue::ALL.into_iter().fold(Tissue::Csf, likelier)
    }

    /// A whole grid of values from one for each of the brain's voxels.
    fn scatter<T: Clone + Default>(&self, value: impl Fn(usize) -> T) -> Vec<T> {
        let mut all = vec![T::default(); self.grid.voxel_count()];
        self.voxels.iter().enumerate().for_each(|(n, voxel)| all[*voxel] = value(n));
        all
    }
}
