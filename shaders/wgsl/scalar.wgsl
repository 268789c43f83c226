// Scalar voxels as 16-bit codes. With classes, the bits from CODE_BITS up are the class, and
// nothing is interpolated between two classes. `coding.rs` makes the codes.
//
// FILTERED voxels are interpolated by the adapter's sampler. Otherwise they are loaded 2×2 at a
// time, which is one load if they are PACKED, and interpolated here. Either way this file gives
// `sample_at` and `gradient`, and then what a surface, or else matter, asks of them.

#if FILTERED
#bind Voxels var voxels: texture_3d<f32>;

const MAX_UNORM_16 = 65535.0;

fn filtered(p: vec3f) -> f32 {
    return MAX_UNORM_16 * textureSampleLevel(voxels, linear, (p + 0.5) * slot.per_texel, 0.0).r;
}

fn sample_at(p: vec3f) -> Sample {
    return Sample(0, filtered(p));
}

fn gradient(p: vec3f) -> vec3f {
    let e = vec2f(1.0, 0.0);
    let ahead = vec3f(filtered(p + e.xyy), filtered(p + e.yxy), filtered(p + e.yyx));
    let behind = vec3f(filtered(p - e.xyy), filtered(p - e.yxy), filtered(p - e.yyx));
    return 0.5 * (ahead - behind) * slot.first_class.slope;
}
#else
#if PACKED
#texture Voxels voxels 3d rg32uint
#else
#texture Voxels voxels 3d r16uint
#end

// The codes of 2×2 voxels, x fastest.
fn quad(i: vec3i) -> vec4i {
#if PACKED
    return unpack_quad(voxels(i).xy);
#else
    return vec4i(vec4u(
        voxels(i).r,
        voxels(i + vec3i(1, 0, 0)).r,
        voxels(i + vec3i(0, 1, 0)).r,
        voxels(i + vec3i(1, 1, 0)).r,
    ));
#end
}

// How far `p` lies towards the next voxel. Label ids go all the way or not at all.
fn fraction(p: vec3f) -> vec3f {
#if NEAREST
    return step(vec3f(0.5), p - floor(p));
#else
    return p - floor(p);
#end
}

#if CLASSES
const CODE_MASK = (1 << CODE_BITS) - 1;
const CLASS_MASK = MAX_CLASSES - 1;
// A slope of one over this, in classes a voxel, is wholly a boundary.
const CLIFF_SHARPNESS = 8.0;
// How much of the gradient within a class is ignored at its boundary, where it is a staircase.
const CLIFF_DAMPING = 0.85;

fn kinds(codes: vec4i) -> vec4i {
    return codes >> vec4u(CODE_BITS);
}

// The class of the heaviest corner. Positive floats sort as their bits do, and their lowest bits
// can be spared to carry the class along.
fn heaviest(near: vec4i, near_weights: vec4f, far: vec4i, far_weights: vec4f) -> i32 {
    let spare = vec4i(~CLASS_MASK);
    let keys = max(
        (bitcast<vec4i>(near_weights) & spare) | kinds(near),
        (bitcast<vec4i>(far_weights) & spare) | kinds(far),
    );
    return max(max(keys.x, keys.y), max(keys.z, keys.w)) & CLASS_MASK;
}

fn weights_of(kind: i32, codes: vec4i, weights: vec4f) -> vec4f {
    return select(vec4f(), weights, kinds(codes) == vec4i(kind));
}

// Of the two classes with the heaviest corners, takes the weightier, and interpolates within it.
fn sample_at(p: vec3f) -> Sample {
    let i = vec3i(floor(p));
    let f = fraction(p);
    let near = quad(i);
    let far = quad(i + vec3i(0, 0, 1));
    let near_all = bilinear(f.xy) * (1.0 - f.z);
    let far_all = bilinear(f.xy) * f.z;
    let first = heaviest(near, near_all, far, far_all);
    let near_first = weights_of(first, near, near_all);
    let far_first = weights_of(first, far, far_all);
    let second = heaviest(near, near_all - near_first, far, far_all - far_first);
    let near_second = weights_of(second, near, near_all);
    let far_second = weights_of(second, far, far_all);
    let totals = vec2f(dot(near_first + far_first, vec4f(1.0)), dot(near_second + far_second, vec4f(1.0)));
    let swap = totals.y > totals.x;
    let sum = select(near_first, near_second, swap) * vec4f(near & vec4i(CODE_MASK))
        + select(far_first, far_second, swap) * vec4f(far & vec4i(CODE_MASK));
    return Sample(select(first, second, swap), dot(sum, vec4f(1.0)) / max(totals.x, totals.y));
}

