//! What the tests share: seeded volumes, NumPy as a second opinion, and a comparison.

use voxfuse_plugin::prelude::*;
use voxfuse_plugin::testing::{Test, TestSource};

pub const NAN: f32 = f32::NAN;

/// A source whose values are their own tones.
pub fn tones(values: impl Into<TestSource>) -> TestSource {
    TestSource::new(values).tone_range(0.0, 1.0)
}

/// A row of colours.
pub fn colours(row: &[Rgba]) -> TestSource {
    TestSource::from_colours(Array3::from_shape_vec((1, 1, row.len()), row.to_vec()).unwrap())
}

/// A test whose sources are these tones.
pub fn test_of(volumes: &[Array3<f32>]) -> Test {
    volumes.iter().fold(Test::new(), |test, volume| test.source(tones(volume.clone())))
}

/// Volumes in 0..1 that share some of their noise, each with a wave of its own.
pub fn volumes(count: usize, shape: [usize; 3]) -> Vec<Array3<f32>> {
    let mut random = fastrand::Rng::with_seed(7);
    let shared = Array3::from_shape_simple_fn(shape, || random.f32());
    let volume = |number: usize| {
        Array3::from_shape_fn(shape, |(k, j, i)| {
            let wave = ((k + 2 * j + number * i) as f32 * 0.2).sin();
            let noise = random.f32() * (1 + (i / 5 + number) % 3) as f32;
            0.2 + 0.2 * wave + 0.3 * shared[[k, j, i]] + 0.1 * noise
        })
    };
    (0..count).map(volume).collect()
}

/// Runs Python that turns the list of arrays `s` into `result`, and returns that, flat.
pub fn numpy(script: &str, volumes: &[Array3<f32>]) -> Vec<f32> {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let path = folder.path().join("volumes.raw");
    let bytes: Vec<u8> = volumes.iter().flatten().flat_map(|value| value.to_le_bytes()).collect();
    std::fs::write(&path, bytes).unwrap();
    let (k, j, i) = volumes[0].dim();
    let program = format!(
        "import sys, numpy as np\n\
         s = list(np.fromfile(sys.argv[1], '<f4').astype(float).reshape(-1, {k}, {j}, {i}))\n\
         {script}\n\
         print(*np.ravel(result))"
    );
    let printed = voxfuse_testkit::run_python(&program, &[&path]);
    printed.split_whitespace().map(|number| number.parse().unwrap()).collect()
}

#[track_caller]
pub fn assert_close(found: &[f32], expected: &[f32], tolerance: f32) {
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        let same = (found - expected).abs() <= tolerance || (found.is_nan() && expected.is_nan());
        assert!(same, "entry {index} is {found}, not {expected}");
    }
}

#[track_caller]
pub fn assert_colours(found: &[Rgba], expected: &[Rgba], tolerance: f32) {
    assert_close(found.as_flattened(), expected.as_flattened(), tolerance);
}
