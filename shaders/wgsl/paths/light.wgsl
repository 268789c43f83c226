// The light that leaves a scattering event: the rest of a path, which runs through the medium.
//
// At every scattering one shadow ray goes to a lamp, and the path goes on in a random direction.
// Only shadow rays see the lamps and only paths see the sky, so no light is counted twice.
// Lengths here are in cells of the medium.

// The optical depth across a cell, but for the low byte: one more than the number of cells around
// it that are much the same. `medium.rs` makes both.
#texture MediumDepths depths 3d r32uint
#texture MediumColours colours 3d rgba8unorm
var<private> studio: Studio;
var<private> placement: Placement;

const REACH_MASK = 0xffu;
// Carries a ray over the side of a cell.
const NUDGE = 0.01;
// A shadow ray ends at this optical depth.
const DARK = 6.0;
// Between these optical depths a cell turns from a cloud into a wall.
const WALL = vec2f(0.5, 2.0);
// A path that carries less than this of any colour is ended by chance, and else made up for.
const FAINT = 0.2;
// The chance of getting out at each further bounce, for a path that has had its last.
const ESCAPE = 0.08;
// The part of the mean light that is thought to reach a surface by way of others.
const BOUNCED = 0.2;
// How many times more the gloss reflects at a grazing angle, and the most that it ever does.
const GRAZING_GAIN = 5.0;
const MOST_GLOSS = 0.9;
const EVEN_ON_FACE = 0.5;

struct Scattering {
    at: vec3f,
    // Zero in a cloud, which scatters alike in all directions.
    normal: vec3f,
    albedo: vec3f,
    // The part of the light that the gloss reflects, and the middle of its lobe.
    gloss: f32,
    mirror: vec3f,
}

// How a ray through the medium ended.
struct Walk {
    has_left: bool,
    // The optical depth up to the last stretch, where that began, and its depth for each cell.
    depth: f32,
    t: f32,
    rate: f32,
    // The normal of the side through which the last stretch was entered; zero if it was the first.
    side: vec3f,
}

// Goes from cell to cell, and over like cells at once, until the optical depth is `limit`.
fn walk(start: vec3f, direction: vec3f, limit: f32) -> Walk {
    let forwards = direction > vec3f();
    let per_cell = 1.0 / max(abs(direction), vec3f(TINY));
    let to_exits = select(start, placement.cells - start, forwards) * per_cell;
    let to_entries = to_exits - placement.cells * per_cell;
    let exit = min(min(to_exits.x, to_exits.y), to_exits.z) - NUDGE;
    var t = max(max(max(to_entries.x, to_entries.y), to_entries.z) + NUDGE, 0.0);
    var depth = 0.0;
    var rate: f32;
    var crossed = vec3f();
    var stops: bool;
    loop {
        let p = start + min(t, exit) * direction;
        let cell = clamp(floor(p), vec3f(), placement.cells - 1.0);
        let word = depths(vec3i(cell)).r;
        rate = bitcast<f32>(word & ~REACH_MASK);
        let behind = select(cell + 1.0 - p, p - cell, forwards);
        let ahead = (f32(i32(word & REACH_MASK)) - behind) * per_cell;
        let nearest = min(min(ahead.x, ahead.y), ahead.z);
        let stretch = max(min(max(nearest, 0.0) + NUDGE, exit + NUDGE - t), 0.0);
        stops = depth + rate * stretch > limit;
        let gone = select(stretch, 0.0, stops);
        crossed = select(step(ahead, vec3f(nearest)), crossed, stops);
        depth += rate * gone;
        t += gone;
        if stops | !(t < exit) { break; }
    }
    let side = select(crossed, -crossed, forwards) * inverseSqrt(max(dot(crossed, crossed), 1.0));
    return Walk(!stops, depth, t, rate, side);
}

// The direction at an angle from a unit `axis`, `turn` of the way round it. The frame is that of
// Duff et al. (2017).
fn around(axis: vec3f, cosine: f32, turn: f32) -> vec3f {
    let pole = select(-1.0, 1.0, axis.z >= 0.0);
    let a = -1.0 / (pole + axis.z);
    let b = axis.x * axis.y * a;
    let first = vec3f(1.0 + pole * axis.x * axis.x * a, pole * b, -pole * axis.x);
    let second = vec3f(b, pole + axis.y * axis.y * a, -axis.y);
    let sine = sqrt(max(1.0 - cosine * cosine, 0.0));
    let angle = 2.0 * PI * turn;
    return cosine * axis + sine * (cos(angle) * first + sin(angle) * second);
}

fn sky(direction: vec3f) -> vec3f {
    return mix(studio.nadir, studio.zenith, 0.5 + 0.5 * dot(direction, view.up));
}

fn is_surface(here: Scattering) -> bool {
    return any(here.normal != vec3f());
}

// Schlick's approximation of Fresnel's reflectance, held back as on a rough surface.
fn gloss_at(normal: vec3f) -> f32 {
    let slant = 1.0 - abs(dot(normal, ray));
    let squared = slant * slant;
    return min(studio.gloss * (1.0 + GRAZING_GAIN * squared * squared * slant), MOST_GLOSS);
}

// Phong's lobe, which integrates to one.
fn lobe(cosine: f32, exponent: f32) -> f32 {
    return (exponent + 1.0) / (2.0 * PI) * pow(max(cosine, TINY), exponent);
}

