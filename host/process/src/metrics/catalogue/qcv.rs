//! Q_CV (Chen and Varshney 2007): the error that the eye would see, weighted in each tile by how
//! much edge the source has there.

use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::fourier;
use crate::metrics::gradient::{Border, Operator};
use crate::metrics::raster::Rasters;

pub(super) static QCV: Definition = Definition {
    higher_is_better: false,
    ..Definition::new(
        "qcv",
        "Qcv",
        "Perceived error (Chen and Varshney)",
        Formula::of_rasters(perceived_error),
    )
};

const TILE_SIDE: usize = 16;
/// The power of the edges' strength that is their salience.
const SALIENCE_POWER: i32 = 5;
/// The angle under which the picture is taken to be seen.
const DEGREES_A_PICTURE: f64 = 4.0;

fn perceived_error(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.require_whole_picture()?;
    evidence.require_no_mask()?;
    evidence.of_rasters(|rasters| Ok(weighted_error(&rasters.stretched())))
}

fn weighted_error(rasters: &Rasters) -> f64 {
    let width = rasters.shape()[0];
    let mut weighted = 0.0;
    let mut total_salience = 0.0;
    for source in rasters.sources() {
        let pairs = source.values.iter().zip(&rasters.fused().values);
        let errors: Vec<f64> = pairs.map(|(source, fused)| f64::from(source - fused)).collect();
        let seen = fourier::filtered(&errors, width, sensitivity);
        let squares = sums_by_tile(&seen, width, 2);
        let edges = Operator::sobel(Border::Zero).magnitude(source).to_f64();
        for (salience, square) in sums_by_tile(&edges, width, SALIENCE_POWER).iter().zip(squares) {
            weighted += salience * square / (TILE_SIDE * TILE_SIDE) as f64;
            total_salience += salience;
        }
    }
    weighted / total_salience
}

/// The eye's sensitivity to contrast, in the form of Mannos and Sakrison.
fn sensitivity(squared_cycles: f64) -> f64 {
    let frequency = 0.144 * squared_cycles.sqrt() / DEGREES_A_PICTURE;
    2.6 * (0.0192 + frequency) * libm::exp(-libm::pow(frequency, 1.1))
}

/// The sum of a power of the values in each tile. Those at the far edges may be smaller.
fn sums_by_tile(values: &[f64], width: usize, power: i32) -> Vec<f64> {
    let tiles_across = width.div_ceil(TILE_SIDE);
    let tiles_down = (values.len() / width).div_ceil(TILE_SIDE);
    let mut sums = vec![0.0; tiles_across * tiles_down];
    for (j, row) in values.chunks(width).enumerate() {
        let tiles = &mut sums[j / TILE_SIDE * tiles_across..];
        for (sum, stretch) in tiles.iter_mut().zip(row.chunks(TILE_SIDE)) {
            *sum += stretch.iter().map(|value| value.powi(power)).sum::<f64>();
        }
    }
    sums
}
