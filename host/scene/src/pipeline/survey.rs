//! Where the anatomy lies in a scene, found on coarse copies of its scans.

use voxfuse_process::filters::{Table, remove_table};
use voxfuse_volume::{Bounds, DVec3, Histogram, Interpolation, Modality, Volume, resample};

use super::Evaluation;
use crate::{Result, file};

/// Voxels along the longest side of a coarse copy.
const COARSE_SIDE: f64 = 128.0;

#[derive(Clone, Copy)]
pub(super) struct Survey {
    /// The centre of the brighter tissue.
    centre: DVec3,
    /// The space that the brighter tissue takes up.
    spread_mm3: f64,
    /// The box around all but air, background and a CT's table.
    anatomy: Bounds,
    /// The field of view, drawn in to the body on the sides where there is a table.
    clear_of_table: Bounds,
}

impl Evaluation<'_> {
    /// The centre of the most compact scan in the view: a PET's uptake, or the middle of an MRI
    /// that covers less than its CT. Cuts open here unless they are told where.
    pub fn focus(&self) -> Result<DVec3> {
        let surveys = self
            .scans_in_view()
            .into_iter()
            .map(|name| self.survey(name))
            .collect::<Result<Vec<_>>>()?;
        if let Some(survey) = surveys.iter().min_by(|a, b| a.spread_mm3.total_cmp(&b.spread_mm3)) {
            return Ok(survey.centre);
        }
        let shown = self.scene.shown();
        let meshes =
            shown.iter().filter_map(|name| Some(self.mesh(name, self.scene.sources.get(*name)?)));
        let meshes = meshes.collect::<Result<Vec<_>>>()?;
        let points = meshes.iter().flat_map(|mesh| &mesh.positions);
        Ok(Bounds::around(points.map(|at| glam::Vec3::from(*at).as_dvec3())).centre())
    }

    /// The box around the anatomy of `names`, leaving out air, background and a CT's table.
    pub fn anatomy_bounds(&self, names: &[&str]) -> Result<Bounds> {
        let mut all = Bounds::around([]);
        for name in names
            .iter()
            .filter(|name| !self.scene.sources.get(**name).is_some_and(file::Source::is_mesh))
        {
            let Some(fusion) = self.scene.fusions.get(*name) else {
                all = all.union(self.survey(name)?.anatomy);
                continue;
            };
            let sources = self
                .anatomy_bounds(&fusion.sources.iter().map(String::as_str).collect::<Vec<_>>())?;
            let grid = self.grid(name)?.bounds();
            let shared = Bounds { min: sources.min.max(grid.min), max: sources.max.min(grid.max) };
            all = all.union(if shared.size().min_element() > 0.0 { shared } else { grid });
        }
        Ok(all)
    }

    /// A box that holds all that is in view, but for the table of a CT.
    pub(super) fn body_box(&self) -> Result<Bounds> {
        let mut all = Bounds::around([self.focus()?]);
        for name in self.scans_in_view() {
            all = all.union(self.survey(name)?.clear_of_table);
        }
        // Beyond the fields of view, so that their sides are not taken for cut faces.
        Ok(Bounds { min: all.min - 1.0, max: all.max + 1.0 })
    }

    fn scans_in_view(&self) -> Vec<&str> {
        let shown = self.scene.shown();
        let names =
            shown.iter().flat_map(|name| self.scene.upstream_of(name)).chain(shown.iter().copied());
        names
            .filter(|name| self.scene.sources.get(*name).is_some_and(|source| !source.is_mesh()))
            .collect()
    }

    fn survey(&self, name: &str) -> Result<Survey> {
        let (scan, is_labels) = (self.made_volume(name)?, self.draws_labels(name)?);
        let made = self.pipeline.surveys.get(name, (scan.id, is_labels), || {
            let (scan, grid) = (&scan.value, scan.value.grid());
            let voxel_mm = grid.bounds().size().max_element() / COARSE_SIDE;
            let spacing = std::array::from_fn(|n| {
                voxel_mm.clamp(grid.spacing()[n], grid.spacing()[n] * grid.shape()[n] as f64)
            });
            let mut coarse = resample(
                scan,
                &grid.covering(&[*grid], spacing)?,
                Interpolation::Nearest,
                self.progress,
            )?;
            let is_plain = is_labels || scan.is_colour();
            let floor = if is_plain {
                coarse.stats().min
            } else {
                Histogram::of(&coarse, 256).otsu_threshold()
            };
            let with_table =
                if is_labels { scan } else { &coarse }.bounds_where(|value| value > floor);
            let mut anatomy = with_table;
            // A scan with nothing thick enough to be a body has no table either.
            if scan.meta().modality == Modality::Ct
                && !is_plain
                && let Ok(body) = remove_table(&coarse, &Table::default(), &Default::default())
            {
                anatomy = body.bounds_where(|value| value > floor).or(with_table);
                coarse = body;
            }
            let (centre, spread_mm3) = weigh(&coarse, is_labels);
            Ok(Survey {
                centre: centre.unwrap_or(grid.centre()),
                spread_mm3,
                anatomy: anatomy.unwrap_or(grid.bounds()),
                clear_of_table: without_table(grid.bounds(), anatomy.zip(with_table), voxel_mm),
            })
        })?;
        Ok(made.value)
    }
}

/// `view`, with each side moved in to `margin` from the body if there is more than the body there.
fn without_table(view: Bounds, body_and_all: Option<(Bounds, Bounds)>, margin: f64) -> Bounds {
    let Some((body, all)) = body_and_all else { return view };
    let (min, max) = (body.min - margin, body.max + margin);
    Bounds {
        min: DVec3::select(all.min.cmplt(min - margin), min, view.min),
        max: DVec3::select(all.max.cmpgt(max + margin), max, view.max),
    }
}

/// The centre of mass of w, and (Σw)² / Σw² voxels as the space that it takes up.
///
/// w is the square of value − minimum, capped so that one hot spot, such as a bladder, does not win.
fn weigh(scan: &Volume, is_labels: bool) -> (Option<DVec3>, f64) {
    let (low, cap) = (scan.stats().min, Histogram::of(scan, 1024).quantile(0.99));
    let cap = if is_labels {
        low + 1.0
    } else if cap - low > 0.01 * (scan.stats().max - low) {
        cap
    } else {
        scan.stats().max
    };
    let weights = Volume::from_fn(*scan.grid(), |index, _| match scan.value(index) {
        value if value > low => ((value.min(cap) - low) / (cap - low)).powi(2) as f32,
        _ => 0.0,
    });
    let stats = weights.stats();
    let share = stats.mean.powi(2) / (stats.mean.powi(2) + stats.deviation.powi(2));
    let spread = share * stats.count as f64 * scan.grid().voxel_volume();
    (weights.centroid(), if spread.is_nan() { f64::INFINITY } else { spread })
}
