// The first leg of a path, from the eye through the scene itself.
//
// It is divided into spans and draws as in `ray.wgsl`, and goes on until it is opaque, so opacity,
// colour and glow have no noise. On the way one *event* is chosen, each place by its share of the
// pixel. `light.wgsl` finds the light there, which stands for the light of them all.

// Empty samples that are taken before trying to leap again.
const APPROACH = 4.0;
// Between these extinctions, in halvings a millimetre, an open cut turns from a cloud into a face.
const FIRM_FACE = vec2f(0.05, 0.4);
const LARGEST_HALF = 60000.0;

// What a path has found, as parts of its pixel. `film.rs` sums them.
struct Found {
    scattered: vec3f,
    emitted: vec3f,
    unshadowed: vec3f,
    opacity: f32,
    // The event's normal, and the luminance of the matter's colour.
    guides: vec4f,
    // Where the ray became half opaque.
    t: f32,
}

struct Event {
    t: f32,
    // sRGB.
    colour: vec3f,
    // The normal of a mesh, or of the face that the ray came in by.
    face: vec3f,
    // The sum of the fields' shares, which is 0 on a face or a mesh.
    shares: f32,
    // 0 on a cut face, which is matte so that it can be read, and otherwise 1.
    shines: f32,
}

// The samples of a span that this draw takes: `first` until `last`, at `base + n * dt`.
struct Stretch {
    near: f32,
    far: f32,
    dt: f32,
    base: f32,
    first: f32,
    last: f32,
    // One more than `last` where the span's very end is this draw's to probe for surfaces.
    end: f32,
}

// The transparency of the draws before this one, and of this one so far.
var<private> earlier_clear: f32;
var<private> clear: f32;
var<private> half_opaque_at: f32;
// The opacity of all that scatters, and its sRGB times that.
var<private> scatterers: vec4f;
var<private> emitted: vec3f;
var<private> event: Event;
var<private> event_opacity: f32;
var<private> face_normal: vec3f;

fn is_open() -> bool {
    return earlier_clear * clear > settings.stop;
}

// Adds something that scatters, and says whether it is now the event. That is where the opacity
// passes `event_opacity`, which is spread evenly over the passes. A ray may never get that opaque, so
// until then it keeps a random choice of all that it has met.
fn add_scatterer(layer: vec4f) -> bool {
    let is_settled = scatterers.a > event_opacity;
    scatterers += layer;
    return !is_settled & ((scatterers.a > event_opacity) | (random() * scatterers.a < layer.a));
}

fn darken(opacity: f32, t: f32) {
    half_opaque_at = select(half_opaque_at, t, earlier_clear * clear > 0.5);
    clear *= 1.0 - opacity;
}

fn choose(is_event: bool, chosen: Event) {
    event.t = select(event.t, chosen.t, is_event);
    event.colour = select(event.colour, chosen.colour, is_event);
    event.face = select(event.face, chosen.face, is_event);
    event.shares = select(event.shares, chosen.shares, is_event);
    event.shines = select(event.shines, chosen.shines, is_event);
}

fn forget_shares(is_event: bool) {
#for fields
    field_$share = select(field_$share, 0.0, is_event);
#end
}

// Adds a cut face or a mesh, whose colour is multiplied by its opacity.
fn add_sheet(sheet: vec4f, t: f32, normal: vec3f, shines: f32) {
    let is_event = add_scatterer(clear * sheet);
    let facing = select(normal, -normal, dot(normal, ray) > 0.0);
    choose(is_event, Event(t, sheet.rgb / max(sheet.a, TINY), facing, 0.0, shines));
    forget_shares(is_event);
    darken(sheet.a, t);
}

// Faces in one plane mix by their opacity, so that their order does not matter.
fn add_faces(t: f32) {
#for surfaces
    $prime(t);
#end
    var sum = vec4f();
    var through = 1.0;
#for objects
    {
        let face = $face_at(t);
        sum += face;
        through *= 1.0 - face.a;
    }
#end
    add_sheet(sum * (1.0 - through) / max(sum.a, TINY), t, face_normal, 0.0);
}

// Adds the surfaces that were met in the step before `t`, each behind the nearer ones.
fn add_hits(t: f32, dt: f32) {
#for surfaces
    $refine(t, dt);
#end
    var through = 1.0;
    var nearest = t;
#for surfaces
    {
        let is_event = add_scatterer(clear * clear_before($hit_t, $SLOT) * $hit_colour);
        choose(is_event, Event($hit_t, $hit_colour.rgb / max($hit_colour.a, TINY), vec3f(), 1.0, 1.0));
        forget_shares(is_event);
        field_$remember(is_event, 1.0, t);
        through *= 1.0 - $hit_colour.a;
        nearest = min(nearest, $hit_t);
    }
#end
    darken(1.0 - through, nearest);
}

