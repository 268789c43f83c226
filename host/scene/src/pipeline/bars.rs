//! Colour bars that are true of what slices show.
//!
//! A scalar volume's bar is its own table. A strategy that makes colours may do anything with its
//! sources' tables, so it is asked: it fuses a small probe, in which one source runs through its
//! window while the others stay as a [`Backdrop`]. A wrong bar is worse than none, so there is none
//! where a colour does not follow from the values alone.

use voxfuse_figure::ColourBar;
use voxfuse_loader::{Fusion, FusionOptions, Neighbourhood, OutputKind, Stage};
use voxfuse_look::{Rgb, rgb};
use voxfuse_volume::{DAffine3, Grid, Interpolation, Volume};

use super::evaluation::Evaluation;
use super::fusion::FusionItem;
use super::item::Item;
use crate::Result;
use crate::appearance::SegmentLook;
use crate::document::Cutoff;

/// The colours of a probed bar.
const STEPS: usize = 256;
/// Colours that differ by less than this are the same but for rounding.
const SAME_COLOUR: f32 = 1.5 / 255.0;

/// What the colours of a picture say about the values of one source or fusion.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ValueBar {
    /// The colours and their range. Its title is the name of what has the values.
    pub bar: ColourBar,
    /// The unit of the values, if they have one.
    pub unit: Option<String>,
}

/// What the other sources hold while one is probed.
#[derive(Clone, Copy)]
enum Backdrop {
    /// Air; but under an overlay the anatomy's middle tone, since that is what it is seen on.
    Background,
    Missing,
    Brightest,
}

/// In the order in which they are tried. Sources that take turns by position need the second, and a
/// source that gives only a hue the third.
const BACKDROPS: [Backdrop; 3] = [Backdrop::Background, Backdrop::Missing, Backdrop::Brightest];
/// Each backdrop has a row that rises and a row that falls.
const ROWS_PER_SOURCE: usize = 2 * BACKDROPS.len();

impl Evaluation<'_> {
    /// A bar for each scale that the colours of a source or a fusion stand for on slices.
    pub fn value_bars(&self, name: &str) -> Result<Vec<ValueBar>> {
        self.item(name)?.value_bars()
    }
}

impl Item<'_> {
    pub fn value_bars(self) -> Result<Vec<ValueBar>> {
        if self.is_mesh() || self.draws_labels()? {
            return Ok(Vec::new());
        }
        let Some(fusion) = self.as_fusion() else { return self.own_bars(&self.volume()?) };
        let prepared = fusion.prepared()?.fusion;
        if prepared.output() == OutputKind::Colour {
            return probed_bars(fusion, &prepared);
        }
        let look = self.look();
        let has_own_scale = look.has_own_slices() || look.transfer.is_some();
        if has_own_scale || !self.slice_appearance()?.has_segments() {
            return self.own_bars(&fusion.preview()?);
        }
        // Its values are the sources', moved apart; the sources' own mean more to a reader.
        let of_sources = self.sources().map(Item::value_bars).collect::<Result<Vec<_>>>()?;
        Ok(of_sources.concat())
    }

    fn own_bars(self, volume: &Volume) -> Result<Vec<ValueBar>> {
        if volume.is_colour() {
            return Ok(Vec::new());
        }
        let bars = self.slice_appearance()?.colour_bars(self.name());
        Ok(bars.into_iter().map(|bar| ValueBar { bar, unit: volume.meta().unit.clone() }).collect())
    }
}

fn probed_bars(fusion: FusionItem, real: &Fusion) -> Result<Vec<ValueBar>> {
    if real.neighbourhood() != Neighbourhood::None {
        return Ok(Vec::new());
    }
    let Some(probe) = fused_probe(fusion, real)? else { return Ok(Vec::new()) };
    let mut bars: Vec<ValueBar> = Vec::new();
    for (position, source) in fusion.item.sources().enumerate() {
        if !takes_probe(&source.volume()?) {
            continue;
        }
        let mut rows =
            (0..BACKDROPS.len()).map(|backdrop| position * ROWS_PER_SOURCE + 2 * backdrop);
        let Some(colours) = rows.find_map(|row| telling_colours(&probe, row)) else { continue };
        // Nobody could tell which of two such sources a colour stands for.
        if bars.iter().any(|earlier| are_same(&earlier.bar.colours, &colours)) {
            return Ok(Vec::new());
        }
        let tone = &source.appearance()?.tone;
        let range = [tone.min.into(), tone.max.into()];
        let bar = ColourBar { title: source.name().to_owned(), range, colours };
        bars.push(ValueBar { bar, unit: source.volume()?.meta().unit.clone() });
    }
    Ok(bars)
}

