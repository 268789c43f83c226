//! Pictures whose pixels are indices into a list of colours.
//!
//! A palette serves two ends. In a picture of a scan it is a way to save space, and the colours count.
//! In a mask, as annotation tools write it, the indices are labels and the colours only show them. The
//! caller may say which it wants. Otherwise the indices are labels if they pass the rule for every
//! label map and are coloured as labels are: 0 is the background, and neighbours are easy to tell apart.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use voxfuse_volume::{Channels, Label, LabelTable, Volume, VoxelType, Voxels};

use crate::NoticeKind::{Doubtful, Values};
use crate::error::{Parsed, damaged, unsupported};
use crate::limits::zeroed;
use crate::reading::Reading;

/// Colours that differ by this share of the range in some channel were chosen to be told apart.
const CONTRAST: f32 = 0.22;
/// Labels come in patches, so at most one pixel in this many differs from the next. Dither does not.
const PIXELS_PER_BORDER: usize = 4;

/// Red, green, blue and opacity.
pub(super) type Colour = [u16; 4];

/// The colours that a picture uses.
#[derive(Clone)]
pub(super) struct Palette {
    colours: BTreeMap<u16, Colour>,
    /// The level of white and of full opacity: 255 or 65535.
    full: u16,
    /// An encoder chose the indices, so those of greys say less than the greys do.
    is_renumbered: bool,
}

impl Palette {
    /// The entries of `listed` that `frames` use. Their voxels are indices of 8 or 16 bits.
    pub fn new(listed: &[Colour], full: u16, frames: &[Volume]) -> Parsed<Self> {
        let mut is_used = vec![false; listed.len()];
        for index in frames.iter().flat_map(indices) {
            let entry = is_used.get_mut(usize::from(index));
            *entry.ok_or_else(|| damaged!("a pixel lies beyond the palette"))? = true;
        }
        let entries = (0..=u16::MAX).zip(listed.iter().copied());
        let colours = entries.filter(|(index, _)| is_used[usize::from(*index)]).collect();
        Ok(Self { colours, full, is_renumbered: false })
    }

    pub fn renumbered(self) -> Self {
        Self { is_renumbered: true, ..self }
    }

    /// One palette for all `slices`. If they disagree on an index, their pixels are numbered anew.
    pub fn unite(slices: &mut [(Vec<Volume>, Self)]) -> Parsed<Self> {
        let mut united = slices[0].1.clone();
        let mut agree = true;
        for (_, palette) in slices.iter() {
            if palette.full != united.full {
                return Err(unsupported!("the slices' palettes differ in depth; save them alike"));
            }
            for (&index, colour) in &palette.colours {
                agree &= united.colours.entry(index).or_insert(*colour) == colour;
            }
        }
        if agree {
            return Ok(united);
        }
        let mut numbering = Numbering::default();
        for (frames, palette) in slices.iter_mut() {
            let mut new_index = vec![0; palette.len()];
            for (&index, &colour) in &palette.colours {
                new_index[usize::from(index)] = numbering.index_of(colour)?;
            }
            for frame in frames {
                let pixels: Vec<u16> =
                    indices(frame).map(|old| new_index[usize::from(old)]).collect();
                *frame = Volume::new(*frame.grid(), pixels)?;
            }
        }
        united.colours = (0..=u16::MAX).zip(numbering.colours).collect();
        Ok(united.renumbered())
    }

    /// `frames` as labels or as colours, as `reading` asks or their content suggests.
    pub fn resolve(&self, frames: Vec<Volume>, reading: &mut Reading) -> Parsed<Vec<Volume>> {
        let is_grey_picture = self.channels() == Channels::Scalar && !self.has_twins();
        let as_labels = match reading.options.labels {
            Some(wanted) => wanted && !(is_grey_picture && self.greys_are_ids()),
            None => !is_grey_picture && frames.iter().all(|frame| self.shows_labels(frame)),
        };
        if !as_labels {
            return frames.iter().map(|frame| self.look_up(frame, self.channels())).collect();
        }
        if reading.options.labels.is_none() {
            reading.notice(Values, "the palette's indices look like labels, and were read as such; to use the colours, save the picture as RGB");
        } else if !self.is_blank(0) && self.colours.keys().any(|&index| self.is_blank(index)) {
            reading.advise(
                Doubtful,
                "the palette's indices were read as labels, but its black is not index 0",
                "check which label is the background",
            );
        }
        let table = (!is_grey_picture && !self.has_twins()).then(|| Arc::new(self.label_table()));
        let labelled = |mut frame: Volume| {
            frame.meta_mut().is_labels = true;
            frame.meta_mut().labels = table.clone();
            frame
        };
        Ok(frames.into_iter().map(labelled).collect())
    }

    /// The colours of `frame`'s pixels, in at least `fewest` channels.
    pub fn look_up(&self, frame: &Volume, fewest: Channels) -> Parsed<Volume> {
        let channels = std::cmp::max_by_key(self.channels(), fewest, |channels| channels.count());
        let table = self.table();
        let levels =
            indices(frame).flat_map(|index| &table[usize::from(index)][..channels.count()]);
        let length = frame.voxels().len() * channels.count();
        let voxels: Voxels = if self.full == u16::from(u8::MAX) {
            filled(length, levels.map(|&level| level as u8))?.into()
        } else {
            filled(length, levels.copied())?.into()
        };
        Ok(Volume::with_channels(*frame.grid(), voxels, channels)?)
    }

