/* Fuzz targets. libFuzzer drives them for `make fuzz`, and fuzz_test.c briefly for `make test`.
 * They work in the current folder, and abort when a promise is broken. */
#ifndef TESTS_FUZZ_TARGETS_H
#define TESTS_FUZZ_TARGETS_H

#include <stdbool.h>

#include "fslib/base/buffer.h"

struct fuzz_target {
    const char *name;
    /* Makes a sound input. Count index up from 0 until the result is false. */
    bool (*seed)(const char *name, unsigned index, struct buffer *input);
    void (*run)(const char *name, const uint8_t *input, size_t size);
    bool has_fixed_places; /* a byte that is put in or taken out garbles all that follows */
};

enum { FUZZ_TARGETS = 25 };
extern const struct fuzz_target fuzz_targets[FUZZ_TARGETS];

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
_Noreturn void fuzz_fail(const char *condition, const char *file, int line);
/* The next of a series of numbers below count, which the first value of *choices fixes. */
size_t fuzz_choose(uint64_t *choices, size_t count);

bool container_seed(const char *name, unsigned index, struct buffer *input);
void container_run(const char *name, const uint8_t *input, size_t size);
bool archive_seed(const char *name, unsigned index, struct buffer *input);
void archive_run(const char *name, const uint8_t *input, size_t size);
bool filesystem_seed(const char *name, unsigned index, struct buffer *input);
void filesystem_run(const char *name, const uint8_t *input, size_t size);
bool journal_seed(const char *name, unsigned index, struct buffer *input);
void journal_run(const char *name, const uint8_t *input, size_t size);
bool history_seed(const char *name, unsigned index, struct buffer *input);
void history_run(const char *name, const uint8_t *input, size_t size);
bool definition_seed(const char *name, unsigned index, struct buffer *input);
void definition_run(const char *name, const uint8_t *input, size_t size);
bool program_seed(const char *name, unsigned index, struct buffer *input);
void program_run(const char *name, const uint8_t *input, size_t size);
bool text_seed(const char *name, unsigned index, struct buffer *input);
void text_run(const char *name, const uint8_t *input, size_t size);

#endif
