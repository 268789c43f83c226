//! From a scene's `[view]` to pictures.
//!
//! For rays, each shown item becomes the engine's [objects]; with the [cuts], the [windows] of the
//! layer filter and the [camera] they make a [frame], and that a [picture]. A fusion at the
//! [image stage](image_stage) casts each of its sources alone. [Slices](slices) need no adapter.
//! Either kind of picture can be set as a [figure] for print, and several together as a [layout].

mod camera;
mod cinematic;
mod cuts;
mod export;
mod figure;
mod film;
mod frame;
mod image_stage;
mod inverse;
mod layout;
mod legend;
mod marks;
mod objects;
mod on_device;
mod picture;
mod slices;
mod upright;
mod windows;

pub(crate) use frame::cast_for;
