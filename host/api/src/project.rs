//! Projections of a volume from one side or all round. They need no graphics adapter.

use std::path::Path;

use serde::Deserialize;
use voxfuse_formats::has_ending;
use voxfuse_loader::{Kind, Plugin, Purpose};
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::document::{Fusion, Params, Side, Source, Stage};
use voxfuse_scene::projection::{Projector, Stack};
use voxfuse_scene::{Evaluation, Notice, Scene};
use voxfuse_volume::{DVec3, Setting};

use crate::{Error, Library, Result};

/// Views in an animation, unless the caller says.
const VIEWS_IN_ANIMATION: usize = 36;
/// A picture of a coarse volume is enlarged until its longer side has this many pixels.
const LEAST_PICTURE_SIDE: usize = 400;

/// What projections are wanted as, which decides the defaults of [`ProjectOptions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ProjectedAs {
    /// Numbers, with a slice for each view.
    Stack,
    /// One picture of all the views.
    Picture,
    /// A picture for each view.
    Animation,
}

impl ProjectedAs {
    /// What a file of this name holds.
    pub fn for_file(path: &Path) -> Self {
        if has_ending(path, &["gif", "apng"]) {
            Self::Animation
        } else if has_ending(path, &["png"]) {
            Self::Picture
        } else {
            Self::Stack
        }
    }
}

/// What a projection plugin is given along each ray.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RaySamples {
    /// Tones in 0..1.
    Tone,
    /// Physical values.
    Physical,
}

/// What the views of a projection hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Framing {
    /// The anatomy, without the empty space around it.
    Anatomy,
    /// The whole grid.
    Grid,
}

/// How a volume is projected. Start from the default and set fields.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ProjectOptions {
    /// The projection plugin; by default the one that declares itself so.
    pub plugin: Option<String>,
    /// Its parameters.
    pub params: Params,
    /// By default physical values for a stack, and else tones.
    pub domain: Option<RaySamples>,
    /// By default the grid for a stack, and else the anatomy.
    pub fit: Option<Framing>,
    /// The direction in RAS that the views go round.
    pub axis: [f64; 3],
    /// The side of the first view; by default the front, or the left if the axis points forward.
    pub from: Option<Side>,
    /// How many views; by default 36 for an animation, and else 1.
    pub count: Option<usize>,
    /// The total angle. View n is at n × angle / count.
    pub angle_deg: f64,
    /// Width and height; by default a pixel for each voxel, and in a picture at least 400 long.
    pub size: Option<[usize; 2]>,
    /// The distance between samples; by default the finest spacing.
    pub step_mm: Option<f64>,
    /// Views a second in an animation.
    pub fps: f64,
}

impl Default for ProjectOptions {
    fn default() -> Self {
        Self {
            plugin: None,
            params: Params::new(),
            domain: None,
            fit: None,
            axis: DVec3::Z.into(),
            from: None,
            count: None,
            angle_deg: 360.0,
            size: None,
            step_mm: None,
            fps: 12.0,
        }
    }
}

impl Library {
    /// The scene in which bare `sources` are projected. Unless the `strategy` names the voxel stage,
    /// it fuses their projections.
    pub fn scene_to_project(
        &self,
        sources: impl IntoIterator<Item = Source>,
        mut strategy: Option<Fusion>,
        form: ProjectedAs,
    ) -> Result<Scene> {
        let stage = strategy.as_mut().map(|fusion| *fusion.stage.get_or_insert(Stage::Image));
        let scene = Scene::of(sources, strategy);
        if stage == Some(Stage::Voxel) && form != ProjectedAs::Stack {
            return self.prepare_for_display(scene);
        }
        Ok(scene)
    }

    /// The projection plugin with this id, or else the default one.
    pub fn projection(&self, id: Option<&str>) -> Result<Plugin> {
        let plugins = self.plugins();
        Ok(match id {
            Some(id) => plugins.get(Kind::Projection, id)?,
            None => plugins.default_for(Kind::Projection, Purpose::Display)?,
        })
    }

