// What all parts of the ray caster share.

// A power of two, so that one less masks a class. Twin of `coding::MAX_SEGMENTS`, plus two.
const MAX_CLASSES = 32;

// How the codes of one class stand for values. A class is a segment, the values outside all
// segments, or the missing ones. Twin of `coding::Class`.
struct Class {
    slope: f32,
    intercept: f32,
    low: f32,
    high: f32,
}

// One volume, or the result of a fusion. Twin of `uniforms::Slot`.
struct Slot {
    // From millimetres about the camera's target.
    to_texel: mat3x4f,
    // The voxel that the first texel holds.
    corner: vec3f,
    // The side of a cube as large as a voxel.
    voxel_mm: f32,
    // One over the voxels along each side of a block of the skipping map.
    per_block: vec3f,
    // The squared gradient magnitude that noise alone explains.
    noise: f32,
    // One over the texture's size.
    per_texel: vec3f,
    // The code of an isosurface.
    level: f32,
    colour: vec4f,
    // The extinction that one count of an integral table stands for.
    integral_unit: f32,
    // From a gradient's magnitude to its row in a table.
    rows_per_gradient: f32,
    // From the lowest value to the highest, which sets the height of a `cliff`.
    value_range: f32,
    // No code up to this one can be seen.
    hidden_through: f32,
    @align(16) first_class: Class,
    // One over the thickness to which opacities refer.
    slabs_a_mm: f32,
}

// Twin of `uniforms::March`.
struct March {
    // The most millimetres from one sample to the next.
    step: f32,
    // A ray ends when less than this much light gets through.
    stop: f32,
    // The transparency at which a ray's depth is taken.
    depth_level: f32,
    // For `was_cut_short`.
    canary: u32,
    // Limits on samples that are lit together: their number times their share, and their number.
    run: vec2f,
    // The share of each ray, within the brick, that this draw takes.
    slice: vec2f,
    // Where in the tile the targets' first pixel lies, and how far apart their pixels are.
    grid_corner: vec2f,
    grid_stride: f32,
    // Whether no draw of this tile follows.
    is_last: u32,
    // What this draw marks its rays with, and what the one before did; 0 if there was none.
    stamp: f32,
    @size(12) earlier_stamp: f32,
}

// Filled by `uniforms::March` and then `bindings::bind_brick`.
struct Scene {
    march: March,
    regions: array<array<vec4f, BOX_SIDES>, REGIONS>,
    slots: array<Slot, SLOTS>,
    classes: array<array<Class, MAX_CLASSES>, SLOTS>,
#if TRACES
    // These have no buffer of their own, since Mesa 22.3 can crash when a branch depends on a
    // shader's fourth uniform buffer.
    placement: path_Placement,
    studio: path_Studio,
#end
}

#bind Scene var<uniform> scene: Scene;
#bind Sampler var linear: sampler;
var<private> settings: March;

// An interpolated voxel: its class, and its code within the class.
struct Sample {
    kind: i32,
    code: f32,
}

const BITS_OF_ROOT_HALF = 0x3f3504f3;
const MANTISSA_BITS = 23u;
// What an opacity of 1 lets through: 64 halvings. Twin of `tables::OPAQUE`.
const LEAST_TRANSPARENCY = 5.4e-20;

// −log2(x) to 0.04%, sooner than a software adapter's own: the exponent comes
// from the bits, and a polynomial gives the rest, which lies between √½ and √2.
fn halvings(x: f32) -> f32 {
    let bits = bitcast<i32>(x);
    let exponent = (bits - BITS_OF_ROOT_HALF) >> MANTISSA_BITS;
    let f = 1.0 - bitcast<f32>(bits - (exponent << MANTISSA_BITS));
    return f * ((1.44227 + 0.7243 * f) + f * f * (0.51126 + 0.32777 * f)) - f32(exponent);
}

// From the opacity of a slab to colour and extinction, both in halvings per slab.
fn extinction(colour: vec4f) -> vec4f {
    let rate = halvings(max(1.0 - colour.a, LEAST_TRANSPARENCY));
    return vec4f(colour.rgb, 1.0) * select(rate, 0.0, colour.a <= 0.0);
}

// A colour as an opaque face wherever it is not empty.
fn solid(colour: vec4f) -> vec4f {
    return vec4f(colour.rgb, smoothstep(0.0, SOLID_FROM, colour.a));
}

// By the weights of ITU-R BT.709.
fn luminance(colour: vec3f) -> f32 {
    return dot(colour, vec3f(0.2126, 0.7152, 0.0722));
}

// The 2×2 voxels in one packed texel, x fastest.
fn unpack_quad(words: vec2u) -> vec4i {
    return vec4i(vec4u(words.x & 0xffffu, words.x >> 16u, words.y & 0xffffu, words.y >> 16u));
}

// The weights of a square's corners, x fastest.
fn bilinear(f: vec2f) -> vec4f {
    return vec4f(1.0 - f.x, f.x, 1.0 - f.x, f.x) * vec4f(1.0 - f.yy, f.yy);
}
