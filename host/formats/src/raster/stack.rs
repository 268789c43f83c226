//! A folder of pictures as one volume.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use voxfuse_volume::{Grid, Setting, Volume, VoxelType};

use super::decode::decode;
use super::frames::Raster;
use super::palette::Palette;
use crate::NoticeKind::{Inconsistent, Selection};
use crate::error::{Parsed, bad_request, unsupported};
use crate::kind::Kind;
use crate::layout::Layout;
use crate::names::has_ending;
use crate::notice::counted;
use crate::reading::Reading;
use crate::source::Source;

const ENDINGS: &[&str] = &["png", "jpg", "jpeg", "tif", "tiff", "bmp", "gif"];

/// Stacks the pictures among `files` in the natural order of their names.
pub(crate) fn read_stack(files: &[Source], reading: &mut Reading) -> Parsed<Vec<Volume>> {
    let pictures = pictures_among(files)?;
    let model = pictures[0].named(|| decode(pictures[0], reading))?;
    if model.frames[0].shape()[2] > 1 {
        return Err(bad_request!(
            "`{}` is a whole volume, not a slice; give the path of that file",
            pictures[0].name()
        ));
    }
    let stack = Stack { pictures: &pictures, reading, notices: Mutex::default() };
    let stacked = match model.palette {
        Some(_) => stack.of_indices(&model.frames)?,
        None => stack.of_levels(&model.frames)?,
    };
    for notice in stack.notices.into_inner().unwrap_or_else(PoisonError::into_inner) {
        reading.report(notice);
    }
    reading.lacks_spacing();
    let [first, last] = [0, pictures.len() - 1].map(|n| pictures[n].name());
    let count = counted(pictures.len(), "picture");
    reading.notice(Selection, format!("stacked {count} by name, from `{first}` to `{last}`"));
    if let strays @ 1.. = files.len() - pictures.len() {
        reading
            .notice(Selection, format!("passed over {} with no picture", counted(strays, "file")));
    }
    stacked.resolve(reading)
}

/// At least one picture, all from one folder, in order.
fn pictures_among(files: &[Source]) -> Parsed<Vec<&Source>> {
    // A slice that is empty or overwritten no longer looks like a picture, and must not go unnoticed.
    let is_slice = |file: &&Source| {
        has_ending(file.location(), ENDINGS) || Kind::of(file).is_ok_and(Kind::is_picture)
    };
    let mut pictures: Vec<&Source> = files.iter().filter(is_slice).collect();
    pictures.sort_by_cached_key(|file| natural_key(&file.name()));
    let Some(first) = pictures.first() else {
        return Err(unsupported!(
            "there are no DICOM, PNG, JPEG, TIFF, BMP or GIF slices among {}; for another format, give the path of the file itself, outside any archive",
            counted(files.len(), "file")
        ));
    };
    if let Some(other) =
        pictures.iter().find(|file| file.location().parent() != first.location().parent())
    {
        return Err(bad_request!(
            "there are pictures in several folders, such as {} and {}; choose one folder",
            first.location().display(),
            other.location().display()
        ));
    }
    Ok(pictures)
}

struct Stack<'a> {
    pictures: &'a [&'a Source],
    reading: &'a Reading<'a>,
    /// What the slices' readers have to say.
    notices: Mutex<Vec<crate::Notice>>,
}

