//! The 3D view and the rotating projection: a quick draft while anything moves, then the picture
//! that `voxfuse render` would draw.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use eframe::egui::{
    self, ColorImage, Painter, PointerButton, Pos2, Rect, Response, Stroke, Ui, Vec2,
};
use glam::DQuat;
use voxfuse_api::edit;
use voxfuse_loader::{Kind, Purpose};
use voxfuse_render::{self as render, Frame, Quality};
use voxfuse_scene::file::{self, Pane, PluginChoice};
use voxfuse_scene::{Evaluation, Scene};
use voxfuse_volume::DVec3;

use super::regions::RegionTool;
use super::{
    Picture, Scope, View, ZOOM_PER_NOTCH, camera, handles, image_of, is_panning, overlay, wheel,
};
use crate::session::{Session, Tool};
use crate::theme;
use crate::work::{Derived, Failure, Lane, Outcome, lock};

/// The time that a draft should take, which decides its resolution.
const DRAFT_SECONDS: f64 = 0.024;
/// How long everything must have been still before the full picture is begun.
const REST: Duration = Duration::from_millis(220);

/// What is drawn, from wherever.
#[derive(Clone, PartialEq)]
struct Subject {
    revision: u64,
    names: Vec<String>,
    projection: Option<PluginChoice>,
}

#[derive(Clone, PartialEq)]
enum Aim {
    Placed(render::Camera),
    /// The pipeline has yet to fit this camera.
    Fitting(file::Camera),
}

#[derive(Clone, PartialEq)]
struct Order {
    subject: Subject,
    aim: Aim,
    size: [u32; 2],
}

struct Shot {
    image: Arc<ColorImage>,
    depth: Vec<f32>,
    camera: render::Camera,
    /// The time for the rays alone, and for preparing the volumes if that was needed.
    casting: Duration,
    staging: Option<Duration>,
}

/// The frame of the latest subject, kept so that moving the camera costs only the rays.
type Staged = Arc<Mutex<Option<(Subject, Frame)>>>;

pub struct RayView {
    pane: Pane,
    /// The flag is whether it is a draft.
    made: Derived<(Order, bool), Shot>,
    picture: Option<Picture>,
    staged: Staged,
    latest: Option<(Order, Instant)>,
    /// How many pixels a draft may have.
    draft_pixels: f64,
    stages_slowly: bool,
    is_steered: bool,
    regions: RegionTool,
}

/// A camera over a rectangle of the screen.
#[derive(Clone, Copy)]
pub struct Lens {
    pub camera: render::Camera,
    pub rect: Rect,
}

impl Lens {
    /// A size of the rectangle's shape, fine enough that rounding it does not show.
    fn size(&self) -> [u32; 2] {
        [self.rect.width(), self.rect.height()].map(|side| (side * 16.0) as u32)
    }

    pub fn to_screen(self, point: DVec3) -> Option<Pos2> {
        let (pixel, _) = self.camera.project(self.size(), point)?;
        Some(self.rect.min + Vec2::from(pixel.map(|n| n as f32)) / 16.0)
    }
}

/// The name and the style of the rotating projection.
pub fn projected(session: &Session, names: &[String]) -> (Vec<String>, Option<PluginChoice>) {
    let spin = &session.workspace.projection;
    let own = spin
        .of
        .as_ref()
        .filter(|name| session.scene().look(name).is_some() && !session.workspace.compare.open);
    let default = || {
        Some(PluginChoice::new(
            session.registry().default_for(Kind::Projection, Purpose::Display).ok()?.id(),
            Default::default(),
        ))
    };
    (own.or(names.first()).into_iter().cloned().collect(), spin.style.clone().or_else(default))
}

impl RayView {
    pub fn new(pane: Pane) -> Self {
        Self {
            pane,
            made: Derived::default(),
            picture: None,
            staged: Staged::default(),
            latest: None,
            draft_pixels: 200.0 * 200.0,
            stages_slowly: false,
            is_steered: false,
            regions: RegionTool::default(),
        }
    }

