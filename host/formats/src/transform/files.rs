//! Reading a transform of any format, and writing one as ITK does.

use std::path::{Path, PathBuf};

use voxfuse_volume::{DAffine3, DisplacementField, Grid, Progress, Transform};

use super::reading::{TransformContext, TransformReading, invertible};
use super::{elastix, field, flirt, freesurfer, hdf5, itk, matlab};
use crate::dependencies::steady;
use crate::error::{Parsed, Result, about, bad_request, unsupported};
use crate::kind::HEAD_BYTES;
use crate::output::folder_of;
use crate::source::Source;
use crate::{Notice, OutputSet, registry, text};

/// Reads a linear transform or a deformation, and what the user should be told.
///
/// The format is told by the content.
pub fn read_any_transform(
    path: impl AsRef<Path>,
    context: &TransformContext,
    progress: &Progress,
) -> Result<(Transform, Vec<Notice>)> {
    let path = path.as_ref();
    let mut reading = TransformReading::new(context, progress);
    let transform = steady(path, || the_only(read_list(path, &mut reading)?))?;
    Ok((transform, reading.notices))
}

/// Reads transforms that move a scan one after another, as one. Each notice names its file.
pub fn read_chain(
    paths: &[PathBuf],
    context: &TransformContext,
    progress: &Progress,
) -> Result<(Transform, Vec<Notice>)> {
    let mut chain = Transform::default();
    let mut all_notices = Vec::new();
    for (number, path) in paths.iter().enumerate() {
        // The grids are those of the chain's ends, and say nothing of the spaces between.
        let mut context = *context;
        context.moving = context.moving.filter(|_| number == 0);
        context.fixed = context.fixed.filter(|_| number + 1 == paths.len());
        let (transform, notices) = read_any_transform(path, &context, progress)?;
        all_notices.extend(notices.iter().map(|notice| Notice::of_file(path, notice)));
        chain = chain.then(&transform);
    }
    Ok((chain, all_notices))
}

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
    let context =
        TransformContext { fixed: fixed.copied(), moving: moving.copied(), bare_matrix: None };
    let (matrices, notices) = read_matrices(path.as_ref(), &context)?;
    Ok((about(path.as_ref(), || the_only(matrices))?, notices))
}

/// As [`read_transform`], for a file that lists several, such as one for each frame of a series.
pub fn read_transforms(path: impl AsRef<Path>) -> Result<Vec<DAffine3>> {
    Ok(read_matrices(path.as_ref(), &TransformContext::default())?.0)
}

fn read_matrices(path: &Path, context: &TransformContext) -> Result<(Vec<DAffine3>, Vec<Notice>)> {
    let progress = Progress::default();
    let mut reading = TransformReading::new(context, &progress);
    reading.linear_only = true;
    let transforms = steady(path, || read_list(path, &mut reading))?;
    Ok((transforms.iter().map(Transform::trend).collect(), reading.notices))
}

fn the_only<T>(mut list: Vec<T>) -> Parsed<T> {
    let count = list.len();
    list.pop().filter(|_| count == 1).ok_or_else(|| {
        bad_request!(
            "this is a list of {count} separate transforms; keep the one to use in a file of its own"
        )
    })
}

fn read_list(path: &Path, reading: &mut TransformReading) -> Parsed<Vec<Transform>> {
    let source = Source::File(path.to_owned());
    let head = source.head(HEAD_BYTES)?;
    let transforms = if head.starts_with(hdf5::MAGIC) {
        itk::moving_to_fixed(&hdf5::entries(&source.bytes()?, reading)?, reading)?
    } else if matlab::recognise(&head) {
        itk::moving_to_fixed(&matlab::entries(&source.bytes()?)?, reading)?
    } else if registry::format_of(&source)?.is_some() {
        let field = field::read(&source, reading)?;
        reading.allow_deformation("a displacement field")?;
        vec![field.into()]
    } else {
        read_text(path, &text::decode_lossy(&source.bytes()?).unwrap_or_default(), reading)?
    };
    for transform in &transforms {
        invertible(transform.trend())?;
    }
    Ok(transforms)
}

fn read_text(path: &Path, text: &str, reading: &mut TransformReading) -> Parsed<Vec<Transform>> {
    let matrix = match () {
        () if itk::recognise(text) => return itk::moving_to_fixed(&itk::entries(text)?, reading),
        () if elastix::recognise(text) => return Ok(vec![elastix::read(path, reading)?]),
        () if freesurfer::is_lta(text) => freesurfer::read_lta(text, reading),
        () if freesurfer::is_xfm(text) => freesurfer::read_xfm(text),
        () if flirt::recognise(text) => flirt::read(text, reading),
        () if freesurfer::is_register_dat(text) => freesurfer::read_register_dat(text, reading),
        () => Err(unsupported!(
            "this is not a linear transform or a displacement field in a known format (ITK .tfm, ANTs .mat, Slicer .h5, elastix, FLIRT, greedy, FreeSurfer .lta, .xfm or register.dat; NIfTI, NRRD or MetaImage); save it as one of those"
        )),
    };
    Ok(vec![matrix?.into()])
}

/// Writes the map from moving to fixed points in RAS millimetres as an ITK affine transform.
pub fn write_transform(path: impl AsRef<Path>, moving_to_fixed: DAffine3) -> Result<()> {
    let mut outputs = OutputSet::new();
    outputs.add_transform(path, moving_to_fixed)?;
    outputs.commit()
}

/// Checks, ahead of long work, that `path` names a format that can hold a displacement field, and
/// lies in a folder that exists.
pub fn check_field_output(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    about(path, || field::format_for(path).and_then(|_| folder_of(path).map(drop)))
}

impl OutputSet {
    /// Adds the file that [`write_transform`] writes.
    pub fn add_transform(
        &mut self,
        path: impl AsRef<Path>,
        moving_to_fixed: DAffine3,
    ) -> Result<()> {
        self.add_matrix(path.as_ref(), moving_to_fixed, 3)
    }

    /// As [`OutputSet::add_transform`], in the two dimensions in which ITK reads pictures.
    pub fn add_transform_2d(
        &mut self,
        path: impl AsRef<Path>,
        moving_to_fixed: DAffine3,
    ) -> Result<()> {
        self.add_matrix(path.as_ref(), moving_to_fixed, 2)
    }

    /// Adds a displacement field as ITK writes one, in NIfTI, NRRD or MetaImage.
    pub fn add_field(
        &mut self,
        path: impl AsRef<Path>,
        field: &DisplacementField,
        progress: &Progress,
    ) -> Result<Vec<Notice>> {
        self.add_vectors(path.as_ref(), field, 3, progress)
    }

    /// As [`OutputSet::add_field`], for a field on a picture's grid.
    pub fn add_field_2d(
        &mut self,
        path: impl AsRef<Path>,
        field: &DisplacementField,
        progress: &Progress,
    ) -> Result<Vec<Notice>> {
        self.add_vectors(path.as_ref(), field, 2, progress)
    }

    fn add_matrix(&mut self, path: &Path, moving_to_fixed: DAffine3, axes: usize) -> Result<()> {
        let text = about(path, || itk::encode(moving_to_fixed, axes))?;
        self.add(path, |out| out.write_all(text.as_bytes()))
    }

    fn add_vectors(
        &mut self,
        path: &Path,
        field: &DisplacementField,
        axes: usize,
        progress: &Progress,
    ) -> Result<Vec<Notice>> {
        let mut notices = Vec::new();
        self.add_staged(about(path, || field::stage(path, field, axes, progress, &mut notices))?);
        Ok(notices)
    }
}
