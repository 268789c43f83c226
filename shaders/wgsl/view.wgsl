// The camera and the lights, shared by the ray caster and the rasteriser.
//
// Positions are millimetres from the camera's target. A ray starts in the plane through the target,
// and `t` is millimetres along it.

const FAR = 1.0e30;
// The least divisor, and the least length of a vector that is divided by it.
const TINY = 1.0e-12;
const LEAST_LENGTH = 1.0e-20;
// The most sides that a region has. Twin of `plan::BOX_SIDES`.
const BOX_SIDES = 6;

// Twin of `uniforms::View`.
struct View {
    right: vec3f,
    // One over the eye's distance; zero for parallel rays.
    convergence: f32,
    up: vec3f,
    pixel_mm: f32,
    forward: vec3f,
    jitter_phase: f32,
    // The target in RAS.
    centre: vec3f,
    shininess: f32,
    // Towards the key light.
    light: vec3f,
    specular: f32,
    // Ambient, key and fill.
    strengths: vec3f,
    // From a fragment's position to pixels from the middle of the picture.
    offset: vec2f,
    tile_corner: vec2f,
    tile_size: vec2f,
    // The nearest and farthest depth of anything.
    depths: vec2f,
}

#bind View var<uniform> given_view: View;
// A software adapter gathers a uniform lane by lane at every use, so each is copied once.
var<private> view: View;
var<private> ray_origin: vec3f;
var<private> ray: vec3f;
var<private> halfway: vec3f;

fn aim(fragment: vec2f) {
    let mm = (fragment + view.offset) * view.pixel_mm;
    ray_origin = view.right * mm.x - view.up * mm.y;
    ray = normalize(view.forward + ray_origin * view.convergence);
    // The excess keeps it from vanishing where the light faces the viewer.
    halfway = normalize(view.light - 1.0001 * ray);
}

// The matte factor and the highlight on whichever side of a surface faces the viewer.
fn light(normal: vec3f) -> vec2f {
    return light_along(normal, 1.0);
}

// The same for a normal of any length, which is needed only after the products are taken.
fn light_along(normal: vec3f, length: f32) -> vec2f {
    let products = vec3f(dot(normal, view.light), -dot(normal, ray), dot(normal, halfway));
    let cosines = products * (select(1.0, -1.0, products.y < 0.0) / length);
    // Close to a power of the cosine, for a tenth of the work: a line, squared three times.
    let sharpness = 0.125 * view.shininess;
    var highlight = max(1.0 - sharpness + sharpness * cosines.z, 0.0);
    highlight *= highlight;
    highlight *= highlight;
    let matte = dot(view.strengths, vec3f(1.0, max(cosines.x, 0.0), cosines.y));
    return vec2f(matte, view.specular * highlight * highlight);
}

// For matter that has no surface: what `light` gives the surfaces of a ball, on average.
fn even_light() -> vec2f {
    return vec2f(dot(view.strengths, vec3f(1.0, 0.55, 0.7)), 0.0);
}

// Lights a colour that is already multiplied by its opacity.
fn lit(colour: vec4f, lighting: vec2f) -> vec4f {
    let matte = min(colour.rgb * lighting.x, vec3f(colour.a));
    // A highlight moves towards white, so that it never clips.
    return vec4f(mix(matte, vec3f(colour.a), min(lighting.y, 1.0)), colour.a);
}

fn premultiplied(colour: vec4f) -> vec4f {
    return vec4f(colour.rgb * colour.a, colour.a);
}
