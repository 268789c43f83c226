//! The same slices of every image, on the scale on which it is scored.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use voxfuse_process::metrics::Image;
use voxfuse_scene::Slice;
use voxfuse_scene::canvas::{Picture, side_letters};
use voxfuse_scene::document::Plane;
use voxfuse_volume::{Bounds, DAffine3, DVec3, Grid, Interpolation, Resampler};

use crate::Result;

/// Limits on the longer side of a slice in the report, in pixels.
const SIDES: [f64; 2] = [160.0, 320.0];
/// The longer side of a 2D picture there.
const LONGEST_PICTURE_SIDE: f64 = 1024.0;

/// All the pictures of one subject; the report's script reads this as JSON.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Gallery {
    pub planes: Vec<Stack>,
    pub items: Vec<Shots>,
}

/// Parallel slices.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Stack {
    name: String,
    size: [usize; 2],
    /// The patient's sides at the left, top, right and bottom.
    letters: Vec<String>,
    pixel_mm: Option<f64>,
    positions: Vec<String>,
}

/// The pictures of one source or strategy.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Shots {
    pub name: String,
    pub source: bool,
    /// The values of black and white; none for colours.
    pub ends: Option<[f64; 2]>,
    pub unit: Option<String>,
    /// By plane, then by position; none if there is no volume.
    pub slices: Vec<Vec<Png>>,
    pub view: Option<Png>,
}

/// An opaque picture as a PNG file in base 64.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Png(String);

impl Png {
    /// Grey pictures are stored as such, in a third of the room.
    pub fn of(picture: &Picture) -> Self {
        let grey =
            picture.pixels().iter().all(|[red, green, blue, _]| red == green && green == blue);
        let mut samples = Vec::new();
        picture
            .pixels()
            .iter()
            .for_each(|pixel| samples.extend_from_slice(&pixel[..if grey { 1 } else { 3 }]));
        let mut file = Vec::new();
        let mut encoder =
            png::Encoder::new(&mut file, picture.size()[0] as u32, picture.size()[1] as u32);
        encoder.set_color(if grey { png::ColorType::Grayscale } else { png::ColorType::Rgb });
        encoder.set_deflate_compression(png::DeflateCompression::Level(2));
        // Only an empty picture can fail, and then an empty file is as good.
        let _ = encoder.write_header().and_then(|mut writer| writer.write_image_data(&samples));
        Self(STANDARD.encode(file))
    }

    pub fn picture(&self) -> Option<Picture> {
        let mut reader = png::Decoder::new(std::io::Cursor::new(STANDARD.decode(&self.0).ok()?))
            .read_info()
            .ok()?;
        let mut samples = vec![0; reader.output_buffer_size()?];
        let frame = reader.next_frame(&mut samples).ok()?;
        let pixel = |channels: &[u8]| {
            [channels[0], channels[1 % channels.len()], channels[2 % channels.len()], 255]
        };
        let pixels = samples.chunks_exact(frame.color_type.samples()).map(pixel).collect();
        Some(Picture::from_pixels([frame.width as usize, frame.height as usize], pixels))
    }
}

/// Where the slices lie.
pub(crate) struct Layout {
    pub planes: Vec<Stack>,
    grids: Vec<Vec<Grid>>,
}

impl Layout {
    /// `count` slices in each plane that show `frame`, spread over `focus`.
    pub fn of_volume(frame: Bounds, focus: Bounds, voxel_mm: f64, count: usize) -> Result<Self> {
        let mut planes = Vec::new();
        let mut grids = Vec::new();
        for plane in Plane::ALL {
            let extent = Slice::fitting(plane, frame, [1, 1]).extent_of(frame);
            let side = (extent[0].max(extent[1]) / voxel_mm).clamp(SIDES[0], SIDES[1]);
            let slice = Slice::fitting(plane, frame, size_with_longer_side(extent, side));
            let axis = plane.axis();
            let at = |n: usize| {
                slice.at(focus.min[axis] + focus.size()[axis] * (n as f64 + 0.5) / count as f64)
            };
            let [right, up] = slice.axes();
            planes.push(Stack {
                name: format!("{plane:?}"),
                size: slice.size,
                letters: [-right, up, right, -up].map(side_letters).into(),
                pixel_mm: Some(slice.pixel_mm),
                positions: (0..count).map(|n| at(n).position()).collect(),
            });
            grids.push((0..count).map(|n| at(n).grid()).collect::<Result<_, _>>()?);
        }
        Ok(Self { planes, grids })
    }

    /// The one slice of a 2D picture, the way up that its file has it.
    pub fn of_picture(grid: &Grid) -> Result<Self> {
        let [width, height, _] = grid.shape();
        let spacing = grid.spacing();
        let extent = [width as f64 * spacing[0], height as f64 * spacing[1]];
        let side = (width.max(height) as f64).min(LONGEST_PICTURE_SIDE);
        let size = size_with_longer_side(extent, side);
        let stack = Stack {
            name: "Picture".into(),
            size,
            letters: Vec::new(),
            pixel_mm: None,
            positions: vec![String::new()],
        };
        Ok(Self { planes: vec![stack], grids: vec![vec![resized(grid, size)?]] })
    }

    /// The slices of one image.
    pub fn shoot(&self, name: &str, image: &Image) -> Shots {
        let unit = image.volume.meta().unit.as_deref().map(crate::escape::one_line);
        let ends = Some(image.ends)
            .filter(|ends| !image.volume.is_colour() && ends.iter().all(|end| end.is_finite()));
        let stack =
            |grids: &Vec<Grid>| grids.par_iter().map(|grid| Png::of(&slice(image, grid))).collect();
        let slices = self.grids.iter().map(stack).collect();
        Shots { name: name.into(), ends, unit, slices, ..Shots::default() }
    }
}

/// Whole pixels in the proportions of `extent`.
fn size_with_longer_side(extent: [f64; 2], side: f64) -> [usize; 2] {
    extent.map(|length| (side * length / extent[0].max(extent[1])).round().max(1.0) as usize)
}

/// The field of a 2D picture's grid, divided into `size` pixels.
pub(super) fn resized(grid: &Grid, size: [usize; 2]) -> Result<Grid> {
    let [width, height, _] = grid.shape();
    let step = DVec3::new(width as f64 / size[0] as f64, height as f64 / size[1] as f64, 1.0);
    let to_index = DAffine3::from_translation((step - 1.0) / 2.0) * DAffine3::from_scale(step);
    Ok(Grid::new([size[0], size[1], 1], grid.affine() * to_index)?)
}

/// What is missing is black.
fn slice(Image { volume, ends: [low, high] }: &Image, grid: &Grid) -> Picture {
    let channels = volume.channels().count();
    let mut values = vec![0.0; grid.voxel_count() * channels];
    Resampler::new(volume, grid, Interpolation::Linear).read_box([0; 3], grid.shape(), &mut values);
    let level = |value: f32| ((f64::from(value) - low) / (high - low) * 255.0 + 0.5) as u8;
    let pixel = |voxel: &[f32]| {
        [level(voxel[0]), level(voxel[1 % channels]), level(voxel[2 % channels]), 255]
    };
    Picture::from_pixels(
        [grid.shape()[0], grid.shape()[1]],
        values.chunks_exact(channels).map(pixel).collect(),
    )
}
