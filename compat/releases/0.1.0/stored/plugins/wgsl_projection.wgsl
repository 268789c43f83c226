// --- voxfuse ---
// id = "wgsl-projection"
// kind = "projection"
// title = "Wgsl projection"
// summary = "The brightest sample, dimmed with depth."
// params.fade = { default = 0.5, min = 0, max = 1, help = "How much the far end is dimmed" }
// ---

fn start() -> vec4f {
    return vec4f(missing());
}

// Called for each sample inside the volume, from the eye inwards; depth runs from 0 to 1.
fn accumulate(state: vec4f, tone: f32, depth: f32) -> vec4f {
    return max(state, vec4f(tone * (1.0 - params.fade * depth)));
}

fn finish(state: vec4f) -> f32 {
    return state.x;
}
