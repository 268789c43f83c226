// The ray loop. `caster.rs` says how a picture is divided into draws; this is one ray of one draw.
//
// A ray is divided into *spans* at every side of a volume, cut and mesh. Within a span the same
// things are present throughout, so no sample tests a boundary, and each boundary is met exactly
// instead of showing as steps. A span is sampled evenly, from a start that is jittered by pixel.
//
//     eye --|----------|=====.=====.=====|==.=====.==|--->      . sample
//          near     volume's side       cut       mesh
//
//     cast_ray           aims, and takes over from the draw before
//       trace            for each span: paints cut faces, marches, composites meshes
//         march          until the span ends or the ray is opaque:
//           seek         leaps over empty space to a sample that shows
//           paint_hits   composites isosurfaces and labels
//           add_run      composites a run of samples, and lights them once
//
// A projection has a `march` of its own, which hands every sample to the plugin.
//
// This file keeps stepping and compositing to itself. What is sampled comes from the *slots*, each
// a volume, surface or fusion that `program.rs` assembles under a prefix, for which `$` stands here.
//
// A draw takes only the samples within its brick and slice. They are numbered along the whole span,
// so the draws of a ray together take exactly the samples that one draw would.
//
// A software adapter runs both sides of every branch, and a loop's whole body even when it leaves
// at the top. So rare work stands outside the inner loops, loops test at the bottom, and conditions
// use `&` and `|`, which do not branch.

#bind EarlierColour var earlier_colour: texture_2d<u32>;
#bind EarlierDepth var earlier_depth: texture_2d<u32>;

#if COVERED
// For each patch of pixels, the nearest and farthest depth at which each volume can show.
#texture Coverage coverage 2d rg32uint
#end

#if LISTED
// For each fragment, the pixel of the tile whose ray it casts. Twin of `RayList::upload`.
#texture ListedPixels listed_pixels 2d rg32uint
#end

// Twin of `targets::FORMATS`, and read by `targets::Decoder`.
struct Outcome {
    // Colour times opacity, and the transparency. For a projection it is the state, until the last
    // draw puts the finished value first.
    @location(0) state: vec4u,
    // The depth, and the draw's stamp, CUT_SHORT or DROPPED.
    @location(1) depth_and_stamp: vec2u,
}

// In place of a stamp, where an earlier draw did not happen.
const DROPPED = 0.0;

// The samples of one span that this draw takes: `first` until `last`, at `base + n * dt`.
struct Span {
    near: f32,
    far: f32,
    dt: f32,
    base: f32,
    first: f32,
    last: f32,
    // Whether no later draw takes any of it.
    ends: bool,
}

// A span that is longer than a whole number of steps by less than this part of one is so only by
// rounding, and gets no further sample.
const STEP_SLACK = 1.0e-3;

// Where along the ray it became opaque enough, or a projection first met something.
var<private> depth: f32;

#if PROJECTS
var<private> state: vec4f;

fn march(span: Span) {
    var n = span.first;
    loop {
        let t = span.base + n * span.dt;
#for objects
        let seen = $seen_at(t);
#end
        if seen.present {
            let along = (t * dot(ray, view.forward) - view.depths.x) / (view.depths.y - view.depths.x);
            state = projection_accumulate(state, seen.tone, saturate(along));
            depth = min(depth, t);
        }
        n += 1.0;
        if n >= span.last { break; }
    }
}

fn is_open() -> bool {
    return true;
}
#else
// Empty samples that are taken before trying to leap again.
const APPROACH = 8.0;
// Extinction is counted in halvings of the light.
const LN_2 = 0.693147;
// Enough for an estimate.
const ROUGH_LN_2 = 0.69;

// Colour times opacity, composited from front to back.
var<private> colour: vec3f;
var<private> transparency: f32;

// Whether enough light still gets through for anything further on to show.
fn is_open() -> bool {
    return transparency > settings.stop;
}

fn composite(layer: vec4f, t: f32) {
    depth = select(depth, t, transparency > settings.depth_level);
    colour += transparency * layer.rgb;
    transparency *= 1.0 - layer.a;
}

// The opacity of `dt` millimetres of matter, over its `rate`. A polynomial for the exponential makes
// this one division, and its error is about a thousandth at most.
fn absorption(rate: f32, dt: f32) -> f32 {
    let x = rate * (LN_2 * dt);
    let series = (1.0 + 0.50345 * x) + x * x * (0.183 + 0.0287 * x * x);
    return LN_2 * dt * series / (1.0 + x * series);
}

