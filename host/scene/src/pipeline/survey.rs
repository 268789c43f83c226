//! Where the anatomy lies in a scene, found on coarse copies of its scans.

use std::collections::HashMap;

use voxfuse_process::filters::remove_table;
use voxfuse_volume::{
    Bounds, DVec3, Histogram, Interpolation, Modality, Progress, Volume, resample,
};

use super::evaluation::Evaluation;
use super::item::Item;
use super::mesh::bounds_of;
use crate::Result;
use crate::graph::{Node, NodeId};
use crate::key::Key;
use crate::store::{Product, Stored};

/// Voxels along the longest side of a coarse copy.
const COARSE_SIDE: f64 = 128.0;

/// Bins enough to tell tissue from background.
const OTSU_BINS: usize = 256;
/// Values above this quantile weigh no more than it does.
const CAP_QUANTILE: f64 = 0.99;
/// A cap this near to the minimum, as a share of the range, would leave only noise to weigh.
const LOWEST_CAP: f64 = 0.01;
/// Rays start to show a CT at about this many Hounsfield units.
const FAINTEST_SHOWN_HU: f64 = -600.0;
/// Less equipment than this, as a share of the body, is not worth a copy of the scan.
const LEAST_EQUIPMENT: f64 = 0.002;

#[derive(Clone, Copy)]
struct Survey {
    /// The centre of the brighter tissue.
    centre: DVec3,
    /// The space that the brighter tissue takes up.
    spread_mm3: f64,
    /// The box around all but air, background and a CT's table.
    anatomy: Bounds,
    /// The field of view, drawn in to the body on the sides where there is a table.
    clear_of_table: Bounds,
    /// Whether that box still holds equipment, as it does a table that curves around the body.
    holds_equipment: bool,
}

impl Stored for Survey {}

impl Evaluation<'_> {
    /// The centre of the most compact scan in the view: a PET's uptake, or the middle of an MRI
    /// that covers less than its CT. Cuts open here unless they are told where.
    pub fn focus(&self) -> Result<DVec3> {
        let surveys = surveys_in_view(self)?;
        if let Some(survey) = surveys.iter().min_by(|a, b| a.spread_mm3.total_cmp(&b.spread_mm3)) {
            return Ok(survey.centre);
        }
        let mut all = Bounds::around([]);
        for item in self.shown().into_iter().filter_map(Item::as_mesh) {
            all = all.union(bounds_of(&*item.mesh()?));
        }
        Ok(all.centre())
    }

    /// The box around the anatomy of `names`, leaving out air, background and a CT's table.
    pub fn anatomy_bounds(&self, names: &[&str]) -> Result<Bounds> {
        let items = self.items(names)?;
        let mut found: HashMap<NodeId, Bounds> = HashMap::new();
        for item in self.reach(&items, Node::fused_sources) {
            let bounds = if item.is_mesh() {
                Bounds::around([])
            } else if item.as_scan().is_some() {
                survey(item)?.anatomy
            } else {
                within_field(around(item.sources(), &found), item.grid()?.bounds())
            };
            found.insert(item.node.id, bounds);
        }
        Ok(around(items, &found))
    }
}

impl Item<'_> {
    /// Its volume, without a CT's table and head rest if a box that cuts it keeps only the `body`.
    pub fn volume_for_rays(self) -> Result<Volume> {
        let scene = self.run.scene;
        let leads_here =
            |name: &String| name == self.name() || scene.upstream_of(name).contains(&self.name());
        let mut boxes = scene.view.cuts.iter().filter(|cut| cut.body == Some(true));
        let is_cut = boxes.any(|cut| cut.only.is_empty() || cut.only.iter().any(leads_here));
        if !is_cut || self.as_scan().is_none() || !survey(self)?.holds_equipment {
            return self.volume();
        }
        self.kept(Product::Body, self.node.key, || {
            let scan = self.volume()?;
            let body = remove_table(&scan, &Default::default(), self.run.progress);
            self.run.progress.check()?;
            // It fails only where nothing is thick enough to be a body.
            Ok(body.unwrap_or(scan))
        })
    }
}

/// A box that holds all that is in view, but for the table of a CT.
pub(crate) fn body_box(run: &Evaluation) -> Result<Bounds> {
    let bodies = surveys_in_view(run)?.into_iter().map(|survey| survey.clear_of_table);
    let all = bodies.fold(Bounds::around([run.focus()?]), Bounds::union);
    // Beyond the fields of view, so that their sides are not taken for cut faces.
    Ok(Bounds { min: all.min - 1.0, max: all.max + 1.0 })
}

fn around<'e>(
    items: impl IntoIterator<Item = Item<'e>>,
    found: &HashMap<NodeId, Bounds>,
) -> Bounds {
    items.into_iter().map(|item| found[&item.node.id]).fold(Bounds::around([]), Bounds::union)
}

