//! What ImageJ and OME write in a TIFF's description: voxel size, and the order of the pages.

use voxfuse_volume::Scale;

use super::ome::{self, Stack};
use crate::error::Parsed;
use crate::text::millimetres_in;

pub(super) struct Calibration {
    /// Millimetres along i, j and k, where known.
    pub spacing: [Option<f64>; 3],
    /// Slices and frames, and the planes from one slice to the next; none if every page is a slice.
    pub stack: Option<Stack>,
    /// The page of each plane; none if the planes are in the order of the pages.
    pub pages: Option<Vec<usize>>,
    pub scale: Scale,
    /// The values are calibrated by a function that `scale` cannot hold.
    pub is_curved: bool,
    pub is_imagej: bool,
}

impl Calibration {
    /// `resolution` is pixels a unit along i and j, and `unit` TIFF's code for that unit.
    pub fn parse(
        description: &str,
        resolution: [Option<f64>; 2],
        unit: u64,
        samples: usize,
        page_count: usize,
    ) -> Parsed<Self> {
        let in_plane = |unit: Option<f64>| resolution.map(|per_unit| Some(unit? / per_unit?));
        // Programs write a screen's resolution when they know none.
        let is_default = unit == 2
            && resolution[0].is_some_and(|dots| [1.0, 72.0, 96.0].contains(&dots.round()));
        let [i, j] = in_plane(
            [(2, 25.4), (3, 10.0)]
                .iter()
                .find(|known| known.0 == unit && !is_default)
                .map(|known| known.1),
        );
        let mut calibration = Self {
            spacing: [i, j, None],
            stack: None,
            pages: None,
            scale: Scale::IDENTITY,
            is_curved: false,
            is_imagej: description.starts_with("ImageJ="),
        };
        if calibration.is_imagej {
            let text = |key: &str| {
                description.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='))
            };
            let number =
                |key| text(key)?.trim().parse::<f64>().ok().filter(|number| number.is_finite());
            let count = |key| number(key).map(|count| (count as usize).clamp(1, 1 << 20));
            let unit =
                |key| text(key).or(text("unit")).and_then(|unit| millimetres_in(unit.trim()));
            if unit("unit").is_some() {
                // ImageJ leaves out a spacing of one unit.
                calibration.spacing = [
                    in_plane(unit("unit"))[0],
                    in_plane(unit("yunit"))[1],
                    unit("zunit").map(|unit| unit * number("spacing").unwrap_or(1.0).abs()),
                ];
            }
            let stride = if samples > 1 { 1 } else { count("channels").unwrap_or(1) };
            let frames = stride * count("frames").unwrap_or(1);
            calibration.stack = count("images").map(|images| Stack {
                slices: count("slices").unwrap_or(images / frames).max(1),
                frames,
                stride,
            });
            // A straight-line calibration, which is also how ImageJ stores signed values.
            if let (Some(0.0), Some(intercept), Some(slope)) =
                (number("cf"), number("c0"), number("c1").filter(|&slope| slope != 0.0))
            {
                calibration.scale = Scale { slope, intercept };
            }
            calibration.is_curved = number("cf").is_some_and(|function| function != 0.0);
        } else if (description.contains("<OME") || description.contains(":OME "))
            && let Some(image) = ome::Image::parse(description, samples, page_count)?
        {
            calibration.spacing = image.spacing;
            calibration.stack = Some(image.stack);
            calibration.pages = image.pages;
        }
        calibration.spacing =
            calibration.spacing.map(|step| step.filter(|step| (1e-9..1e9).contains(step)));
        Ok(calibration)
    }
}
