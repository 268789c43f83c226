//! Trained networks: an `.onnx` file is a fusion.
//!
//! Loading one needs no ONNX Runtime. `graph` reads the shapes of its inputs and output from the
//! file itself, and `declaration` adds what the file cannot say from `NAME.onnx.toml`. So a network
//! is listed, and a damaged or unsuitable one is refused, on any machine. The runtime is looked for
//! when the first block is fused.
//!
//! A block goes to the network slice by slice, or whole if the network is 3D; either is cut into
//! `patches` if they are asked for, or if the network takes only one size.

mod declaration;
mod graph;
mod network;
mod patches;
mod protobuf;
#[allow(unsafe_code)]
mod runtime;
mod search;
mod signature;

use std::path::Path;
use std::sync::Arc;

use super::file_name::declaration_of_model;
use super::opened::{Code, Opened};
use crate::content::{Program, Tracker};
use crate::settings::Settings;
use crate::{Language, Problem};
use declaration::ModelCard;
use graph::Graph;
use network::Network;
use signature::Signature;

pub(super) fn open(path: &Path, settings: &Settings) -> Result<Opened, Problem> {
    let bytes = std::fs::read(path).map_err(|error| Problem::unreadable(path, &error))?;
    let damaged = "it is damaged, or not an ONNX model. Export or copy it again";
    let graph = Graph::read(&bytes).ok_or_else(|| Problem::new(path, damaged))?;
    let card = ModelCard::read(&declaration_of_model(path))?;
    let signature = Signature::of(&graph, &card).map_err(|why| Problem::new(path, why))?;
    let declaration = card.declare(path, &signature.source_names(), &graph.external_files);
    let digest = blake3::hash(&bytes);
    let network = Network::new(path, digest, declaration, signature, settings);
    Ok(Opened {
        language: Language::Onnx,
        digest: Some(digest),
        plugins: vec![Ok(Code::Fusion(Box::new(network)))],
        tracker: Some(Arc::new(Tracker::new(path, Program::Model, settings))),
    })
}
