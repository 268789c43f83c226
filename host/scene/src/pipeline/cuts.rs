//! Placing cuts.

use voxfuse_render::Cut;
use voxfuse_volume::{Bounds, DVec3};

use super::Evaluation;
use crate::file::CutShape;
use crate::{Result, Scene};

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
        let (mut scene, mut chosen) = (self.scene.clone(), None);
        let mut corners: Vec<_> = scene.view.cuts.iter_mut().collect();
        corners.retain(|cut| cut.shape == CutShape::Corner && cut.point_mm.is_none());
        if corners.is_empty() {
            return Ok(scene);
        }
        for name in self.scene.shown() {
            if self.look(name)?.labels.as_ref().is_some_and(|labels| !labels.show.is_empty()) {
                let table = self.label_table(name)?;
                let is_chosen = |id: f64| !id.is_nan() && table.contains_key(&(id as u32));
                let bounds = self.volume(name)?.bounds_where(is_chosen);
                chosen = chosen.into_iter().chain(bounds).reduce(Bounds::union);
            }
        }
        let Some(chosen) = chosen else { return Ok(scene) };
        let opening = CutShape::Corner.opening(-self.facing().direction);
        for cut in corners {
            let towards = cut.towards.map_or(opening, DVec3::from);
            let farthest = DVec3::select(towards.cmplt(DVec3::ZERO), chosen.max, chosen.min);
            cut.point_mm = Some(farthest.into());
        }
        Ok(scene)
    }

    /// The view's cuts whose `only` list `applies` accepts.
    pub(super) fn cuts(&self, applies: impl Fn(&[String]) -> bool) -> Result<Vec<Cut>> {
        let to_camera = -self.facing().direction;
        let cuts = self.scene.view.cuts.iter().filter(|cut| applies(&cut.only)).map(|cut| {
            let point = || cut.point_mm.map_or_else(|| self.focus(), |point| Ok(point.into()));
            let towards = cut.towards.map_or(cut.shape.opening(to_camera), DVec3::from);
            Ok(match cut.shape {
                CutShape::Box if cut.min_mm.is_none() => Cut::Crop(self.body_box()?),
                CutShape::Box => Cut::Crop(Bounds::around(
                    [cut.min_mm, cut.max_mm].into_iter().flatten().map(DVec3::from),
                )),
                CutShape::Plane => Cut::Plane { point: point()?, normal: towards },
                CutShape::Corner => Cut::Corner { point: point()?, towards },
            })
        });
        cuts.collect()
    }

    /// The cuts that go through only some things, `names` among them.
    pub(super) fn cuts_of(&self, names: &[String]) -> Result<Vec<Cut>> {
        self.cuts(|only| only.iter().any(|name| names.contains(name)))
    }

    /// Fails if a cut is meant for a source that the fusion `name` has mixed with the others.
    pub(super) fn refuse_uncuttable(
        &self,
        name: &str,
        is_distinct: &dyn Fn(&str) -> bool,
    ) -> Result<()> {
        let (upstream, shown) = (self.scene.upstream_of(name), self.scene.shown());
        for (n, cut) in self.scene.view.cuts.iter().enumerate() {
            let is_lost = |only: &&String| {
                upstream.contains(&only.as_str())
                    && !shown.contains(&only.as_str())
                    && !is_distinct(only)
            };
            if let Some(source) = cut.only.iter().find(is_lost) {
                let message = format!(
                    "`{source}` cannot be cut by itself once `{name}` has mixed it with other sources; \
                     cut `{name}`, or fuse `{source}` with stage = \"sample\""
                );
                return Err(self.scene.mistake(&["view", "cuts", &n.to_string(), "only"], message));
            }
        }
        Ok(())
    }
}
