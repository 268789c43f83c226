// Gradients over the 4×4×4 voxels around a point. `relief(i)` gives 2×2 of them, x fastest.

// The 4×4 voxels of one plane, a row in each column.
fn plane_rows(i: vec3i) -> mat4x4f {
    let a = relief(i + vec3i(-1, -1, 0));
    let b = relief(i + vec3i(1, -1, 0));
    let c = relief(i + vec3i(-1, 1, 0));
    let d = relief(i + vec3i(1, 1, 0));
    return mat4x4f(vec4f(a.xy, b.xy), vec4f(a.zw, b.zw), vec4f(c.xy, d.xy), vec4f(c.zw, d.zw));
}

// Central differences of the trilinear interpolant, which are continuous across voxels.
fn central_gradient(p: vec3f) -> vec3f {
    let i = vec3i(floor(p));
    let f = p - floor(p);
    let near = plane_rows(i);
    let far = plane_rows(i + vec3i(0, 0, 1));
    let near_weights = bilinear(f.xy) * (0.5 - 0.5 * f.z);
    let far_weights = bilinear(f.xy) * (0.5 * f.z);
    return near_weights * mat3x4f(
        vec4f(near[1].zw - near[1].xy, near[2].zw - near[2].xy),
        vec4f(near[2].yz - near[0].yz, near[3].yz - near[1].yz),
        vec4f(far[1].yz, far[2].yz) - relief(i - vec3i(0, 0, 1)),
    ) + far_weights * mat3x4f(
        vec4f(far[1].zw - far[1].xy, far[2].zw - far[2].xy),
        vec4f(far[2].yz - far[0].yz, far[3].yz - far[1].yz),
        relief(i + vec3i(0, 0, 2)) - vec4f(near[1].yz, near[2].yz),
    );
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
        continuing { break if planes == 4; }
    }
    return sum;
}
