//! A transform, as the package's `Transform` holds it.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use voxfuse_api::Grid;
use voxfuse_volume::{DVec3, DisplacementField};

use crate::failure::Failure;
use crate::session::Session;
use crate::volume::{AffineRows, affine_of, rows_of};

/// A grid's shape in the order i, j, k, and its affine.
pub type GivenGrid = ([usize; 3], AffineRows);

pub fn grid_of((shape, affine): GivenGrid) -> Result<Grid, Failure> {
    Grid::new(shape, affine_of(affine)).map_err(Failure::usage)
}

/// From a moving scan's world to a fixed scan's.
#[pyclass(frozen, from_py_object, module = "voxfuse._core")]
#[derive(Clone)]
pub struct Transform(pub voxfuse_volume::Transform);

#[pymethods]
impl Transform {
    #[new]
    fn new(affine: AffineRows) -> Self {
        Self(affine_of(affine).into())
    }

    /// From the displacements of a grid's voxels, flat.
    #[staticmethod]
    fn of_field(
        session: Session<'_>,
        grid: GivenGrid,
        displacements: PyReadonlyArray1<'_, f32>,
    ) -> PyResult<Self> {
        let vectors = displacements.as_slice()?.as_chunks().0.to_vec();
        session.run(|_| Ok(Self(DisplacementField::new(grid_of(grid)?, vectors)?.into())))
    }

    /// Its matrix, unless it deforms.
    fn affine(&self) -> Option<AffineRows> {
        self.0.as_affine().map(rows_of)
    }

    /// The grid of its displacement field, if it has one.
    fn fixed_grid(&self) -> Option<GivenGrid> {
        self.0.fixed_grid().map(|grid| (grid.shape(), rows_of(grid.affine())))
    }

    fn inverse(&self) -> Self {
        Self(self.0.inverse())
    }

    fn then(&self, next: Self) -> Self {
        Self(self.0.then(&next.0))
    }

    /// Where points go. Their coordinates are flat.
    fn move_points<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let mut points = points.as_slice()?.to_vec();
        py.detach(|| {
            for point in points.as_chunks_mut().0 {
                *point = self.0.move_point(DVec3::from(*point)).into();
            }
        });
        Ok(points.into_pyarray(py))
    }

    /// The flat displacements from each voxel of `grid` to its moving point.
    fn field<'py>(&self, session: Session<'py>, grid: GivenGrid) -> PyResult<Bound<'py, PyAny>> {
        let field =
            session.run(|library| Ok(self.0.field_on(&grid_of(grid)?, library.progress())?))?;
        crate::arrays::share(session.py(), &field.into(), |field: &DisplacementField| {
            field.displacements().as_flattened()
        })
    }

    /// The factor by which it changes volume, at each voxel of `grid`.
    fn jacobian(&self, session: Session<'_>, grid: GivenGrid) -> PyResult<crate::volume::Volume> {
        session.run(|library| {
            Ok(self.0.field_on(&grid_of(grid)?, library.progress())?.jacobian().into())
        })
    }
}
