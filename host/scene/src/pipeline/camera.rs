//! Placing the camera.

use glam::DQuat;
use voxfuse_render::{Camera, Frame, Lens, Side};
use voxfuse_volume::{Bounds, DVec3};

use super::Evaluation;
use crate::Result;
use crate::file::{self, Fit};

const DEFAULT_FOV_DEG: f64 = 30.0;
/// The empty border around what is fitted, as a share of its size.
const MARGIN: f64 = 0.08;

impl From<file::Side> for Side {
    fn from(side: file::Side) -> Self {
        match side {
            file::Side::Left => Self::Left,
            file::Side::Right => Self::Right,
            file::Side::Anterior => Self::Anterior,
            file::Side::Posterior => Self::Posterior,
            file::Side::Superior => Self::Superior,
            file::Side::Inferior => Self::Inferior,
        }
    }
}

impl Evaluation<'_> {
    fn wanted_camera(&self) -> file::Camera {
        self.scene.view.camera.clone().unwrap_or_else(file::Camera::three_quarter)
    }

    /// The camera's direction and kind of lens, at no particular place.
    pub(super) fn facing(&self) -> Camera {
        let wanted = self.wanted_camera();
        let side = wanted.from.unwrap_or_default().into();
        let implied = wanted.fov_deg.or(wanted.distance_mm).is_some();
        let lens = match wanted.projection.map_or(implied, |lens| lens == file::Lens::Perspective) {
            true => Lens::Perspective {
                fov_deg: wanted.fov_deg.unwrap_or(DEFAULT_FOV_DEG),
                distance_mm: 1.0,
            },
            false => Lens::Parallel { height_mm: 1.0 },
        };
        Camera::from_side(side, DVec3::ZERO, lens)
            .orbit(wanted.azimuth_deg.unwrap_or(0.0), wanted.elevation_deg.unwrap_or(0.0))
    }

    /// The axis that a turntable turns about: up, before the camera is raised.
    pub(super) fn turning_axis(&self) -> DVec3 {
        let from = self.wanted_camera().from;
        if matches!(from, Some(file::Side::Superior | file::Side::Inferior)) {
            DVec3::Y
        } else {
            DVec3::Z
        }
    }

    /// The frame's camera, aimed and sized as the scene says.
    pub(super) fn aim(&self, frame: &Frame) -> Result<Camera> {
        let wanted = self.wanted_camera();
        let size_given = wanted.height_mm.or(wanted.distance_mm).is_some();
        let mut points = Vec::new();
        if wanted.fit == Some(Fit::Visible) && !(size_given && wanted.target_mm.is_some()) {
            points = self.with_renderer(|renderer| Ok(renderer.outline(frame)?))?;
        }
        let floats =
            !points.is_empty() && wanted.target_mm.is_none() && self.scene.view.turntable.is_none();
        if points.is_empty() {
            points = frame.bounds().corners().into();
        }
        let target = wanted
            .target_mm
            .map_or_else(|| Bounds::around(points.iter().copied()).centre(), DVec3::from);
        if self.scene.view.turntable.is_some() {
            let turns = (0..24).map(|n| {
                DQuat::from_axis_angle(self.turning_axis(), f64::from(n * 15).to_radians())
            });
            points = turns
                .flat_map(|turn| points.iter().map(move |point| target + turn * (point - target)))
                .collect();
        }
        if !floats {
            // Mirrored through the target, so that fitting leaves the target where it is.
            points = points.iter().flat_map(|point| [*point, 2.0 * target - point]).collect();
        }
        let mut camera = frame.camera.fit(&points, frame.size, MARGIN);
        if !floats {
            camera.target = target;
        }
        let height = wanted.height_mm.unwrap_or(camera.height_mm());
        let zoom = wanted.zoom.unwrap_or(1.0);
        camera.lens = match camera.lens {
            Lens::Parallel { .. } => Lens::Parallel { height_mm: height / zoom },
            Lens::Perspective { fov_deg, .. } => {
                let distance =
                    wanted.distance_mm.unwrap_or(height / 2.0 / (fov_deg / 2.0).to_radians().tan());
                Lens::Perspective { fov_deg, distance_mm: distance / zoom }
            }
        };
        Ok(camera)
    }
}

/// `camera` after going `degrees` round its target, to its right.
pub(super) fn turned(camera: Camera, axis: DVec3, degrees: f64) -> Camera {
    let turn = DQuat::from_axis_angle(axis, degrees.to_radians());
    Camera { direction: turn * camera.direction, up: turn * camera.up, ..camera }
}
