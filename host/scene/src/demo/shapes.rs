//! Signed distances in millimetres, negative inside, and ways to combine them.

use glam::{Vec3, vec3};

/// Close to the true distance near the surface, which is where it is used.
pub fn ellipsoid(point: Vec3, centre: [f32; 3], radii: [f32; 3]) -> f32 {
    let radii = Vec3::from(radii);
    let scaled = (point - Vec3::from(centre)) / radii;
    let size = scaled.length();
    let slope = (scaled / radii).length();
    if slope > 1e-6 { size * (size - 1.0) / slope } else { -radii.min_element() }
}

/// A tube through knots of x, y, z and radius.
pub fn tube(point: Vec3, knots: &[[f32; 4]]) -> f32 {
    let spans = knots.windows(2).map(|pair| {
        let [from, to] = [pair[0], pair[1]].map(|[x, y, z, _]| vec3(x, y, z));
        let along = ((point - from).dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0);
        point.distance(from.lerp(to, along)) - (pair[0][3] + (pair[1][3] - pair[0][3]) * along)
    });
    spans.fold(f32::INFINITY, f32::min)
}

/// Both shapes, with the crease between them filled over about `blend` millimetres.
pub fn join(a: f32, b: f32, blend: f32) -> f32 {
    let overlap = (1.0 - (a - b).abs() / blend).max(0.0);
    a.min(b) - overlap * overlap * blend / 4.0
}

/// `shape` without `hole`, with the rim rounded over about `blend` millimetres.
pub fn carve(shape: f32, hole: f32, blend: f32) -> f32 {
    -join(-shape, hole, blend)
}

/// Waves of one wavelength in evenly spread directions. On a surface, the sum of those that run
/// along it is zero on winding lines, which look much like the sulci of a cortex.
pub struct Labyrinth {
    /// Radians a millimetre.
    frequency: f32,
    /// Each wave's direction and phase.
    waves: Vec<(Vec3, f32)>,
}

impl Labyrinth {
    pub fn new(wavelength: f32) -> Self {
        const WAVES: usize = 24;
        const GOLDEN_ANGLE: f32 = 2.399_963;
        let waves = (0..WAVES).map(|n| {
            let n = n as f32;
            let z = (n + 0.5) / WAVES as f32;
            let around = glam::Vec2::from_angle(n * GOLDEN_ANGLE) * (1.0 - z * z).sqrt();
            (around.extend(z), (n * n * 1.7).rem_euclid(std::f32::consts::TAU))
        });
        Self { frequency: std::f32::consts::TAU / wavelength, waves: waves.collect() }
    }

    /// The distance to the nearest line on the surface through `point` that faces `normal`.
    pub fn distance(&self, point: Vec3, normal: Vec3) -> f32 {
        let mut sines = 0.0;
        let mut cosines = 0.0;
        let mut slope = Vec3::ZERO;
        for (direction, phase) in &self.waves {
            let along = 1.0 - 6.0 * direction.dot(normal).powi(2);
            if along > 0.0 {
                let (sine, cosine) = (direction.dot(point) * self.frequency + phase).sin_cos();
                sines += along * along * sine;
                cosines += along * along * cosine;
                slope += *direction * (along * along * cosine);
            }
        }
        // As for a single wave, whose phase gives the distance exactly.
        let across = sines.abs().atan2(slope.reject_from_normalized(normal).length() + 0.07)
            / self.frequency;
        // Lines break off where the cosines are low; otherwise they would close round islands.
        across.hypot(3.0 * (-cosines - 1.0).max(0.0))
    }
}
