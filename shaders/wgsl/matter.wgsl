// The run of samples that a volume or a fusion has gathered since it was last lit. A gradient costs
// five samples, so it is taken once a run, at the run's centre of opacity.

var<private> matter: vec4f;
var<private> run: vec4f;
var<private> moment: f32;

#if !INTEGRALS
fn prime(t: f32) {}

fn forget() {}
#end

fn take_sample(t: f32) -> f32 {
    matter = matter_at(t);
    return matter.a;
}

fn gather(share: f32, t: f32) {
    run += share * matter;
#if LIT
    moment += share * matter.a * t;
    weigh(share * matter.a);
#end
}

fn finish_run(t: f32, dt: f32) -> vec3f {
    var colour = run;
#if LIT
    // An integrated sample stands for the step before it.
    let centre = select(t, moment / run.a, run.a > 0.0) - select(0.0, 0.5 * dt, INTEGRALS);
    colour = select(vec4f(), light_run(run, centre), run.a > 0.0);
#end
    run = vec4f();
    moment = 0.0;
    return colour.rgb;
}
