// One rasterised layer of meshes and points, which `geometry.wgsl` drew.

#bind Layer var layer: texture_2d<u32>;
var<private> colour: vec4f;
var<private> at: f32;

fn begin(pixel: vec2i) {
    let words = textureLoad(layer, pixel, 0).xy;
    colour = premultiplied(unpack4x8unorm(words.x));
    at = select(FAR, bitcast<f32>(words.y), colour.a > 0.0);
}
