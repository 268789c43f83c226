//! A viewer without a window, and a user's hands.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use eframe::egui::{
    self, Color32, ColorImage, Event, Key, Modifiers, PointerButton, Pos2, Rect, Vec2,
};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use voxfuse_loader::{Registry, SearchPath};
use voxfuse_scene::document::Pane;
use voxfuse_scene::{Pipeline, Scene};
use voxfuse_volume::{DVec3, Grid, Modality, Progress, Volume};

use crate::Options;
use crate::app::Viewer;
use crate::session::Session;

/// The middle of the bright spot in the MRI, on the patient's left.
pub const SPOT: DVec3 = DVec3::new(-15.0, 1.0, 1.5);

/// A folder with a CT of a ball that has a shell of bone under its skin, an MRI of the inside on
/// another grid, and labels for its left and right.
pub struct Scans(Box<dyn AsRef<Path>>);

impl Scans {
    pub fn new() -> Self {
        let scans = Self(Box::new(voxfuse_testkit::tempdir().unwrap()));
        let fine = Grid::centred([48, 48, 32], [2.0, 2.0, 3.0]).unwrap();
        let coarse = Grid::centred([24; 3], [4.0; 3]).unwrap();
        scans.write(
            "ct.nii",
            Modality::Ct,
            Volume::from_fn(fine, |_, at| match at.length() {
                40.0.. => -1000.0,
                28.0..34.0 => 1000.0,
                _ => 40.0,
            }),
        );
        scans.write(
            "mri.nii",
            Modality::Mr,
            Volume::from_fn(coarse, |_, at| match at.length() {
                28.0.. => 0.0,
                _ if at.distance(SPOT) < 9.0 => 900.0,
                radius => 300.5 + radius as f32,
            }),
        );
        scans.write(
            "parts.nii",
            Modality::Unknown,
            Volume::from_fn(fine, |_, at| {
                if at.length() > 24.0 {
                    0.0
                } else if at.x < 0.0 {
                    3.0
                } else {
                    7.0
                }
            }),
        );
        std::fs::write(scans.path("names.txt"), "3 Left-Half 255 0 0 0\n7 Right-Half 0 0 255 0\n")
            .unwrap();
        std::fs::create_dir(scans.path("plugins")).unwrap();
        scans
    }

    pub fn write(&self, name: &str, modality: Modality, mut volume: Volume) {
        volume.meta_mut().modality = modality;
        volume.meta_mut().unit = (modality == Modality::Ct).then(|| "HU".into());
        voxfuse_formats::write(self.path(name), &volume, &Progress::default()).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        (*self.0).as_ref().join(name)
    }

    pub fn registry(&self) -> Registry {
        Registry::load(SearchPath::only(&[self.path("plugins")]), voxfuse_standard::library)
    }

    /// What `voxfuse render` draws of a scene file.
    pub fn render(&self, name: &str) -> Vec<Color32> {
        let scene = Scene::load(&self.path(name)).unwrap();
        let pipeline = Pipeline::new(Arc::new(self.registry()));
        let picture = pipeline.evaluate(&scene, &Progress::default()).unwrap().picture().unwrap();
        picture
            .pixels()
            .iter()
            .map(|[red, green, blue, _]| Color32::from_rgb(*red, *green, *blue))
            .collect()
    }
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }
}

pub struct Desk<'a> {
    pub harness: Harness<'static, Option<Viewer>>,
    scans: &'a Scans,
}

impl<'a> Desk<'a> {
    /// A window, tall enough for any panel, onto which these files have been dropped.
    pub fn with(scans: &'a Scans, files: &[&str]) -> Self {
        Self::with_options(scans, files, |_| {})
    }

    pub fn with_options(scans: &'a Scans, files: &[&str], set: impl FnOnce(&mut Options)) -> Self {
        let mut options = Options::new(scans.registry());
        set(&mut options);
        options.state_folder = scans.path("state");
        let mut options = Some(options);
        let frame = move |ui: &mut egui::Ui, viewer: &mut Option<Viewer>| {
            viewer
                .get_or_insert_with(|| Viewer::new(ui.ctx(), options.take().unwrap()).unwrap())
                .show(ui);
        };
        let harness = Harness::builder()
            .with_size([1100.0, 860.0])
            .allow_missing_glyphs()
            .with_step_dt(0.05)
            .build_ui_state(frame, None);
        let mut desk = Self { harness, scans };
        desk.drop_files(files);
        desk
    }

    pub fn viewer(&self) -> &Viewer {
        self.harness.state().as_ref().unwrap()
    }

    pub fn session(&self) -> &Session {
        &self.viewer().session
    }

    pub fn scene(&self) -> &Scene {
        self.session().scene()
    }

    pub fn picture(&self, pane: Pane) -> Arc<ColorImage> {
        self.viewer().views.picture(pane).unwrap()
    }

