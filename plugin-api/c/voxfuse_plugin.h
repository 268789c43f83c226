/* voxfuse_plugin.h: write a voxfuse plugin in C99, C++, or any language that can export a C
 * function (Fortran with ISO_C_BINDING, Zig). There is nothing to link against.
 *
 *     static int fuse(const vf_call *call) {
 *         const float *a = vf_tone(call, 0), *b = vf_tone(call, 1);
 *         for (size_t n = 0; n < call->voxels; n++) call->out[n] = a[n] * b[n];
 *         return 0;
 *     }
 *     VOXFUSE_EXPORT("id = 'product' \n sources = ['a', 'b']", NULL, fuse)
 *
 *     cc -O2 -shared -fPIC product.c -o product.so
 *
 * Arrays    are contiguous, indexed [k][j][i], and so are shapes, offsets and spacings. NaN means
 *           missing. A colour is four floats in 0..1: sRGB, and the opacity of a 1 mm slab.
 * Threads   A step may be called from many threads at once, each with a call of its own. Use a
 *           call's functions only on the thread that it came on.
 * Lifetimes All that a call holds or returns belongs to the host, and lives until the step returns.
 *           The host copies what it is given. The library is never unloaded.
 * Errors    A step returns 0, or vf_fail(). Asking for a source or parameter that is not there
 *           gives zeros and fails the call. No exception or longjmp may leave a step.
 * Versions  Within one VOXFUSE_ABI nothing here moves or changes. vf_call may grow at its end:
 *           check `size` before using a member that your oldest host lacks.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef VOXFUSE_PLUGIN_H
#define VOXFUSE_PLUGIN_H

#include <stddef.h>
#include <stdint.h>

#define VOXFUSE_ABI 1

#ifdef __cplusplus
extern "C" {
#endif

/* The forms in which a source can be read. */
enum { VF_VALUE = 0, VF_TONE = 1, VF_COLOUR = 2, VF_OWN_VALUE = 3 };

typedef struct vf_call vf_call;

/* One call of one step. A fusion's `run` sees a block; every other step sees the whole grid. */
struct vf_call {
    size_t size; /* sizeof(vf_call) in the host */
    void *host;  /* the host's own */

    size_t sources;       /* how many the user gave. A metric reads the fusion as source number
                             `sources`, and its mask, which is NaN outside, as the one after. */
    size_t masked;        /* 1 if a metric has a mask */
    size_t voxels;        /* in this block */
    size_t shape[3];      /* of this block */
    size_t offset[3];     /* of its first voxel, in the grid */
    size_t grid_shape[3]; /* of the whole grid */
    double spacing[3];    /* millimetres between voxels */
    double affine[3][4];  /* from the grid's (i, j, k, 1) to RAS millimetres */

    const float *prepared; /* fusion: what `prepare` gave as "numbers" */
    size_t prepared_count;

    const float *samples; /* projection: `rays` rays of `steps` samples, NaN outside the volume */
    size_t rays, steps;
    double step_mm;

    float *out;      /* fusion: `channels` floats a voxel. Projection: one a ray. Starts missing. */
    size_t channels; /* 1, or 4 for a colour */

    /* A source on this block: one float a voxel, or four for VF_COLOUR. Computed when first read.
     * VF_OWN_VALUE gives a filter a whole source on that source's own grid; ask for its "grid". */
    const float *(*read)(const vf_call *call, size_t source, uint32_t form);

    /* The numbers of a parameter, and how many there are: none if it is unset. A flag is 0 or 1, a
     * choice its index, a table its rows end to end, a volume the number of its source (a filter's
     * input is source 0). `count` may be NULL. */
    const float *(*numbers)(const vf_call *call, const char *name, size_t *count);

    /* A text or choice parameter in UTF-8; any other parameter as JSON. */
    const char *(*text)(const vf_call *call, const char *name);

    /* Asks about a whole source, writes at most `room` numbers, and returns the answer's length.
     *   "stats"      no arguments     -> min, max, mean, standard deviation, count
     *   "histogram"  bins, min, max   -> the count in each bin
     *   "tone"       values           -> the tone of each
     *   "colour"     values           -> four numbers for each
     *   "grid"       no arguments     -> its own shape, then its own affine by rows */
    size_t (*ask)(const vf_call *call, size_t source, const char *question,
                  const double *arguments, size_t count, double *answer, size_t room);