    fn is_projection(&self) -> bool {
        self.pane == Pane::Projection
    }

    fn order(&self, scope: &mut Scope) -> Order {
        let (revision, size) = (
            scope.session.document.revision(),
            scope.pixels(scope.rect.size()).map(|side| side as u32),
        );
        if self.is_projection() {
            let (names, projection) = projected(scope.session, scope.names);
            return Order {
                subject: Subject { revision: revision.content, names, projection },
                aim: Aim::Placed(spun_camera(scope)),
                size,
            };
        }
        let wanted = &scope.navigation.camera;
        let aim = camera::placed(wanted).map_or_else(|| Aim::Fitting(wanted.clone()), Aim::Placed);
        Order {
            subject: Subject {
                revision: revision.all,
                names: scope.names.to_vec(),
                projection: None,
            },
            aim,
            size,
        }
    }

    fn scene(&self, order: &Order, scope: &Scope) -> Scene {
        let mut scene = edit::showing(&scope.session.document.snapshot(), &order.subject.names);
        camera::set(&mut scene, scope.navigation.camera.clone());
        scene.view.size = Some(order.size);
        if self.is_projection() {
            let (registry, names) = (scope.session.registry(), order.subject.names.iter());
            let show = names.map(|name| edit::projectable(&mut scene, name, &registry)).collect();
            scene.view = file::View::default();
            (scene.view.show, scene.view.projection) = (show, order.subject.projection.clone());
            scene.view.camera = Some(file::Camera::default());
        }
        scene
    }

    fn take_in(&mut self, ui: &Ui, scope: &mut Scope) {
        let Some(((order, is_draft), shot)) = self.made.key().zip(self.made.value()) else {
            return;
        };
        let is_first = self.picture.replace(Picture::new(ui.ctx(), shot.image.clone())).is_none();
        if order.aim == Aim::Fitting(scope.navigation.camera.clone()) {
            camera::pin(&mut scope.navigation.camera, &shot.camera);
        }
        match shot.staging {
            // The first picture also pays for the upload and the shader.
            Some(staging) => {
                self.stages_slowly =
                    !is_first && staging + shot.casting > Duration::from_millis(400)
            }
            None if *is_draft => {
                let ideal = shot.image.pixels.len() as f64 * DRAFT_SECONDS
                    / shot.casting.as_secs_f64().max(1e-4);
                self.draft_pixels = (self.draft_pixels * ideal).sqrt().clamp(96.0 * 96.0, 1e8);
            }
            None => {}
        }
    }

    /// The point of the surface that is seen at `at`.
    fn pick(&self, at: Pos2, rect: Rect) -> Option<DVec3> {
        let shot = self.made.value()?;
        let (share, [width, height]) = ((at - rect.min) / rect.size(), shot.image.size);
        let pixel = [f64::from(share.x) * width as f64, f64::from(share.y) * height as f64];
        let depth = shot
            .depth
            .get(pixel[1] as usize * width + (pixel[0] as usize).min(width - 1))
            .filter(|depth| depth.is_finite())?;
        Some(shot.camera.point_at([width as u32, height as u32], pixel, f64::from(*depth)))
    }

    fn lens(&self, scope: &Scope) -> Option<Lens> {
        Some(Lens { camera: self.made.value()?.camera, rect: scope.rect })
    }
}

/// A parallel view of all the anatomy, turned about the projection's axis.
fn spun_camera(scope: &mut Scope) -> render::Camera {
    let axis =
        DVec3::from(scope.session.workspace.projection.axis).try_normalize().unwrap_or(DVec3::Z);
    let side = if axis.y.abs() > 0.9 { render::Side::Left } else { render::Side::Anterior };
    let (anatomy, framing) = (scope.survey.anatomy, *scope.navigation.framing(Pane::Projection));
    let start = render::Camera::from_side(
        side,
        anatomy.centre(),
        render::Lens::Parallel { height_mm: 1.0 },
    );
    let turn = |degrees: f64| DQuat::from_axis_angle(axis, degrees.to_radians());
    let swept = (0..12).flat_map(|n| {
        anatomy
            .corners()
            .map(|corner| start.target + turn(30.0 * f64::from(n)) * (corner - start.target))
    });
    let size = scope.pixels(scope.rect.size()).map(|side| side as u32);
    let height_mm = start.fit(&swept.collect::<Vec<_>>(), size, 0.08).height_mm() / framing.zoom;
    let turn = turn(scope.navigation.angle_deg);
    render::Camera {
        target: start.target + framing.pan_mm,
        direction: turn * start.direction,
        up: turn * start.up,
        lens: render::Lens::Parallel { height_mm },
    }
}

