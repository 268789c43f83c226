// A scalar or colour volume that is drawn by itself.

fn begin() {}

fn seen_at(t: f32) -> Source {
    fetch(t);
    return source_at(t, false);
}

#if !INTEGRALS
fn matter_at(t: f32) -> vec4f {
    return extinction(source_at(t, false).colour) * slot.slabs_a_mm;
}
#end

fn starts_here() -> bool {
    return entered;
}

#if CLASSES INTEGRALS
// The class and the extinction of the run's last sample.
var<private> run_kind: i32;
var<private> run_rate: f32;

fn weigh(share: f32) {
    run_kind = last_kind;
    run_rate = matter.a;
}

// The voxels at a segment's edge hold anything from its least value to a full one, and their
// colours would draw its steps as rings. So its surface wears the colour of their local mean.
fn run_colour(run: vec4f, t: f32) -> vec4f {
    let edge = length(cliff);
    let outwards = cliff * (-sign(dot(cliff, heading)) / (edge + LEAST_LENGTH));
    let cell = vec2i(entry_of(mean_near(texel_at(t) + 0.25 * outwards, run_kind)), run_kind);
    let mean = vec4f(bitcast<vec4i>(integrals(cell + vec2i(1, 0)) - integrals(cell)));
    // Around something thin the mean lies in a fainter layer, whose colour would be wrong.
    let alike = smoothstep(0.1, 0.4, mean.a * slot.integral_unit / max(run_rate, TINY));
    return mix(run, mean * (run.a / max(mean.a, 1.0)), saturate(CLIFF_SHARPNESS * edge) * alike);
}
#else
fn weigh(share: f32) {}

fn run_colour(run: vec4f, t: f32) -> vec4f {
    return run;
}
#end

fn light_run(run: vec4f, t: f32) -> vec4f {
    // First, since `run_colour` reads the `cliff` that the gradient leaves.
    let lighting = matter_light(t);
    return lit(run_colour(run, t), lighting);
}

fn face_at(t: f32) -> vec4f {
#if FACES
    fetch(t);
    let colour = premultiplied(source_at(t, true).colour) * f32(entered & face_is_cut);
    return select(colour, lit(colour, face_light()), LIT);
#else
    return vec4f();
#end
}