// Adds `dt` millimetres of the matter at `t`, and returns its extinction.
fn add_matter(t: f32, dt: f32) -> f32 {
    let mixture = mixture_at(t);
    let rate = mixture.whole.a;
    let opacity = 1.0 - exp2(-rate * dt);
    let per_rate = 1.0 / max(rate, TINY);
    let colour = mixture.whole.rgb * per_rate;
    var scattering = clear * opacity;
#if GLOWS
    let glowing = scattering * saturate(mixture.glowing.a * per_rate);
    emitted += glowing * decoded(mixture.glowing.rgb / max(mixture.glowing.a, TINY));
    scattering -= glowing;
#end
    let is_event = add_scatterer(scattering * vec4f(colour, 1.0));
    // An integrated sample stands for the step before it.
    choose(is_event, Event(t - select(0.0, 0.5 * dt, INTEGRATES), colour, face_normal, rate, 1.0));
#for surfaces
    field_$share = select(field_$share, 0.0, is_event);
#end
#for matter
    matter_$remember_parts(is_event, t);
#end
    darken(opacity, t);
    return rate;
}

// The first sample from `start` on whose block is not empty, or else the stretch's end.
fn leap(stretch: Stretch, start: f32) -> f32 {
    let per_mm = 1.0 / stretch.dt;
    var n = start;
    loop {
        let t = min(stretch.base + n * stretch.dt, stretch.far);
        var room = FAR;
#for fields
        room = min(room, field_$room_at(t));
#end
        n += select(0.0, floor(room * per_mm) + 1.0, room >= 0.0);
        if (room < 0.0) | (n >= stretch.end) { break; }
    }
    return min(n, stretch.end);
}

fn march(stretch: Stretch) {
#for fields
    $begin_search();
#end
    var n = stretch.first;
    var rate = 0.0;
    loop {
        n = leap(stretch, n);
        if n < stretch.end {
            // A step depends on both of its ends.
            var t = max(stretch.base + (n - 1.0) * stretch.dt, stretch.near);
#for objects
            $prime(t);
#end
            var empty = 0.0;
            loop {
                t = min(stretch.base + n * stretch.dt, stretch.far);
#if MATTER
                rate = add_matter(t, select(0.0, stretch.dt, n < stretch.last));
#end
                var hit = false;
#for surfaces
                hit |= $probe(t);
#end
                n += 1.0;
                empty = select(empty + 1.0, 0.0, rate > 0.0);
                if hit | (empty >= APPROACH) | (n >= stretch.end) | !is_open() { break; }
            }
#if SURFACES
            add_hits(t, stretch.dt);
#end
        }
        if (n >= stretch.end) | !is_open() { break; }
    }
    if !is_open() {
        // The little light that is left is taken to meet more of the same until the span ends.
        let left = clear * exp2(-rate * max(stretch.far - stretch.near - n * stretch.dt, 0.0));
        let gain = (1.0 - left) / max(1.0 - clear, TINY);
        scatterers *= gain;
        emitted *= gain;
        clear = left;
    }
}

// Follows what lies in `own` of the ray from `near` to `far`.
fn follow_ray(near: f32, far: f32, own: vec2f, pixel: vec2i, offset: f32) {
    var t = near;
    loop {
        var end = far;
#for regions
        end = min(end, $next(t));
        face_normal = select(face_normal, $face, $opens(t));
#end
#for layers
        end = min(end, select(FAR, $at, $at > t));
#end
        if open_span(t) & (end > own.x) & (t < own.y) {
            if t >= own.x {
                add_faces(t);
            }
            let count = max(ceil((end - t) / settings.step), 1.0);
            let dt = (end - t) / count;
            let samples = clamp(ceil((own - t) / dt - offset), vec2f(0.0), vec2f(count));
            let past = samples.y + f32(SURFACES & (own.y >= end));
            if (samples.x < past) & is_open() {
                march(Stretch(t, end, dt, t + offset * dt, samples.x, samples.y, past));
            }
        }
#for layers
        if ($at == end) & (own.x <= end) & (end < own.y) & is_open() {
            add_sheet($colour, end, normalize(unpack4x8snorm(textureLoad($layer, pixel, 0).z).xyz), 1.0);
        }
#end
        t = end;
        if (t >= min(far, own.y)) | !is_open() { break; }
    }
}

// The normal at the event, which is shorter the less of a surface there is.
fn event_normal() -> vec3f {
    let facing = select(event.face, -event.face, dot(event.face, ray) > 0.0);
    let face = facing * smoothstep(FIRM_FACE.x, FIRM_FACE.y, event.shares);
    var sum = vec3f();
#for fields
    sum += field_$normal_at(event.t, face);
#end
    return select(event.face, sum / max(event.shares, TINY), event.shares > 0.0);
}

// The event in the medium, as a surface or as a cloud by the length of its `normal`.
fn scattering_at_event(normal: vec3f) -> Scattering {
    let firmness = length(normal);
    let is_firm = random() < firmness;
    let unit = select(vec3f(), normal / (firmness + LEAST_LENGTH), is_firm);
    // A start anywhere within a cell's width hides the cells' edges.
    let shift = vec3f(random(), random(), random()) - 0.5;
    // A surface would be shaded by the very cells that it passes through.
    let lift = dot(abs(unit), vec3f(1.0)) - dot(shift, unit);
    let at = (ray_origin + event.t * ray - placement.corner) / placement.cell_mm + shift + lift * unit;
    let gloss = select(0.0, event.shines * gloss_at(unit), is_firm);
    return Scattering(at, unit, decoded(event.colour), gloss, select(ray, reflect(ray, unit), is_firm));
}

