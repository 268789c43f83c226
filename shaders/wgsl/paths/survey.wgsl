// Fills the medium: finds the mean matter in each of its cells, and the surface that encloses it.
//
// A fragment takes two cells, one above the other. Its column is their x, and its row counts through
// y and then through the pairs along z.

// The most samples in one cell.
const MOST_SAMPLES = 4.0;

// Read by `medium::note_findings`.
struct Finding {
    // sRGB, and the part that glows.
    matter: u32,
    // sRGB and opacity.
    surface: u32,
    // The optical depth across the cell.
    depth: f32,
}

fn examine(middle: f32, cell_mm: f32) -> Finding {
    var is_present = open_span(middle);
#if DIVIDED
    is_present &= brick_keeps(middle);
#end
    let count = select(1.0, min(ceil(0.5 * cell_mm / settings.step), MOST_SAMPLES), is_present);
    let dt = cell_mm / count;
    // An integrated sample stands for the step before it, and any other for the step around it.
    var t = middle - 0.5 * cell_mm - select(0.5 * dt, 0.0, INTEGRATES);
#for matter
    $prime(t);
#end
    var sum: Mixture;
    var taken = 0.0;
    loop {
        t += dt;
        let mixture = mixture_at(t);
        sum.whole += mixture.whole;
        sum.glowing += mixture.glowing;
        taken += 1.0;
        if taken >= count { break; }
    }
    var surface = vec4f();
#for surfaces
    {
        let inside = $inside_at(middle);
        let colour = $surface_colour(inside);
        surface = select(surface, colour, $live & (inside != 0u) & (colour.a > surface.a));
    }
#end
    let matter = vec4f(sum.whole.rgb, sum.glowing.a) / max(sum.whole.a, TINY);
    let kept = f32(is_present);
    return Finding(pack4x8unorm(kept * matter), pack4x8unorm(kept * surface), kept * LN_2 * dt * sum.whole.a);
}

@fragment
fn main(@builtin(position) fragment: vec4f) -> Words {
    let place = begin_fragment(fragment.xy) + view.tile_corner;
    let grid = scene.placement;
    let pair = floor(place.y / grid.cells.y);
    let lower = vec3f(floor(place.x), floor(place.y) - pair * grid.cells.y, 2.0 * pair);
    ray_origin = grid.corner + (lower + 0.5) * grid.cell_mm;
    ray = vec3f(0.0, 0.0, 1.0);
    begin_ray();
    let below = examine(0.0, grid.cell_mm);
    let above = examine(grid.cell_mm, grid.cell_mm);
    return Words(
        vec4u(below.matter, below.surface, above.matter, above.surface),
        vec4u(bitcast<u32>(below.depth), checked_stamp(settings.stamp), bitcast<u32>(above.depth), 0u),
    );
}
