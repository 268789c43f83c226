//! A scene over time: which frames there are, the scene at each, and what all frames share.
//!
//! A 4D source *follows the time* if it says `all_frames`, or in an evaluation that
//! [`Evaluation::at_frame`] made. Its voxels, and those of whatever is made from it, then differ from
//! frame to frame. Its window, its transfer function and the place of its cuts must not, or a film
//! would flicker and a bolus would never brighten. So those are chosen once, from a few *key frames*:
//!
//! ```text
//!   frames      0 1 2 3 4 5 6 7 8 9
//!   key frames  x   x   x x   x   x     evenly spread, and those with the least and greatest value
//!                   |
//!   pooled: stacked as one volume -> tone map, transfer function -> the look of every frame
//! ```
//!
//! Pooling all frames would double the memory, and run every step on every frame before the first
//! picture. The key frames give the range exactly, and the histogram closely.

use std::collections::BTreeSet;
use std::sync::Arc;

use voxfuse_formats::Timeline;
use voxfuse_volume::{Grid, Volume, Voxels};

use super::evaluation::Evaluation;
use super::item::Item;
use super::scan::ScanItem;
use crate::graph::{Graph, Time};
use crate::store::{Holder, Product};
use crate::{Appearance, Result, SceneError};

/// The most key frames that are spread evenly, and the voxels that they may have together.
const SPREAD_FRAMES: usize = 6;
const SPREAD_VOXELS: usize = 1 << 24;

impl<'a> Evaluation<'a> {
    /// The frames of the sources that name no `frame`, and their times. They must have equally many,
    /// or one. The times are those of the first that has any.
    pub fn timeline(&self) -> Result<Timeline> {
        self.timeline_of_all(&self.scene.sources.keys().map(String::as_str).collect::<Vec<_>>())
    }

    /// The same for one source or fusion, and what it is made from.
    pub fn timeline_of(&self, name: &str) -> Result<Timeline> {
        self.timeline_of_all(&[name])
    }

    /// The same for several.
    pub fn timeline_of_all(&self, names: &[&str]) -> Result<Timeline> {
        let run = self.expecting_frames();
        let mut found: Option<(&str, Timeline)> = None;
        for item in run.reach(&run.items(names)?, |node| &node.needs) {
            let name = item.name();
            let Some(scan) = item.as_scan().filter(|_| self.names_no_frame(name)) else { continue };
            let timeline = scan.read()?.timeline;
            match &found {
                _ if timeline.frames() == 1 => {}
                Some((other, first)) if first.frames() != timeline.frames() => {
                    return Err(SceneError::Invalid(format!(
                        "`{other}` has {} frames and `{name}` has {}, so they cannot run together; give one of them a `frame`",
                        first.frames(),
                        timeline.frames()
                    )));
                }
                Some((_, first)) if first.times_s().is_some() => {}
                _ => found = Some((name, timeline)),
            }
        }
        Ok(found.map(|(_, timeline)| timeline).unwrap_or_default())
    }

    /// Whether `name` is a source that could follow the time: it has several frames and names none
    /// of them, be it by `frame` or by being one file of a later frame.
    pub fn is_series(&self, name: &str) -> Result<bool> {
        let run = self.expecting_frames();
        let Some(scan) = run.item(name)?.as_scan().filter(|_| self.names_no_frame(name)) else {
            return Ok(false);
        };
        let read = scan.read()?;
        Ok(read.timeline.frames() > 1 && (read.frame == 0 || scan.follows_time()))
    }

    pub(crate) fn follows_time(&self, name: &str) -> bool {
        self.time.series.contains(name)
    }

    fn names_no_frame(&self, name: &str) -> bool {
        self.scene.sources.get(name).is_some_and(|source| source.frame.is_none())
    }

    /// Whether `name` is one of `results`, or any of them is made from it.
    pub fn is_behind(&self, name: &str, results: &[&str]) -> Result<bool> {
        let behind = self.reach(&self.items(results)?, |node| &node.needs);
        Ok(behind.iter().any(|item| item.name() == name))
    }

    /// The same scene at another time: each 4D source that names no `frame` gives this one, counted
    /// from 0, under one look for all its frames. Still scans, and what is made from them alone, are
    /// shared by all times.
    pub fn at_frame(&self, frame: usize) -> Result<Evaluation<'a>> {
        let mut time = Time { frame, ..Time::default() };
        let run = self.expecting_frames();
        for (name, source) in &self.scene.sources {
            if source.frame.is_none() && run.frames(name)? > 1 {
                time.series.insert(name.clone());
            }
        }
        Evaluation::new(self.pipeline, self.scene, self.progress, time)
    }

    /// The same sources following the time, at another frame. It reads nothing.
    pub(super) fn moved_to(&self, frame: usize) -> Result<Evaluation<'_>> {
        let mut run = self.reporting_to(self.progress);
        if frame != self.time.frame {
            run.time = Arc::new(Time { frame, series: self.time.series.clone() });
            let graph =
                Graph::resolve(self.scene, &self.registry, &run.time, &self.pipeline.inputs);
            run.graph = Arc::new(graph?);
            run.grids.take();
        }
        Ok(run)
    }

    /// For a caller that asks about the frames, and so need not be told that only one was read.
    fn expecting_frames(&self) -> Evaluation<'_> {
        let mut run = self.reporting_to(self.progress);
        run.expects_frames = true;
        run
    }

    /// The frame that shows the most of what is in view.
    pub(crate) fn fullest_frame(&self) -> Result<usize> {
        fullest_frame(&followers(self, &self.shown()))
    }
}

