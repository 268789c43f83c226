#include "voxfuse_plugin.h"

static const char declaration[] =
    "id = 'c-transfer'\n"
    "kind = 'transfer'\n"
    "title = 'C transfer'\n"
    "summary = 'Amber, from transparent at the least value to opaque at the greatest.'\n"
    "params.opacity = { default = 0.5, min = 0, max = 1, help = 'Of 1 mm at the greatest value' }\n";

/* Each layer is a row of red, green, blue and opacity, spread over the range. */
static int design(const vf_call *call) {
    const double amber[8] = {1, 0.75, 0.25, 0, 1, 0.75, 0.25, vf_number(call, "opacity")};
    double range[2];
    vf_range(call, 0, range);
    call->give(call, "range", range, 2);
    call->give(call, "layer:amber", amber, 8);
    return 0;
}

VOXFUSE_EXPORT(declaration, NULL, design)
