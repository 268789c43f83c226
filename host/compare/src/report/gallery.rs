//! The same slices of every image, on the scale on which it is scored.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use voxfuse_process::metrics::Image;
use voxfuse_scene::Slice;
use voxfuse_scene::canvas::{ColourBar, Picture, side_letters};
use voxfuse_scene::file::Plane;
use voxfuse_volume::{Bounds, DAffine3, DVec3, Grid, Interpolation, Resampler};

use crate::Result;

/// Limits on the longer side of a slice in the report, in pixels.
const SIDES: [f64; 2] = [160.0, 320.0];
/// The longer side of a slice in the figure.
const FIGURE_SIDE: f64 = 480.0;
const BLACK: [u8; 4] = [0, 0, 0, 255];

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
    /// Its part of the figure, which the report does not need.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tile: Option<Png>,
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
    /// The figure's slice, and its place in the patient if it has one.
    figure: (Grid, Option<Slice>),
}

impl Layout {
    /// `count` slices in each plane that show `frame`, spread over `focus`.
    pub fn of_volume(frame: Bounds, focus: Bounds, voxel_mm: f64, count: usize) -> Result<Self> {
        let fitted = |plane: Plane, side: &dyn Fn(f64) -> f64| {
            let extent = Slice::fitting(plane, frame, [1, 1]).extent_of(frame);
            let longer = extent[0].max(extent[1]);
            let side = side(longer / voxel_mm);
            Slice::fitting(
                plane,
                frame,
                extent.map(|length| (side * length / longer).round().max(1.0) as usize),
            )
        };
        let (mut planes, mut grids) = (Vec::new(), Vec::new());
        for plane in Plane::ALL {
            let (slice, axis) =
                (fitted(plane, &|voxels| voxels.clamp(SIDES[0], SIDES[1])), plane.axis());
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
        let figure = fitted(Plane::Axial, &|_| FIGURE_SIDE).at(focus.centre().z);
        Ok(Self { planes, grids, figure: (figure.grid()?, Some(figure)) })
    }

    /// The one slice of a 2D picture, the way up that its file has it.
    pub fn of_picture(grid: &Grid) -> Result<Self> {
        let ([width, height, _], spacing) = (grid.shape(), grid.spacing());
        let extent = [width as f64 * spacing[0], height as f64 * spacing[1]];
        let scaled = |side: f64| {
            let size =
                extent.map(|length| (side * length / extent[0].max(extent[1])).round().max(1.0));
            let step = DVec3::new(width as f64 / size[0], height as f64 / size[1], 1.0);
            let place = DAffine3::from_translation((step - 1.0) / 2.0) * DAffine3::from_scale(step);
            Grid::new([size[0] as usize, size[1] as usize, 1], grid.affine() * place)
        };
        let shown = scaled((width.max(height) as f64).min(1024.0))?;
        let size = [shown.shape()[0], shown.shape()[1]];
        let stack = Stack {
            name: "Picture".into(),
            size,
            letters: Vec::new(),
            pixel_mm: None,
            positions: vec![String::new()],
        };
        Ok(Self {
            planes: vec![stack],
            grids: vec![vec![shown]],
            figure: (scaled(FIGURE_SIDE)?, None),
        })
    }

    /// The slices of one image.
    pub fn shoot(&self, name: &str, image: &Image) -> Shots {
        let unit = image.volume.meta().unit.as_deref().map(crate::escape::one_line);
        let ends = Some(image.ends)
            .filter(|ends| !image.volume.is_colour() && ends.iter().all(|end| end.is_finite()));
        let stack =
            |grids: &Vec<Grid>| grids.par_iter().map(|grid| Png::of(&slice(image, grid))).collect();
        let mut picture = slice(image, &self.figure.0);
        let [width, height] = picture.size();
        // The margin keeps the letters off the anatomy, and the ink light whatever the corner holds.
        let mut framed = Picture::filled([width + 48, height + 64], BLACK);
        framed.paste([24, 28], &picture);
        if let Some(slice) = &self.figure.1 {
            let [right, up] = slice.axes();
            framed.orientation_letters(right, up);
            framed.scale_bar(slice.pixel_mm);
        }
        picture = Picture::filled([width + 48 + 32, height + 64 + 44], BLACK);
        picture.paste([16, 0], &framed);
        if let Some(range) = ends {
            let colours = (0..=255).map(|level: u8| [f32::from(level) / 255.0; 3]).collect();
            let bar = ColourBar { title: unit.clone().unwrap_or_default(), range, colours };
            picture.colour_bar(&bar, [40.0, height as f32 + 70.0], width as f32, 17.0);
        }
        let (slices, tile) = (self.grids.iter().map(stack).collect(), Some(Png::of(&picture)));
        Shots { name: name.into(), ends, unit, slices, tile, ..Shots::default() }
    }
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
