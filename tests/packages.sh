#!/bin/bash
# Installs the Debian packages that the named jobs need and that are missing.
set -euo pipefail

declare -A packages=(
    [build]="gcc libc6-dev make pkg-config libfuse3-dev fuse3 libarchive13"
    [demo]="rsync"
    [deb]="dpkg-dev"
    [test]="check python3 rsync attr cpmtools mtools libdsk-utils vim nano emacs-nox libglib2.0-bin
            patch tmux strace e2fsprogs procps dpkg-dev groff-base desktop-file-utils shared-mime-info
            libarchive-tools libz80ex-dev libx86emu-dev valgrind"
    [lint]="clang-format clang-tidy cppcheck shellcheck flake8"
    [portable]="clang musl-tools gcc-arm-linux-gnueabihf libc6-dev-armhf-cross qemu-user"
    [fuzz]="clang libclang-rt-dev python3"
    [bench]="python3 time cpmtools mtools fusefat libz80ex-dev libx86emu-dev"
)

wanted=()
for job in "$@"; do
    read -r -d '' -a names <<<"${packages[$job]}" || true
    wanted+=("${names[@]}")
done

if ! command -v dpkg-query >/dev/null; then
    echo "This is not a Debian system. Make sure that you have: ${wanted[*]}"
    exit 0
fi

missing=()
for name in "${wanted[@]}"; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) != installed* ]]; then
        missing+=("$name")
    fi
done
if ((${#missing[@]} == 0)); then
    exit 0
fi

echo "Installing missing packages: ${missing[*]}"
as_root=()
if ((EUID != 0)); then
    as_root=(sudo)
fi
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
