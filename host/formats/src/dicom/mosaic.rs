//! Siemens mosaics: all slices of a volume as tiles of one picture.

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use voxfuse_volume::DVec3;

use super::dataset::DataSet;
use super::planes::Plane;
use crate::error::{Parsed, damaged, unsupported};
use crate::fields::Fields;

/// The slices in `whole`: its tiles if it is a mosaic, and otherwise itself.
pub(super) fn tiles(set: DataSet, whole: Plane) -> Parsed<Vec<Plane>> {
    if !set.code(tags::IMAGE_TYPE).split('\\').any(|part| part.trim() == "MOSAIC") {
        return Ok(vec![whole]);
    }
    let csa = set.bytes(set.private(0x29, "SIEMENS CSA HEADER", 0x10).unwrap_or(Tag(0x29, 0x1010)));
    let stated = || set.word(set.private(0x19, "SIEMENS MR HEADER", 0x0A)?).map(f64::from);
    let count = csa_numbers(&csa, "NumberOfImagesInMosaic")
        .and_then(|numbers| numbers.first().copied())
        .or_else(stated);
    let count = count.ok_or_else(|| unsupported!("this mosaic does not say how many slices it holds; export it with Siemens' private elements kept"))?;
    let (count, per_side) = (count as usize, count.sqrt().ceil() as usize);
    if !(1..=4096).contains(&count) || whole.size.iter().any(|side| !side.is_multiple_of(per_side))
    {
        return Err(damaged!(
            "a mosaic of {}x{} pixels cannot hold {count} slices",
            whole.size[0],
            whole.size[1]
        ));
    }
    let size = whole.size.map(|side| side / per_side);
    let position = |slice: usize| {
        let ([across, down], spacing) = (whole.directions?, whole.spacing?);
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
                + onwards * whole.depth? * slice as f64,
        )
    };
    Ok((0..count)
        .map(|n| Plane {
            corner: [n % per_side * size[0], n / per_side * size[1]],
            size,
            position: position(n),
            ..whole.clone()
        })
        .collect())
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
