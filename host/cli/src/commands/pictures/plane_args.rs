//! The options of `render` that place planes and tiles.

use voxfuse_api::ViewOptions;
use voxfuse_api::document::Layout;

use crate::values::{above_zero, numbers};

#[derive(clap::Args)]
#[command(next_help_heading = "Planes and layout")]
pub struct PlaneArgs {
    /// Draw several views: `hanging` for the scans' standard arrangement, `viewer` for the one that the scene was saved with, or rows of tiles as in axial:ct,axial:pet:inverse/axial,projection:pet
    #[arg(long, value_name = "LAYOUT")]
    layout: Option<Layout>,
    /// The point that one slice, or the slices of a layout, go through, in millimetres
    #[arg(long, value_name = "R,A,S", value_parser = numbers::<3>, allow_hyphen_values = true)]
    crosshair: Option<[f64; 3]>,
    /// Turn those planes: degrees about R, then A, then S
    #[arg(long, value_name = "R,A,S", value_parser = numbers::<3>, allow_hyphen_values = true)]
    turn: Option<[f64; 3]>,
    /// Draw oblique slices, which lie across this direction
    #[arg(long, value_name = "R,A,S", value_parser = numbers::<3>, allow_hyphen_values = true)]
    normal: Option<[f64; 3]>,
    /// Show only these layers in a disc that stays on the anatomy at --crosshair
    #[arg(long, value_name = "LAYERS", value_delimiter = ',')]
    reveal: Vec<String>,
    /// The radius of that disc [default: 30]
    #[arg(long, value_name = "MM", value_parser = above_zero, requires = "reveal")]
    reveal_radius: Option<f64>,
}

impl PlaneArgs {
    pub fn add_to(&self, options: &mut ViewOptions) {
        options.layout.clone_from(&self.layout);
        options.crosshair = self.crosshair;
        options.turn = self.turn;
        options.normal = self.normal;
        options.reveal.clone_from(&self.reveal);
        options.reveal_radius = self.reveal_radius;
    }
}
