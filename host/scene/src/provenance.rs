//! What a result was made from.

use serde::Serialize;
use voxfuse_loader::{Dependencies, Params, Plugin};
use voxfuse_volume::Volume;

use crate::document;

/// What a result was made from, and by which versions of which plugins.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Provenance {
    /// The version of voxfuse.
    pub voxfuse: String,
    /// The files.
    pub inputs: Vec<InputRecord>,
    /// The fusions, the tone map of each of their sources, and the plugins that served as steps.
    pub plugins: Vec<PluginRecord>,
}

impl Provenance {
    pub(crate) fn new() -> Self {
        Self { voxfuse: env!("CARGO_PKG_VERSION").into(), inputs: Vec::new(), plugins: Vec::new() }
    }
}

/// One input of a result.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct InputRecord {
    /// Its name in the scene.
    pub name: String,
    /// The name of its file, without the folders, and how it was read and processed.
    #[serde(serialize_with = "as_in_a_scene")]
    pub source: document::Source,
    /// The [`content_hash`] of what was read.
    pub blake3: String,
}

/// By way of TOML, which leaves out the keys that are not set.
fn as_in_a_scene<S: serde::Serializer>(
    source: &document::Source,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let mut source = source.clone();
    source.path = source.path.to_string_lossy().into_owned().into();
    toml::Table::try_from(source).map_err(serde::ser::Error::custom)?.serialize(serializer)
}

/// One use of a plugin.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PluginRecord {
    /// The source or fusion that it served.
    pub name: String,
    /// The plugin, as `kind/id`.
    pub plugin: String,
    /// The version that it declares.
    pub version: String,
    /// The BLAKE3 hash of its file, unless it is built in.
    pub blake3: Option<String>,
    /// The publication that it asks to be cited.
    pub citation: String,
    /// A fusion's sources, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<String>,
    /// Every parameter, defaults included.
    pub params: document::Params,
    /// The modules, data files and packages that it uses.
    #[serde(skip_serializing_if = "Dependencies::is_empty")]
    pub dependencies: Dependencies,
}

impl PluginRecord {
    /// The use of `plugin` with `params` for `name`.
    pub fn new(name: &str, sources: &[String], plugin: &Plugin, params: &Params) -> Self {
        Self {
            name: name.into(),
            plugin: plugin.name(),
            version: plugin.declaration().version.clone(),
            blake3: plugin.origin().digest.clone(),
            citation: plugin.declaration().citation.clone(),
            sources: sources.to_vec(),
            params: params.values().clone(),
            dependencies: plugin.dependencies(params),
        }
    }
}

/// The BLAKE3 hash, in hexadecimal, of a volume's shape, affine, scale and stored voxels.
///
/// It does not depend on a file's name, compression or tags, so an anonymised copy has the same.
pub fn content_hash(volume: &Volume) -> String {
    let mut hasher = blake3::Hasher::new();
    let scale =
        [volume.scale().slope, volume.scale().intercept, volume.padding().unwrap_or(f64::INFINITY)];
    let numbers = volume
        .shape()
        .map(|side| side as f64)
        .into_iter()
        .chain(volume.grid().affine().to_cols_array());
    for number in numbers.chain(scale) {
        hasher.update(&number.to_le_bytes());
    }
    hasher
        .update(volume.voxels().voxel_type().name().as_bytes())
        .update_rayon(volume.voxels().as_bytes());
    hasher.finalize().to_hex().to_string()
}
