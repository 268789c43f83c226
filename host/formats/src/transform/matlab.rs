//! ITK transforms in MATLAB's level 4 format, as ANTs writes them (`0GenericAffine.mat`).
//!
//! The file is a list of named matrices. Each transform has two: its parameters, under the name of
//! its type, and then its fixed parameters.

use super::entry::Entry;
use crate::error::{Parsed, damaged, unsupported};
use crate::fields::Fields;

/// Five numbers: the type, rows, columns, whether there is an imaginary part, and the name's length.
const HEADER: usize = 20;

struct Header {
    big_endian: bool,
    /// Bytes in a number.
    size: usize,
    count: usize,
    name_length: usize,
}

impl Header {
    fn read(bytes: &[u8]) -> Option<Self> {
        [false, true].into_iter().find_map(|big_endian| {
            let fields = Fields { bytes: bytes.get(..HEADER)?, big_endian };
            let [kind, rows, columns, imaginary, name_length] =
                fields.numbers::<u32, 5>(0).map(|number| number as usize);
            // The type's thousands give the byte order, and its tens the precision.
            let size = match kind.checked_sub(1000 * usize::from(big_endian))? {
                0 | 100 => size_of::<f64>(),
                10 | 110 => size_of::<f32>(),
                _ => return None,
            };
            let header = Self { big_endian, size, count: rows.checked_mul(columns)?, name_length };
            (imaginary == 0 && (2..256).contains(&name_length)).then_some(header)
        })
    }
}

pub(super) fn recognise(bytes: &[u8]) -> bool {
    Header::read(bytes).is_some()
}

pub(super) fn entries(mut bytes: &[u8]) -> Parsed<Vec<Entry>> {
    let cut_short = || damaged!("a transform's parameters are cut short");
    let mut entries = Vec::new();
    while !bytes.is_empty() {
        let (name, parameters) = next_matrix(&mut bytes).ok_or_else(cut_short)?;
        let entry = Entry::named(&name);
        if entry.is_composite() {
            // ITK saves the parts' numbers in one row, and not their types.
            return Err(unsupported!(
                "a composite transform in a .mat file does not say what its parts are; save it as .h5 or .tfm"
            ));
        }
        let (_, fixed) = next_matrix(&mut bytes).ok_or_else(cut_short)?;
        entries.push(Entry { parameters, fixed: Some(fixed), ..entry });
    }
    Ok(entries)
}

/// The name and the numbers of the matrix at the start of `bytes`, which moves past it.
fn next_matrix(bytes: &mut &[u8]) -> Option<(String, Vec<f64>)> {
    let header = Header::read(bytes.split_off(..HEADER)?)?;
    let name = String::from_utf8_lossy(bytes.split_off(..header.name_length)?);
    let data = bytes.split_off(..header.count.checked_mul(header.size)?)?;
    let numbers = data.chunks_exact(header.size).map(|bytes| {
        let field = Fields { bytes, big_endian: header.big_endian };
        if header.size == size_of::<f64>() { field.get(0) } else { f64::from(field.get::<f32>(0)) }
    });
    Some((name.trim_end_matches('\0').to_owned(), numbers.collect()))
}
