//! The parameter-adaptive pulse-coupled neural network, which has a neuron for each pixel.
//!
//! A neuron's activity builds up from its stimulus, and faster while its neighbours fire. It fires
//! when that exceeds its threshold, which then jumps and decays again. Every constant comes from the
//! stimulus itself.

use multiversion::multiversion;

/// Keeps the threshold of a neuron that never fires out of the subnormal numbers, which are slow.
const LEAST_THRESHOLD: f32 = 1e-30;
/// The levels among which Otsu's threshold is chosen.
const LEVELS: usize = 256;

#[derive(Clone, Copy)]
struct Constants {
    activity_decay: f32,
    /// How much one firing neighbour adds to the stimulus.
    linking: f32,
    threshold_decay: f32,
    threshold_jump: f32,
}

impl Constants {
    /// None for a stimulus that is too faint to have a threshold, under which nothing fires.
    fn of(stimulus: &[f32]) -> Option<Self> {
        let otsu = Some(otsu_threshold(stimulus)).filter(|threshold| *threshold > 0.0)?;
        let decay = sample_deviation(stimulus).log10().exp();
        let peak = f64::from(stimulus.iter().copied().fold(0.0, f32::max)) / otsu;
        let jump = decay + peak;
        let third_activity = otsu * (1.0 + decay + decay * decay + (peak - 1.0) * decay);
        Some(Self {
            activity_decay: decay as f32,
            linking: ((peak - 1.0) / 6.0) as f32,
            threshold_decay: (third_activity / jump) as f32,
            threshold_jump: jump as f32,
        })
    }
}

/// How often each neuron fires in so many `iterations`, for a picture of rows `columns` long.
pub fn firings(stimulus: &[f32], columns: usize, iterations: usize) -> Vec<f32> {
    let mut counts = vec![0.0; stimulus.len()];
    let Some(constants) = Constants::of(stimulus) else { return counts };
    let rows = stimulus.len() / columns;
    let mut activities = vec![0.0; stimulus.len()];
    let mut thresholds = vec![1.0; stimulus.len()];
    // Who fired last time and who fires now, inside a frame of neurons that never do.
    let framed = columns + 2;
    let mut pulses = [(); 2].map(|()| vec![0.0; (rows + 2) * framed]);
    for (iteration, row) in schedule(iterations, rows) {
        let [even, odd] = &mut pulses;
        let [fired, firing] = if iteration % 2 == 0 { [even, odd] } else { [odd, even] };
        let pixels = row * columns..(row + 1) * columns;
        step(
            constants,
            &stimulus[pixels.clone()],
            &fired[row * framed..][..3 * framed],
            &mut activities[pixels.clone()],
            &mut thresholds[pixels.clone()],
            &mut counts[pixels],
            &mut firing[(row + 1) * framed + 1..][..columns],
        );
    }
    counts
}

/// Every iteration of every row, in an order that keeps the rows in the processor's first cache.
///
/// A row needs only its neighbours' previous iteration. So several iterations go down the picture
/// together, each one row behind the one before.
fn schedule(iterations: usize, rows: usize) -> impl Iterator<Item = (usize, usize)> {
    const TOGETHER: usize = 5;
    (0..iterations).step_by(TOGETHER).flat_map(move |first| {
        let count = TOGETHER.min(iterations - first);
        (0..rows + count).flat_map(move |front| {
            let lags = (0..count).filter(move |&lag| lag <= front && front - lag < rows);
            lags.map(move |lag| (first + lag, front - lag))
        })
    })
}

/// One step of one row of neurons. `fired` is that row and those either side, with their frame.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn step(
    constants: Constants,
    stimulus: &[f32],
    fired: &[f32],
    activities: &mut [f32],
    thresholds: &mut [f32],
    counts: &mut [f32],
    firing: &mut [f32],
) {
    // Equal lengths, stated here, let the compiler drop the bounds checks below.
    let length = stimulus.len();
    let (above, rest) = fired.split_at(length + 2);
    let (beside, below) = rest.split_at(length + 2);
    let [above, beside, below] = [shifts(above), shifts(beside), shifts(&below[..length + 2])];
    let activities = &mut activities[..length];
    let thresholds = &mut thresholds[..length];
    let counts = &mut counts[..length];
    let firing = &mut firing[..length];
    for i in 0..length {
        let adjacent = (above[1][i] + below[1][i]) + (beside[0][i] + beside[2][i]);
        let diagonal = (above[0][i] + above[2][i]) + (below[0][i] + below[2][i]);
        let input = stimulus[i] * (1.0 + constants.linking * (adjacent + 0.5 * diagonal));
        let activity = constants.activity_decay * activities[i] + input;
        let fires = if activity > thresholds[i] { 1.0 } else { 0.0 };
        let decayed = constants.threshold_decay * thresholds[i] + LEAST_THRESHOLD;
        activities[i] = activity;
        thresholds[i] = decayed + constants.threshold_jump * fires;
        counts[i] += fires;
        firing[i] = fires;
    }
}

/// A framed row as seen from each neuron: to its left, at it, and to its right.
#[inline(always)]
fn shifts(row: &[f32]) -> [&[f32]; 3] {
    let length = row.len() - 2;
    [&row[..length], &row[1..][..length], &row[2..][..length]]
}

fn sample_deviation(values: &[f32]) -> f64 {
    let mut sum = 0.0;
    let mut squares = 0.0;
    for &value in values {
        sum += f64::from(value);
        squares += f64::from(value).powi(2);
    }
    let count = values.len() as f64;
    ((squares - sum * sum / count).max(0.0) / (count - 1.0)).sqrt()
}

/// The 8-bit level that best splits values in 0..1, as such a value: the mean of those that tie.
fn otsu_threshold(values: &[f32]) -> f64 {
    let top = (LEVELS - 1) as f32;
    let mut histogram = [0_u32; LEVELS];
    for value in values {
        histogram[usize::from((value * top + 0.5) as u8)] += 1;
    }
    let histogram = histogram.map(f64::from);
    let count = values.len() as f64;
    let sum: f64 = (0..LEVELS).map(|level| level as f64 * histogram[level]).sum();

    let mut count_below = 0.0;
    let mut sum_below = 0.0;
    let separations: [f64; LEVELS] = std::array::from_fn(|level| {
        count_below += histogram[level];
        sum_below += level as f64 * histogram[level];
        // NaN where one class is empty, which neither `max` nor `==` below picks.
        (sum * count_below - sum_below * count).powi(2) / (count_below * (count - count_below))
    });
    let best = separations.into_iter().fold(f64::NAN, f64::max);
    let tied: Vec<usize> = (0..LEVELS).filter(|&level| separations[level] == best).collect();
    tied.iter().sum::<usize>() as f64 / tied.len().max(1) as f64 / f64::from(top)
}
