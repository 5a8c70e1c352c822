#!/bin/bash
# Builds with the compilers and C libraries that users have, with warnings as errors, and runs what
# can be linked here. The daemon needs a libfuse of its own kind, so it is only compiled.
# usage: portable.sh [clang] [musl] [32]    32 is ARM, as on a Raspberry Pi
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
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
    "$@" build/vintage-disk get "$work/dos.imd" "$work/out" >/dev/null
    [[ $(date -r "$work/out/A.TXT" '+%F %R') == "$date" ]]
    [[ $("$@" build/vintage-emu --timeout 60 -c "TYPE A.TXT" "$work/dos.imd") == Hello* ]]
    [[ $("$@" build/vintage-emu --timeout 60 -c "LIST A/TXT" "$work/ldos.dmk") == Hello* ]]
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
    clang) build clang CC=clang build/vintagefs ;;
    musl)
        lend_headers "$root/build/portable/headers"
        build musl CC=musl-gcc CPPFLAGS="-idirafter $root/build/portable/headers"
        ;;
    32) build 32 CC=arm-linux-gnueabihf-gcc ;;
    *) echo "portable.sh: give clang, musl or 32" >&2 && exit 2 ;;
    esac
    if [[ $kind == 32 ]]; then
        try qemu-arm -L /usr/arm-linux-gnueabihf
    else
        try env
    fi
    echo "ok   $kind"
done
