#include <math.h>

#include "voxfuse_plugin.h"

static const char declaration[] =
    "id = 'c-tone-map'\n"
    "kind = 'tone-map'\n"
    "title = 'C tone map'\n"
    "summary = 'A power curve from the least value to the greatest.'\n"
    "params.gamma = { default = 0.5, min = 0.1, max = 10, help = 'Below 1 brightens' }\n";

enum { TONES = 1025 };

/* The tones are spread over the range. */
static int curve(const vf_call *call) {
    double range[2], tones[TONES];
    for (int n = 0; n < TONES; n++) {
        tones[n] = pow(n / (TONES - 1.0), vf_number(call, "gamma"));
    }
    vf_range(call, 0, range);
    call->give(call, "range", range, 2);
    call->give(call, "numbers", tones, TONES);
    return 0;
}

VOXFUSE_EXPORT(declaration, NULL, curve)
