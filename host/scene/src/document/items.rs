//! Sources and fusions.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Deserializer, Serialize};
use voxfuse_formats::mesh::MeshSpace;
use voxfuse_volume::{Interpolation, Modality, Volume};

use super::{
    CutFace, Cutoff, InMemory, Isosurface, Labels, Look, Params, PluginChoice, Style, Transfer,
};

/// Declares a table that has the keys of [`Look`] beside its own.
///
/// `#[serde(flatten)]` would read it too, but would accept unknown keys and lose line numbers.
macro_rules! with_look {
    ($(#[$about:meta])* $name:ident { $($(#[$attribute:meta])* $key:ident: $type:ty,)* }) => {
        $(#[$about])*
        #[derive(Clone, Debug, Default, PartialEq, Serialize)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$attribute])* pub $key: $type,)*
            /// How it looks.
            #[serde(flatten)]
            pub look: Look,
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                #[derive(Deserialize)]
                #[serde(deny_unknown_fields, expecting = "a table")]
                struct Keys {
                    $($(#[$attribute])* $key: $type,)*
                    tone: Option<PluginChoice>,
                    colour_table: Option<String>,
                    invert: Option<bool>,
                    window: Option<String>,
                    minimum: Option<f64>,
                    maximum: Option<f64>,
                    threshold: Option<Cutoff>,
                    opacity: Option<f64>,
                    density: Option<f64>,
                    transfer: Option<Transfer>,
                    #[serde(default)]
                    layers: BTreeMap<String, Style>,
                    cut_face: Option<CutFace>,
                    labels: Option<Labels>,
                    isosurface: Option<Isosurface>,
                }
                let keys = Keys::deserialize(deserializer)?;
                let look = Look {
                    tone: keys.tone,
                    colour_table: keys.colour_table,
                    invert: keys.invert,
                    window: keys.window,
                    minimum: keys.minimum,
                    maximum: keys.maximum,
                    threshold: keys.threshold,
                    opacity: keys.opacity,
                    density: keys.density,
                    transfer: keys.transfer,
                    layers: keys.layers,
                    cut_face: keys.cut_face,
                    labels: keys.labels,
                    isosurface: keys.isosurface,
                };
                Ok(Self { $($key: keys.$key,)* look })
            }
        }
    };
}

with_look! {
    /// A volume, a mesh or a point cloud in a file, and what is done to it.
    Source {
        /// The file or folder.
        path: PathBuf,
        /// A volume to take in place of the file; `path` then only names it. It cannot be saved.
        #[serde(skip)]
        memory: Option<InMemory>,
        /// Which DICOM series: its number, its UID or part of its description.
        #[serde(default, deserialize_with = "number_or_text")]
        series: Option<String>,
        /// Which frame of a 4D volume, from 0.
        frame: Option<usize>,
        /// Has a 4D volume that names no `frame` show the view's, under one look for all frames.
        all_frames: Option<bool>,
        /// Converts PET to SUV.
        suv: Option<bool>,
        /// Supplies or corrects the voxel size, in millimetres.
        spacing: Option<[f64; 3]>,
        /// Places a NIfTI volume by its qform instead of its sform.
        qform: Option<bool>,
        /// The layout of a file without a header.
        raw: Option<String>,
        /// The source or file whose grid RTSTRUCT contours are drawn on, and that `transform` leads to.
        like: Option<String>,
        /// Which region of an RTSTRUCT or a DICOM SEG, by name or number; all by default.
        #[serde(default, deserialize_with = "number_or_text")]
        region: Option<String>,
        /// The kind of scan, where the file does not say.
        modality: Option<Modality>,
        /// The unit of its values, such as `SUV`, where the file does not say. Nothing is converted.
        unit: Option<String>,
        /// A transform that moves the source, before its steps.
        transform: Option<PathBuf>,
        /// Further transforms, in the order in which they move it. It is resampled once through all.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        transforms: Vec<PathBuf>,
        /// Processing, in order.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        steps: Vec<Step>,
        /// A turn about the volume's middle after its steps: degrees about R, then A, then S.
        rotate_deg: Option<[f64; 3]>,
        /// A shift after that, in RAS millimetres.
        translate_mm: Option<[f64; 3]>,
        /// The pairs of points that those two were fitted to. They move nothing by themselves.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        landmarks: Vec<super::LandmarkPair>,
        /// The axes of a mesh whose file does not name them; RAS by default.
        mesh_space: Option<MeshSpace>,
        /// The colour of a mesh or a cloud: sRGB, and optionally opacity.
        colour: Option<Vec<f64>>,
        /// The diameter of a cloud's points.
        point_size_mm: Option<f64>,
    }
}

impl Source {
    /// The file or folder at `path`, as it is.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    /// A volume in memory, which messages and pictures call `name`.
    pub fn in_memory(name: &str, volume: Volume) -> Self {
        Self { memory: Some(volume.into()), ..Self::new(name) }
    }
}

impl From<Volume> for Source {
    fn from(volume: Volume) -> Self {
        Self::in_memory("volume", volume)
    }
}

impl From<PathBuf> for Source {
    fn from(path: PathBuf) -> Self {
        Self::new(path)
    }
}

impl From<&Path> for Source {
    fn from(path: &Path) -> Self {
        Self::new(path)
    }
}

impl From<&str> for Source {
    fn from(path: &str) -> Self {
        Self::new(path)
    }
}

fn number_or_text<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    match serde_json::Value::deserialize(deserializer)? {
        serde_json::Value::String(text) => Ok(Some(text)),
        serde_json::Value::Number(number) => Ok(Some(number.to_string())),
        serde_json::Value::Null => Ok(None),
        _ => Err(serde::de::Error::custom("expected a number or text")),
    }
}

/// One processing step of a source.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Step {
    /// A name that `voxfuse filter` takes, or a one-source fusion.
    pub filter: String,
    /// Its parameters.
    #[serde(default, skip_serializing_if = "Params::is_empty")]
    pub params: Params,
}

