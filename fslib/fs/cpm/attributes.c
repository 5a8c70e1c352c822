/* A file's attributes. Each stands for bytes of its own, so they can be set in any order. */
#include <errno.h>
#include <string.h>

#include "fslib/fs/cpm/entry.h"

enum { MOS80_WRITE_PROTECTED = 0x40, PASSWORD_LENGTH = 8 };

/* The first ones are bits of every entry of the file. */
enum attribute {
    PERMANENT,
    READ_PROTECTED,
    MARKER,
    MOS80_SYSTEM,
    SPARE_BITS,
    SYSTEM,
    ARCHIVED,
    USER_FLAGS,
    CREATED,
    PASSWORD,
    PASSWORD_MODE,
};

static const struct bits {
    uint8_t offset, mask;
} bits_of[] = {
    [PERMANENT] = {ENTRY_STATUS, 0x80},
    [READ_PROTECTED] = {ENTRY_STATUS, 0x20},
    [MARKER] = {ENTRY_STATUS, 0x10},
    [MOS80_SYSTEM] = {ENTRY_STATUS, 0x08},
    [SPARE_BITS] = {ENTRY_STATUS, MOS80_SPARE_BITS},
    [SYSTEM] = {ENTRY_SYSTEM, NAME_FLAG},
    [ARCHIVED] = {ENTRY_ARCHIVED, NAME_FLAG},
};

/* M/OS-80 ignores CP/M's bits, but a disk that both read may carry them. */
static const char *const mos80_names[] = {
    "permanent",  "read_protected", "marker",     "system", "spare_bits",
    "cpm_system", "cpm_archived",   "user_flags", NULL,
};
static const char *const cpm_names[] = {
    "system", "archived", "user_flags", "created", "password", "password_mode", NULL,
};

const char *const *cpm_attribute_names(struct fs *fs, bool of_disk)
{
    const struct cpm *cpm = cpm_of(fs);
    if (of_disk) {
        return cpm_label_attributes(cpm);
    }
    return cpm_is_mos80(cpm) ? mos80_names : cpm_names;
}

static int find_attribute(struct cpm *cpm, const char *name)
{
    int index = fs_find_name(cpm_attribute_names(&cpm->fs, false), name);
    return index < 0 || cpm_is_mos80(cpm) ? index : index + SYSTEM;
}

/* ---- Bits ---- */

static int set_bits(struct cpm *cpm, fs_id id, struct bits bits, uint8_t value)
{
    if (bits.offset == ENTRY_STATUS && value != 0 && cpm_is_shared(cpm)) {
        return -ENOTSUP; /* CP/M would take it for a user number */
    }
    int result = 0;
    for (fs_id slot = id; result == 0 && slot != CPM_NO_SLOT; slot = cpm->slots[slot].next) {
        uint8_t *entry = cpm_entry(cpm, slot);
        entry[bits.offset] = (entry[bits.offset] & ~bits.mask) | value;
        /* Some combinations would spell an erased entry or a label. */
        result = cpm_classify(cpm, slot) == CPM_FILE ? cpm_save_slot(cpm, slot) : -EINVAL;
    }
    return result;
}

static int set_flag(struct cpm *cpm, fs_id id, struct bits bits, bool on)
{
    return set_bits(cpm, id, bits, on ? bits.mask : 0);
}

bool cpm_is_read_only(const struct cpm *cpm, const uint8_t *entry)
{
    return (entry[ENTRY_READ_ONLY] & NAME_FLAG) ||
           (cpm_is_mos80(cpm) && (entry[ENTRY_STATUS] & MOS80_WRITE_PROTECTED));
}

/* On a disk that both systems read, M/OS-80's own bit would hide the file from CP/M. */
int cpm_set_read_only(struct fs *fs, fs_id id, bool read_only)
{
    struct cpm *cpm = cpm_of(fs);
    bool in_status = cpm_is_mos80(cpm) && !cpm_is_shared(cpm);
    int result = 0;
    if (in_status) {
        result = set_flag(cpm, id, (struct bits){ENTRY_STATUS, MOS80_WRITE_PROTECTED}, read_only);
    }
    if (result == 0 && !(in_status && read_only)) {
        result = set_flag(cpm, id, (struct bits){ENTRY_READ_ONLY, NAME_FLAG}, read_only);
    }
    return result;
}

static int get_bits(const struct cpm *cpm, fs_id id, enum attribute attribute, char *value)
{
    uint8_t bits = cpm_entry(cpm, id)[bits_of[attribute].offset] & bits_of[attribute].mask;
    if (bits == 0 && cpm_is_mos80(cpm) && attribute >= SPARE_BITS) {
        return -ENODATA;
    }
    return attribute == SPARE_BITS ? fs_format_number(bits, value) : fs_format_flag(bits, value);
}

/* The top bits of the eight letters of the name, the first letter's highest. */
static int get_user_flags(const struct cpm *cpm, fs_id id, char *value)
{
    uint8_t flags = 0;
    for (unsigned i = 0; i < FS_STEM_LENGTH; i++) {
        flags |= (cpm_entry(cpm, id)[ENTRY_NAME + i] & NAME_FLAG) >> i;
    }
    return cpm_format_bytes(&flags, 1, value);
}

static int set_user_flags(struct cpm *cpm, fs_id id, const char *value)
{
    uint8_t flags;
    int result = fs_parse_hex(value, &flags, 1);
    for (uint8_t i = 0; result == 0 && i < FS_STEM_LENGTH; i++) {
        result =
            set_flag(cpm, id, (struct bits){ENTRY_NAME + i, NAME_FLAG}, flags & NAME_FLAG >> i);
    }
    return result;
}

