//! From a scene's view to the engine's description of a picture.

use voxfuse_render::{self as render, Frame};

use super::{camera, cuts, objects, windows};
use crate::document::{self, Stage};
use crate::graph::PluginCall;
use crate::pipeline::Item;
use crate::{Evaluation, Result};

impl Evaluation<'_> {
    /// What the engine draws for the view. A fusion at the image stage stands for its sources.
    pub fn frame(&self) -> Result<Frame> {
        self.aimed_frame(false)
    }

    /// The same for a picture that no others are expected to follow.
    pub(crate) fn one_off_frame(&self) -> Result<Frame> {
        self.aimed_frame(true)
    }

    fn aimed_frame(&self, one_off: bool) -> Result<Frame> {
        let items: Vec<Item> = self.shown().into_iter().flat_map(cast_for).collect();
        let mut frame = frame_of(self, &items)?;
        // Each window would have a crop of its own.
        frame.one_off = one_off && self.scene.view.windows.is_empty();
        frame.camera = camera::aim(self, &frame)?;
        frame.windows = windows::of_view(self, &items, &frame)?;
        Ok(frame)
    }
}

/// What rays are cast through for `item`, each once: itself, unless it is fused from pictures.
pub(crate) fn cast_for(item: Item) -> Vec<Item> {
    let mut seen = std::collections::HashSet::new();
    let mut found = Vec::new();
    let mut pending = vec![item];
    while let Some(item) = pending.pop() {
        if !seen.insert(item.node.id) {
            continue;
        }
        match item.at_stage(Stage::Image) {
            Some(_) => pending.extend(item.sources().collect::<Vec<_>>().into_iter().rev()),
            None => found.push(item),
        }
    }
    found
}

/// A frame of `items`, whose camera faces the right way but is not yet fitted.
pub(super) fn frame_of(run: &Evaluation, items: &[Item]) -> Result<Frame> {
    let view = &run.scene.view;
    let mut frame = Frame::new(Vec::new(), camera::facing(view), view.size());
    for item in items {
        frame.objects.extend(objects::of(*item)?);
    }
    frame.cuts = cuts::through_all(run)?;
    frame.step_mm = view.step_mm;
    frame.slab_mm = view.slab_mm.unwrap_or(frame.slab_mm);
    frame.adaptive = view.adaptive.unwrap_or(false);
    frame.smooth = view.smooth.unwrap_or(false);
    frame.background = view.background();
    let is_lit = view.shading.unwrap_or(true);
    frame.lighting = is_lit.then(|| lighting(&view.lighting.clone().unwrap_or_default()));
    frame.quality = match view.quality.unwrap_or_default() {
        document::Quality::Draft => render::Quality::Draft,
        document::Quality::Normal => render::Quality::Normal,
        document::Quality::High => render::Quality::High,
        document::Quality::Best => render::Quality::Best,
        document::Quality::Cinematic => render::Quality::Cinematic,
    };
    frame.cinematic = view.cinematic.clone().unwrap_or_default().settings();
    if let (Some(call), Some(first)) = (&run.graph.projection, items.first()) {
        frame.projection = Some(projection(call, *first)?);
    }
    Ok(frame)
}

/// A projection in the colour table of `item`.
fn projection(call: &PluginCall, item: Item) -> Result<render::Projection> {
    let mut projection = render::Projection::new(call.plugin.projection_function(&call.params)?);
    let table = match item.run.scene.view.is_inverse {
        true => super::inverse::colour_table(),
        false => item.ray_appearance()?.colour_table.clone(),
    };
    projection.colours = table.over_tones().try_into()?;
    Ok(projection)
}

fn lighting(changes: &document::Lighting) -> render::Lighting {
    let mut light = render::Lighting::default();
    for (setting, value) in [
        (&mut light.ambient, changes.ambient),
        (&mut light.diffuse, changes.diffuse),
        (&mut light.fill, changes.fill),
        (&mut light.specular, changes.specular),
        (&mut light.shininess, changes.shininess),
    ] {
        *setting = value.map_or(*setting, |value| value as f32);
    }
    if let Some(towards) = changes.direction {
        light.direction = towards.map(|n| n as f32);
    }
    light
}
