#include "tests/fuzz/targets.h"

#include <stdio.h>
#include <stdlib.h>

#include "fslib/base/hash.h"

const struct fuzz_target fuzz_targets[FUZZ_TARGETS] = {
    {"img", container_seed, container_run, false},
    {"imd", container_seed, container_run, false},
    {"td0", container_seed, container_run, false},
    {"jv1", container_seed, container_run, false},
    {"jv3", container_seed, container_run, false},
    {"dmk", container_seed, container_run, false},
    {"hfe", container_seed, container_run, true},
    {"ldos", filesystem_seed, filesystem_run, true},
    {"mos80", filesystem_seed, filesystem_run, true},
    {"cpm86", filesystem_seed, filesystem_run, true},
    {"86dos", filesystem_seed, filesystem_run, true},
    {"journal", journal_seed, journal_run, false},
    {"diskdefs", definition_seed, definition_run, false},
    {"cmd", program_seed, program_run, false},
    {"td0-lzw", container_seed, container_run, false},
    {"hfe3", container_seed, container_run, true},
    {"edsk", container_seed, container_run, false},
    {"cpcemu", container_seed, container_run, false},
    {"copyqm", container_seed, container_run, false},
    {"scp", container_seed, container_run, true},
    {"history", history_seed, history_run, false},
    {"archive", archive_seed, archive_run, false},
    {"text", text_seed, text_run, false},
    {"reed", filesystem_seed, filesystem_run, true},
    {"diskdisk", filesystem_seed, filesystem_run, true},
};

void fuzz_fail(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: broken promise: %s\n", file, line, condition);
    abort();
}

size_t fuzz_choose(uint64_t *choices, size_t count)
{
    *choices = hash_bytes(*choices, "", 0);
    return *choices % count;
}