impl Step {
    /// The step `filter` with `params`.
    pub fn new(filter: impl Into<String>, params: Params) -> Self {
        Self { filter: filter.into(), params }
    }
}

with_look! {
    /// A strategy applied to sources or to other fusions.
    Fusion {
        /// The strategy's id.
        plugin: String,
        /// Names in the scene, in the order of the strategy's roles.
        sources: Vec<String>,
        /// When the sources are fused; `voxel` by default.
        stage: Option<Stage>,
        /// The strategy's parameters.
        #[serde(default, skip_serializing_if = "Params::is_empty")]
        params: Params,
        /// The common grid; the finest by default.
        grid: Option<GridChoice>,
        /// How sources are brought to it; linearly by default.
        interp: Option<Interpolation>,
    }
}

impl Fusion {
    /// The strategy `plugin` with its default parameters, and no sources yet.
    pub fn new(plugin: impl Into<String>) -> Self {
        Self { plugin: plugin.into(), ..Self::default() }
    }

    /// The same over these sources.
    #[must_use]
    pub fn of(self, sources: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { sources: sources.into_iter().map(Into::into).collect(), ..self }
    }
}

/// When sources are fused.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stage {
    /// Values on a common grid, before rendering.
    #[default]
    Voxel,
    /// Samples along each ray, every source on its own grid.
    Sample,
    /// The sources' finished pictures.
    Image,
}

/// The grid that a fusion is computed on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(
    rename_all = "lowercase",
    expecting = "first, finest, union, or the name or path of a volume"
)]
#[non_exhaustive]
pub enum GridChoice {
    /// The first source's.
    First,
    /// That of the source with the smallest voxels.
    #[default]
    Finest,
    /// The finest, extended to cover every source.
    Union,
    /// That of another volume: a name in the scene, or a path.
    #[serde(untagged)]
    Like(String),
}
