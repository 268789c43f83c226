//! Geometry, statistics and resampling against closed forms.

#![allow(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod geometry;
mod labels;
mod resampling;
mod statistics;
mod transforms;

use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid};

fn random_vector(random: &mut fastrand::Rng, reach: f64) -> DVec3 {
    DVec3::from([(); 3].map(|()| (random.f64() * 2.0 - 1.0) * reach))
}

/// An oblique, sheared, anisotropic and possibly mirrored grid near the origin.
fn random_grid(random: &mut fastrand::Rng) -> Grid {
    let shape = [(); 3].map(|()| random.usize(4..12));
    let mirror = if random.bool() { 1.0 } else { -1.0 };
    let spacing = (random_vector(random, 0.7) + 1.5) * DVec3::new(mirror, 1.0, 1.0);
    let shear = DMat3::from_cols(DVec3::X, DVec3::Y, DVec3::new(0.0, random.f64() * 0.4, 1.0));
    let rotation = DMat3::from_quat(glam::DQuat::from_scaled_axis(random_vector(random, 2.0)));
    let axes = rotation * shear * DMat3::from_diagonal(spacing);
    let middle = axes * DVec3::from(shape.map(|side| side as f64 / 2.0));
    Grid::new(shape, DAffine3::from_mat3_translation(axes, random_vector(random, 2.0) - middle))
        .unwrap()
}
