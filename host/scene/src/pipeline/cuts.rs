//! Placing cuts, and finding the point of a scene that is most worth looking at.

use voxfuse_render::Cut;
use voxfuse_volume::{Bounds, DVec3, Volume};

use super::Evaluation;
use crate::Result;
use crate::file::CutShape;

impl CutShape {
    /// The `towards` that opens a cut of this shape to a camera in the direction `to_camera`.
    pub fn opening(self, to_camera: DVec3) -> DVec3 {
        // A camera on an axis has two nearest corners or four: take the upper, anterior, left one.
        let nearest_corner = (to_camera + DVec3::new(-1e-6, 1e-6, 1e-6)).signum();
        if self == Self::Corner { nearest_corner } else { to_camera }
    }
}

impl Evaluation<'_> {
    /// The centre of mass of the most compact scan in the view: a PET's hot spot, or the middle of
    /// an MRI that covers less than its CT. Cuts open here unless they are told where.
    pub fn focus(&self) -> Result<DVec3> {
        let shown = self.scene.shown();
        let names =
            shown.iter().flat_map(|name| self.scene.upstream_of(name)).chain(shown.iter().copied());
        let scans = names
            .filter(|name| self.scene.sources.get(*name).is_some_and(|source| !source.is_mesh()));
        let scans =
            scans.map(|name| Ok((name, self.made_volume(name)?))).collect::<Result<Vec<_>>>()?;
        let Some((name, scan)) =
            scans.iter().min_by(|a, b| spread_mm3(&a.1.value).total_cmp(&spread_mm3(&b.1.value)))
        else {
            let meshes = shown
                .iter()
                .filter_map(|name| Some(self.mesh(name, self.scene.sources.get(*name)?)));
            let meshes = meshes.collect::<Result<Vec<_>>>()?;
            let points = meshes
                .iter()
                .flat_map(|mesh| &mesh.positions)
                .map(|at| glam::Vec3::from(*at).as_dvec3());
            return Ok(Bounds::around(points).centre());
        };
        let centroid = || Ok(scan.value.centroid().unwrap_or(scan.value.grid().centre()));
        Ok(self.pipeline.centroids.get(name, scan.id, centroid)?.value)
    }

    /// The view's cuts whose `only` list `applies` accepts.
    pub(super) fn cuts(&self, applies: impl Fn(&[String]) -> bool) -> Result<Vec<Cut>> {
        let to_camera = -self.facing().direction;
        let cuts = self.scene.view.cuts.iter().filter(|cut| applies(&cut.only)).map(|cut| {
            let point = || cut.point_mm.map_or_else(|| self.focus(), |point| Ok(point.into()));
            let towards = cut.towards.map_or(cut.shape.opening(to_camera), DVec3::from);
            Ok(match cut.shape {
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

/// The space that a scan's mass takes up: (Σw)² / Σw² voxels, where w is value − minimum.
fn spread_mm3(scan: &Volume) -> f64 {
    let stats = scan.stats();
    let mean = stats.mean - stats.min;
    let spread = stats.count as f64 * scan.grid().voxel_volume() * mean * mean
        / (mean * mean + stats.deviation.powi(2));
    if spread.is_nan() { f64::INFINITY } else { spread }
}
