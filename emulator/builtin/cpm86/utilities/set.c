/* SET: the attributes and passwords of files, and a disk's label. It works through the calls that
 * a program would make, so the same passwords guard it. */
#include "emulator/builtin/cpm86/utilities/utilities.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

/* What the options ask for. */
struct wishes {
    uint16_t set, clear; /* a bit for each byte of a block, whose NAME_FLAG is an attribute */
    uint8_t label_set, label_clear;
    uint8_t label[NAME_BYTES]; /* zeros to keep the name */
    uint8_t guard;
    bool changes_password;
    uint8_t password[BDOS_PASSWORD_BYTES];
};

/* ---- Options ---- */

static bool read_switch(const char *value, bool *on)
{
    *on = strcmp(value, "ON") == 0;
    return *on || strcmp(value, "OFF") == 0;
}

static bool read_password(const char *text, uint8_t password[BDOS_PASSWORD_BYTES])
{
    return !name_parse_part(&text, BDOS_DELIMITERS, password, BDOS_PASSWORD_BYTES) && *text == '\0';
}

static bool read_attribute(const struct bdos_option *option, struct wishes *wishes)
{
    static const struct {
        const char *name, *opposite;
        unsigned place;
    } rows[] = {
        {"RO", "RW", ENTRY_READ_ONLY},     {"SYS", "DIR", ENTRY_SYSTEM},
        {"ARCHIVE", NULL, ENTRY_ARCHIVED}, {"F1", NULL, FCB_NAME},
        {"F2", NULL, FCB_NAME + 1},        {"F3", NULL, FCB_NAME + 2},
        {"F4", NULL, FCB_NAME + 3},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        bool on = bdos_word_is(option->name, rows[i].name);
        if (rows[i].opposite
                ? (on || bdos_word_is(option->name, rows[i].opposite)) && !option->value[0]
                : on && read_switch(option->value, &on)) {
            *(on ? &wishes->set : &wishes->clear) |= 1U << rows[i].place;
            return true;
        }
    }
    return false;
}

static bool read_guard(const char *value, struct wishes *wishes)
{
    if (bdos_word_is(value, "NONE")) {
        wishes->changes_password = true;
        return read_password("", wishes->password);
    }
    wishes->guard = bdos_word_is(value, "READ")     ? BDOS_GUARD_READ
                    : bdos_word_is(value, "WRITE")  ? BDOS_GUARD_WRITE
                    : bdos_word_is(value, "DELETE") ? BDOS_GUARD_DELETE
                                                    : 0;
    return wishes->guard != 0;
}

static bool read_label_option(const struct bdos_option *option, struct wishes *wishes)
{
    if (bdos_word_is(option->name, "NAME")) {
        struct typed_name name;
        bool whole = *name_parse(option->value, BDOS_DELIMITERS, &name) == '\0';
        memcpy(wishes->label, name.text, NAME_BYTES);
        return whole && !name.too_long && name.text[0] != ' ' && !name_is_wild(name.text);
    }
    for (const struct bdos_label_switch *row = bdos_label_switches; row->name; row++) {
        bool on;
        if (bdos_word_is(option->name, row->name) && read_switch(option->value, &on)) {
            *(on ? &wishes->label_set : &wishes->label_clear) |= row->flag;
            wishes->label_clear |= on ? row->excludes : 0;
            return true;
        }
    }
    return false;
}

static bool read_option(struct bdos *bdos, const struct bdos_option *option, bool for_files,
                        struct wishes *wishes)
{
    if (bdos_word_is(option->name, "DEFAULT")) {
        return read_password(option->value, bdos->default_password);
    }
    if (bdos_word_is(option->name, "PASSWORD")) {
        wishes->changes_password = true;
        return read_password(option->value, wishes->password);
    }
    if (for_files && bdos_word_is(option->name, "PROTECT")) {
        return read_guard(option->value, wishes);
    }
    bool is_lock = bdos_word_is(option->name, "RO") || bdos_word_is(option->name, "RW");
    return for_files || is_lock ? read_attribute(option, wishes)
                                : read_label_option(option, wishes);
}

/* ---- Changes ---- */

/* The calls take the old password and the new from the transfer address. */
static struct fcb prepare(struct builtin *builtin, struct name name, const uint8_t *password,
                          const struct wishes *wishes)
{
    builtin->transfer = (struct address){ON8086_TABLES, BDOS_BLOCK_MAP};
    builtin_store(builtin, builtin->transfer, password, BDOS_PASSWORD_BYTES);
    builtin_store(builtin, address_plus(builtin->transfer, BDOS_PASSWORD_BYTES), wishes->password,
                  BDOS_PASSWORD_BYTES);
    return (struct fcb){.builtin = builtin, .name = name};
}