fn cast(
    run: &Evaluation,
    order: &Order,
    draft_pixels: Option<f64>,
    staged: &Staged,
) -> Outcome<Shot> {
    let started = Instant::now();
    let kept = lock(staged)
        .take()
        .filter(|(subject, _)| *subject == order.subject && matches!(order.aim, Aim::Placed(_)));
    let is_kept = kept.is_some();
    let mut frame = kept.map_or_else(|| run.frame(), |(_, frame)| Ok(frame))?;
    *lock(staged) = Some((order.subject.clone(), frame.clone()));
    let staging = (!is_kept).then(|| started.elapsed());

    frame.size = order.size;
    if let Aim::Placed(camera) = order.aim {
        frame.camera = camera;
    }
    if let Some(pixels) = draft_pixels {
        let [width, height] = order.size.map(f64::from);
        // In steps, so that the adapter's buffers are not made anew for every draft.
        let scale = (((pixels / (width * height)).sqrt() * 32.0).ceil() / 32.0).min(1.0);
        (frame.size, frame.quality) =
            ([width, height].map(|side| ((side * scale).round() as u32).max(1)), Quality::Draft);
    }
    let started = Instant::now();
    let (picture, depth) = run.cast(&frame, &mut |_| {})?;
    Ok(Shot {
        image: Arc::new(image_of(&picture)),
        depth,
        camera: frame.camera,
        casting: started.elapsed(),
        staging,
    })
}

impl View for RayView {
    fn steer(&mut self, ui: &mut Ui, response: &Response, scope: &mut Scope) {
        let drag = response.drag_delta();
        let pulled =
            if response.dragged_by(PointerButton::Secondary) { -drag.y / 25.0 } else { 0.0 };
        let notches = wheel(ui, response, false) + wheel(ui, response, true) + pulled;
        let zoom = f64::from(ZOOM_PER_NOTCH.powf(notches));
        let is_drawing = matches!(scope.session.tool, Tool::Region(_))
            && !self.is_projection()
            && !scope.session.workspace.compare.open;
        let (pans, turns) =
            (is_panning(ui, response), response.dragged_by(PointerButton::Primary) && !is_drawing);
        self.is_steered = notches != 0.0 || pans || turns;
        if self.is_projection() {
            let camera = spun_camera(scope);
            let ([right, up, _], shift) = (camera.axes(), drag / scope.rect.height());
            let framing = scope.navigation.framing(self.pane);
            framing.zoom_by(zoom);
            if pans {
                framing.pan_mm +=
                    (up * f64::from(shift.y) - right * f64::from(shift.x)) * camera.height_mm();
            } else if turns {
                scope.navigation.angle_deg = (scope.navigation.angle_deg
                    - 0.4 * f64::from(drag.x + drag.y))
                .rem_euclid(360.0);
            }
            return;
        }
        let camera = &mut scope.navigation.camera;
        camera::zoom(camera, zoom);
        if pans {
            camera::pan(camera, drag / scope.rect.height());
        } else if turns {
            camera::orbit(camera, drag);
        } else if let Some(point) = response
            .interact_pointer_pos()
            .filter(|_| response.clicked() && !is_drawing)
            .and_then(|at| self.pick(at, scope.rect))
        {
            scope.navigation.crosshair = scope.survey.snapped(point);
        }
    }

