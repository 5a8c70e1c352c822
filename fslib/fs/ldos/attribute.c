/* Whatever else a record or the GAT stores, as text. */
#include "fslib/fs/ldos/ldos.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum field_kind {
    FIELD_FLAG,
    FIELD_LEVEL,
    FIELD_LENGTH, /* 1 to 256 */
    FIELD_PASSWORD,
    FIELD_OLD_PASSWORD, /* its bytes hold the time on a disk with new dates */
    FIELD_TEXT,
    FIELD_LINE, /* ends with a carriage return */
};

struct field {
    enum field_kind kind;
    uint8_t offset;
    uint8_t mask;
};

/* Each list of names is in the order of its fields. */
static const char *const file_names[] = {
    "system",     "invisible",     "partitioned",    "preallocated",  "modified", "backup_limited",
    "protection", "record_length", "owner_password", "user_password", NULL,
};

static const struct field file_fields[] = {
    {FIELD_FLAG, RECORD_FLAGS, FLAG_SYSTEM},      {FIELD_FLAG, RECORD_FLAGS, FLAG_INVISIBLE},
    {FIELD_FLAG, RECORD_FLAGS, FLAG_PARTITIONED}, {FIELD_FLAG, RECORD_STATE, STATE_PREALLOCATED},
    {FIELD_FLAG, RECORD_STATE, STATE_MODIFIED},   {FIELD_FLAG, RECORD_STATE, STATE_BACKUP_LIMITED},
    {FIELD_LEVEL, RECORD_FLAGS, FLAG_PROTECTION}, {FIELD_LENGTH, RECORD_LENGTH, 0},
    {FIELD_PASSWORD, RECORD_OWNER_PASSWORD, 0},   {FIELD_OLD_PASSWORD, RECORD_USER_PASSWORD, 0},
};

static const char *const disk_names[] = {"label", "date", "password", "auto", NULL};

static const struct field disk_fields[] = {
    {FIELD_TEXT, GAT_LABEL, 0},
    {FIELD_TEXT, GAT_DATE, 0},
    {FIELD_PASSWORD, GAT_PASSWORD, 0},
    {FIELD_LINE, GAT_AUTO, 0},
};

_Static_assert(COUNT_OF(file_names) == COUNT_OF(file_fields) + 1, "a name for each field");
_Static_assert(COUNT_OF(disk_names) == COUNT_OF(disk_fields) + 1, "a name for each field");

const char *const *ldos_attribute_names(struct fs *fs, bool of_disk)
{
    (void)fs;
    return of_disk ? disk_names : file_names;
}

/* The bytes of the attribute, or NULL if there is none of that name. */
static uint8_t *find_field(struct ldos *ldos, fs_id id, const char *name, struct field *field)
{
    bool of_disk = id == FS_NO_FILE;
    int index = fs_find_name(ldos_attribute_names(&ldos->fs, of_disk), name);
    if (index < 0) {
        return NULL;
    }
    *field = of_disk ? disk_fields[index] : file_fields[index];
    return (of_disk ? ldos->directory[LDOS_GAT_SECTOR] : ldos_record(ldos, id)) + field->offset;
}

static int get_password(const uint8_t *bytes, char value[VFS_VALUE_MAX])
{
    const uint8_t high_first[] = {bytes[1], bytes[0]};
    return fs_format_hex(high_first, sizeof high_first, value);
}

void ldos_get_text(const uint8_t *field, char value[VFS_VALUE_MAX])
{
    /* Some tools end it as a C string. */
    fs_escape(field, strnlen((const char *)field, GAT_TEXT_LENGTH), value);
}

static int get_line(const uint8_t *bytes, char value[VFS_VALUE_MAX])
{
    const uint8_t *end = memchr(bytes, '\r', GAT_AUTO_LENGTH);
    if (end == NULL || bytes[0] <= ' ') {
        return -ENODATA;
    }
    fs_escape(bytes, end - bytes, value);
    return 0;
}

int ldos_get_attribute(struct fs *fs, fs_id id, const char *name, char value[VFS_VALUE_MAX])
{
    struct field field;
    const uint8_t *bytes = find_field(ldos_of(fs), id, name, &field);
    if (bytes == NULL) {
        return -ENOTSUP;
    }
    switch (field.kind) {
    case FIELD_FLAG:
        return fs_format_flag((*bytes & field.mask) != 0, value);
    case FIELD_LEVEL:
        return fs_format_number(*bytes & field.mask, value);
    case FIELD_LENGTH:
        return fs_format_number(*bytes == 0 ? LDOS_SECTOR : *bytes, value);
    case FIELD_PASSWORD:
        return get_password(bytes, value);
    case FIELD_OLD_PASSWORD:
        /* Leaving out a blank one lets the file be restored to a disk with new dates. */
        if (ldos_of(fs)->new_dates || get_le16(bytes) == LDOS_BLANK_PASSWORD) {
            return -ENODATA;
        }
        return get_password(bytes, value);
    case FIELD_TEXT:
        ldos_get_text(bytes, value);
        return 0;
    default:
        return get_line(bytes, value);
    }
}

static int set_bits(uint8_t *byte, uint8_t mask, int bits)
{
    if (bits < 0) {
        return -EINVAL;
    }
    *byte = (*byte & ~mask) | (bits & mask);
    return 0;
}

static int set_password(uint8_t *bytes, const char *value)
{
    uint8_t high_first[2];
    int result = fs_parse_hex(value, high_first, sizeof high_first);
    if (result == 0) {
        put_le16(bytes, value == NULL ? LDOS_BLANK_PASSWORD : high_first[0] << 8 | high_first[1]);
    }
    return result;
}

static int set_text(uint8_t *bytes, const char *value, bool is_line)
{
    uint8_t text[GAT_AUTO_LENGTH];
    size_t length = is_line ? GAT_AUTO_LENGTH - 1 : GAT_TEXT_LENGTH;
    int result = fs_unescape(value == NULL ? "" : value, text, length);
    if (result < 0) {
        return result;
    }
    if (is_line) {
        while (length > 0 && text[length - 1] == ' ') {
            length--;
        }
        text[length++] = '\r';
    }
    memcpy(bytes, text, length);
    return 0;
}

static int set_field(const struct ldos *ldos, struct field field, uint8_t *bytes, const char *value)
{
    switch (field.kind) {
    case FIELD_FLAG:
        return set_bits(bytes, field.mask, fs_parse_flag(value) * field.mask);
    case FIELD_LEVEL:
        return set_bits(bytes, field.mask, fs_parse_number(value, field.mask));
    case FIELD_LENGTH:
        return set_bits(bytes, UINT8_MAX, fs_parse_number(value, LDOS_SECTOR));
    case FIELD_PASSWORD:
        return set_password(bytes, value);
    case FIELD_OLD_PASSWORD:
        if (ldos->new_dates) {
            return value == NULL ? -ENODATA : -ENOTSUP;
        }
        return set_password(bytes, value);
    default:
        return set_text(bytes, value, field.kind == FIELD_LINE);
    }
}

int ldos_set_attribute(struct fs *fs, fs_id id, const char *name, const char *value)
{
    struct field field;
    uint8_t *bytes = find_field(ldos_of(fs), id, name, &field);
    int result = bytes == NULL ? -ENOTSUP : set_field(ldos_of(fs), field, bytes, value);
    return result < 0 ? result : ldos_save(ldos_of(fs));
}