// Faces in one plane mix by their opacity, so that their order does not matter.
fn faces_at(t: f32) -> vec4f {
    var sum = vec4f();
    var clear = 1.0;
#for objects
    {
        let face = $face_at(t);
        sum += face;
        clear *= 1.0 - face.a;
    }
#end
    return sum * (1.0 - clear) / max(sum.a, TINY);
}

#if SMOOTH_FACES
// The mean of four places in the pixel, no two of which share a row or a column.
fn paint_faces(t: f32) {
    let pixel_mm = view.pixel_mm * (1.0 + t * dot(ray, view.forward) * view.convergence);
    var offset = vec2f(0.125, 0.375) * pixel_mm;
    var sum = vec4f();
    var taken = 0u;
    loop {
#for fields
        $slide(view.right * offset.x + view.up * offset.y);
#end
        sum += faces_at(t);
        offset = vec2f(-offset.y, offset.x);
        taken++;
        // The canary keeps this from being unrolled, as in `region.wgsl`.
        if taken >= 2u * settings.canary { break; }
    }
#for fields
    $slide(vec3f());
#end
    composite(0.25 * sum, t);
}
#else
fn paint_faces(t: f32) {
    composite(faces_at(t), t);
}
#end

// The first sample from `n` on that may show, or else one past the last. Each volume is searched
// only as far as those before it were empty.
fn search(span: Span, n: f32) -> f32 {
    var first = span.last;
#for searched
    first = $search(span, n, first);
#end
    return first;
}

// Surfaces that were met in the same step, each behind the nearer ones.
fn paint_hits(t: f32, dt: f32) {
#for surfaces
    $refine(t, dt);
#end
    var sum = vec3f();
    var clear = 1.0;
    var nearest = t;
#for surfaces
    sum += $hit_colour.rgb * clear_before($hit_t, $SLOT);
    clear *= 1.0 - $hit_colour.a;
    nearest = min(nearest, $hit_t);
#end
    composite(vec4f(sum, 1.0 - clear), nearest);
}

// The transparency of the surfaces in front of a hit. Of two at one depth, the earlier slot is.
fn clear_before(t: f32, slot: i32) -> f32 {
    var clear = 1.0;
#for surfaces
    clear *= 1.0 - $hit_colour.a * f32(($hit_t < t) | (($hit_t == t) & ($SLOT < slot)));
#end
    return clear;
}

// The sample that has been taken but not yet composited. It is taken a turn ahead, and its voxels
// are fetched a turn before that, so that a processor can work on the three at once.
struct Ahead {
    // Its number in the span, and its place on the ray.
    n: f32,
    t: f32,
    // The extinction of all matter there, in halvings a millimetre.
    rate: f32,
    // Whether a surface lies between it and the sample before.
    hit: bool,
    // How many steps it lies beyond the sample before.
    steps: f32,
}

var<private> ahead: Ahead;

#if STRIDES
// The most steps that are taken as one through haze.
const LONGEST_STRIDE = 3.0;

// No dense matter comes before the sample of this number.
var<private> hazy_until: f32;
var<private> fetched_n: f32;

// Finds how far the haze goes on. Once a run is often enough.
fn look_ahead(span: Span) {
    var room = FAR;
#for fields
    room = min(room, $haze_ahead(ahead.t));
#end
    hazy_until = min(ahead.n + floor(room / span.dt), span.last - 1.0);
}

// The number of the sample that has been fetched.
fn next_n() -> f32 {
    return fetched_n;
}
#else
fn look_ahead(span: Span) {}

fn next_n() -> f32 {
    return ahead.n + 1.0;
}
#end

fn next_t(span: Span) -> f32 {
    return min(span.base + next_n() * span.dt, span.far);
}

fn fetch_next(span: Span) {
#if STRIDES
    fetched_n = clamp(hazy_until, ahead.n + 1.0, ahead.n + LONGEST_STRIDE);
#end
#for matter
    $fetch(next_t(span));
#end
}

// Takes the next sample as `ahead`.
fn advance(span: Span) {
    let n = next_n();
    let t = next_t(span);
    var rate = 0.0;
#for matter
    rate += $take_sample(t);
#end
    var hit = false;
#for surfaces
    hit |= $probe(t);
#end
    // One past the last sample is the next draw's, or else the span's very end.
    ahead = Ahead(n, t, select(0.0, rate, n < span.last), hit & ((n < span.last) | span.ends), n - ahead.n);
    fetch_next(span);
}

