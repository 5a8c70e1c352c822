/* Directory records, their hashes in the HIT, and the extents that they chain together. */
#include "fslib/fs/ldos/ldos.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    HIT_ROW = 32,       /* a DEC is row * HIT_ROW + the sector's place among the records' */
    SYSTEM_ROWS = 2,    /* the system finds its files by position, in the first */
    SYSTEM_COLUMNS = 8, /* eight columns of the first two rows */
    FIRST_USER_DEC = 0x28,
};

unsigned ldos_dec(unsigned slot)
{
    return slot % LDOS_RECORDS_PER_SECTOR * HIT_ROW + slot / LDOS_RECORDS_PER_SECTOR;
}

unsigned ldos_slot(unsigned dec)
{
    return dec % HIT_ROW * LDOS_RECORDS_PER_SECTOR + dec / HIT_ROW;
}

static unsigned sector_of(unsigned slot)
{
    return LDOS_FIRST_RECORD_SECTOR + slot / LDOS_RECORDS_PER_SECTOR;
}

uint8_t *ldos_record(struct ldos *ldos, unsigned slot)
{
    return &ldos->directory[sector_of(slot)][slot % LDOS_RECORDS_PER_SECTOR * LDOS_RECORD];
}

uint8_t *ldos_hit(struct ldos *ldos, unsigned slot)
{
    return &ldos->directory[LDOS_HIT_SECTOR][ldos_dec(slot)];
}

uint8_t ldos_hash(const uint8_t name[FS_NAME_LENGTH])
{
    uint8_t hash = 0;
    for (unsigned i = 0; i < FS_NAME_LENGTH; i++) {
        hash ^= name[i];
        hash = (uint8_t)(hash << 1 | hash >> 7);
    }
    return hash == 0 ? 1 : hash;
}

struct fs_name ldos_name(struct ldos *ldos, unsigned slot)
{
    struct fs_name name = {0};
    memcpy(name.text, ldos_record(ldos, slot) + RECORD_NAME, sizeof name.text);
    return name;
}

uint32_t ldos_size(struct ldos *ldos, unsigned slot)
{
    const uint8_t *record = ldos_record(ldos, slot);
    uint32_t sectors = get_le16(record + RECORD_SECTORS);
    uint32_t unused = (LDOS_SECTOR - record[RECORD_LAST_BYTES]) % LDOS_SECTOR;
    return sectors == 0 ? 0 : sectors * LDOS_SECTOR - unused;
}

bool ldos_is_readable(const struct ldos *ldos, unsigned slot)
{
    return !ldos->unreadable[sector_of(slot)];
}

bool ldos_in_use(struct ldos *ldos, unsigned slot)
{
    return slot < ldos->slots && (ldos_record(ldos, slot)[RECORD_FLAGS] & FLAG_IN_USE) != 0;
}

bool ldos_is_primary(struct ldos *ldos, unsigned slot)
{
    return ldos_in_use(ldos, slot) && (ldos_record(ldos, slot)[RECORD_FLAGS] & FLAG_EXTENSION) == 0;
}

bool ldos_is_structure(struct ldos *ldos, unsigned slot)
{
    return (slot == LDOS_BOOT_SLOT || slot == LDOS_DIRECTORY_SLOT) && ldos_is_primary(ldos, slot) &&
           ldos_system_slot(ldos_record(ldos, slot) + RECORD_NAME) == (int)slot;
}

bool ldos_is_file(struct ldos *ldos, unsigned slot)
{
    return ldos_is_primary(ldos, slot) && !ldos_is_structure(ldos, slot);
}

int ldos_system_slot(const uint8_t name[FS_NAME_LENGTH])
{
    static const char stems[SYSTEM_ROWS * SYSTEM_COLUMNS][FS_STEM_LENGTH + 1] = {
        "BOOT    ", "DIR     ", "SYS0    ", "SYS1    ", "SYS2    ", "SYS3    ",
        "SYS4    ", "SYS5    ", "SYS6    ", "SYS7    ", "SYS8    ", "SYS9    ",
        "SYS10   ", "SYS11   ", "SYS12   ", "SYS13   ",
    };
    if (memcmp(name + FS_STEM_LENGTH, "SYS", FS_EXTENSION_LENGTH) != 0) {
        return -ENOENT;
    }
    for (unsigned i = 0; i < COUNT_OF(stems); i++) {
        if (memcmp(name, stems[i], FS_STEM_LENGTH) == 0) {
            return (int)ldos_slot(i / SYSTEM_COLUMNS * HIT_ROW + i % SYSTEM_COLUMNS);
        }
    }
    return -ENOENT;
}