    fn refresh(&mut self, ui: &Ui, scope: &mut Scope) {
        if self.made.collect() {
            self.take_in(ui, scope);
        }
        if !scope.session.is_loaded() {
            return;
        }
        let order = self.order(scope);
        if !self.is_projection() && !scope.session.workspace.compare.open {
            scope.session.picture_size = Some(order.size);
        }
        self.latest.take_if(|(latest, _)| *latest != order);
        let still = self.latest.get_or_insert_with(|| (order.clone(), Instant::now())).1.elapsed();
        let is_spinning = self.is_projection() && scope.navigation.is_spinning;
        let is_shown = self.made.key().is_some_and(|(made, _)| *made == order);
        let is_restaged = self.made.key().is_some_and(|(made, _)| made.subject != order.subject);
        self.made.abandon_if(|(running, is_draft), age| {
            let is_overtaken = running.subject != order.subject && age > Duration::from_millis(300);
            self.stages_slowly |= *is_draft && is_overtaken;
            *running != order && (!is_draft || is_overtaken)
        });
        if is_spinning {
            ui.ctx().request_repaint();
        }
        // The full picture, and a draft that takes fusing a volume, wait for the user to pause.
        if (is_shown || is_restaged && self.stages_slowly) && still < REST {
            return ui.ctx().request_repaint_after(REST - still);
        }
        let (draft_pixels, staged) =
            ((!is_shown).then_some(self.draft_pixels), self.staged.clone());
        let mut made = std::mem::take(&mut self.made);
        made.want((order, !is_shown), |(order, _)| {
            let (scene, order) = (self.scene(order, scope), order.clone());
            scope.session.evaluate(Lane::Casting, scene, move |run, _| {
                cast(run, &order, draft_pixels, &staged)
            })
        });
        self.made = made;
        // Waiting keeps the window from drawing two frames, on the same cores, for each draft.
        if (self.is_steered || is_spinning)
            && !is_shown
            && !is_restaged
            && self.made.await_draft(&scope.session.workers)
        {
            self.take_in(ui, scope);
            ui.ctx().request_repaint_after(REST);
        }
    }

    fn paint(&self, painter: &Painter, scope: &mut Scope) {
        let Some(picture) = &self.picture else {
            painter.rect_filled(scope.rect, 0, scope.background());
            return;
        };
        let [width, height] = picture.image.size.map(|side| side as f32);
        let mut place = Rect::from_center_size(
            scope.rect.center(),
            Vec2::new(width / height, 1.0) * scope.rect.height(),
        );
        if (place.width() - scope.rect.width()).abs() < 0.02 * scope.rect.width() {
            place = scope.rect;
        } else {
            painter.rect_filled(scope.rect, 0, scope.background());
        }
        picture.paint(painter, place);
    }

    fn annotate(&self, painter: &Painter, scope: &mut Scope) {
        let Some(lens) = self.lens(scope) else { return };
        let (workspace, crosshair) = (&scope.session.workspace, scope.navigation.crosshair);
        if let Some(at) = lens.to_screen(crosshair).filter(|_| workspace.crosshair) {
            painter.circle_stroke(at, 5.0, Stroke::new(3.0, egui::Color32::from_black_alpha(120)));
            painter.circle_stroke(at, 5.0, Stroke::new(1.25, theme::ACCENT));
        }
        if workspace.annotations {
            let [right, up, _] = lens.camera.axes();
            overlay::letters(painter, scope.rect, right, up);
            // In perspective no one length is true.
            if let render::Lens::Parallel { height_mm } = lens.camera.lens {
                overlay::scale_bar(painter, scope.rect, height_mm / f64::from(scope.rect.height()));
            }
        }
    }

    fn show_handles(&mut self, ui: &mut Ui, response: &Response, scope: &mut Scope) {
        let Some(lens) = self.lens(scope).filter(|_| !self.is_projection()) else { return };
        if scope.session.shows_cuts {
            handles::show(ui, lens, scope);
        }
        if !scope.session.workspace.compare.open {
            self.regions.show(ui, response, scope);
        }
    }

    fn picture(&self) -> Option<&Picture> {
        self.picture.as_ref()
    }

    fn failure(&self) -> Option<&Failure> {
        self.made.failure()
    }
}
