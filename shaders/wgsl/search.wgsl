// Finds the next sample at which one volume may show. It leaps over empty blocks, and then probes
// the codes alone, which costs a fraction of a whole sample. `skip.rs` makes the distances, and
// `coverage.rs` the depths between which the search is worth making.

// Where the ray's patch of pixels first and last meets a block that is not empty.
var<private> occupied: vec2f;

#if SKIPS
// For each block, the Chebyshev distance in blocks to the nearest one that can be seen.
#texture SkipMap distances 3d r8uint
var<private> block_origin: vec3f;
var<private> block_heading: vec3f;
var<private> mm_per_block: vec3f;
// How far earlier searches of this span have come.
var<private> searched: f32;
// An integrated step can cross a visible band between two samples that are both empty. It cannot
// when both are hidden, so probing and leaping each begin on the other's last sample.
const OVERLAP = f32(INTEGRALS);

fn begin_search() {
    block_origin = origin * slot.per_block;
    block_heading = heading * slot.per_block;
    mm_per_block = 1.0 / max(abs(block_heading), vec3f(TINY));
    searched = -1.0;
}

// The texel of a map that holds a place in blocks. Beyond a crop, the nearest one is a safe guess.
fn block_of(p: vec3f) -> vec3i {
#if CROPPED
    return vec3i(clamp(p, vec3f(0.0), last_texel * slot.per_block));
#else
    return vec3i(floor(p));
#end
}

// How far the ray goes from `p` before it can meet a block that is `distance` blocks from its own.
fn room_at(p: vec3f, distance: f32) -> f32 {
    let block = floor(p);
    let behind = select(block + 1.0 - p, p - block, block_heading > vec3f(0.0));
    let ahead = (distance - behind) * mm_per_block;
    let room = select(-1.0, min(min(ahead.x, ahead.y), ahead.z), distance > 0.0);
    return select(FAR, room, is_live());
}

// How far the ray is certainly empty from `t` on; negative if it may not be at `t`.
fn clearance(t: f32) -> f32 {
    let p = block_origin + t * block_heading;
    return room_at(p, f32(i32(distances(block_of(p)).r)));
}

#if MAPS_DENSE
// As `distances`, to the nearest block that holds dense matter.
#texture DenseMap dense_distances 3d r8uint

// How far the ray certainly meets nothing but haze from `t` on.
fn haze_ahead(t: f32) -> f32 {
    let p = block_origin + t * block_heading;
    return room_at(p, f32(i32(dense_distances(block_of(p)).r)));
}
#end

// The first sample from `start` on whose block is not empty, or else one from `end` on.
fn leap(span: Span, start: f32, end: f32) -> f32 {
    let per_mm = 1.0 / span.dt;
    var n = start;
    loop {
        let room = clearance(max(span.base + n * span.dt, span.near));
        n += select(0.0, floor(room * per_mm) + 1.0, room >= 0.0);
        if (room < 0.0) | (n >= end) { break; }
    }
    return min(n, span.last);
}

#if PROBED
// Probes that are made before trying to leap again.
const PROBES = 14.0;

fn scan(span: Span, start: f32, end: f32) -> f32 {
    var n = start;
    loop {
        n = max(leap(span, n, end) - OVERLAP, n);
        let stop = min(n + PROBES, end);
        var hidden: bool;
        loop {
            // Voxels beyond the end may never be needed, and would be slow to load.
            hidden = is_hidden(max(span.base + min(n, end) * span.dt, span.near)) & (n < end);
            n += f32(hidden);
            if !hidden | (n >= stop) { break; }
        }
        if !hidden | (n >= end) { break; }
        n -= OVERLAP;
    }
    return n;
}
#else
fn scan(span: Span, start: f32, end: f32) -> f32 {
    return leap(span, start, end);
}
#end

// The first sample from `start` on that may show, or else `end`.
fn search(span: Span, start: f32, end: f32) -> f32 {
    var limits = vec2f(start, end);
    if COVERED {
        limits = floor((occupied - span.base) / span.dt) + vec2f(0.0, 2.0);
    }
    let until = min(end, limits.y);
    let found = scan(span, min(max(max(start, searched), limits.x), span.last), until);
    searched = found - OVERLAP;
    return select(end, found, found < until);
}
#else
fn begin_search() {}

fn search(span: Span, start: f32, end: f32) -> f32 {
    return select(end, min(start, end), is_live());
}
#end
