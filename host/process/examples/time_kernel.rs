//! Times one library call on a scan, without reading it, for the benchmarks.
//!
//! Usage: `time_kernel median|surface|ssim|table PATH...`. It prints the seconds, then a figure of
//! the result by which to check it against a peer's.

use std::error::Error;
use std::time::Instant;

use voxfuse_process::filters::{Window, median};
use voxfuse_process::metrics::{Image, Metric, Variant, score};
use voxfuse_process::surface::{Borders, isosurface, measure};
use voxfuse_volume::{Progress, Volume};

/// The metrics in the tables of CDDFuse's paper, which lead its variant's.
const TABLE_COLUMNS: usize = 8;

fn as_stored(volume: &Volume) -> Image {
    Image { volume: volume.clone(), ends: [0.0, 255.0] }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (job, paths) = arguments.split_first().ok_or("give a job and its scans")?;
    let progress = Progress::default();
    let read = |path| {
        voxfuse_formats::read(path, &Default::default(), &progress).map(|loaded| loaded.volume)
    };
    let volumes = paths.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    let start = Instant::now();
    let (seconds, figure) = match (job.as_str(), &volumes[..]) {
        ("median", [scan]) => {
            let filtered = median(scan, Window::default(), &progress)?;
            (start.elapsed(), filtered.stats().mean)
        }
        ("surface", [ct]) => {
            let mesh = isosurface(ct, 300.5, Borders::Open, &progress)?;
            (start.elapsed(), measure(&mesh).area_mm2)
        }
        ("ssim", [a, b]) => {
            let [a, b] = [a, b].map(as_stored);
            let scores = score(&[a], &b, None, &[Metric::Ssim], Variant::Textbook, &progress)?;
            (start.elapsed(), scores.scores[0].value?)
        }
        ("table", pictures) => {
            let columns = &Metric::defaults(Variant::Cddfuse)[..TABLE_COLUMNS];
            let mut product = 1.0;
            for triple in pictures.as_chunks().0 {
                let [a, b, fused] = triple.each_ref().map(as_stored);
                let scores = score(&[a, b], &fused, None, columns, Variant::Cddfuse, &progress)?;
                for score in scores.scores {
                    product *= score.value?.powf(1.0 / (pictures.len() / 3) as f64);
                }
            }
            (start.elapsed(), product)
        }
        _ => {
            let jobs = "`median SCAN`, `surface CT`, `ssim A B` and `table (A B FUSED)...`";
            return Err(format!("the jobs are {jobs}").into());
        }
    };
    println!("{} {figure}", seconds.as_secs_f64());
    Ok(())
}