/// The part of `anatomy` that lies in `field`; all of that, if there is none.
fn within_field(anatomy: Bounds, field: Bounds) -> Bounds {
    let shared = Bounds { min: anatomy.min.max(field.min), max: anatomy.max.min(field.max) };
    if shared.size().min_element() > 0.0 { shared } else { field }
}

/// Of the scans behind fusions, and then of those that are shown themselves. Of scans that are
/// equally compact the first is the focus, so the order is part of a scene's picture.
fn surveys_in_view(run: &Evaluation) -> Result<Vec<Survey>> {
    let shown = run.scene.shown();
    let fused = shown.iter().flat_map(|name| run.scene.upstream_of(name));
    let names: Vec<&str> = fused.chain(shown.iter().copied()).collect();
    run.items(&names)?.into_iter().filter(|item| item.as_scan().is_some()).map(survey).collect()
}

fn survey(scan: Item) -> Result<Survey> {
    scan.at_any_time(survey_now)
}

fn survey_now(scan: Item) -> Result<Survey> {
    let is_labels = scan.draws_labels()?;
    let key = Key::of(&(scan.node.key, is_labels));
    scan.kept(Product::Survey, key, || Survey::of(&scan.volume()?, is_labels, scan.run.progress))
}

impl Survey {
    fn of(scan: &Volume, is_labels: bool, progress: &Progress) -> Result<Self> {
        let grid = scan.grid();
        let voxel_mm = grid.bounds().size().max_element() / COARSE_SIDE;
        let spacing = std::array::from_fn(|n| {
            voxel_mm.clamp(grid.spacing()[n], grid.spacing()[n] * grid.shape()[n] as f64)
        });
        let coarse_grid = grid.covering(&[*grid], spacing)?;
        let mut coarse = resample(scan, &coarse_grid, Interpolation::Nearest, progress)?;
        let is_plain = is_labels || scan.is_colour();
        let floor = match is_plain {
            true => coarse.stats().min,
            false => Histogram::of(&coarse, OTSU_BINS).otsu_threshold(),
        };
        // A coarse copy would miss small structures.
        let searched = if is_labels { scan } else { &coarse };
        let with_table = searched.bounds_where(|value| value > floor);
        let mut anatomy = with_table;
        let whole = coarse.clone();
        // A scan with nothing thick enough to be a body has no table either.
        if scan.meta().modality == Modality::Ct
            && !is_plain
            && let Ok(body) = remove_table(&coarse, &Default::default(), &Progress::default())
        {
            anatomy = body.bounds_where(|value| value > floor).or(with_table);
            coarse = body;
        }
        let (centre, spread_mm3) = weigh(&coarse, is_labels);
        let clear_of_table = without_table(grid.bounds(), anatomy.zip(with_table), voxel_mm);
        let is_ct = scan.meta().modality == Modality::Ct && !is_plain;
        Ok(Self {
            centre: centre.unwrap_or(grid.centre()),
            spread_mm3,
            anatomy: anatomy.unwrap_or(grid.bounds()),
            clear_of_table,
            holds_equipment: is_ct && has_equipment_in(clear_of_table, &whole, &coarse),
        })
    }
}

/// Whether `region` shows noticeably more of the `whole` CT than of its `body`.
fn has_equipment_in(region: Bounds, whole: &Volume, body: &Volume) -> bool {
    let shown_share = |scan: &Volume| {
        let shown = Volume::from_fn(*scan.grid(), |index, point| {
            let is_inside = point.cmpge(region.min).all() && point.cmple(region.max).all();
            f32::from(is_inside && scan.value(index) > FAINTEST_SHOWN_HU)
        });
        shown.stats().mean
    };
    shown_share(whole) > (1.0 + LEAST_EQUIPMENT) * shown_share(body)
}

/// `view`, with each side moved in to `margin` from the body if there is more than the body there.
fn without_table(view: Bounds, body_and_all: Option<(Bounds, Bounds)>, margin: f64) -> Bounds {
    let Some((body, all)) = body_and_all else { return view };
    let min = body.min - margin;
    let max = body.max + margin;
    Bounds {
        min: DVec3::select(all.min.cmplt(min - margin), min, view.min),
        max: DVec3::select(all.max.cmpgt(max + margin), max, view.max),
    }
}

/// The centre of mass of w, and (Σw)² / Σw² voxels as the space that it takes up.
///
/// w is the square of value − minimum, capped so that one hot spot, such as a bladder, does not win.
fn weigh(scan: &Volume, is_labels: bool) -> (Option<DVec3>, f64) {
    let low = scan.stats().min;
    let cap = Histogram::of(scan, 1024).quantile(CAP_QUANTILE);
    let cap = if is_labels {
        low + 1.0
    } else if cap - low > LOWEST_CAP * (scan.stats().max - low) {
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
