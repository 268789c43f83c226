//! STL, in binary and as text.

use std::collections::HashMap;
use std::io::{self, Write};

use glam::Vec3;
use voxfuse_volume::Mesh;

use super::parts::{Part, convention, three_numbers, too_large};
use super::space::MeshSpace;
use crate::error::{Parsed, damaged};

const HEADER: usize = 80;
const RECORD: usize = 50;

pub(super) fn write(parts: &[Part], space: MeshSpace, out: &mut dyn Write) -> io::Result<()> {
    let count: usize = parts.iter().map(|part| part.mesh.triangles.len()).sum();
    write!(out, "{:HEADER$}", convention(space))?;
    out.write_all(&u32::try_from(count).map_err(|_| too_large())?.to_le_bytes())?;
    for Part { mesh, .. } in parts {
        for triangle in &mesh.triangles {
            let [a, b, c] = triangle.map(|vertex| Vec3::from(mesh.positions[vertex as usize]));
            let vectors =
                [(b - a).cross(c - a).normalize_or_zero(), a, b, c].map(|vector| vector.to_array());
            let mut record = [0; RECORD];
            for (bytes, number) in record.as_chunks_mut().0.iter_mut().zip(vectors.as_flattened()) {
                *bytes = number.to_le_bytes();
            }
            out.write_all(&record)?;
        }
    }
    Ok(())
}

/// The mesh, and the header's text.
pub(super) fn read(bytes: &[u8]) -> Parsed<(Mesh, String)> {
    let binary =
        bytes.get(HEADER..).and_then(<[u8]>::split_first_chunk).and_then(|(count, records)| {
            records.get(..(u32::from_le_bytes(*count) as usize).checked_mul(RECORD)?)
        });
    let mut corners = Vec::new();
    // Binary files may start with "solid" too, but text would spell a count of hundreds of millions.
    let header = if let Some(records) = binary.filter(|records| !records.is_empty()) {
        for record in records.as_chunks::<RECORD>().0 {
            let numbers: &[[u8; 4]] = record.as_chunks().0;
            corners.extend(
                (1..4).map(|corner| [0, 1, 2].map(|n| f32::from_le_bytes(numbers[3 * corner + n]))),
            );
        }
        String::from_utf8_lossy(&bytes[..HEADER]).into_owned()
    } else {
        let text = crate::text::decode_lossy(bytes)?;
        let mut words = text.split_ascii_whitespace();
        while words.any(|word| word.eq_ignore_ascii_case("vertex")) {
            corners.push(
                three_numbers(&mut words)
                    .ok_or_else(|| damaged!("a vertex lacks three numbers"))?,
            );
        }
        let last = text.trim_end().lines().next_back().unwrap_or_default();
        if corners.len() % 3 != 0 || !last.to_ascii_lowercase().contains("endsolid") {
            return Err(damaged!("the triangles end too early"));
        }
        text.lines().next().unwrap_or_default().to_owned()
    };
    let mut mesh = Mesh::default();
    let mut numbers = HashMap::new();
    for &triangle in corners.as_chunks::<3>().0 {
        mesh.triangles.push(triangle.map(|corner: [f32; 3]| {
            *numbers.entry(corner.map(|coordinate| (coordinate + 0.0).to_bits())).or_insert_with(
                || {
                    mesh.positions.push(corner);
                    mesh.positions.len() as u32 - 1
                },
            )
        }));
    }
    Ok((mesh, header))
}