/// None if the strategy treats the probe otherwise than the scans, as one does that learns from them.
fn fused_probe(fusion: FusionItem, real: &Fusion) -> Result<Option<Volume>> {
    let progress = fusion.item.run.progress.unreported();
    // A strategy is run only on a grid that meets a source.
    let Some(first) = fusion.item.sources().next() else { return Ok(None) };
    let origin = first.grid()?.centre();
    let shape = [STEPS, ROWS_PER_SOURCE * fusion.item.sources().count(), 1];
    let grid = Grid::new(shape, DAffine3::from_translation(origin))?;

    let is_overlay = |item: Item| item.look().threshold.is_some();
    let overlays: Vec<bool> = fusion.item.sources().map(is_overlay).collect();
    let mut sources = Vec::new();
    for (position, item) in fusion.item.sources().enumerate() {
        let appearance = item.appearance()?.map_looks(SegmentLook::tinted_for_slices);
        let window = [appearance.tone.min, appearance.tone.max];
        let tissue = window[0].midpoint(window[1]).min(item.volume()?.stats().max as f32);
        let background = |probed: usize| match item.look().threshold {
            Some(Cutoff::Between([low, high])) => low.midpoint(high) as f32,
            None if overlays[probed] => tissue.max(window[0]),
            _ => window[0],
        };
        let backgrounds: Vec<f32> = (0..overlays.len()).map(background).collect();
        let values = probe_of(grid, position, window, &backgrounds);
        sources.push(appearance.fusible(item.name(), stand_in(item)?).with_resampled(values));
    }
    let call = &fusion.node.strategy;
    let options = FusionOptions::new(Stage::Voxel, Interpolation::Nearest);
    let prepared = call.plugin.prepare(&call.params, &sources, &grid, options, &progress).ok();
    let alike = prepared.filter(|probe| probe.prepared() == real.prepared());
    Ok(alike.and_then(|probe| probe.fuse(&progress).ok()))
}

fn takes_probe(volume: &Volume) -> bool {
    !volume.is_colour() && !volume.meta().is_labels
}

/// The volume that answers for a source's statistics. Colours and labels take no probe, so they are
/// missing throughout.
fn stand_in(source: Item) -> Result<Volume> {
    let volume = source.volume()?;
    if takes_probe(&volume) {
        return Ok(volume);
    }
    let grid = volume.grid();
    let lengths = [0, 1, 2].map(|axis| grid.spacing()[axis] * grid.shape()[axis] as f64);
    Ok(Volume::from_fn(grid.covering(&[*grid], lengths)?, |_, _| f32::NAN))
}

/// The values of the source at `position` in each row of the probe. It has one of `backgrounds` for
/// each source that is probed.
fn probe_of(grid: Grid, position: usize, window: [f32; 2], backgrounds: &[f32]) -> Volume {
    let [min, max] = window;
    Volume::from_fn(grid, |[column, row, _], _| {
        if row / ROWS_PER_SOURCE == position {
            let step = if row % 2 == 0 { column } else { STEPS - 1 - column };
            return min + (max - min) * step as f32 / (STEPS - 1) as f32;
        }
        match BACKDROPS[row % ROWS_PER_SOURCE / 2] {
            Backdrop::Background => backgrounds[row / ROWS_PER_SOURCE],
            Backdrop::Missing => f32::NAN,
            Backdrop::Brightest => max,
        }
    })
}

/// The colours of a rising row, if they vary and the falling row after it has the same.
fn telling_colours(probe: &Volume, row: usize) -> Option<Vec<Rgb>> {
    let colours_of = |row: usize| -> Vec<Rgb> {
        let mut colours = [[0.0; 4]; STEPS];
        probe.read_rgba(row * STEPS, &mut colours);
        colours.into_iter().map(rgb).collect()
    };
    let rising = colours_of(row);
    let mut falling = colours_of(row + 1);
    falling.reverse();
    let varies = !are_same(&rising, &[rising[0]; STEPS]);
    (varies && are_same(&rising, &falling)).then_some(rising)
}

fn are_same(first: &[Rgb], second: &[Rgb]) -> bool {
    let mut pairs = first.as_flattened().iter().zip(second.as_flattened());
    pairs.all(|(first, second)| (first - second).abs() < SAME_COLOUR)
}
