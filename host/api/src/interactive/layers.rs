//! The layers of transfer functions and the labels of segmentations, as one kind of list.

use voxfuse_scene::Scene;
use voxfuse_scene::document::{LabelChoice, Look, Stage, Style};

use super::facts::{Facts, ItemFacts};

/// The name under which a look styles every layer at once.
const EVERY_LAYER: &str = "*";

/// A layer or a label, as it is drawn now.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Layer {
    /// The name that a look styles it by.
    pub name: String,
    /// Whether it is drawn.
    pub is_visible: bool,
    /// Red, green, blue and opacity.
    pub colour: [f32; 4],
    /// A label's id.
    pub id: Option<u32>,
}

/// What to do with several layers at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visibility {
    /// Show them.
    Show,
    /// Hide them.
    Hide,
    /// Show them, and hide the rest.
    Isolate,
}

fn layers_of(item: &ItemFacts) -> Vec<Layer> {
    let mut layers = Vec::new();
    if let Some((all, shown)) = &item.labels {
        for (id, label) in &all.table {
            let [red, green, blue, _] = label.colour;
            let colour = shown.get(id).map_or([red, green, blue, 0.0], |styled| styled.colour);
            let is_visible = colour[3] > 0.0;
            layers.push(Layer { name: label.name.clone(), is_visible, colour, id: Some(*id) });
        }
    } else if let Some(appearance) = &item.appearance {
        for layer in appearance.layers() {
            let is_visible = layer.visible;
            layers.push(Layer { name: layer.name, is_visible, colour: layer.colour, id: None });
        }
    }
    layers
}

/// The volumes in view, each with its layers or labels.
pub fn in_view(scene: &Scene, facts: &Facts) -> Vec<(String, Vec<Layer>)> {
    let mut volumes = Vec::new();
    for name in facts.looks_behind(scene, &scene.view.show) {
        let has_layers = scene.look(&name).is_some_and(|look| look.isosurface.is_none());
        if let Some(item) = facts.get(&name).filter(|_| has_layers) {
            volumes.push((name, layers_of(item)));
        }
    }
    volumes
}

/// What a region of the layer filter can show: layers, and whole volumes.
pub fn region_choices(scene: &Scene, facts: &Facts) -> Vec<String> {
    // Colours that have been fused into voxels can no longer be told apart.
    let is_baked = |name: &String| {
        let is_colour = facts.get(name).is_some_and(|item| item.appearance.is_none());
        let fusion = scene.fusions.get(name);
        is_colour && fusion.is_some_and(|fusion| fusion.stage != Some(Stage::Sample))
    };
    let mut distinct = scene.view.show.clone();
    distinct.retain(|name| !is_baked(name));

    let volumes = facts.looks_behind(scene, &distinct);
    let layers = volumes.iter().filter_map(|name| facts.get(name)).flat_map(layers_of);
    let mut names = Vec::new();
    for name in layers.map(|layer| layer.name).chain(scene.view.show.clone()) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

/// What a new region shows: the layer of the first volume that lies deepest in its values.
pub fn first_region_choice(scene: &Scene, facts: &Facts) -> Option<String> {
    let mut choices = region_choices(scene, facts);
    let first_volume = in_view(scene, facts).into_iter().next();
    let deepest = first_volume.and_then(|(_, mut layers)| layers.pop()).map(|layer| layer.name);
    deepest.filter(|name| choices.contains(name)).or_else(|| choices.pop())
}

/// The style that `look` gives a layer, to be changed.
pub fn style<'a>(look: &'a mut Look, layer: &str) -> &'a mut Style {
    look.layers.entry(layer.to_owned()).or_default()
}

/// Shows or hides one layer.
pub fn set_visible(look: &mut Look, layer: &Layer, is_visible: bool) {
    style(look, &layer.name).visible = Some(is_visible);
    if is_visible {
        admit_labels(look, std::slice::from_ref(layer));
    }
}

/// Shows, hides or isolates `layers`, out of the `total` that the volume has.
pub fn set_visibility(look: &mut Look, layers: &[Layer], total: usize, visibility: Visibility) {
    let is_shown = visibility != Visibility::Hide;
    let isolates = visibility == Visibility::Isolate;
    let is_all = layers.len() == total;
    // One style for every layer keeps the scene short, where an atlas has a thousand labels.
    if isolates || is_all {
        look.layers.values_mut().for_each(|style| style.visible = None);
        look.layers.retain(|_, style| *style != Style::default());
        style(look, EVERY_LAYER).visible = Some(visibility == Visibility::Show);
    }
    if isolates || !is_all {
        for layer in layers {
            style(look, &layer.name).visible = Some(is_shown);
        }
    }
    if is_shown {
        admit_labels(look, layers);
    }
}

/// A look that lists the labels to show has to list these too.
fn admit_labels(look: &mut Look, layers: &[Layer]) {
    if let Some(labels) = look.labels.as_mut().filter(|labels| !labels.show.is_empty()) {
        labels.show.extend(layers.iter().filter_map(|layer| layer.id).map(LabelChoice::Id));
    }
}
