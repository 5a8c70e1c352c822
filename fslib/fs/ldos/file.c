/* Files: their names, slots, dates and write protection. */
#include "fslib/fs/ldos/ldos.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    FIRST_YEAR = 1980,
    LAST_OLD_YEAR = 1987,
    LAST_YEAR = 2079,
    DAY_SHIFT = 3,
    DAY_YEAR_BITS = 0x07,  /* the low bits of the day's byte */
    TIME_YEAR_BITS = 0x1F, /* the time is a big-endian word: hour, minute, year */
    MINUTE_SHIFT = 5,
    MINUTE_BITS = 0x3F,
    HOUR_SHIFT = 11,
    ERA_YEARS = 32,
    LAST_ERA = 3,
    PROTECTION_READ = 5, /* from this level up, a file cannot be written */
};

/* ---- Dates ---- */

static struct fs_date read_date(const struct ldos *ldos, const uint8_t *record)
{
    struct fs_date date = {
        .kind = VFS_DATE_DAY,
        .year = FIRST_YEAR + (record[RECORD_DAY] & DAY_YEAR_BITS),
        .month = record[RECORD_STATE] & STATE_MONTH,
        .day = record[RECORD_DAY] >> DAY_SHIFT,
    };
    if (ldos->new_dates) {
        /* Both places hold the year's low bits, and their difference counts eras of 32 years. */
        int time = record[RECORD_TIME] << 8 | record[RECORD_TIME + 1];
        int era = (record[RECORD_DAY] ^ time) & DAY_YEAR_BITS;
        date.year = FIRST_YEAR + (time & TIME_YEAR_BITS) + (era > LAST_ERA ? 0 : era * ERA_YEARS);
        struct fs_date timed = date;
        timed.kind = VFS_DATE_MINUTE;
        timed.hour = time >> HOUR_SHIFT;
        timed.minute = time >> MINUTE_SHIFT & MINUTE_BITS;
        if (fs_date_valid(&timed, date.year, date.year)) {
            return timed;
        }
    }
    return fs_date_valid(&date, date.year, date.year) ? date : (struct fs_date){0};
}

int ldos_set_date(struct fs *fs, fs_id id, const struct fs_date *date)
{
    struct ldos *ldos = ldos_of(fs);
    uint8_t *record = ldos_record(ldos, id);
    int time = 0;
    record[RECORD_STATE] &= ~STATE_MONTH;
    record[RECORD_DAY] = 0;
    if (fs_date_valid(date, FIRST_YEAR, ldos->new_dates ? LAST_YEAR : LAST_OLD_YEAR)) {
        int year = date->year - FIRST_YEAR;
        record[RECORD_STATE] |= date->month;
        record[RECORD_DAY] = date->day << DAY_SHIFT | ((year & DAY_YEAR_BITS) ^ year / ERA_YEARS);
        time = date->hour << HOUR_SHIFT | date->minute << MINUTE_SHIFT | (year & TIME_YEAR_BITS);
    }
    if (ldos->new_dates) {
        record[RECORD_TIME] = time >> 8;
        record[RECORD_TIME + 1] = (uint8_t)time;
    }
    return ldos_save_record(ldos, id);
}

/* ---- Protection ---- */

static bool is_read_only(const uint8_t *record)
{
    return (record[RECORD_FLAGS] & FLAG_PROTECTION) >= PROTECTION_READ;
}

int ldos_set_read_only(struct fs *fs, fs_id id, bool read_only)
{
    uint8_t *record = ldos_record(ldos_of(fs), id);
    if (is_read_only(record) == read_only) {
        return 0;
    }
    record[RECORD_FLAGS] &= ~FLAG_PROTECTION;
    record[RECORD_FLAGS] |= read_only ? PROTECTION_READ : 0;
    /* Everybody is the owner of a file with no password, and no level binds the owner. */
    uint8_t *password = record + RECORD_OWNER_PASSWORD;
    if (get_le16(password) == (read_only ? LDOS_BLANK_PASSWORD : LDOS_USUAL_PASSWORD)) {
        put_le16(password, read_only ? LDOS_USUAL_PASSWORD : LDOS_BLANK_PASSWORD);
    }
    return ldos_save(ldos_of(fs));
}

