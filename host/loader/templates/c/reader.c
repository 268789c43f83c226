#include <stdio.h>

#include "voxfuse_plugin.h"

static const char declaration[] =
    "id = 'my-plugin'\n"
    "kind = 'reader'\n"
    "title = 'My plugin'\n"
    "summary = 'Reads text: the voxels along i, j and k, their size in mm, and then the values.'\n"
    "extensions = ['lab']\n";

static const char damaged[] = "the file is damaged or incomplete";

/* Shapes are [k][j][i]. The affine leads from (i, j, k, 1) to RAS millimetres. */
static int parse(const vf_call *call, FILE *file) {
    size_t shape[3];
    double size;
    if (fscanf(file, "%zu %zu %zu %lf", &shape[2], &shape[1], &shape[0], &size) != 4) {
        return vf_fail(call, damaged);
    }
    float *out = call->allocate(call, shape, 1);
    if (!out) return 1;
    for (size_t n = 0; n < shape[0] * shape[1] * shape[2]; n++) {
        if (fscanf(file, "%f", &out[n]) != 1) return vf_fail(call, damaged);
    }
    const double affine[12] = {size, 0, 0, 0, 0, size, 0, 0, 0, 0, size, 0};
    call->give(call, "affine", affine, 12);
    return 0;
}

static int read_file(const vf_call *call) {
    FILE *file = fopen(call->path, "r");
    if (!file) return vf_fail(call, "the file cannot be opened");
    const int outcome = parse(call, file);
    fclose(file);
    return outcome;
}

VOXFUSE_EXPORT(declaration, NULL, read_file)
