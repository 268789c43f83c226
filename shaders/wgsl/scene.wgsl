// What all parts of the ray caster share.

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
    to_texel: mat3x4f,
    // The voxel that the first texel holds.
    corner: vec3f,
    voxel_mm: f32,
    per_block: vec3f,
    // The squared gradient magnitude that noise alone explains.
    noise: f32,
    per_texel: vec3f,
    // The code of an isosurface.
    level: f32,
    colour: vec4f,
    // The extinction that one count of an integral table stands for.
    integral_unit: f32,
    rows_per_gradient: f32,
    value_range: f32,
    // No code up to this one can be seen.
    hidden_through: f32,
    @align(16) first_class: Class,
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
    regions: array<array<vec4f, 6>, REGIONS>,
    slots: array<Slot, SLOTS>,
    classes: array<array<Class, 32>, SLOTS>,
}

#bind Scene var<uniform> scene: Scene;
#bind Sampler var linear: sampler;
var<private> settings: March;

// An interpolated voxel: its class, and its code within the class.
struct Sample {
    kind: i32,
    code: f32,
}

// −log2(x) to 0.04%, sooner than a software adapter's own: the exponent comes
// from the bits, and a polynomial gives the rest, which lies between √½ and √2.
fn halvings(x: f32) -> f32 {
    let bits = bitcast<i32>(x);
    let exponent = (bits - 0x3f3504f3) >> 23u;
    let f = 1.0 - bitcast<f32>(bits - (exponent << 23u));
    return f * ((1.44227 + 0.7243 * f) + f * f * (0.51126 + 0.32777 * f)) - f32(exponent);
}

// From the opacity of a 1 mm slab to colour and extinction, both in halvings per millimetre.
fn extinction(colour: vec4f) -> vec4f {
    let rate = halvings(max(1.0 - colour.a, 5.4e-20));
    return vec4f(colour.rgb, 1.0) * select(rate, 0.0, colour.a <= 0.0);
}

// A colour as an opaque face wherever it is not empty.
fn solid(colour: vec4f) -> vec4f {
    return vec4f(colour.rgb, smoothstep(0.0, SOLID_FROM, colour.a));
}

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
