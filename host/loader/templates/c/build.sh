#!/bin/sh
# Do not add -ffast-math: it assumes that there is no NaN, which is how a missing voxel is marked.
set -e
cd "$(dirname "$0")"
"${CC:-cc}" -std=c99 -O3 -Wall -Wextra -shared -fPIC my_plugin.c -o my_plugin.so -lm
