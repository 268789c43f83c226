//! Uses voxfuse as a library: fuses the phantom's PET with its MRI, reads a value and draws a picture.
//!
//! `cargo run -p voxfuse-scene --example fuse_and_render -- out.png`

use std::sync::Arc;

use voxfuse_scene::document::{Fusion, Source};
use voxfuse_scene::{Pipeline, Scene};
use voxfuse_volume::{Interpolation, Progress};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let output = std::env::args_os().nth(1).ok_or("name a PNG file to write")?;
    let progress = Progress::default();
    let pipeline = Pipeline::new(Arc::new(voxfuse_scene::load_plugins(&[])));

    // A source's path is read from disk, unless a volume is provided under that name.
    let [_, mri, pet] = voxfuse_scene::demo::phantom(&progress)?;
    pipeline.provide("mri", mri);
    pipeline.provide("pet", pet);

    let mut fusion = Fusion::new("weighted-average");
    fusion.params.insert("weight".into(), 0.4.into());
    let scene = Scene::of(["mri", "pet"].map(Source::new), Some(fusion))
        .for_display(&pipeline.registry())?;

    let run = pipeline.evaluate(&scene, &progress)?;
    let fused = run.volume("weighted-average")?;
    let focus = run.focus()?;
    println!("at {focus:.1} mm the fusion is {:.3}", fused.sample(focus, Interpolation::Linear));
    Ok(run.write_view(output.as_ref())?)
}
