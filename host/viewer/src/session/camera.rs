//! Moving a scene's camera. It stays in the scene file's own terms, so that saving it loses
//! nothing.

use eframe::egui::Vec2;
use voxfuse_render as render;
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Camera, CutShape, Fit, Lens, Side};
use voxfuse_volume::DVec3;

/// How far a drag turns the camera.
pub const DEGREES_PER_POINT: f64 = 0.4;

pub fn of(scene: &Scene) -> Camera {
    scene.view.camera.clone().unwrap_or_else(Camera::three_quarter)
}

/// Gives `scene` another camera. Cuts that opened towards the old one stay where they are.
pub fn set(scene: &mut Scene, camera: Camera) {
    let old = of(scene);
    for cut in scene.view.cuts.iter_mut().filter(|cut| cut.shape != CutShape::Box) {
        cut.towards.get_or_insert_with(|| facing(&old, cut.shape).into());
    }
    scene.view.camera = Some(camera);
}

/// What a cut of this shape removes when it opens towards `camera`.
pub fn facing(camera: &Camera, shape: CutShape) -> DVec3 {
    let turned = turned(camera, DVec3::ZERO, render::Lens::Parallel { height_mm: 1.0 });
    shape.opening(-turned.direction)
}

fn turned(camera: &Camera, target: DVec3, lens: render::Lens) -> render::Camera {
    let from_side = render::Camera::from_side(camera.from.unwrap_or_default().into(), target, lens);
    from_side.orbit(camera.azimuth_deg.unwrap_or(0.0), camera.elevation_deg.unwrap_or(0.0))
}

/// The engine's camera, once [`pin`] has left nothing to be fitted.
pub fn placed(camera: &Camera) -> Option<render::Camera> {
    let is_pinned =
        camera.zoom.is_none() && camera.distance_mm.is_none() && camera.projection.is_none();
    let (target, height_mm) = camera.target_mm.zip(camera.height_mm).filter(|_| is_pinned)?;
    let perspective = |fov_deg: f64| render::Lens::Perspective {
        fov_deg,
        distance_mm: height_mm / 2.0 / (fov_deg / 2.0).to_radians().tan(),
    };
    Some(turned(
        camera,
        target.into(),
        camera.fov_deg.map_or(render::Lens::Parallel { height_mm }, perspective),
    ))
}

/// Spells out where the pipeline has placed `camera`.
pub fn pin(camera: &mut Camera, placed: &render::Camera) {
    camera.fit = None;
    camera.zoom = None;
    camera.distance_mm = None;
    camera.projection = None;
    camera.target_mm = Some(placed.target.into());
    camera.height_mm = Some(placed.height_mm());
    camera.fov_deg = if let render::Lens::Perspective { fov_deg, .. } = placed.lens {
        Some(fov_deg)
    } else {
        None
    };
}

/// Has it fitted to what is visible, from the same direction.
pub fn refit(camera: &mut Camera) {
    camera.target_mm = None;
    camera.height_mm = None;
    camera.zoom = None;
    camera.distance_mm = None;
    camera.fit = Some(Fit::Visible);
}

pub fn is_perspective(camera: &Camera) -> bool {
    match camera.projection {
        Some(lens) => lens == Lens::Perspective,
        None => camera.fov_deg.is_some() || camera.distance_mm.is_some(),
    }
}

pub fn set_perspective(camera: &mut Camera, is_on: bool) {
    camera.projection = None;
    camera.distance_mm = None;
    camera.fov_deg = Camera::three_quarter().fov_deg.filter(|_| is_on);
}

pub fn look_from(camera: &mut Camera, side: Side) {
    // Always from the front, so that later turns keep the head up.
    let (azimuth, elevation) = match side {
        Side::Anterior => (0.0, 0.0),
        Side::Left => (90.0, 0.0),
        Side::Posterior => (180.0, 0.0),
        Side::Right => (-90.0, 0.0),
        Side::Superior => (180.0, 90.0),
        Side::Inferior => (0.0, -90.0),
    };
    camera.from = Some(Side::Anterior);
    camera.azimuth_deg = Some(azimuth);
    camera.elevation_deg = Some(elevation);
}

/// Turns it so that the near side follows a drag of this many points.
pub fn orbit(camera: &mut Camera, drag: Vec2) {
    let [across, down] = [drag.x, drag.y].map(|points| f64::from(points) * DEGREES_PER_POINT);
    let tenths = |degrees: f64| Some((degrees * 10.0).round() / 10.0);
    let azimuth = camera.azimuth_deg.unwrap_or(0.0) - across;
    let elevation = camera.elevation_deg.unwrap_or(0.0) + down;
    camera.azimuth_deg = tenths((azimuth + 180.0).rem_euclid(360.0) - 180.0);
    camera.elevation_deg = tenths(elevation.clamp(-90.0, 90.0));
}

/// Moves it so that the target follows a drag, given in heights of the picture.
pub fn pan(camera: &mut Camera, drag: Vec2) {
    if let Some(now) = placed(camera) {
        camera.target_mm = Some((now.target + pan_shift(&now, drag)).into());
    }
}

/// How far such a drag moves the target.
pub fn pan_shift(camera: &render::Camera, drag: Vec2) -> DVec3 {
    let [right, up, _] = camera.axes();
    (up * f64::from(drag.y) - right * f64::from(drag.x)) * camera.height_mm()
}

pub fn zoom(camera: &mut Camera, factor: f64) {
    camera.height_mm = camera.height_mm.map(|height| (height / factor).clamp(1e-3, 1e5));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_side_is_seen_as_the_scene_file_would_see_it() {
        for side in [
            Side::Left,
            Side::Right,
            Side::Anterior,
            Side::Posterior,
            Side::Superior,
            Side::Inferior,
        ] {
            let mut camera = Camera::default();
            let lens = render::Lens::Parallel { height_mm: 1.0 };
            look_from(&mut camera, side);
            let wanted = render::Camera::from_side(side.into(), DVec3::ZERO, lens).axes();
            let found = turned(&camera, DVec3::ZERO, lens).axes();
            assert!(
                found.iter().zip(wanted).all(|(found, wanted)| found.abs_diff_eq(wanted, 1e-9)),
                "{side:?}"
            );
        }
    }
}