/* ---- Passwords ---- */

static bool is_zero(const uint8_t *bytes, size_t size)
{
    return bytes[0] == 0 && bytes_blank(bytes, size);
}

int cpm_format_bytes(const uint8_t *bytes, size_t size, char value[VFS_VALUE_MAX])
{
    return is_zero(bytes, size) ? -ENODATA : fs_format_hex(bytes, size, value);
}

int cpm_format_password(const uint8_t *entry, char value[VFS_VALUE_MAX])
{
    uint8_t stored[1 + PASSWORD_LENGTH] = {entry[ENTRY_KEY]};
    memcpy(stored + 1, entry + ENTRY_PASSWORD, PASSWORD_LENGTH);
    return cpm_format_bytes(stored, sizeof stored, value);
}

int cpm_parse_password(const char *value, uint8_t *entry)
{
    uint8_t stored[1 + PASSWORD_LENGTH];
    int result = fs_parse_hex(value, stored, sizeof stored);
    if (result == 0) {
        entry[ENTRY_KEY] = stored[0];
        memcpy(entry + ENTRY_PASSWORD, stored + 1, PASSWORD_LENGTH);
    }
    return result;
}

static int get_password(const struct cpm *cpm, fs_id id, enum attribute attribute, char *value)
{
    if (cpm->slots[id].password == CPM_NO_SLOT) {
        return -ENODATA;
    }
    const uint8_t *entry = cpm_entry(cpm, cpm->slots[id].password);
    return attribute == PASSWORD ? cpm_format_password(entry, value)
                                 : cpm_format_bytes(entry + ENTRY_MODE, 1, value);
}

/* The file has an XFCB for as long as there is something in it. */
static int store_password(struct cpm *cpm, fs_id id, const uint8_t *entry)
{
    fs_id *slot = &cpm->slots[id].password;
    if (is_zero(entry + ENTRY_MODE, CPM_ENTRY - ENTRY_MODE)) {
        fs_id old = *slot;
        *slot = CPM_NO_SLOT;
        return old == CPM_NO_SLOT ? 0 : cpm_erase_slot(cpm, old);
    }
    if (cpm_is_shared(cpm) || cpm->slots[id].has_namesake) {
        return cpm_is_shared(cpm) ? -ENOTSUP : -EUCLEAN;
    }
    int result = *slot == CPM_NO_SLOT ? cpm_take_slot(cpm, CPM_PASSWORD, slot) : 0;
    if (result < 0) {
        return result;
    }
    memcpy(cpm_entry(cpm, *slot), entry, CPM_ENTRY);
    return cpm_classify(cpm, *slot) == CPM_PASSWORD ? cpm_save_slot(cpm, *slot) : -EINVAL;
}

static int set_password(struct cpm *cpm, fs_id id, enum attribute attribute, const char *value)
{
    uint8_t entry[CPM_ENTRY] = {0};
    if (cpm->slots[id].password != CPM_NO_SLOT) {
        memcpy(entry, cpm_entry(cpm, cpm->slots[id].password), CPM_ENTRY);
    } else {
        struct fs_name name = cpm_entry_name(cpm, cpm_entry(cpm, id));
        entry[ENTRY_STATUS] = STATUS_PASSWORD + name.user;
        cpm_set_name_text(entry, &name);
    }
    int result = attribute == PASSWORD ? cpm_parse_password(value, entry)
                                       : fs_parse_hex(value, entry + ENTRY_MODE, 1);
    if (result == 0) {
        result = store_password(cpm, id, entry);
    }
    uint8_t *cell = cpm_stamp_cell(cpm, id);
    if (result < 0 || cell == NULL) {
        return result;
    }
    cell[CELL_MODE] = entry[ENTRY_MODE];
    return cpm_save_stamp_cell(cpm, id);
}

/* ---- By name ---- */

int cpm_get_attribute(struct fs *fs, fs_id id, const char *name, char value[VFS_VALUE_MAX])
{
    struct cpm *cpm = cpm_of(fs);
    if (id == FS_NO_FILE) {
        return cpm_get_label_attribute(cpm, name, value);
    }
    int attribute = find_attribute(cpm, name);
    switch (attribute) {
    case USER_FLAGS:
        return get_user_flags(cpm, id, value);
    case CREATED:
        return cpm_get_created(cpm, id, value);
    case PASSWORD:
    case PASSWORD_MODE:
        return get_password(cpm, id, attribute, value);
    default:
        return attribute < 0 ? attribute : get_bits(cpm, id, attribute, value);
    }
}

int cpm_set_attribute(struct fs *fs, fs_id id, const char *name, const char *value)
{
    struct cpm *cpm = cpm_of(fs);
    if (id == FS_NO_FILE) {
        return cpm_set_label_attribute(cpm, name, value);
    }
    int attribute = find_attribute(cpm, name);
    int number;
    switch (attribute) {
    case USER_FLAGS:
        return set_user_flags(cpm, id, value);
    case CREATED:
        return cpm_set_created(cpm, id, value);
    case PASSWORD:
    case PASSWORD_MODE:
        return set_password(cpm, id, attribute, value);
    case SPARE_BITS:
        number = fs_parse_number(value, MOS80_SPARE_BITS);
        return number < 0 ? number : set_bits(cpm, id, bits_of[attribute], (uint8_t)number);
    default:
        number = attribute < 0 ? attribute : fs_parse_flag(value);
        return number < 0 ? number : set_flag(cpm, id, bits_of[attribute], number);
    }
}
