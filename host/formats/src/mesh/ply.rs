//! PLY, as text and in both byte orders.

use std::io::{self, Write};

use voxfuse_volume::{Mesh, VoxelType};

use super::parts::{Part, add_polygon, convention, too_large};
use super::space::MeshSpace;
use crate::error::{Parsed, damaged, unsupported};

pub(super) fn write(parts: &[Part], space: MeshSpace, out: &mut dyn Write) -> io::Result<()> {
    let total =
        |length: fn(&Mesh) -> usize| parts.iter().map(|part| length(part.mesh)).sum::<usize>();
    let vertices = total(|mesh| mesh.positions.len());
    let faces = total(|mesh| mesh.triangles.len());
    i32::try_from(vertices).map_err(|_| too_large())?;
    let normals = total(|mesh| mesh.normals.len()) == vertices;
    let values = total(|mesh| mesh.values.len()) == vertices;
    let colours = total(|mesh| mesh.colours.len()) == vertices;
    writeln!(
        out,
        "ply\nformat binary_little_endian 1.0\ncomment {}\nelement vertex {vertices}",
        convention(space)
    )?;
    let properties = [
        (true, "float", "x y z"),
        (normals, "float", "nx ny nz"),
        (values, "float", "value"),
        (colours, "uchar", "red green blue alpha"),
    ];
    for (_, kind, names) in properties.iter().filter(|(wanted, ..)| *wanted) {
        names.split(' ').try_for_each(|name| writeln!(out, "property {kind} {name}"))?;
    }
    if faces > 0 {
        writeln!(out, "element face {faces}\nproperty list uchar int vertex_indices")?;
    }
    writeln!(out, "end_header")?;
    let mut record = Vec::new();
    for Part { mesh, .. } in parts {
        for (vertex, position) in mesh.positions.iter().enumerate() {
            let normal = mesh.normals.get(vertex).filter(|_| normals).into_iter().flatten();
            let numbers =
                position.iter().chain(normal).chain(mesh.values.get(vertex).filter(|_| values));
            record.clear();
            numbers.for_each(|number| record.extend(number.to_le_bytes()));
            record.extend(mesh.colours.get(vertex).filter(|_| colours).into_iter().flatten());
            out.write_all(&record)?;
        }
    }
    let mut first = 0;
    for Part { mesh, .. } in parts {
        for triangle in &mesh.triangles {
            let mut record = [3; 13];
            record[1..].copy_from_slice(
                triangle.map(|vertex| (first + vertex).to_le_bytes()).as_flattened(),
            );
            out.write_all(&record)?;
        }
        first += mesh.positions.len() as u32;
    }
    Ok(())
}

struct Property<'a> {
    name: &'a str,
    kind: VoxelType,
    /// The type of the length, if this is a list.
    list: Option<VoxelType>,
}

struct Element<'a> {
    name: &'a str,
    count: usize,
    properties: Vec<Property<'a>>,
}

