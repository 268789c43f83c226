// Random numbers that depend only on the pixel and on the number of the pass.

// A perfect lattice would leave a weave in the picture, so each pixel strays from it by up to this.
const STRAY = 0.35;

var<private> pixel_hash: u32;
var<private> random_state: u32;

// The permuted congruential hash of Jarzynski and Olano (2020).
fn hashed(seed: u32) -> u32 {
    let state = seed * 747796405u + 2891336453u;
    let word = ((state >> ((state >> 28u) + 4u)) ^ state) * 277803737u;
    return (word >> 22u) ^ word;
}

fn seed_random(pixel: vec2f, seed: u32) {
    pixel_hash = hashed(u32(pixel.x) + hashed(u32(pixel.y)));
    random_state = hashed(pixel_hash + hashed(seed));
}

// In 0..1, from the high bits.
fn fraction_of(bits: u32) -> f32 {
    return bitcast<f32>(0x3f800000u | (bits >> 9u)) - 1.0;
}

// A linear congruential generator.
fn random() -> f32 {
    random_state = random_state * 1664525u + 1013904223u;
    return fraction_of(random_state);
}

// What one scattering takes.
struct Dice {
    // The point on a lamp, and the direction to go on in.
    on_lamp: vec2f,
    onwards: vec2f,
    // Which lamp, and whether the gloss or the matte reflects.
    lamp: f32,
    lobe: f32,
}

fn random_dice() -> Dice {
    return Dice(vec2f(random(), random()), vec2f(random(), random()), random(), random());
}

// Numbers that cover 0..1 evenly, over nearby pixels by `steps` and over the passes by `phase`. The
// noise that is left is fine, and so easily filtered.
fn lattice(pixel: vec2f, steps: vec2f, phase: f32) -> f32 {
    let stray = STRAY * fraction_of(hashed(pixel_hash + bitcast<u32>(steps.x)));
    return fract(fract(pixel.x * steps.x) + fract(pixel.y * steps.y) + stray + phase);
}
