//! Finished pictures of a scene's view.

use std::path::Path;
use std::time::Instant;

use voxfuse_figure::FigureFormat;
use voxfuse_formats::OutputSet;
use voxfuse_render::{Cut, Frame, Lens};
use voxfuse_volume::{DAffine3, Grid, Volume};

use super::frame::cast_for;
use super::{camera, cuts, film, image_stage, layout, legend, slices, windows};
use crate::canvas::{Picture, Pixel, pixel};
use crate::document::{self, Stage, View};
use crate::pipeline::Item;
use crate::{Evaluation, Notice, OrbitTimes, Result, SceneError};

const DEFAULT_TURN_FRAMES: usize = 36;
const DEFAULT_FRAMES_PER_SECOND: f64 = 12.0;

impl Evaluation<'_> {
    /// The view as one picture, with its legend and annotations.
    pub fn picture(&self) -> Result<Picture> {
        if let Some(tiles) = &self.scene.view.layout {
            return Ok(layout::pictures(self, tiles, 1)?.remove(0));
        }
        super::cinematic::tell_if_untraced(self);
        match &self.scene.view.slices {
            Some(wanted) => with_legend(self, slices::montage(self, wanted)?),
            None => draw(self, &self.one_off_frame()?),
        }
    }

    /// The pictures of the view's turntable; without one, its one picture.
    pub fn animation(&self) -> Result<Vec<Picture>> {
        let view = &self.scene.view;
        let Some(turntable) = &view.turntable else { return Ok(vec![self.picture()?]) };
        let count = turntable.frames.unwrap_or(DEFAULT_TURN_FRAMES);
        ensure_room_for_pictures(view, count)?;
        if let Some(tiles) = &view.layout {
            return layout::pictures(self, tiles, count);
        }
        super::cinematic::tell_if_untraced(self);
        // Only the turn as a whole shows progress.
        let unreported = self.progress.unreported();
        let quiet = self.reporting_to(&unreported);
        let pictures = orbit(view, self.frame()?, count).enumerate().map(|(n, frame)| {
            self.progress.report("Rendering the turn", n as f64 / count as f64)?;
            draw(&quiet, &frame)
        });
        pictures.collect()
    }

    /// Writes the view as a PNG, or its turntable as an animated GIF or PNG. A PDF or an SVG is its
    /// [figure](Evaluation::figure), and so is a PNG if the view has a `figure` table.
    pub fn write_view(&self, path: &Path) -> Result<()> {
        let mut outputs = OutputSet::new();
        self.add_view(&mut outputs, path)?;
        Ok(outputs.commit()?)
    }

    /// As [`Evaluation::write_view`], for a file that changes together with the others in `outputs`.
    pub fn add_view(&self, outputs: &mut OutputSet, path: &Path) -> Result<()> {
        voxfuse_formats::ensure_not_input(path, self.scene.inputs())?;
        let turntable = self.scene.view.turntable.as_ref();
        self.scene.view.check_output(path)?;
        ensure_room_for_pictures(&self.scene.view, 1)?;
        if self.scene.view.is_film() {
            warn_of_strays(&self.at_frame(0)?)?;
            return film::add_to(outputs, self, path);
        }
        warn_of_strays(self)?;
        let Some(turntable) = turntable else {
            let is_figure =
                |format: &_| *format != FigureFormat::Png || self.scene.view.figure.is_some();
            if let Some(format) = FigureFormat::of(path).filter(is_figure) {
                let bytes =
                    self.figure()?.encode(format).map_err(|error| self.figure_mistake(&error))?;
                return Ok(outputs.add(path, |out| out.write_all(&bytes))?);
            }
            return Ok(outputs.add_png(path, self.picture()?.borrowed())?);
        };
        let pictures = self.animation()?;
        let frames: Vec<_> = pictures.iter().map(Picture::borrowed).collect();
        let rate = turntable.fps.unwrap_or(DEFAULT_FRAMES_PER_SECOND);
        Ok(outputs.add_animation(path, &frames, rate)?)
    }

    /// Times the first picture, and then each of `count` more as the camera goes once round.
    pub fn time_orbit(&self, count: usize) -> Result<OrbitTimes> {
        let milliseconds = |since: Instant| since.elapsed().as_secs_f64() * 1e3;
        let start = Instant::now();
        for (name, _) in self.scene.sources.iter().filter(|(_, source)| !source.is_mesh()) {
            self.volume(name)?;
        }
        let load_ms = milliseconds(start);

        let start = Instant::now();
        let frame = self.frame()?;
        self.cast(&frame, &mut |_| {})?;
        let first_frame_ms = milliseconds(start);

        let times = orbit(&self.scene.view, frame.clone(), count).map(|frame| {
            let start = Instant::now();
            self.cast(&frame, &mut |_| {}).map(|_| milliseconds(start))
        });
        let frames_ms = times.collect::<Result<Vec<_>>>()?;
        Ok(OrbitTimes {
            adapter: self.pipeline.gpu()?.report().name.clone(),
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
        let frame = &*windows::following_camera(&self.scene.view, frame);
        let shown = self.shown();
        if let Some(fusion) = shown.iter().find_map(|item| item.at_stage(Stage::Image)) {
            if shown.len() > 1 {
                let message = format!(
                    "`{}` is fused from finished pictures, so it cannot share a ray; show it alone",
                    fusion.item.name()
                );
                return Err(self.scene.mistake(&["view", "show"], message));
            }
            return Ok((image_stage::fused_picture(fusion, frame)?, Vec::new()));
        }
        let drawn = self.pipeline.with_renderer(|renderer| {
            renderer.render_progressively(frame, self.progress, refined)
        })?;
        Ok((Picture::from_pixels(drawn.size.map(|side| side as usize), drawn.pixels), drawn.depth))
    }

    /// The depth in millimetres, behind the camera's target, at which each pixel's ray becomes half
    /// opaque; NaN where it never does. It is a volume one voxel thick, in the target's plane.
    pub fn depth(&self) -> Result<Volume> {
        let mut frame = self.one_off_frame()?;
        // Depths are measurements, so none is interpolated.
        frame.adaptive = false;
        let drawn =
            self.pipeline.with_renderer(|renderer| renderer.render(&frame, self.progress))?;
        let at = |pixel| frame.camera.point_at(frame.size, pixel, 0.0);
        let first = at([0.5, 0.5]);
        let across = at([1.5, 0.5]) - first;
        let down = at([0.5, 1.5]) - first;
        let affine = DAffine3::from_cols(across, down, frame.camera.axes()[2], first);
        let [width, height] = frame.size.map(|side| side as usize);
        let mut depth = Volume::new(Grid::new([width, height, 1], affine)?, drawn.depth)?;
        depth.meta_mut().unit = Some("mm".into());
        Ok(depth)
    }

    /// The scene's view with its camera, cuts and step spelled out, so that other scenes can be
    /// drawn in just the same way.
    pub fn fixed_view(&self) -> Result<View> {
        let mut frame = self.frame()?;
        let mut view = self.scene.view.clone();
        let camera = view.camera.get_or_insert_with(document::Camera::three_quarter);
        camera.target_mm = Some(frame.camera.target.into());
        camera.height_mm = Some(frame.camera.height_mm());
        camera.fit = None;
        camera.zoom = None;
        camera.distance_mm = None;
        for cut in &mut view.cuts {
            match cuts::place(self, cut)? {
                Cut::Plane { point, normal: towards } | Cut::Corner { point, towards } => {
                    cut.point_mm = Some(point.into());
                    cut.towards = Some(towards.into());
                }
                Cut::Crop(bounds) => {
                    cut.min_mm = Some(bounds.min.into());
                    cut.max_mm = Some(bounds.max.into());
                }
                _ => {}
            }
        }
        frame.quality = Default::default();
        view.step_mm = Some(frame.effective_step_mm());
        Ok(view)
    }
}

impl View {
    /// Refuses a file that this view cannot be written as.
    pub fn check_output(&self, path: &Path) -> Result<()> {
        let is_moving = self.turntable.is_some() || self.is_film();
        let endings = if is_moving { ["png", "gif", "apng"] } else { ["png", "pdf", "svg"] };
        if voxfuse_formats::has_ending(path, &endings) {
            return Ok(());
        }
        Err(SceneError::Invalid(format!(
            "{}: this is no format for the view; name it .png for a picture, or .pdf or .svg for a figure; a turntable or a film is .png, .gif or .apng",
            path.display()
        )))
    }
}

pub(super) fn ensure_room_for_pictures(view: &View, count: usize) -> Result<()> {
    /// The colour, depth and value of the picture being drawn, and the sums that refine it.
    const WORKING_BYTES_PER_PIXEL: u128 = 28;
    let [width, height] = view.size();
    let pixels = u128::from(width) * u128::from(height);
    let bytes = pixels * (WORKING_BYTES_PER_PIXEL + (count * size_of::<Pixel>()) as u128);
    voxfuse_volume::ensure_memory(bytes).map_err(|_| {
        let what = if count > 1 { format!("{count} pictures") } else { "a picture".into() };
        SceneError::Invalid(format!(
            "there is no room in memory for {what} of {width}x{height} pixels; ask for a smaller size, or fewer frames"
        ))
    })
}

/// `frame`, as its camera goes once round in `count` steps.
fn orbit(view: &View, frame: Frame, count: usize) -> impl Iterator<Item = Frame> {
    let axis = camera::turning_axis(view);
    (0..count).map(move |n| {
        let mut next = frame.clone();
        next.camera = camera::turned(frame.camera, axis, 360.0 * n as f64 / count as f64);
        next
    })
}

fn draw(run: &Evaluation, frame: &Frame) -> Result<Picture> {
    let (mut picture, _) = run.cast(frame, &mut |_| {})?;
    if run.scene.view.annotations == Some(true) {
        let [right, up, _] = frame.camera.axes();
        picture.orientation_letters(right, up);
        // In perspective no one length is true.
        if let Lens::Parallel { height_mm } = frame.camera.lens {
            picture.scale_bar(height_mm / f64::from(frame.size[1]));
        }
    }
    with_legend(run, picture)
}

fn with_legend(run: &Evaluation, picture: Picture) -> Result<Picture> {
    if run.scene.view.legend != Some(true) {
        return Ok(picture);
    }
    let entries = legend::entries(run)?;
    let ground = pixel(run.scene.view.background());
    Ok(if entries.is_empty() { picture } else { picture.with_legend(&entries, ground).into() })
}

/// Volumes may be shown side by side, but far more often they were meant to coincide.
fn warn_of_strays(run: &Evaluation) -> Result<()> {
    let mut volumes = run.shown();
    volumes.retain(|item| !item.is_mesh());
    // So that the message does not depend on which is drawn over which.
    volumes.sort_by_key(|item| item.node.id);
    let grids = volumes.iter().map(|item| item.grid()).collect::<Result<Vec<_>>>()?;
    let is_alone = |n: &usize| grids.iter().filter(|other| grids[*n].overlaps(other)).count() == 1;
    if let Some(stray) = (1..grids.len()).find(is_alone) {
        run.tell(Notice::warning(format!(
            "`{}` and `{}` do not overlap. If they should, align them with `voxfuse register`.",
            volumes[0].name(),
            volumes[stray].name()
        )));
    }
    // A fusion on a grid has warned of its own sources, so one of them can stand for it.
    let scans: Vec<Item> = volumes.into_iter().flat_map(cast_for).map(first_scan).collect();
    Item::warn_of_unlike_pictures(&scans)?;
    Item::warn_of_unrelated(&scans)
}

fn first_scan(mut item: Item) -> Item {
    while let Some(source) = item.sources().next() {
        item = source;
    }
    item
}
