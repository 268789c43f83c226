//! The background work of a 3D view: preparing the engine's frame, and casting its rays.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use eframe::egui::{ColorImage, Vec2};
use voxfuse_gpu::Gpu;
use voxfuse_render as render;
use voxfuse_render::{Frame, Quality};
use voxfuse_scene::Evaluation;
use voxfuse_scene::document::{self, PluginChoice};
use voxfuse_volume::DVec3;

use crate::device_picture::DevicePicture;
use crate::views::texture::image_of;
use crate::work::{Outcome, lock};

/// A draft's scale changes in so many steps, so that the adapter's buffers are not made anew for
/// each.
const DRAFT_SCALE_STEPS: f64 = 32.0;

/// What is drawn, from wherever.
#[derive(Clone, PartialEq)]
pub struct Content {
    pub scene_key: u64,
    pub names: Vec<String>,
    pub projection: Option<PluginChoice>,
}

#[derive(Clone, PartialEq)]
pub enum Viewpoint {
    Placed(render::Camera),
    /// The library has yet to fit this camera to what is visible.
    Fitting(document::Camera),
}

/// All that a picture depends on.
#[derive(Clone, PartialEq)]
pub struct RenderKey {
    pub content: Content,
    pub viewpoint: Viewpoint,
    pub size: [u32; 2],
}

/// How a quick picture is to be made.
pub struct Draft {
    /// About how many it has.
    pub pixels: f64,
    /// The window's device, if the picture may stay there.
    pub device: Option<Gpu>,
}

pub enum Drawn {
    /// With each pixel's distance along its ray, in millimetres.
    Image(Arc<ColorImage>, Vec<f32>),
    OnDevice(DevicePicture),
}

impl Drawn {
    pub fn size(&self) -> [usize; 2] {
        match self {
            Self::Image(image, _) => image.size,
            Self::OnDevice(picture) => picture.size(),
        }
    }
}

pub struct Rendering {
    pub drawn: Drawn,
    pub camera: render::Camera,
    /// The time for the rays alone.
    pub casting: Duration,
    /// The time for preparing the volumes, if that was needed.
    pub staging: Option<Duration>,
}

/// The frame of the latest content, kept so that moving the camera costs only the rays.
pub type StagedFrame = Arc<Mutex<Option<(Content, Frame)>>>;

impl Rendering {
    /// Renders in full, or as a `draft`. A cinematic picture takes long,
    /// so `show` gets it from time to time as it is refined.
    pub fn cast(
        run: &Evaluation,
        key: &RenderKey,
        draft: Option<Draft>,
        staged: &StagedFrame,
        show: &dyn Fn(ColorImage),
    ) -> Outcome<Self> {
        let started = Instant::now();
        let is_placed = matches!(key.viewpoint, Viewpoint::Placed(_));
        let kept = lock(staged).take().filter(|(content, _)| is_placed && *content == key.content);
        let is_kept = kept.is_some();
        let mut frame = match kept {
            Some((_, frame)) => frame,
            None => run.frame()?,
        };
        *lock(staged) = Some((key.content.clone(), frame.clone()));
        let staging = (!is_kept).then(|| started.elapsed());

        frame.size = key.size;
        if let Viewpoint::Placed(camera) = key.viewpoint {
            frame.camera = camera;
        }
        if let Some(draft) = &draft {
            frame.size = draft_size(key.size, draft.pixels);
            frame.quality = Quality::Draft;
        }
        let started = Instant::now();
        let mut refined = |so_far: &render::Picture| {
            if frame.quality == Quality::Cinematic {
                let size = so_far.size.map(|side| side as usize);
                show(ColorImage::from_rgba_unmultiplied(size, so_far.bytes()));
            }
        };
        let on_device = match draft.and_then(|draft| draft.device) {
            Some(device) => run.cast_on(&device, &frame)?,
            None => None,
        };
        let drawn = match on_device {
            Some(texture) => Drawn::OnDevice(DevicePicture(texture)),
            None => {
                let (picture, depth) = run.cast(&frame, &mut refined)?;
                Drawn::Image(Arc::new(image_of(&picture)), depth)
            }
        };
        Ok(Self { drawn, camera: frame.camera, casting: started.elapsed(), staging })
    }

    /// The point of the surface that is seen at `share` of the picture's width and height.
    pub fn surface_at(&self, share: Vec2) -> Option<DVec3> {
        let Drawn::Image(image, depths) = &self.drawn else { return None };
        let [width, height] = image.size;
        let pixel = [f64::from(share.x) * width as f64, f64::from(share.y) * height as f64];
        let column = (pixel[0] as usize).min(width - 1);
        let depth = f64::from(*depths.get(pixel[1] as usize * width + column)?);
        let size = [width as u32, height as u32];
        depth.is_finite().then(|| self.camera.point_at(size, pixel, depth))
    }
}

fn draft_size(full: [u32; 2], pixels: f64) -> [u32; 2] {
    let [width, height] = full.map(f64::from);
    let ideal_scale = (pixels / (width * height)).sqrt().min(1.0);
    let scale = (ideal_scale * DRAFT_SCALE_STEPS).ceil() / DRAFT_SCALE_STEPS;
    [width, height].map(|side| ((side * scale).round() as u32).max(1))
}
