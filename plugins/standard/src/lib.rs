//! The standard plugins of voxfuse, one a file, each written against the public SDK alone.
//!
//! To start a plugin of your own, copy the file of the nearest one and add an `export!` line.

pub mod colour_tables;
pub mod ct_windows;
mod fusion;
mod levels;
mod maths;
mod projection;
#[cfg(test)]
mod reference;
mod tone_map;
mod transfer;

use voxfuse_plugin::{Declaration, Library};

/// Every standard plugin.
pub fn library() -> Library {
    Library::new()
        .library(fusion::library())
        .library(transfer::library())
        .library(tone_map::library())
        .library(projection::library())
}

/// The start of a declaration, at this crate's version.
fn declaration(id: &str, title: &str) -> Declaration {
    Declaration::new(id, title).version(env!("CARGO_PKG_VERSION"))
}

const BAUM: &str = "Baum, Helguera and Krol, A New Application for Displaying and Fusing \
                    Multimodal Data Sets";
const HE: &str = "He, Li, Li, Chen and Luo, Rapid and High-quality 3D Fusion of Human Brains \
                  CT-MRI Heterogeneous Data";