static bool is_free_slot(struct ldos *ldos, unsigned slot)
{
    unsigned dec = ldos_dec(slot);
    bool reserved = dec / HIT_ROW < SYSTEM_ROWS && dec % HIT_ROW < SYSTEM_COLUMNS;
    return slot < ldos->slots && !reserved && ldos_is_readable(ldos, slot) &&
           !ldos_in_use(ldos, slot) && *ldos_hit(ldos, slot) == 0;
}

int ldos_free_slot(struct ldos *ldos)
{
    for (unsigned i = 0; i < LDOS_MAX_SLOTS; i++) {
        unsigned slot = ldos_slot((FIRST_USER_DEC + i) % LDOS_MAX_SLOTS);
        if (is_free_slot(ldos, slot)) {
            return (int)slot;
        }
    }
    return -ENOSPC;
}

void ldos_release_slot(struct ldos *ldos, unsigned slot)
{
    ldos_record(ldos, slot)[RECORD_FLAGS] &= ~FLAG_IN_USE;
    *ldos_hit(ldos, slot) = 0;
}

/* ---- Reading extents ---- */

static void add_extent(const struct ldos *ldos, const uint8_t *extent, struct ldos_chain *chain)
{
    unsigned within = extent[1] / EXTENT_MAX_GRANULES;
    unsigned first = extent[0] * ldos->cylinder_granules + within;
    unsigned count = extent[1] % EXTENT_MAX_GRANULES + 1;
    for (unsigned granule = first; granule < first + count; granule++) {
        if (chain->count == LDOS_MAX_GRANULES) {
            chain->off_disk = true;
            return;
        }
        bool exists = within < ldos->cylinder_granules && granule < ldos->granules;
        chain->granules[chain->count++] = exists ? granule : LDOS_NO_GRANULE;
        chain->off_disk = chain->off_disk || !exists;
    }
}

/* Adds one record's extents, and gives the slot that it links to or -ENOENT. */
static int add_record(struct ldos *ldos, unsigned slot, struct ldos_chain *chain)
{
    const uint8_t *record = ldos_record(ldos, slot);
    chain->records[chain->record_count++] = slot;
    unsigned at = RECORD_EXTENTS;
    for (; at < RECORD_LINK && record[at] < EXTENT_LINK; at += 2) {
        add_extent(ldos, record + at, chain);
    }
    return record[at] == EXTENT_LINK ? (int)ldos_slot(record[at + 1]) : -ENOENT;
}

void ldos_follow(struct ldos *ldos, unsigned slot, struct ldos_chain *chain)
{
    chain->record_count = chain->count = 0;
    chain->off_disk = chain->loops = chain->broken_link = false;
    for (int next = add_record(ldos, slot, chain); next >= 0;
         next = add_record(ldos, next, chain)) {
        chain->loops = memchr(chain->records, next, chain->record_count) != NULL;
        chain->broken_link =
            !chain->loops && (!ldos_in_use(ldos, next) || ldos_is_primary(ldos, next));
        if (chain->loops || chain->broken_link) {
            return;
        }
    }
}

/* How many granules from this position fit one extent. */
static unsigned extent_length(const struct ldos_chain *chain, unsigned start)
{
    unsigned length = 1;
    while (start + length < chain->count && length < EXTENT_MAX_GRANULES &&
           chain->granules[start + length] == chain->granules[start] + length) {
        length++;
    }
    return length;
}

unsigned ldos_extent_count(const struct ldos_chain *chain)
{
    unsigned extents = 0;
    for (unsigned at = 0; at < chain->count; at += extent_length(chain, at)) {
        extents++;
    }
    return extents;
}

/* ---- Writing extents ---- */

/* Fills a record with the extents from this position on; returns the position reached. */
static unsigned fill_record(struct ldos *ldos, unsigned slot, const struct ldos_chain *chain,
                            unsigned position)
{
    uint8_t *record = ldos_record(ldos, slot);
    memset(record + RECORD_EXTENTS, EXTENT_END, LDOS_RECORD - RECORD_EXTENTS);
    for (unsigned at = RECORD_EXTENTS; at < RECORD_LINK && position < chain->count; at += 2) {
        unsigned first = chain->granules[position];
        unsigned length = extent_length(chain, position);
        record[at] = first / ldos->cylinder_granules;
        record[at + 1] = first % ldos->cylinder_granules * EXTENT_MAX_GRANULES + length - 1;
        position += length;
    }
    return position;
}

static void link_record(struct ldos *ldos, unsigned previous, unsigned slot)
{
    uint8_t *record = ldos_record(ldos, slot);
    memset(record, 0, LDOS_RECORD);
    record[RECORD_FLAGS] = FLAG_EXTENSION | FLAG_IN_USE;
    record[RECORD_STATE] = ldos_dec(previous);
    *ldos_hit(ldos, slot) = *ldos_hit(ldos, previous);
    ldos_record(ldos, previous)[RECORD_LINK] = EXTENT_LINK;
    ldos_record(ldos, previous)[RECORD_LINK + 1] = ldos_dec(slot);
}

