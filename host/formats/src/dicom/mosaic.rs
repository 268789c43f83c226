//! Siemens mosaics and United Imaging grids: all slices of a volume as tiles of one picture.

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use voxfuse_volume::DVec3;

use super::dataset::DataSet;
use super::plane::Plane;
use super::walk::TILE_SEQUENCE;
use crate::error::{Parsed, damaged, unsupported};
use crate::fields::Fields;

const MAX_TILES: usize = 4096;

/// The slices in `whole`: its tiles if it is a mosaic, and otherwise itself.
pub(super) fn tiles(set: DataSet, whole: Plane) -> Parsed<Vec<Plane>> {
    let image_type = set.code(tags::IMAGE_TYPE);
    let is = |kind: &str| image_type.split('\\').any(|part| part.trim() == kind);
    let lists_tiles = || set.has(united_imaging_tag(set, TILE_SEQUENCE.1));
    if is("MOSAIC") {
        siemens(set, &whole)
    } else if is("VFRAME") || (!set.has(tags::IMAGE_POSITION_PATIENT) && lists_tiles()) {
        united_imaging(set, &whole)
    } else {
        Ok(vec![whole])
    }
}

/// `count` tiles, row by row, of a picture with room for `layout` columns and rows of them.
fn cut(whole: &Plane, count: usize, layout: [usize; 2]) -> Parsed<Vec<Plane>> {
    let [width, height] = whole.size;
    let [columns, rows] = layout;
    if !(1..=MAX_TILES).contains(&count)
        || !width.is_multiple_of(columns)
        || !height.is_multiple_of(rows)
    {
        return Err(damaged!("a mosaic of {width}x{height} pixels cannot hold {count} slices"));
    }
    let size = [width / columns, height / rows];
    let corner = |n: usize| [n % columns * size[0], n / columns * size[1]];
    Ok((0..count).map(|n| Plane { corner: corner(n), size, ..whole.clone() }).collect())
}

fn columns_for(count: usize) -> usize {
    (count as f64).sqrt().ceil().max(1.0) as usize
}

fn united_imaging_tag(set: DataSet, element: u16) -> Tag {
    let group = TILE_SEQUENCE.0;
    set.private(group, "Image Private Header", element).unwrap_or(Tag(group, 0x1000 | element))
}

/// A grid has no more rows than it needs, and lists the position of each tile.
fn united_imaging(set: DataSet, whole: &Plane) -> Parsed<Vec<Plane>> {
    const SLICE_COUNT: u16 = 0x50;
    let listed = set.items(united_imaging_tag(set, TILE_SEQUENCE.1));
    let count = listed.len();
    if count == 0 {
        return Err(unsupported!(
            "this United Imaging grid does not say where its slices lie; export it with the private elements kept, or as a file for each slice"
        ));
    }
    let announced = set.hint(united_imaging_tag(set, SLICE_COUNT));
    if let Some(announced) = announced.filter(|&announced| announced != count as f64) {
        return Err(damaged!(
            "a United Imaging grid announces {announced} slices, but places {count}"
        ));
    }
    let columns = columns_for(count);
    let mut tiles = cut(whole, count, [columns, count.div_ceil(columns)])?;
    for (tile, item) in tiles.iter_mut().zip(listed) {
        let position = item.point(tags::IMAGE_POSITION_PATIENT)?;
        let lacking = || damaged!("a slice of a United Imaging grid has no position");
        tile.position = Some(position.ok_or_else(lacking)?);
    }
    Ok(tiles)
}

fn siemens(set: DataSet, whole: &Plane) -> Parsed<Vec<Plane>> {
    let csa = set.bytes(set.private(0x29, "SIEMENS CSA HEADER", 0x10).unwrap_or(Tag(0x29, 0x1010)));
    let stated = || set.word(set.private(0x19, "SIEMENS MR HEADER", 0x0A)?).map(f64::from);
    let count = csa_numbers(&csa, "NumberOfImagesInMosaic")
        .and_then(|numbers| numbers.first().copied())
        .or_else(stated);
    let count = count.ok_or_else(|| unsupported!("this mosaic does not say how many slices it holds; export it with Siemens' private elements kept"))?;
    let count = count as usize;
    let mut tiles = cut(whole, count, [columns_for(count); 2])?;
    let size = tiles[0].size;
    let position = |slice: usize| {
        let [across, down] = whole.directions?;
        let spacing = whole.spacing?;
        // The stated position is that of the whole picture, were it centred on the first slice.
        let margin = |axis: usize| (whole.size[axis] - size[axis]) as f64 / 2.0 * spacing[axis];
        let normal = across.cross(down);
        let stated = csa_numbers(&csa, "SliceNormalVector")
            .and_then(|numbers| numbers.first_chunk().map(|&normal| DVec3::from(normal)));
        let onwards =
            if stated.is_some_and(|stated| stated.dot(normal) < 0.0) { -normal } else { normal };
        Some(
            whole.position?
                + across * margin(0)
                + down * margin(1)
                + onwards * whole.depth()? * slice as f64,
        )
    };
    for (n, tile) in tiles.iter_mut().enumerate() {
        tile.position = position(n);
    }
    Ok(tiles)
}

/// The numbers under `name` in a CSA header: a list of named entries, each with items of text.
fn csa_numbers(csa: &[u8], name: &str) -> Option<Vec<f64>> {
    let word = |bytes: &[u8], at| Fields { bytes, big_endian: false }.get::<u32>(at) as usize;
    let until_zero = |bytes| {
        str::from_utf8(<[u8]>::split(bytes, |&byte| byte == 0).next().unwrap_or_default())
            .unwrap_or_default()
    };
    let mut rest = csa.strip_prefix(b"SV10")?.get(12..)?;
    loop {
        let entry = rest.split_off(..84)?;
        let mut numbers = Vec::new();
        for _ in 0..word(entry, 76) {
            let length = word(rest.split_off(..16)?, 4);
            numbers.extend(
                until_zero(rest.split_off(..length.next_multiple_of(4))?).trim().parse::<f64>(),
            );
        }
        if until_zero(&entry[..64]) == name {
            return Some(numbers);
        }
    }
}
