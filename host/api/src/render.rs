//! Pictures of a scene.

use std::path::PathBuf;

use voxfuse_formats::OutputSet;
use voxfuse_scene::Scene;
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::document::{Layout, View};

use crate::opening::Rays;
use crate::outputs::{check_apart, check_output};
use crate::{Error, Figure, Fusion, Library, Result, SceneOptions, Source, ViewOptions};

/// Where a rendering goes. Its files change together.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RenderFiles {
    /// A PNG, a figure as PDF or SVG, or for a turntable also a GIF.
    pub picture: PathBuf,
    /// Each pixel's depth in millimetres, in any format of volumes.
    pub depth: Option<PathBuf>,
    /// The scene, to edit and render again.
    pub scene: Option<PathBuf>,
}

impl RenderFiles {
    /// Only the picture.
    pub fn new(picture: impl Into<PathBuf>) -> Self {
        Self { picture: picture.into(), depth: None, scene: None }
    }

    /// Refuses what could not be written for `scene`. Rendering does so too, but this can come ahead
    /// of other work.
    pub fn check(&self, scene: &Scene) -> Result<()> {
        let view = &scene.view;
        if self.depth.is_some() && (view.slices.is_some() || view.projection.is_some()) {
            return Err(Error::usage("slices and projections have no depth; ask for none"));
        }
        if self.depth.is_some() && view.layout.is_some() {
            return Err(Error::usage("a layout has no depth; ask for none, or for one view"));
        }
        let paths = [Some(&self.picture), self.depth.as_ref(), self.scene.as_ref()];
        check_apart(paths.into_iter().flatten().map(AsRef::as_ref), &scene.inputs())?;
        view.check_output(&self.picture)?;
        self.scene.iter().try_for_each(|path| check_output(path, &["toml"]))?;
        Ok(self.depth.iter().try_for_each(voxfuse_formats::check_volume_output)?)
    }
}

impl Library {
    /// As [`Library::scene_of`], with the options of `render`.
    pub fn scene_to_render(
        &self,
        sources: impl IntoIterator<Item = Source>,
        strategy: Option<Fusion>,
        options: &SceneOptions,
        view: &ViewOptions,
    ) -> Result<Scene> {
        let mut sources: Vec<Source> = sources.into_iter().collect();
        options.apply(&mut sources)?;
        // Mistakes in the options should not wait for the scans to be read.
        let named = names_in(view.applied_to(Scene::of(sources.clone(), None))?.view);

        let empty = Scene::default();
        let mut opened =
            self.read_keeping_names(&empty, sources, strategy, &named)?.for_rays(view.rays());
        if view.rays() == Rays::Project {
            opened = opened.unfused().without_guessed_labels();
        } else if options.unfused {
            opened = opened.unfused();
        }
        let mut scene = self.add_to_scene(&empty, opened)?;
        scene.view.legend = options.asks_for_labels().then_some(true);
        let scene = view.applied_to(scene)?;
        Ok(self.evaluate(&scene)?.opened_to_chosen_labels()?)
    }

    /// The scene's view, with its legend and annotations.
    pub fn render(&self, scene: &Scene) -> Result<Picture> {
        Ok(self.evaluate(scene)?.picture()?)
    }

    /// The scene's view as a figure for print, in the style of its `view.figure`.
    pub fn figure(&self, scene: &Scene) -> Result<Figure> {
        Ok(self.evaluate(scene)?.figure()?)
    }

    /// Writes the scene's view, or its turntable.
    pub fn render_to_files(&self, scene: &Scene, files: &RenderFiles) -> Result<()> {
        files.check(scene)?;
        let run = self.evaluate(scene)?;
        let mut outputs = OutputSet::new();
        run.add_view(&mut outputs, &files.picture)?;
        if let Some(path) = &files.depth {
            let notices =
                voxfuse_scene::add_volume(&mut outputs, path, &run.depth()?, None, &self.progress)?;
            self.tell_of_file(path, &notices);
        }
        if let Some(path) = &files.scene {
            scene.add_to(&mut outputs, path)?;
        }
        Ok(outputs.commit()?)
    }
}

/// The names by which a view's figure and tiles call sources.
fn names_in(view: View) -> Vec<String> {
    let style = view.figure.unwrap_or_default();
    let mut names: Vec<String> = style.names.into_keys().chain(style.units.into_keys()).collect();
    if let Some(Layout::Tiles(mut tiling)) = view.layout {
        names.extend(tiling.names_mut().into_iter().map(std::mem::take));
    }
    names
}
