/* Erased files. An erase clears one bit in each record, and leaves the name and the extents. */
#include "fslib/fs/erased.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/fs/ldos/ldos.h"

/* A program is a row of records, each a type, a length and that many bytes. */
enum { LOAD_DATA = 1, LOAD_ENTRY = 2, LOAD_LAST_TYPE = 0x1F, LOAD_HEADER = 2, LOAD_ADDRESS = 2 };
enum { LOAD_LONGEST = 256, LONGEST_PROGRAM = 128 * 1024 };

static bool is_erased(struct ldos *ldos, unsigned slot, bool extension)
{
    return slot < ldos->slots && ldos_is_readable(ldos, slot) && !ldos_in_use(ldos, slot) &&
           ((ldos_record(ldos, slot)[RECORD_FLAGS] & FLAG_EXTENSION) != 0) == extension;
}

/* Marks the records as in use, for as far as each still points back to the one before it. */
static void revive(struct ldos *ldos, unsigned slot)
{
    for (;;) {
        uint8_t *record = ldos_record(ldos, slot);
        record[RECORD_FLAGS] |= FLAG_IN_USE;
        if (record[RECORD_LINK] != EXTENT_LINK) {
            return;
        }
        unsigned next = ldos_slot(record[RECORD_LINK + 1]);
        bool follows =
            is_erased(ldos, next, true) && ldos_record(ldos, next)[RECORD_STATE] == ldos_dec(slot);
        if (!follows) {
            record[RECORD_LINK] = record[RECORD_LINK + 1] = EXTENT_END;
            return;
        }
        slot = next;
    }
}

static bool has_program_type(const struct fs_name *name)
{
    static const char *const types[] = {"CMD", "DCT", "DVR", "FLT"};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (memcmp(name->text + FS_STEM_LENGTH, types[i], FS_EXTENSION_LENGTH) == 0) {
            return true;
        }
    }
    return false;
}

static bool would_load(const uint8_t *data, size_t size)
{
    for (size_t at = 0; at + LOAD_HEADER <= size && data[at] <= LOAD_LAST_TYPE;) {
        size_t length = data[at + 1];
        if (data[at] == LOAD_ENTRY) {
            return length == LOAD_ADDRESS;
        }
        bool wraps = length <= (data[at] == LOAD_DATA ? LOAD_ADDRESS : 0);
        at += LOAD_HEADER + length + (wraps ? LOAD_LONGEST : 0);
    }
    return false;
}

/* A later file may have had the granules and left no record. A program shows it. */
static int examine_program(const struct ldos *ldos, const struct ldos_chain *chain,
                           struct fs_erased *erased)
{
    uint32_t size = (uint32_t)min_size(erased->file.size, LONGEST_PROGRAM);
    if (size == 0 || !has_program_type(&erased->file.name)) {
        return 0;
    }
    uint8_t *data = calloc(size, 1);
    if (data == NULL) {
        return -ENOMEM;
    }
    if (ldos_read_chain(ldos, chain, data, size) == 0 && !would_load(data, size)) {
        erased->doubt = "its blocks hold no program that would load";
    }
    free(data);
    return 0;
}

static int describe(struct fs *fs, struct fs_erased *erased)
{
    if (!is_erased(ldos_of(fs), erased->id, false)) {
        return 0;
    }
    struct fs_name name = ldos_name(ldos_of(fs), erased->id);
    if (ldos_check_name(fs, &name) < 0) {
        return 0;
    }
    struct ldos *copy = malloc(sizeof *copy);
    if (copy == NULL) {
        return -ENOMEM;
    }
    *copy = *ldos_of(fs);
    struct ldos_chain chain;
    revive(copy, erased->id);
    ldos_follow(copy, erased->id, &chain);
    int result = ldos_stat(&copy->fs, erased->id, &erased->file);
    free(copy);
    if (result > 0 && examine_program(ldos_of(fs), &chain, erased) < 0) {
        return -ENOMEM;
    }
    for (unsigned i = 0; result > 0 && i < chain.count; i++) {
        unsigned granule = chain.granules[i];
        if (fs_erased_add(erased, granule == LDOS_NO_GRANULE ? FS_BLOCK_FORGOTTEN : granule) < 0) {
            result = -ENOMEM;
        }
    }
    return result;
}

static int read_block(struct fs *fs, uint32_t block, uint8_t *data, uint32_t size)
{
    return ldos_read_chain(ldos_of(fs), &(struct ldos_chain){.count = 1, .granules = {block}}, data,
                           size);
}

static int restore(struct fs *fs, const struct fs_erased *erased, const struct fs_name *name)
{
    struct ldos *ldos = ldos_of(fs);
    fs_id id = erased->id;
    revive(ldos, id);
    for (size_t i = 0; i < fs_erased_count(erased); i++) {
        ldos_set_taken(ldos, fs_erased_block(erased, i), true);
    }
    ldos_count(ldos);
    return ldos_rename(fs, &id, name);
}

const struct fs_undeleter ldos_undeleter = {describe, read_block, restore};
