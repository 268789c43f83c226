# shellcheck shell=bash
# Making the release archive, and trying each way of installing. Sourced by ./x.

# dist PROFILE: builds with cargo's `release` or `dev` profile, and prints the archive's path.
dist() {
    local from=$target/${1/dev/debug} name shell
    # With the tests' targets, dependencies keep the features that the test build gave them.
    if [ "$1" = dev ]; then build --all-targets; else cargo build --locked --workspace --profile "$1"; fi
    name=voxfuse-$("$from/voxfuse" --version | cut -d' ' -f2)-$(rustc -vV | sed -n 's/^host: //p')
    local stage=$target/dist/$name
    rm -rf "$stage"
    mkdir -p "$stage"/{completions,include,man}
    cp "$from/voxfuse" README.md LICENSE-* "$stage"
    cp -R docs "$stage"
    cp plugin-api/c/*.h "$stage/include"
    copy_plugins "$from" "$stage/plugins"
    "$from/voxfuse" manual --man "$stage/man"
    for shell in bash:voxfuse.bash zsh:_voxfuse fish:voxfuse.fish powershell:voxfuse.ps1; do
        "$from/voxfuse" completions "${shell%%:*}" >"$stage/completions/${shell#*:}"
    done
    need python
    python3 scripts/licences.py >"$stage/THIRD-PARTY-LICENSES.txt"
    tar -C "$target/dist" -czf "$stage.tar.gz" "$name"
    rm -r "$stage"
    echo "$stage.tar.gz"
}

# try_installed BINARY WHERE: the demo and a dropped-in plugin, from a folder with nothing else in
# it. WHERE is text that `plugin show` must give for a standard plugin's origin.
try_installed() (
    cd "$(mktemp -d "$scratch/user.XXXX")"
    export XDG_DATA_HOME=$PWD/data VOXFUSE_CACHE_DIR=$PWD/cache
    unset VOXFUSE_PLUGIN_PATH
    say "trying $1"
    "$1" plugin show fill-offset | grep -F "$2" >/dev/null || fail "its standard plugins do not come from: $2"
    "$1" --quiet demo -o demo >/dev/null
    "$1" --quiet plugin new dropped --lang wgsl >/dev/null
    "$1" --quiet plugin install "$(find . -name dropped.wgsl)" >/dev/null
    "$1" --quiet fuse demo/pet.nii.gz demo/mri.nii.gz -s dropped -o fused.nii
    [ -s demo/demo.png ] && [ -s fused.nii ] || fail "$1 wrote nothing"
)

# try_archive PROFILE
try_archive() {
    local archive unpacked file
    archive=$(dist "$1")
    unpacked=$scratch/$(basename "$archive" .tar.gz)
    tar -C "$scratch" -xzf "$archive"
    for file in include/voxfuse_plugin.h man/voxfuse.1 completions/voxfuse.bash LICENSE-MIT LICENSE-APACHE THIRD-PARTY-LICENSES.txt; do
        [ -s "$unpacked/$file" ] || fail "the archive lacks $file"
    done
    try_installed "$unpacked/voxfuse" "$unpacked/plugins"
}

# try_cargo_install PROFILE
try_cargo_install() {
    local install=(cargo install --locked --profile "$1" --target-dir "$target")
    "${install[@]}" --path host/cli --root "$scratch/from-path"
    try_installed "$scratch/from-path/bin/voxfuse" 'built in'
    git clone --quiet . "$scratch/clone"
    # The dependencies are shared, but cargo would take the checkout's own crates for the clone's,
    # and afterwards the other way round.
    cargo clean --workspace --profile "$1"
    "${install[@]}" --git "file://$scratch/clone" voxfuse --root "$scratch/from-git"
    cargo clean --workspace --profile "$1"
    rm -rf "$scratch/clone"
    try_installed "$scratch/from-git/bin/voxfuse" 'built in'
}

# ship [--quick]: with --quick, in the tests' profile, and without building each package alone.
ship() {
    scratch=$(cd "$(mktemp -d)" && pwd -P)
    trap 'rm -rf "$scratch"' EXIT
    local profile=release package=(cargo package --locked --workspace --allow-dirty --quiet)
    [ "${1:-}" != --quick ] || { profile=dev; package+=(--no-verify); }
    try_archive "$profile"
    try_cargo_install "$profile"
    "${package[@]}"
}
