/* Runs the target that FUZZ_TARGET names, after putting its seeds in the folder "corpus".
 * With no target, lists them. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/container/track.h"
#include "tests/fuzz/targets.h"

enum {
    WINDOW_BYTES = 32,
    MOVES_BYTES = 16 /* one mutation in so many */,
    TRIES = 8,
    HEAD_BYTES = 1024
};

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size);
size_t LLVMFuzzerMutate(uint8_t *input, size_t size, size_t room);
size_t LLVMFuzzerCustomMutator(uint8_t *input, size_t size, size_t room, unsigned seed);

static const struct fuzz_target *target;

static void save_seeds(void)
{
    struct buffer seed = {0};
    for (unsigned index = 0; target->seed(target->name, index, &seed); index++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "corpus/seed%u", index);
        FILE *file = fopen(path, "wb");
        REQUIRE(file != NULL && fwrite(seed.bytes, 1, seed.size, file) == seed.size);
        fclose(file);
        buffer_free(&seed);
    }
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    const char *name = getenv("FUZZ_TARGET");
    for (size_t i = 0; i < FUZZ_TARGETS; i++) {
        if (name == NULL) {
            puts(fuzz_targets[i].name);
        } else if (strcmp(name, fuzz_targets[i].name) == 0) {
            target = &fuzz_targets[i];
        }
    }
    if (target == NULL) {
        exit(name == NULL ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    save_seeds();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    target->run(target->name, input, size);
    return 0;
}

/* Where bytes have fixed places, most mutations stay within one directory entry's length, and
 * prefer the headers and what is not blank. The disk then stays sound enough to be written. */
size_t LLVMFuzzerCustomMutator(uint8_t *input, size_t size, size_t room, unsigned seed)
{
    uint64_t choices = seed;
    if (!target->has_fixed_places || size < WINDOW_BYTES ||
        fuzz_choose(&choices, MOVES_BYTES) == 0) {
        return LLVMFuzzerMutate(input, size, room);
    }
    size_t reach = fuzz_choose(&choices, 4) == 0 ? min_size(size, HEAD_BYTES) : size;
    uint8_t *window = input;
    for (int i = 0; i == 0 || (i < TRIES && bytes_blank(window, WINDOW_BYTES)); i++) {
        window = input + fuzz_choose(&choices, reach - WINDOW_BYTES + 1);
    }
    LLVMFuzzerMutate(window, WINDOW_BYTES, WINDOW_BYTES);
    return size;
}
