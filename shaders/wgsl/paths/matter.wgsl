// What paths ask of a volume or a fusion: its matter, how much of that glows, and whose it is.

// Colour times extinction, and extinction, in halvings a millimetre.
var<private> matter: vec4f;

fn take(t: f32) -> vec4f {
#for slot
    $fetch(t);
    matter = $matter_at(t);
#end
    return matter;
}

#if FUSION
// The part of the last sample that a source is credited with.
fn part_of(order: i32) -> f32 {
    var total = TINY;
#for orders
    total += credit_of($);
#end
    return credit_of(order) / total;
}

fn credit_of(order: i32) -> f32 {
#for slot
    return $credits[order];
#end
}

fn glowing() -> vec4f {
    var part = 0.0;
#for glowing
    part += part_of($ORDER);
#end
    return part * matter;
}

fn remember_parts(is_event: bool, t: f32) {
#for sources
    field_$remember(is_event, matter.a * part_of($ORDER), t);
#end
}
#else
fn glowing() -> vec4f {
    return select(vec4f(), matter, GLOWS);
}

fn remember_parts(is_event: bool, t: f32) {
#for slot
    field_$remember(is_event, matter.a, t);
#end
}
#end
