//! The 3D view and the rotating projection.
//!
//! While anything moves, each frame asks for a draft, at the resolution that `pacing` finds quick
//! enough. Once all has been still for [`REST`], it asks for the picture that `voxfuse render`
//! would draw, which at cinematic quality is shown as it is refined. Any move cancels a full picture. A draft is left to finish, so that a drag shows
//! something.

mod casting;
mod pacing;
mod refining;

use std::time::{Duration, Instant};

use casting::{Content, Draft, Drawn, RenderKey, Rendering, StagedFrame, Viewpoint};
use eframe::egui::{self, Painter, PointerButton, Rect, Response, Stroke, Ui, Vec2};
use pacing::Pacing;
use refining::Refinement;
use voxfuse_render as render;
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Pane, TileView};
use voxfuse_volume::DVec3;

use super::input::{ZOOM_PER_NOTCH, is_panning, wheel};
use super::regions::RegionTool;
use super::texture::Texture;
use super::view::{View, ViewContext};
use super::viewport::Viewport;
use super::{handles, overlay};
use crate::device_picture::{DevicePicture, windows_device};
use crate::session::action::Tool;
use crate::session::camera;
use crate::theme;
use crate::work::{Derived, Failure, Lane, OVERTAKEN_AFTER};

/// How long everything must have been still before the full picture is begun.
const REST: Duration = Duration::from_millis(220);

/// How far a right drag goes to zoom as much as a notch of the wheel.
const DRAG_PER_NOTCH: f32 = 25.0;

/// A picture whose width is off by less than this share, as a draft's is, is stretched to fit.
const STRETCH: f32 = 0.02;

pub struct RayView {
    tile: TileView,
    /// The flag is whether it is a draft.
    rendering: Derived<(RenderKey, bool), Rendering>,
    texture: Option<Texture>,
    /// A draft that is newer than `texture`.
    on_device: Option<DevicePicture>,
    staged: StagedFrame,
    refinement: Refinement,
    /// What is wanted, and since when.
    wanted: Option<(RenderKey, Instant)>,
    pacing: Pacing,
    /// Whether the user is moving the camera in this frame.
    is_steered: bool,
    regions: RegionTool,
}

/// What the mouse does to the camera in one frame.
struct Gesture {
    zoom: f64,
    drag: Vec2,
    pans: bool,
    turns: bool,
}

impl RayView {
    pub fn new(tile: TileView) -> Self {
        Self {
            tile,
            rendering: Derived::default(),
            texture: None,
            on_device: None,
            staged: StagedFrame::default(),
            refinement: Refinement::default(),
            wanted: None,
            pacing: Pacing::default(),
            is_steered: false,
            regions: RegionTool::default(),
        }
    }

    fn is_projection(&self) -> bool {
        self.tile.view == Pane::Projection
    }

    /// Whether it is the view that a saved scene renders to, and regions are drawn on.
    fn is_scenes_own(&self, context: &ViewContext) -> bool {
        !self.is_projection()
            && self.tile.show.is_empty()
            && !context.session.workspace.compare.open
    }

    fn key(&self, context: &ViewContext) -> RenderKey {
        let keys = context.session.document.keys();
        let size = context.pixels(context.rect.size()).map(|side| side as u32);
        if self.is_projection() {
            let spin = &context.session.workspace.projection;
            let content = Content {
                scene_key: keys.slices,
                names: context.names.to_vec(),
                projection: spin.style_or_default(&context.session.registry()),
            };
            return RenderKey {
                content,
                viewpoint: Viewpoint::Placed(rotating_camera(context)),
                size,
            };
        }
        let content =
            Content { scene_key: keys.view, names: context.names.to_vec(), projection: None };
        let viewpoint = match camera::placed(&context.navigation.camera) {
            Some(placed) => Viewpoint::Placed(placed),
            None => Viewpoint::Fitting(context.navigation.camera.clone()),
        };
        RenderKey { content, viewpoint, size }
    }

    fn scene_for(&self, key: &RenderKey, context: &ViewContext) -> Scene {
        let mut scene = context.session.scene_of_tile(&self.tile, &key.content.names);
        if !self.is_projection() {
            camera::set(&mut scene, context.navigation.camera.clone());
            scene.view.size = Some(key.size);
        }
        scene
    }

    /// Starts on a draft or the full picture, unless that is there or other work is running.
    fn request(&mut self, ui: &Ui, key: RenderKey, is_draft: bool, context: &ViewContext) {
        // A comparison's swipe and difference need the pixels.
        let may_stay = self.texture.is_some() && !context.session.workspace.compare.open;
        let device = windows_device(ui.ctx()).filter(|_| may_stay);
        let draft = is_draft.then_some(Draft { pixels: self.pacing.draft_pixels, device });
        let mut rendering = std::mem::take(&mut self.rendering);
        rendering.want((key, is_draft), |(key, _)| {
            let scene = self.scene_for(key, context);
            let key = key.clone();
            let staged = self.staged.clone();
            let refinement = self.refinement.clone();
            let window = ui.ctx().clone();
            context.session.evaluate(Lane::Casting, scene, move |run, _| {
                let show = |image| refinement.offer(&key, image, &window);
                Rendering::cast(run, &key, draft, &staged, &show)
            })
        });
        self.rendering = rendering;
    }

