// --- voxfuse ---
// title = "Lens"
// summary = "Shows the second source inside a sphere, and the first outside it."
// sources = [{ name = "outside", kind = "colour" }, { name = "inside", kind = "colour" }]
// transparent_with_sources = true
// params.centre = { default = [0, 0, 0], length = 3, unit = "mm", help = "In RAS, as `voxfuse info` gives the centroid" }
// params.radius = { default = 50.0, min = 0, unit = "mm", help = "Of the sphere" }
// ---

fn fuse(s: Sources, at: Place) -> vec4f {
    let centre = vec3f(params.centre[0], params.centre[1], params.centre[2]);
    let share = smoothstep(-1.0, 1.0, params.radius - distance(at.mm, centre));
    return mix(s[0].colour, s[1].colour, share);
}
