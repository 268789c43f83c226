//! Placing the camera.

use glam::DQuat;
use voxfuse_render::{Camera, Frame, Lens, Side};
use voxfuse_volume::{Bounds, DVec3};

use crate::document::{self, Fit, View};
use crate::{Evaluation, Result};

const DEFAULT_FOV_DEG: f64 = 30.0;
/// The empty border around what is fitted, as a share of its size.
const MARGIN: f64 = 0.08;
/// How many positions of a turntable have to fit.
const FITTED_TURNS: u32 = 24;

impl From<document::Side> for Side {
    fn from(side: document::Side) -> Self {
        match side {
            document::Side::Left => Self::Left,
            document::Side::Right => Self::Right,
            document::Side::Anterior => Self::Anterior,
            document::Side::Posterior => Self::Posterior,
            document::Side::Superior => Self::Superior,
            document::Side::Inferior => Self::Inferior,
        }
    }
}

fn wanted(view: &View) -> document::Camera {
    view.camera.clone().unwrap_or_else(document::Camera::three_quarter)
}

/// The camera's direction and kind of lens, at no particular place.
pub(super) fn facing(view: &View) -> Camera {
    let wanted = wanted(view);
    let is_implied = wanted.fov_deg.or(wanted.distance_mm).is_some();
    let lens = if wanted.projection.map_or(is_implied, |lens| lens == document::Lens::Perspective) {
        Lens::Perspective { fov_deg: wanted.fov_deg.unwrap_or(DEFAULT_FOV_DEG), distance_mm: 1.0 }
    } else {
        Lens::Parallel { height_mm: 1.0 }
    };
    Camera::from_side(wanted.from.unwrap_or_default().into(), DVec3::ZERO, lens)
        .orbit(wanted.azimuth_deg.unwrap_or(0.0), wanted.elevation_deg.unwrap_or(0.0))
}

/// The axis that a turntable turns about: up, before the camera is raised.
pub(super) fn turning_axis(view: &View) -> DVec3 {
    match wanted(view).from {
        Some(document::Side::Superior | document::Side::Inferior) => DVec3::Y,
        _ => DVec3::Z,
    }
}

/// The frame's camera, aimed and sized as the scene says.
pub(super) fn aim(run: &Evaluation, frame: &Frame) -> Result<Camera> {
    let view = &run.scene.view;
    let wanted = wanted(view);
    let is_fixed = wanted.height_mm.or(wanted.distance_mm).is_some() && wanted.target_mm.is_some();
    let mut points = Vec::new();
    if wanted.fit == Some(Fit::Visible) && !is_fixed {
        points = run.pipeline.with_renderer(|renderer| renderer.outline(frame))?;
    }
    // An outline is centred in the picture, which moves the target, unless something holds that.
    let target_may_move =
        !points.is_empty() && wanted.target_mm.is_none() && view.turntable.is_none();
    if points.is_empty() {
        points = frame.bounds().corners().into();
    }
    let centre = || Bounds::around(points.iter().copied()).centre();
    let target = wanted.target_mm.map_or_else(centre, DVec3::from);
    if view.turntable.is_some() {
        points = swept(&points, target, turning_axis(view));
    }
    let mut camera = if target_may_move {
        frame.camera.fit(&points, frame.size, MARGIN)
    } else {
        // Mirrored through the target, so that fitting leaves the target where it is.
        let mirrored: Vec<_> = points.iter().flat_map(|at| [*at, 2.0 * target - at]).collect();
        Camera { target, ..frame.camera.fit(&mirrored, frame.size, MARGIN) }
    };
    camera.lens = sized_lens(&camera, &wanted);
    Ok(camera)
}

/// Where `points` go in one turn about `axis` through `centre`.
fn swept(points: &[DVec3], centre: DVec3, axis: DVec3) -> Vec<DVec3> {
    let degrees = |n: u32| f64::from(n * 360 / FITTED_TURNS);
    let turns = (0..FITTED_TURNS).map(|n| DQuat::from_axis_angle(axis, degrees(n).to_radians()));
    turns.flat_map(|turn| points.iter().map(move |at| centre + turn * (at - centre))).collect()
}

/// The lens of a `fitted` camera, with the size and zoom that the scene gives.
fn sized_lens(fitted: &Camera, wanted: &document::Camera) -> Lens {
    let height_mm = wanted.height_mm.unwrap_or(fitted.height_mm());
    let zoom = wanted.zoom.unwrap_or(1.0);
    match fitted.lens {
        Lens::Parallel { .. } => Lens::Parallel { height_mm: height_mm / zoom },
        Lens::Perspective { fov_deg, .. } => {
            let fitting_mm = height_mm / 2.0 / (fov_deg / 2.0).to_radians().tan();
            Lens::Perspective {
                fov_deg,
                distance_mm: wanted.distance_mm.unwrap_or(fitting_mm) / zoom,
            }
        }
    }
}

/// `camera` after going `degrees` round its target, to its right.
pub(super) fn turned(camera: Camera, axis: DVec3, degrees: f64) -> Camera {
    let turn = DQuat::from_axis_angle(axis, degrees.to_radians());
    Camera { direction: turn * camera.direction, up: turn * camera.up, ..camera }
}
