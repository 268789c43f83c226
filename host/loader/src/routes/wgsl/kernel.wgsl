// Runs `run_item` of `fuse.wgsl` or `project.wgsl` for each item of a batch. The twin of `kernel.rs`.

const WORKGROUP = 64;
// In place of a stamp, where the adapter ended an item's loops too soon.
const CUT_SHORT = 0xffffffffu;
const NAN_BITS = 0x7fc00000u;

// Twin of `kernel::Batch`.
struct Batch {
    // The place of its first item among all of the task's.
    first: u32,
    count: u32,
    stamp: u32,
    // For `was_cut_short`.
    canary: u32,
}

@group(0) @binding(0) var<uniform> given_batch: Batch;
@group(0) @binding(1) var<uniform> job: TaskUniform;
// Bits, since a shader need not keep a NaN that it loads as a number.
@group(0) @binding(2) var<storage> input: array<u32>;
// A stamp for each item, and then the results.
@group(0) @binding(3) var<storage, read_write> output: array<u32>;

// A software adapter gathers a uniform lane by lane at every use, so it is copied once.
var<private> batch: Batch;

fn is_nan(bits: u32) -> bool {
    return (bits & 0x7fffffffu) > 0x7f800000u;
}

fn store_scalar(index: u32, value: f32) {
    output[batch.count + index] = select(bitcast<u32>(value), NAN_BITS, is_missing(value));
}

fn store_colour(index: u32, colour: vec4f) {
    let bits = bitcast<vec4u>(colour);
    let at = batch.count + 4 * index;
    output[at] = bits.r;
    output[at + 1] = bits.g;
    output[at + 2] = bits.b;
    output[at + 3] = bits.a;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    batch = given_batch;
    if id.x >= batch.count {
        return;
    }
    plugin_setup();
    run_item(id.x);
    output[id.x] = select(batch.stamp, CUT_SHORT, was_cut_short(batch.canary));
}