    /// Gives up work on anything but `key`, except a draft that will soon be done.
    fn abandon_all_but(&mut self, key: &RenderKey, is_playing: bool) {
        self.rendering.abandon_if(|(running, is_draft), age| {
            let is_overtaken =
                running.content != key.content && age > OVERTAKEN_AFTER && !is_playing;
            self.pacing.stages_slowly |= *is_draft && is_overtaken;
            running != key && (!is_draft || is_overtaken)
        });
    }

    /// Shows the rendering that has just come.
    fn take_in(&mut self, ui: &Ui, context: &mut ViewContext) {
        let Some((key, is_draft)) = self.rendering.key() else { return };
        let Some(rendering) = self.rendering.value() else { return };
        self.pacing.learn_from(rendering, *is_draft, self.texture.is_none());
        self.on_device = None;
        match &rendering.drawn {
            Drawn::Image(image, _) => self.texture = Some(Texture::new(ui.ctx(), image.clone())),
            Drawn::OnDevice(picture) => self.on_device = Some(picture.clone()),
        }
        if key.viewpoint == Viewpoint::Fitting(context.navigation.camera.clone()) {
            camera::pin(&mut context.navigation.camera, &rendering.camera);
        }
    }

    /// Shows how far the full picture has come, in place of its draft.
    fn show_refinement(&mut self, ui: &Ui) {
        if let Some((key, true)) = self.rendering.key()
            && let Some(image) = self.refinement.take(key)
        {
            self.texture = Some(Texture::new(ui.ctx(), image));
            self.on_device = None;
        }
    }

    fn viewport(&self, context: &ViewContext) -> Option<Viewport> {
        Some(Viewport { camera: self.rendering.value()?.camera, rect: context.rect })
    }

    fn clicked_surface(&self, response: &Response) -> Option<DVec3> {
        let at = response.interact_pointer_pos().filter(|_| response.clicked())?;
        self.rendering.value()?.surface_at((at - response.rect.min) / response.rect.size())
    }
}

fn rotating_camera(context: &ViewContext) -> render::Camera {
    let size = context.pixels(context.rect.size()).map(|side| side as u32);
    let vantage = context.navigation.vantage(Pane::Projection, context.survey);
    vantage.rotating_camera(context.session.workspace.projection.axis, size)
}

/// The greatest voxel along the ray of a projection that was clicked. Of a fusion, the last source
/// counts, which is the one that is laid over the others.
fn clicked_maximum(response: &Response, context: &ViewContext) -> Option<DVec3> {
    let at = response.interact_pointer_pos().filter(|_| response.clicked())?;
    let pixel = (at - context.rect.min) * context.pixels_per_point;
    let size = context.pixels(context.rect.size()).map(|side| side as u32);
    let camera = rotating_camera(context);
    let point = camera.point_at(size, [pixel.x.into(), pixel.y.into()], 0.0);
    let name = context.names.first()?;
    let fusion = context.session.scene().fusions.get(name);
    let source = fusion.and_then(|fusion| fusion.sources.last()).unwrap_or(name);
    context.session.facts().get(source)?.greatest_along(point, camera.axes()[2])
}

impl Gesture {
    fn move_camera(&self, context: &mut ViewContext) {
        let camera = &mut context.navigation.camera;
        camera::zoom(camera, self.zoom);
        if self.pans {
            camera::pan(camera, self.drag / context.rect.height());
        } else if self.turns {
            camera::orbit(camera, self.drag);
        }
    }

    fn move_projection(&self, context: &mut ViewContext) {
        let shift = camera::pan_shift(&rotating_camera(context), self.drag / context.rect.height());
        if self.zoom != 1.0 {
            context.navigation.framing(Pane::Projection).zoom_by(self.zoom);
        }
        if self.pans {
            context.navigation.framing(Pane::Projection).pan_by(shift);
        } else if self.turns {
            let turn_deg = camera::DEGREES_PER_POINT * f64::from(self.drag.x + self.drag.y);
            context.navigation.angle_deg =
                (context.navigation.angle_deg - turn_deg).rem_euclid(360.0);
        }
    }
}

impl View for RayView {
    fn handle_input(&mut self, ui: &mut Ui, response: &Response, context: &mut ViewContext) {
        let drag = response.drag_delta();
        let mut notches = wheel(ui, response, false) + wheel(ui, response, true);
        if response.dragged_by(PointerButton::Secondary) {
            notches -= drag.y / DRAG_PER_NOTCH;
        }
        let is_drawing =
            matches!(context.session.tool, Tool::Region(_)) && self.is_scenes_own(context);
        let gesture = Gesture {
            zoom: f64::from(ZOOM_PER_NOTCH.powf(notches)),
            drag,
            pans: is_panning(ui, response),
            turns: response.dragged_by(PointerButton::Primary) && !is_drawing,
        };
        self.is_steered = notches != 0.0 || gesture.pans || gesture.turns;
        if self.is_projection() {
            if let Some(point) = clicked_maximum(response, context) {
                context.navigation.crosshair = context.survey.snapped(point);
            }
            return gesture.move_projection(context);
        }
        gesture.move_camera(context);
        if !is_drawing && let Some(point) = self.clicked_surface(response) {
            context.navigation.crosshair = context.survey.snapped(point);
        }
    }

