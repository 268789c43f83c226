# shellcheck shell=bash
# Finds what a task of ./x needs, and installs what is missing. Sourced by ./x.

say() { printf 'x: %s\n' "$*" >&2; }
fail() { say "$*"; exit 1; }
have() { command -v "$1" >/dev/null 2>&1; }

has_library() { PATH="$PATH:/sbin:/usr/sbin" ldconfig -p 2>/dev/null | grep -F "$1" >/dev/null; }

# macOS has Metal. On Linux the software driver is the one that is sure to work; any other driver
# counts only where there is a device for it.
has_graphics() {
    [ "$(uname)" = Linux ] || return 0
    [ -z "${VK_DRIVER_FILES:-}${VK_ICD_FILENAMES:-}" ] || return 0
    has_library libvulkan.so.1 || return 1
    compgen -G '/usr/share/vulkan/icd.d/lvp_icd*.json' >/dev/null && return 0
    { compgen -G '/dev/dri/renderD*' || compgen -G '/dev/nvidia[0-9]*'; } >/dev/null &&
        { compgen -G '/usr/share/vulkan/icd.d/*.json' || compgen -G '/etc/vulkan/icd.d/*.json'; } >/dev/null
}

# Each need as: what it is | Debian and Ubuntu | Fedora | Arch.
describe_need() {
    case $1 in
        cc) echo 'a C and C++ compiler|build-essential|gcc gcc-c++|base-devel' ;;
        graphics) echo 'a Vulkan driver|mesa-vulkan-drivers libvulkan1|mesa-vulkan-drivers vulkan-loader|vulkan-swrast vulkan-icd-loader' ;;
        layers) echo "Vulkan's validation layers and headers|vulkan-validationlayers libvulkan-dev|vulkan-validation-layers vulkan-headers vulkan-loader-devel|vulkan-validation-layers vulkan-headers" ;;
        python) echo 'Python with venv|python3 python3-venv|python3|python' ;;
        browser) echo 'Chromium|chromium|chromium|chromium' ;;
        pdf) echo "Poppler's PDF tools|poppler-utils|poppler-utils|poppler" ;;
        dicom) echo 'the DICOM validator dciodvfy|dicom3tools|dicom3tools|dicom3tools' ;;
        display) echo 'a virtual X display|xvfb xauth xdotool xsel libxkbcommon-x11-0 libxcursor1 libxi6 libx11-xcb1|xorg-x11-server-Xvfb xdotool xsel libxkbcommon-x11|xorg-server-xvfb xdotool xsel libxkbcommon-x11' ;;
        opengl) echo "the OpenGL libraries that VTK loads|libgl1 libegl1 libegl-mesa0 libgl1-mesa-dri libosmesa6 libxrender1|mesa-libGL mesa-libEGL mesa-libOSMesa libXrender|mesa libxrender" ;;
    esac
}

need_is_met() {
    case $1 in
        cc) have cc && have c++ ;;
        graphics) has_graphics ;;
        layers) [ "$(uname)" != Linux ] || { [ -f /usr/share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json ] && [ -f /usr/include/vulkan/vulkan_core.h ]; } ;;
        python) python3 -c 'import ensurepip, venv' 2>/dev/null ;;
        browser) have chromium || have chromium-browser || have google-chrome ;;
        pdf) have pdftotext && have pdftoppm ;;
        dicom) have dciodvfy ;;
        display) [ "$(uname)" != Linux ] || { have Xvfb && have xdotool && have xsel && has_library libxkbcommon-x11 && has_library libXcursor; } ;;
        opengl) [ "$(uname)" != Linux ] || { has_library libEGL.so.1 && has_library libOSMesa.so && has_library libXrender.so.1; } ;;
    esac
}

# need NAME...: says which are missing and installs them, or names their packages and stops.
need() {
    have cargo || fail 'Rust is missing: install it from https://rustup.rs and run this again.'
    local name what debian fedora arch for_apt='' for_dnf='' for_pacman=''
    for name in "$@"; do
        need_is_met "$name" && continue
        IFS='|' read -r what debian fedora arch <<<"$(describe_need "$name")"
        say "missing: $what"
        for_apt+=" $debian" for_dnf+=" $fedora" for_pacman+=" $arch"
    done
    [ -n "$for_apt" ] || return 0
    have apt-get || fail "install these and run this again.
  Fedora: sudo dnf install$for_dnf
  Arch:   sudo pacman -S$for_pacman
  Without root, see docs/installing.md."
    apt_install "$for_apt"
}