bool ldos_stat(struct fs *fs, fs_id id, struct fs_file *file)
{
    struct ldos *ldos = ldos_of(fs);
    if (!ldos_is_file(ldos, id)) {
        return false;
    }
    struct ldos_chain chain;
    ldos_follow(ldos, id, &chain);
    const uint8_t *record = ldos_record(ldos, id);
    *file = (struct fs_file){
        .name = ldos_name(ldos, id),
        .size = ldos_size(ldos, id),
        .date = read_date(ldos, record),
        .read_only = is_read_only(record),
    };
    for (unsigned i = 0; i < chain.count; i++) {
        file->blocks += chain.granules[i] != LDOS_NO_GRANULE;
    }
    return true;
}

/* ---- Names and slots ---- */

/* Small letters come only from escapes in a path, as when a backup of such a name is restored. */
static bool is_letter(uint8_t byte)
{
    return (byte >= 'A' && byte <= 'Z') || (byte >= 'a' && byte <= 'z');
}

/* Blank, or a letter followed by letters and digits. */
static bool is_word(const uint8_t *text, size_t size)
{
    while (size > 0 && text[size - 1] == ' ') {
        size--;
    }
    for (size_t i = 0; i < size; i++) {
        if (!is_letter(text[i]) && (i == 0 || text[i] < '0' || text[i] > '9')) {
            return false;
        }
    }
    return true;
}

int ldos_check_name(struct fs *fs, const struct fs_name *name)
{
    (void)fs;
    int slot = ldos_system_slot(name->text);
    bool valid = name->user == 0 && name->text[0] != ' ' && is_word(name->text, FS_STEM_LENGTH) &&
                 is_word(name->text + FS_STEM_LENGTH, FS_EXTENSION_LENGTH) &&
                 slot != LDOS_BOOT_SLOT && slot != LDOS_DIRECTORY_SLOT;
    return valid ? 0 : -EINVAL;
}

/* Exchanges two records, either of which may be unused, and keeps every link true. */
static void swap_slots(struct ldos *ldos, unsigned a, unsigned b)
{
    uint8_t spare[LDOS_RECORD];
    memcpy(spare, ldos_record(ldos, a), LDOS_RECORD);
    memcpy(ldos_record(ldos, a), ldos_record(ldos, b), LDOS_RECORD);
    memcpy(ldos_record(ldos, b), spare, LDOS_RECORD);
    uint8_t hash = *ldos_hit(ldos, a);
    *ldos_hit(ldos, a) = ldos_in_use(ldos, a) ? *ldos_hit(ldos, b) : 0;
    *ldos_hit(ldos, b) = ldos_in_use(ldos, b) ? hash : 0;
    for (unsigned slot = 0; slot < ldos->slots; slot++) {
        uint8_t *record = ldos_record(ldos, slot);
        uint8_t *links[] = {
            record[RECORD_LINK] == EXTENT_LINK ? &record[RECORD_LINK + 1] : NULL,
            ldos_is_primary(ldos, slot) ? NULL : &record[RECORD_STATE],
        };
        for (size_t i = 0; ldos_in_use(ldos, slot) && i < COUNT_OF(links); i++) {
            if (links[i] != NULL && (*links[i] == ldos_dec(a) || *links[i] == ldos_dec(b))) {
                *links[i] ^= ldos_dec(a) ^ ldos_dec(b);
            }
        }
    }
}

