//! Linear transforms, as registration programs save them.
//!
//! Here a transform maps moving points to fixed ones, in RAS millimetres: multiplying the moving
//! volume's affine by it puts that volume on the fixed one. Each program has its own convention, and
//! its module turns that into this one.
//!
//! | Program | Maps | In |
//! |---|---|---|
//! | ITK, ANTs, Slicer, elastix | fixed to moving | LPS |
//! | FLIRT | moving to fixed | each volume's voxels, scaled to millimetres |
//! | FreeSurfer `.lta`, MNI `.xfm` | moving to fixed | RAS, or each volume's voxels |
//! | FreeSurfer `register.dat` | fixed to moving | each volume's "tkregister" space |

mod elastix;
mod flirt;
mod freesurfer;
mod hdf5;
mod itk;
mod matlab;

use std::path::{Path, PathBuf};

use glam::DMat4;
use voxfuse_volume::{DAffine3, Grid, Setting};

use crate::dependencies::steady;
use crate::error::{Parsed, Result, about, bad_request, damaged, unsupported};
use crate::source::Source;
use crate::{Notice, NoticeKind, OutputSet, text};

/// Reads a rigid or affine transform as the map from moving to fixed points in RAS millimetres.
///
/// The format is told by the content. Those that need the volumes' grids take
/// [`read_transform_between`].
pub fn read_transform(path: impl AsRef<Path>) -> Result<DAffine3> {
    Ok(read_transform_between(path, None, None)?.0)
}

/// As [`read_transform`], with the grids of the volumes that were registered, and what the user
/// should be told. FLIRT's matrices and FreeSurfer's `register.dat` mean nothing without both.
pub fn read_transform_between(
    path: impl AsRef<Path>,
    fixed: Option<&Grid>,
    moving: Option<&Grid>,
) -> Result<(DAffine3, Vec<Notice>)> {
    let path = path.as_ref();
    let mut reading = TransformReading { fixed, moving, notices: Vec::new() };
    let transform = steady(path, || match reading.read(path)?[..] {
        [transform] => Ok(transform),
        ref list => Err(bad_request!(
            "this is a list of {} separate transforms; keep the one to use in a file of its own",
            list.len()
        )),
    })?;
    Ok((transform, reading.notices))
}

/// As [`read_transform`], for a file that lists several, such as one for each frame of a series.
pub fn read_transforms(path: impl AsRef<Path>) -> Result<Vec<DAffine3>> {
    let mut reading = TransformReading { fixed: None, moving: None, notices: Vec::new() };
    steady(path.as_ref(), || reading.read(path.as_ref()))
}

/// Writes the map from moving to fixed points in RAS millimetres as an ITK affine transform.
pub fn write_transform(path: impl AsRef<Path>, moving_to_fixed: DAffine3) -> Result<()> {
    let mut outputs = OutputSet::new();
    outputs.add_transform(path, moving_to_fixed)?;
    outputs.commit()
}

impl OutputSet {
    /// Adds the file that [`write_transform`] writes.
    pub fn add_transform(
        &mut self,
        path: impl AsRef<Path>,
        moving_to_fixed: DAffine3,
    ) -> Result<()> {
        let text = about(path.as_ref(), || itk::encode(moving_to_fixed))?;
        self.add(path, |out| out.write_all(text.as_bytes()))
    }
}

/// The other files that a transform at `path` builds on.
pub(crate) fn initial_transforms(path: &Path) -> Vec<PathBuf> {
    elastix::initial_files(path)
}

/// One reading in progress: the grids that were given, and what there is to report.
struct TransformReading<'a> {
    fixed: Option<&'a Grid>,
    moving: Option<&'a Grid>,
    notices: Vec<Notice>,
}

