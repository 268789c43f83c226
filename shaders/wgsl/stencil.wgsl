// Gradients over the 4×4×4 voxels around a point. `relief(i)` gives 2×2 of them, x fastest.

// The weights of four voxels in a row that give the interpolated central difference.
fn slope_weights(f: f32) -> vec4f {
    return 0.5 * vec4f(f - 1.0, -f, 1.0 - f, f);
}

// One plane's value and its slopes along x and y, under the weights `along_x` and `along_y`.
fn plane_slopes(i: vec3i, f: vec2f, along_x: vec4f, along_y: vec4f) -> vec3f {
    let a = relief(i + vec3i(-1, -1, 0));
    let b = relief(i + vec3i(1, -1, 0));
    let c = relief(i + vec3i(-1, 1, 0));
    let d = relief(i + vec3i(1, 1, 0));
    let rows = mat4x4f(vec4f(a.xy, b.xy), vec4f(a.zw, b.zw), vec4f(c.xy, d.xy), vec4f(c.zw, d.zw));
    let row = rows * along_y;
    let column = along_x * rows;
    return vec3f(dot(row, along_x), dot(row, slope_weights(f.x)), dot(column, slope_weights(f.y)));
}

// Central differences of the trilinear interpolant, which are continuous across voxels.
fn central_gradient(p: vec3f) -> vec3f {
    let i = vec3i(floor(p));
    let f = p - floor(p);
    let along_x = vec4f(0.0, 1.0 - f.x, f.x, 0.0);
    let along_y = vec4f(0.0, 1.0 - f.y, f.y, 0.0);
    let near = plane_slopes(i, f.xy, along_x, along_y);
    let far = plane_slopes(i + vec3i(0, 0, 1), f.xy, along_x, along_y);
    let before = dot(relief(i - vec3i(0, 0, 1)), bilinear(f.xy));
    let beyond = dot(relief(i + vec3i(0, 0, 2)), bilinear(f.xy));
    let across = dot(vec4f(before, near.x, far.x, beyond), slope_weights(f.z));
    return vec3f(mix(near.yz, far.yz, f.z), across);
}

fn smooth_weights(f: f32) -> vec4f {
    return mix(vec4f(0.3, 0.4, 0.3, 0.0), vec4f(0.0, 0.3, 0.4, 0.3), f);
}

// The same, smoothed across each direction, for fields with hard edges that would show terraces.
fn smooth_gradient(p: vec3f) -> vec3f {
    var i = vec3i(floor(p)) - vec3i(0, 0, 1);
    let f = p - floor(p);
    var along_z = smooth_weights(f.z);
    var across_z = slope_weights(f.z);
    var sum = vec3f();
    var planes = 0;
    loop {
        let plane = plane_slopes(i, f.xy, smooth_weights(f.x), smooth_weights(f.y));
        sum += vec3f(plane.yz * along_z.x, plane.x * across_z.x);
        along_z = along_z.yzwx;
        across_z = across_z.yzwx;
        i.z++;
        planes++;
        continuing { break if planes == 4; }
    }
    return sum;
}
