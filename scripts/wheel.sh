# shellcheck shell=bash
# Making the Python wheel, and trying it as a user would. Sourced by ./x.
#
# `pip install` of the checkout goes through maturin. Here maturin only writes the metadata, since
# its own build would compile everything again where the tests' build will do.

# The oldest that Rust's own library supports.
oldest_glibc=2.17

# link_for_old_systems CARGO_OPTION...: builds the module, and has Zig link it against that glibc.
link_for_old_systems() {
    local linker=$target/zig-cc
    mkdir -p "$target"
    printf '#!/bin/sh\nexec %q -m maturin zig cc -- -target %s-linux-gnu.%s "$@"\n' \
        "$VOXFUSE_PYTHON" "$(uname -m)" "$oldest_glibc" >"$linker"
    chmod +x "$linker"
    CARGO_ZIGBUILD_PYTHON_PATH=$VOXFUSE_PYTHON \
        cargo rustc --locked -p voxfuse-python --lib "$@" -- -C "linker=$linker"
}

# check_symbols MODULE: a function that the old glibc lacks is linked with no version, which
# auditwheel does not see.
check_symbols() {
    local unversioned
    unversioned=$(nm -D --undefined-only "$1" | awk '$1 == "U" && $2 !~ /@|^_?Py/ { print $2 }')
    [ -z "$unversioned" ] || fail "glibc $oldest_glibc lacks: $unversioned"
}

# pack_wheel FROM TO: a wheel of the module that was built in FROM. Prints its path.
pack_wheel() {
    local stage=$target/wheel-stage wheels=$2 module metadata
    module=$(ls "$1"/libvoxfuse_python.{so,dylib} 2>/dev/null || true)
    [ -n "$module" ] || fail 'on this system, build the wheel with `pip wheel .`'
    rm -rf "$stage" "$wheels"/voxfuse-*.whl
    mkdir -p "$stage/voxfuse" "$wheels"
    cp -L host/python/voxfuse/{*.py,*.pyi,*.js,py.typed} "$stage/voxfuse"
    cp "$module" "$stage/voxfuse/_core.abi3.so"
    "$VOXFUSE_PYTHON" -m maturin pep517 write-dist-info --quiet --metadata-directory "$stage" \
        --interpreter "$VOXFUSE_PYTHON" --compatibility linux >/dev/null
    metadata=$(echo "$stage"/*.dist-info)
    python3 scripts/licences.py >"$metadata/licenses/THIRD-PARTY-LICENSES.txt"
    "$VOXFUSE_PYTHON" -m wheel pack --dest-dir "$wheels" "$stage" >/dev/null
    rm -r "$stage"
    echo "$wheels"/*.whl
}

# tag_as_manylinux WHEEL: replaces it by one with the tag that auditwheel finds. Prints its path.
tag_as_manylinux() {
    local report
    report=$("$VOXFUSE_PYTHON" -m auditwheel show "$1")
    [[ $report =~ \"(manylinux_[0-9a-z_]+)\" ]] || fail "auditwheel finds no manylinux tag for $1"
    local tag=${BASH_REMATCH[1]}
    echo "${1%/*}/$("$VOXFUSE_PYTHON" -m wheel tags --remove --platform-tag "$tag" "$1")"
}

# wheel [--quick]: with --quick, of the tests' build and for this machine alone. Prints its path.
wheel() {
    need_python_packages tests/requirements.txt
    if [ "${1:-}" = --quick ]; then
        build --all-targets
        pack_wheel "$built" "$built/wheels"
    elif [ "$(uname)" = Linux ]; then
        need_python_packages host/python/requirements.txt
        link_for_old_systems --release
        check_symbols "$target/release/libvoxfuse_python.so"
        tag_as_manylinux "$(pack_wheel "$target/release" "$target/wheels")"
    else
        cargo build --locked --release -p voxfuse-python
        pack_wheel "$target/release" "$target/wheels"
    fi
}

# try_wheel WHEEL [PYTEST_ARGUMENT...]: in a new environment, away from the checkout and from Rust.
try_wheel() (
    local wheel=$1 tools packages
    shift
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    tools=$VOXFUSE_PYTHON
    "$tools" -m venv --without-pip "$scratch/venv"
    "$tools" -m pip --python "$scratch/venv/bin/python" install --quiet --no-compile "$wheel"
    cp -R host/python/tests README.md docs/python.md docs/python-tour.ipynb "$scratch"
    cp "$built"/plugins/*voxfuse_plugin_standard.* "$scratch/tests"
    cd "$scratch"
    unset VOXFUSE_PYTHON VOXFUSE_PLUGIN_PATH PYTHONPATH
    export PATH=$scratch/venv/bin:/usr/bin:/bin XDG_DATA_HOME=$scratch/data
    export VOXFUSE_CACHE_DIR=$scratch/cache

    say 'trying the wheel with NumPy alone'
    sed -n '/^```python$/,/^```$/{/^```/!p}' README.md >readme.py
    [ -s readme.py ] || fail 'the README has no Python example'
    python readme.py >/dev/null
    voxfuse --quiet demo >/dev/null
    [ -s voxfuse-demo/demo.png ] || fail '`voxfuse demo` drew nothing'

    # The test tools are borrowed, which spares installing them again.
    packages='import sysconfig; print(sysconfig.get_path("purelib"))'
    "$tools" -c "$packages" >"$(python -c "$packages")/tools.pth"
    JUPYTER_PATH=$("$tools" -c 'import sys; print(sys.prefix)')/share/jupyter \
        python -m pytest --quiet -p no:cacheprovider -c /dev/null --rootdir . tests "$@"
)
