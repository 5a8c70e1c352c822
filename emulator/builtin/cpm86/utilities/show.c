/* SHOW: a disk's space, label, users and format. */
#include "emulator/builtin/cpm86/utilities/utilities.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum { THOUSAND = 1000 };

const struct bdos_label_switch bdos_label_switches[] = {
    {"PROTECT", BDOS_LABEL_PASSWORDS, 0},
    {"CREATE", BDOS_LABEL_CREATION_STAMPS, BDOS_LABEL_ACCESS_STAMPS}, /* they share a field */
    {"ACCESS", BDOS_LABEL_ACCESS_STAMPS, BDOS_LABEL_CREATION_STAMPS},
    {"UPDATE", BDOS_LABEL_UPDATE_STAMPS, 0},
    {NULL, 0, 0},
};

int bdos_show_label(struct builtin *builtin, unsigned drive)
{
    struct vfs_info info;
    int result = files_info(&builtin->files, drive, &info);
    uint8_t flags = result < 0 ? 0 : bdos_label_flags(bdos_of(builtin), drive);
    if (flags & BDOS_LABEL_PRESENT) {
        tty_printf(&builtin->tty, "Label for drive %c: %s\n", 'A' + drive, info.label);
        for (const struct bdos_label_switch *row = bdos_label_switches; row->name; row++) {
            tty_printf(&builtin->tty, "  %s=%s", row->name, flags & row->flag ? "ON" : "OFF");
        }
        tty_finish_line(&builtin->tty);
    } else if (result == 0) {
        tty_printf(&builtin->tty, "No directory label exists on drive %c\n", 'A' + drive);
    }
    return result;
}

static int show_space(struct builtin *builtin, unsigned drive)
{
    struct vfs_info info;
    int result = files_info(&builtin->files, drive, &info);
    if (result == 0) {
        size_t space = (size_t)info.free_blocks * info.block_size / KILOBYTE;
        bool locked = info.read_only_reason || builtin->files.locked_drives >> drive & 1;
        tty_printf(&builtin->tty, "%c: %s, Space: ", 'A' + drive, locked ? "RO" : "RW");
        if (space >= THOUSAND) {
            tty_printf(&builtin->tty, "%5zu,%03zuk\n", space / THOUSAND, space % THOUSAND);
        } else {
            tty_printf(&builtin->tty, "%9zuk\n", space);
        }
    }
    return result;
}

static int show_free_entries(struct builtin *builtin, unsigned drive)
{
    struct vfs_info info;
    int result = files_info(&builtin->files, drive, &info);
    if (result == 0) {
        tty_printf(&builtin->tty, "%c: Number of free directory entries: %u\n", 'A' + drive,
                   info.free_slots);
    }
    return result;
}

static int show_users(struct builtin *builtin, unsigned drive)
{
    struct name every = name_of_all(drive, 0);
    int result = 0;
    tty_printf(&builtin->tty, "%c: Active User: %u\n", 'A' + drive, builtin->user);
    for (; every.user < CPM_USERS && result == 0; every.user++) {
        struct listing listing;
        result = files_list(&builtin->files, &every, &listing);
        if (listing.count > 0) {
            tty_printf(&builtin->tty, "%c: Files of user %u: %zu\n", 'A' + drive, every.user,
                       listing.count);
        }
        free(listing.files);
    }
    return result < 0 ? result : show_free_entries(builtin, drive);
}

static int show_drive(struct builtin *builtin, unsigned drive)
{
    struct vfs_info info;
    int result = files_info(&builtin->files, drive, &info);
    if (result < 0) {
        return result;
    }
    size_t bytes = (size_t)info.blocks * info.block_size;
    tty_printf(&builtin->tty,
               "%9c: Drive Characteristics\n%9zu: 128 Byte Record Capacity\n"
               "%9zu: Kilobyte Drive Capacity\n%9u: Directory Entries\n%9u: Bytes / Block\n"
               "%9u: Sectors / Track\n%9u: Bytes / Physical Record\n",
               'A' + drive, bytes / RECORD_BYTES, bytes / KILOBYTE, info.slots, info.block_size,
               info.format.sectors, info.format.sector_size);
    return 0;
}

void bdos_show(struct builtin *builtin, const char *tail)
{
    static const struct {
        const char *name;
        int (*show)(struct builtin *builtin, unsigned drive);
    } topics[] = {{"SPACE", show_space},
                  {"LABEL", bdos_show_label},
                  {"USERS", show_users},
                  {"DIRECTORY", show_free_entries},
                  {"DRIVES", show_drive}};
    struct typed_name typed = bdos_next_name(&tail, " \t").typed;
    if (!name_is_blank(typed.text)) {
        shell_complain(builtin, "Give a drive or options, as in SHOW B: [LABEL]");
        return;
    }
    struct bdos_option option;
    if (!bdos_next_option(&tail, &option)) {
        option = (struct bdos_option){.name = "SPACE"};
    }
    do {
        size_t topic = 0;
        while (topic < COUNT_OF(topics) && !bdos_word_is(option.name, topics[topic].name)) {
            topic++;
        }
        if (topic == COUNT_OF(topics)) {
            bdos_refuse_option(builtin, &option);
            return;
        }
        if (typed.drive_code != 0 || topics[topic].show != show_space) {
            shell_check(builtin, topics[topic].show(builtin, shell_resolve(builtin, &typed).drive));
            continue;
        }
        for (unsigned drive = 0; drive < DRIVE_COUNT; drive++) {
            if (files_volume(&builtin->files, drive)) {
                shell_check(builtin, show_space(builtin, drive));
            }
        }
    } while (bdos_next_option(&tail, &option));
}
