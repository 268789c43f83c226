//! Regions' statistics as columns of text.

use voxfuse_api::RegionStats;

/// The last two are only for scans in SUV.
pub const STATS_HEADINGS: [&str; 9] =
    ["voxels", "volume ml", "min", "median", "mean", "max", "sd", "peak", "tlg"];

pub fn stats_cells(stats: &RegionStats) -> [String; 9] {
    let voxels = stats.voxels as f64;
    let [peak, tlg] = [stats.peak, stats.tlg].map(|number| number.unwrap_or(f64::NAN));
    [voxels, stats.volume_ml, stats.min, stats.median, stats.mean, stats.max, stats.sd, peak, tlg]
        .map(brief)
}

/// One line, without the columns for SUV unless the table `has_peak`.
pub fn columns(cells: [String; 9], has_peak: bool) -> String {
    let count = if has_peak { cells.len() } else { cells.len() - 2 };
    cells[..count].iter().map(|cell| format!(" {cell:>11}")).collect()
}

/// A whole number in full, and any other to six significant digits.
pub fn brief(number: f64) -> String {
    match number.abs() {
        size if size.is_nan() => "-".to_owned(),
        size if size != 0.0 && !(1e-4..1e15).contains(&size) => format!("{number:.5e}"),
        size if size.fract() == 0.0 => (number + 0.0).to_string(),
        _ => format!("{number:.5e}").parse().unwrap_or(number).to_string(),
    }
}
