//! Tries the graphics adapter on scenes whose pictures are known, for a report that a user can send.
//!
//! The report names the system and the adapter, and no user, file or folder.

mod trials;

use std::fmt;
use std::time::Instant;

use serde::Serialize;
use voxfuse_gpu::{AdapterReport, Gpu};
use voxfuse_render::{RenderError, Renderer};
use voxfuse_scene::SceneError;
use voxfuse_volume::Progress;

use self::trials::Trial;
use crate::{Error, ErrorKind, Library, Result};

/// How far a pixel may be from its closed form, in levels of 255.
const TOLERANCE_LEVELS: f32 = 4.0;
const TIMED_FRAMES: u32 = 8;

/// What [`Library::test_graphics`] found. It displays as text, and serialises for a program.
#[derive(Debug, Serialize)]
pub struct GraphicsTest {
    version: &'static str,
    system: String,
    adapter: AdapterReport,
    scenes: Vec<SceneResult>,
    /// None if the timed scene could not be drawn.
    frame_ms: Option<f64>,
}

#[derive(Debug, Serialize)]
struct SceneResult {
    name: &'static str,
    passed: bool,
    /// The largest error of a pixel; none if there is no picture.
    error_levels: Option<f32>,
    /// Why there is none.
    failure: Option<String>,
}

impl Library {
    /// Draws small scenes that use each part of the engine, holds them to their closed forms, and
    /// times a larger one. A wrong picture is no error here: see [`GraphicsTest::check`].
    pub fn test_graphics(&self) -> Result<GraphicsTest> {
        let adapter = Gpu::shared().map_err(SceneError::from)?.report().clone();
        let trials = trials::all().map_err(|error| Error::new(ErrorKind::Graphics, error))?;
        let mut scenes = Vec::new();
        for (number, trial) in trials.iter().enumerate() {
            self.progress.report("Testing the adapter", number as f64 / trials.len() as f64)?;
            scenes.push(SceneResult::of(trial));
        }
        let frame_ms = time_a_turn(&self.progress.unreported()).ok();
        self.progress.check()?;
        Ok(GraphicsTest {
            version: env!("CARGO_PKG_VERSION"),
            system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
            adapter,
            scenes,
            frame_ms,
        })
    }
}

impl SceneResult {
    fn of(trial: &Trial) -> Self {
        let error = largest_error(trial);
        Self {
            name: trial.name,
            passed: error.as_ref().is_ok_and(|levels| *levels <= TOLERANCE_LEVELS),
            error_levels: error.as_ref().ok().copied(),
            failure: error.err().map(|error| on_one_line(&error.to_string())),
        }
    }
}

fn on_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Each trial opens the device again if the one before has lost it.
fn largest_error(trial: &Trial) -> Result<f32, RenderError> {
    let mut renderer = Renderer::with_options(Gpu::shared()?, trial.options);
    Ok(trial.largest_error(&renderer.render(&trial.frame, &Progress::default())?))
}

/// The milliseconds that a frame takes, once its voxels and its shader are on the adapter.
fn time_a_turn(progress: &Progress) -> Result<f64, trials::Fault> {
    let mut frame = trials::timed()?;
    let mut renderer = Renderer::new(Gpu::shared()?);
    renderer.render(&frame, progress)?;
    let start = Instant::now();
    for _ in 0..TIMED_FRAMES {
        frame.camera = frame.camera.orbit(360.0 / f64::from(TIMED_FRAMES), 0.0);
        renderer.render(&frame, progress)?;
    }
    Ok(start.elapsed().as_secs_f64() * 1e3 / f64::from(TIMED_FRAMES))
}

impl GraphicsTest {
    /// Fails, and names the scenes, if any picture was wrong or could not be drawn.
    pub fn check(&self) -> Result<()> {
        let failed = self.scenes.iter().filter(|scene| !scene.passed);
        let mut names: Vec<&str> = failed.map(|scene| scene.name).collect();
        names.extend(self.frame_ms.is_none().then_some("the timed scene"));
        if names.is_empty() {
            return Ok(());
        }
        let message = format!(
            "the adapter `{}` failed on: {}. Update its driver or name another in {}, and please \
             send us the report.",
            self.adapter.name,
            names.join(", "),
            voxfuse_gpu::ADAPTER_VARIABLE
        );
        Err(Error::new(ErrorKind::Graphics, message))
    }
}

impl fmt::Display for GraphicsTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "voxfuse {} on {}", self.version, self.system)?;
        writeln!(f, "Adapter: {}", self.adapter)?;
        writeln!(f, "  driver: {}\n", self.adapter.driver)?;
        writeln!(f, "Largest error in levels of 255, of which {TOLERANCE_LEVELS} are allowed:")?;
        for scene in &self.scenes {
            let verdict = if scene.passed { "ok" } else { "FAIL" };
            let levels = scene.error_levels.map(|levels| format!("{levels:.1}"));
            let outcome = levels.as_ref().or(scene.failure.as_ref());
            writeln!(f, "  {verdict:4}  {:24}{}", scene.name, outcome.map_or("", String::as_str))?;
        }
        let side = trials::TIMED_PIXELS;
        let voxels = trials::TIMED_VOXELS;
        match self.frame_ms {
            Some(ms) => {
                write!(f, "\nA {side}x{side} picture of {voxels}³ voxels takes {ms:.1} ms.")
            }
            None => write!(f, "\nThe timed scene could not be drawn."),
        }
    }
}
