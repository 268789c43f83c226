//! Binary glTF 2.0, with a node for each part.
//!
//! The vertices stay in the patient's millimetres. A root node turns them into glTF's world, which is
//! in metres, with +Y up and the front towards +Z.

use std::f64::consts::FRAC_1_SQRT_2;
use std::io::{self, Write};

use glam::Vec3;
use serde_json::{Value, json};

use super::parts::{Part, convention, too_large, write_words};
use super::space::MeshSpace;
use crate::colour::to_linear;

const METRES_PER_MM: f64 = 0.001;
const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const VERTEX_BUFFER: u32 = 34962;
const INDEX_BUFFER: u32 = 34963;
const POINTS: u32 = 0;
const TRIANGLES: u32 = 4;

/// The binary chunk, and the JSON that describes it.
#[derive(Default)]
struct Buffer {
    words: Vec<u32>,
    views: Vec<Value>,
    accessors: Vec<Value>,
}

impl Buffer {
    /// Adds items of `width` 32-bit numbers, and returns their accessor's number.
    fn add(&mut self, words: &[u32], width: usize, component: u32) -> usize {
        let target = if component == FLOAT { VERTEX_BUFFER } else { INDEX_BUFFER };
        let offset = 4 * self.words.len();
        let length = 4 * words.len();
        self.accessors.push(json!({
            "bufferView": self.views.len(),
            "componentType": component,
            "count": words.len() / width,
            "type": if width == 1 { "SCALAR".into() } else { format!("VEC{width}") },
        }));
        self.views.push(
            json!({ "buffer": 0, "byteOffset": offset, "byteLength": length, "target": target }),
        );
        self.words.extend_from_slice(words);
        self.accessors.len() - 1
    }
}

pub(super) fn write(parts: &[Part], space: MeshSpace, out: &mut dyn Write) -> io::Result<()> {
    let mut buffer = Buffer::default();
    let mut nodes = Vec::new();
    let mut meshes = Vec::new();
    let mut materials = Vec::new();
    for (number, Part { name, mesh }) in parts.iter().enumerate() {
        let positions = buffer.add(bytemuck::cast_slice(&mesh.positions), 3, FLOAT);
        let points = mesh.positions.iter().map(|&position| Vec3::from(position));
        buffer.accessors[positions]["min"] =
            json!(points.clone().fold(Vec3::INFINITY, Vec3::min).to_array());
        buffer.accessors[positions]["max"] =
            json!(points.fold(Vec3::NEG_INFINITY, Vec3::max).to_array());
        let mut primitive =
            json!({ "attributes": { "POSITION": positions }, "material": number, "mode": POINTS });
        if !mesh.normals.is_empty() {
            primitive["attributes"]["NORMAL"] =
                buffer.add(bytemuck::cast_slice(&mesh.normals), 3, FLOAT).into();
        }
        if !mesh.values.is_empty() {
            primitive["attributes"]["_VALUE"] =
                buffer.add(bytemuck::cast_slice(&mesh.values), 1, FLOAT).into();
        }
        if !mesh.triangles.is_empty() {
            primitive["indices"] =
                buffer.add(mesh.triangles.as_flattened(), 1, UNSIGNED_INT).into();
            primitive["mode"] = TRIANGLES.into();
        }
        let mut colour = linear(mesh.colours.first().copied().unwrap_or([230, 224, 210, 255]));
        if mesh.colours.iter().any(|other| *other != mesh.colours[0]) {
            let colours: Vec<[f32; 4]> = mesh.colours.iter().copied().map(linear).collect();
            primitive["attributes"]["COLOR_0"] =
                buffer.add(bytemuck::cast_slice(&colours), 4, FLOAT).into();
            colour = [1.0; 4];
        }
        materials.push(json!({
            "name": name,
            "alphaMode": if mesh.colours.iter().any(|colour| colour[3] < 255) { "BLEND" } else { "OPAQUE" },
            "pbrMetallicRoughness": { "baseColorFactor": colour, "metallicFactor": 0.0, "roughnessFactor": 0.6 },
        }));
        meshes.push(json!({ "name": name, "primitives": [primitive] }));
        nodes.push(json!({ "name": name, "mesh": number }));
    }
    nodes.push(json!({
        "name": "patient",
        "children": (0..parts.len()).collect::<Vec<_>>(),
        "rotation": upright(space),
        "scale": vec![METRES_PER_MM; 3],
    }));
    let mut text = serde_json::to_vec(&json!({
        "asset": { "version": "2.0", "generator": convention(space) },
        "scene": 0,
        "scenes": [{ "nodes": [parts.len()] }],
        "nodes": nodes,
        "meshes": meshes,
        "materials": materials,
        "accessors": buffer.accessors,
        "bufferViews": buffer.views,
        "buffers": [{ "byteLength": 4 * buffer.words.len() }],
    }))?;
    text.resize(text.len().next_multiple_of(4), b' ');
    let total = u32::try_from(28 + text.len() + 4 * buffer.words.len()).map_err(|_| too_large())?;
    let tag = u32::from_le_bytes;
    write_words(out, &[tag(*b"glTF"), 2, total, text.len() as u32, tag(*b"JSON")])?;
    out.write_all(&text)?;
    write_words(out, &[4 * buffer.words.len() as u32, tag(*b"BIN\0")])?;
    write_words(out, &buffer.words)
}

/// The quaternion that turns the head towards +Y and the face towards +Z.
fn upright(space: MeshSpace) -> [f64; 4] {
    match space {
        MeshSpace::Ras => [0.0, FRAC_1_SQRT_2, FRAC_1_SQRT_2, 0.0],
        MeshSpace::Lps => [-FRAC_1_SQRT_2, 0.0, 0.0, FRAC_1_SQRT_2],
    }
}

/// glTF's colours are linear light.
fn linear(srgb: [u8; 4]) -> [f32; 4] {
    let [r, g, b, alpha] = srgb.map(|part| f64::from(part) / 255.0);
    [to_linear(r), to_linear(g), to_linear(b), alpha].map(|part| part as f32)
}
