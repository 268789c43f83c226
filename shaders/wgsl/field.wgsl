// Where one volume lies along the ray, and how it is lit.

// A surface is fully lit from a gradient of one over this many times the noise.
const NOISE_TRUST = 0.4;
// How far a face's light is raised towards full.
const FACE_BRIGHTENING = 0.66;
// The gradient takes over from a face's normal at this rate a voxel, after this delay.
const GRADIENT_A_VOXEL = 0.5;
const GRADIENT_DELAY = 0.9;

var<private> slot: Slot;
// One over the gradient from which a surface is fully lit.
var<private> per_noise: f32;
// The ray in texels.
var<private> origin: vec3f;
var<private> heading: vec3f;
// The furthest place at which a gradient still lies within the texture.
var<private> last_texel: vec3f;
// Whether the current span lies in the volume, and whether it is the first that does.
var<private> live: bool;
var<private> entered: bool;
// Where the ray last came in, and whether through a cut.
var<private> face_t: f32;
// A face is matte and never dark, so that what it shows can be read.
var<private> face_matte: f32;
// Voxels under the face for each millimetre along the ray.
var<private> face_sinking: f32;
var<private> face_is_cut: bool;
var<private> face_normal: vec3f;

fn place() {
    slot = scene.slots[SLOT];
    per_noise = NOISE_TRUST * inverseSqrt(slot.noise);
    last_texel = round(1.0 / slot.per_texel) - 3.0;
    origin = vec4f(ray_origin, 1.0) * slot.to_texel;
    heading = vec4f(ray, 0.0) * slot.to_texel;
}

fn open_span(t: f32) {
    let was_live = live;
    live = true;
#for regions
    live &= $keeps(t);
#end
    entered = live & !was_live;
    if entered {
        face_t = t;
        var normal = ray;
        face_is_cut = false;
#for regions
        normal = select(normal, $face, $opens(t));
        face_is_cut |= $opens(t) & $CUT;
#end
        face_normal = normal;
        face_matte = mix(min(light(normal).x, 1.0), 1.0, FACE_BRIGHTENING);
        face_sinking = abs(dot(normal, ray)) / slot.voxel_mm;
    }
}

// Moves the ray `aside` from its own place, and along itself so that it still meets the face at the
// same `t`. It stays within a texel, which the apron allows for.
fn slide(aside: vec3f) {
    let facing = dot(face_normal, ray);
    let along = select(0.0, dot(face_normal, aside) / facing, entered & (abs(facing) > TINY));
    let shift = vec4f(aside - along * ray, 0.0) * slot.to_texel;
    let longest = max(max(abs(shift.x), abs(shift.y)), abs(shift.z));
    origin = vec4f(ray_origin, 1.0) * slot.to_texel + shift / max(longest, 1.0);
}

// Only a cut or a neighbour can leave a span without this volume.
fn is_live() -> bool {
    return live | ALONE;
}

fn texel_at(t: f32) -> vec3f {
#if CROPPED
    // Nothing shows beyond the crop, nor in its outermost voxels: see `crop.rs`.
    return clamp(origin + t * heading, vec3f(1.0), last_texel);
#else
    return origin + t * heading;
#end
}

fn per_mm(per_texel: vec3f) -> vec3f {
    return (slot.to_texel * per_texel).xyz;
}

fn face_light() -> vec2f {
    return vec2f(face_matte, 0.0);
}

// The light at `t`, of which `share` follows the gradient and the rest is the face's.
fn gradient_light(t: f32, share: f32) -> vec2f {
    let g = per_mm(gradient(texel_at(t)));
    let steepness = length(g);
    // A gradient no steeper than noise points anywhere, and would only sparkle.
    let trusted = share * smoothstep(0.0, 1.0, steepness * per_noise);
    let flat = (1.0 - share) * face_light() + (share - trusted) * even_light();
    return flat + trusted * light_along(g, steepness + LEAST_LENGTH);
}

// Just under a face the gradient belongs to what was cut away, so the face's normal holds.
fn matter_light(t: f32) -> vec2f {
    let under = (t - face_t) * face_sinking;
    return gradient_light(t, saturate(GRADIENT_A_VOXEL * under - GRADIENT_DELAY));
}
