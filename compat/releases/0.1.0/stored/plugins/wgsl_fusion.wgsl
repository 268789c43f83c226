// --- voxfuse ---
// id = "wgsl-fusion"
// kind = "fusion"
// title = "Wgsl fusion"
// summary = "Lightens the first source by the second."
// sources = ["base", "light"]
// params.gain = { default = 1.0, min = 0, max = 1, help = "Strength of the light" }
// ---

// Each source has .value, .tone, .colour and .present. Return a vec4f for a colour.
fn fuse(s: Sources, at: Place) -> f32 {
    if !s[0].present {
        return missing();
    }
    return 1.0 - (1.0 - s[0].tone) * (1.0 - params.gain * s[1].tone);
}
