/* Adds up all that the host tells a C plugin, so that any change shows. */
#include <math.h>
#include <string.h>

#include "voxfuse_plugin.h"

static const char declaration[] =
    "id = 'c-probe'\n"
    "sources = ['first', 'second']\n"
    "params.weights = { default = [1, 2] }\n"
    "params.side = { choices = ['left', 'right'], default = 'right' }\n";

static int prepare(const vf_call *call) {
    double stats[5], counts[4], tone, colour[4];
    call->ask(call, 0, "stats", NULL, 0, stats, 5);
    const double bins[3] = {4, stats[0], stats[1]};
    call->ask(call, 0, "histogram", bins, 3, counts, 4);
    call->ask(call, 0, "tone", &stats[2], 1, &tone, 1);
    call->ask(call, 0, "colour", &stats[1], 1, colour, 4);
    const double numbers[4] = {stats[2] / stats[3], counts[1] / stats[4], tone, colour[3]};
    call->give(call, "numbers", numbers, 4);
    call->log(call, 0, "prepared");
    return 0;
}

static int fuse(const vf_call *call) {
    if (call->size < sizeof(vf_call) || call->channels != 1 || !call->progress(call, 0.5)) {
        return vf_fail(call, "the call is not as the header describes it");
    }
    size_t count;
    const float *weights = call->numbers(call, "weights", &count);
    double sum = weights[count - 1] + vf_number(call, "side") + strlen(call->text(call, "side"));
    sum += call->spacing[0] / call->grid_shape[0];
    for (size_t n = 0; n < call->prepared_count; n++) {
        sum += call->prepared[n];
    }
    const float *value = vf_value(call, 0), *colour = vf_colour(call, 1);
    for (size_t n = 0; n < call->voxels; n++) {
        const size_t k = call->offset[0] + n / (call->shape[1] * call->shape[2]);
        const double height = call->affine[2][2] * k + call->affine[2][3];
        call->out[n] = sum + height / 30 + value[n] / 1000 + colour[4 * n] + colour[4 * n + 3];
    }
    return 0;
}

VOXFUSE_EXPORT(declaration, prepare, fuse)
