// The types that a plugin's WGSL sees, at every stage.

struct Source {
    // The physical value; 0 where the source is not present.
    value: f32,
    // The value through the source's tone map, in 0..1.
    tone: f32,
    // sRGB, and the opacity of a 1 mm slab.
    colour: vec4f,
    // False outside the field of view and where the value is missing.
    present: bool,
}

struct Place {
    // RAS millimetres.
    mm: vec3f,
    // Continuous indices: on the result's grid, or at the sample stage on the first source's.
    voxel: vec3f,
}

// Shaders may assume that NaN never occurs, so the lowest number stands in for it.
fn missing() -> f32 {
    return -3.0e38;
}

fn is_missing(value: f32) -> bool {
    return !(value > -1.0e38);
}