    /// Runs until no work is left and no frame is wanted soon, which an idle window must reach.
    pub fn settle(&mut self) {
        let start = Instant::now();
        let mut quiet_frames = 0;
        while quiet_frames < 2 {
            assert!(
                start.elapsed() < Duration::from_secs(300),
                "never idle: {:?}",
                self.harness.ctx.repaint_causes()
            );
            self.harness.step();
            let delay =
                self.harness.output().viewport_output[&egui::ViewportId::ROOT].repaint_delay;
            let is_quiet = !self.session().workers.is_busy() && delay > Duration::from_millis(500);
            quiet_frames = if is_quiet { quiet_frames + 1 } else { 0 };
            if !is_quiet {
                std::thread::sleep(delay.min(Duration::from_millis(30)));
            }
        }
    }

    /// Runs until something that the viewer finds out by itself has happened.
    pub fn wait_for(&mut self, has_happened: impl Fn(&Self) -> bool) {
        let start = Instant::now();
        while !has_happened(self) {
            assert!(
                start.elapsed() < Duration::from_secs(120),
                "{:?}",
                self.session().messages.all()
            );
            std::thread::sleep(Duration::from_millis(100));
            self.settle();
        }
    }

    pub fn drop_files(&mut self, files: &[&str]) {
        let dropped = files
            .iter()
            .map(|file| Arc::new(Dropped(self.scans.path(file))) as egui::DroppedFileHandle);
        self.harness.input_mut().dropped_files = dropped.collect();
        self.settle();
    }

    /// The control of this name; of several, the one on top.
    pub fn rect(&self, name: &str) -> Rect {
        let mut controls = self
            .harness
            .query_all_by_label(name)
            .filter(|node| node.accesskit_node().role() != egui::Role::Label);
        controls
            .next_back()
            .unwrap_or_else(|| {
                panic!("nothing is called {name}; {:?}", self.session().messages.all())
            })
            .rect()
    }

    pub fn shows(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    /// Clicks each in turn.
    pub fn click(&mut self, names: &[&str]) {
        const STATUS_BAR: f32 = 40.0;
        for name in names {
            // A panel may be longer than the window.
            if self.rect(name).bottom() > self.harness.ctx.content_rect().bottom() - STATUS_BAR {
                self.harness.query_all_by_label(name).for_each(|node| node.scroll_to_me());
                self.harness.run_steps(3);
            }
            let at = self.rect(name).center();
            self.drag(PointerButton::Primary, at, Vec2::ZERO);
        }
    }

    pub fn drag(&mut self, button: PointerButton, from: Pos2, by: Vec2) {
        let change = |pos, pressed| Event::PointerButton {
            pos,
            button,
            pressed,
            modifiers: Modifiers::NONE,
        };
        self.harness.hover_at(from);
        self.harness.event(change(from, true));
        (1..=4_u8).for_each(|step| self.harness.hover_at(from + by * f32::from(step) / 4.0));
        self.harness.event(change(from + by, false));
        self.harness.remove_cursor();
        self.settle();
    }

    pub fn drag_control(&mut self, name: &str, by: [f32; 2]) {
        self.drag(PointerButton::Primary, self.rect(name).center(), by.into());
    }

    pub fn turn_wheel(&mut self, at: Pos2, notches: f32, modifiers: Modifiers) {
        let unit = egui::MouseWheelUnit::Line;
        let phase = egui::TouchPhase::Move;
        let source = egui::MouseWheelSource::Unknown;
        self.harness.hover_at(at);
        self.harness.event(Event::MouseWheel {
            unit,
            delta: Vec2::new(0.0, notches),
            phase,
            source,
            modifiers,
        });
        self.harness.remove_cursor();
        self.settle();
    }

    pub fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.harness.key_press_modifiers(modifiers, key);
        self.settle();
    }

    /// Replaces what a field holds, and presses Enter.
    pub fn enter(&mut self, field: &str, text: &str) {
        self.click(&[field]);
        self.harness.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.harness.event(Event::Text(text.into()));
        self.press(Modifiers::NONE, Key::Enter);
    }

    /// Answers the file dialog with a file in the scans' folder.
    pub fn choose_file(&mut self, name: &str) {
        self.enter("Name or path", &self.scans.path(name).to_string_lossy());
    }

    pub fn place_crosshair(&mut self, point: DVec3) {
        for (axis, value) in ["R", "A", "S"].into_iter().zip(point.to_array()) {
            self.enter(&format!("Crosshair {axis}"), &value.to_string());
        }
    }

    /// Where on screen a point of the axial slice is, found from the ball's outline in the picture.
    pub fn axial_place(&self, point: DVec3) -> Pos2 {
        let picture = self.picture(Pane::Axial);
        let rect = self.rect("Axial view");
        let row = &picture.pixels[picture.size[1] / 2 * picture.size[0]..][..picture.size[0]];
        let points_per_mm = row.iter().filter(|pixel| pixel.r() > 8).count() as f64 / 80.0;
        rect.center()
            - Vec2::new((point.x * points_per_mm) as f32, (point.y * points_per_mm) as f32)
    }

    /// The pixel of a view's picture at a place on screen.
    pub fn pixel(&self, pane: Pane, at: Pos2) -> Color32 {
        let offset =
            at - self.rect(&format!("{} view", crate::session::navigation::pane_name(pane))).min;
        self.picture(pane)[(offset.x as usize, offset.y as usize)]
    }
}
