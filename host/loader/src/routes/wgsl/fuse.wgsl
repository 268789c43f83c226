// Calls a plugin's `fuse` for one voxel of a batch. `Runner::fuse` sets the constants: each source
// has PLANES planes of a number for each voxel, and VALUE, TONE and COLOUR say which is which, or
// are -1.

// Twin of `runner::BlockPlace`.
struct TaskUniform {
    affine: array<vec4f, 3>,
    offset: vec3u,
    columns: u32,
    rows: u32,
}

fn number(at: u32) -> f32 {
    return bitcast<f32>(input[at]);
}

fn read_source(source: u32, index: u32) -> Source {
    let start = source * PLANES * batch.count;
    let present = !is_nan(input[start + index]);
    var read = Source(0.0, 0.0, vec4f(), present);
    if VALUE >= 0 {
        read.value = select(0.0, number(start + index), present);
    }
    if TONE >= 0 {
        read.tone = select(0.0, number(start + u32(max(TONE, 0)) * batch.count + index), present);
    }
    if COLOUR >= 0 {
        let at = start + u32(max(COLOUR, 0)) * batch.count + 4 * index;
        read.colour = vec4f(number(at), number(at + 1), number(at + 2), number(at + 3));
    }
    return read;
}

fn run_item(index: u32) {
    var sources: plugin_Sources;
    for (var source = 0u; source < plugin_SOURCES; source++) {
        sources[source] = read_source(source, index);
    }
    let flat = batch.first + index;
    let row = flat / job.columns;
    let in_block = vec3u(flat % job.columns, row % job.rows, row / job.rows);
    let voxel = vec4f(vec3f(job.offset + in_block), 1.0);
    let mm = vec3f(dot(job.affine[0], voxel), dot(job.affine[1], voxel), dot(job.affine[2], voxel));
    STORE(index, plugin_fuse(sources, Place(mm, voxel.xyz)));
}