impl Item<'_> {
    /// What `make` makes of it at `frame`.
    fn at_frame<T>(self, frame: usize, make: impl FnOnce(Item) -> Result<T>) -> Result<T> {
        let run = self.run.moved_to(frame)?;
        make(run.item_at(self.node.id))
    }

    /// What `make` makes of it at the one time that stands for all: that of its fullest frame.
    pub(super) fn at_any_time<T>(self, make: impl FnOnce(Item) -> Result<T>) -> Result<T> {
        match self.node.frame {
            Some(_) => self.at_frame(fullest_frame(&followers(self.run, &[self]))?, make),
            None => make(self),
        }
    }

    /// Its look, chosen from what `volume_of` gives: now, or if it changes with time at its key
    /// frames. `product` is where the caller keeps it.
    pub(super) fn look_over_time(
        self,
        product: Product,
        volume_of: &dyn Fn(Item) -> Result<Volume>,
    ) -> Result<Arc<Appearance>> {
        let volume = volume_of(self)?;
        let meta = volume.meta();
        // Segments have their sources' looks, which are shared already.
        let has_window = !volume.is_colour() && !meta.is_labels && meta.segments.is_empty();
        if self.node.frame.is_none() || !has_window {
            return self.design(&volume);
        }
        let keys = self.at_frame(0, |first| Ok([first.node.key, first.node.look_key]))?;
        let [voxels_key, look_key] = keys;
        let [pooled, shared] = match product {
            Product::PreviewAppearance => {
                [Product::PooledPreview, Product::SharedPreviewAppearance]
            }
            _ => [Product::Pooled, Product::SharedAppearance],
        };
        let store = &self.run.pipeline.store;
        let at_all_times = || Holder { name: self.name().to_owned(), frame: None };
        store.get(shared, at_all_times(), look_key, || {
            self.design(&store.get(pooled, at_all_times(), voxels_key, || self.pool(volume_of))?)
        })
    }

    fn pool(self, volume_of: &dyn Fn(Item) -> Result<Volume>) -> Result<Volume> {
        let mut frames = BTreeSet::new();
        for scan in followers(self.run, &[self]) {
            frames.extend(key_frames(scan)?);
        }
        let volumes = frames.into_iter().map(|frame| self.at_frame(frame, volume_of));
        stacked(volumes.collect::<Result<_>>()?)
    }
}

/// The sources behind `items` that follow the time.
fn followers<'e>(run: &'e Evaluation, items: &[Item]) -> Vec<ScanItem<'e>> {
    let scans = run.reach(items, |node| &node.needs).into_iter().filter_map(Item::as_scan);
    scans.filter(|scan| scan.follows_time()).collect()
}

/// The frame for which `score` is greatest; none if the frames do not fit in memory together.
fn best_frame(frames: &[Volume], score: fn(&Volume) -> f64) -> Option<usize> {
    let scores = frames.iter().map(score).enumerate().filter(|(_, score)| !score.is_nan());
    scores.min_by(|a, b| b.1.total_cmp(&a.1)).map(|(frame, _)| frame)
}

/// A dynamic scan starts empty, so its first frame would not do.
fn fullest_frame(scans: &[ScanItem]) -> Result<usize> {
    let Some(scan) = scans.first() else { return Ok(0) };
    let middle = scan.read()?.timeline.frames() / 2;
    Ok(best_frame(&scan.all_frames()?, |frame| frame.stats().mean).unwrap_or(middle))
}

fn key_frames(scan: ScanItem) -> Result<Vec<usize>> {
    let read = scan.read()?;
    let last = read.timeline.frames() - 1;
    let spread = (SPREAD_VOXELS / read.volume.grid().voxel_count()).clamp(2, SPREAD_FRAMES);
    let mut frames: Vec<usize> = (0..spread).map(|n| n * last / (spread - 1)).collect();
    let all = scan.all_frames()?;
    frames.extend(best_frame(&all, |frame| frame.stats().max));
    frames.extend(best_frame(&all, |frame| -frame.stats().min));
    Ok(frames)
}

/// The slices of all `volumes` as one. It keeps their type if they are stored alike.
fn stacked(mut volumes: Vec<Volume>) -> Result<Volume> {
    let no_frame = || SceneError::Invalid("the series has no frame".into());
    let first = volumes.first().ok_or_else(no_frame)?.clone();
    // A step may crop each frame in another way.
    let has_same_slices = |volume: &Volume| volume.shape()[..2] == first.shape()[..2];
    volumes.retain(|volume| !volume.is_colour());
    let grid = if volumes.iter().all(has_same_slices) {
        let slices = volumes.iter().map(|volume| volume.shape()[2]).sum();
        Grid::new([first.shape()[0], first.shape()[1], slices], first.grid().affine())?
    } else {
        let voxels = volumes.iter().map(|volume| volume.grid().voxel_count()).sum();
        Grid::new([voxels, 1, 1], first.grid().affine())?
    };
    let coding = |it: &Volume| (it.voxels().voxel_type(), it.scale(), it.padding());
    if volumes.iter().any(|volume| coding(volume) != coding(&first)) {
        let mut values = Voxels::zeroed_vec::<f32>(grid.voxel_count())?;
        let mut start = 0;
        for volume in &volumes {
            let end = start + volume.voxels().len();
            volume.read_f32(0, &mut values[start..end]);
            start = end;
        }
        return Ok(Volume::new(grid, values)?.with_meta(first.meta().clone()));
    }
    let mut voxels = Voxels::zeroed(first.voxels().voxel_type(), grid.voxel_count())?;
    let mut start = 0;
    for bytes in volumes.iter().map(|volume| volume.voxels().as_bytes()) {
        voxels.as_bytes_mut()[start..][..bytes.len()].copy_from_slice(bytes);
        start += bytes.len();
    }
    let volume = Volume::new(grid, voxels)?.with_scale(first.scale()).with_padding(first.padding());
    Ok(volume.with_meta(first.meta().clone()))
}
