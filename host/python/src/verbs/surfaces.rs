//! Surfaces and point clouds.

use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use serde::Deserialize;
use serde_json::json;
use voxfuse_api::document::LabelChoice;
use voxfuse_api::{Borders, Keep, Mesh, MeshFile, MeshOptions, PointOptions};

use crate::given::GivenSource;
use crate::json::{parse, to_json};
use crate::session::Session;
use crate::transform::Transform;

/// A mesh's arrays, flat. It reaches Python as a dict.
#[derive(IntoPyObject)]
pub struct MeshArrays<'py> {
    vertices: Bound<'py, PyArray1<f32>>,
    triangles: Bound<'py, PyArray1<u32>>,
    normals: Bound<'py, PyArray1<f32>>,
    colours: Bound<'py, PyArray1<u8>>,
    values: Bound<'py, PyArray1<f32>>,
}

impl<'py> MeshArrays<'py> {
    fn of(py: Python<'py>, mesh: Mesh) -> Self {
        Self {
            vertices: mesh.positions.into_flattened().into_pyarray(py),
            triangles: mesh.triangles.into_flattened().into_pyarray(py),
            normals: mesh.normals.into_flattened().into_pyarray(py),
            colours: mesh.colours.into_flattened().into_pyarray(py),
            values: mesh.values.into_pyarray(py),
        }
    }
}

/// The same, from Python.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct GivenMesh<'py> {
    vertices: PyReadonlyArray1<'py, f32>,
    triangles: PyReadonlyArray1<'py, u32>,
    normals: PyReadonlyArray1<'py, f32>,
    colours: PyReadonlyArray1<'py, u8>,
    values: PyReadonlyArray1<'py, f32>,
}

impl GivenMesh<'_> {
    fn to_mesh(&self) -> PyResult<Mesh> {
        Ok(Mesh {
            positions: self.vertices.as_slice()?.as_chunks().0.to_vec(),
            triangles: self.triangles.as_slice()?.as_chunks().0.to_vec(),
            normals: self.normals.as_slice()?.as_chunks().0.to_vec(),
            colours: self.colours.as_slice()?.as_chunks().0.to_vec(),
            values: self.values.as_slice()?.to_vec(),
        })
    }
}

fn keep(largest: Option<usize>, min_size: Option<f64>) -> Keep {
    let mut keep = Keep::default();
    keep.largest = largest;
    keep.min_size = min_size.unwrap_or(keep.min_size);
    keep
}

#[derive(Deserialize)]
struct MeshArguments {
    iso: Option<f64>,
    labels: Vec<LabelChoice>,
    table: Option<PathBuf>,
    remove_table: bool,
    open: bool,
    largest: Option<usize>,
    min_area: Option<f64>,
    smooth: Option<u16>,
    max_shift: Option<f64>,
    decimate: Option<f64>,
    triangles: Option<usize>,
}

/// Each surface, with its name, id and measures as JSON.
#[pyfunction]
pub fn mesh<'py>(
    session: Session<'py>,
    source: GivenSource,
    arguments: &str,
) -> PyResult<Vec<(MeshArrays<'py>, String)>> {
    let arguments: MeshArguments = parse(arguments)?;
    let mut how = MeshOptions::default();
    how.iso = arguments.iso;
    how.labels = arguments.labels;
    how.table = arguments.table;
    how.remove_table = arguments.remove_table;
    how.meshing.borders = if arguments.open { Borders::Open } else { Borders::Closed };
    how.meshing.keep = keep(arguments.largest, arguments.min_area);
    how.meshing.smoothing = arguments.smooth.map(usize::from);
    how.meshing.max_shift_mm = arguments.max_shift;
    how.meshing.share = arguments.decimate;
    how.meshing.triangles = arguments.triangles;
    let described = session.run(|library| {
        let mut described = Vec::new();
        for surface in library.mesh(source.into_source()?, &how)? {
            let facts =
                json!({ "name": surface.name, "id": surface.id, "measures": surface.measure() });
            described.push((surface.mesh, to_json(&facts)?));
        }
        Ok(described)
    })?;
    let py = session.py();
    Ok(described.into_iter().map(|(mesh, facts)| (MeshArrays::of(py, mesh), facts)).collect())
}

#[derive(Deserialize)]
struct PointArguments {
    min: Option<f64>,
    max: Option<f64>,
    remove_table: bool,
    largest: Option<usize>,
    min_points: Option<f64>,
    min_neighbours: usize,
    radius: Option<f64>,
}

#[pyfunction]
pub fn points<'py>(
    session: Session<'py>,
    source: GivenSource,
    arguments: &str,
) -> PyResult<MeshArrays<'py>> {
    let arguments: PointArguments = parse(arguments)?;
    let mut how = PointOptions::default();
    how.min = arguments.min;
    how.max = arguments.max;
    how.remove_table = arguments.remove_table;
    how.keep = keep(arguments.largest, arguments.min_points);
    how.min_neighbours = arguments.min_neighbours;
    how.radius_mm = arguments.radius;
    let cloud = session.run(|library| Ok(library.points(source.into_source()?, &how)?))?;
    Ok(MeshArrays::of(session.py(), cloud))
}

/// A mesh where `transform` takes it, with its measures as JSON.
#[pyfunction]
pub fn move_mesh<'py>(
    session: Session<'py>,
    transform: Transform,
    mesh: GivenMesh<'py>,
) -> PyResult<(MeshArrays<'py>, String)> {
    let mut mesh = mesh.to_mesh()?;
    let measures = session.run(|_| {
        transform.0.move_mesh(&mut mesh);
        to_json(&voxfuse_process::surface::measure(&mesh))
    })?;
    Ok((MeshArrays::of(session.py(), mesh), measures))
}

/// Writes named meshes into one file.
#[pyfunction]
pub fn write_meshes(
    session: Session<'_>,
    path: PathBuf,
    parts: Vec<(String, GivenMesh<'_>)>,
    space: &str,
) -> PyResult<()> {
    let mut file = MeshFile::new(path);
    file.space = parse(space)?;
    let mut meshes = Vec::new();
    for (name, arrays) in parts {
        meshes.push((name, arrays.to_mesh()?));
    }
    session.run(|library| Ok(library.write_meshes(&meshes, &file)?))
}
