//! The description of one picture. It is plain data, and cheap to clone and to rebuild.

mod camera;
mod cinematic;
mod cut;
mod object;
mod transfer;
mod window;

pub use camera::{Camera, Lens, Side};
pub use cinematic::{Cinematic, Environment};
pub(crate) use cut::is_inside;
pub use cut::{Cut, MAX_CUTS};
pub use object::{
    Content, FusionSource, Geometry, Isosurface, Labels, MAX_SOURCES, Object, SampleFusion, Source,
};
pub use transfer::{CutFace, Layer, SegmentTransfer, Table, ToneMap, Transfer};
pub use window::{Region, Window};

use voxfuse_shaders::PluginFunction;
use voxfuse_volume::Bounds;

/// Everything that decides a picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// What is drawn, all in one ray. Their order does not matter.
    pub objects: Vec<Object>,
    /// Where it is seen from.
    pub camera: Camera,
    /// Width and height in pixels.
    pub size: [u32; 2],
    /// Millimetres between samples. By default it follows the finest volume.
    pub step_mm: Option<f64>,
    /// The thickness of the slab whose opacity a table or a colour gives. It is 1 mm by default.
    pub slab_mm: f64,
    /// The lights; none draws colours as they are.
    pub lighting: Option<Lighting>,
    /// sRGB and opacity behind everything. Opaque black by default.
    pub background: [f32; 4],
    /// Cuts through every object. [`Object::cuts`] go through one.
    pub cuts: Vec<Cut>,
    /// The layer filter. Where windows overlap, the later one holds.
    pub windows: Vec<Window>,
    /// Projects the frame's one volume or fusion instead of compositing it.
    pub projection: Option<Projection>,
    /// How much time to spend on looks.
    pub quality: Quality,
    /// The settings of [`Quality::Cinematic`].
    pub cinematic: Cinematic,
    /// The short cuts that may be taken.
    pub shortcuts: Shortcuts,
    /// Spends fewer rays and samples where the picture is smooth. It holds at draft and normal
    /// quality, and is off by default, since it moves pixels by a level or so.
    pub adaptive: bool,
    /// Takes four samples of a cut face for each pixel, so that the edges on it are not jagged,
    /// and evens out the colours at the edge of a colour volume, which would draw rings.
    pub smooth: bool,
    /// Says that few frames of these volumes will follow, so that less of them is uploaded. The
    /// picture is the same, and comes sooner.
    pub one_off: bool,
}

impl Frame {
    /// A lit frame of normal quality on black.
    pub fn new(objects: Vec<Object>, camera: Camera, size: [u32; 2]) -> Self {
        Self {
            objects,
            camera,
            size,
            step_mm: None,
            slab_mm: 1.0,
            lighting: Some(Lighting::default()),
            background: [0.0, 0.0, 0.0, 1.0],
            cuts: Vec::new(),
            windows: Vec::new(),
            projection: None,
            quality: Quality::default(),
            cinematic: Cinematic::default(),
            shortcuts: Shortcuts::default(),
            adaptive: false,
            smooth: false,
            one_off: false,
        }
    }

    /// Whether [`Frame::adaptive`] holds.
    pub(crate) fn adapts(&self) -> bool {
        let is_quick = matches!(self.quality, Quality::Draft | Quality::Normal);
        self.adaptive && is_quick && self.projection.is_none()
    }

    /// The box around every object's whole field of view; inside out when there is none.
    pub fn bounds(&self) -> Bounds {
        self.objects.iter().map(Object::bounds).fold(Bounds::around([]), Bounds::union)
    }

