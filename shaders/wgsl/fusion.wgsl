// Sources that a plugin's function fuses at every sample.
//
// A SCALAR result is coded and looked up in tables like a volume's voxel; any other is a colour.
// The result has no voxels, and a gradient of it would cost several more calls of the function. So
// it is lit by its sources' gradients, each in the share that it is credited with.

// What a present source that is transparent counts for, so that some source is always credited.
const LEAST_OPACITY = 1.0e-6;
// Colours whose squared distance is below this are equally like the result.
const ALIKE = 0.02;
// A smaller part of a run than this is not lit by itself.
const LEAST_SHARE = 0.004;

var<private> sources: array<Source, SOURCES>;
// How much of the latest sample each source is thought to have given.
var<private> credits: array<f32, SOURCES>;
// How much of the current run's colour each source is thought to have given.
var<private> shares: array<f32, SOURCES>;
// The last run, for each unit of `shares`, and its centre.
var<private> unlit: vec4f;
var<private> unlit_t: f32;

var<private> slot: Slot;
var<private> classes: array<Class, MAX_CLASSES>;

fn begin() {
    slot = scene.slots[SLOT];
    classes[1] = scene.classes[SLOT][1];
#for segments
    classes[$] = scene.classes[SLOT][$];
#end
#for plugin
    $setup();
#end
}

fn fetch(t: f32) {
#for sources
    $fetch(t);
#end
}

// Whether any source can be seen at the sample, or for a function that does not follow its
// sources, whether any is present.
fn read_sources(t: f32, on_face: bool) -> bool {
    var any_seen = false;
#for sources
    sources[$ORDER] = $source_at(t, on_face);
    any_seen |= select(sources[$ORDER].present, sources[$ORDER].colour.a > 0.0, FOLLOWS & !on_face);
#end
    return any_seen;
}

fn place_at(t: f32) -> Place {
#for first
    return Place(view.centre + ray_origin + t * ray, $texel_at(t) + $slot.corner);
#end
}

#if SCALAR
fn value_at(t: f32, on_face: bool) -> f32 {
    let any_seen = read_sources(t, on_face);
#for plugin
    return select(missing(), $fuse(sources, place_at(t)), any_seen);
#end
}

// As `Coding::encode` does for voxels.
fn coded(value: f32) -> Sample {
    var kind = 1;
    var coding = classes[1];
#for segments
    if (value >= classes[$].low) & (value <= classes[$].high) {
        kind = $;
        coding = classes[$];
    }
#end
    let code = clamp((value - coding.intercept) / coding.slope, 0.0, MAX_CODE);
    return Sample(select(kind, 0, is_missing(value)), select(code, 0.0, is_missing(value)));
}

#if TONES
fn seen_at(t: f32) -> Source {
    fetch(t);
    let here = coded(value_at(t, false));
    return Source(0.0, tone_of(here), vec4f(), here.kind != 0);
}
#end

#if INTEGRALS
fn prime(t: f32) {
    fetch(t);
    _ = integrate(coded(value_at(t, false)));
}

fn matter_at(t: f32) -> vec4f {
    let fused = integrate(coded(value_at(t, false)));
    credit(fused.rgb / max(fused.a, TINY));
    return fused;
}
#end
#if COLOURS
fn matter_at(t: f32) -> vec4f {
    let fused = colour_of(coded(value_at(t, false)), 0.0);
    credit(fused.rgb);
    return extinction(fused) * slot.slabs_a_mm;
}
#end
#else
fn colour_at(t: f32, on_face: bool) -> Source {
    let any_seen = read_sources(t, on_face);
#for plugin
    let colour = select(vec4f(), saturate($fuse(sources, place_at(t))), any_seen);
#end
    return Source(0.0, luminance(colour.rgb), colour, any_seen);
}

fn seen_at(t: f32) -> Source {
    fetch(t);
    return colour_at(t, false);
}

fn matter_at(t: f32) -> vec4f {
    let fused = colour_at(t, false).colour;
    credit(fused.rgb);
    return extinction(fused) * slot.slabs_a_mm;
}
#end

fn starts_here() -> bool {
    var any_entered = false;
#for sources
    any_entered |= $entered;
#end
    return any_entered;
}

// A function does not say which source it drew on, so the lighting follows those that are opaque
// and whose colour is like the result's.
fn credit(colour: vec3f) {
#for sources
    {
        let source = sources[$ORDER];
        let unlike = source.colour.rgb - colour;
        let opacity = source.colour.a + LEAST_OPACITY * f32(source.present);
        credits[$ORDER] = opacity / (ALIKE + dot(unlike, unlike));
    }
#end
}

fn weigh(share: f32) {
#for sources
    shares[$ORDER] += share * credits[$ORDER];
#end
}

// Lights the leading source's part of a run. In most places one source alone shows, so the others
// wait for `light_rest`, which a ray leaves its loop for. A part too small to see goes to the lead.
fn light_run(run: vec4f, t: f32) -> vec4f {
    var total = 1.0e-30;
#for sources
    total += shares[$ORDER];
#end
    unlit = run * (1.0 / total);
    unlit_t = t;
    var own = total;
#for rest
    shares[$ORDER] = select(0.0, shares[$ORDER], shares[$ORDER] > LEAST_SHARE * total);
    own -= shares[$ORDER];
#end
#for lead
    shares[$ORDER] = 0.0;
    return select(vec4f(), lit(unlit * own, $matter_light(t)), own > 0.0);
#end
}

fn has_rest() -> bool {
    var waiting = 0.0;
#for rest
    waiting += shares[$ORDER];
#end
    return waiting > 0.0;
}

fn light_rest() -> vec3f {
    var sum = vec4f();
#for rest
    sum += select(vec4f(), lit(unlit * shares[$ORDER], $matter_light(unlit_t)), shares[$ORDER] > 0.0);
    shares[$ORDER] = 0.0;
#end
    return sum.rgb;
}

fn face_at(t: f32) -> vec4f {
#if FACES
    fetch(t);
#if SCALAR
    let colour = face_of(coded(value_at(t, true)), 0.0);
#else
    let fusion = colour_at(t, true).colour;
    let colour = select(fusion, solid(fusion), SOLID);
#end
    var face = vec4f();
#for sources
    if $entered & $face_is_cut {
        face = select(premultiplied(colour), lit(premultiplied(colour), $face_light()), LIT);
    }
#end
    return face;
#else
    return vec4f();
#end
}