// A constant where it can be, so that it costs nothing.
fn steps_ahead() -> f32 {
    return select(1.0, ahead.steps, STRIDES);
}

fn shows() -> bool {
    return (ahead.rate > 0.0) | ahead.hit;
}

// Goes on to the next sample that shows.
fn seek(span: Span) {
    loop {
#if SKIPS
        // Where a step depends on both of its ends, the last empty sample is taken like any other.
        let resumed = search(span, ahead.n + f32(!STEPWISE)) - 1.0 - f32(STEPWISE);
        if resumed > ahead.n {
            ahead.n = resumed;
#for objects
            $forget();
#end
        }
#end
        fetch_next(span);
        let end = min(ahead.n + APPROACH, span.last);
        loop {
            advance(span);
            if shows() | (ahead.n >= end) { break; }
        }
        if shows() | (ahead.n >= span.last) { break; }
    }
}

// Composites samples and lights them once. The error of that grows with the run's share of the
// pixel and with its length, so it ends before their product is too large.
fn add_run(span: Span) {
    look_ahead(span);
    let before = transparency;
    var length = 1.0;
    loop {
        let share = transparency * absorption(ahead.rate, steps_ahead() * span.dt);
#for matter
        // The middle of a long step lies further back than `finish_run` allows for.
        $gather(share, ahead.t - select(0.0, 0.5 * (ahead.steps - 1.0) * span.dt, STRIDES));
#end
        depth = select(depth, ahead.t, transparency > settings.depth_level);
        transparency -= share * ahead.rate;
        advance(span);
        length += steps_ahead();
        // The run's share of the pixel, were it to take the next sample too.
        let weight = before - transparency * (1.0 - min(ROUGH_LN_2 * steps_ahead() * span.dt * ahead.rate, 1.0));
        let is_full = (weight * length > settings.run.x) | (length > settings.run.y);
        if is_full | ahead.hit | (ahead.rate <= 0.0) | !is_open() { break; }
    }
#for matter
    colour += $finish_run(ahead.t, span.dt);
#end
}

#if DEFERS
// Adds runs until one has light to come from a source that does not lead its fusion.
fn add_runs(span: Span) {
    loop {
        add_run(span);
        var waits = false;
#for fusions
        waits |= $has_rest();
#end
        if waits | ahead.hit | (ahead.rate <= 0.0) | !is_open() { break; }
    }
#for fusions
    colour += $light_rest();
#end
}
#else
fn add_runs(span: Span) {
    add_run(span);
}
#end

// Composites this draw's samples of a span.
fn march(span: Span) {
#for fields
    $begin_search();
#end
    ahead.n = span.first - 1.0;
#if STRIDES
    hazy_until = -1.0;
#end
    loop {
        seek(span);
        if shows() {
            loop {
#if SURFACES
                paint_hits(ahead.t, span.dt);
                ahead.hit = false;
#end
#if !ONLY_SURFACES
                if (ahead.rate > 0.0) & is_open() {
                    add_runs(span);
                }
#end
                if !shows() | !is_open() { break; }
            }
        }
        if (ahead.n >= span.last) | !is_open() { break; }
    }
    if !is_open() {
        // The little light that is left is taken to meet more of the same until the span ends.
        let rest = max(span.far - span.near - ahead.n * span.dt, 0.0);
        var rate = 0.0;
#for matter
        rate += $matter.a;
#end
        let left = transparency * exp2(-rate * rest);
        colour *= (1.0 - left) / (1.0 - transparency);
        transparency = left;
    }
}
#end

// Interleaved gradient noise (Jimenez 2014), which spreads offsets evenly over nearby pixels.
fn jitter(pixel: vec2f) -> f32 {
    return fract(52.9829189 * fract(dot(pixel, vec2f(0.06711056, 0.00583715))) + view.jitter_phase);
}