    /* Hands over one part of a result.
     *   prepare    "numbers"     anything, to come back as `prepared`
     *              "range"       the least and greatest value of the result
     *              "radius"      the neighbourhood along k, j, i, if not the declared one
     *              "segment"     source, min, max, offset; once for each, in rising order
     *   tone-map   "range"       the values of the first and last tone
     *              "numbers"     the tones; 0 and 1 if not given
     *              "above"       the tone of values over the range
     *   transfer   "range"       the values of the first and last column
     *              "gradient"    the magnitude of the last row, and the number of rows; optional
     *              "layer:NAME"  rows of colours; once for each layer, all of one size
     *   metric     "numbers"     the score; undefined if NaN or not given
     *   filter     "affine"      12 numbers, as `affine`; needed if the shape is not the input's
     *   and reader "labels"      no numbers: the voxels are ids
     *              "label:NAME"  the same, and an id that has this name; then optionally its colour
     *              "unit:TEXT", "modality:CODE", "doubt:TEXT"    no numbers
     *   filter     "measurement:NAME"    one number, or a list
     *              "aligned:PARAM"       no numbers: it has been registered to that volume
     *   reader     "frames"      how many the file holds */
    void (*give)(const vf_call *call, const char *part, const double *numbers, size_t count);

    /* Tells the user something, as a warning if `warning` is not 0. */
    void (*log)(const vf_call *call, int warning, const char *message);

    /* Reports the share of this call that is done, in 0..1. Returns 0 if the user has cancelled. */
    int (*progress)(const vf_call *call, double done);

    /* Records why the call fails, and returns 1. */
    int (*fail)(const vf_call *call, const char *message);

    /* Since SDK 1.2. Every host that knows filters and readers has these. */

    /* Makes room for the voxels of a filter's or reader's result, with 1 or 4 channels, all missing.
     * Call it once. NULL means that the call has failed. A filter that does not call it returns its
     * input as it is. */
    float *(*allocate)(const vf_call *call, const size_t shape[3], size_t channels);

    const char *folder; /* of the plugin's file, where its data files lie */
    const char *path;   /* reader: the file to open */
    size_t frame;       /* reader: which frame of it, from 0 */
};

typedef int (*vf_step)(const vf_call *call);

/* One plugin. It and its declaration must live as long as the library. */
typedef struct vf_plugin {
    uint32_t abi;            /* VOXFUSE_ABI */
    const char *declaration; /* TOML, with the keys of a script's declaration */
    vf_step prepare;         /* a fusion's look at the whole sources, or NULL */
    vf_step run;             /* fuses a block, or makes the result of any other kind */
} vf_plugin;

#if defined(_WIN32)
#define VOXFUSE_VISIBLE __declspec(dllexport)
#elif defined(__GNUC__)
#define VOXFUSE_VISIBLE __attribute__((visibility("default")))
#else
#define VOXFUSE_VISIBLE
#endif

/* The one symbol that a library exports: its plugin number `index`, or NULL after the last. */
VOXFUSE_VISIBLE const vf_plugin *voxfuse_c_plugin(size_t index);

/* Defines that symbol for a library of one plugin. */
#define VOXFUSE_EXPORT(declaration, prepare, run)                                   \
    const vf_plugin *voxfuse_c_plugin(size_t index) {                               \
        static const vf_plugin plugin = {VOXFUSE_ABI, declaration, prepare, run};   \
        return index == 0 ? &plugin : NULL;                                         \
    }

/* Short forms. */
static inline const float *vf_value(const vf_call *call, size_t source) {
    return call->read(call, source, VF_VALUE);
}
static inline const float *vf_tone(const vf_call *call, size_t source) {
    return call->read(call, source, VF_TONE);
}
static inline const float *vf_colour(const vf_call *call, size_t source) {
    return call->read(call, source, VF_COLOUR);
}
/* A number, whole number, flag or choice; NaN if it is unset. */
static inline float vf_number(const vf_call *call, const char *name) {
    return *call->numbers(call, name, NULL);
}
/* The values of the volume that a filter's parameter names, on the input's grid; NULL if it is unset. */
static inline const float *vf_volume(const vf_call *call, const char *name) {
    size_t count = 0;
    const float *source = call->numbers(call, name, &count);
    return count ? vf_value(call, (size_t)*source) : NULL;
}
/* The least and greatest value of a whole source; both 0 if it has none. */
static inline void vf_range(const vf_call *call, size_t source, double range[2]) {
    double stats[5] = {0, 0, 0, 0, 0};
    call->ask(call, source, "stats", NULL, 0, stats, 5);
    range[0] = stats[4] > 0 ? stats[0] : 0;
    range[1] = stats[4] > 0 ? stats[1] : 0;
}
static inline int vf_fail(const vf_call *call, const char *message) {
    return call->fail(call, message);
}

#ifdef __cplusplus
}
#endif

#endif
