/* Files: their names, dates and attributes. */
#include "fslib/fs/dos86/dos86.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    FIRST_YEAR = 1980,
    LAST_YEAR = 2107,
    YEAR_SHIFT = 9,
    MONTH_SHIFT = 5,
    MONTH_BITS = 0x0F,
    DAY_BITS = 0x1F,
    HOUR_SHIFT = 11,
    MINUTE_SHIFT = 5,
    MINUTE_BITS = 0x3F,
    HALF_SECOND_BITS = 0x1F,
};

/* ---- Dates ---- */

static struct fs_date read_date(const uint8_t *entry)
{
    int day = get_le16(entry + LONG_DATE);
    int time = get_le16(entry + LONG_TIME);
    struct fs_date date = {
        .kind = VFS_DATE_DAY,
        .year = FIRST_YEAR + (day >> YEAR_SHIFT),
        .month = day >> MONTH_SHIFT & MONTH_BITS,
        .day = day & DAY_BITS,
    };
    struct fs_date timed = date;
    timed.kind = VFS_DATE_TWO_SECONDS;
    timed.hour = time >> HOUR_SHIFT;
    timed.minute = time >> MINUTE_SHIFT & MINUTE_BITS;
    timed.second = (time & HALF_SECOND_BITS) * 2;
    /* 86-DOS itself leaves the time zero. */
    if (time != 0 && fs_date_valid(&timed, FIRST_YEAR, LAST_YEAR)) {
        return timed;
    }
    return fs_date_valid(&date, FIRST_YEAR, LAST_YEAR) ? date : (struct fs_date){0};
}

int dos86_set_date(struct fs *fs, fs_id id, const struct fs_date *date)
{
    struct dos86 *dos = dos86_of(fs);
    if (dos86_has_short_entries(dos)) {
        return 0;
    }
    int day = 0;
    int time = 0;
    if (fs_date_valid(date, FIRST_YEAR, LAST_YEAR)) {
        day = (date->year - FIRST_YEAR) << YEAR_SHIFT | date->month << MONTH_SHIFT | date->day;
        time = date->hour << HOUR_SHIFT | date->minute << MINUTE_SHIFT | date->second / 2;
    }
    put_le16(dos86_entry(dos, id) + LONG_DATE, day);
    put_le16(dos86_entry(dos, id) + LONG_TIME, time);
    return dos86_save_entry(dos, id);
}

bool dos86_stat(struct fs *fs, fs_id id, struct fs_file *file)
{
    struct dos86 *dos = dos86_of(fs);
    if (!dos86_is_file(dos, id)) {
        return false;
    }
    struct dos86_chain chain;
    dos86_follow(dos, id, &chain);
    *file = (struct fs_file){
        .name = dos86_name(dos, id),
        .size = min_size(dos86_size(dos, id), VFS_MAX_IMAGE_BYTES),
        .blocks = chain.count,
    };
    if (!dos86_has_short_entries(dos)) {
        const uint8_t *entry = dos86_entry(dos, id);
        file->date = read_date(entry);
        file->read_only = (entry[LONG_ATTRIBUTES] & ATTRIBUTE_READ_ONLY) != 0;
    }
    return true;
}

/* ---- Attributes ---- */

static const char *const attribute_names[] = {"hidden", "system", "archive", NULL};
static const uint8_t attribute_bits[] = {ATTRIBUTE_HIDDEN, ATTRIBUTE_SYSTEM, ATTRIBUTE_ARCHIVE};

const char *const *dos86_attribute_names(struct fs *fs, bool of_disk)
{
    static const char *const none[] = {NULL};
    return of_disk || dos86_has_short_entries(dos86_of(fs)) ? none : attribute_names;
}

/* The attribute's bit, or -ENOTSUP. */
static int find_bit(struct fs *fs, fs_id id, const char *name)
{
    int index = fs_find_name(dos86_attribute_names(fs, id == FS_NO_FILE), name);
    return index < 0 ? index : attribute_bits[index];
}

static int set_bit(struct dos86 *dos, fs_id id, unsigned bit, bool value)
{
    uint8_t *attributes = dos86_entry(dos, id) + LONG_ATTRIBUTES;
    *attributes = value ? *attributes | bit : *attributes & ~bit;
    return dos86_save(dos);
}

int dos86_get_attribute(struct fs *fs, fs_id id, const char *name, char value[VFS_VALUE_MAX])
{
    int bit = find_bit(fs, id, name);
    if (bit < 0) {
        return bit;
    }
    return fs_format_flag((dos86_entry(dos86_of(fs), id)[LONG_ATTRIBUTES] & bit) != 0, value);
}

int dos86_set_attribute(struct fs *fs, fs_id id, const char *name, const char *value)
{
    int bit = find_bit(fs, id, name);
    int flag = bit < 0 ? bit : fs_parse_flag(value);
    return flag < 0 ? flag : set_bit(dos86_of(fs), id, bit, flag);
}

int dos86_set_read_only(struct fs *fs, fs_id id, bool read_only)
{
    struct dos86 *dos = dos86_of(fs);
    return dos86_has_short_entries(dos) ? 0 : set_bit(dos, id, ATTRIBUTE_READ_ONLY, read_only);
}

/* ---- Names ---- */

/* Whether a command line could spell it: no wildcard, no separator, no space inside. */
static bool is_word(const uint8_t *text, size_t size)
{
    while (size > 0 && text[size - 1] == ' ') {
        size--;
    }
    for (size_t i = 0; i < size; i++) {
        if (text[i] <= ' ' || text[i] > '~' || strchr("?*\"+,./:;=[]", text[i]) != NULL) {
            return false;
        }
    }
    return true;
}

int dos86_check_name(struct fs *fs, const struct fs_name *name)
{
    /* The system opens the device instead, whatever the extension. */
    static const char *const devices[] = {"CON     ", "AUX     ", "PRN     ", "LST     ",
                                          "NUL     "};
    (void)fs;
    for (size_t i = 0; i < COUNT_OF(devices); i++) {
        if (memcmp(name->text, devices[i], FS_STEM_LENGTH) == 0) {
            return -EINVAL;
        }
    }
    bool valid = name->user == 0 && is_word(name->text, FS_STEM_LENGTH) &&
                 is_word(name->text + FS_STEM_LENGTH, FS_EXTENSION_LENGTH);
    return valid ? 0 : -EINVAL;
}

int dos86_create(struct fs *fs, const struct fs_name *name, fs_id *id)
{
    struct dos86 *dos = dos86_of(fs);
    int slot = dos86_free_slot(dos);
    if (slot < 0) {
        return slot;
    }
    dos86_occupy(dos, slot);
    memset(dos86_entry(dos, slot), 0, dos->layout->entry_size);
    *id = slot;
    return dos86_rename(fs, id, name);
}

int dos86_rename(struct fs *fs, fs_id *id, const struct fs_name *name)
{
    struct dos86 *dos = dos86_of(fs);
    dos86_drop_long_name(dos, *id);
    memcpy(dos86_entry(dos, *id), name->text, FS_NAME_LENGTH);
    int result = dos86_seat_kernel(dos, id);
    result = result < 0 ? result : dos86_save(dos);
    return result < 0 ? result : dos86_settle_kernel(dos, *id);
}

int dos86_remove(struct fs *fs, fs_id id)
{
    struct dos86 *dos = dos86_of(fs);
    struct dos86_chain chain;
    dos86_follow(dos, id, &chain);
    dos86_release(dos, &chain);
    dos86_drop_long_name(dos, id);
    dos86_erase(dos, id);
    return dos86_save(dos);
}
