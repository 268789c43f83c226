//! The session: the document, and the background work that follows from it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use eframe::egui;
use voxfuse_api::Library;
use voxfuse_api::interactive::{Facts, Rotation, Survey, looks};
use voxfuse_loader::{Kind, Plugin, Registry};
use voxfuse_scene::document::{Layout, Look, Pane, PluginChoice, TileView, Workspace};
use voxfuse_scene::{Evaluation, Pipeline, Scene};
use voxfuse_volume::{DVec3, Progress};

use super::action::{Action, Tool};
use super::aligning::Aligning;
use super::camera;
use super::document::Document;
use super::measuring::Measuring;
use super::navigation::Navigation;
use super::playback::Playback;
use crate::error::ViewerError;
use crate::messages::Messages;
use crate::work::{Derived, Failure, Lane, OVERTAKEN_AFTER, Outcome, Task, Workers};

/// How soon the panels, which were drawn before new facts came, are drawn again.
const PANEL_DELAY: Duration = Duration::from_millis(150);

/// Each source's turn and shift by hand.
type Placements = Vec<[Option<[f64; 3]>; 2]>;

/// The document holds what can be undone. Where the user is looking lives beside it, in
/// `workspace` and `navigation`, and joins it when the scene is saved.
pub struct Session {
    pub document: Document,
    pub workspace: Workspace,
    pub navigation: Navigation,
    pub playback: Playback,
    /// The source or fusion that the panels are about.
    pub selected: String,
    pub tool: Tool,
    pub measuring: Measuring,
    pub aligning: Aligning,
    /// Whether the standard hanging waits for the kinds of scan to be known.
    pub wants_hanging: bool,
    /// Whether the 3D view shows handles on cuts, and on regions of the layer filter.
    pub shows_cuts: bool,
    pub shows_regions: bool,
    /// The 3D view's size in pixels, once it has been on screen.
    pub picture_size: Option<[u32; 2]>,
    /// What is to be done once this frame's widgets have been laid out.
    pub actions: Vec<Action>,
    pub library: Library,
    pub workers: Workers,
    pub messages: Messages,
    /// By the key of the sources, and where they were put.
    survey: Derived<(u64, Placements), Arc<Survey>>,
    /// By the key of the slices, and the names in use.
    facts: Derived<(u64, Vec<String>), Arc<Facts>>,
}

impl Session {
    pub fn new(context: &egui::Context, registry: Registry) -> Result<Self, ViewerError> {
        let messages = Messages::new(context);
        let listener = messages.clone();
        let library = Library::from(Pipeline::new(Arc::new(registry)))
            .on_notice(move |notice| listener.relay(notice));
        Ok(Self {
            document: Document::new(Scene::default(), None, library.clone()),
            workspace: Workspace::default(),
            navigation: Navigation::default(),
            playback: Playback::default(),
            selected: String::new(),
            tool: Tool::default(),
            measuring: Measuring::default(),
            aligning: Aligning::default(),
            wants_hanging: false,
            shows_cuts: false,
            shows_regions: false,
            picture_size: None,
            actions: Vec::new(),
            library,
            workers: Workers::new(context)?,
            messages,
            survey: Derived::default(),
            facts: Derived::default(),
        })
    }

    /// Starts afresh on `scene`.
    pub fn load(&mut self, mut scene: Scene, path: Option<PathBuf>) {
        self.workspace = scene.viewer.take().unwrap_or_default();
        self.workspace.size_from_window |= scene.view.size.is_none();
        scene.view.show = scene.shown().into_iter().map(str::to_owned).collect();
        self.navigation = Navigation::of(&scene, &self.workspace);
        self.aligning = Aligning::default();
        self.open_layout(&mut scene);

        self.document = Document::new(scene, path, self.library.clone());
        self.forget_derived();
        self.measuring = Measuring::default();
        self.selected.clear();
        self.tool = Tool::default();
    }

    /// Shows the layout that a scene renders, which from now on follows the window.
    fn open_layout(&mut self, scene: &mut Scene) {
        self.wants_hanging = scene.view.layout == Some(Layout::Hanging);
        let Some(layout) = &mut scene.view.layout else { return };
        if let Layout::Tiles(tiling) = std::mem::replace(layout, Layout::Viewer) {
            self.workspace.layout = Some(tiling);
            self.workspace.alone = None;
            self.workspace.compare.open = false;
        }
    }

    fn forget_derived(&mut self) {
        self.survey = Derived::default();
        self.facts = Derived::default();
    }

    pub fn scene(&self) -> &Scene {
        &self.document.scene
    }