    fn refresh(&mut self, ui: &Ui, context: &mut ViewContext) {
        if self.rendering.collect() {
            self.take_in(ui, context);
        }
        self.show_refinement(ui);
        if !context.session.is_loaded() {
            return;
        }
        let key = self.key(context);
        if self.is_scenes_own(context) {
            context.session.picture_size = Some(key.size);
        }
        self.wanted.take_if(|(wanted, _)| *wanted != key);
        let (_, since) = self.wanted.get_or_insert_with(|| (key.clone(), Instant::now()));
        let still_for = since.elapsed();
        let on_screen = self.rendering.key().map(|(key, _)| key);
        let is_shown = on_screen == Some(&key);
        let has_new_content = on_screen.is_some_and(|shown| shown.content != key.content);
        // A series that plays never pauses, so each draft is drawn however long it takes.
        let is_playing = context.session.playback.is_playing();
        self.abandon_all_but(&key, is_playing);
        // Rays would take the processor from the slices that a scan is being dragged on.
        let is_dragging = ui.input(|input| input.pointer.any_down());
        if has_new_content && is_dragging && context.session.moves_by_hand() {
            return;
        }

        let is_spinning = self.is_projection() && context.navigation.is_spinning;
        if is_spinning {
            ui.ctx().request_repaint();
        }
        // The full picture, and a draft that takes fusing a volume, wait for the user to pause.
        let is_costly = is_shown || (has_new_content && self.pacing.stages_slowly && !is_playing);
        if is_costly && still_for < REST {
            return ui.ctx().request_repaint_after(REST - still_for);
        }
        self.request(ui, key, !is_shown, context);
        // Waiting keeps the window from drawing two frames, on the same cores, for each draft.
        let only_camera_moves = (self.is_steered || is_spinning) && !is_shown && !has_new_content;
        if only_camera_moves && self.rendering.await_draft(&context.session.workers) {
            self.take_in(ui, context);
            ui.ctx().request_repaint_after(REST);
        }
    }

    fn paint(&self, painter: &Painter, context: &mut ViewContext) {
        let rect = context.rect;
        let Some(texture) = &self.texture else {
            painter.rect_filled(rect, 0, context.background(&self.tile));
            return;
        };
        // Once the window's GPU has failed, its pictures are gone.
        let on_device = self.on_device.as_ref().filter(|_| windows_device(painter.ctx()).is_some());
        let paint = |rect| match on_device {
            Some(picture) => picture.paint(painter, rect),
            None => texture.paint(painter, rect),
        };
        let pixels = on_device.map_or(texture.image.size, DevicePicture::size);
        let [width, height] = pixels.map(|side| side as f32);
        let size = Vec2::new(width / height, 1.0) * rect.height();
        if (size.x - rect.width()).abs() < STRETCH * rect.width() {
            return paint(rect);
        }
        painter.rect_filled(rect, 0, context.background(&self.tile));
        paint(Rect::from_center_size(rect.center(), size));
    }

    fn annotate(&self, painter: &Painter, context: &mut ViewContext) {
        let Some(viewport) = self.viewport(context) else { return };
        let workspace = &context.session.workspace;
        if workspace.crosshair
            && let Some(at) = viewport.to_screen(context.navigation.crosshair)
        {
            painter.circle_stroke(at, 5.0, Stroke::new(3.0, egui::Color32::from_black_alpha(120)));
            painter.circle_stroke(at, 5.0, Stroke::new(1.25, theme::ACCENT));
        }
        if workspace.annotations {
            let [right, up, _] = viewport.camera.axes();
            overlay::letters(painter, context.rect, right, up);
            // In perspective no one length is true.
            if let render::Lens::Parallel { height_mm } = viewport.camera.lens {
                overlay::scale_bar(
                    painter,
                    context.rect,
                    height_mm / f64::from(context.rect.height()),
                );
            }
        }
    }

    fn show_handles(&mut self, ui: &mut Ui, response: &Response, context: &mut ViewContext) {
        let Some(viewport) = self.viewport(context) else { return };
        if context.session.shows_cuts && !self.is_projection() {
            handles::show(ui, viewport, context);
        }
        if self.is_scenes_own(context) {
            let surface_at = |share| self.rendering.value()?.surface_at(share);
            self.regions.show(ui, response, viewport, &surface_at, context);
        }
    }

    fn picture(&self) -> Option<&Texture> {
        self.texture.as_ref()
    }

    fn failure(&self) -> Option<&Failure> {
        self.rendering.failure()
    }
}
