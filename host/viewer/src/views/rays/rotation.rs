//! The camera of the rotating projection.

use glam::DQuat;
use voxfuse_render as render;
use voxfuse_scene::document::Pane;
use voxfuse_volume::DVec3;

use crate::views::view::ViewContext;

/// The room around the anatomy, as a share of the picture.
const MARGIN: f64 = 0.08;

/// The anatomy is fitted at so many angles, so that it keeps one size all the way round.
const FITTED_ANGLES: u8 = 12;

/// A parallel view of all the anatomy, turned about the projection's axis.
pub fn rotating_camera(context: &ViewContext) -> render::Camera {
    let axis = DVec3::from(context.session.workspace.projection.axis).normalize_or(DVec3::Z);
    let turn_by = |degrees: f64| DQuat::from_axis_angle(axis, degrees.to_radians());
    // A camera that looked along the axis would only roll.
    let side = if axis.y.abs() > 0.9 { render::Side::Left } else { render::Side::Anterior };
    let anatomy = context.survey.anatomy;
    let centre = anatomy.centre();
    let start = render::Camera::from_side(side, centre, render::Lens::Parallel { height_mm: 1.0 });

    let mut swept = Vec::new();
    for n in 0..FITTED_ANGLES {
        let turn = turn_by(360.0 * f64::from(n) / f64::from(FITTED_ANGLES));
        swept.extend(anatomy.corners().map(|corner| centre + turn * (corner - centre)));
    }
    let size = context.pixels(context.rect.size()).map(|side| side as u32);
    let framing = context.navigation.framing_of(Pane::Projection);
    let height_mm = start.fit(&swept, size, MARGIN).height_mm() / framing.zoom;
    let turn = turn_by(context.navigation.angle_deg);
    render::Camera {
        target: centre + framing.pan_mm,
        direction: turn * start.direction,
        up: turn * start.up,
        lens: render::Lens::Parallel { height_mm },
    }
}
