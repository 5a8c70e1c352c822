/* Erased files. An erase clears one bit in each record, and leaves the name and the extents. */
#include "fslib/fs/erased.h"

#include <errno.h>
#include <stdlib.h>

#include "fslib/fs/ldos/ldos.h"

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