fn first_dice(pixel: vec2f) -> Dice {
    let on_lamp = vec2f(
        lattice(pixel, vec2f(0.7548777, 0.5698403), studio.phases.x),
        lattice(pixel, vec2f(0.4142136, 0.7320508), studio.phases.y),
    );
    let onwards = vec2f(
        lattice(pixel, vec2f(0.5698403, 0.2451223), studio.phases.z),
        lattice(pixel, vec2f(0.3027756, 0.6180340), studio.phases.w),
    );
    return Dice(
        on_lamp,
        onwards,
        lattice(pixel, vec2f(0.6180340, 0.2360680), studio.more_phases.x),
        lattice(pixel, vec2f(0.1622777, 0.4494897), studio.more_phases.y),
    );
}

fn packed(found: Found, stamp: f32) -> Words {
    let scattered = min(found.scattered, vec3f(LARGEST_HALF));
    let first = vec4u(
        pack2x16float(scattered.rg),
        pack2x16float(vec2f(scattered.b, found.emitted.r)),
        pack2x16float(found.emitted.gb),
        pack2x16float(found.unshadowed.rg),
    );
    let last = pack2x16float(vec2f(found.unshadowed.b, found.opacity));
    return Words(first, vec4u(last, checked_stamp(stamp), pack4x8snorm(found.guides), bitcast<u32>(found.t)));
}

fn unpacked(words: Words) -> Found {
    let second = unpack2x16float(words.first.y);
    let fifth = unpack2x16float(words.last.x);
    return Found(
        vec3f(unpack2x16float(words.first.x), second.x),
        vec3f(second.y, unpack2x16float(words.first.z)),
        vec3f(unpack2x16float(words.first.w), fifth.x),
        fifth.y,
        unpack4x8snorm(words.last.z),
        bitcast<f32>(words.last.w),
    );
}

// Adds what this draw has met to what those before it found.
fn with_light(earlier: Found, pixel: vec2f) -> Found {
    var found = earlier;
    found.opacity += earlier_clear * (1.0 - clear);
    found.emitted += earlier_clear * studio.glow * emitted;
    found.t = half_opaque_at;
    if scatterers.a > 0.0 {
        let share = earlier_clear * scatterers.a;
        let colour = scatterers.rgb / scatterers.a;
        let normal = event_normal();
        let first = scattering_at_event(normal);
        let traced = follow_path(first, first_dice(pixel));
        let albedo = decoded(colour);
        found.scattered += share * face_light(traced, first.albedo, event.shines);
        found.unshadowed += share * face_light(unshadowed(albedo, normal, event.shines), albedo, event.shines);
        found.guides += share * vec4f(normal, luminance(colour));
    }
    return found;
}

@fragment
fn main(@builtin(position) fragment: vec4f) -> Words {
    let in_tile = begin_fragment(fragment.xy);
    let pixel = vec2i(in_tile);
    let in_picture = floor(in_tile + view.tile_corner);
    studio = scene.studio;
    placement = scene.placement;
    seed_random(in_picture, studio.seed);
    aim(in_tile);
    begin_ray();
    var near = FAR;
    var far = -FAR;
#for boxes
    near = min(near, $near);
    far = max(far, select(-FAR, $far, $near < FAR));
#end
#for layers
    $begin(pixel);
    near = min(near, $at - 1.0);
    far = max(far, select(-FAR, $at, $at < FAR));
#end
    // Nothing behind the eye is seen.
    near = max(near, -1.0 / max(view.convergence * dot(ray, view.forward), 1.0 / FAR));

    var found: Found;
    var own = vec2f(-FAR, FAR);
    var stamp = settings.stamp;
#if DIVIDED
    let brick = vec2f(brick_near, brick_far);
    let held = clamp(brick, vec2f(near), vec2f(max(near, far)));
    own = select(held.x + settings.slice * (held.y - held.x), brick, settings.slice == vec2f(0.0, 1.0));
    if settings.earlier_stamp != 0.0 {
        let words = Words(textureLoad(earlier_colour, pixel, 0), textureLoad(earlier_depth, pixel, 0));
        let earlier_stamp = bitcast<f32>(words.last.y);
        found = unpacked(words);
        if earlier_stamp != settings.earlier_stamp {
            stamp = select(DROPPED, CUT_SHORT, earlier_stamp == CUT_SHORT);
        }
    }
#end
    earlier_clear = 1.0 - found.opacity;
    clear = 1.0;
    half_opaque_at = found.t;
    face_normal = -ray;
    event_opacity = lattice(in_picture, vec2f(0.3819660, 0.7071068), studio.more_phases.z);
    if (near < far) & (own.x < own.y) & is_open() {
        follow_ray(near, far, own, pixel, jitter(in_picture));
    }
    return packed(with_light(found, in_picture), stamp);
}
