//! Everything that panels and views share.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use eframe::egui;
use voxfuse_api::Library;
use voxfuse_api::edit::output_of;
use voxfuse_loader::{Kind, OutputKind, Plugin, Registry};
use voxfuse_scene::file::{WindowShape, Workspace};
use voxfuse_scene::{Evaluation, Pipeline, Scene};
use voxfuse_volume::{DVec3, Progress};

use crate::ViewerError;
use crate::actions::Action;
use crate::document::Document;
use crate::facts::{Items, Survey};
use crate::messages::Messages;
use crate::views::{Navigation, camera};
use crate::work::{Derived, Failure, Lane, Outcome, Task, Workers};

/// What a drag with the main button does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Tool {
    #[default]
    Navigate,
    /// Sets window and level, on slices.
    Contrast,
    /// Measures, on slices.
    Ruler,
    /// Draws a region of the layer filter, in 3D.
    Region(WindowShape),
}

/// The document holds what can be undone. Where the user is looking lives beside it, in
/// `workspace` and `navigation`, and joins it when the scene is saved.
pub struct Session {
    pub document: Document,
    pub workspace: Workspace,
    pub navigation: Navigation,
    /// The source or fusion that the panels are about.
    pub selected: String,
    pub tool: Tool,
    pub rulers: Vec<[DVec3; 2]>,
    /// Whether the 3D view shows handles on cuts, and on regions of the layer filter.
    pub shows_cuts: bool,
    pub shows_regions: bool,
    /// The 3D view's size in pixels, once it has been on screen.
    pub picture_size: Option<[u32; 2]>,
    /// What is to be done once this frame's widgets have been laid out.
    pub actions: Vec<Action>,
    pub pipeline: Arc<Pipeline>,
    pub workers: Workers,
    pub messages: Messages,
    survey: Derived<u64, Arc<Survey>>,
    items: Derived<(u64, Vec<String>), Arc<Items>>,
}

impl Session {
    pub fn new(context: &egui::Context, registry: Registry) -> Result<Self, ViewerError> {
        let messages = Messages::new(context);
        let (from_plugins, from_pipeline) = (messages.clone(), messages.clone());
        registry.problems().for_each(|problem| messages.relay(true, problem));
        registry.on_message(move |message| from_plugins.relay(message.warning, message));
        let pipeline = Pipeline::new(Arc::new(registry))
            .on_notice(move |notice| from_pipeline.relay(notice.is_warning, &notice.message));
        let pipeline = Arc::new(pipeline);
        Ok(Self {
            document: Document::new(Scene::default(), None, pipeline.clone()),
            workspace: Workspace::default(),
            navigation: Navigation::default(),
            selected: String::new(),
            tool: Tool::default(),
            rulers: Vec::new(),
            shows_cuts: false,
            shows_regions: false,
            picture_size: None,
            actions: Vec::new(),
            pipeline,
            workers: Workers::new(context)?,
            messages,
            survey: Derived::default(),
            items: Derived::default(),
        })
    }

    /// Starts afresh on `scene`.
    pub fn load(&mut self, mut scene: Scene, path: Option<PathBuf>) {
        self.workspace = scene.viewer.take().unwrap_or_default();
        self.workspace.size_from_window |= scene.view.size.is_none();
        scene.view.show = scene.shown().into_iter().map(str::to_owned).collect();
        self.navigation = Navigation::default();
        self.navigation.camera = camera::of(&scene);
        self.pipeline.keep_only(&scene);
        self.pipeline.look_for_changes(&scene);
        self.document = Document::new(scene, path, self.pipeline.clone());
        self.forget_derived();
        self.rulers.clear();
        self.selected.clear();
        self.tool = Tool::default();
    }

    fn forget_derived(&mut self) {
        self.survey = Derived::default();
        self.items = Derived::default();
    }

    pub fn scene(&self) -> &Scene {
        &self.document.scene
    }

    /// The scene as it is seen now, to save or to export.
    pub fn scene_as_seen(&self) -> Scene {
        let (mut scene, mut workspace) = (self.scene().clone(), self.workspace.clone());
        camera::set(&mut scene, self.navigation.camera.clone());
        if workspace.size_from_window {
            scene.view.size = self.picture_size.or(scene.view.size);
        }
        workspace.crosshair_mm =
            self.survey().map(|_| self.navigation.crosshair.into()).or(workspace.crosshair_mm);
        workspace.compare.of.retain(|name| scene.look(name).is_some());
        scene.viewer = Some(workspace);
        scene
    }

    pub fn library(&self) -> Library {
        self.pipeline.clone().into()
    }

    pub fn registry(&self) -> Arc<Registry> {
        self.pipeline.registry()
    }

    /// The plugins of one kind, by title.
    pub fn plugins(&self, kind: Kind) -> Vec<Plugin> {
        let registry = self.registry();
        let mut plugins: Vec<_> = registry
            .plugins()
            .into_iter()
            .filter(|plugin| plugin.kind() == kind)
            .cloned()
            .collect();
        plugins.sort_by_key(|plugin| plugin.declaration().title.to_lowercase());
        plugins
    }

