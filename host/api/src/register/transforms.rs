//! Transforms from and to files.

use std::path::{Path, PathBuf};

use voxfuse_formats::{OutputSet, TransformContext, has_ending};
use voxfuse_volume::{Grid, Transform};

use super::options::RegisterOptions;
use crate::outputs::check_output;
use crate::{Error, Library, Result};

/// The endings of ITK's text, which holds a matrix.
pub(super) const MATRIX_ENDINGS: &[&str] = &["tfm", "txt"];

/// A transform, and what is needed to write it.
pub(super) struct TransformOutput<'a> {
    pub transform: &'a Transform,
    /// Where a displacement field is given.
    pub grid: Option<&'a Grid>,
    /// It is of two pictures.
    pub is_2d: bool,
}

/// Refuses a name that cannot hold a transform, or one that `deforms`.
pub(super) fn check_transform_output(path: &Path, deforms: bool) -> Result<()> {
    if !deforms && has_ending(path, MATRIX_ENDINGS) {
        return check_output(path, MATRIX_ENDINGS);
    }
    // A name alone has its folder, so this asks only about the ending.
    if voxfuse_formats::check_field_output(path.file_name().unwrap_or_default()).is_ok() {
        return Ok(voxfuse_formats::check_field_output(path)?);
    }
    let for_field = ".nii.gz, .nii, .nrrd or .mha";
    Err(Error::usage(if deforms {
        format!(
            "{} must end in {for_field}, since a deformation is written as a displacement field",
            path.display()
        )
    } else {
        format!(
            "{} must end in .tfm or .txt, or for a displacement field in {for_field}",
            path.display()
        )
    }))
}

impl Library {
    /// Reads a matrix or a displacement field. Formats that have a meaning only with the two scans
    /// go through [`RegisterOptions::apply`].
    pub fn read_transform(&self, path: impl AsRef<Path>) -> Result<Transform> {
        self.read_chain(&[path.as_ref().to_owned()], &TransformContext::default())
    }

    /// Fails unless the file holds a transform that a source can take.
    pub fn check_transform(&self, path: impl AsRef<Path>) -> Result<()> {
        // Some formats need the scans' grids, and any will do to tell whether the file is sound.
        let mut context = TransformContext::default();
        context.fixed = Some(Grid::with_spacing([2; 3], [1.0; 3])?);
        context.moving = context.fixed;
        voxfuse_formats::read_any_transform(path, &context, &self.progress)?;
        Ok(())
    }

    /// Writes ITK's text for a name in `.tfm` or `.txt`, and otherwise an ITK displacement field.
    /// That lies on `grid`, in the fixed space, or else on the transform's own.
    pub fn write_transform(
        &self,
        path: impl AsRef<Path>,
        transform: &Transform,
        grid: Option<&Grid>,
    ) -> Result<()> {
        let mut outputs = OutputSet::new();
        let own = transform.fixed_grid();
        let output = TransformOutput { transform, grid: grid.or(own.as_ref()), is_2d: false };
        self.add_transform(&mut outputs, path.as_ref(), &output)?;
        Ok(outputs.commit()?)
    }

    pub(super) fn add_transform(
        &self,
        outputs: &mut OutputSet,
        path: &Path,
        output: &TransformOutput,
    ) -> Result<()> {
        let matrix = output.transform.as_affine();
        check_transform_output(path, matrix.is_none())?;
        match matrix.filter(|_| has_ending(path, MATRIX_ENDINGS)) {
            Some(matrix) if output.is_2d => return Ok(outputs.add_transform_2d(path, matrix)?),
            Some(matrix) => return Ok(outputs.add_transform(path, matrix)?),
            None => {}
        }
        let grid = output.grid.ok_or_else(|| {
            Error::usage(format!(
                "{}: this transform has no grid of its own; give the one to write its field on",
                path.display()
            ))
        })?;
        let field = output.transform.field_on(grid, &self.progress)?;
        let notices = if output.is_2d {
            outputs.add_field_2d(path, &field, &self.progress)?
        } else {
            outputs.add_field(path, &field, &self.progress)?
        };
        self.tell_of_file(path, &notices);
        Ok(())
    }

    /// The transform that `how` gives for scans on these grids; the identity if it gives none.
    pub(super) fn given_transform(
        &self,
        how: &RegisterOptions,
        fixed: &Grid,
        moving: Option<&Grid>,
    ) -> Result<Transform> {
        let mut context = TransformContext::default();
        context.bare_matrix = how.bare_matrix;
        context.fixed = Some(*fixed);
        context.moving = moving.copied();
        if how.invert {
            std::mem::swap(&mut context.fixed, &mut context.moving);
        }
        let from_files = self.read_chain(&how.apply, &context)?;
        let whole = from_files.then(&how.transform.clone().unwrap_or_default());
        Ok(if how.invert { whole.inverse() } else { whole })
    }

    fn read_chain(&self, paths: &[PathBuf], context: &TransformContext) -> Result<Transform> {
        let (chain, notices) = voxfuse_formats::read_chain(paths, context, &self.progress)?;
        notices.iter().for_each(|notice| self.tell(notice));
        Ok(chain)
    }
}
