#include <math.h>

#include "voxfuse_plugin.h"

static const char declaration[] =
    "id = 'my-plugin'\n"
    "kind = 'filter'\n"
    "title = 'My plugin'\n"
    "summary = 'Scales a scan so that its mean, in a region if one is given, has a chosen value.'\n"
    "params.target = { default = 1.0, help = 'What the mean becomes' }\n"
    "params.region = { type = 'volume', help = 'Take the mean where this is above 0' }\n";

/* The input is source 0. With an "affine", the result may have any shape. */
static int filter(const vf_call *call) {
    const float *values = vf_value(call, 0);
    const float *region = vf_volume(call, "region");
    double sum = 0, count = 0;
    for (size_t n = 0; n < call->voxels; n++) {
        if (!isnan(values[n]) && (!region || region[n] > 0)) {
            sum += values[n];
            count++;
        }
    }
    if (sum <= 0) { /* Without `allocate`, the input is returned as it is. */
        call->give(call, "doubt:there is no mean above 0, so nothing was scaled", NULL, 0);
        return 0;
    }

    const double mean = sum / count;
    const double factor = vf_number(call, "target") / mean;
    float *out = call->allocate(call, call->shape, 1);
    if (!out) return 1;
    for (size_t n = 0; n < call->voxels; n++) out[n] = (float)(values[n] * factor);
    call->give(call, "unit:", NULL, 0);
    call->give(call, "measurement:mean", &mean, 1);
    return 0;
}

VOXFUSE_EXPORT(declaration, NULL, filter)
