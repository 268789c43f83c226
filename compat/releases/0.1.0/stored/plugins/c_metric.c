#include <math.h>

#include "voxfuse_plugin.h"

static const char declaration[] =
    "id = 'c-metric'\n"
    "kind = 'metric'\n"
    "title = 'C metric'\n"
    "summary = 'Mean difference in tone between the fusion and its sources.'\n"
    "better = 'lower'\n";

/* The fusion is read as the source after the last, and the mask as the one after that. */
static int score(const vf_call *call) {
    const float *fused = vf_tone(call, call->sources);
    const float *mask = call->masked ? vf_value(call, call->sources + 1) : fused;
    double sum = 0, count = 0;
    for (size_t source = 0; source < call->sources; source++) {
        const float *tone = vf_tone(call, source);
        for (size_t n = 0; n < call->voxels; n++) {
            if (!isnan(tone[n] + fused[n] + mask[n])) {
                sum += fabsf(tone[n] - fused[n]);
                count++;
            }
        }
    }
    const double mean = count > 0 ? sum / count : NAN; /* NaN means undefined */
    call->give(call, "numbers", &mean, 1);
    return 0;
}

VOXFUSE_EXPORT(declaration, NULL, score)
