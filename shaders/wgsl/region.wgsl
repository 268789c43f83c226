// A convex region: a volume's box, a cut or a brick. The ray is inside from `near` until `far`.

var<private> near: f32;
var<private> far: f32;
// The normal of the side through which the ray reaches what is kept.
var<private> face: vec3f;

fn cross_side(plane: vec4f) {
    let rate = dot(plane.xyz, ray);
    let outside = dot(plane.xyz, ray_origin) - plane.w;
    let t = -outside / rate;
    if abs(rate) < TINY {
        // A ray that runs in a side belongs to just one of the two regions that share it. Any
        // direction that no side is likely to lie along can tell them apart.
        let mine = dot(plane.xyz, vec3f(1.0, 3.1, 9.7)) < 0.0;
        near = select(FAR, near, (outside < 0.0) | ((outside == 0.0) & mine));
    } else if rate < 0.0 {
#if !HOLLOW
        face = select(face, plane.xyz, t > near);
#end
        near = max(near, t);
    } else {
#if HOLLOW
        face = select(face, plane.xyz, t < far);
#end
        far = min(far, t);
    }
}

fn begin() {
    near = -FAR;
    far = FAR;
    // The canary keeps this from being unrolled, which would slow a software adapter's compiler
    // by a third.
    var side = 0u;
    loop {
        cross_side(scene.regions[INDEX][side]);
        side++;
        if 2u * side >= settings.canary * SIDES { break; }
    }
    if near >= far {
        near = FAR;
        far = FAR;
    }
}

fn keeps(t: f32) -> bool {
    return ((near <= t) & (t < far)) != HOLLOW;
}

fn opens(t: f32) -> bool {
    return t == select(near, far, HOLLOW);
}

// The first crossing after `t`.
fn next(t: f32) -> f32 {
    return select(select(FAR, far, far > t), near, near > t);
}
