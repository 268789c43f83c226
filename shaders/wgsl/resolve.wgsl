// Turns a tile's finished rays into pixels on the adapter, as `targets::Decoder` and `Ray::pixel` do
// on the host. Colours stay multiplied by their opacity, as a window's painter takes them.

const COLOURS = 256;
// Any depth beyond this is that of a ray that met nothing.
const MET_NOTHING = 1.0e20;
const MISSING = -1.0e38;

// Twin of `on_device::Resolving`.
struct Resolving {
    background: vec4f,
    tile_corner: vec2f,
    // The values at the ends of `colours`.
    range: vec2f,
    @size(16) projects: u32,
    colours: array<vec4f, COLOURS>,
}

#bind Scene var<uniform> resolving: Resolving;
#bind EarlierColour var states: texture_2d<u32>;
#bind EarlierDepth var depths: texture_2d<u32>;

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(corner & 1u, corner >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

fn with_opacity(colour: vec4f) -> vec4f {
    return vec4f(colour.rgb * colour.a, colour.a);
}

fn projected(value: f32, depth: f32) -> vec4f {
    let share = saturate((value - resolving.range.x) / (resolving.range.y - resolving.range.x));
    let at = share * (COLOURS - 1);
    let below = min(i32(at), COLOURS - 2);
    let colour = mix(resolving.colours[below], resolving.colours[below + 1], at - f32(below));
    return select(vec4f(), with_opacity(colour), (depth < MET_NOTHING) & (value > MISSING));
}

@fragment
fn resolve(@builtin(position) fragment: vec4f) -> @location(0) vec4f {
    let pixel = vec2i(fragment.xy - resolving.tile_corner);
    let state = bitcast<vec4f>(textureLoad(states, pixel, 0));
    let depth = bitcast<f32>(textureLoad(depths, pixel, 0).x);
    var own = vec4f(state.rgb, 1.0 - state.a);
    if resolving.projects != 0u {
        own = projected(state.x, depth);
    }
    return own + with_opacity(resolving.background) * (1.0 - own.a);
}
