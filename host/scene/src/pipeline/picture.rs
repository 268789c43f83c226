//! Finished pictures of a scene's view.

use std::time::Instant;

use voxfuse_render::{Cut, Frame, Lens};
use voxfuse_volume::{DAffine3, Grid, Volume};

use super::Evaluation;
use super::camera::turned;
use crate::canvas::{Picture, Pixel, pixel};
use crate::file::{self, Stage, View};
use crate::{OrbitTimes, Result};

impl Evaluation<'_> {
    /// The view as one picture, with its legend and annotations.
    pub fn picture(&self) -> Result<Picture> {
        match &self.scene.view.slices {
            Some(slices) => self.with_legend(self.montage(slices)?),
            None => self.draw(&self.frame()?),
        }
    }

    /// The pictures of the view's turntable; without one, its one picture.
    pub fn animation(&self) -> Result<Vec<Picture>> {
        let Some(turntable) = &self.scene.view.turntable else { return Ok(vec![self.picture()?]) };
        let (count, frame) = (turntable.frames.unwrap_or(36), self.frame()?);
        // Only the turn as a whole shows progress.
        let silent = voxfuse_volume::Progress::default();
        let quiet = Evaluation {
            progress: &silent,
            registry: self.registry.clone(),
            reading: Default::default(),
            ..*self
        };
        let pictures = self.orbit(&frame, count).enumerate().map(|(n, frame)| {
            self.progress.report("Rendering the turn", n as f64 / count as f64)?;
            quiet.draw(&frame)
        });
        pictures.collect()
    }

    fn orbit(&self, frame: &Frame, count: usize) -> impl Iterator<Item = Frame> {
        let (axis, frame) = (self.turning_axis(), frame.clone());
        (0..count).map(move |n| {
            let mut next = frame.clone();
            next.camera = turned(frame.camera, axis, 360.0 * n as f64 / count as f64);
            next
        })
    }

    /// Times the first picture, and then each of `count` more as the camera goes once round.
    pub fn time_orbit(&self, count: usize) -> Result<OrbitTimes> {
        let milliseconds = |since: Instant| since.elapsed().as_secs_f64() * 1e3;
        let start = Instant::now();
        self.scene
            .sources
            .iter()
            .filter(|(_, source)| !source.is_mesh())
            .try_for_each(|(name, _)| self.volume(name).map(drop))?;
        let (load_ms, start) = (milliseconds(start), Instant::now());
        let frame = self.frame()?;
        self.cast(&frame, &mut |_| {})?;
        let first_frame_ms = milliseconds(start);
        let times = self.orbit(&frame, count).map(|frame| {
            let start = Instant::now();
            self.cast(&frame, &mut |_| {}).map(|_| milliseconds(start))
        });
        let frames_ms = times.collect::<Result<Vec<_>>>()?;
        let gpu = self.pipeline.gpu.clone().map_or_else(voxfuse_gpu::Gpu::shared, Ok)?;
        Ok(OrbitTimes {
            adapter: gpu.report().name.clone(),
            size: frame.size,
            step_mm: frame.effective_step_mm(),
            load_ms,
            first_frame_ms,
            frame_ms: frames_ms.iter().sum::<f64>() / count as f64,
            frames_ms,
        })
    }

    /// Draws a [frame](Evaluation::frame) of this scene, whose camera, size or quality may have
    /// been changed, without legend or annotations. The depth at each pixel comes with it, but
    /// not at the image stage. At a high quality `refined` sees each pass.
    pub fn cast(
        &self,
        frame: &Frame,
        refined: &mut dyn FnMut(&voxfuse_render::Picture),
    ) -> Result<(Picture, Vec<f32>)> {
        let shown = self.scene.shown();
        if let Some(name) = shown.iter().find(|name| self.at_stage(name, Stage::Image).is_some()) {
            if shown.len() > 1 {
                let message = format!(
                    "`{name}` is fused from finished pictures, so it cannot share a ray; show it alone"
                );
                return Err(self.scene.mistake(&["view", "show"], message));
            }
            return Ok((self.fused_picture(name, frame)?, Vec::new()));
        }
        let drawn = self.with_renderer(|renderer| {
            Ok(renderer.render_progressively(frame, self.progress, refined)?)
        })?;
        Ok((Picture::from_pixels(drawn.size.map(|side| side as usize), drawn.pixels), drawn.depth))
    }

    /// The depth in millimetres, behind the camera's target, at which each pixel's ray becomes half
    /// opaque; NaN where it never does. It is a volume one voxel thick, in the target's plane.
    pub fn depth(&self) -> Result<Volume> {
        let frame = self.frame()?;
        let drawn = self.with_renderer(|renderer| Ok(renderer.render(&frame, self.progress)?))?;
        let at = |pixel| frame.camera.point_at(frame.size, pixel, 0.0);
        let first = at([0.5, 0.5]);
        let affine = DAffine3::from_cols(
            at([1.5, 0.5]) - first,
            at([0.5, 1.5]) - first,
            frame.camera.axes()[2],
            first,
        );
        let mut depth = Volume::new(
            Grid::new([frame.size[0] as usize, frame.size[1] as usize, 1], affine)?,
            drawn.depth,
        )?;
        depth.meta_mut().unit = Some("mm".into());
        Ok(depth)
    }

    /// The scene's view with its camera, cuts and step spelled out, so that other scenes can be
    /// drawn in just the same way.
    pub fn fixed_view(&self) -> Result<View> {
        let (frame, mut view) = (self.frame()?, self.scene.view.clone());
        let camera = view.camera.get_or_insert_with(file::Camera::three_quarter);
        (camera.target_mm, camera.fit, camera.zoom) =
            (Some(frame.camera.target.into()), None, None);
        (camera.height_mm, camera.distance_mm) = (Some(frame.camera.height_mm()), None);
        for (cut, placed) in view.cuts.iter_mut().zip(self.cuts(|_| true)?) {
            if let Cut::Plane { point, normal: towards } | Cut::Corner { point, towards } = placed {
                (cut.point_mm, cut.towards) = (Some(point.into()), Some(towards.into()));
            } else if let Cut::Crop(bounds) = placed {
                (cut.min_mm, cut.max_mm) = (Some(bounds.min.into()), Some(bounds.max.into()));
            }
        }
        let mut normal = frame;
        normal.quality = Default::default();
        view.step_mm = Some(normal.effective_step_mm());
        Ok(view)
    }

    fn draw(&self, frame: &Frame) -> Result<Picture> {
        let (mut picture, _) = self.cast(frame, &mut |_| {})?;
        if self.scene.view.annotations == Some(true) {
            let [right, up, _] = frame.camera.axes();
            picture.orientation_letters(right, up);
            // In perspective no one length is true.
            if let Lens::Parallel { height_mm } = frame.camera.lens {
                picture.scale_bar(height_mm / f64::from(frame.size[1]));
            }
        }
        self.with_legend(picture)
    }

    fn with_legend(&self, picture: Picture) -> Result<Picture> {
        if self.scene.view.legend != Some(true) {
            return Ok(picture);
        }
        let mut entries: Vec<(String, Pixel)> = Vec::new();
        for name in self.scene.shown() {
            if self.draws_labels(name)? {
                let visible =
                    self.label_table(name)?.into_values().filter(|label| label.colour[3] > 0.0);
                entries.extend(visible.map(|label| {
                    (label.name, pixel([label.colour[0], label.colour[1], label.colour[2], 1.0]))
                }));
            } else if self.look(name)?.isosurface.is_none()
                && !self.scene.sources.get(name).is_some_and(|source| source.is_mesh())
            {
                entries.extend(self.slice_appearance(name)?.legend());
            }
        }
        let ground = pixel(self.scene.view.background());
        Ok(if entries.is_empty() { picture } else { picture.with_legend(&entries, ground) })
    }
}
