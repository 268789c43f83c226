//! The layer filter: regions of the picture that show only some layers.
//!
//! The engine knows regions of the picture alone. One that is anchored in the anatomy is a flat shape
//! that faces the camera, of a fixed size in millimetres, and is projected anew for each camera. A
//! shape that lay on the skin would close up as the view turned.

use std::borrow::Cow;

use glam::{DVec2, DVec3};
use voxfuse_plugin::host::did_you_mean;
use voxfuse_render as render;

use crate::document::{self, Stage, View, WindowShape};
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
pub(super) fn of_view(
    run: &Evaluation,
    items: &[Item],
    frame: &render::Frame,
) -> Result<Vec<render::Window>> {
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
        Ok(render::Window::new(region(window, frame), layers))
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

/// `frame`, whose camera or size may have changed, with its anchored windows back on their anatomy.
pub(super) fn following_camera<'f>(
    view: &View,
    frame: &'f render::Frame,
) -> Cow<'f, render::Frame> {
    let mut frame = Cow::Borrowed(frame);
    for (position, window) in view.windows.iter().enumerate().take(frame.windows.len()) {
        if window.anchor_mm.is_some() {
            let region = region(window, &frame);
            frame.to_mut().windows[position].region = region;
        }
    }
    frame
}

impl document::Window {
    /// Its corners in shares of a picture of `size`; none if its anchor is behind the eye.
    #[doc(hidden)]
    pub fn corners_in(&self, camera: &render::Camera, size: [u32; 2]) -> Option<Vec<[f64; 2]>> {
        let Some(anchor) = self.anchor_mm.map(DVec3::from) else {
            return Some(self.corners.clone());
        };
        let [right, up, _] = camera.axes();
        let share = |[x, y]: &[f64; 2]| {
            let (pixel, _) = camera.project(size, anchor + right * x + up * y)?;
            Some([0, 1].map(|axis| pixel[axis] / f64::from(size[axis])))
        };
        self.corners.iter().map(share).collect()
    }

    /// Gives it corners in shares of a picture of `size`. If it has an anchor, that moves to their
    /// middle and keeps its depth.
    #[doc(hidden)]
    pub fn set_corners_in(&mut self, camera: &render::Camera, size: [u32; 2], shares: &[[f64; 2]]) {
        let Some(anchor) = self.anchor_mm.map(DVec3::from) else {
            self.corners = shares.to_vec();
            return;
        };
        let [right, up, forward] = camera.axes();
        let depth = forward.dot(anchor - camera.target);
        let sides = DVec2::from(size.map(f64::from));
        let in_world = |share: DVec2| camera.point_at(size, (share * sides).into(), depth);
        let shares = shares.iter().copied().map(DVec2::from);
        let [least, greatest] =
            [DVec2::min, DVec2::max].map(|pick| shares.clone().reduce(pick).unwrap_or_default());
        let middle = in_world(least.midpoint(greatest));
        let offset = |share| [right, up].map(|axis| axis.dot(in_world(share) - middle));
        self.corners = shares.map(offset).collect();
        self.anchor_mm = Some(middle.into());
    }
}

fn region(window: &document::Window, frame: &render::Frame) -> render::Region {
    let Some(corners) = window.corners_in(&frame.camera, frame.size) else {
        return render::Region::Rectangle { min: [0.0; 2], max: [0.0; 2] };
    };
    let [a, b] = [0, 1].map(|n| DVec2::from(corners[n]));
    match window.shape {
        WindowShape::Rectangle => {
            render::Region::Rectangle { min: a.min(b).into(), max: a.max(b).into() }
        }
        WindowShape::Ellipse => render::Region::Ellipse {
            centre: a.midpoint(b).into(),
            radii: ((a - b).abs() / 2.0).into(),
        },
        WindowShape::Polygon => render::Region::Polygon(corners),
    }
}