    /// The scene as it is seen now, to save or to export.
    pub fn scene_as_seen(&self) -> Scene {
        let mut scene = self.scene().clone();
        let mut workspace = self.workspace.clone();
        camera::set(&mut scene, self.navigation.camera.clone());
        if workspace.size_from_window {
            let is_layout = scene.view.layout.is_some();
            let on_screen = if is_layout { workspace.size } else { self.picture_size };
            scene.view.size = on_screen.or(scene.view.size);
        }
        self.navigation.save_in(&mut workspace);
        workspace.compare.of.retain(|name| scene.look(name).is_some());
        scene.viewer = Some(workspace);
        scene
    }

    pub fn registry(&self) -> Arc<Registry> {
        self.library.plugins()
    }

    /// The plugins of one kind, by title.
    pub fn plugins(&self, kind: Kind) -> Vec<Plugin> {
        let mut plugins: Vec<Plugin> = self.registry().plugins().into_iter().cloned().collect();
        plugins.retain(|plugin| plugin.kind() == kind);
        plugins.sort_by_key(|plugin| plugin.declaration().title.to_lowercase());
        plugins
    }

    /// The plugin that is used for display where the scene names none.
    pub fn default_plugin(&self, kind: Kind) -> Option<PluginChoice> {
        let plugin = self.registry().default_for(kind, voxfuse_loader::Purpose::Display).ok()?;
        Some(PluginChoice::new(plugin.id(), Default::default()))
    }

    /// Gives `name` another look.
    pub fn set_look(&mut self, name: &str, look: Look) {
        looks::set(&mut self.document.scene, name, look, &self.library.plugins());
    }

    /// The sources and fusions that a tile draws.
    pub fn shown_in(&self, tile: &TileView) -> Vec<String> {
        self.scene().shown_in(tile, &self.workspace.projection)
    }

    /// The scene that a view of `names` is drawn from.
    pub fn scene_of_tile(&self, tile: &TileView, names: &[String]) -> Scene {
        let scene = self.document.snapshot.scene();
        scene.of_tile(tile, names, &self.workspace.projection, &self.registry())
    }

    /// Whether a view of `names` is in inverse grey on white.
    pub fn draws_inverse(&self, tile: &TileView, names: &[String]) -> bool {
        tile.inverse && self.scene().draws_inverse(tile, names, &self.registry())
    }

    /// The tiles, or the view that is alone in their place.
    pub fn tiles(&self) -> Vec<TileView> {
        match self.workspace.tile_alone() {
            Some(tile) => vec![tile],
            None => {
                self.workspace.tiling().places().into_iter().map(|(tile, _)| tile.clone()).collect()
            }
        }
    }

    /// What the first projection in the window shows, or what one would.
    pub fn rotation(&self) -> Option<Rotation> {
        let spin = &self.workspace.projection;
        let tile = self.tiles().into_iter().find(|tile| tile.view == Pane::Projection);
        Some(Rotation {
            of: self.shown_in(&tile.unwrap_or(Pane::Projection.into())).pop()?,
            style: spin.style_or_default(&self.registry())?,
            axis: spin.axis.into(),
        })
    }

