// What `fuse.wgsl` and `project.wgsl` share. The twin of `kernel.rs`.

const WORKGROUP = 64;

@group(0) @binding(0) var<uniform> job: Job;
// Bits, since a shader need not keep a NaN that it loads as a number.
@group(0) @binding(1) var<storage> input: array<u32>;
@group(0) @binding(2) var<storage, read_write> output: array<u32>;

fn is_nan(bits: u32) -> bool {
    return (bits & 0x7fffffffu) > 0x7f800000u;
}

fn store_scalar(index: u32, value: f32) {
    output[index] = select(bitcast<u32>(value), 0x7fc00000u, is_missing(value));
}

fn store_colour(index: u32, colour: vec4f) {
    let bits = bitcast<vec4u>(colour);
    output[4 * index] = bits.r;
    output[4 * index + 1] = bits.g;
    output[4 * index + 2] = bits.b;
    output[4 * index + 3] = bits.a;
}
