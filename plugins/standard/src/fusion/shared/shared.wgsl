// The twins of `shared/pointwise.rs`, `shared/channels.rs` and `maths/colour.rs`.

fn or_zero(source: Source) -> f32 {
    return select(0.0, source.tone, source.present);
}

// The three prepared numbers from `first` on.
fn prepared_rgb(first: i32) -> vec3f {
    return vec3f(prepared(first), prepared(first + 1), prepared(first + 2));
}

// A colour of a table that follows one other prepared number.
fn table_entry(index: i32) -> vec3f {
    return prepared_rgb(3 * index + 1);
}

fn paint(s: Sources, colour: vec3f) -> vec4f {
    var opacity = 0.0;
    for (var i = 0; i < SOURCES; i++) {
        opacity = max(opacity, select(0.0, s[i].colour.a, s[i].present));
    }
    return vec4f(colour, opacity);
}

// The weights are the first prepared numbers.
fn weighted_mean(s: Sources, physical: bool) -> f32 {
    var sum = 0.0;
    var total = 0.0;
    for (var i = 0; i < SOURCES; i++) {
        let weight = select(0.0, prepared(i), s[i].present);
        sum += weight * select(s[i].tone, s[i].value, physical);
        total += weight;
    }
    return select(missing(), sum / max(total, 1e-30), total > 0.0);
}

fn take_turn(s: Sources, turn: f32) -> Source {
    let first = (i32(turn) % SOURCES + SOURCES) % SOURCES;
    var chosen = s[0];
    var wait = SOURCES;
    for (var i = 0; i < SOURCES; i++) {
        let place = (i - first + SOURCES) % SOURCES;
        if s[i].present && place < wait {
            chosen = s[i];
            wait = place;
        }
    }
    return chosen;
}

// The tone of the source that the prepared numbers assign to a channel.
fn channel(s: Sources, number: i32, unassigned: f32, absent: f32) -> f32 {
    var tone = unassigned;
    for (var i = 0; i < SOURCES; i++) {
        if i32(prepared(i)) == number {
            tone = select(absent, s[i].tone, s[i].present);
        }
    }
    return tone;
}

// Hue in turns, saturation and brightness. `hues` are those of tones 0 and 1, in degrees.
fn hue_channels(s: Sources, hues: vec2f, saturation: f32, brightness: f32) -> vec3f {
    let hue = channel(s, 1, 1.0, -1.0);
    return vec3f(
        mix(hues.x, hues.y, max(hue, 0.0)) / 360.0,
        select(0.0, channel(s, 2, saturation, 0.0), hue >= 0.0),
        channel(s, 0, brightness, 0.0),
    );
}

fn pure_hue(hue: f32) -> vec3f {
    return saturate(abs(fract(hue + vec3f(0.0, 2.0 / 3.0, 1.0 / 3.0)) * 6.0 - 3.0) - 1.0);
}

fn lab_to_rgb(lightness: f32, a: f32, b: f32) -> vec3f {
    const KNEE = 6.0 / 29.0;
    let t = (lightness + 16.0) / 116.0 + vec3f(a / 500.0, 0.0, -b / 200.0);
    let expanded = select(3.0 * KNEE * KNEE * (t - 4.0 / 29.0), t * t * t, t > vec3f(KNEE));
    let xyz = vec3f(0.95047, 1.0, 1.08883) * expanded;
    let light = saturate(vec3f(
        dot(xyz, vec3f(3.240481, -1.537152, -0.498536)),
        dot(xyz, vec3f(-0.969255, 1.87599, 0.041556)),
        dot(xyz, vec3f(0.055647, -0.204041, 1.057311)),
    ));
    let encoded = 1.055 * pow(max(light, vec3f(1e-6)), vec3f(1.0 / 2.4)) - 0.055;
    return select(12.92 * light, encoded, light > vec3f(0.0031308));
}