// The radiance that leaves for each unit of power that comes from `towards`.
fn response(here: Scattering, towards: vec3f) -> vec3f {
    let cosine = dot(here.normal, towards);
    let matte = here.albedo * ((1.0 - here.gloss) * cosine / PI);
    let shine = here.gloss * lobe(dot(here.mirror, towards), studio.shininess);
    let reflected = select(vec3f(), matte + shine, cosine > 0.0);
    return select(here.albedo / (4.0 * PI), reflected, is_surface(here));
}

// Takes a point on each lamp, and sends one shadow ray to one of them, chosen by what it would give.
fn lamp_light(here: Scattering, dice: Dice) -> vec3f {
    var directions: array<vec3f, LAMPS>;
    var lights: array<vec3f, LAMPS>;
    var total = 0.0;
#for lamps
    directions[$] = around(studio.lamps[$].towards, mix(studio.lamps[$].edge, 1.0, dice.on_lamp.x), dice.on_lamp.y);
    lights[$] = studio.lamps[$].power * response(here, directions[$]);
    total += luminance(lights[$]);
#end
    var left = dice.lamp * total;
    var direction = directions[0];
    var chosen = vec3f();
#for lamps
    direction = select(direction, directions[$], left >= 0.0);
    chosen = select(chosen, lights[$], left >= 0.0);
    left -= luminance(lights[$]);
#end
    let shadow = walk(here.at, direction, select(-1.0, DARK, total > 0.0));
    return chosen * (total / max(luminance(chosen), TINY) * select(0.0, exp(-shadow.depth), shadow.has_left));
}

fn onward_direction(here: Scattering, dice: Dice) -> vec3f {
    let u = dice.onwards.x;
    let shines = dice.lobe < here.gloss;
    let reflected = select(sqrt(u), pow(max(u, TINY), 1.0 / (studio.shininess + 1.0)), shines);
    let axis = select(view.up, select(here.normal, here.mirror, shines), is_surface(here));
    let direction = around(axis, select(2.0 * u - 1.0, reflected, is_surface(here)), dice.onwards.y);
    // What the lobe would send into the surface is mirrored, so that no light is lost.
    return direction - 2.0 * min(dot(direction, here.normal), 0.0) * here.normal;
}

// The radiance that `first` sends to the eye.
fn follow_path(first: Scattering, first_dice: Dice) -> vec3f {
    var here = first;
    var dice = first_dice;
    var radiance = vec3f();
    var carried = vec3f(1.0);
    var bounces = 0u;
    loop {
        radiance += carried * lamp_light(here, dice);
        let direction = onward_direction(here, dice);
        carried *= select(here.albedo, vec3f(1.0), dice.lobe < here.gloss);
        let limit = -log(max(1.0 - random(), TINY));
        let way = walk(here.at, direction, limit);

        let t = way.t + select((limit - way.depth) / max(way.rate, TINY), 0.0, way.has_left);
        let is_wall = any(way.side != vec3f()) & (random() < smoothstep(WALL.x, WALL.y, way.rate));
        let met = here.at + t * direction;
        let matter = colours(vec3i(clamp(met, vec3f(), placement.cells - 1.0)));
        let colour = decoded(matter.rgb);
        radiance += carried * select(colour * (matter.a * studio.glow), sky(direction), way.has_left);
        let on_wall = here.at + way.t * direction + 2.0 * NUDGE * way.side;
        let normal = select(vec3f(), way.side, is_wall);
        here = Scattering(select(met, on_wall, is_wall), normal, colour * (1.0 - matter.a), 0.0, normal);

        bounces += u32(!way.has_left);
        let is_last = bounces >= studio.bounces;
        // The sum over all further bounces, were each like this one. It is whole for white matter.
        // The darkest channel stands for all three, or hollows would shine in pure colours.
        let darkest = min(min(here.albedo.r, here.albedo.g), here.albedo.b);
        let rest = ESCAPE * here.albedo / (1.0 - (1.0 - ESCAPE) * darkest);
        radiance += select(vec3f(), carried * rest * studio.mean_light, is_last & !way.has_left);
        let survival = min(max(max(carried.r, carried.g), carried.b) / FAINT, 1.0);
        carried /= max(survival, TINY);
        dice = random_dice();
        if way.has_left | is_last | (random() >= survival) { break; }
    }
    return radiance;
}

// A cut face is there to be read, so part of its light is even, and only the rest is `traced`.
fn face_light(traced: vec3f, albedo: vec3f, shines: f32) -> vec3f {
    return mix(traced, albedo * studio.face_level, EVEN_ON_FACE * (1.0 - shines));
}

// Roughly what matter would send to the eye if nothing shaded it. It has no noise, and the denoiser
// smooths only the ratio of the true light to it. `normal` is shorter the less of a surface it is.
fn unshadowed(albedo: vec3f, normal: vec3f, shines: f32) -> vec3f {
    let firmness = length(normal);
    let unit = normal / (firmness + LEAST_LENGTH);
    let mirror = reflect(ray, unit);
    var matte = sky(2.0 / 3.0 * unit) + BOUNCED * studio.mean_light;
    var shine = sky(mirror);
#for lamps
    {
        let lamp = studio.lamps[$];
        let spread = 1.0 - lamp.edge;
        let cosine = dot(unit, lamp.towards);
        // A broad lamp reaches a little way round, and widens the highlight.
        matte += lamp.power * (0.5 / PI * (cosine + sqrt(cosine * cosine + 0.3 * spread)));
        let exponent = 1.0 / (1.0 / studio.shininess + 0.6 * spread);
        shine += lamp.power * lobe(dot(mirror, lamp.towards), exponent) * saturate(0.5 + 2.0 * cosine);
    }
#end
    let surface = mix(albedo * matte, shine, shines * gloss_at(unit));
    return mix(albedo * studio.mean_light, surface, firmness);
}
