//! The one way by which a tool takes the pointer on a slice, and paints over it.
//!
//! A tool is two functions and a line in [`TOOLS`]. What it remembers lives in the session, since
//! every slice on screen shows it.

use eframe::egui::{Painter, Response, Ui};
use voxfuse_volume::DVec3;

use super::cells::Cell;
use super::region_tools;
use super::view::ViewContext;
use super::{align, ruler};

/// They are offered the pointer in this order, and later ones paint over earlier ones.
const TOOLS: &[SliceTool] = &[align::TOOL, region_tools::TOOL, ruler::TOOL];

pub struct SliceTool {
    /// Called on each frame in which the pointer is over a slice or drags on it, unless it pans or
    /// sets the window. Tells whether the main button is this tool's; else it moves the crosshair.
    pub take_pointer: fn(&Pointer, &mut ViewContext) -> bool,
    /// Called for every slice on every frame, whichever tool is chosen, and clipped to the slice.
    pub paint: fn(&Painter, &Cell, &ViewContext),
}

/// The pointer on one slice, in one frame.
pub struct Pointer<'a> {
    pub ui: &'a Ui,
    pub response: &'a Response,
    /// The slice that the press began on, or else the one under the pointer.
    pub cell: Cell,
    /// Where in the patient the press began.
    pub origin: DVec3,
    /// Where it was in the last frame of a drag.
    pub previous: DVec3,
    /// Where it is.
    pub point: DVec3,
}

/// Tells whether a tool has taken it.
pub fn offer(pointer: &Pointer, context: &mut ViewContext) -> bool {
    TOOLS.iter().any(|tool| (tool.take_pointer)(pointer, context))
}

pub fn paint(painter: &Painter, cell: &Cell, context: &ViewContext) {
    TOOLS.iter().for_each(|tool| (tool.paint)(painter, cell, context));
}
