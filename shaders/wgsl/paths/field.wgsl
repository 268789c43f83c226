// What paths ask of one volume: how far it is empty, and which way it faces where they scatter.

// The gradient takes over from a face's normal between these depths in voxels.
const UNDER_FACE = vec2f(1.5, 3.5);

// This volume's part in the matter at the event, and how many voxels under its face that lies.
var<private> share: f32;
var<private> under: f32;
#if SURFACE
var<private> label: u32;
#end

// How far the ray is certainly empty from `t` on; negative if it may not be at `t`.
fn room_at(t: f32) -> f32 {
#if SKIPS
#for slot
    return $clearance(t);
#end
#else
#for slot
    return select(FAR, -1.0, $live);
#end
#end
}

// Notes this volume's part in a new event, if there is one.
fn remember(is_event: bool, part: f32, t: f32) {
    share = select(share, part, is_event);
#if SURFACE
    under = FAR;
#for slot
    label = select(label, $inside, is_event);
#end
#else
#for slot
    under = select(under, (t - $face_t) * $face_sinking, is_event);
#end
#end
}

// The normal at the event, towards the eye, times the `share`. It is shorter the less of a surface
// there is: a gradient no steeper than noise points anywhere.
fn normal_at(t: f32, face: vec3f) -> vec3f {
#if SURFACE
#for slot
    $inside = label;
#end
#end
#for slot
    let slope = $per_mm($gradient($texel_at(t)));
    let steepness = length(slope);
    let trust = smoothstep(0.0, 1.0, steepness * $per_noise);
#end
    let outwards = select(slope, -slope, dot(slope, ray) > 0.0) / (steepness + LEAST_LENGTH);
    let normal = mix(face, trust * outwards, smoothstep(UNDER_FACE.x, UNDER_FACE.y, under));
    return select(vec3f(), share * normal, share > 0.0);
}