impl<'a> TransformReading<'a> {
    fn read(&mut self, path: &Path) -> Parsed<Vec<DAffine3>> {
        let bytes = Source::File(path.to_owned()).bytes()?;
        let transforms = if bytes.starts_with(hdf5::MAGIC) {
            itk::moving_to_fixed(&hdf5::entries(&bytes)?)?
        } else if matlab::recognise(&bytes) {
            itk::moving_to_fixed(&matlab::entries(&bytes)?)?
        } else {
            self.read_text(path, &text::decode_lossy(&bytes).unwrap_or_default())?
        };
        transforms.into_iter().map(invertible).collect()
    }

    fn read_text(&mut self, path: &Path, text: &str) -> Parsed<Vec<DAffine3>> {
        let transform = match () {
            () if itk::recognise(text) => return itk::moving_to_fixed(&itk::entries(text)?),
            () if elastix::recognise(text) => elastix::read(path, self),
            () if freesurfer::is_lta(text) => freesurfer::read_lta(text, self),
            () if freesurfer::is_xfm(text) => freesurfer::read_xfm(text),
            () if flirt::recognise(text) => flirt::read(text, self),
            () if freesurfer::is_register_dat(text) => freesurfer::read_register_dat(text, self),
            () => Err(unsupported!(
                "this is not a linear transform in a known format (ITK .tfm, ANTs .mat, Slicer .h5, elastix, FLIRT, FreeSurfer .lta, .xfm or register.dat); save it as one of those"
            )),
        };
        Ok(vec![transform?])
    }

    fn notice(&mut self, kind: NoticeKind, message: impl Into<String>) {
        self.notices.push(Notice::new(kind, message));
    }

    /// The fixed and the moving grid, which `what` cannot do without.
    fn grids(&self, what: &str) -> Parsed<[&'a Grid; 2]> {
        let grids = self.fixed.zip(self.moving).map(Into::into);
        grids.ok_or_else(|| {
            bad_request!(
                "{what} has a meaning only with the two volumes that were registered; in a scene, name the fixed one as the source's `like`, or register the two with {}", Setting::new("apply")
            )
        })
    }
}

/// Turns a map between two volumes' own coordinates into one between their places in RAS. `own` gives
/// the map from a grid's voxels to such coordinates.
fn in_world(
    moving_to_fixed: DAffine3,
    [fixed, moving]: [&Grid; 2],
    own: impl Fn(&Grid) -> DAffine3,
) -> DAffine3 {
    let own_to_world = |grid: &Grid| grid.affine() * own(grid).inverse();
    own_to_world(fixed) * moving_to_fixed * own_to_world(moving).inverse()
}

/// From 12 numbers by rows, or from 16 of which the last four are 0 0 0 1.
fn from_rows(numbers: &[f64]) -> Parsed<DAffine3> {
    const LAST_ROW: [f64; 4] = [0.0, 0.0, 0.0, 1.0];
    /// FreeSurfer multiplies in single precision, the last row too.
    const ROUNDING: f64 = 1e-4;
    let is_last_row = |row: &[f64]| {
        row.iter().zip(LAST_ROW).all(|(found, wanted)| (found - wanted).abs() < ROUNDING)
    };
    match numbers.split_at_checked(12) {
        Some((rows, last)) if matches!(last.len(), 0 | 4) && is_last_row(last) => {
            let matrix = DMat4::from_cols_slice(&[rows, &LAST_ROW].concat()).transpose();
            invertible(DAffine3::from_mat4(matrix))
        }
        _ => Err(damaged!("the matrix is not three rows of four numbers, and then 0 0 0 1")),
    }
}

fn invertible(transform: DAffine3) -> Parsed<DAffine3> {
    let is_sound = transform.is_finite()
        && transform.matrix3.determinant().is_normal()
        && transform.inverse().is_finite();
    is_sound
        .then_some(transform)
        .ok_or_else(|| damaged!("the transform is not finite or not invertible"))
}

fn not_linear(kind: &str) -> crate::Problem {
    unsupported!(
        "`{}` is not a rigid or affine transform in 3D, which are the kinds supported; resample the volume with the tool that made it",
        text::printable(kind)
    )
}
