//! How values become colours. This crate is internal to voxfuse: programs use `voxfuse-api`.
//!
//! | Type | From | To |
//! |---|---|---|
//! | [`ColourTable`] | a tone in 0..1 | a colour |
//! | [`Lut`] | a value, and optionally a gradient magnitude | a colour and an opacity |
//! | [`TransferFunction`] | the same, through named [`Layer`]s that each have a [`Lut`] | their mixture |
//! | [`LabelTable`] | an id | a name and a colour |
//!
//! The host holds looks in these types only, and converts them where they leave or enter it:
//!
//! ```text
//! a plugin's `Layers` ──┐                      ┌─> the engine's tables, for the shader
//! a preset's points ────┼─> TransferFunction ──┼─> a `ColourMap`, which a fusion reads for each voxel
//! a sidecar's knots ────┘                      └─> a sidecar's knots
//! ```
//!
//! The rule by which layers mix is part of the plugins' contract, so it is the SDK's
//! [`Layers::mix`]. Label tables are defined beside volumes, which carry
//! their own.

mod colour_map;
mod colour_table;
mod lut;
mod polyline;
mod transfer;

pub use colour_map::ColourMap;
pub use colour_table::ColourTable;
pub use lut::{InvalidLut, Lut};
pub use transfer::{Layer, TransferFunction};
use voxfuse_plugin::Layers;
pub use voxfuse_plugin::Rgba;
pub use voxfuse_volume::{Label, LabelTable};

/// sRGB in 0..1.
pub type Rgb = [f32; 3];

/// A colour without its opacity.
#[inline]
pub fn rgb([red, green, blue, _]: Rgba) -> Rgb {
    [red, green, blue]
}

/// A colour with an opacity.
#[inline]
pub fn rgba([red, green, blue]: Rgb, opacity: f32) -> Rgba {
    [red, green, blue, opacity]
}

/// What layers with these entries give together; see [`Layers::mix`].
#[inline]
pub fn mix_layers(entries: impl IntoIterator<Item = Rgba>) -> Rgba {
    Layers::mix(entries)
}

/// The colour at `share` of the way from one to another.
#[inline]
pub fn lerp<const N: usize>(from: [f32; N], to: [f32; N], share: f32) -> [f32; N] {
    std::array::from_fn(|channel| from[channel] + (to[channel] - from[channel]) * share)
}

/// Of `count` entries spread over 0..1, the two either side of `position`, and the second's share.
#[inline]
fn neighbours(position: f64, count: usize) -> (usize, usize, f32) {
    let last = count - 1;
    let exact = position.clamp(0.0, 1.0) * last as f64;
    let first = exact as usize;
    (first, (first + 1).min(last), (exact - first as f64) as f32)
}