/* Asks for the file that a system slot's record belongs to, before the record moves. */
static int hold_tenant(struct ldos *ldos, unsigned slot)
{
    if (!ldos_is_readable(ldos, slot)) {
        return -EIO;
    }
    for (unsigned other = 0; ldos_in_use(ldos, slot) && other < ldos->slots; other++) {
        if (!ldos_is_file(ldos, other)) {
            continue;
        }
        struct ldos_chain chain;
        ldos_follow(ldos, other, &chain);
        if (memchr(chain.records, (int)slot, chain.record_count) != NULL) {
            return fs_hold_file(&ldos->fs, other);
        }
    }
    return 0;
}

/* A slot with no record in use, for a file of this name. */
static int take_slot(struct ldos *ldos, const struct fs_name *name)
{
    int slot = ldos_system_slot(name->text);
    if (slot < 0) {
        return ldos_free_slot(ldos);
    }
    int result = hold_tenant(ldos, slot);
    if (result == 0 && ldos_in_use(ldos, slot)) {
        result = ldos_free_slot(ldos);
        if (result >= 0) {
            swap_slots(ldos, slot, result);
        }
    }
    return result < 0 ? result : slot;
}

static void set_name(struct ldos *ldos, unsigned slot, const struct fs_name *name)
{
    uint8_t *record = ldos_record(ldos, slot);
    memcpy(record + RECORD_NAME, name->text, FS_NAME_LENGTH);
    if (ldos_system_slot(name->text) >= 0) {
        /* The overlay loader refuses a file that lacks the system flag. */
        record[RECORD_FLAGS] |= FLAG_SYSTEM | FLAG_INVISIBLE;
    }
    struct ldos_chain chain;
    ldos_follow(ldos, slot, &chain);
    for (unsigned i = 0; i < chain.record_count; i++) {
        *ldos_hit(ldos, chain.records[i]) = ldos_hash(name->text);
    }
}

int ldos_create(struct fs *fs, const struct fs_name *name, fs_id *id)
{
    struct ldos *ldos = ldos_of(fs);
    int slot = take_slot(ldos, name);
    if (slot < 0) {
        return slot;
    }
    uint8_t *record = ldos_record(ldos, slot);
    memset(record, 0, RECORD_EXTENTS);
    memset(record + RECORD_EXTENTS, EXTENT_END, LDOS_RECORD - RECORD_EXTENTS);
    record[RECORD_FLAGS] = FLAG_IN_USE;
    put_le16(record + RECORD_OWNER_PASSWORD, LDOS_BLANK_PASSWORD);
    if (!ldos->new_dates) {
        put_le16(record + RECORD_USER_PASSWORD, LDOS_BLANK_PASSWORD);
    }
    set_name(ldos, slot, name);
    *id = slot;
    return ldos_save(ldos);
}

int ldos_write(struct fs *fs, fs_id id, const uint8_t *data, uint32_t size)
{
    struct ldos *ldos = ldos_of(fs);
    ldos_record(ldos, id)[RECORD_STATE] |= STATE_MODIFIED;
    return ldos_put(ldos, id, data, size, NULL);
}

int ldos_rename(struct fs *fs, fs_id *id, const struct fs_name *name)
{
    struct ldos *ldos = ldos_of(fs);
    int slot = ldos_system_slot(name->text);
    if (slot >= 0 && (fs_id)slot != *id) {
        int result = hold_tenant(ldos, slot);
        if (result < 0) {
            return result;
        }
        swap_slots(ldos, slot, *id);
        *id = slot;
    }
    set_name(ldos, *id, name);
    int result = ldos_save(ldos);
    return result < 0 || slot < 0 ? result : ldos_put_again(ldos, *id, NULL);
}

int ldos_remove(struct fs *fs, fs_id id)
{
    struct ldos *ldos = ldos_of(fs);
    struct ldos_chain chain;
    ldos_follow(ldos, id, &chain);
    /* As the system does, leave names and extents behind for an undelete. */
    for (unsigned i = 0; i < chain.record_count && ldos->links[chain.records[i]] == 1; i++) {
        ldos_release_slot(ldos, chain.records[i]);
    }
    ldos_release_granules(ldos, &chain);
    return ldos_save(ldos);
}
