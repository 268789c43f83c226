//! Which slices a flat view shows, and where on screen each is.

use eframe::egui::{ColorImage, Pos2, Rect, Vec2, vec2};
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::file::{Pane, Slices, Workspace};
use voxfuse_scene::{Evaluation, Slice};
use voxfuse_volume::{DVec3, Progress};

use super::{Navigation, Scope, image_of, plane_of};
use crate::facts::Survey;
use crate::work::Outcome;

/// The room around the anatomy, as a factor on its size.
const MARGIN: f64 = 1.12;

/// Slices of one size, in rows.
#[derive(Clone, PartialEq)]
pub struct Sheet {
    pub slices: Vec<Slice>,
    columns: usize,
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
        let (plane, anatomy) = (plane_of(pane).unwrap_or(workspace.stack_plane), survey.anatomy);
        let (axis, position) = (plane.axis(), navigation.crosshair[plane.axis()]);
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
        let framing = navigation.framings[Navigation::place_of(pane)];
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
        let (first, mut slices) = (self.slices[0], Slices::default());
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
    ) -> Outcome<ColorImage> {
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        if let [slice] = &self.slices[..] {
            return Ok(image_of(&run.slice(&names, slice)?));
        }
        let background = voxfuse_scene::canvas::pixel(run.scene().view.background());
        let mut picture = Picture::filled(self.size(), background);
        for (n, slice) in self.slices.iter().enumerate() {
            progress.check()?;
            let corner = [n % self.columns * slice.size[0], n / self.columns * slice.size[1]];
            picture.paste(corner, &run.slice(&names, slice)?);
        }
        Ok(image_of(&picture))
    }

    /// Each slice with its place on screen.
    pub(super) fn cells(&self, scope: &Scope) -> Vec<Cell> {
        let size = Vec2::from(self.slices[0].size.map(|side| side as f32)) / scope.pixels_per_point;
        let cell = |(n, slice): (usize, &Slice)| {
            let place = vec2((n % self.columns) as f32, (n / self.columns) as f32);
            Cell { rect: Rect::from_min_size(scope.rect.min + size * place, size), slice: *slice }
        };
        self.slices.iter().enumerate().map(cell).collect()
    }
}

#[derive(Clone, Copy)]
pub struct Cell {
    pub rect: Rect,
    pub slice: Slice,
}

impl Cell {
    fn pixels_per_point(&self) -> f32 {
        self.slice.size[0] as f32 / self.rect.width()
    }

    pub fn to_world(self, at: Pos2) -> DVec3 {
        let pixel = (at - self.rect.min) * self.pixels_per_point();
        self.slice.point_at([pixel.x.into(), pixel.y.into()])
    }

    pub fn to_screen(self, point: DVec3) -> Pos2 {
        let pixel = Vec2::from(self.slice.pixel_of(point).map(|pixels| pixels as f32));
        self.rect.min + pixel / self.pixels_per_point()
    }

    /// How far a point is in front of or behind the slice.
    pub fn distance_mm(&self, point: DVec3) -> f64 {
        (point - self.slice.centre)[self.slice.plane.axis()].abs()
    }
}
