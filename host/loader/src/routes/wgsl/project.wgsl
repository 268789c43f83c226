// Runs a plugin's projection along one ray of a batch.

// Filled by `Runner::project`.
struct TaskUniform {
    @size(16) steps: u32,
}

fn run_item(ray: u32) {
    var state = plugin_start();
    var met = false;
    for (var step = 0u; step < job.steps; step++) {
        let bits = input[ray * job.steps + step];
        if !is_nan(bits) {
            let depth = f32(step) / f32(max(job.steps, 2) - 1);
            state = plugin_accumulate(state, bitcast<f32>(bits), depth);
            met = true;
        }
    }
    store_scalar(ray, select(missing(), plugin_finish(state), met));
}
