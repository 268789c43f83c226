//! The options of `render` that place planes and tiles.

use voxfuse_scene::document::{Layout, Plane, Slices, Window, WindowShape};
use voxfuse_scene::tiles::Turn;
use voxfuse_scene::{Scene, Slice};
use voxfuse_volume::{Bounds, DVec3, Setting};

use crate::{Error, Result, ViewOptions};

/// The size of a layout that no window has given one.
const LAYOUT_SIZE: [u32; 2] = [1600, 1100];
const REVEAL_RADIUS_MM: f64 = 30.0;

impl ViewOptions {
    /// Follows [`ViewOptions::apply`], for the options that also touch the `[viewer]` table.
    pub(crate) fn apply_planes(&self, scene: &mut Scene) -> Result<()> {
        self.choose_slices_or_layout(scene)?;
        self.add_revealing_window(scene)?;
        if let Some(slices) = &mut scene.view.slices {
            return self.place_slices(slices);
        }
        let is_placed = self.turn.is_some() || (self.crosshair.is_some() && self.reveal.is_empty());
        if scene.view.layout.is_none() && is_placed {
            let [crosshair, turn, plane, layout] =
                ["crosshair", "turn", "plane", "layout"].map(Setting::new);
            return Err(Error::usage(format!(
                "{crosshair} and {turn} place slices, and there are none; add {plane} or {layout}"
            )));
        }
        if scene.view.layout.is_some() && self.crosshair.or(self.turn).is_some() {
            let workspace = scene.viewer.get_or_insert_default();
            workspace.crosshair_mm = self.crosshair.or(workspace.crosshair_mm);
            workspace.turn_deg = self.turn.or(workspace.turn_deg);
        }
        Ok(())
    }

    fn choose_slices_or_layout(&self, scene: &mut Scene) -> Result<()> {
        let view = &mut scene.view;
        let asks_for_slices =
            self.slices.is_some() || self.plane.is_some() || self.normal.is_some();
        let Some(layout) = &self.layout else {
            if asks_for_slices {
                view.slices.get_or_insert_default();
                view.layout = None;
            }
            return Ok(());
        };
        if asks_for_slices {
            let [slices, plane, normal, turn] =
                ["slices", "plane", "normal", "turn"].map(Setting::new);
            return Err(Error::usage(format!(
                "a layout has slices of its own; leave out {slices}, {plane} and {normal}, and tilt them with {turn}"
            )));
        }
        // The size that the scene has is that of one view.
        if view.layout.is_none() && self.size.is_none() {
            let window = scene.viewer.as_ref().filter(|_| *layout == Layout::Viewer);
            view.size = Some(window.and_then(|window| window.size).unwrap_or(LAYOUT_SIZE));
        }
        view.layout = Some(layout.clone());
        view.slices = None;
        Ok(())
    }

    fn place_slices(&self, slices: &mut Slices) -> Result<()> {
        if self.normal.is_some() && self.turn.is_some() {
            let [normal, turn] = ["normal", "turn"].map(Setting::new);
            return Err(Error::usage(format!(
                "{normal} and {turn} both tilt the slices; give one"
            )));
        }
        if self.normal.is_some() || self.plane.is_some() {
            slices.plane = self.plane;
            slices.normal = self.normal;
            slices.at_mm.clear();
        }
        let nearest = slices.normal.map(|normal| Plane::nearest_to(normal.into()));
        let plane = slices.plane.or(nearest).unwrap_or_default();
        if self.turn.is_some() {
            slices.plane = Some(plane);
            slices.normal = Some(Turn::by_degrees(self.turn).normal_of(plane).into());
            slices.at_mm.clear();
        }
        let Some(point) = self.crosshair.map(DVec3::from) else { return Ok(()) };
        if self.slices.is_some_and(|count| count > 1) {
            let [crosshair, count] = ["crosshair", "slices"].map(Setting::new);
            return Err(Error::usage(format!(
                "several slices are spread over the anatomy; give either {crosshair} or {count}"
            )));
        }
        let upright = Slice::fitting(plane, Bounds::around([point]), [1, 1]);
        slices.at_mm = vec![upright.facing(slices.normal.unwrap_or_default().into()).position_mm()];
        slices.count = None;
        Ok(())
    }

    fn add_revealing_window(&self, scene: &mut Scene) -> Result<()> {
        if self.reveal.is_empty() && self.reveal_radius.is_none() {
            return Ok(());
        }
        let radius = self.reveal_radius.unwrap_or(REVEAL_RADIUS_MM);
        let anchor = self.crosshair.or(scene.viewer.as_ref().and_then(|saved| saved.crosshair_mm));
        if anchor.is_none() || self.reveal.is_empty() || radius <= 0.0 {
            let [reveal, crosshair] = ["reveal", "crosshair"].map(Setting::new);
            return Err(Error::usage(format!(
                "{reveal} needs the names of layers, a point as {crosshair}, and a radius above zero"
            )));
        }
        let mut window = Window::default();
        window.shape = WindowShape::Ellipse;
        window.corners = vec![[-radius; 2], [radius; 2]];
        window.anchor_mm = anchor;
        window.layers.clone_from(&self.reveal);
        scene.view.windows.push(window);
        Ok(())
    }
}
