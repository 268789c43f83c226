//! The things that can be drawn.

use std::sync::Arc;

use glam::Vec3;
use voxfuse_shaders::PluginFunction;
use voxfuse_volume::{Bounds, LabelTable, Mesh, Volume};

use super::{Cut, SegmentTransfer, ToneMap, Transfer};

/// The most volumes that one ray samples, counting every source of every fusion.
pub const MAX_SOURCES: usize = 8;

/// One thing in a picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Object {
    /// What errors call it, and what a [`Window`](crate::Window) chooses all of it by.
    pub name: String,
    /// What it is.
    pub content: Content,
    /// Cuts through this object only.
    pub cuts: Vec<Cut>,
}

impl Object {
    /// An uncut object.
    pub fn new(name: impl Into<String>, content: Content) -> Self {
        Self { name: name.into(), content, cuts: Vec::new() }
    }

    /// The box around its whole field of view, cuts aside.
    pub fn bounds(&self) -> Bounds {
        match &self.content {
            Content::Geometry(geometry) => {
                Bounds::around(geometry.mesh.positions.iter().map(|&p| Vec3::from(p).as_dvec3()))
            }
            _ => Bounds::around(self.volumes().iter().flat_map(|volume| volume.grid().corners())),
        }
    }

    pub(crate) fn volumes(&self) -> Vec<&Volume> {
        match &self.content {
            Content::Volume(source) => vec![&source.volume],
            Content::Fusion(fusion) => fusion.sources.iter().map(|s| &s.source.volume).collect(),
            Content::Labels(labels) => vec![&labels.volume],
            Content::Isosurface(surface) => vec![&surface.volume],
            Content::Geometry(_) => Vec::new(),
        }
    }
}

/// What an object is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Content {
    /// A scalar or colour volume.
    Volume(Source),
    /// Volumes fused at every sample.
    Fusion(SampleFusion),
    /// The smooth surfaces of a label volume's structures.
    Labels(Labels),
    /// The surface of a scalar volume at one value.
    Isosurface(Isosurface),
    /// A mesh or a point cloud.
    Geometry(Geometry),
}

/// A volume and how its values look.
///
/// Uploads are kept for as long as a clone of the volume lives. Colour voxels are drawn as they
/// are, their alpha being the opacity of a 1 mm slab. A volume whose `Meta::is_labels` is set is
/// read at the nearest voxel.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Source {
    /// The voxels.
    pub volume: Volume,
    /// For the values outside every segment: all of them, in an ordinary scan.
    pub transfer: Transfer,
    /// At most thirty disjoint intervals with transfer functions of their own.
    pub segments: Vec<SegmentTransfer>,
    /// What fusions and projections see as the tone. By default, minimum to maximum.
    pub tone: Option<ToneMap>,
}

impl Source {
    /// Draws `volume` through `transfer`, which also serves each of the volume's own segments.
    pub fn new(volume: Volume, transfer: Transfer) -> Self {
        let segments = volume.meta().segments.iter();
        let segments =
            segments.map(|s| SegmentTransfer::new([s.min, s.max], transfer.clone())).collect();
        Self { volume, transfer, segments, tone: None }
    }
}

/// One source of a [`SampleFusion`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FusionSource {
    /// Its transfer function gives the `colour` that the function sees; on a cut face, its
    /// [`CutFace`](crate::CutFace) does.
    pub source: Source,
    /// Where these cut it away, the source is not present.
    pub cuts: Vec<Cut>,
}

impl From<Source> for FusionSource {
    fn from(source: Source) -> Self {
        Self { source, cuts: Vec::new() }
    }
}

/// Sources, each on its own grid, that a WGSL function fuses at every sample of a ray.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SampleFusion {
    /// In the function's order.
    pub sources: Vec<FusionSource>,
    /// Made by [`PluginFunction::fusion`]. New parameter values compile nothing.
    pub function: PluginFunction,
    /// The result is transparent wherever every source is, so empty space can be skipped.
    pub follows_sources: bool,
    /// For a scalar result. A colour result takes only its cut face from here: `Solid` makes the
    /// face opaque, and otherwise the face is the fusion of the sources' faces.
    pub transfer: Transfer,
    /// The segments of a scalar result.
    pub segments: Vec<SegmentTransfer>,
    /// What a projection sees of a scalar result. By default the value, within 0..1.
    pub tone: Option<ToneMap>,
}

impl SampleFusion {
    /// A fusion that skips nothing. A scalar one still needs its [`SampleFusion::transfer`].
    pub fn new(sources: Vec<FusionSource>, function: PluginFunction) -> Self {
        Self {
            sources,
            function,
            follows_sources: false,
            transfer: Transfer::default(),
            segments: Vec::new(),
            tone: None,
        }
    }

    pub(crate) fn is_scalar(&self) -> bool {
        self.function.output() == voxfuse_shaders::Output::Scalar
    }
}

/// Structures of a label volume, drawn as smooth surfaces.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Labels {
    /// Whole-number ids.
    pub volume: Volume,
    /// The structures to draw, at most 8191. Opacity is that of the surface, met once as a ray
    /// enters; at 0 a structure is left out, but a window can still show it.
    pub table: LabelTable,
    /// The width σ, in voxels from 0 to 2, of the Gaussian that smooths each structure's mask.
    pub smoothing: f32,
}

impl Labels {
    /// The structures in `table`, smoothed over one voxel.
    pub fn new(volume: Volume, table: LabelTable) -> Self {
        Self { volume, table, smoothing: 1.0 }
    }
}

/// The surface around the values at or above a level, closed at cuts and at the volume's sides.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Isosurface {
    /// A scalar volume.
    pub volume: Volume,
    /// The physical value of the surface.
    pub level: f64,
    /// sRGB, and the opacity of the surface, met once as a ray enters.
    pub colour: [f32; 4],
}

impl Isosurface {
    /// The surface of `volume` at `level`.
    pub fn new(volume: Volume, level: f64, colour: [f32; 4]) -> Self {
        Self { volume, level, colour }
    }
}

/// A mesh, or a point cloud when it has no triangles.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Geometry {
    /// Its upload is kept for as long as it lives.
    pub mesh: Arc<Mesh>,
    /// sRGB and opacity, multiplied by the mesh's own colours if it has any.
    pub colour: [f32; 4],
    /// The diameter of a cloud's points, which are never drawn smaller than a pixel.
    pub point_size_mm: f32,
}

impl Geometry {
    /// A mesh in one colour, with points of 1 mm.
    pub fn new(mesh: Arc<Mesh>, colour: [f32; 4]) -> Self {
        Self { mesh, colour, point_size_mm: 1.0 }
    }
}
