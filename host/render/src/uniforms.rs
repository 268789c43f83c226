//! The numbers that the shaders read, with positions relative to the camera's target.

use bytemuck::{Pod, Zeroable};
use glam::{DAffine3, DVec3, Vec3};
use voxfuse_volume::Bounds;

use crate::coding::{Class, MAX_SEGMENTS};
use crate::pacer::RayGrid;
use crate::pass::{Pass, Rect};
use crate::plan::BOX_SIDES;
use crate::slot::{self, Role};
use crate::tables::GRADIENT_ROWS;
use crate::voxels::{Part, Texels, Upload};
use crate::{Frame, store};

/// The nearest depth that is drawn, as a share of the eye's, at which the perspective divides by 0.
const JUST_BEFORE_EYE: f64 = 0.9999;
/// Depths are divided by their range, which a flat scene would make 0.
const LEAST_DEPTH_RANGE_MM: f64 = 1e-3;
/// The shader squares a volume's range, which must then be neither 0 nor infinite.
const LEAST_VALUE_RANGE: f32 = 1e-6;
const MOST_VALUE_RANGE: f32 = 1e15;
/// The shader divides by the root of the noise.
const LEAST_NOISE: f32 = 1e-30;

/// Twin of `View` in `view.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct View {
    right: Vec3,
    convergence: f32,
    up: Vec3,
    pixel_mm: f32,
    forward: Vec3,
    jitter_phase: f32,
    centre: Vec3,
    shininess: f32,
    light: Vec3,
    specular: f32,
    strengths: [f32; 4],
    offset: [f32; 2],
    tile_corner: [f32; 2],
    tile_size: [f32; 2],
    depths: [f32; 2],
}

impl View {
    /// `corners` lie around everything that is drawn.
    pub fn new(frame: &Frame, pass: &Pass, tile: Rect, corners: &[DVec3]) -> Self {
        let camera = &frame.camera;
        let lighting = frame.lighting.unwrap_or_default();
        let [right, up, forward] = camera.axes();
        let depths =
            corners.iter().map(|&corner| DVec3::splat(forward.dot(corner - camera.target)));
        let depths = Bounds::around(depths);
        let eye = -camera.convergence().recip();
        let nearest = depths.min.x.max(JUST_BEFORE_EYE * eye);
        let farthest = depths.max.x.max(nearest + LEAST_DEPTH_RANGE_MM);
        let offset = |axis: usize| {
            tile.corner[axis] as f32 - frame.size[axis] as f32 / 2.0 + pass.shift[axis]
        };
        Self {
            right: right.as_vec3(),
            convergence: camera.convergence() as f32,
            up: up.as_vec3(),
            pixel_mm: camera.pixel_mm(frame.size, 0.0) as f32,
            forward: forward.as_vec3(),
            jitter_phase: pass.jitter_phase,
            centre: camera.target.as_vec3(),
            shininess: lighting.shininess,
            light: lighting.towards_key(camera).as_vec3(),
            specular: lighting.specular,
            strengths: [lighting.ambient, lighting.diffuse, lighting.fill, 0.0],
            offset: [0, 1].map(offset),
            tile_corner: tile.corner.map(|n| n as f32),
            tile_size: tile.size.map(|n| n as f32),
            depths: [nearest as f32, farthest as f32],
        }
    }
}

/// A run of samples is lit once while their share of the pixel times their number stays under the
/// first of these, and their number under the second.
const RUN_LIMITS: [f32; 2] = [0.12, 24.0];
/// The transparency at which a ray ends, with and without the short cut of ending early.
const EARLY_STOP: f32 = 0.02;
const ADAPTIVE_STOP: f32 = 0.04;
const LATE_STOP: f32 = 1e-4;

/// One of the draws that a tile's rays are divided among: each slice of each brick has a turn.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    /// Counted from one.
    number: u32,
    count: u32,
    slices: u32,
    pub stamp: u32,
    /// Zero in the first turn.
    earlier_stamp: u32,
}

impl Turn {
    pub fn before_first(bricks: usize, slices: u32) -> Self {
        Self { number: 0, count: bricks as u32 * slices, slices, stamp: 0, earlier_stamp: 0 }
    }

    pub fn next(self, stamp: u32) -> Self {
        Self { number: self.number + 1, stamp, earlier_stamp: self.stamp, ..self }
    }

    /// How many turns came before.
    pub fn index(self) -> u32 {
        self.number - 1
    }

    /// From and to which share of a ray's way through the brick it draws.
    fn slice(self) -> [f32; 2] {
        let slice = self.index() % self.slices;
        [slice, slice + 1].map(|boundary| boundary as f32 / self.slices as f32)
    }
}

