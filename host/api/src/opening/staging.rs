//! The cuts and the camera that show what is inside.

use voxfuse_loader::{Kind, Purpose, Registry};
use voxfuse_scene::document::{Camera, Cut, CutShape, Params, PluginChoice, Side, View};
use voxfuse_volume::{DVec3, Grid};

use super::contents::Contents;
use super::found::Outline;
use crate::Result;

const WHITE: [f64; 3] = [1.0; 3];

/// A scan is a slab if it is thinner than this share of its width.
const SLAB_THICKNESS: f64 = 0.45;
/// A stack of so few slices shows little when it is cut across them.
const FEW_SLICES: usize = 30;
/// How far the camera stands off a slab's axis, to its right and above, so that it has depth.
const SLAB_TILT_DEG: [f64; 2] = [12.0, 20.0];

/// Opacities are made for clinical voxels. Those finer than this would leave a specimen clear.
const FINEST_CLINICAL_MM: f64 = 0.25;
/// Such a specimen is as opaque as if its voxels were this large.
const USUAL_VOXEL_MM: f64 = 0.5;

/// Shows one scan of uptake as its maximum from the front, on white.
pub(super) fn project(view: &mut View, plugins: &Registry) -> Result<()> {
    let plugin = plugins.default_for(Kind::Projection, Purpose::Display)?;
    view.projection = Some(PluginChoice::new(plugin.id(), Params::new()));
    view.camera = Some(Camera::default());
    Ok(())
}

pub(super) fn whiten(view: &mut View) {
    view.background = Some(WHITE.into());
}

/// Takes back what [`project`] and [`whiten`] did.
pub(super) fn stop_projecting(view: &mut View) {
    view.projection = None;
    view.background.take_if(|colour| *colour == WHITE);
    view.camera.take_if(|camera| *camera == Camera::default());
}

/// Cuts open what cannot be seen into, and leaves whole what can. The view has the cuts of
/// [`Scene::for_display`](voxfuse_scene::Scene::for_display).
pub(super) fn open_up(view: &mut View, scans: &[Outline], has_surfaces: bool) {
    if scans.iter().any(|scan| scan.is_flat() || scan.contents == Contents::Other) {
        return;
    }
    let Some(only) = view.cuts.first().map(|cut| cut.only.clone()) else { return };
    view.cuts.retain(|cut| cut.shape == CutShape::Box);
    let anatomy: Vec<&Outline> = scans.iter().filter(|scan| scan.contents.is_anatomy()).collect();
    let is_translucent = match anatomy[..] {
        [] => true,
        [scan] => scan.contents == Contents::Ct,
        _ => false,
    };
    // Such a CT is thin enough for labels and meshes to show through it too.
    if is_translucent && anatomy.len() == 1 && scans.len() > 1 {
        view.camera.get_or_insert_with(nearly_frontal);
        return;
    }
    if is_translucent && !has_surfaces {
        return;
    }

    let mut cut = Cut::new(CutShape::Corner);
    cut.only = only;
    let axes: Option<Vec<DVec3>> = anatomy.iter().map(|scan| slab_axis(&scan.grid)).collect();
    if let Some(&[axis, ..]) = axes.as_deref().filter(|_| !is_translucent) {
        let (camera, towards) = facing_slab(axis);
        view.camera = Some(camera);
        cut.shape = CutShape::Plane;
        cut.towards = Some(towards.into());
    }
    view.cuts.insert(0, cut);
}

/// Uptake is read from the front, where little of the body lies behind the rest.
fn nearly_frontal() -> Camera {
    let mut camera = Camera::three_quarter();
    camera.azimuth_deg = Some(15.0);
    camera.elevation_deg = Some(5.0);
    camera
}

/// Has each box hide all of a CT's table, and not only what lies outside it.
pub(super) fn hide_tables(view: &mut View) {
    for cut in view.cuts.iter_mut().filter(|cut| cut.shape == CutShape::Box) {
        cut.body.get_or_insert(true);
    }
}

/// The thickness that opacities are to refer to, if a millimetre is far too much for these grids.
pub(super) fn slab_mm(grids: &[Grid]) -> Option<f64> {
    let voxel_mm = Grid::finest(grids)?.voxel_volume().cbrt();
    (voxel_mm < FINEST_CLINICAL_MM).then_some(voxel_mm / USUAL_VOXEL_MM)
}

/// The direction across a scan's slices, if it is best seen along that.
pub(super) fn slab_axis(grid: &Grid) -> Option<DVec3> {
    let lengths = [0, 1, 2].map(|axis| grid.shape()[axis] as f64 * grid.spacing()[axis]);
    let is_across = |axis: &usize| {
        let [first, second] = [(axis + 1) % 3, (axis + 2) % 3];
        let is_thin = lengths[*axis] < SLAB_THICKNESS * lengths[first].min(lengths[second]);
        let width_voxels = grid.shape()[first].min(grid.shape()[second]);
        is_thin || (grid.shape()[*axis] <= FEW_SLICES && width_voxels > 3 * FEW_SLICES)
    };
    let axis = (0..3).find(is_across)?;
    let directions = grid.directions();
    Some(directions[(axis + 1) % 3].cross(directions[(axis + 2) % 3]).normalize())
}

/// A camera that sees a slab as radiologists see its slices, and the end of `axis` that it is at.
fn facing_slab(axis: DVec3) -> (Camera, DVec3) {
    // Each side, the direction towards it, and what is up from there.
    let (side, outwards, up) = match axis.abs().max_position() {
        0 => (Side::Left, DVec3::NEG_X, DVec3::Z),
        1 => (Side::Anterior, DVec3::Y, DVec3::Z),
        _ => (Side::Inferior, DVec3::NEG_Z, DVec3::Y),
    };
    let towards = axis * axis.dot(outwards).signum();
    let azimuth = towards.dot(up.cross(outwards)).atan2(towards.dot(outwards));
    let elevation = towards.dot(up).asin();

    let mut camera = Camera::three_quarter();
    camera.from = Some(side);
    camera.azimuth_deg = Some((azimuth.to_degrees() + SLAB_TILT_DEG[0]).round());
    camera.elevation_deg = Some((elevation.to_degrees() + SLAB_TILT_DEG[1]).round());
    (camera, towards)
}
