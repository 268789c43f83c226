#include <math.h>

#include "voxfuse_plugin.h"

static const char declaration[] =
    "id = 'c-fusion'\n"
    "kind = 'fusion'\n"
    "title = 'C fusion'\n"
    "summary = 'Lightens the first source by the second.'\n"
    "sources = ['base', 'light']\n"
    "params.gain = { default = 1.0, min = 0, max = 1, help = 'Strength of the light' }\n";

/* Arrays are [k][j][i], and NaN where a source is missing. */
static int fuse(const vf_call *call) {
    const float *base = vf_tone(call, 0), *light = vf_tone(call, 1);
    const float gain = vf_number(call, "gain");
    for (size_t n = 0; n < call->voxels; n++) {
        call->out[n] = 1 - (1 - base[n]) * (1 - gain * (isnan(light[n]) ? 0 : light[n]));
    }
    return 0;
}

VOXFUSE_EXPORT(declaration, NULL, fuse)
