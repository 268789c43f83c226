# shellcheck shell=bash
# Holding this checkout to its releases, and recording a new one. Sourced by ./x.

# compat [WORD...]: with words, only the checks whose names hold one.
# compat record [PART...]
compat() {
    need cc graphics
    need_python_packages tests/requirements.txt
    # The same build as that of the tests, so that nothing is compiled again after them.
    build --all-targets
    local places=(--binary "$built/voxfuse" --target "$target")
    if [ "${1:-}" = record ]; then
        "$VOXFUSE_PYTHON" compat/record.py "${places[@]}" "${@:2}"
        return
    fi
    cargo test --locked --workspace --test compat
    "$VOXFUSE_PYTHON" compat/check.py "${places[@]}" "$@"
    if [ $# = 0 ] && [ "$(uname)" = Linux ]; then
        need opengl
        say 'the pictures again, through OpenGL'
        WGPU_BACKEND=gl "$VOXFUSE_PYTHON" compat/check.py "${places[@]}" picture
    fi
}
