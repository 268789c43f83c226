// What the survey and the paths share. `cinematic/mod.rs` gives the design.

const PI = 3.14159265;
const LN_2 = 0.693147;

// A grid of cubes along the world's axes. Twin of `medium::Placement`.
struct Placement {
    // The outer corner of the first cell, from the camera's target.
    corner: vec3f,
    cell_mm: f32,
    cells: vec3f,
}

// A round soft box, far away. Twin of `studio::Lamp`.
struct Lamp {
    towards: vec3f,
    // The cosine of its angular radius.
    edge: f32,
    // Its radiance times its solid angle.
    power: vec3f,
}

// Twin of `studio::Studio`.
struct Studio {
    lamps: array<Lamp, LAMPS>,
    zenith: vec3f,
    // What the gloss reflects, head on.
    gloss: f32,
    nadir: vec3f,
    shininess: f32,
    // The mean radiance of the sky and the lamps.
    mean_light: vec3f,
    glow: f32,
    // The pass's place in a low-discrepancy sequence for each of the `Dice`, and for the event.
    phases: vec4f,
    more_phases: vec3f,
    seed: u32,
    bounces: u32,
    // What `face_light` gives white.
    @size(12) face_level: f32,
}

// Twin of `draws::Words`. The second word of `last` is the draw's stamp, CUT_SHORT or DROPPED.
struct Words {
    @location(0) first: vec4u,
    @location(1) last: vec4u,
}

// All matter at one point. Each is a colour times extinction, and that extinction.
struct Mixture {
    whole: vec4f,
    glowing: vec4f,
}

fn mixture_at(t: f32) -> Mixture {
    var mixture: Mixture;
#for matter
    mixture.whole += matter_$take(t);
    mixture.glowing += matter_$glowing();
#end
    return mixture;
}

// Reads the uniforms, and returns the fragment's place in its tile.
fn begin_fragment(fragment: vec2f) -> vec2f {
    view = given_view;
    settings = scene.march;
    return settings.grid_corner + fragment * settings.grid_stride;
}

// Sets every region and slot on the ray.
fn begin_ray() {
#for regions
    $begin();
#end
#if DIVIDED
    brick_begin();
#end
#for fields
    $place();
#end
#for objects
    $begin();
#end
}

// Whether any volume is present from `t` on.
fn open_span(t: f32) -> bool {
    var any_live = false;
#for fields
    $open_span(t);
    any_live |= $live;
#end
    return any_live;
}

fn checked_stamp(stamp: f32) -> u32 {
    return bitcast<u32>(select(stamp, CUT_SHORT, was_cut_short(settings.canary)));
}

// From sRGB to light.
fn decoded(colour: vec3f) -> vec3f {
    let curved = pow((max(colour, vec3f()) + 0.055) / 1.055, vec3f(2.4));
    return select(curved, colour / 12.92, colour <= vec3f(0.04045));
}
