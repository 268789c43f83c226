//! The host that plugins see: sources resampled on demand, statistics, threads and messages.

use std::collections::HashSet;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use voxfuse_plugin::abi::guard;
use voxfuse_plugin::host::{Channel, Host, Setup, question};
use voxfuse_plugin::{Job, Params, Region};
use voxfuse_volume::{Grid, Histogram, Progress};

use super::feed::Feed;
use super::geometry::{PIECE_VOXELS, as_plugins_see, pieces, share_out};
use crate::text::{NOTICE_LENGTH, shortened};
use crate::{Plugin, Result, Source};

/// A plugin that logs from every block is heard this many times.
const MOST_MESSAGES: usize = 100;
const MOST_BINS: f64 = (1 << 24) as f64;

/// A plugin with its parameters and sources, for any number of calls.
pub(super) struct Session {
    pub plugin: Plugin,
    setup: Setup,
    feeds: Vec<Feed>,
    said: Mutex<HashSet<String>>,
    is_muted: bool,
}

impl Session {
    pub fn new(plugin: &Plugin, params: &Params, grid: &Grid, feeds: Vec<Feed>) -> Self {
        let grid = as_plugins_see(grid);
        let setup =
            Setup::new(params.clone(), grid, feeds.iter().map(|feed| feed.source.info()).collect());
        let setup = match plugin.path().and_then(Path::parent) {
            Some(folder) => setup.in_folder(folder),
            None => setup,
        };
        Self { plugin: plugin.clone(), setup, feeds, said: Mutex::default(), is_muted: false }
    }

    /// Drops what the plugin says.
    pub fn muted(self) -> Self {
        Self { is_muted: true, ..self }
    }

    pub fn map_setup(self, change: impl FnOnce(Setup) -> Setup) -> Self {
        Self { setup: change(self.setup), ..self }
    }

    pub fn source_count(&self) -> usize {
        self.feeds.len()
    }

    pub fn source(&self, index: usize) -> &Source {
        &self.feeds[index].source
    }

    /// Makes one call. The plugin's own progress is shown as `task`, if there is one.
    pub fn call<T>(
        &self,
        progress: &Progress,
        task: Option<&str>,
        work: impl FnOnce(Job) -> voxfuse_plugin::Result<T>,
    ) -> Result<T> {
        self.guard(progress, || work(self.host(progress, task).job()))
    }

    /// The services for any number of calls.
    pub fn host<'a>(&'a self, progress: &'a Progress, task: Option<&'a str>) -> SessionHost<'a> {
        SessionHost { session: self, progress, task }
    }

    /// Runs the plugin's code, and turns whatever goes wrong into an error that names it.
    pub fn guard<T>(
        &self,
        progress: &Progress,
        work: impl FnOnce() -> voxfuse_plugin::Result<T>,
    ) -> Result<T> {
        progress.check()?;
        let outcome = self.plugin.enter(|| guard(work));
        // A plugin that noticed the cancellation may return anything.
        progress.check()?;
        outcome.map_err(|message| self.plugin.failed(message))
    }

    /// Passes a message on, once.
    fn say(&self, warning: bool, message: &str) {
        let mut said = self.said.lock().unwrap_or_else(PoisonError::into_inner);
        let has_room = !self.is_muted && said.len() < MOST_MESSAGES;
        if has_room && said.insert(shortened(message, NOTICE_LENGTH)) {
            self.plugin.0.settings.log(self.plugin.id(), warning, message);
            if said.len() == MOST_MESSAGES {
                self.plugin.0.settings.log(
                    self.plugin.id(),
                    false,
                    "(further messages are not shown)",
                );
            }
        }
    }
}

/// A session as the SDK's [`Host`], with the progress of one piece of work.
pub(super) struct SessionHost<'a> {
    session: &'a Session,
    progress: &'a Progress,
    task: Option<&'a str>,
}

impl SessionHost<'_> {
    pub fn job(&self) -> Job<'_> {
        Job::new(&self.session.setup, self)
    }
}

impl Host for SessionHost<'_> {
    fn read(
        &self,
        source: usize,
        channel: Channel,
        region: Region,
        values: &[f32],
        out: &mut [f32],
    ) {
        let feed = &self.session.feeds[source];
        if channel == Channel::OwnValue {
            return feed.source.values().read_f32(0, out);
        }
        if region.voxels() <= PIECE_VOXELS {
            return feed.read(channel, region, values, out);
        }
        let [_, rows, columns] = region.shape;
        let parts = share_out(pieces(region, PIECE_VOXELS, [0; 3]), out, channel.width());
        parts.into_par_iter().for_each(|(piece, out)| {
            let row =
                (piece.offset[0] - region.offset[0]) * rows + piece.offset[1] - region.offset[1];
            let values = values.get(row * columns..row * columns + piece.voxels());
            feed.read(channel, piece, values.unwrap_or_default(), out);
        });
    }

    fn ask(&self, source: usize, asked: &str, arguments: &[f64]) -> Vec<f64> {
        let source = self.session.source(source);
        let values: Vec<f32> = arguments.iter().map(|&value| value as f32).collect();
        match (asked, arguments) {
            (question::STATS, _) => {
                let stats = source.values().stats();
                vec![stats.min, stats.max, stats.mean, stats.deviation, stats.count as f64]
            }
            (question::HISTOGRAM, &[bins, min, max]) if (1.0..=MOST_BINS).contains(&bins) => {
                let histogram = Histogram::over(source.values(), [min, max], bins as usize);
                histogram.counts().iter().map(|&count| count as f64).collect()
            }
            (question::TONE, _) => {
                let mut tones = vec![0.0; values.len()];
                source.tones(&values, &mut tones);
                tones.into_iter().map(f64::from).collect()
            }
            (question::COLOUR, _) => {
                let mut colours = vec![[0.0; 4]; values.len()];
                source.colours(&values, &mut colours);
                colours.into_iter().flatten().map(f64::from).collect()
            }
            (question::GRID, _) => as_plugins_see(source.volume().grid()).to_numbers(),
            _ => Vec::new(),
        }
    }

    fn log(&self, warning: bool, message: &str) {
        self.session.say(warning, message);
    }

    fn progress(&self, done: Option<f32>) -> bool {
        match (self.task, done) {
            (Some(task), Some(done)) if !done.is_nan() => {
                self.progress.report(task, done.into()).is_ok()
            }
            _ => !self.progress.is_cancelled(),
        }
    }

    fn parallel(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        (0..count).into_par_iter().for_each(|index| self.session.plugin.enter(|| task(index)));
    }
}
