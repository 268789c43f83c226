//! GIF files as slices. The pictures of an animation are frames, each as a player shows it.

use gif::{DecodeOptions, DisposalMethod, Frame};
use voxfuse_volume::{Channels, Volume, Voxels, ensure_memory};

use super::frames::Raster;
use super::palette::{Colour, Numbering, Palette, opaque};
use crate::error::{Parsed, Problem, damaged};
use crate::limits::{MAX_ENTRIES, check_count, check_picture, zeroed};
use crate::reading::Reading;
use crate::source::Source;

/// A code of 12 bits stands for at most this many pixels.
const PIXELS_PER_CODE: usize = 4096;
const CLEAR: Colour = [0; 4];

pub(super) fn read(source: &Source, reading: &mut Reading) -> Parsed<Raster> {
    let bytes = source.bytes()?;
    let chosen = reading.choose_frames(count_pictures(&bytes)?)?;
    let mut decoder = open(&bytes)?;
    let size = [decoder.width(), decoder.height()].map(usize::from);
    check_picture(size[0], size[1])?;
    if size[0] * size[1] > bytes.len() * PIXELS_PER_CODE {
        return Err(damaged!("the GIF is too short for {}x{} pixels", size[0], size[1]));
    }
    ensure_memory((size[0] * size[1] * size_of::<u16>()) as u128 * (chosen.len() as u128 + 2))?;

    let global = decoder.global_palette().unwrap_or_default().to_vec();
    let mut screen: Option<Screen> = None;
    let mut frames = Vec::new();
    for number in 0..chosen.end {
        reading.progress.check()?;
        let picture = decoder.next_frame_info().map_err(invalid)?.cloned();
        let picture = picture.ok_or_else(|| damaged!("the GIF ends too early"))?;
        let mut pixels = zeroed(decoder.buffer_size())?;
        decoder.read_into_buffer(&mut pixels).map_err(invalid)?;
        let colours = colours(picture.palette.as_deref().unwrap_or(&global), picture.transparent);
        let screen = match &mut screen {
            Some(screen) => screen,
            None => screen.insert(Screen::new(size, &picture, &colours)?),
        };
        // Before the first picture there is nothing to go back to.
        let is_undone = picture.dispose == DisposalMethod::Previous && number > 0;
        let before = is_undone.then(|| screen.pixels.clone());
        screen.draw(&picture, &pixels, &colours)?;
        if chosen.contains(&number) {
            frames.push(screen.to_slice()?);
        }
        if let Some(before) = before {
            screen.pixels = before;
        } else if picture.dispose == DisposalMethod::Background {
            let background = decoder.bg_color().and_then(|index| colours.get(index));
            let is_clear = picture.transparent.is_some();
            screen.erase(&picture, background.copied().filter(|_| !is_clear).unwrap_or(CLEAR))?;
        }
    }
    let colours = screen.map(|screen| screen.numbering.colours).unwrap_or_default();
    let palette = Palette::new(&colours, u8::MAX.into(), &frames)?.renumbered();
    Ok(Raster { frames, palette: Some(palette) })
}

fn invalid(error: gif::DecodingError) -> Problem {
    damaged!("the GIF cannot be decoded ({error})")
}

fn open(bytes: &[u8]) -> Parsed<gif::Decoder<&[u8]>> {
    let mut options = DecodeOptions::new();
    options.check_frame_consistency(true);
    options.read_info(bytes).map_err(invalid)
}

/// A GIF does not say how many pictures it has, so it is walked to its end, which also shows a cut.
fn count_pictures(bytes: &[u8]) -> Parsed<usize> {
    let mut decoder = open(bytes)?;
    let mut count = 0;
    while decoder.next_frame_info().map_err(invalid)?.is_some() {
        count += 1;
        check_count(count, MAX_ENTRIES, "pictures in an animation")?;
    }
    if count == 0 { Err(damaged!("the GIF holds no picture")) } else { Ok(count) }
}

fn colours(levels: &[u8], transparent: Option<u8>) -> Vec<Colour> {
    let mut colours: Vec<Colour> = levels.as_chunks().0.iter().copied().map(opaque).collect();
    if let Some(index) = transparent.map(usize::from) {
        colours.resize(colours.len().max(index + 1), CLEAR);
        colours[index][3] = 0;
    }
    colours
}

/// What the pictures are drawn on. Each may bring a palette, so all colours share one numbering.
struct Screen {
    size: [usize; 2],
    pixels: Vec<u16>,
    numbering: Numbering,
}

impl Screen {
    /// A clear screen on which the first picture's `colours` keep their indices.
    fn new(size: [usize; 2], first: &Frame, colours: &[Colour]) -> Parsed<Self> {
        let mut numbering = Numbering::starting_with(colours.to_vec());
        let clear = match first.transparent {
            Some(index) => index.into(),
            None => numbering.index_of(CLEAR)?,
        };
        Ok(Self { size, pixels: vec![clear; size[0] * size[1]], numbering })
    }

    /// The screen's pixels under `picture`, row by row.
    fn under(&mut self, picture: &Frame) -> impl Iterator<Item = &mut u16> {
        let [left, top, width, height] =
            [picture.left, picture.top, picture.width, picture.height].map(usize::from);
        let rows = self.pixels.chunks_exact_mut(self.size[0]).skip(top).take(height);
        rows.flat_map(move |row| row.iter_mut().skip(left).take(width))
    }

    fn draw(&mut self, picture: &Frame, pixels: &[u8], colours: &[Colour]) -> Parsed<()> {
        let mut on_screen = Vec::new();
        for (index, &colour) in (0..).zip(colours) {
            let is_same = self.numbering.colours.get(usize::from(index)) == Some(&colour);
            on_screen.push(if is_same { index } else { self.numbering.index_of(colour)? });
        }
        for (out, &index) in self.under(picture).zip(pixels) {
            if Some(index) != picture.transparent {
                let entry = on_screen.get(usize::from(index));
                *out = *entry.ok_or_else(|| damaged!("a pixel lies beyond the palette"))?;
            }
        }
        Ok(())
    }

    fn erase(&mut self, picture: &Frame, colour: Colour) -> Parsed<()> {
        let index = self.numbering.index_of(colour)?;
        self.under(picture).for_each(|out| *out = index);
        Ok(())
    }

    fn to_slice(&self) -> Parsed<Volume> {
        let narrow: Option<Vec<u8>> =
            self.pixels.iter().map(|&index| index.try_into().ok()).collect();
        let voxels: Voxels = narrow.map_or_else(|| self.pixels.clone().into(), Into::into);
        super::frames::slice(self.size, voxels, Channels::Scalar)
    }
}
