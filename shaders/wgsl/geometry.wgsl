// Rasterises meshes and points into layers of colour and `t`, which the ray then meets in order.
// One layer holds what is opaque; each other holds the nearest translucent surface behind the last.

// Twin of `geometry::Paint`.
struct Paint {
    colour: vec4f,
    point_radius: f32,
    // 0 for the opaque layer, then 1, 2 and so on.
    peel: u32,
    lit: u32,
    cuts: u32,
    // A bit for each cut whose region is removed.
    hollow: u32,
    // The number of this draw among the tile's.
    draw: u32,
    regions: array<array<vec4f, BOX_SIDES>, MAX_CUTS>,
}

// A fragment above this opacity belongs to the opaque layer, and one below the next is not drawn.
const OPAQUE = 0.998;
const INVISIBLE = 0.002;
// A surface must lie this many millimetres behind the last layer, so that none is peeled twice.
const PEEL_GAP = 1.0e-3;
// Half of a pixel's diagonal: a point of this radius covers some pixel's centre.
const LEAST_RADIUS = 0.71;

#bind Scene var<uniform> paint: Paint;
#bind Layer var nearer: texture_2d<u32>;
#if RECEIPTS
#bind Receipts var<storage, read_write> receipts: array<u32>;
#end

// A mesh may rightly leave no pixel, so its vertices tell the host that it was drawn.
fn sign_receipt() {
#if RECEIPTS
    receipts[paint.draw] = 1u;
#end
}

// Twin of `geometry::Vertex`.
struct Vertex {
    @location(0) position: vec3f,
    // Zero where the mesh has none.
    @location(1) normal: vec3f,
    @location(2) colour: vec4f,
}

struct Fragment {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) colour: vec4f,
    // The place within a point's disc, whose radius is 1.
    @location(3) disc: vec2f,
}

fn to_clip(p: vec3f) -> vec4f {
    let depth = dot(p, view.forward);
    let w = 1.0 + depth * view.convergence;
    let pixel = vec2f(dot(p, view.right), -dot(p, view.up)) / view.pixel_mm - view.offset * w;
    let z = (depth - view.depths.x) / (view.depths.y - view.depths.x) * (1.0 + view.depths.y * view.convergence);
    return vec4f((2.0 * pixel / view.tile_size - w) * vec2f(1.0, -1.0), z, w);
}

@vertex
fn mesh_vertex(vertex: Vertex) -> Fragment {
    sign_receipt();
    view = given_view;
    let p = vertex.position - view.centre;
    return Fragment(to_clip(p), p, vertex.normal, vertex.colour * paint.colour, vec2f());
}

// A disc that faces the viewer, with the normals of a ball unless the point has its own.
@vertex
fn point_vertex(vertex: Vertex, @builtin(vertex_index) corner: u32) -> Fragment {
    sign_receipt();
    view = given_view;
    let p = vertex.position - view.centre;
    let disc = vec2f(vec2u(corner & 1u, corner >> 1u)) * 2.0 - 1.0;
    let pixel_mm = view.pixel_mm * (1.0 + dot(p, view.forward) * view.convergence);
    let aside = view.right * disc.x + view.up * disc.y;
    let normal = select(vertex.normal, aside - view.forward, all(vertex.normal == vec3f()));
    let radius = max(paint.point_radius, LEAST_RADIUS * pixel_mm);
    return Fragment(to_clip(p + aside * radius), p, normal, vertex.colour * paint.colour, disc);
}

fn is_kept(p: vec3f) -> bool {
    var kept = true;
    for (var cut = 0u; cut < paint.cuts; cut++) {
        var inside = true;
        for (var side = 0; side < BOX_SIDES; side++) {
            inside &= dot(paint.regions[cut][side], vec4f(p, -1.0)) <= 0.0;
        }
        kept &= inside != bool((paint.hollow >> cut) & 1u);
    }
    return kept;
}

@fragment
fn shade(fragment: Fragment) -> @location(0) vec4u {
    view = given_view;
    aim(fragment.clip.xy);
    let facet = cross(dpdx(fragment.position), dpdy(fragment.position));
    let t = dot(fragment.position - ray_origin, ray);
    let last = textureLoad(nearer, vec2i(fragment.clip.xy), 0).xy;
    let behind = (paint.peel < 2u) | ((last.x != 0u) & (t > bitcast<f32>(last.y) + PEEL_GAP));
    let belongs = (fragment.colour.a > OPAQUE) == (paint.peel == 0u);
    let shows = (fragment.colour.a > INVISIBLE) & (dot(fragment.disc, fragment.disc) <= 1.0);
    if !(behind & belongs & shows & is_kept(fragment.position)) {
        discard;
    }
    let normal = normalize(select(fragment.normal, facet, all(fragment.normal == vec3f())));
    let lighting = select(vec2f(1.0, 0.0), light(normal), paint.lit != 0u);
    let colour = vec4f(lit(vec4f(fragment.colour.rgb, 1.0), lighting).rgb, fragment.colour.a);
    // The normal is for the path tracer.
    return vec4u(pack4x8unorm(colour), bitcast<u32>(t), pack4x8snorm(vec4f(normal, 0.0)), 0u);
}
