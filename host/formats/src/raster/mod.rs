//! Pictures as slices: PNG, JPEG and TIFF, singly or as a folder.

mod png;
mod tiff_calibration;
mod tiff_pages;
mod tiff_read;
mod tiff_write;

use rayon::prelude::*;
use voxfuse_volume::{Channels, Grid, Volume, Voxels};

pub(crate) use self::png::{slice_path, stage_pngs};
pub(crate) use self::tiff_read::read_tiff;
pub(crate) use self::tiff_write::write_tiff;
use crate::NoticeKind::Selection;
use crate::codec::jpeg::{self, Colours};
use crate::error::{Parsed, bad_request, unsupported};
use crate::job::Job;
use crate::kind::Kind;
use crate::layout::unplaced;
use crate::limits::{check_picture, check_volume};
use crate::names::has_ending;
use crate::notice::counted;
use crate::source::Source;

fn slice(width: usize, height: usize, voxels: Voxels, channels: Channels) -> Parsed<Volume> {
    Ok(Volume::with_channels(Grid::new([width, height, 1], unplaced([1.0; 3]))?, voxels, channels)?)
}

/// Reads a PNG or a JPEG.
pub(crate) fn read_picture(source: &Source, job: &mut Job) -> Parsed<Volume> {
    job.lacks_spacing();
    if Kind::of(source)? == Kind::Png {
        job.format = "PNG";
        return png::read(source, job);
    }
    job.format = "JPEG";
    let stream = source.bytes()?;
    let (extent, precision) = jpeg::describe(&stream)?;
    check_picture(extent.width, extent.height)?;
    let channels = match extent.channels {
        1 => Channels::Scalar,
        3 => Channels::Rgb,
        _ => {
            return Err(unsupported!(
                "a JPEG that is neither grey nor RGB is not supported; save it as one of those"
            ));
        }
    };
    let samples = jpeg::decode(&stream, extent, Colours::Unknown)?.0.samples;
    let voxels = if precision > 8 {
        samples.into()
    } else {
        samples.iter().map(|&sample| sample as u8).collect::<Vec<_>>().into()
    };
    slice(extent.width, extent.height, voxels, channels)
}

/// Stacks the pictures among `files` in the natural order of their names.
pub(crate) fn read_stack(files: &[Source], job: &mut Job) -> Parsed<Volume> {
    let is_picture =
        |file: &&Source| matches!(Kind::of(file), Ok(Kind::Png | Kind::Jpeg | Kind::Tiff));
    // A slice that is empty or overwritten no longer looks like a picture, and must not go unnoticed.
    let is_named_so =
        |file: &&Source| has_ending(file.location(), &["png", "jpg", "jpeg", "tif", "tiff"]);
    let mut pictures: Vec<&Source> =
        files.iter().filter(|file| is_named_so(file) || is_picture(file)).collect();
    pictures.sort_by_cached_key(|file| natural_key(&file.name()));
    let Some(first) = pictures.first() else {
        return Err(unsupported!(
            "there are no DICOM, PNG, JPEG or TIFF slices among {}; for another format, give the path of the file itself, outside any archive",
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
    let read = |file: &Source, job: &mut Job| {
        file.named(|| {
            if Kind::of(file)? == Kind::Tiff {
                read_tiff(file, job)
            } else {
                read_picture(file, job)
            }
        })
    };
    let model = read(first, job)?;
    let describe = |slice: &Volume| {
        (slice.shape(), slice.channels(), slice.voxels().voxel_type(), slice.scale())
    };
    let [nx, ny, nz] = model.shape();
    if nz > 1 {
        return Err(bad_request!(
            "`{}` is a whole volume, not a slice; give the path of that file",
            first.name()
        ));
    }
    let (voxel_type, shape) = (model.voxels().voxel_type(), [nx, ny, pictures.len()]);
    check_volume(shape, voxel_type.size() * model.channels().count())?;
    let mut voxels = Voxels::zeroed(voxel_type, model.voxels().len() * pictures.len())?;
    let done = job.progress.counter("Reading slices", pictures.len());
    voxels.as_bytes_mut().par_chunks_mut(model.voxels().as_bytes().len()).zip(&pictures).try_for_each(|(out, file)| {
        let slice = read(file, &mut Job::new(job.options, job.progress))?;
        if describe(&slice) != describe(&model) {
            let (name, first) = (file.name(), first.name());
            return Err(bad_request!("`{name}` differs from `{first}` in size, colour or depth; keep only one stack's slices in the folder"));
        }
        out.copy_from_slice(slice.voxels().as_bytes());
        Ok(done()?)
    })?;
    job.lacks_spacing();
    job.notice(
        Selection,
        format!(
            "stacked {} by name, from `{}` to `{}`",
            counted(pictures.len(), "picture"),
            first.name(),
            pictures[pictures.len() - 1].name()
        ),
    );
    if let strays @ 1.. = files.len() - pictures.len() {
        job.notice(Selection, format!("passed over {} with no picture", counted(strays, "file")));
    }
    let volume =
        Volume::with_channels(Grid::new(shape, model.grid().affine())?, voxels, model.channels())?;
    Ok(volume.with_scale(model.scale()).with_meta(model.meta().clone()))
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
