//! Changing how a source or a fusion looks, and taking parts of that from files.
//!
//! A file is read before the scene names it, so that a bad one changes nothing.

use std::path::{Path, PathBuf};

use voxfuse_loader::Registry;
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Isosurface, Look, Transfer};
use voxfuse_volume::Volume;

use super::numbers::rounded;
use crate::{Error, Library, Result, edit};

/// How a scalar volume is drawn when it is shown by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drawing {
    /// Translucent, through its transfer function.
    Volume,
    /// Each whole number is a structure.
    Labels,
    /// The surface at one value.
    Surface,
}

impl Drawing {
    /// How `look` draws `volume`.
    pub fn of(look: &Look, volume: &Volume) -> Self {
        if look.labels.is_some() {
            Self::Labels
        } else if look.isosurface.is_some() {
            Self::Surface
        } else if volume.meta().is_labels && look.transfer.is_none() {
            Self::Labels
        } else {
            Self::Volume
        }
    }

    /// Has the source `name`, whose voxels are `volume`, drawn in this way.
    pub fn apply(self, scene: &mut Scene, name: &str, volume: &Volume) {
        let Some(look) = scene.look_mut(name) else { return };
        look.labels = (self == Self::Labels).then(Default::default);
        look.isosurface = (self == Self::Surface).then(|| first_surface(volume));
        // A file that says it holds labels is drawn so unless it has a transfer function.
        if volume.meta().is_labels {
            look.transfer.get_or_insert_default();
        }
        forget_layers(scene, name);
    }
}

/// A surface around the brighter part of a volume.
fn first_surface(volume: &Volume) -> Isosurface {
    let stats = volume.stats();
    let value = (stats.mean + stats.deviation).min(stats.max);
    let mut surface = Isosurface::default();
    surface.value = rounded(value, stats.max - stats.min);
    surface
}

/// Styles and regions name layers, which are about to be other ones.
fn forget_layers(scene: &mut Scene, name: &str) {
    scene.view.windows.clear();
    if let Some(look) = scene.look_mut(name) {
        look.layers.clear();
    }
}

/// Gives `name` another look. If that has a new colour table, its fusions keep the colours.
pub fn set(scene: &mut Scene, name: &str, look: Look, plugins: &Registry) {
    let Some(own) = scene.look_mut(name) else { return };
    let has_new_table = look.colour_table.is_some() && look.colour_table != own.colour_table;
    let has_new_colours = has_new_table || (look.invert == Some(true) && own.invert != look.invert);
    *own = look;
    if has_new_colours {
        edit::keep_colours_of(scene, name, plugins);
    }
}

/// Gives `name` a transfer function with other layers; with none, the one that suits its data.
pub fn replace_transfer(scene: &mut Scene, name: &str, transfer: Option<Transfer>) {
    forget_layers(scene, name);
    if let Some(look) = scene.look_mut(name) {
        look.transfer = transfer;
    }
}

/// Gives `name` the colour table in a file.
pub fn load_colour_table(
    scene: &mut Scene,
    name: &str,
    path: &Path,
    plugins: &Registry,
) -> Result<()> {
    voxfuse_formats::read_colour_table(path, None)?;
    let mut look = scene.look(name).ok_or_else(|| gone(name))?.clone();
    look.colour_table = Some(path.to_string_lossy().into());
    set(scene, name, look, plugins);
    Ok(())
}

/// Gives the labels of `name` the names and colours in a file.
pub fn load_label_table(scene: &mut Scene, name: &str, path: PathBuf) -> Result<()> {
    voxfuse_formats::read_label_table(&path)?;
    let labels = scene.look_mut(name).ok_or_else(|| gone(name))?.labels.get_or_insert_default();
    labels.table = Some(path);
    labels.show.clear();
    forget_layers(scene, name);
    Ok(())
}

/// Has the source `name` moved by the transform in a file, which may be a displacement field.
pub fn load_transform(
    scene: &mut Scene,
    name: &str,
    path: PathBuf,
    library: &Library,
) -> Result<()> {
    library.check_transform(&path)?;
    scene.sources.get_mut(name).ok_or_else(|| gone(name))?.transform = Some(path);
    Ok(())
}

fn gone(name: &str) -> Error {
    Error::usage(format!("{name} is no longer in the scene"))
}
