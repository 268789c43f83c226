//! Which slices a flat view shows.

use voxfuse_api::interactive::Survey;
use voxfuse_scene::document::{Pane, Slices, Workspace};
use voxfuse_scene::{Evaluation, Slice, canvas};
use voxfuse_volume::Progress;

use super::navigation::{Navigation, plane_of};
use crate::work::Outcome;

/// The room around the anatomy, as a factor on its size.
const MARGIN: f64 = 1.12;

/// Slices of one size, in rows.
#[derive(Clone, PartialEq)]
pub struct Sheet {
    pub slices: Vec<Slice>,
    pub columns: usize,
}

impl Sheet {
    /// What a view of `size` pixels shows.
    pub fn of(
        pane: Pane,
        workspace: &Workspace,
        navigation: &Navigation,
        survey: &Survey,
        size: [usize; 2],
    ) -> Self {
        let plane = plane_of(pane).unwrap_or(workspace.stack_plane);
        let anatomy = survey.anatomy;
        let axis = plane.axis();
        let position = navigation.crosshair[plane.axis()];
        let mut positions = vec![position];
        if pane == Pane::Stack {
            // Evenly spread, and shifted so that one slice goes through the crosshair.
            let count = workspace.stack_count.clamp(2, 100);
            let gap = (anatomy.size()[axis] / count as f64).max(1e-6);
            let first = anatomy.min[axis] + (position - anatomy.min[axis]).rem_euclid(gap);
            positions = (0..count).map(|n| first + gap * n as f64).collect();
        }
        let (mut slice, columns) =
            Slice::fitting_in_rows(plane, anatomy, size, positions.len(), None);
        let framing = navigation.framing_of(pane);
        slice.pixel_mm *= MARGIN / framing.zoom;
        slice.centre += framing.pan_mm;
        slice.neurological = workspace.neurological;
        Self { slices: positions.into_iter().map(|position| slice.at(position)).collect(), columns }
    }

    pub fn size(&self) -> [usize; 2] {
        let [width, height] = self.slices[0].size;
        [width * self.columns, height * self.slices.len().div_ceil(self.columns)]
    }

    /// The same slices as a scene file asks for them.
    pub fn described(&self) -> Slices {
        let first = self.slices[0];
        let mut slices = Slices::default();
        slices.plane = Some(first.plane);
        slices.at_mm = self.slices.iter().map(|slice| slice.centre[first.plane.axis()]).collect();
        slices.columns = Some(self.columns);
        slices.neurological = first.neurological.then_some(true);
        slices.centre_mm = Some(first.centre.into());
        slices.height_mm = Some(first.pixel_mm * first.size[1] as f64);
        slices
    }

    pub fn draw(
        &self,
        run: &Evaluation,
        names: &[String],
        progress: &Progress,
    ) -> Outcome<canvas::Picture> {
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        if let [slice] = &self.slices[..] {
            return Ok(run.slice(&names, slice)?);
        }
        let background = canvas::pixel(run.scene().view.background());
        let mut picture = canvas::Picture::filled(self.size(), background);
        for (n, slice) in self.slices.iter().enumerate() {
            progress.check()?;
            let corner = [n % self.columns * slice.size[0], n / self.columns * slice.size[1]];
            picture.paste(corner, &run.slice(&names, slice)?);
        }
        Ok(picture)
    }
}