    /// The projections of the one volume that `scene` shows.
    pub fn project(
        &self,
        scene: &Scene,
        options: &ProjectOptions,
        form: ProjectedAs,
    ) -> Result<Stack> {
        let projector = self.projector(options, form)?;
        let [name] = scene.shown()[..] else {
            return Err(Error::usage(format!(
                "project one volume, or several with {}, or a scene that shows one",
                Setting::new("fuse")
            )));
        };
        let run = self.evaluate(scene)?;
        let stack = projector.project(&run, name)?;
        self.tell_of_guessed_labels(&run, name)?;
        Ok(stack)
    }

    /// As [`Library::project`], into a file of the form that its ending asks for.
    pub fn project_to_file(
        &self,
        scene: &Scene,
        options: &ProjectOptions,
        path: &Path,
    ) -> Result<()> {
        let form = ProjectedAs::for_file(path);
        voxfuse_formats::ensure_not_input(path, scene.inputs())?;
        if form == ProjectedAs::Stack {
            voxfuse_formats::check_volume_output(path)?;
        }
        let stack = self.project(scene, options, form)?;
        match form {
            ProjectedAs::Stack => self.write(path, stack.volume())?,
            ProjectedAs::Picture => stack.sheet().write(path)?,
            ProjectedAs::Animation => {
                let pictures = stack.pictures();
                let frames: Vec<_> = pictures.iter().map(Picture::borrowed).collect();
                voxfuse_formats::write_animation(path, &frames, options.fps)?;
            }
        }
        Ok(())
    }

    fn projector(&self, options: &ProjectOptions, form: ProjectedAs) -> Result<Projector> {
        let plugin = self.projection(options.plugin.as_deref())?;
        let params = plugin.params(&options.params)?;
        let Some(axis) = DVec3::from(options.axis).try_normalize() else {
            return Err(Error::usage(format!("{} must be a direction", Setting::new("axis"))));
        };
        if options.count == Some(0) {
            return Err(Error::usage(format!("{} must be at least 1", Setting::new("count"))));
        }
        let is_stack = form == ProjectedAs::Stack;
        let usual_count = if form == ProjectedAs::Animation { VIEWS_IN_ANIMATION } else { 1 };

        let mut projector = Projector::new(plugin, params);
        projector.physical = options.domain.map_or(is_stack, |it| it == RaySamples::Physical);
        projector.crop = options.fit.map_or(!is_stack, |it| it == Framing::Anatomy);
        let orbit = &mut projector.orbit;
        orbit.axis = axis;
        orbit.from = options.from;
        orbit.count = options.count.unwrap_or(usual_count);
        orbit.angle_deg = options.angle_deg;
        orbit.size = options.size;
        orbit.least_side = if is_stack { 1 } else { LEAST_PICTURE_SIDE };
        orbit.step_mm = options.step_mm;
        Ok(projector)
    }

    /// Says which of the volumes that were sampled for `name` were taken for labels by their values alone.
    fn tell_of_guessed_labels(&self, run: &Evaluation, name: &str) -> Result<()> {
        let scene = run.scene();
        if let Some(fusion) = scene.fusions.get(name).filter(|it| it.stage == Some(Stage::Image)) {
            let mut sources = fusion.sources.iter();
            return sources.try_for_each(|source| self.tell_of_guessed_labels(run, source));
        }
        let source = scene.sources.get(name);
        let is_stated = source.is_some_and(|it| it.modality.is_some() || it.look.labels.is_some());
        let volume = run.volume(name)?;
        if is_stated || volume.meta().is_labels || !volume.looks_like_labels() {
            return Ok(());
        }
        let remedy = match source {
            Some(_) => "; give it a `modality` to have its values mixed",
            None => "",
        };
        self.tell(&Notice::note(format!(
            "`{name}` looks like labels, so each sample took the nearest voxel's value{remedy}"
        )));
        Ok(())
    }
}