    /// Runs `job` on an evaluation of `scene`, in the background.
    pub fn evaluate<T: Send + 'static>(
        &self,
        lane: Lane,
        scene: impl Into<Arc<Scene>>,
        job: impl FnOnce(&Evaluation, &Progress) -> Outcome<T> + Send + 'static,
    ) -> Task<T> {
        let (pipeline, scene) = (self.pipeline.clone(), scene.into());
        self.workers
            .start(lane, move |progress| job(&pipeline.evaluate(&scene, progress)?, progress))
    }

    /// The latest survey, which may be of an earlier revision.
    pub fn survey(&self) -> Option<Arc<Survey>> {
        self.survey.value().cloned()
    }

    pub fn items(&self) -> Arc<Items> {
        self.items.value().cloned().unwrap_or_default()
    }

    /// Whether the sources have been read and processed as the scene now says. Other work waits
    /// for this, so that moving a slice never interrupts a registration.
    pub fn is_loaded(&self) -> bool {
        self.survey.has(&self.document.revision().voxels)
    }

    pub fn loading_failure(&self) -> Option<&Failure> {
        self.survey.failure()
    }

    /// Takes in the edits so far, and starts the work that follows from them.
    pub fn catch_up(&mut self, context: &egui::Context) {
        if self.document.notice_changes() {
            self.survey.allow_retry();
            self.pipeline.keep_only(&self.document.scene);
        }
        if self.scene().look(&self.selected).is_none() {
            self.selected = self.scene().view.show.first().cloned().unwrap_or_default();
        }
        if self.document.is_empty() {
            return self.forget_derived();
        }
        self.follow_survey();
        if self.is_loaded() {
            self.follow_items(context);
        }
    }

    fn follow_survey(&mut self) {
        let mut survey = std::mem::take(&mut self.survey);
        let before = survey.value().cloned();
        let start = |_: &u64| {
            self.evaluate(Lane::Loading, self.document.snapshot(), |run, _| {
                Survey::of(run).map(Arc::new)
            })
        };
        let is_new = survey.follow(self.document.revision().voxels, start);
        if let Some(now) = survey.value().filter(|_| is_new) {
            let saved = self
                .workspace
                .crosshair_mm
                .take()
                .map(DVec3::from)
                .filter(|point| point.is_finite());
            // A source that has been registered may leave the crosshair, and the camera, behind.
            let has_moved = before.is_some_and(|before| {
                (before.extent.size() - now.extent.size()).length()
                    > now.extent.size().length() / 2.0
            });
            if has_moved {
                camera::refit(&mut self.navigation.camera);
            }
            if has_moved || !self.navigation.is_placed {
                self.navigation.crosshair = saved.unwrap_or_else(|| now.snapped(now.focus));
                self.navigation.is_placed = true;
            }
        }
        self.survey = survey;
    }

    fn follow_items(&mut self, context: &egui::Context) {
        let scene = self.scene();
        let compared = self.workspace.compare.of.iter().filter(|_| self.workspace.compare.open);
        let in_use = scene.view.show.iter().chain(compared).chain([&self.selected]);
        let in_use: Vec<&str> = in_use
            .flat_map(|name| scene.upstream_of(name).into_iter().chain([name.as_str()]))
            .collect();
        let names =
            scene.names().filter(|name| scene.sources.contains_key(*name) || in_use.contains(name));
        let key = (self.document.revision().content, names.map(str::to_owned).collect());

        let mut items = std::mem::take(&mut self.items);
        items.collect();
        items.abandon_if(|running, age| *running != key && age > Duration::from_millis(300));
        items.want(key, |(_, names)| {
            let (names, registry) = (names.clone(), self.registry());
            self.evaluate(Lane::Slicing, self.document.snapshot(), move |run, progress| {
                let is_colour = |name: &str| {
                    output_of(&run.scene().fusions[name], &registry) == Some(OutputKind::Colour)
                };
                let items = Items::of(run, &names, is_colour)?;
                progress.check()?;
                Ok(Arc::new(items))
            })
        });
        if items.await_briefly(&self.workers) {
            // The panels have been drawn already.
            context.request_repaint_after(Duration::from_millis(150));
        }
        self.items = items;
    }

    /// The names whose tone maps and transfer functions decide how `names` look.
    pub fn looks_behind(&self, names: &[String]) -> Vec<String> {
        let (items, mut found) = (self.items(), Vec::new());
        let mut pending: Vec<&String> = names.iter().rev().collect();
        let mut seen = Vec::new();
        while let Some(name) = pending.pop() {
            if seen.contains(&name) {
                continue;
            }
            seen.push(name);
            match self.scene().fusions.get(name) {
                Some(fusion) if items.get(name).is_some_and(|item| item.wears_sources) => {
                    pending.extend(fusion.sources.iter().rev())
                }
                _ => found.push(name.clone()),
            }
        }
        found
    }

    /// A source's name, or a fusion's strategy and sources.
    pub fn title_of(&self, name: &str) -> String {
        let Some(fusion) = self.scene().fusions.get(name) else { return name.to_owned() };
        let plugin = self.registry().get(Kind::Fusion, &fusion.plugin);
        let title = plugin
            .map_or_else(|_| fusion.plugin.clone(), |plugin| plugin.declaration().title.clone());
        format!("{title} of {}", fusion.sources.join(", "))
    }
}
