//! Projections of a scene's volume from all round, with any projection plugin, on the processor.
//!
//! A fusion at the image stage is fused from its sources' projections. Any other fusion is
//! projected as the volume that it makes.

mod caster;
mod orbit;
mod projector;
mod stack;

pub use orbit::Orbit;
pub use projector::Projector;
pub use stack::Stack;