    /// The step that is used: the given one, else half the finest voxel's longest side, and no
    /// more than its shortest. Zoomed in, where the grain would show, that shrinks to two pixels,
    /// but by no more than half. A draft takes twice the step.
    pub fn effective_step_mm(&self) -> f64 {
        let natural = |volume: &voxfuse_volume::Volume| {
            let mut spacing = volume.grid().spacing();
            spacing.sort_by(f64::total_cmp);
            (spacing[2] / 2.0).min(spacing[0])
        };
        let finest = self.objects.iter().flat_map(Object::volumes).map(natural).reduce(f64::min);
        let zoomed =
            |step: f64| (2.0 * self.camera.pixel_mm(self.size, 0.0)).min(step).max(step / 2.0);
        let step = self.step_mm.or(finest.map(zoomed)).unwrap_or(1.0);
        if self.quality == Quality::Draft { 2.0 * step } else { step }
    }
}

/// Phong lighting by a key light and a weaker fill from the viewer, both moving with the camera.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lighting {
    /// Light that reaches every surface alike.
    pub ambient: f32,
    /// Matte reflection of the key light.
    pub diffuse: f32,
    /// Matte reflection of the light at the viewer.
    pub fill: f32,
    /// Strength of the key light's highlight.
    pub specular: f32,
    /// The highlight's exponent; higher is tighter.
    pub shininess: f32,
    /// Towards the key light: right, up and towards the viewer.
    pub direction: [f32; 3],
}

impl Lighting {
    /// The unit vector towards the key light, in RAS.
    pub(crate) fn towards_key(&self, camera: &Camera) -> glam::DVec3 {
        let [right, up, forward] = camera.axes();
        let [x, y, z] = self.direction.map(f64::from);
        (right * x + up * y - forward * z).normalize()
    }
}

impl Default for Lighting {
    fn default() -> Self {
        Self {
            ambient: 0.22,
            diffuse: 0.52,
            fill: 0.3,
            specular: 0.28,
            shininess: 36.0,
            direction: [-0.45, 0.55, 0.7],
        }
    }
}

/// How much time to spend on looks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quality {
    /// Twice the step, for a moving camera.
    Draft,
    /// One ray a pixel.
    #[default]
    Normal,
    /// Eight passes: anti-aliasing, and when lit, ambient occlusion and soft shadows.
    High,
    /// The same in thirty-two passes.
    Best,
    /// Traced paths of light, as [`Frame::cinematic`] sets them. A projection or an unlit frame has
    /// no light to trace, and is drawn as at `Best`.
    Cinematic,
}

impl Quality {
    /// The number of passes that are averaged.
    pub(crate) fn passes(self) -> u32 {
        match self {
            Self::Draft | Self::Normal => 1,
            Self::High => 8,
            Self::Best | Self::Cinematic => 32,
        }
    }
}

/// Ways to save time, all on by default. They are turned off to check them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Shortcuts {
    /// Leap over empty space.
    pub skip_empty_space: bool,
    /// Light a short run of samples once, at its centre of opacity, instead of each sample.
    pub shade_runs: bool,
    /// Classify the whole interval between two samples, rather than each sample alone.
    pub pre_integrate: bool,
    /// Stop a ray once it is 98% opaque.
    pub stop_early: bool,
}

impl Shortcuts {
    /// The plain rendering, which takes and lights every sample.
    pub const NONE: Self = Self {
        skip_empty_space: false,
        shade_runs: false,
        pre_integrate: false,
        stop_early: false,
    };
}

impl Default for Shortcuts {
    fn default() -> Self {
        Self { skip_empty_space: true, shade_runs: true, pre_integrate: true, stop_early: true }
    }
}

/// Reduces the tones along each ray to one value.
///
/// A scalar source gives its [`Source::tone`], a scalar fusion its [`SampleFusion::tone`], and
/// anything coloured its luminance. Depth runs from 0 to 1 between the nearest and the farthest
/// corner of the volumes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Projection {
    /// A function made by [`PluginFunction::projection`].
    pub function: PluginFunction,
    /// Colours over the projected value; grey over 0..1 by default.
    pub colours: Table,
}

impl Projection {
    /// A grey projection.
    pub fn new(function: PluginFunction) -> Self {
        Self { function, colours: Table::grey([0.0, 1.0]) }
    }
}
