// --- voxfuse ---
// summary = "Colours by all that the host tells a WGSL plugin, so that any change shows."
// sources = ["first", "second"]
// params.count = { default = 3 }
// params.flag = { default = true }
// params.side = { choices = ["left", "right"], default = "right" }
// params.tint = { type = "colour", default = [0.2, 0.1, 0.3] }
// params.weights = { default = [0.1, 0.2] }
// ---

fn fuse(s: Sources, at: Place) -> vec4f {
    let last = s[SOURCES - 1];
    let given = f32(params.count) + f32(params.flag) + f32(params.side) + f32(params.weights_count);
    let red = 0.5 + at.mm.x / 100.0 + params.weights[1] * s[0].tone;
    let green = f32(at.voxel.y) / 47.3 + given / 53.1 + s[0].value / 10000.0;
    let blue = select(0.0, 0.5 * last.tone, last.present) + params.tint.b;
    return saturate(vec4f(red, green, blue, last.colour.a));
}
