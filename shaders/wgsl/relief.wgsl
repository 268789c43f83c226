// The smooth stand-in, at half resolution, for a volume's segments or opacity: see `relief.rs`.

#texture Relief heights 3d rg32uint

fn relief(i: vec3i) -> vec4f {
    return vec4f(unpack_quad(heights(i).xy));
}

// In classes, or in roots of opacity, for each texel of the volume itself.
fn gradient(p: vec3f) -> vec3f {
    return central_gradient(0.5 * p - 0.25) * (0.5 / UNIT);
}
