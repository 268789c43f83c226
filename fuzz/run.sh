#!/usr/bin/env bash
# Fuzzes one target with overflow checks, seeded with the small files that the tests generate.
# Usage: fuzz/run.sh volume|text [SECONDS]
# Needs cargo-fuzz (`cargo install cargo-fuzz`), a C++ compiler and the tests' Python.
set -euo pipefail
cd "$(dirname "$0")/.."
target=${1:-}
seconds=${2:-900}
python=${VOXFUSE_PYTHON:-target/venv/bin/python}
scripts=host/formats/tests/formats/python

case $target in
volume) makers=("$scripts"/make_{volumes,pictures,palettes,headers,dicom*}.py) ;;
text) makers=("$scripts"/{make_transforms,make_meshes,tables}.py) ;;
*)
    echo "usage: fuzz/run.sh volume|text [SECONDS]" >&2
    exit 2
    ;;
esac

seeds=fuzz/corpus/$target-seeds
rm -rf "$seeds"
for maker in "${makers[@]}"; do
    folder=$seeds/$(basename "$maker" .py)
    mkdir -p "$folder"
    "$python" -B "$maker" "$PWD/$folder"
    rm -rf "$folder/expected" "$folder/cases.json"
done
find "$seeds" -type f -size +32k -delete
mkdir -p "fuzz/corpus/$target"

# The targets save their input as a file, which is quicker in memory.
if [ -w /dev/shm ]; then export TMPDIR=${TMPDIR:-/dev/shm}; fi

# No sanitizer, so that stable Rust will do. Memory that is reserved and never touched is no fault.
# One thread keeps the coverage of an input the same from run to run.
RAYON_NUM_THREADS=1 cargo fuzz run --sanitizer none --debug-assertions --codegen-units 16 \
    "$target" "fuzz/corpus/$target" "$seeds" -- \
    -max_total_time="$seconds" -timeout=60 -rss_limit_mb=4096 -print_final_stats=1 "${@:3}"