/* Reuses the old extension records, except those that another file also leads to. */
static int write_extents(struct ldos *ldos, const struct ldos_chain *old,
                         const struct ldos_chain *chain)
{
    unsigned own = 1;
    while (own < old->record_count && ldos->links[old->records[own]] == 1) {
        own++;
    }
    unsigned slot = old->records[0];
    unsigned used = 1;
    for (unsigned at = fill_record(ldos, slot, chain, 0); at < chain->count; used++) {
        int next = used < own ? old->records[used] : ldos_free_slot(ldos);
        if (next < 0) {
            return next;
        }
        link_record(ldos, slot, next);
        slot = next;
        at = fill_record(ldos, slot, chain, at);
    }
    for (; used < own; used++) {
        ldos_release_slot(ldos, old->records[used]);
    }
    return 0;
}

int ldos_assign(struct ldos *ldos, unsigned slot, const struct ldos_chain *chain, uint32_t size)
{
    struct ldos_chain old;
    ldos_follow(ldos, slot, &old);
    int result = write_extents(ldos, &old, chain);
    if (result < 0) {
        return result;
    }
    uint8_t *record = ldos_record(ldos, slot);
    put_le16(record + RECORD_SECTORS, divide_up(size, LDOS_SECTOR));
    record[RECORD_LAST_BYTES] = size % LDOS_SECTOR;
    ldos_release_granules(ldos, &old);
    for (unsigned i = 0; i < chain->count; i++) {
        ldos_set_taken(ldos, chain->granules[i], true);
    }
    return ldos_save(ldos);
}

/* ---- The directory as a whole ---- */

bool ldos_is_whole(const struct ldos *ldos)
{
    for (unsigned sector = 0; sector < ldos->directory_sectors; sector++) {
        if (ldos->unreadable[sector]) {
            return false;
        }
    }
    return !ldos->other_sides;
}

static void count_claims(struct ldos *ldos, unsigned slot)
{
    struct ldos_chain chain;
    ldos_follow(ldos, slot, &chain);
    for (unsigned i = 0; i < chain.record_count; i++) {
        ldos->links[chain.records[i]]++;
    }
    for (unsigned i = 0; i < chain.count; i++) {
        if (chain.granules[i] != LDOS_NO_GRANULE) {
            ldos->claims[chain.granules[i]]++;
        }
    }
}

void ldos_count(struct ldos *ldos)
{
    memset(ldos->claims, 0, ldos->granules * sizeof *ldos->claims);
    memset(ldos->links, 0, sizeof ldos->links);
    ldos->free_slots = ldos->free_granules = ldos->spared_granules = 0;
    for (unsigned slot = 0; slot < ldos->slots; slot++) {
        if (ldos_is_primary(ldos, slot)) {
            count_claims(ldos, slot);
        } else {
            ldos->free_slots += is_free_slot(ldos, slot);
        }
    }
    for (unsigned granule = 0; granule < ldos->granules; granule++) {
        ldos->free_granules += ldos_counts_as_free(ldos, granule);
    }
    for (unsigned granule = 0; granule < ldos_spared_boot_granules(ldos); granule++) {
        ldos->spared_granules += ldos_counts_as_free(ldos, granule);
    }
}

static int save_sector(struct ldos *ldos, unsigned sector)
{
    const struct view *view = &ldos->fs.view;
    struct vfs_place place = ldos_place(view, ldos->directory_cylinder, sector);
    return ldos->unreadable[sector] ? 0 : view_write(view, place, ldos->directory[sector]);
}

int ldos_save(struct ldos *ldos)
{
    ldos_count(ldos);
    int result = 0;
    for (unsigned sector = 0; result == 0 && sector < ldos->directory_sectors; sector++) {
        result = save_sector(ldos, sector);
    }
    return result;
}

int ldos_save_record(struct ldos *ldos, unsigned slot)
{
    return save_sector(ldos, sector_of(slot));
}

int ldos_mark_directory(struct ldos *ldos)
{
    const struct view *view = &ldos->fs.view;
    int result = 0;
    for (unsigned sector = 0; result == 0 && sector < ldos->directory_sectors; sector++) {
        struct vfs_place place = ldos_place(view, ldos->directory_cylinder, sector);
        enum vfs_mark mark = VFS_MARK_DATA;
        if (view_read(view, place, &mark) != NULL && mark == VFS_MARK_DATA) {
            result = view_set_mark(view, place, VFS_MARK_DELETED);
        }
    }
    return result;
}
