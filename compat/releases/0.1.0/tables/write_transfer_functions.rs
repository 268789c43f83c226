//! Writes one transfer function in each format, into the folder that is named.

const POINTS: [[f64; 5]; 3] =
    [[500.0, 0.1, 0.2, 0.9, 0.0], [1600.0, 0.2, 0.6, 0.9, 0.03], [6000.0, 1.0, 0.8, 0.1, 0.9]];

fn main() -> voxfuse_formats::Result<()> {
    let folder = std::path::PathBuf::from(std::env::args().nth(1).expect("name a folder"));
    for name in ["glow.vp", "glow.vp.json", "glow.json"] {
        voxfuse_formats::write_transfer_function(folder.join(name), &POINTS)?;
    }
    Ok(())
}