/// What follows the header.
enum Body<'a> {
    Text(std::str::SplitAsciiWhitespace<'a>),
    Binary { bytes: &'a [u8], big_endian: bool },
}

/// The mesh, and the header's text.
pub(super) fn read(bytes: &[u8]) -> Parsed<(Mesh, String)> {
    let mut lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let length: usize =
        lines.by_ref().take_while(|line| line.trim_ascii() != b"end_header").map(<[u8]>::len).sum();
    let header = String::from_utf8_lossy(&bytes[..length]).into_owned();
    let rest = bytes[length..].splitn(2, |&byte| byte == b'\n').nth(1);
    let rest = rest.ok_or_else(|| damaged!("the PLY header has no end"))?;
    let (format, elements) = read_header(&header)?;
    let mut body = match format {
        "ascii" => Body::Text(
            str::from_utf8(rest)
                .map_err(|_| damaged!("the numbers are not text"))?
                .split_ascii_whitespace(),
        ),
        "binary_little_endian" => Body::Binary { bytes: rest, big_endian: false },
        "binary_big_endian" => Body::Binary { bytes: rest, big_endian: true },
        _ => return Err(damaged!("the PLY header names no known format")),
    };
    let mut mesh = Mesh::default();
    for element in elements.iter().filter(|element| !element.properties.is_empty()) {
        read_element(element, &mut body, &mut mesh)?;
    }
    Ok((mesh, header))
}

fn read_header(header: &str) -> Parsed<(&str, Vec<Element<'_>>)> {
    let mut format = "";
    let mut elements = Vec::new();
    for (number, line) in (1..).zip(header.lines()) {
        let mut understand = || {
            let (name, kind, list) = match line.split_ascii_whitespace().collect::<Vec<_>>()[..] {
                ["format", name, _] => {
                    format = name;
                    return Some(());
                }
                ["element", name, count] => {
                    elements.push(Element {
                        name,
                        count: count.parse().ok()?,
                        properties: Vec::new(),
                    });
                    return Some(());
                }
                ["property", "list", length, kind, name] => {
                    (name, kind, Some(number_type(length)?))
                }
                ["property", kind, name] => (name, kind, None),
                ["format" | "element" | "property", ..] => return None,
                _ => return Some(()),
            };
            elements.last_mut()?.properties.push(Property { name, kind: number_type(kind)?, list });
            Some(())
        };
        understand().ok_or_else(|| damaged!("line {number} of the PLY header makes no sense"))?;
    }
    if elements.iter().any(|element| element.name == "tristrips" && element.count > 0) {
        return Err(unsupported!("triangle strips are not read; save the mesh with plain faces"));
    }
    Ok((format, elements))
}

fn number_type(name: &str) -> Option<VoxelType> {
    const OLD_NAMES: [(&str, &str); 8] = [
        ("char", "int8"),
        ("uchar", "uint8"),
        ("short", "int16"),
        ("ushort", "uint16"),
        ("int", "int32"),
        ("uint", "uint32"),
        ("float", "float32"),
        ("double", "float64"),
    ];
    let name = OLD_NAMES.iter().find(|(old, _)| *old == name).map_or(name, |(_, new)| new);
    VoxelType::ALL.iter().copied().find(|kind| kind.name() == name)
}

fn read_element(element: &Element, body: &mut Body, mesh: &mut Mesh) -> Parsed<()> {
    let properties = &element.properties;
    let find = |name: &str| {
        properties.iter().position(|property| property.name == name && element.name == "vertex")
    };
    let all = |[a, b, c]: [&str; 3]| Some([find(a)?, find(b)?, find(c)?]);
    let position = all(["x", "y", "z"]);
    let normal = all(["nx", "ny", "nz"]);
    let colour = all(["red", "green", "blue"]);
    let value = ["value", "intensity", "scalar_Intensity", "quality"].into_iter().find_map(find);
    let alpha = find("alpha");
    let mut numbers = vec![0.0; properties.len()];
    let mut corners = Vec::new();
    for _ in 0..element.count {
        for (number, property) in numbers.iter_mut().zip(properties) {
            *number = body.next(property.list.unwrap_or(property.kind))?;
            if property.list.is_some() {
                corners.clear();
                for _ in 0..*number as usize {
                    let corner = body.next(property.kind)?;
                    corners.push(if corner >= 0.0 { corner as u32 } else { u32::MAX });
                }
                if element.name == "face" && property.name.starts_with("vertex_ind") {
                    add_polygon(mesh, &corners);
                }
            }
        }
        let float = |at: usize| numbers[at] as f32;
        let byte =
            |at: usize| (numbers[at] / properties[at].kind.full_scale() * 255.0).round() as u8;
        mesh.positions.extend(position.map(|at| at.map(float)));
        mesh.normals.extend(normal.map(|at| at.map(float)));
        mesh.values.extend(value.map(float));
        mesh.colours
            .extend(colour.map(|[r, g, b]| [byte(r), byte(g), byte(b), alpha.map_or(255, byte)]));
    }
    Ok(())
}

impl Body<'_> {
    fn next(&mut self, kind: VoxelType) -> Parsed<f64> {
        let number = match self {
            Self::Text(words) => words.next().and_then(|word| word.parse().ok()),
            Self::Binary { bytes, big_endian } => bytes.split_off(..kind.size()).map(|stored| {
                let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
                let bits = if *big_endian {
                    stored.iter().fold(0, append)
                } else {
                    stored.iter().rfold(0, append)
                };
                let unused = 64 - 8 * kind.size();
                match kind {
                    VoxelType::F32 => f32::from_bits(bits as u32).into(),
                    VoxelType::F64 => f64::from_bits(bits),
                    VoxelType::U8 | VoxelType::U16 | VoxelType::U32 | VoxelType::U64 => bits as f64,
                    _ => ((bits << unused) as i64 >> unused) as f64,
                }
            }),
        };
        number.ok_or_else(|| damaged!("there are fewer numbers than the PLY header promises"))
    }
}