/// Twin of `March` in `scene.wgsl`, which explains each field.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct March {
    step: f32,
    stop: f32,
    depth_level: f32,
    canary: u32,
    run: [f32; 2],
    slice: [f32; 2],
    grid_corner: [f32; 2],
    grid_stride: f32,
    is_last: u32,
    stamp: f32,
    earlier_stamp: f32,
    padding: [u32; 2],
}

impl March {
    pub fn new(frame: &Frame, pass: &Pass, turn: Turn, grid: RayGrid) -> Self {
        let run = match frame.lighting {
            None => [f32::MAX; 2],
            // A run that ended at a brick's side would be lit differently, and show as a seam.
            Some(_) if !frame.shortcuts.shade_runs || turn.count > 1 => [0.0; 2],
            Some(_) => RUN_LIMITS,
        };
        let early_stop = if frame.adapts() { ADAPTIVE_STOP } else { EARLY_STOP };
        Self {
            step: frame.effective_step_mm() as f32,
            stop: if frame.shortcuts.stop_early { early_stop } else { LATE_STOP },
            depth_level: 1.0 - pass.depth_opacity,
            canary: voxfuse_shaders::engine::CANARY_TURNS,
            run,
            slice: turn.slice(),
            grid_corner: grid.corner.map(|pixel| pixel as f32),
            grid_stride: grid.stride as f32,
            is_last: u32::from(turn.number == turn.count),
            stamp: turn.stamp as f32,
            earlier_stamp: turn.earlier_stamp as f32,
            padding: [0; 2],
        }
    }
}

/// The sides of a convex region, as `Scene.regions` in `scene.wgsl` has them. Those that it lacks
/// keep everything.
pub fn region(planes: &[(DVec3, DVec3)], centre: DVec3) -> [[f32; 4]; BOX_SIDES] {
    let mut sides = [[0.0, 0.0, 0.0, 1.0]; BOX_SIDES];
    for (side, (on, normal)) in sides.iter_mut().zip(planes) {
        *side = normal.extend(normal.dot(on - centre)).as_vec4().into();
    }
    sides
}

/// The classes of a slot's codes, padded to the most there can be.
pub fn classes(slot: &slot::Slot) -> [Class; MAX_SEGMENTS + 2] {
    let own = slot.coding().map_or(&[][..], |coding| &coding.classes);
    std::array::from_fn(|kind| own.get(kind).copied().unwrap_or_default())
}

/// Twin of `Slot` in `scene.wgsl`, which explains each field.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Slot {
    to_texel: [[f32; 4]; 3],
    corner: Vec3,
    voxel_mm: f32,
    per_block: [f32; 3],
    noise: f32,
    per_texel: [f32; 3],
    level: f32,
    colour: [f32; 4],
    pub integral_unit: f32,
    rows_per_gradient: f32,
    value_range: f32,
    pub hidden_through: f32,
    first_class: Class,
    slabs_a_mm: f32,
    padding: [u32; 3],
}

impl Slot {
    /// All but where the voxels are.
    pub fn new(frame: &Frame, slot: &slot::Slot) -> Self {
        let mut own = Self { level: store::level(slot), ..Self::zeroed() };
        own.slabs_a_mm = frame.slab_mm.recip() as f32;
        own.first_class = classes(slot)[0];
        if let Some(max_gradient) = slot.palette.as_ref().and_then(|palette| palette.max_gradient) {
            own.rows_per_gradient = ((GRADIENT_ROWS - 1) as f64 / max_gradient) as f32;
        }
        if let Role::Isosurface(surface) = slot.role {
            own.colour = crate::unit_colour(surface.colour);
        }
        own
    }

    /// `noise` is the change from voxel to voxel that means nothing.
    pub fn place(
        &mut self,
        field: &slot::Field,
        part: Part,
        upload: &Upload,
        centre: DVec3,
        noise: f32,
    ) {
        let grid = field.volume.grid();
        let to_texel = DAffine3::from_translation(-part.corner())
            * grid.affine().inverse()
            * DAffine3::from_translation(centre);
        let row = |axis| to_texel.matrix3.row(axis).extend(to_texel.translation[axis]).as_vec4();
        self.to_texel = [0, 1, 2].map(|axis| row(axis).into());
        if matches!(field.texels, Texels::Scalar(..)) && field.volume.stats().count > 0 {
            let stats = field.volume.stats();
            self.value_range =
                ((stats.max - stats.min) as f32).clamp(LEAST_VALUE_RANGE, MOST_VALUE_RANGE);
        }
        self.corner = part.corner().as_vec3();
        self.voxel_mm = grid.voxel_volume().cbrt() as f32;
        self.per_block = upload.blocks.block.map(|side| 1.0 / side as f32);
        self.per_texel = part.size.map(|side| 1.0 / side as f32);
        self.noise = (noise / self.voxel_mm).powi(2).max(LEAST_NOISE);
    }
}
