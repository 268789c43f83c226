//! What the window needs to know about a scene besides its pictures, gathered in the background.

use std::collections::BTreeMap;
use std::sync::Arc;

use voxfuse_scene::file::Plane;
use voxfuse_scene::{Appearance, Evaluation, Structures};
use voxfuse_volume::{Bounds, DVec3, Grid, LabelTable, Volume};

use crate::work::Outcome;

/// Where the sources are. Making it reads them and runs their steps.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The box around the anatomy.
    pub anatomy: Bounds,
    /// The box around every field of view.
    pub extent: Bounds,
    /// The point most worth looking at.
    pub focus: DVec3,
    /// The finest grid, whose voxels the crosshair steps through; none if there are only meshes.
    pub lattice: Option<Grid>,
    /// How many frames each source's file has.
    pub frames: BTreeMap<String, usize>,
}

impl Survey {
    pub fn of(run: &Evaluation) -> Outcome<Self> {
        let sources = run.scene().sources.iter();
        let names: Vec<&str> = sources
            .filter(|(_, source)| !source.is_mesh())
            .map(|(name, _)| name.as_str())
            .collect();
        let grids = names.iter().map(|name| run.grid(name)).collect::<Result<Vec<_>, _>>()?;
        let frames = names
            .iter()
            .map(|name| Ok((name.to_string(), run.frames(name)?)))
            .collect::<Outcome<_>>()?;
        let focus = run.focus()?;
        let around_focus = Bounds { min: focus - 100.0, max: focus + 100.0 };
        let extent = grids.iter().map(Grid::bounds).reduce(Bounds::union).unwrap_or(around_focus);
        let anatomy = if names.is_empty() { extent } else { run.anatomy_bounds(&names)? };
        Ok(Self { anatomy, extent, focus, lattice: Grid::finest(&grids), frames })
    }

    /// The distance from one slice to the next.
    pub fn step_mm(&self, plane: Plane) -> f64 {
        self.lattice.map_or(1.0, |grid| plane.step_mm(&grid))
    }

    /// The nearest point within the fields of view; a voxel's centre, unless the grid is oblique.
    pub fn snapped(&self, point: DVec3) -> DVec3 {
        let margin = (DVec3::new(
            self.step_mm(Plane::Sagittal),
            self.step_mm(Plane::Coronal),
            self.step_mm(Plane::Axial),
        ) / 2.0)
            .min(self.extent.size() / 2.0);
        let point = point.max(self.extent.min + margin).min(self.extent.max - margin);
        let is_upright = |grid: &Grid| {
            grid.directions().iter().all(|axis| axis.abs().max_element() > 1.0 - 1e-9)
        };
        self.lattice
            .filter(is_upright)
            .map_or(point, |grid| grid.to_world(grid.to_index(point).round()))
    }
}

/// How one source or fusion looks at present.
#[derive(Clone, Default)]
pub struct Item {
    /// A source's voxels, in their place.
    pub volume: Option<Volume>,
    /// The tables of a scalar volume.
    pub appearance: Option<Arc<Appearance>>,
    /// Every structure of a label volume, and those that are shown, styled.
    pub labels: Option<(Arc<Structures>, LabelTable)>,
    /// Whether a fusion is drawn with its sources' transfer functions instead of its own.
    pub wears_sources: bool,
}

/// The sources, and the fusions that were asked for, by name.
#[derive(Clone, Default)]
pub struct Items {
    pub by_name: BTreeMap<String, Item>,
    /// Where cuts open unless they are told.
    pub focus: DVec3,
}

impl Items {
    /// What cannot be made is left out: the views that need it say why.
    pub fn of(
        run: &Evaluation,
        names: &[String],
        is_colour: impl Fn(&str) -> bool,
    ) -> Outcome<Self> {
        let item = |name: &str| -> Outcome<Item> {
            let mut item = Item::default();
            if run.scene().sources.contains_key(name) {
                let volume = item.volume.insert(run.volume(name)?);
                if run.draws_labels(name)? {
                    item.labels = run.structures(name).ok().zip(run.label_table(name).ok());
                } else if !volume.is_colour() {
                    item.appearance = run.appearance(name).ok();
                }
            } else if is_colour(name) {
                item.wears_sources = true;
            } else {
                let appearance = run.slice_appearance(name)?;
                item.wears_sources =
                    appearance.has_segments() && run.scene().fusions[name].look.transfer.is_none();
                item.appearance = Some(appearance);
            }
            Ok(item)
        };
        let by_name =
            names.iter().filter_map(|name| Some((name.clone(), item(name).ok()?))).collect();
        Ok(Self { by_name, focus: run.focus()? })
    }

    pub fn get(&self, name: &str) -> Option<&Item> {
        self.by_name.get(name)
    }
}

impl Item {
    pub fn unit(&self) -> &str {
        self.volume.as_ref().and_then(|volume| volume.meta().unit.as_deref()).unwrap_or_default()
    }

    /// The nearest voxel's value with its unit, or its label's name; none outside the volume.
    pub fn reading(&self, point: DVec3) -> Option<String> {
        let volume = self.volume.as_ref()?;
        let (grid, index) = (volume.grid(), volume.grid().to_index(point).round());
        let is_inside = (0..3).all(|axis| (0.0..grid.shape()[axis] as f64).contains(&index[axis]));
        let index = is_inside.then(|| index.to_array().map(|n| n as usize))?;
        if volume.is_colour() {
            let mut colour = [[0.0; 4]];
            volume.read_rgba(grid.offset(index), &mut colour);
            let [red, green, blue, _] = voxfuse_scene::canvas::pixel(colour[0]);
            return Some(format!("RGB {red} {green} {blue}"));
        }
        let value = Some(volume.value(index)).filter(|value| !value.is_nan())?;
        let number = crate::widgets::number_text(value);
        let label = self.labels.as_ref().and_then(|(all, _)| all.table.get(&(value as u32)));
        let segment = volume.meta().segments.iter().find(|segment| segment.contains(value as f32));
        Some(match label.map(|label| &label.name).or(segment.map(|segment| &segment.name)) {
            Some(name) if name.ends_with(&format!(" {number}")) => name.clone(),
            Some(name) => format!("{name} ({number})"),
            None => format!("{number} {}", self.unit()).trim_end().to_owned(),
        })
    }
}
