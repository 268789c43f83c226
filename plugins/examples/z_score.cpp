// c++ -O3 -shared -fPIC -I ../../plugin-api/c z_score.cpp -o z_score.so
#include <cmath>

#include "voxfuse_plugin.h"

static const char declaration[] = R"(
id = "z-score"
title = "Greatest z-score"
summary = "The most standard deviations by which any source exceeds its own mean."
sources = ["first", { name = "further", repeats = true }]
wgsl = '''
fn fuse(s: Sources, at: Place) -> f32 {
    var best = missing();
    for (var n = 0; n < SOURCES; n++) {
        if s[n].present {
            best = max(best, (s[n].value - prepared(2 * n)) * prepared(2 * n + 1));
        }
    }
    return best;
}
'''
)";

// Runs once, and sees whole sources. Its numbers reach both `fuse` and the WGSL above.
static int prepare(const vf_call *call) {
    for (size_t source = 0; source < call->sources; source++) {
        double stats[5];
        call->ask(call, source, "stats", nullptr, 0, stats, 5);
        const double mean_and_scale[2] = {stats[2], stats[3] > 0 ? 1 / stats[3] : 0};
        call->give(call, "numbers", mean_and_scale, 2);
    }
    return 0;
}

static int fuse(const vf_call *call) {
    for (size_t source = 0; source < call->sources; source++) {
        const float *values = vf_value(call, source);
        const float mean = call->prepared[2 * source], scale = call->prepared[2 * source + 1];
        for (size_t n = 0; n < call->voxels; n++) {
            call->out[n] = std::fmax(call->out[n], (values[n] - mean) * scale);
        }
    }
    return 0;
}

VOXFUSE_EXPORT(declaration, prepare, fuse)
