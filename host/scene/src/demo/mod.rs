//! A head made of formulas, as CT, MRI and PET, and scenes that fuse it.

mod anatomy;
mod scanners;
mod shapes;

use std::path::{Path, PathBuf};

use voxfuse_volume::Progress;

pub use scanners::phantom;

use crate::canvas::{Tile, pixel, sheet};
use crate::{Pipeline, Result, Scene};

const VOLUMES: [&str; 3] = ["ct.nii.gz", "mri.nii.gz", "pet.nii.gz"];

/// The scene files, from left to right in the picture. Each names its own strategy.
const SCENES: [(&str, &str); 3] = [
    ("fill-offset.toml", include_str!("scenes/fill-offset.toml")),
    ("weighted-average.toml", include_str!("scenes/weighted-average.toml")),
    ("rgb-channels.toml", include_str!("scenes/rgb-channels.toml")),
];

/// What [`write()`] wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// The strategies side by side.
    pub picture: PathBuf,
    /// The CT, the MRI and the PET.
    pub volumes: Vec<PathBuf>,
    /// A scene for each strategy.
    pub scenes: Vec<PathBuf>,
}

/// Writes the phantom's volumes and scenes into `folder`. A scene that is there already may hold
/// the user's changes, and is kept.
pub fn write_inputs(folder: &Path, progress: &Progress) -> Result<Written> {
    std::fs::create_dir_all(folder).map_err(|error| voxfuse_formats::Error::new(folder, error))?;
    let volumes = VOLUMES.map(|name| folder.join(name));
    for (path, volume) in volumes.iter().zip(phantom(progress)?) {
        voxfuse_formats::write(path, &volume, progress)?;
    }
    let scenes = SCENES.map(|(name, _)| folder.join(name));
    for (path, (_, text)) in scenes.iter().zip(SCENES).filter(|(path, _)| !path.exists()) {
        voxfuse_formats::write_atomically(path, |out| out.write_all(text.as_bytes()))?;
    }
    Ok(Written { picture: folder.join("demo.png"), volumes: volumes.into(), scenes: scenes.into() })
}

/// As [`write_inputs`], and renders the scenes side by side in one labelled picture.
pub fn write(folder: &Path, pipeline: &Pipeline, progress: &Progress) -> Result<Written> {
    let written = write_inputs(folder, progress)?;
    let mut tiles = Vec::new();
    let mut background = [0; 4];
    for path in &written.scenes {
        let scene = Scene::load(path)?;
        let picture = pipeline.evaluate(&scene, progress)?.picture()?;
        let shown = scene.shown().into_iter().next().unwrap_or_default();
        let (title, note) = match scene.fusions.get(shown) {
            Some(fusion) => (fusion.plugin.clone(), fusion.sources.join(" + ").to_uppercase()),
            None => (shown.to_owned(), String::new()),
        };
        background = pixel(scene.view.background());
        tiles.push(Tile { picture, title, note });
    }
    sheet(&tiles, tiles.len(), background).write(&written.picture)?;
    Ok(written)
}
