#!/bin/bash
# usage: run.sh [TARGET...]
# Fuzzes each target for FUZZ_RUNS runs, or else for FUZZ_SECONDS (300), JOBS at a time. Its corpus,
# log and findings are kept in FUZZ_WORK/TARGET (build/fuzz/work).
set -euo pipefail
FUZZER=$(realpath "$(dirname "$0")/../../build/fuzz/fuzzer")
FUZZ_WORK=$(realpath -m "${FUZZ_WORK:-${FUZZER%/*}/work}")
export FUZZER FUZZ_WORK

# A short quarantine lets ASan reuse its pages, which costs less than faulting in new ones. To see
# where a finding's memory was allocated, run the fuzzer on its file without these options.
export ASAN_OPTIONS=quarantine_size_mb=4:allocator_release_to_os_interval_ms=-1:malloc_context_size=0

fuzz_one() {
    local work=$FUZZ_WORK/$1 length=-max_total_time=${FUZZ_SECONDS:-300}
    mkdir -p "$work/corpus"
    if [[ -n ${FUZZ_RUNS:-} ]]; then
        length=-runs=$FUZZ_RUNS
    fi
    # Targets make and remove images, which is far quicker in memory.
    scratch=$(mktemp -d -p /dev/shm)
    trap 'rm -rf "$scratch"' EXIT
    cd "$scratch"
    ln -s "$work/corpus" corpus
    # With thousands of features, the entropic schedule takes longer than the target does.
    if FUZZ_TARGET=$1 XDG_STATE_HOME=$PWD "$FUZZER" "$work/corpus" -artifact_prefix="$work/" \
        -entropic=0 -reload=0 -timeout=60 -rss_limit_mb=2048 "$length" &>"$work/log"; then
        echo "$1: $(tail -n 1 "$work/log")"
    else
        echo "$1: FAILED; see $work/log"
        return 1
    fi
}
export -f fuzz_one

if (($# == 0)); then
    mapfile -t all < <("$FUZZER")
    set -- "${all[@]}"
fi
# shellcheck disable=SC2016 # the inner shell expands it
printf '%s\n' "$@" | xargs -P "${JOBS:-1}" -n 1 bash -c 'fuzz_one "$0"'
