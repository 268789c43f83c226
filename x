#!/usr/bin/env bash
# The project's tasks. Each installs what it is missing, then calls cargo.
set -euo pipefail
caller=$PWD
cd "$(dirname "$0")"

usage() {
    cat <<'TEXT'
usage: ./x TASK [ARGUMENT...]

  demo [-o DIR]     build, then fuse and render the head phantom
  test [FILTER]     format, lint and every test; with a filter, only the tests that match
  compat [WORD...]  hold this checkout to every release; `compat record` records one
  overflow          the tests of the readers and writers, with overflow checks
  fuzz [SECONDS]    run each fuzz target for that long (900)
  run ARGUMENT...   build, then run voxfuse
  build             build the binary, with the standard plugins in a folder beside it
  lint              only format and lint
  bench [NAME...]   time voxfuse against its peers (needs VOXFUSE_TEST_DATA)
  gallery [NAME...] render the scenes of docs/gallery (needs VOXFUSE_TEST_DATA)
  cross TARGET...   clippy for other systems, whose `rustup target` is installed
  setup             only install what `test` needs
  dist              an optimised archive in target/dist
  wheel [--quick]   the Python wheel in target/wheels; with --quick, of the tests' build, beside that
  pytest [ARG...]   install that quick wheel away from the checkout, and test it
  ship              try the archive, `cargo install` and `cargo package`, away from the checkout
  driver DIR        unpack a software Vulkan driver in DIR, without root (Debian, Ubuntu)

With VOXFUSE_YES=1 nothing is asked before sudo.
TEXT
}

target=${CARGO_TARGET_DIR:-$PWD/target}
built=$target/debug
venv=$PWD/target/venv
source scripts/setup.sh

# copy_plugins FROM TO: the standard plugins' libraries.
copy_plugins() {
    local library
    mkdir -p "$2"
    for library in "$1"/{lib,}voxfuse_plugin_*.{so,dylib,dll}; do
        # By rename, since a running host has the old file mapped.
        if [ -f "$library" ] && ! cmp -s "$library" "$2/${library##*/}"; then
            cp "$library" "$2/.new" && mv "$2/.new" "$2/${library##*/}"
        fi
    done
}

build() {
    cargo build --locked --workspace "$@"
    copy_plugins "$built" "$built/plugins"
}

# The window is a good part of a first build, so it waits until it is wanted. After that it stays,
# since going back would compile shared dependencies again.
run() {
    need cc graphics
    if [[ " $* " == *" view "* ]] || [ -e "$built/libvoxfuse_viewer.rlib" ]; then
        build
    else
        # Whoever edits the code goes on to the tests' build, so nothing is kept for a next time,
        # and each crate is one unit, which is less work.
        CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_CODEGEN_UNITS=1 \
            cargo build --locked --no-default-features -p voxfuse -p voxfuse-plugin-standard
        copy_plugins "$built" "$built/plugins"
    fi
    cd "$caller" && "$built/voxfuse" "$@"
}

setup() {
    need cc graphics layers browser pdf dicom display opengl
    need_rust_linters
    need_python_packages tests/requirements.txt
    # For every platform, since tests resolve plugin crates outside the workspace offline.
    cargo fetch --locked --quiet
}

lint() {
    cargo fmt --all --check
    cargo clippy --locked --workspace --all-targets -- -D warnings
    RUSTDOCFLAGS=-Dwarnings cargo doc --locked --workspace --no-deps --quiet
    "$VOXFUSE_PYTHON" -m ruff check --quiet .
    "$VOXFUSE_PYTHON" -m ruff format --quiet --check .
    # Folder by folder, since scripts in different folders may share a name.
    local folder
    find . -name '*.py' -not -path './target/*' -not -path '*/tests/*' -not -name 'test_*' -exec dirname {} \; |
        sort -u | while read -r folder; do
        find "$folder" -maxdepth 1 -name '*.py' -not -name 'test_*' \
            -exec "$VOXFUSE_PYTHON" -m mypy --no-error-summary --cache-dir target/mypy {} +
    done
}

task=${1:-help}
shift || true
case $task in
    demo) run demo "$@" ;;
    run) run "$@" ;;
    build) need cc && build ;;
    setup) setup ;;
    lint) setup; lint ;;
    test)
        setup
        [ $# -gt 0 ] || lint
        [ -n "${VOXFUSE_TEST_DATA:-}" ] || say 'VOXFUSE_TEST_DATA is not set: the tests on real scans will be skipped'
        build --all-targets
        cargo test --locked --workspace --no-fail-fast -- "$@"
        ;;
    compat) source scripts/compat.sh; compat "$@" ;;
    overflow)
        need cc
        need_python_packages tests/requirements.txt
        checked=()
        for crate in voxfuse-formats voxfuse-volume; do
            checked+=(--config "profile.dev.package.$crate.overflow-checks=true")
            checked+=(--config "profile.dev.package.$crate.opt-level=1")
        done
        cargo test --locked "${checked[@]}" -p voxfuse-formats --lib --tests
        ;;
    fuzz)
        need cc
        need_python_packages tests/requirements.txt
        have cargo-fuzz || cargo install --locked cargo-fuzz
        for fuzzed in volume text; do fuzz/run.sh "$fuzzed" "${1:-900}"; done
        ;;
    bench)
        need cc graphics opengl
        need_python_packages tests/requirements.txt
        need_peers
        build --all-targets
        "$VOXFUSE_PYTHON" benches/run.py --build "$built" "$@"
        ;;
    gallery)
        need cc graphics
        need_python_packages tests/requirements.txt
        build
        "$VOXFUSE_PYTHON" scripts/gallery.py "$built/voxfuse" "$@"
        ;;
    cross)
        need cc
        export {TARGET_CC,TARGET_AR,TARGET_CC_MASM_ASM}="$PWD/scripts/no-cc"
        for system in "${@:?name a target, such as x86_64-pc-windows-msvc}"; do
            cargo clippy --locked --workspace --all-targets --keep-going --target "$system" -- -D warnings
        done
        ;;
    dist) need cc; source scripts/dist.sh; dist release ;;
    ship) need cc graphics; source scripts/dist.sh; ship "$@" ;;
    wheel) need cc; source scripts/wheel.sh; wheel "$@" ;;
    pytest)
        need cc graphics browser display
        need_python_packages tests/requirements.txt
        source scripts/wheel.sh
        quick=$(wheel --quick)
        try_wheel "$quick" "$@"
        ;;
    driver) cd "$caller"; unpack_driver "${1:?name a folder for the driver}" ;;
    help | -h | --help) usage ;;
    *) usage >&2; exit 2 ;;
esac
