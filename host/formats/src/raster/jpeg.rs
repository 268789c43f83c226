//! JPEG files as slices.

use voxfuse_volume::{Channels, Volume};

use crate::codec::jpeg::{self, Colours};
use crate::error::{Parsed, unsupported};
use crate::limits::check_picture;
use crate::source::Source;

pub(super) fn read(source: &Source) -> Parsed<Volume> {
    let stream = source.bytes()?;
    let (extent, precision) = jpeg::describe(&stream)?;
    check_picture(extent.width, extent.height)?;
    let channels = match extent.channels {
        1 => Channels::Scalar,
        3 => Channels::Rgb,
        _ => {
            return Err(unsupported!(
                "a JPEG that is neither grey nor RGB is not supported; save it as one of those"
            ));
        }
    };
    let samples = jpeg::decode(&stream, extent, Colours::Unknown)?.0.samples;
    let voxels = if precision > 8 {
        samples.into()
    } else {
        samples.iter().map(|&sample| sample as u8).collect::<Vec<_>>().into()
    };
    super::frames::slice([extent.width, extent.height], voxels, channels)
}
