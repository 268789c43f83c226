//! Scans and helpers that the tests share.

use voxfuse_volume::{DVec3, Grid, Progress, Volume};

/// A real scan, or none after saying that the test is skipped.
pub(crate) fn real(relative: &str) -> Option<Volume> {
    let path = voxfuse_testkit::real_data(relative)?;
    Some(voxfuse_formats::read(path, &Default::default(), &Progress::default()).unwrap().volume)
}

/// A standard normal number, by Box and Muller's method.
pub(crate) fn normal(random: &mut fastrand::Rng) -> f32 {
    (-2.0 * (1.0 - random.f32()).ln()).sqrt() * (std::f32::consts::TAU * random.f32()).cos()
}

/// `volume` with each value, in storage order, replaced.
pub(crate) fn mapped(volume: &Volume, change: impl FnMut(f32) -> f32) -> Volume {
    let values: Vec<f32> = volume.to_f32().iter().copied().map(change).collect();
    Volume::new(*volume.grid(), values).unwrap()
}

/// The part of a lopsided head at a point: 0 air, 1 scalp, 2 skull, 3 fluid, 4 grey and 5 white.
pub(crate) fn phantom_part(point: DVec3) -> usize {
    let unit = point / DVec3::new(76.0, 94.0, 70.0);
    let radius = unit.length()
        + 0.12 * (unit.y * unit.x * unit.x - unit.z * unit.y * unit.y + unit.x * unit.z * unit.z);
    let folds = (point.x / 9.0 + 1.0).sin() * (point.y / 12.0).cos()
        + (point.z / 8.0 + point.x / 30.0).sin();
    match radius {
        1.0.. => 0,
        0.93.. => 1,
        0.85.. => 2,
        _ if radius > 0.82 || point.distance(DVec3::new(12.0, 15.0, 5.0)) < 14.0 => 3,
        _ if radius > 0.76 || folds > 0.3 => 4,
        _ => 5,
    }
}

/// Each part's value in a T1-weighted MRI.
pub(crate) const T1: [f32; 6] = [0.0, 200.0, 10.0, 30.0, 75.0, 110.0];

/// That head in cubic voxels, with one value for each part.
pub(crate) fn phantom(spacing: f64, values: [f32; 6]) -> Volume {
    let grid = Grid::centred([(216.0 / spacing) as usize; 3], [spacing; 3]).unwrap();
    Volume::from_fn(grid, |_, point| values[phantom_part(point)])
}

/// The result of `work` on so many threads.
pub(crate) fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
