//! Times reading a volume, and writing it if a second path is given. Prints seconds as JSON.

use std::time::Instant;

use voxfuse_formats::{ReadOptions, read, write};
use voxfuse_volume::Progress;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut paths = std::env::args_os().skip(1);
    let input = paths.next().ok_or("usage: time_formats IN [OUT]")?;
    let start = Instant::now();
    let volume = read(input, &ReadOptions::default(), &Progress::default())?.volume;
    let mut report = serde_json::json!({ "read": start.elapsed().as_secs_f64(), "bytes": volume.voxels().as_bytes().len() });
    if let Some(output) = paths.next() {
        let start = Instant::now();
        write(output, &volume, &Progress::default())?;
        report["write"] = start.elapsed().as_secs_f64().into();
    }
    println!("{report}");
    Ok(())
}
