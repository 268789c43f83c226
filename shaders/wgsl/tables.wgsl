// From codes to colours and tones. A table has a row for each class, or GRADIENT_ROWS of them.
// `tables.rs` builds them.

fn entry_of(here: Sample) -> i32 {
    return i32(here.code * ENTRIES_PER_CODE + 0.5);
}

fn look_up(table: texture_2d<u32>, here: Sample, steepness: f32) -> vec4f {
#if ROWS
    let row = min(steepness * scene.slots[SLOT].rows_per_gradient + 0.5, GRADIENT_ROWS - 1.0);
    let at = vec2i(entry_of(here), here.kind * i32(GRADIENT_ROWS) + i32(row));
#else
    let at = vec2i(entry_of(here), here.kind);
#end
    return bitcast<vec4f>(textureLoad(table, at, 0));
}

#if COLOURS
#bind Colours var colours: texture_2d<u32>;

fn colour_of(here: Sample, steepness: f32) -> vec4f {
    return look_up(colours, here, steepness);
}
#end

#if FACES
#bind Faces var faces: texture_2d<u32>;

fn face_of(here: Sample, steepness: f32) -> vec4f {
    return look_up(faces, here, steepness);
}
#end

#if TONES
#bind Tones var tones: texture_2d<u32>;

fn tone_of(here: Sample) -> f32 {
    return look_up(tones, here, 0.0).r;
}
#end

#if INTEGRALS
// Running sums of colour and extinction, in fixed point so that their differences are exact.
#bind Integrals var integrals: texture_2d<u32>;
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
    last_sum = textureLoad(integrals, vec2i(last_entry, here.kind), 0);
#end
    // Over a constant value the entry alternates between the two ends of that value's own cell.
    entry += i32(entry == last_entry);
    let sum = textureLoad(integrals, vec2i(entry, here.kind), 0);
    let mean = vec4f(bitcast<vec4i>(sum - last_sum)) * (scene.slots[SLOT].integral_unit / f32(entry - last_entry));
    last_entry = entry;
    last_sum = sum;
    return mean;
}

fn forget() {
    last_kind = -1;
}
#end
