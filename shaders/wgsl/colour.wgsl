// Colour voxels. They are interpolated by opacity, so that an empty neighbour darkens nothing.

#texture Voxels voxels 3d rgba8unorm

// Keeps the colour of voxels that are all empty, which fusions may use.
const LEAST_WEIGHT = 1.0e-6;

fn square(i: vec3i) -> mat4x4f {
    return mat4x4f(
        voxels(i),
        voxels(i + vec3i(1, 0, 0)),
        voxels(i + vec3i(0, 1, 0)),
        voxels(i + vec3i(1, 1, 0)),
    );
}

fn gradient(p: vec3f) -> vec3f {
#for relief
    return $gradient(p);
#end
}

fn fetch(t: f32) {}

fn source_at(t: f32, on_face: bool) -> Source {
    let p = texel_at(t);
    let f = p - floor(p);
    let near = square(vec3i(floor(p)));
    let far = square(vec3i(floor(p)) + vec3i(0, 0, 1));
    let near_weights = bilinear(f.xy) * (1.0 - f.z);
    let far_weights = bilinear(f.xy) * f.z;
    let near_shares = near_weights * (transpose(near)[3] + LEAST_WEIGHT);
    let far_shares = far_weights * (transpose(far)[3] + LEAST_WEIGHT);
    let rgb = (near * near_shares + far * far_shares).rgb / dot(near_shares + far_shares, vec4f(1.0));
    var colour = vec4f(rgb, (near * near_weights + far * far_weights).a) * f32(is_live());
#if FACES
    colour = select(colour, solid(colour), on_face);
#end
    return Source(luminance(colour.rgb), luminance(colour.rgb), colour, is_live());
}