    /// One more than the highest index.
    fn len(&self) -> usize {
        self.colours.last_key_value().map_or(0, |(&index, _)| usize::from(index) + 1)
    }

    /// The colours by index, for looking up many.
    fn table(&self) -> Vec<Colour> {
        let mut table = vec![Colour::default(); self.len()];
        self.colours.iter().for_each(|(&index, &colour)| table[usize::from(index)] = colour);
        table
    }

    /// The fewest channels that hold every colour.
    fn channels(&self) -> Channels {
        if self.colours.values().any(|&[.., opacity]| opacity != self.full) {
            Channels::Rgba
        } else if self.colours.values().any(|&[red, green, blue, _]| red != green || red != blue) {
            Channels::Rgb
        } else {
            Channels::Scalar
        }
    }

    /// Whether most indices share their colour with another, as where no palette was ever set.
    fn has_twins(&self) -> bool {
        let mut distinct: Vec<&Colour> = self.colours.values().collect();
        distinct.sort_unstable();
        distinct.dedup();
        2 * distinct.len() <= self.colours.len()
    }

    /// Whether an encoder made this palette of a grey label map. Greys that only show labels would
    /// have been chosen to stand apart.
    fn greys_are_ids(&self) -> bool {
        let mut greys: Vec<u16> = self.colours.values().map(|colour| colour[0]).collect();
        greys.sort_unstable();
        let are_close =
            |pair: &[u16]| f32::from(pair[1] - pair[0]) < CONTRAST * f32::from(self.full);
        self.is_renumbered && greys.windows(2).any(are_close)
    }

    /// Whether `index` is in use, and black or clear.
    fn is_blank(&self, index: u16) -> bool {
        matches!(self.colours.get(&index), Some([0, 0, 0, _] | [.., 0]))
    }

    fn shows_labels(&self, frame: &Volume) -> bool {
        let table = self.table();
        let stand_apart = |a: u16, b: u16| {
            let [a, b] = [a, b].map(|index| table[usize::from(index)]);
            let step = (0..4).map(|channel| a[channel].abs_diff(b[channel])).max().unwrap_or(0);
            step == 0 || f32::from(step) >= CONTRAST * f32::from(self.full)
        };
        let mut background = 0;
        let mut borders = 0;
        let mut clear_borders = 0;
        for (index, next) in indices(frame).zip(indices(frame).skip(1)) {
            background += usize::from(index == 0);
            if index != next {
                borders += 1;
                clear_borders += usize::from(stand_apart(index, next));
            }
        }
        let pixels = frame.voxels().len();
        let has_background = self.is_blank(0) || 2 * background > pixels;
        let has_patches = borders * PIXELS_PER_BORDER <= pixels;
        has_background
            && has_patches
            && 4 * clear_borders > 3 * borders
            && frame.looks_like_labels()
    }

    fn label_table(&self) -> LabelTable {
        let label = |(&index, &[red, green, blue, _]): (&u16, &Colour)| {
            let levels = [red, green, blue, self.full];
            let colour = levels.map(|level| f32::from(level) / f32::from(self.full));
            (index.into(), Label { name: format!("label {index}"), colour })
        };
        self.colours.range(1..).map(label).collect()
    }
}

/// Gives each colour one index.
#[derive(Default)]
pub(super) struct Numbering {
    pub colours: Vec<Colour>,
    indices: HashMap<Colour, u16>,
}

impl Numbering {
    /// One that starts with `colours` under their own indices, even those that repeat.
    pub fn starting_with(colours: Vec<Colour>) -> Self {
        let indexed: Vec<(Colour, u16)> = colours.iter().copied().zip(0..=u16::MAX).collect();
        Self { colours, indices: indexed.into_iter().rev().collect() }
    }

    pub fn index_of(&mut self, colour: Colour) -> Parsed<u16> {
        if let Some(&index) = self.indices.get(&colour) {
            return Ok(index);
        }
        let index = u16::try_from(self.colours.len()).map_err(|_| {
            unsupported!("the palettes hold over 65,536 colours; save the pictures as RGB")
        })?;
        self.colours.push(colour);
        self.indices.insert(colour, index);
        Ok(index)
    }
}

/// An opaque colour of 8 bits.
pub(super) fn opaque([red, green, blue]: [u8; 3]) -> Colour {
    [red, green, blue, u8::MAX].map(u16::from)
}

fn indices(frame: &Volume) -> impl Iterator<Item = u16> {
    let is_wide = frame.voxels().voxel_type() == VoxelType::U16;
    let pixels = frame.voxels().as_bytes().chunks_exact(1 + usize::from(is_wide));
    pixels.map(move |bytes| u16::from_le_bytes([bytes[0], if is_wide { bytes[1] } else { 0 }]))
}

fn filled<T: bytemuck::Zeroable>(length: usize, values: impl Iterator<Item = T>) -> Parsed<Vec<T>> {
    let mut filled = zeroed(length)?;
    filled.iter_mut().zip(values).for_each(|(out, value)| *out = value);
    Ok(filled)
}