// Draws what lies in `own` of the ray from `near` to `far`.
fn trace(near: f32, far: f32, own: vec2f, offset: f32) {
    var t = near;
    var primed = false;
    loop {
        // The span ends at the next side of a region, or at a mesh.
        var end = far;
#for regions
        end = min(end, $next(t));
#end
#for layers
        end = min(end, select(FAR, $at, $at > t));
#end
        var any_live = false;
#for fields
        $open_span(t);
        any_live |= $live;
#end
        let count = max(ceil((end - t) / settings.step - STEP_SLACK), 1.0);
        let dt = (end - t) / count;
        // The numbers of the first sample that is this draw's, and of the first that no longer is.
        let samples = clamp(ceil((own - t) / dt - offset), vec2f(0.0), vec2f(count));
        let span = Span(t, end, dt, t + offset * dt, samples.x, samples.y, own.y >= end);
        if any_live & (end > own.x) & (t < own.y) {
#if !PROJECTS
            // A step depends on both of its ends, so the first needs the value before it.
            let behind = span.base + (span.first - 1.0) * dt;
#for objects
            if $starts_here() | !primed {
                $prime(select(behind, max(behind, t), $starts_here()));
            }
#end
            primed = true;
            if t >= own.x {
                paint_faces(t);
            }
#end
            if ((span.first < span.last) | (span.ends & !PROJECTS)) & is_open() {
                march(span);
            }
        }
#for layers
        if ($at == end) & (own.x <= end) & (end < own.y) & is_open() {
            composite($colour, end);
        }
#end
        t = end;
        if (t >= min(far, own.y)) | !is_open() { break; }
    }
}

// One triangle that covers the targets.
@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    let at = vec2f(vec2u(corner & 1u, corner >> 1u));
#if LISTED
    // Half of a viewport that is twice the size. A clipped triangle becomes two, and a software
    // adapter runs each group of fragments on their border twice, which in low targets is most.
    return vec4f(2.0 * at.x - 1.0, 1.0 - 2.0 * at.y, 0.0, 1.0);
#else
    return vec4f(4.0 * at - 1.0, 0.0, 1.0);
#end
}

@fragment
fn cast_ray(@builtin(position) fragment: vec4f) -> Outcome {
    view = given_view;
    settings = scene.march;
#if LISTED
    let in_tile = vec2f(vec2i(listed_pixels(vec2i(fragment.xy)).xy)) + 0.5;
#else
    let in_tile = settings.grid_corner + fragment.xy * settings.grid_stride;
#end
    let pixel = vec2i(in_tile);
    aim(in_tile);
#for regions
    $begin();
#end
#for fields
    $place();
#end
#for objects
    $begin();
#end
    // The stretch of the ray that meets any volume or mesh.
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
    let slant = dot(ray, view.forward);
    // Nothing behind the eye is seen.
    near = max(near, -1.0 / max(view.convergence * slant, 1.0 / FAR));
#if COVERED
    let first_entry = vec2i(in_tile / PATCH) * vec2i(FIELDS, 1);
#for fields
    $occupied = bitcast<vec2f>(coverage(first_entry + vec2i($FIELD, 0)).xy) / slant;
#end
#end

#if PROJECTS
    projection_setup();
    state = projection_start();
#else
    var state = vec4f(0.0, 0.0, 0.0, 1.0);
#end
    // The stretch of the ray that this draw takes.
    var own = vec2f(-FAR, FAR);
    var stamp = settings.stamp;
    depth = FAR;
#if DIVIDED
    brick_begin();
    let brick = vec2f(brick_near, brick_far);
    let held = clamp(brick, vec2f(near), vec2f(max(near, far)));
    let sliced = held.x + settings.slice * (held.y - held.x);
    // The outer ends are the brick's own, so that rounding leaves no gap to its neighbours.
    own = select(sliced, brick, settings.slice == vec2f(0.0, 1.0));
    if settings.earlier_stamp != 0.0 {
        state = bitcast<vec4f>(textureLoad(earlier_colour, pixel, 0));
        let earlier = bitcast<vec2f>(textureLoad(earlier_depth, pixel, 0).xy);
        depth = earlier.x;
        if earlier.y != settings.earlier_stamp {
            stamp = select(DROPPED, CUT_SHORT, earlier.y == CUT_SHORT);
        }
    }
#end
#if !PROJECTS
    colour = state.rgb;
    transparency = state.a;
#end
    if (near < far) & (own.x < own.y) & is_open() {
        trace(near, far, own, jitter(in_tile + view.tile_corner));
    }
#if PROJECTS
    if settings.is_last != 0u {
        state.x = projection_finish(state);
    }
#else
    state = vec4f(colour, transparency);
#end
    if was_cut_short(settings.canary) {
        stamp = CUT_SHORT;
    }
    return Outcome(bitcast<vec4u>(state), bitcast<vec2u>(vec2f(depth, stamp)));
}
