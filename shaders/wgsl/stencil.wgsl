// Gradients over the 4×4×4 voxels around a point. `relief(i)` gives 2×2 of them, x fastest.

// For the 2×2 voxels at `i`: their differences along x and along y, and their own values.
fn plane_slopes(i: vec3i) -> mat3x4f {
    let left = relief(i - vec3i(1, 0, 0));
    let right = relief(i + vec3i(1, 0, 0));
    let own = vec4f(left.y, right.x, left.w, right.z);
    let below = relief(i - vec3i(0, 1, 0)).xy;
    let above = relief(i + vec3i(0, 1, 0)).zw;
    return mat3x4f(right - left, vec4f(own.zw - below, above - own.xy), own);
}

// Central differences of the trilinear interpolant, which are continuous across voxels.
fn central_gradient(p: vec3f) -> vec3f {
    let i = vec3i(floor(p));
    let f = p - floor(p);
    let near = plane_slopes(i);
    let far = plane_slopes(i + vec3i(0, 0, 1));
    let near_weights = bilinear(f.xy) * (0.5 - 0.5 * f.z);
    let far_weights = bilinear(f.xy) * (0.5 * f.z);
    return near_weights * mat3x4f(near[0], near[1], far[2] - relief(i - vec3i(0, 0, 1)))
        + far_weights * mat3x4f(far[0], far[1], relief(i + vec3i(0, 0, 2)) - near[2]);
}

// The 4×4 voxels of one plane, a row in each column.
fn plane_rows(i: vec3i) -> mat4x4f {
    let a = relief(i + vec3i(-1, -1, 0));
    let b = relief(i + vec3i(1, -1, 0));
    let c = relief(i + vec3i(-1, 1, 0));
    let d = relief(i + vec3i(1, 1, 0));
    return mat4x4f(vec4f(a.xy, b.xy), vec4f(a.zw, b.zw), vec4f(c.xy, d.xy), vec4f(c.zw, d.zw));
}

// The weights of four voxels in a row that give the interpolated central difference.
fn slope_weights(f: f32) -> vec4f {
    return 0.5 * vec4f(f - 1.0, -f, 1.0 - f, f);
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
        let rows = plane_rows(i);
        let row = rows * smooth_weights(f.y);
        let column = smooth_weights(f.x) * rows;
        let slopes = vec2f(dot(row, slope_weights(f.x)), dot(column, slope_weights(f.y)));
        sum += vec3f(slopes * along_z.x, dot(row, smooth_weights(f.x)) * across_z.x);
        along_z = along_z.yzwx;
        across_z = across_z.yzwx;
        i.z++;
        planes++;
        if planes == 4 { break; }
    }
    return sum;
}
