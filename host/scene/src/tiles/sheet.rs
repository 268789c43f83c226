//! Which slices a flat view shows.

use voxfuse_volume::DVec3;

use super::Vantage;
use crate::canvas::{Picture, pixel};
use crate::document::{Pane, Slices, Workspace};
use crate::{Evaluation, Result, Slice};

/// The room around the anatomy, as a factor on its size.
const MARGIN: f64 = 1.12;

/// Slices of one size, in rows.
#[derive(Clone, PartialEq)]
pub struct Sheet {
    /// There is at least one.
    pub slices: Vec<Slice>,
    /// Slices in a row.
    pub columns: usize,
}

impl Sheet {
    /// What a view of `size` pixels shows.
    pub fn of(pane: Pane, workspace: &Workspace, vantage: &Vantage, size: [usize; 2]) -> Self {
        let Vantage { anatomy, framing, .. } = *vantage;
        let plane = pane.plane().unwrap_or(workspace.stack_plane);
        let at_crosshair = vantage.plane(plane);
        let position = at_crosshair.position_mm();
        let mut positions = vec![position];
        if pane == Pane::Stack {
            // Evenly spread, and shifted so that one slice goes through the crosshair.
            let count = workspace.stack_count.clamp(2, 100);
            let [start, end] = at_crosshair.spread_over(anatomy);
            let gap = ((end - start) / count as f64).max(1e-6);
            let first = start + (position - start).rem_euclid(gap);
            positions = (0..count).map(|n| first + gap * n as f64).collect();
        }
        // It is fitted upright, so that it keeps its scale while it turns.
        let (mut cell, columns) =
            Slice::fitting_in_rows(plane, anatomy, size, positions.len(), None);
        cell = cell.facing(at_crosshair.normal());
        cell.pixel_mm *= MARGIN / framing.zoom;
        cell.neurological = workspace.neurological;
        let framed = |position: f64| {
            let mut slice = cell.at(position).centred_on(anatomy);
            slice.centre += DVec3::from(framing.pan_mm);
            slice.at(position)
        };
        Self { slices: positions.into_iter().map(framed).collect(), columns }
    }

    /// The width and height of all together, in pixels.
    pub fn size(&self) -> [usize; 2] {
        let [width, height] = self.slices[0].size;
        [width * self.columns, height * self.slices.len().div_ceil(self.columns)]
    }

    /// The same slices as a scene file asks for them.
    pub fn described(&self) -> Slices {
        let first = self.slices[0];
        let mut slices = Slices { plane: Some(first.plane), ..Slices::default() };
        slices.normal = first.is_oblique().then(|| first.normal().into());
        slices.at_mm = self.slices.iter().map(Slice::position_mm).collect();
        slices.columns = Some(self.columns);
        slices.neurological = first.neurological.then_some(true);
        // Each slice of an oblique stack is centred on its own section of the anatomy.
        let has_one_centre = self.slices.len() == 1 || !first.is_oblique();
        slices.centre_mm = has_one_centre.then(|| first.centre.into());
        slices.height_mm = Some(first.pixel_mm * first.size[1] as f64);
        slices
    }

    /// The slices through what the scene shows.
    pub fn draw(&self, run: &Evaluation) -> Result<Picture> {
        let names = run.scene.shown();
        if let [slice] = &self.slices[..] {
            return run.slice(&names, slice);
        }
        let background = pixel(run.scene.view.background());
        let mut picture = Picture::filled(self.size(), background);
        for (n, slice) in self.slices.iter().enumerate() {
            run.progress.check()?;
            let corner = [n % self.columns * slice.size[0], n / self.columns * slice.size[1]];
            picture.paste(corner, &run.slice(&names, slice)?);
        }
        Ok(picture)
    }
}
