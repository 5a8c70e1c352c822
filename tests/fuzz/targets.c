#include "tests/fuzz/targets.h"

#include <stdio.h>
#include <stdlib.h>

const struct fuzz_target fuzz_targets[FUZZ_TARGETS] = {
    {"img", container_seed, container_run},
    {"imd", container_seed, container_run},
    {"td0", container_seed, container_run},
    {"jv1", container_seed, container_run},
    {"jv3", container_seed, container_run},
    {"dmk", container_seed, container_run},
    {"hfe", container_seed, container_run},
    {"ldos", filesystem_seed, filesystem_run},
    {"mos80", filesystem_seed, filesystem_run},
    {"cpm86", filesystem_seed, filesystem_run},
    {"86dos", filesystem_seed, filesystem_run},
    {"journal", journal_seed, journal_run},
    {"diskdefs", definition_seed, definition_run},
    {"cmd", program_seed, program_run},
    {"td0-lzw", container_seed, container_run},
    {"hfe3", container_seed, container_run},
    {"edsk", container_seed, container_run},
    {"cpcemu", container_seed, container_run},
    {"copyqm", container_seed, container_run},
    {"scp", container_seed, container_run},
    {"history", history_seed, history_run},
    {"archive", archive_seed, archive_run},
    {"text", text_seed, text_run},
    {"reed", linear_seed, linear_run},
    {"diskdisk", linear_seed, linear_run},
};

void fuzz_fail(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: broken promise: %s\n", file, line, condition);
    abort();
}