static int set_file(struct fcb *fcb, const struct vfs_file *file, const struct wishes *wishes)
{
    int result = 0;
    if (wishes->changes_password || wishes->guard) {
        result = bdos_read_stamps(fcb); /* for the present guard */
        fcb->bytes[FCB_EXTENT] = (wishes->guard ? wishes->guard : fcb->bytes[FCB_EXTENT]) |
                                 (wishes->changes_password ? BDOS_NEW_PASSWORD : 0);
        result = result < 0 ? result : bdos_set_password(fcb, false);
        if (result == -ENOTSUP) {
            shell_complain(fcb->builtin, "Passwords are off on this disk; SET [PROTECT=ON] first");
            return -ECANCELED;
        }
        if (wishes->changes_password) {
            builtin_store(fcb->builtin, fcb->builtin->transfer, wishes->password,
                          BDOS_PASSWORD_BYTES);
        }
    }
    if (result < 0 || (wishes->set | wishes->clear) == 0) {
        return result;
    }
    struct files *files = &fcb->builtin->files;
    uint16_t wanted =
        (bdos_attributes_of(files, fcb->name.drive, file) & ~wishes->clear) | wishes->set;
    for (unsigned place = FCB_NAME; place < FCB_EXTENT; place++) {
        fcb->bytes[place] = wanted >> place & 1 ? NAME_FLAG : 0;
    }
    struct vfs_file after;
    result = bdos_set_attributes(fcb);
    result = result < 0 ? result : files_find(files, &fcb->name, &after);
    if (result < 0 || bdos_attributes_of(files, fcb->name.drive, &after) != wanted) {
        return result < 0 ? result : -ENOTSUP;
    }
    tty_printf(&fcb->builtin->tty, "%c:%.8s.%.3s set to %s, %s\n", 'A' + fcb->name.drive,
               NAME_PARTS(file->disk_name),
               wanted >> ENTRY_SYSTEM & 1 ? "system (SYS)" : "directory (DIR)",
               after.read_only ? "Read Only (RO)" : "Read Write (RW)");
    return 0;
}

static int set_files(struct builtin *builtin, const struct name *pattern, const uint8_t *password,
                     const struct wishes *wishes)
{
    struct listing listing;
    int result = files_list(&builtin->files, pattern, &listing);
    for (size_t i = 0; i < listing.count && result == 0; i++) {
        const struct vfs_file *file = &listing.files[i];
        struct fcb fcb = prepare(builtin, name_of_file(pattern->drive, file), password, wishes);
        result = set_file(&fcb, file, wishes);
    }
    free(listing.files);
    return result == 0 && listing.count == 0 ? -ENOENT : result;
}

static int set_disk(struct builtin *builtin, const struct name *disk, const uint8_t *password,
                    const struct wishes *wishes)
{
    struct name name = *disk;
    struct vfs_info info;
    int result = files_info(&builtin->files, name.drive, &info);
    if (result < 0) {
        return result;
    }
    unsigned *locked = &builtin->files.locked_drives;
    *locked &= wishes->clear ? ~(1U << name.drive) : ~0U;
    if (wishes->label[0] || wishes->label_set || wishes->label_clear || wishes->changes_password) {
        uint8_t flags = bdos_label_flags(bdos_of(builtin), name.drive);
        bool needs_name = wishes->label[0] == '\0' && !(flags & BDOS_LABEL_PRESENT);
        memcpy(name.text, needs_name ? (const uint8_t *)"LABEL      " : wishes->label, NAME_BYTES);
        struct fcb fcb = prepare(builtin, name, password, wishes);
        flags = (flags & ~(wishes->label_clear | BDOS_LABEL_PRESENT)) | wishes->label_set;
        fcb.bytes[FCB_EXTENT] = flags | (wishes->changes_password ? BDOS_NEW_PASSWORD : 0);
        result = bdos_set_label(&fcb);
        result = result < 0 ? result : bdos_show_label(builtin, name.drive);
    }
    *locked |= wishes->set ? 1U << name.drive : 0;
    if (wishes->set | wishes->clear) {
        tty_printf(&builtin->tty, "Drive %c: set to %s\n", 'A' + name.drive,
                   wishes->set ? "Read Only (RO)" : "Read Write (RW)");
    }
    return result;
}

void bdos_set(struct builtin *builtin, const char *tail)
{
    struct bdos_name typed = bdos_next_name(&tail, " \t");
    struct name name = shell_resolve(builtin, &typed.typed);
    bool for_files = name.text[0] != ' ';
    if (typed.typed.too_long || *text_skip_blanks(tail) != '[') {
        shell_complain(builtin, "Give options, as in SET *.TXT [RO,SYS] or SET B: [NAME=WORK]");
        return;
    }
    struct wishes wishes = {0};
    struct bdos_option option;
    while (bdos_next_option(&tail, &option)) {
        if (!read_option(bdos_of(builtin), &option, for_files, &wishes) ||
            wishes.set & wishes.clear || wishes.label_set & wishes.label_clear) {
            bdos_refuse_option(builtin, &option);
            return;
        }
    }
    bdos_report(builtin,
                (for_files ? set_files : set_disk)(builtin, &name, typed.password, &wishes));
}
