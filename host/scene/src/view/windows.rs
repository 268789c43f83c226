//! The layer filter: regions of the picture that show only some layers.

use voxfuse_plugin::host::did_you_mean;
use voxfuse_render as render;

use crate::document::{self, Stage, WindowShape};
use crate::labels::matches;
use crate::pipeline::Item;
use crate::{Evaluation, Result};

/// A name that a window may give, and a layer that it stands for.
struct Alias {
    name: String,
    /// As the engine knows it.
    layer: String,
}

impl Alias {
    fn itself(name: &str) -> Self {
        Self { name: name.to_owned(), layer: name.to_owned() }
    }
}

/// The view's windows onto `items`, with patterns and the names of fused sources turned into layers.
pub(super) fn of_view(run: &Evaluation, items: &[Item]) -> Result<Vec<render::Window>> {
    let wanted = &run.scene.view.windows;
    if wanted.is_empty() {
        return Ok(Vec::new());
    }
    let known = aliases(items)?;
    let windows = wanted.iter().enumerate().map(|(position, window)| {
        let mut layers = Vec::new();
        for pattern in &window.layers {
            let mut found = known.iter().filter(|alias| matches(pattern, &alias.name)).peekable();
            if found.peek().is_none() {
                let keys = ["view", "windows", &position.to_string(), "layers"];
                return Err(run.scene.mistake(&keys, no_such_layer(pattern, &known)));
            }
            layers.extend(found.map(|alias| &alias.layer));
        }
        Ok(render::Window::new(region(window), layers))
    });
    windows.collect()
}

fn no_such_layer(pattern: &str, known: &[Alias]) -> String {
    let mut names: Vec<&str> = known.iter().map(|alias| alias.name.as_str()).collect();
    names.sort_unstable();
    names.dedup();
    let hint = did_you_mean(pattern, names.iter().copied());
    format!("nothing shown has a layer `{pattern}`.{hint} There are: {}.", names.join(", "))
}

fn aliases(items: &[Item]) -> Result<Vec<Alias>> {
    let mut known: Vec<Alias> = items.iter().map(|item| Alias::itself(item.name())).collect();
    for item in items {
        if item.draws_labels()? {
            known.extend(item.label_table()?.values().map(|label| Alias::itself(&label.name)));
        } else if !item.is_mesh() {
            known.extend(aliases_of_volume(*item)?);
        }
    }
    known.retain(|alias| !alias.name.is_empty());
    Ok(known)
}

/// Each layer by its own name, and by those of the sources that it came from.
fn aliases_of_volume(item: Item) -> Result<Vec<Alias>> {
    let mut appearances = vec![item.ray_appearance()?];
    if item.at_stage(Stage::Sample).is_some() {
        for source in item.sources() {
            appearances.push(source.appearance()?);
        }
    }
    let mut known = Vec::new();
    for look in appearances.iter().flat_map(|appearance| appearance.looks()) {
        for layer in &look.transfer.layers {
            known.push(Alias::itself(&layer.name));
            let origins =
                look.origin.iter().filter(|origin| layer.visible && *origin != item.name());
            known.extend(
                origins.map(|origin| Alias { name: origin.clone(), layer: layer.name.clone() }),
            );
        }
    }
    Ok(known)
}

fn region(window: &document::Window) -> render::Region {
    let [a, b] = [0, 1].map(|n| glam::DVec2::from(window.corners[n]));
    match window.shape {
        WindowShape::Rectangle => {
            render::Region::Rectangle { min: a.min(b).into(), max: a.max(b).into() }
        }
        WindowShape::Ellipse => render::Region::Ellipse {
            centre: a.midpoint(b).into(),
            radii: ((a - b).abs() / 2.0).into(),
        },
        WindowShape::Polygon => render::Region::Polygon(window.corners.clone()),
    }
}
