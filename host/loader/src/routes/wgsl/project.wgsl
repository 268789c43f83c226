// Runs a plugin's projection along rays. `Runner::project` fills `Job`.

struct Job {
    rays: u32,
    steps: u32,
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.rays {
        return;
    }
    plugin_setup();
    var state = plugin_start();
    var met = false;
    for (var step = 0u; step < job.steps; step++) {
        let bits = input[id.x * job.steps + step];
        if !is_nan(bits) {
            state = plugin_accumulate(state, bitcast<f32>(bits), f32(step) / f32(max(job.steps, 2) - 1));
            met = true;
        }
    }
    store_scalar(id.x, select(missing(), plugin_finish(state), met));
}
