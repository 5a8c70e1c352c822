#!/bin/bash
# usage: stress.sh [ROW...]
# The long stress run: VINTAGEFS_STRESS_OPERATIONS (10000) on each row, JOBS rows at a time.
set -euo pipefail
cd "$(dirname "$0")"
export VINTAGEFS_STRESS_OPERATIONS=${VINTAGEFS_STRESS_OPERATIONS:-10000}
# Every process reads an image anew many times a second. Keeping that memory saves page faults.
export GLIBC_TUNABLES=glibc.malloc.mmap_threshold=33554432:glibc.malloc.trim_threshold=268435456

if (($# == 0)); then
    mapfile -t all < <(python3 -c 'from stress_systems import SYSTEMS; print(*SYSTEMS, sep="\n")')
    set -- "${all[@]}"
fi
# A row spends some of its time waiting, so there is one more than there are cores.
printf 'test_stress.StressTest.test_%s\n' "$@" |
    xargs -P "${JOBS:-$(($(nproc) + 1))}" -n 1 python3 -m unittest -q
