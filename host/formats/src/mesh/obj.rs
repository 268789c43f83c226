//! Wavefront OBJ. Colours, where there are any, follow each vertex, as MeshLab and Blender have it.

use std::io::{self, Write};

use voxfuse_volume::Mesh;

use super::parts::{Part, add_polygon, convention, three_numbers};
use super::space::MeshSpace;
use crate::error::{Parsed, damaged};

pub(super) fn write(parts: &[Part], space: MeshSpace, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "# {}", convention(space))?;
    let shaded = parts.iter().all(|part| !part.mesh.normals.is_empty());
    let mut first = 1;
    for Part { name, mesh } in parts {
        writeln!(
            out,
            "o {}",
            name.replace(|c: char| c.is_whitespace() || c.is_control() || c == '\\', "_")
        )?;
        for (vertex, [x, y, z]) in mesh.positions.iter().enumerate() {
            match mesh.colours.get(vertex).map(|colour| colour.map(|part| f32::from(part) / 255.0))
            {
                Some([r, g, b, _]) => writeln!(out, "v {x} {y} {z} {r:.3} {g:.3} {b:.3}")?,
                None => writeln!(out, "v {x} {y} {z}")?,
            }
        }
        for [x, y, z] in mesh.normals.iter().filter(|_| shaded) {
            writeln!(out, "vn {x:.4} {y:.4} {z:.4}")?;
        }
        for triangle in &mesh.triangles {
            let [a, b, c] = triangle.map(|vertex| first + vertex as usize);
            if shaded {
                writeln!(out, "f {a}//{a} {b}//{b} {c}//{c}")
            } else {
                writeln!(out, "f {a} {b} {c}")
            }?;
        }
        first += mesh.positions.len();
    }
    Ok(())
}

/// The mesh without normals, which OBJ gives by corner and not by vertex, and the comments.
pub(super) fn read(bytes: &[u8]) -> Parsed<(Mesh, String)> {
    let text = crate::text::decode_lossy(bytes)?.replace("\\\n", " ");
    let mut mesh = Mesh::default();
    let mut comments = String::new();
    for (number, line) in (1..).zip(text.lines()) {
        let (line, comment) = line.split_once('#').unwrap_or((line, ""));
        comments.push_str(comment);
        let mut words = line.split_ascii_whitespace();
        match words.next() {
            Some("v") => {
                let position = three_numbers(&mut words);
                mesh.positions
                    .push(position.ok_or_else(|| damaged!("line {number} lacks three numbers"))?);
                let colour = three_numbers(&mut words).map(|[r, g, b]| [r, g, b, 1.0]);
                mesh.colours
                    .extend(colour.map(|colour| colour.map(|part| (part * 255.0).round() as u8)));
            }
            Some("f") => {
                let corner = |word: &str| {
                    let index: i64 = word.split('/').next()?.parse().ok()?;
                    u32::try_from(if index < 0 {
                        index + mesh.positions.len() as i64
                    } else {
                        index - 1
                    })
                    .ok()
                };
                let corners =
                    words.map(corner).collect::<Option<Vec<_>>>().filter(|all| all.len() >= 3);
                add_polygon(
                    &mut mesh,
                    &corners.ok_or_else(|| damaged!("line {number} is not a face"))?,
                );
            }
            _ => {}
        }
    }
    if mesh.colours.len() != mesh.positions.len() {
        mesh.colours.clear();
    }
    Ok((mesh, comments))
}
