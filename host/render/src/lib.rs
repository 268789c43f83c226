//! The wgpu ray caster of voxfuse.
//!
//! A [`Frame`] describes a picture: volumes and their tables, fusions as WGSL, surfaces, cuts and
//! a camera. A [`Renderer`] draws it into a [`Picture`]. The crate knows no files, scenes, plugins
//! or windows.
//!
//! ```
//! use voxfuse_render::*;
//! use voxfuse_volume::{DVec3, Grid, Progress, Volume};
//!
//! let ball = Volume::from_fn(Grid::centred([32; 3], [1.0; 3])?, |_, p| 12.0 - p.length() as f32);
//! let table = Table::new([0.0, 1.0], [[1.0, 0.5, 0.2, 0.0], [1.0, 0.5, 0.2, 0.9]])?;
//! let object = Object::new("ball", Content::Volume(Source::new(ball, table.into())));
//! let camera = Camera::from_side(Side::Left, DVec3::ZERO, Lens::Parallel { height_mm: 32.0 });
//!
//! let mut renderer = Renderer::new(voxfuse_gpu::Gpu::shared()?);
//! let picture = renderer.render(&Frame::new(vec![object], camera, [64, 64]), &Progress::default())?;
//! assert!(picture.pixels[picture.index(32, 32)][0] > 128);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Inside, a frame becomes a `plan` of slots and regions. `program` assembles the shader for that
//! plan, `bricks` divides space if it must, `store` keeps what is on the adapter within its
//! `allowance`, and `caster` draws one pass; its header gives the design. `renderer` adds windows,
//! `shadows` and the mean of the passes, or hands the frame to the path tracer in `cinematic`.

mod adaptive;
mod allowance;
mod bindings;
mod bricks;
mod cache;
mod caster;
mod check;
mod cinematic;
mod coding;
mod coverage;
mod crop;
mod error;
mod estimates;
mod frame;
mod geometry;
mod options;
mod outline;
mod pacer;
mod pass;
mod picture;
mod pipeline;
mod plan;
mod program;
mod renderer;
mod shadows;
mod skip;
mod slot;
mod store;
mod tables;
mod targets;
mod texture;
mod uniforms;
mod voxels;

pub use error::RenderError;
pub use frame::*;
pub use options::{Options, Sampling};
pub use picture::Picture;
pub use renderer::Renderer;

/// WGSL's function of the same name.
fn smoothstep(from: f32, to: f32, x: f32) -> f32 {
    let t = ((x - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// Each channel within 0..1, and NaN as 0.
fn unit_colour(colour: [f32; 4]) -> [f32; 4] {
    colour.map(|channel| if channel > 0.0 { channel.min(1.0) } else { 0.0 })
}

#[cfg(test)]
mod tests;
