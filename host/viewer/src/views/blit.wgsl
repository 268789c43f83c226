// Copies a picture from a buffer to the window. `Placement` is written by `blit.rs`.

struct Placement {
    // The window's pixel at the picture's corner, and the picture's pixels for each of the window's.
    corner: vec2f,
    scale: vec2f,
    size: vec2f,
}

@group(0) @binding(0) var<uniform> placement: Placement;
@group(0) @binding(1) var<storage> pixels: array<u32>;

@vertex
fn cover(@builtin(vertex_index) n: u32) -> @builtin(position) vec4f {
    return vec4f(f32(n & 1u) * 2.0 - 1.0, f32(n >> 1u) * 2.0 - 1.0, 0.0, 1.0);
}

fn pixel(at: vec2f) -> vec3f {
    let inside = vec2i(clamp(at, vec2f(0.0), placement.size - 1.0));
    return unpack4x8unorm(pixels[inside.y * i32(placement.size.x) + inside.x]).rgb;
}

@fragment
fn nearest(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return vec4f(pixel((position.xy - placement.corner) * placement.scale), 1.0);
}

@fragment
fn bilinear(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let at = (position.xy - placement.corner) * placement.scale - 0.5;
    let first = floor(at);
    let past = at - first;
    let upper = mix(pixel(first), pixel(first + vec2f(1.0, 0.0)), past.x);
    let lower = mix(pixel(first + vec2f(0.0, 1.0)), pixel(first + 1.0), past.x);
    return vec4f(mix(upper, lower, past.y), 1.0);
}
