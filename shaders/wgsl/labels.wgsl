// Smoothed label masks. Each texel holds the three strongest there, as 13 bits of index and 8 of
// weight each; `voxels/labels.rs` packs them.

#texture Voxels voxels 3d rg32uint
#texture Colours colours 2d rgba32uint

const INDEX_BITS = 13u;
const INDEX_MASK = 0x1fff;
const ENTRY_BITS = 21u;
const ENTRY_MASK = 0x1fffffu;

// Each word holds one entry, and above it half of the third.
fn entries(i: vec3i) -> vec3i {
    let words = voxels(i).xy;
    let third = (words.x >> ENTRY_BITS) | ((words.y >> ENTRY_BITS) << (32u - ENTRY_BITS));
    return vec3i(vec3u(words & vec2u(ENTRY_MASK), third));
}

fn weight_of(label: i32, held: vec3i) -> f32 {
    let weights = select(vec3i(), held >> vec3u(INDEX_BITS), (held & vec3i(INDEX_MASK)) == vec3i(label));
    return f32(weights.x | weights.y | weights.z);
}

// The strongest label, if it is strong enough. The nearest voxel names the candidates.
fn inside_at(t: f32) -> u32 {
    let p = texel_at(t);
    let nearest = floor(p + 0.5);
    let towards = select(vec3i(-1), vec3i(1), p > nearest);
    let f = abs(p - nearest);
    let candidates = entries(vec3i(nearest)) & vec3i(INDEX_MASK);
    var sums = vec3f();
#for corners
    {
        let held = entries(vec3i(nearest) + towards * vec3i($));
        let share = mix(1.0 - f, f, vec3f($));
        let weights = vec3f(weight_of(candidates.x, held), weight_of(candidates.y, held), weight_of(candidates.z, held));
        sums += share.x * share.y * share.z * weights;
    }
#end
    let strongest = max(max(sums.x, sums.y), sums.z);
    let label = select(select(candidates.z, candidates.y, sums.y == strongest), candidates.x, sums.x == strongest);
    return select(0u, u32(label), strongest > slot.level);
}

fn relief(i: vec3i) -> vec4f {
    let label = i32(inside);
    return vec4f(
        weight_of(label, entries(i)),
        weight_of(label, entries(i + vec3i(1, 0, 0))),
        weight_of(label, entries(i + vec3i(0, 1, 0))),
        weight_of(label, entries(i + vec3i(1, 1, 0))),
    );
}

fn gradient(p: vec3f) -> vec3f {
    return smooth_gradient(p);
}

fn surface_colour(label: u32) -> vec4f {
    return bitcast<vec4f>(colours(vec2i(i32(label), 0)));
}
