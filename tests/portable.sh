#!/bin/bash
# Builds with the compilers and C libraries that users have, with warnings as errors, and runs what
# can be linked here. Debian has no libfuse for musl, so that daemon is only compiled.
# usage: portable.sh [clang] [musl] [32]    32 is ARM, as on a Raspberry Pi
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
work=$(mktemp -d)
trap 'fusermount3 -uzq "$work/mnt" || true; rm -rf "$work"' EXIT
export XDG_STATE_HOME=$work/state TZ=UTC

# build KIND MAKE_ARGUMENT..., in build/portable/KIND, and goes there
build() {
    mkdir -p "$root/build/portable/$1"
    cd "$root/build/portable/$1"
    ln -sfn "$root"/{Makefile,fslib,fuse,emulator,mount-helpers} .
    make -s -j"${JOBS:-$(nproc)}" QUIET=1 CFLAGS="-O0 -Werror" "${@:2}" \
        build/{vintage-disk,vintage-emu,mkfs.vintagefs} daemon-objects
}

# A file dated after 2038 goes onto a disk, is read by two built-in systems, and comes off again.
# The arguments are what runs a program.
try() {
    local date="2060-05-06 07:08"
    rm -rf "${work:?}"/*
    printf 'Hello\n' >"$work/A.TXT"
    touch -d "$date" "$work/A.TXT"
    "$@" build/mkfs.vintagefs -t ldos "$work/ldos.dmk" >/dev/null
    "$@" build/mkfs.vintagefs -t pcdos-160 "$work/dos.imd" >/dev/null
    "$@" build/vintage-disk put --text "$work/ldos.dmk" "$work/A.TXT"
    "$@" build/vintage-disk put --text "$work/dos.imd" "$work/A.TXT"
    install -D "$work/dos.imd" "$work/collection/dos.imd"
    "$@" build/vintage-disk get "$work/dos.imd" "$work/out" >/dev/null
    [[ $(date -r "$work/out/A.TXT" '+%F %R') == "$date" ]]
    [[ $("$@" build/vintage-emu --timeout 60 -c "TYPE A.TXT" "$work/dos.imd") == Hello* ]]
    [[ $("$@" build/vintage-emu --timeout 60 -c "LIST A/TXT" "$work/ldos.dmk") == Hello* ]]
}

# After try(): such dates are shown by a listing and by a lookup, and can be set, in a mount.
try_mount() {
    local date="2100-01-02 03:04"
    "$@" build/vintagefs "$work/dos.imd" "$work/mnt"
    [[ $(find "$work/mnt" -type f -printf '%f %TY\n') == "A.TXT 2060" ]]
    echo later >"$work/mnt/B.TXT"
    touch -d "$date" "$work/mnt/B.TXT"
    truncate -s 3 "$work/mnt/A.TXT"
    [[ $(date -r "$work/mnt/b.txt" '+%F %R') == "$date" && $(cat "$work"/mnt/*) == Hellater ]]
    "$@" build/vintagefs -u "$work/mnt"
    [[ $("$@" build/vintage-disk list "$work/dos.imd" B.TXT) == *"$date"* ]]
    "$@" build/vintagefs "$work/collection" "$work/mnt"
    [[ $(find "$work/mnt" -type f -printf '%P %TY\n') == "dos.imd/A.TXT 2060" ]]
    "$@" build/vintagefs -u "$work/mnt"
}

# Unpacks Debian's libfuse for ARM into a folder, and leaves the system's packages as they are.
fetch_arm_libfuse() {
    [[ -e $1/libfuse3.so ]] && return
    mkdir -p "$1" "$work/apt/lists/partial"
    local apt=(apt-get -qq -o APT::Architecture=armhf -o APT::Architectures=armhf
        -o APT::Sandbox::User="$(id -un)" -o Dir::State::Lists="$work/apt/lists"
        -o Dir::Cache="$work/apt" -o Dir::State::status=/dev/null)
    (cd "$work/apt" && "${apt[@]}" update && "${apt[@]}" download '?name(^libfuse3-[0-9]+$)' &&
        dpkg-deb -x libfuse3-*.deb . && find . -name 'libfuse3.so.*' -exec cp -t "$1" {} +)
    ln -sf "$(find "$1" -name 'libfuse3.so.*' -print -quit)" "$1/libfuse3.so"
}

# musl-gcc sees none of the system's headers, so it gets those that Alpine has as packages.
lend_headers() {
    local own
    own=/usr/include/$(gcc -print-multiarch)
    mkdir -p "$1/sys"
    ln -sfn /usr/include/{linux,asm-generic} "$own/asm" "$1"
    ln -sfn "$own/sys/queue.h" "$1/sys"
}

(($#)) || set -- clang musl 32
for kind in "$@"; do
    case $kind in
    clang)
        build clang CC=clang build/vintagefs
        try env
        try_mount env
        ;;
    musl)
        lend_headers "$root/build/portable/headers"
        build musl CC=musl-gcc CPPFLAGS="-idirafter $root/build/portable/headers"
        try env
        ;;
    32)
        libraries=$root/build/portable/armhf
        arm=(qemu-arm -L /usr/arm-linux-gnueabihf -E LD_LIBRARY_PATH="$libraries")
        fetch_arm_libfuse "$libraries"
        build 32 CC=arm-linux-gnueabihf-gcc LDFLAGS="-L$libraries" build/vintagefs
        try "${arm[@]}"
        try_mount "${arm[@]}"
        ;;
    *) echo "portable.sh: give clang, musl or 32" >&2 && exit 2 ;;
    esac
    echo "ok   $kind"
done
