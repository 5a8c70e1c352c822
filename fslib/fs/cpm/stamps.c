/* Dates. Every fourth entry may be an SFCB, with two stamps for each of the three before it.
 * MP/M-86 has none, and keeps the same two stamps in a file's XFCB. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "fslib/fs/cpm/entry.h"

enum {
    STAMP_HOUR = 2,
    STAMP_MINUTE = 3,
    FIRST_YEAR = 1978,
    LAST_YEAR = 2157,
    DAY_ZERO = 2921, /* 1977-12-31, in days since 1970 */
    DAY_SECONDS = 24 * 60 * 60,
    TM_YEAR_ZERO = 1900,
    DECIMAL_BASE = 10,
    DIGIT_BITS = 4,
    DIGIT_MASK = 0x0F,
};

static int from_bcd(uint8_t byte)
{
    int units = byte & DIGIT_MASK;
    return units >= DECIMAL_BASE ? -1 : (byte >> DIGIT_BITS) * DECIMAL_BASE + units;
}

static uint8_t to_bcd(int number)
{
    return (uint8_t)(number / DECIMAL_BASE << DIGIT_BITS | number % DECIMAL_BASE);
}

static struct fs_date decode_stamp(const uint8_t *stamp)
{
    time_t seconds = ((time_t)get_le16(stamp) + DAY_ZERO) * DAY_SECONDS;
    struct tm day = {0};
    gmtime_r(&seconds, &day);
    struct fs_date date = {
        .kind = VFS_DATE_MINUTE,
        .year = day.tm_year + TM_YEAR_ZERO,
        .month = day.tm_mon + 1,
        .day = day.tm_mday,
        .hour = from_bcd(stamp[STAMP_HOUR]),
        .minute = from_bcd(stamp[STAMP_MINUTE]),
    };
    return fs_date_valid(&date, FIRST_YEAR, LAST_YEAR) ? date
                                                       : (struct fs_date){.kind = VFS_UNDATED};
}

/* False, with a stamp of zeros, if the date cannot be stored. */
static bool encode_stamp(const struct fs_date *date, uint8_t *stamp)
{
    memset(stamp, 0, STAMP_SIZE);
    if (!fs_date_valid(date, FIRST_YEAR, LAST_YEAR)) {
        return false;
    }
    struct tm day = {
        .tm_year = date->year - TM_YEAR_ZERO, .tm_mon = date->month - 1, .tm_mday = date->day};
    time_t number = timegm(&day) / DAY_SECONDS - DAY_ZERO;
    if (number < 1 || number > UINT16_MAX) {
        return false;
    }
    put_le16(stamp, (uint32_t)number);
    stamp[STAMP_HOUR] = to_bcd(date->hour);
    stamp[STAMP_MINUTE] = to_bcd(date->minute);
    return true;
}

int cpm_format_stamp(const uint8_t *stamp, char value[VFS_VALUE_MAX])
{
    struct fs_date date = decode_stamp(stamp);
    if (date.kind == VFS_UNDATED) {
        return -ENODATA;
    }
    snprintf(value, VFS_VALUE_MAX, "%04d-%02d-%02d %02d:%02d", date.year, date.month, date.day,
             date.hour, date.minute);
    return 0;
}

int cpm_parse_stamp(const char *value, uint8_t *stamp)
{
    uint8_t parsed[STAMP_SIZE] = {0};
    if (value != NULL) {
        struct tm fields = {0};
        const char *end = strptime(value, "%Y-%m-%d %H:%M", &fields);
        struct fs_date date = {
            .kind = VFS_DATE_MINUTE,
            .year = fields.tm_year + TM_YEAR_ZERO,
            .month = fields.tm_mon + 1,
            .day = fields.tm_mday,
            .hour = fields.tm_hour,
            .minute = fields.tm_min,
        };
        if (end == NULL || *end != '\0' || !encode_stamp(&date, parsed)) {
            return -EINVAL;
        }
    }
    memcpy(stamp, parsed, STAMP_SIZE);
    return 0;
}

static fs_id stamps_slot(fs_id slot)
{
    return slot | (RECORD_ENTRIES - 1);
}

uint8_t *cpm_stamp_cell(const struct cpm *cpm, fs_id slot)
{
    fs_id stamps = stamps_slot(slot);
    if (stamps == slot || stamps >= cpm->layout.entries || cpm->kinds[stamps] != CPM_STAMPS) {
        return NULL;
    }
    return cpm_entry(cpm, stamps) + 1 + slot % RECORD_ENTRIES * CELL_SIZE;
}

int cpm_save_stamp_cell(struct cpm *cpm, fs_id slot)
{
    return cpm_save_slot(cpm, stamps_slot(slot));
}

int cpm_add_stamps(struct cpm *cpm)
{
    int result = 0;
    for (fs_id slot = stamps_slot(0); result == 0 && slot < cpm->layout.entries;
         slot += RECORD_ENTRIES) {
        result = cpm_occupy_slot(cpm, slot, CPM_STAMPS);
        cpm_entry(cpm, slot)[ENTRY_STATUS] = STATUS_STAMPS;
        cpm->has_stamps = true;
        if (result == 0) {
            result = cpm_save_slot(cpm, slot);
        }
    }
    return result;
}

/* A file's two stamps, or NULL, and the slot that holds them. */
static uint8_t *stamps_of(const struct cpm *cpm, fs_id id, fs_id *holder)
{
    uint8_t *cell = cpm_stamp_cell(cpm, id);
    *holder = cell != NULL ? stamps_slot(id) : cpm->slots[id].password;
    if (cell != NULL || *holder == CPM_NO_SLOT || cpm->has_stamps) {
        return cell;
    }
    return cpm_entry(cpm, *holder) + ENTRY_CREATED;
}

struct fs_date cpm_file_date(const struct cpm *cpm, fs_id id)
{
    fs_id holder;
    const uint8_t *stamps = stamps_of(cpm, id, &holder);
    if (stamps == NULL) {
        return (struct fs_date){.kind = VFS_UNDATED};
    }
    struct fs_date date = decode_stamp(stamps + CELL_UPDATED);
    bool only_creation = cpm->label != CPM_NO_SLOT &&
                         (cpm_entry(cpm, cpm->label)[ENTRY_MODE] &
                          (LABEL_CREATE_STAMPS | LABEL_UPDATE_STAMPS)) == LABEL_CREATE_STAMPS;
    return date.kind == VFS_UNDATED && only_creation ? decode_stamp(stamps + CELL_CREATED) : date;
}

int cpm_set_date(struct fs *fs, fs_id id, const struct fs_date *date)
{
    struct cpm *cpm = cpm_of(fs);
    fs_id holder;
    uint8_t *stamps = stamps_of(cpm, id, &holder);
    if (stamps == NULL) {
        return 0;
    }
    encode_stamp(date, stamps + CELL_UPDATED);
    return cpm_save_slot(cpm, holder);
}

int cpm_get_created(const struct cpm *cpm, fs_id id, char value[VFS_VALUE_MAX])
{
    fs_id holder;
    const uint8_t *stamps = stamps_of(cpm, id, &holder);
    return stamps == NULL ? -ENODATA : cpm_format_stamp(stamps + CELL_CREATED, value);
}

int cpm_set_created(struct cpm *cpm, fs_id id, const char *value)
{
    fs_id holder;
    uint8_t *stamps = stamps_of(cpm, id, &holder);
    if (stamps == NULL) {
        return value == NULL ? 0 : -ENOTSUP;
    }
    int result = cpm_parse_stamp(value, stamps + CELL_CREATED);
    return result < 0 ? result : cpm_save_slot(cpm, holder);
}
