// From codes to colours and tones. A table has a row for each class, or GRADIENT_ROWS of them.
// `tables.rs` builds them.

fn entry_of(here: Sample) -> i32 {
    return i32(here.code * ENTRIES_PER_CODE + 0.5);
}

fn cell_of(here: Sample, steepness: f32) -> vec2i {
#if ROWS
    let row = min(steepness * slot.rows_per_gradient + 0.5, GRADIENT_ROWS - 1.0);
    return vec2i(entry_of(here), here.kind * i32(GRADIENT_ROWS) + i32(row));
#else
    return vec2i(entry_of(here), here.kind);
#end
}

#if COLOURS
#texture Colours colours 2d rg32uint

// Ten bits for each colour, and then the opacity. Twin of `tables::packed`.
fn colour_of(here: Sample, steepness: f32) -> vec4f {
    let words = colours(cell_of(here, steepness)).xy;
    let levels = vec3i(vec3u(words.x, words.x >> 10u, words.x >> 20u) & vec3u(1023u));
    return vec4f(vec3f(levels) * (1.0 / 1023.0), bitcast<f32>(words.y));
}
#end

#if FACES
#texture Faces faces 2d rgba32uint

fn face_of(here: Sample, steepness: f32) -> vec4f {
    return bitcast<vec4f>(faces(cell_of(here, steepness)));
}
#end

#if TONES
#texture Tones tones 2d rgba32uint

fn tone_of(here: Sample) -> f32 {
    return bitcast<f32>(tones(cell_of(here, 0.0)).r);
}
#end

#if INTEGRALS
// Running sums of colour and extinction, in fixed point so that their differences are exact.
#texture Integrals integrals 2d rgba32uint
var<private> last_entry: i32;
var<private> last_kind: i32;
var<private> last_sum: vec4u;

// The mean over every value between the last sample and this one, so that a ramp or a band that
// is thinner than the step leaves neither rings nor grain.
fn integrate(here: Sample) -> vec4f {
    var entry = entry_of(here);
#if CLASSES
    last_entry = select(entry, last_entry, here.kind == last_kind);
    last_kind = here.kind;
    last_sum = integrals(vec2i(last_entry, here.kind));
#end
    // Over a constant value the entry alternates between the two ends of that value's own cell.
    entry += i32(entry == last_entry);
    let sum = integrals(vec2i(entry, here.kind));
    let mean = vec4f(bitcast<vec4i>(sum - last_sum)) * (slot.integral_unit / f32(entry - last_entry));
    last_entry = entry;
    last_sum = sum;
    return mean;
}

fn forget() {
    last_kind = -1;
}
#end
