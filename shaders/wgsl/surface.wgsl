// A surface that is met where the ray passes into an isosurface or a label.

// What the last sample lay in; 0 is nothing.
var<private> inside: u32;
var<private> hit: bool;
var<private> hit_t: f32;
var<private> hit_colour: vec4f;

fn begin() {}

fn starts_here() -> bool {
    return entered;
}

fn prime(t: f32) {
    inside = inside_at(t);
}

fn forget() {}

// Closes the surface where a cut or the volume's side passes through it.
fn face_at(t: f32) -> vec4f {
    let cap = premultiplied(surface_colour(inside)) * f32(entered & (inside != 0u));
    return select(cap, lit(cap, face_light()), LIT);
}

fn probe(t: f32) -> bool {
    let now = select(0u, inside_at(t), is_live());
    hit = (now != inside) & (now != 0u);
    inside = now;
    return hit;
}

const BISECTIONS = 6;

// Finds the crossing in the step before `t`.
fn refine(t: f32, dt: f32) {
    hit_t = t;
    hit_colour = vec4f();
    if hit {
        var width = min(dt, t - face_t);
        var rounds = 0;
        loop {
            width *= 0.5;
            hit_t -= select(0.0, width, inside_at(hit_t - width) == inside);
            rounds++;
            if rounds == BISECTIONS { break; }
        }
        hit_colour = premultiplied(surface_colour(inside));
#if LIT
        hit_colour = lit(hit_colour, gradient_light(hit_t, 1.0));
#end
    }
}
