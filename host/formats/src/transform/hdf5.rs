//! ITK transforms in HDF5, as 3D Slicer and ANTs write them (`.h5`): a numbered group for each.

use hdf5_reader::error::Error as Hdf5Error;
use hdf5_reader::group::Group;
use hdf5_reader::{Hdf5File, OpenOptions};

use super::entry::Entry;
use super::reading::TransformReading;
use crate::error::{Parsed, Problem, contain_panic, damaged, unsupported};
use crate::input::DEFLATE_RATIO;

pub(super) const MAGIC: &[u8] = b"\x89HDF\r\n\x1A\n";
/// What may be set aside on a file's word: at least enough for any linear transform, and for a
/// deformation as much as the file could unpack to.
const BYTES_ALLOWED: [usize; 2] = [16 << 20, 2 << 30];

pub(super) fn entries(bytes: &[u8], reading: &TransformReading) -> Parsed<Vec<Entry>> {
    let [least, most] = BYTES_ALLOWED;
    let unpacked = bytes.len().saturating_mul(DEFLATE_RATIO as usize).clamp(least, most);
    let options = OpenOptions::default()
        .with_max_chunk_bytes(unpacked)
        .with_max_read_bytes(unpacked)
        .with_max_object_header_bytes(least);
    let read = || {
        let file = Hdf5File::from_bytes_with_options(bytes, options).map_err(invalid)?;
        let list = file.group("/TransformGroup").map_err(|error| match error {
            Hdf5Error::GroupNotFound(_) => {
                unsupported!("this HDF5 file holds no ITK transform; save it from Slicer or ANTs")
            }
            other => invalid(other),
        })?;
        let count = list.member_names().map_err(invalid)?.0.len();
        (0..count).map(|n| entry(&list.group(&n.to_string()).map_err(invalid)?, reading)).collect()
    };
    contain_panic(read).map_err(|_| damaged!("the HDF5 file cannot be decoded"))?
}

fn invalid(error: Hdf5Error) -> Problem {
    damaged!("the HDF5 file cannot be decoded ({})", crate::text::printable(&error.to_string()))
}

fn entry(group: &Group, reading: &TransformReading) -> Parsed<Entry> {
    let name = group.dataset("TransformType").and_then(|name| name.read_string());
    let entry = Entry::named(&name.map_err(invalid)?);
    if entry.is_composite() {
        return Ok(entry);
    }
    // A deformation that is not wanted is refused before its millions of parameters are read.
    if entry.deforms() {
        reading.allow_deformation(&entry.name)?;
    }
    let parameters = numbers(group, "Parameters").map_err(invalid)?;
    let fixed = numbers(group, "FixedParameters").map_err(invalid)?;
    Ok(Entry { parameters, fixed: Some(fixed), ..entry })
}

fn numbers(group: &Group, name: &str) -> Result<Vec<f64>, Hdf5Error> {
    // ITK misspelt these names until version 4.8.
    let list = group.dataset(&format!("Transform{name}"));
    let list = list.or_else(|_| group.dataset(&format!("Tranform{name}")))?;
    if list.num_elements()? == 0 {
        Ok(Vec::new())
    } else if list.raw_element_size()? == size_of::<f32>() {
        Ok(list.read_array::<f32>()?.into_iter().map(f64::from).collect())
    } else {
        Ok(list.read_array::<f64>()?.into_iter().collect())
    }
}
