//! Placing cuts.

use voxfuse_render::Cut;
use voxfuse_volume::{Bounds, DVec3};

use super::camera;
use crate::document::{self, CutShape};
use crate::pipeline::{Item, body_box};
use crate::{Evaluation, Result, Scene};

impl CutShape {
    /// The `towards` that opens a cut of this shape to a camera in the direction `to_camera`.
    pub fn opening(self, to_camera: DVec3) -> DVec3 {
        // A camera on an axis has two nearest corners or four: take the upper, anterior, left one.
        let nearest_corner = (to_camera + DVec3::new(-1e-6, 1e-6, 1e-6)).signum();
        if self == Self::Corner { nearest_corner } else { to_camera }
    }
}

impl Evaluation<'_> {
    /// The scene, with each corner that has no place yet cut deep enough to lay bare the structures
    /// that `labels.show` picks. A few small ones would otherwise stay hidden in the scan.
    pub fn opened_to_chosen_labels(&self) -> Result<Scene> {
        let mut scene = self.scene.clone();
        let mut corners: Vec<_> = scene.view.cuts.iter_mut().collect();
        corners.retain(|cut| cut.shape == CutShape::Corner && cut.point_mm.is_none());
        if !corners.is_empty()
            && let Some(chosen) = around_chosen_labels(self)?
        {
            for cut in corners {
                let runs_down = towards(self, cut).cmplt(DVec3::ZERO);
                cut.point_mm = Some(DVec3::select(runs_down, chosen.max, chosen.min).into());
            }
        }
        Ok(scene)
    }
}

fn around_chosen_labels(run: &Evaluation) -> Result<Option<Bounds>> {
    let mut boxes = Vec::new();
    for item in run.shown() {
        if item.look().labels.as_ref().is_some_and(|labels| !labels.show.is_empty()) {
            let table = item.label_table()?;
            let is_chosen = |id: f64| !id.is_nan() && table.contains_key(&(id as u32));
            boxes.extend(item.volume()?.bounds_where(is_chosen));
        }
    }
    Ok(boxes.into_iter().reduce(Bounds::union))
}

/// The view's cuts that go through everything.
pub(super) fn through_all(run: &Evaluation) -> Result<Vec<Cut>> {
    let cuts = run.scene.view.cuts.iter();
    cuts.filter(|cut| cut.only.is_empty()).map(|cut| place(run, cut)).collect()
}

/// The view's cuts that go through only some things, one of `names` among them.
pub(super) fn only_through(run: &Evaluation, names: &[impl AsRef<str>]) -> Result<Vec<Cut>> {
    let is_named = |only: &String| names.iter().any(|name| name.as_ref() == only);
    let cuts = run.scene.view.cuts.iter();
    cuts.filter(|cut| cut.only.iter().any(is_named)).map(|cut| place(run, cut)).collect()
}

/// A cut for the engine, with what the scene leaves open filled in.
pub(super) fn place(run: &Evaluation, cut: &document::Cut) -> Result<Cut> {
    let point = || cut.point_mm.map_or_else(|| run.focus(), |point| Ok(point.into()));
    Ok(match cut.shape {
        CutShape::Box if cut.min_mm.is_none() => Cut::Crop(body_box(run)?),
        CutShape::Box => {
            let corners = [cut.min_mm, cut.max_mm].into_iter().flatten();
            Cut::Crop(Bounds::around(corners.map(DVec3::from)))
        }
        CutShape::Plane => Cut::Plane { point: point()?, normal: towards(run, cut) },
        CutShape::Corner => Cut::Corner { point: point()?, towards: towards(run, cut) },
    })
}

fn towards(run: &Evaluation, cut: &document::Cut) -> DVec3 {
    let to_camera = -camera::facing(&run.scene.view).direction;
    cut.towards.map_or(cut.shape.opening(to_camera), DVec3::from)
}

/// Fails if a cut is meant for a source that `item` has mixed with others, so that it is not distinct.
pub(super) fn refuse_uncuttable(item: Item, is_distinct: &dyn Fn(&str) -> bool) -> Result<()> {
    let scene = item.run.scene;
    let name = item.name();
    let upstream = scene.upstream_of(name);
    let shown = scene.shown();
    let is_lost = |only: &&String| {
        upstream.contains(&only.as_str()) && !shown.contains(&only.as_str()) && !is_distinct(only)
    };
    for (position, cut) in scene.view.cuts.iter().enumerate() {
        if let Some(source) = cut.only.iter().find(is_lost) {
            let message = format!(
                "`{source}` cannot be cut by itself once `{name}` has mixed it with other sources; \
                 cut `{name}`, or fuse `{source}` with stage = \"sample\""
            );
            return Err(scene.mistake(&["view", "cuts", &position.to_string(), "only"], message));
        }
    }
    Ok(())
}
