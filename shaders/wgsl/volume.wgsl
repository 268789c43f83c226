// A scalar or colour volume that is drawn by itself.

fn begin() {}

fn seen_at(t: f32) -> Source {
    return source_at(t, false);
}

#if !INTEGRALS
fn matter_at(t: f32) -> vec4f {
    return extinction(source_at(t, false).colour);
}
#end

fn starts_here() -> bool {
    return entered;
}

fn room_at(t: f32) -> f32 {
    return clearance(t);
}

fn weigh(share: f32) {}

fn run_light(t: f32) -> vec2f {
    return matter_light(t);
}

fn face_at(t: f32) -> vec4f {
#if FACES
    let colour = premultiplied(source_at(t, true).colour) * f32(entered & face_is_cut);
    return select(colour, lit(colour, face_light()), LIT);
#else
    return vec4f();
#end
}
