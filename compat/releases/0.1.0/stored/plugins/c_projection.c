#include <math.h>

#include "voxfuse_plugin.h"

static const char declaration[] =
    "id = 'c-projection'\n"
    "kind = 'projection'\n"
    "title = 'C projection'\n"
    "summary = 'The brightest sample, dimmed with depth.'\n"
    "params.fade = { default = 0.5, min = 0, max = 1, help = 'How much the far end is dimmed' }\n";

/* Samples run from the eye inwards, and are NaN outside the volume; fmaxf passes over those. */
static int project(const vf_call *call) {
    const float fade = vf_number(call, "fade") / (float)(call->steps > 1 ? call->steps - 1 : 1);
    for (size_t ray = 0; ray < call->rays; ray++) {
        const float *samples = call->samples + ray * call->steps;
        for (size_t step = 0; step < call->steps; step++) {
            call->out[ray] = fmaxf(call->out[ray], samples[step] * (1 - fade * (float)step));
        }
    }
    return 0;
}

VOXFUSE_EXPORT(declaration, NULL, project)
