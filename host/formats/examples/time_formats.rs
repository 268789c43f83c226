//! Times reading all frames of a volume, and writing the first if a second path is given. Prints
//! seconds as JSON.

use std::time::Instant;

use voxfuse_formats::{ReadOptions, read_frames, write};
use voxfuse_volume::Progress;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut paths = std::env::args_os().skip(1);
    let input = paths.next().ok_or("usage: time_formats IN [OUT]")?;
    let start = Instant::now();
    let frames = read_frames(input, &ReadOptions::default(), &Progress::default())?;
    let seconds = start.elapsed().as_secs_f64();
    let bytes: usize = frames.iter().map(|frame| frame.volume.voxels().as_bytes().len()).sum();
    let mut report = serde_json::json!({ "read": seconds, "bytes": bytes });
    if let Some(output) = paths.next() {
        let start = Instant::now();
        write(output, &frames[0].volume, &Progress::default())?;
        report["write"] = start.elapsed().as_secs_f64().into();
    }
    println!("{report}");
    Ok(())
}