apt_install() {
    local packages=$1 answer='' as_root=(env)
    # Ubuntu has Chromium under another name.
    grep -qs '^ID=ubuntu' /etc/os-release && packages=${packages/chromium/chromium-browser}
    if [ "$(id -u)" != 0 ]; then
        local by_hand="install them with \`sudo apt-get install$packages\`, or see docs/installing.md for a route without root."
        have sudo || fail "$by_hand"
        if [ -z "${VOXFUSE_YES:-}" ]; then
            printf 'x: run "sudo apt-get install%s"? [y/N] ' "$packages" >&2
            read -r answer || echo >&2
            [[ $answer == [yY]* ]] || fail "nothing was installed; $by_hand"
        fi
        as_root=(sudo env)
    fi
    say "installing$packages"
    # One unreachable repository fails the update, though the packages may be in another.
    "${as_root[@]}" apt-get update -qq || say 'some package lists could not be updated'
    # shellcheck disable=SC2086
    "${as_root[@]}" DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $packages >/dev/null
}

need_rust_linters() {
    cargo fmt --version >/dev/null 2>&1 && cargo clippy --version >/dev/null 2>&1 && return 0
    say 'missing: rustfmt or clippy'
    have rustup || fail 'install rustfmt and clippy the way that you installed Rust, and run this again.'
    rustup component add rustfmt clippy
}

# need_python_packages FILE: installs a requirements file in a virtual environment under target/,
# unless VOXFUSE_PYTHON names an interpreter that the user looks after.
need_python_packages() {
    [ -z "${VOXFUSE_PYTHON:-}" ] || [ "$VOXFUSE_PYTHON" = "$venv/bin/python" ] || return 0
    need python
    export VOXFUSE_PYTHON=$venv/bin/python
    local stamp=$venv/installed-${1//\//-}
    cmp -s "$1" "$stamp" && return 0
    say "installing the Python packages of $1 in $venv"
    [ -x "$VOXFUSE_PYTHON" ] || python3 -m venv "$venv"
    "$VOXFUSE_PYTHON" -m pip install --quiet --requirement "$1"
    cp "$1" "$stamp"
}

# need_peers: installs the benchmarks' peers from conda-forge under target/, unless VOXFUSE_PEERS
# names an environment that has them. Without them, only the cases that use them fail.
need_peers() {
    [ -z "${VOXFUSE_PEERS:-}" ] || return 0
    local peers=${venv%/*}/peers
    if [ ! -e "$peers/lib/libospray.so" ]; then
        have micromamba || { say 'missing: micromamba, which installs OSPRay and a current Mesa'; return 0; }
        say "installing OSPRay and a current Mesa in $peers"
        micromamba create --quiet --yes --prefix "$peers" --channel conda-forge ospray mesa-lavapipe
    fi
    export VOXFUSE_PEERS=$peers
}

# unpack_driver DIR: lavapipe, the Vulkan loader and whatever they need that is not installed.
unpack_driver() {
    have apt-get || fail 'this takes Debian or Ubuntu; see docs/installing.md for other systems.'
    mkdir -p "$1"
    local root packages package manifest libraries
    root=$(cd "$1" && pwd)
    # Package lists of our own, since the system's may be missing and are not ours to update.
    local apt=(apt-get -qq -o "Dir::State::Lists=$root/apt/lists" -o "Dir::Cache=$root/apt" -o Debug::NoLocking=1 -o "APT::Sandbox::User=$(id -un)")
    mkdir -p "$root/apt/lists/partial" "$root/apt/archives/partial"
    "${apt[@]}" update || say 'some package lists could not be updated'
    packages=$("${apt[@]}" --simulate --no-install-recommends install mesa-vulkan-drivers libvulkan1 | awk '$1 == "Inst" { print $2 }')
    # shellcheck disable=SC2086
    (cd "$root/apt/archives" && "${apt[@]}" download mesa-vulkan-drivers libvulkan1 $packages)
    for package in "$root"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
    rm -r "$root/apt"
    libraries=$(dirname "$(find "$root/usr/lib" -name libvulkan_lvp.so)")
    manifest=$(find "$root/usr/share/vulkan/icd.d" -name 'lvp_icd*.json')
    sed 's|"library_path": *"[^"]*"|"library_path": "libvulkan_lvp.so"|' "$manifest" >"$root/lavapipe.json"
    # shellcheck disable=SC2016
    printf 'export VK_ICD_FILENAMES=%q LD_LIBRARY_PATH=%q${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}\n' \
        "$root/lavapipe.json" "$libraries" >"$root/env.sh"
    say "now: source $root/env.sh"
}