impl Stack<'_> {
    fn decode(&self, slice: usize) -> Parsed<Raster> {
        let mut reading = self.reading.for_part();
        let raster = self.pictures[slice].named(|| decode(self.pictures[slice], &mut reading))?;
        self.notices.lock().unwrap_or_else(PoisonError::into_inner).extend(reading.notices);
        Ok(raster)
    }

    /// For slices like `model`, which has no palette. Those that have one give their colours.
    fn of_levels(&self, model: &[Volume]) -> Parsed<Raster> {
        let frames = self.join(model, |slice| {
            let Raster { frames, palette } = self.decode(slice)?;
            let Some(palette) = palette else { return Ok(frames) };
            frames.iter().map(|frame| palette.look_up(frame, model[0].channels())).collect()
        })?;
        Ok(Raster { frames, palette: None })
    }

    /// For slices of which the first has a palette. What that means is decided for all at once.
    fn of_indices(&self, model: &[Volume]) -> Parsed<Raster> {
        // The slices are held beside the stack until their palettes are known.
        let bytes = 2 * model.len() * model[0].voxels().as_bytes().len();
        voxfuse_volume::ensure_memory(bytes as u128 * self.pictures.len() as u128)?;
        let done = self.reading.progress.counter("Decoding slices", self.pictures.len());
        let decoded = (0..self.pictures.len()).into_par_iter().map(|slice| {
            done()?;
            self.decode(slice)
        });
        let mut slices = Vec::new();
        for Raster { frames, palette } in decoded.collect::<Parsed<Vec<_>>>()? {
            match palette {
                Some(palette) => slices.push((frames, palette)),
                None => return self.of_levels(&frames),
            }
        }
        let palette = Palette::unite(&mut slices)?;
        let frames = self.join(&slices[0].0, |slice| Ok(slices[slice].0.clone()))?;
        Ok(Raster { frames, palette: Some(palette) })
    }

    /// Each frame's volume, from the frames that `read` gives for each slice.
    fn join(
        &self,
        model: &[Volume],
        read: impl Fn(usize) -> Parsed<Vec<Volume>> + Sync,
    ) -> Parsed<Vec<Volume>> {
        let first = &model[0];
        let [width, height, _] = first.shape();
        let shape = [width, height, self.pictures.len()];
        let layout = Layout::new(shape, first.voxels().voxel_type(), false);
        let mut frames =
            Layout { channels: first.channels(), ..layout }.blank_frames(model.len())?;

        // For each slice, its place in each frame.
        let mut places: Vec<Vec<&mut [u8]>> = self.pictures.iter().map(|_| Vec::new()).collect();
        for frame in &mut frames {
            let slices = frame.as_bytes_mut().chunks_mut(first.voxels().as_bytes().len());
            places.iter_mut().zip(slices).for_each(|(places, place)| places.push(place));
        }
        let done = self.reading.progress.counter("Reading slices", self.pictures.len());
        places.into_par_iter().enumerate().try_for_each(|(slice, places)| {
            let frames = read(slice)?;
            self.compare(slice, &frames, model)?;
            for (place, frame) in places.into_iter().zip(frames) {
                place.copy_from_slice(frame.voxels().as_bytes());
            }
            Parsed::Ok(done()?)
        })?;

        let grid = Grid::new(shape, first.grid().affine())?;
        let volume = |voxels| {
            let volume = Volume::with_channels(grid, voxels, first.channels())?;
            Ok(volume.with_scale(first.scale()).with_meta(first.meta().clone()))
        };
        frames.into_iter().map(volume).collect()
    }

    fn compare(&self, slice: usize, frames: &[Volume], model: &[Volume]) -> Parsed<()> {
        let storage = |frame: &Volume| -> (_, _, VoxelType, _, _) {
            let voxel_type = frame.voxels().voxel_type();
            (frame.shape(), frame.channels(), voxel_type, frame.scale(), frame.meta().inverted)
        };
        if frames.len() != model.len()
            || frames.iter().any(|one| storage(one) != storage(&model[0]))
        {
            return Err(bad_request!(
                "`{}` differs from the other slices in size, colour or depth; keep only one stack's slices in the folder",
                self.pictures[slice].name()
            ));
        }
        if self.reading.options.spacing.is_none()
            && !frames[0].grid().coincides_with(model[0].grid())
        {
            let notice = crate::Notice::new(
                Inconsistent,
                format!(
                    "the slices state different pixel sizes, and the first was used; supply the right one with {}",
                    Setting::new("spacing").set_to("X,Y,Z")
                ),
            );
            self.notices.lock().unwrap_or_else(PoisonError::into_inner).push(notice);
        }
        Ok(())
    }
}

/// Sorts `slice2` before `slice10`, whatever the case.
fn natural_key(name: &str) -> Vec<(u128, String)> {
    let name = name.to_lowercase();
    let runs = name
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
        .map(String::from_utf8_lossy);
    runs.map(|run| {
        run.parse().map_or_else(|_| (u128::MAX, run.into_owned()), |number| (number, String::new()))
    })
    .collect()
}