// The mean of one class over the 4×4×4 voxels around a point.
fn mean_near(p: vec3f, kind: i32) -> Sample {
    var i = vec3i(floor(p)) - vec3i(1);
    let f = p - floor(p);
    let x = smooth_weights(f.x);
    let y = smooth_weights(f.y);
    var z = smooth_weights(f.z);
    var sum = vec2f();
    var planes = 0;
    loop {
        sum += z.x * (
            sum_of(kind, quad(i), x.xyxy * y.xxyy)
            + sum_of(kind, quad(i + vec3i(2, 0, 0)), x.zwzw * y.xxyy)
            + sum_of(kind, quad(i + vec3i(0, 2, 0)), x.xyxy * y.zzww)
            + sum_of(kind, quad(i + vec3i(2, 2, 0)), x.zwzw * y.zzww)
        );
        z = z.yzwx;
        i.z++;
        planes++;
        if planes == 4 { break; }
    }
    return Sample(kind, sum.x / max(sum.y, TINY));
}

// The weighted codes of one class, and their weights.
fn sum_of(kind: i32, codes: vec4i, weights: vec4f) -> vec2f {
    let own = weights_of(kind, codes, weights);
    return vec2f(dot(own, vec4f(codes & vec4i(CODE_MASK))), dot(own, vec4f(1.0)));
}

// The class whose gradient is being taken, and the code that stands in for all others.
var<private> relief_of: Sample;

fn relief(i: vec3i) -> vec4f {
    let codes = quad(i);
    let own = kinds(codes) == vec4i(relief_of.kind);
    return select(vec4f(relief_of.code), vec4f(codes & vec4i(CODE_MASK)), own);
}

// The slope of the boundary between classes where the gradient was last taken.
var<private> cliff: vec3f;

// For lighting, a class ends in a cliff, so that its boundary is a surface.
fn gradient(p: vec3f) -> vec3f {
    let here = sample_at(p);
#for relief
    cliff = $gradient(p);
#end
    let within = value_gradient(p, here) * (1.0 - CLIFF_DAMPING * saturate(CLIFF_SHARPNESS * length(cliff)));
    let edge = cliff * (0.5 * slot.value_range);
    // The two may point opposite ways, so each is weighted by its slope along the ray.
    let steepness = sqrt(dot(within, within) + dot(edge, edge));
    let slopes = vec2f(dot(within, heading), dot(edge, heading)) / (steepness + LEAST_LENGTH);
    let sum = within * slopes.x + edge * slopes.y;
    return sum * (steepness / (length(sum) + LEAST_LENGTH));
}

// Other classes and missing voxels are left out.
fn value_gradient(p: vec3f, here: Sample) -> vec3f {
    relief_of = here;
    return central_gradient(p) * coding_of(here).slope;
}
#else
fn sample_at(p: vec3f) -> Sample {
    let i = vec3i(floor(p));
    let f = fraction(p);
    let square = mix(vec4f(quad(i)), vec4f(quad(i + vec3i(0, 0, 1))), f.z);
    let row = mix(square.xy, square.zw, f.y);
    return Sample(0, mix(row.x, row.y, f.x));
}

fn relief(i: vec3i) -> vec4f {
    return vec4f(quad(i));
}

fn gradient(p: vec3f) -> vec3f {
    return central_gradient(p) * slot.first_class.slope;
}
#end
#end

#if !CLASSES
fn value_gradient(p: vec3f, here: Sample) -> vec3f {
    return gradient(p);
}
#end

#if SURFACE
fn inside_at(t: f32) -> u32 {
    let here = sample_at(texel_at(t));
    return u32(is_present(here) & (here.code >= slot.level));
}

fn surface_colour(inside: u32) -> vec4f {
    return slot.colour;
}
#else
// The magnitude of the gradient, where the tables have rows for it.
fn steepness_at(t: f32, here: Sample) -> f32 {
#if ROWS
    return length(per_mm(value_gradient(texel_at(t), here)));
#else
    return 0.0;
#end
}

// Whether the code at `t` is below all that can be seen.
fn is_hidden(t: f32) -> bool {
    let here = sample_at(texel_at(t));
    return (f32(here.kind << CODE_BITS) + here.code <= slot.hidden_through) | !is_live();
}

var<private> fetched: Sample;

// Loads the sample for the next `source_at` or `matter_at`.
fn fetch(t: f32) {
    fetched = sample_at(texel_at(t));
}

// What a fusion or a projection sees.
fn source_at(t: f32, on_face: bool) -> Source {
    let here = fetched;
    let present = is_live() & is_present(here);
    let coding = coding_of(here);
    var source = Source(here.code * coding.slope + coding.intercept, 0.0, vec4f(), true);
#if TONES
    source.tone = tone_of(here);
#end
#if COLOURS
    source.colour = colour_of(here, steepness_at(t, here));
#end
#if FACES
    if on_face {
        source.colour = face_of(here, steepness_at(t, here));
    }
#end
    let kept = f32(present);
    return Source(source.value * kept, source.tone * kept, source.colour * kept, present);
}

#if INTEGRALS
fn prime(t: f32) {
    _ = integrate(sample_at(texel_at(t)));
}

fn matter_at(t: f32) -> vec4f {
    return select(vec4f(), integrate(fetched), is_live());
}
#end
#end

fn coding_of(here: Sample) -> Class {
#if CLASSES
    return scene.classes[SLOT][here.kind];
#else
    return slot.first_class;
#end
}

fn is_present(here: Sample) -> bool {
    return !CLASSES | (here.kind != 0);
}