    /// Runs `work` in the background, on the scene as it is now.
    pub fn start<T: Send + 'static>(
        &self,
        lane: Lane,
        work: impl FnOnce(&Library, &Scene) -> Outcome<T> + Send + 'static,
    ) -> Task<T> {
        let library = self.library.clone();
        let scene = self.document.snapshot.scene().clone();
        self.workers.start(lane, move |progress| work(&library.reporting_to(progress), &scene))
    }

    /// Runs `work` in the background, on an evaluation of `scene`.
    pub fn evaluate<T: Send + 'static>(
        &self,
        lane: Lane,
        scene: impl Into<Arc<Scene>>,
        work: impl FnOnce(&Evaluation, &Progress) -> Outcome<T> + Send + 'static,
    ) -> Task<T> {
        let library = self.library.clone();
        let scene = scene.into();
        self.workers.start(lane, move |progress| {
            let library = library.reporting_to(progress);
            work(&library.evaluate_as_read(&scene)?, progress)
        })
    }

    /// The latest survey, which may be of an earlier state of the scene.
    pub fn survey(&self) -> Option<Arc<Survey>> {
        self.survey.value().cloned()
    }

    /// The latest facts, which may be of an earlier state of the scene.
    pub fn facts(&self) -> Arc<Facts> {
        self.facts.value().cloned().unwrap_or_default()
    }

    /// Whether the sources have been read and processed as the scene now says. Other work waits
    /// for this, so that moving a slice never interrupts a registration.
    pub fn is_loaded(&self) -> bool {
        self.survey.key().is_some_and(|(sources, _)| *sources == self.document.keys().sources)
    }

    pub fn loading_failure(&self) -> Option<&Failure> {
        self.survey.failure()
    }

    /// Tells whether the scene has been edited, which may also have put a failure right.
    pub fn notice_changes(&mut self) -> bool {
        let has_changed = self.document.notice_changes();
        if has_changed {
            self.workers.retry_failures();
        }
        has_changed
    }

    /// Takes in the edits so far, and starts the work that follows from them.
    pub fn catch_up(&mut self, context: &egui::Context) {
        self.notice_changes();
        if self.scene().look(&self.selected).is_none() {
            self.selected = self.scene().view.show.first().cloned().unwrap_or_default();
        }
        if self.document.is_empty() {
            return self.forget_derived();
        }
        let is_dragging = context.input(|input| input.pointer.any_down());
        let is_moving_by_hand = self.moves_by_hand();
        self.follow_survey(is_dragging || is_moving_by_hand);
        // The facts of a scan that is being dragged would only hold up its slices.
        if self.is_loaded() && !(is_dragging && is_moving_by_hand) {
            self.follow_facts(context);
            self.follow_regions();
        }
    }

    /// The views are framed by the survey. So while a source `may_be_moving`, its moves are not
    /// followed, or the pictures would slide beneath the pointer.
    fn follow_survey(&mut self, may_be_moving: bool) {
        let before = self.survey();
        let sources = self.document.keys().sources;
        let placements = match self.survey.key() {
            Some((known, placements)) if may_be_moving && *known == sources => placements.clone(),
            _ => {
                let sources = self.scene().sources.values();
                sources.map(|source| [source.rotate_deg, source.translate_mm]).collect()
            }
        };
        let mut survey = std::mem::take(&mut self.survey);
        let is_new = survey.follow((sources, placements), |_| {
            self.start(Lane::Loading, |library, scene| {
                Ok(Arc::new(Survey::of(&library.evaluate_as_read(scene)?)?))
            })
        });
        self.survey = survey;
        if is_new && let Some(now) = self.survey() {
            self.place_crosshair(before.as_deref(), &now);
        }
    }

    /// Puts the crosshair in the anatomy: at first, and when a registration has left it behind.
    fn place_crosshair(&mut self, before: Option<&Survey>, now: &Survey) {
        let saved = self.workspace.crosshair_mm.take().map(DVec3::from);
        let size = now.extent.size();
        let has_moved =
            before.is_some_and(|before| before.extent.size().distance(size) > size.length() / 2.0);
        if has_moved {
            camera::refit(&mut self.navigation.camera);
        }
        if has_moved || !self.navigation.is_placed {
            let saved = saved.filter(|point| point.is_finite());
            self.navigation.crosshair = saved.unwrap_or_else(|| now.snapped(now.focus));
            self.navigation.is_placed = true;
        }
    }

    /// Every source, and the fusions that are shown, compared or selected, or lead to one that is.
    fn names_in_use(&self) -> Vec<String> {
        let scene = self.scene();
        let tiles = self.tiles();
        let mut wanted: Vec<&String> = scene.view.show.iter().collect();
        wanted.extend(tiles.iter().flat_map(|tile| &tile.show));
        wanted.push(&self.selected);
        if self.workspace.compare.open {
            wanted.extend(&self.workspace.compare.of);
        }
        let leads_to_wanted = |name: &str| {
            wanted.iter().any(|other| *other == name || scene.upstream_of(other).contains(&name))
        };
        let is_in_use = |name: &&str| scene.sources.contains_key(*name) || leads_to_wanted(name);
        scene.names().filter(is_in_use).map(str::to_owned).collect()
    }

    fn follow_facts(&mut self, context: &egui::Context) {
        let key = (self.document.keys().slices, self.names_in_use());
        let mut facts = std::mem::take(&mut self.facts);
        facts.collect();
        facts.abandon_if(|running, age| *running != key && age > OVERTAKEN_AFTER);
        facts.want(key, |(_, names)| {
            let names = names.clone();
            self.start(Lane::Slicing, move |library, scene| {
                Ok(Arc::new(library.facts(scene, &names)?))
            })
        });
        if facts.await_briefly(&self.workers) {
            context.request_repaint_after(PANEL_DELAY);
        }
        self.facts = facts;
        let are_current = self.facts.key().is_some_and(|key| key.0 == self.document.keys().slices);
        if self.wants_hanging && are_current {
            self.hang();
            context.request_repaint();
        }
    }

    fn hang(&mut self) {
        let facts = self.facts();
        let modality_of = |name: &str| Some(facts.get(name)?.volume.as_ref()?.meta().modality);
        let hanging = self.scene().hanging(|name| modality_of(name).unwrap_or_default());
        self.workspace.layout = Some(hanging);
        self.workspace.tiles = None;
        self.workspace.alone = None;
        self.workspace.compare.open = false;
        self.wants_hanging = false;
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
