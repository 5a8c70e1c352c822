/* Loading a CMD file: memory for its groups, its base page, and its arguments. */
#include "emulator/builtin/cpm86/cpm86.h"

#include <errno.h>
#include <string.h>

#include "emulator/builtin/shell.h"
#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/start/cmd.h"

/* The base page starts with six bytes for each type of group. */
enum {
    GROUP_LAST_BYTE = 0,
    GROUP_SEGMENT = 3,
    GROUP_BYTES = 6,
    PAGE_CODE_ONLY = 0x05,
    PAGE_LOAD_DRIVE = 0x50,
    PAGE_PASSWORDS = 0x51,
    PASSWORD_FIELD_BYTES = 3,
};

struct bdos_name bdos_next_name(const char **text, const char *separators)
{
    struct bdos_name name = {.typed = shell_next_name(text, separators, BDOS_DELIMITERS)};
    memset(name.password, ' ', sizeof name.password);
    if (**text == ';') {
        name.password_text = ++*text;
        name.typed.too_long |=
            name_parse_part(text, BDOS_DELIMITERS, name.password, sizeof name.password);
        name.password_length = *text - name.password_text;
    }
    return name;
}

/* Groups at fixed places come first. The others each get as much of their maximum as leaves the
 * later ones their minimum. */
static bool place_groups(struct bdos *bdos, struct cmd_file *file)
{
    size_t still_needed = 0;
    bool is_placed[CMD_LAST_TYPE + 1] = {false};
    for (unsigned type = CMD_CODE; type <= CMD_LAST_TYPE; type++) {
        struct cmd_group *group = &file->groups[type];
        is_placed[type] = !group->present || group->base != 0;
        still_needed += is_placed[type] ? 0 : group->minimum;
        group->size = group->maximum;
        if (group->present && group->base != 0 &&
            (!bdos_find_memory(bdos, &group->base, &group->size, group->minimum) ||
             !bdos_take_memory(bdos, group->base, group->size))) {
            return false;
        }
    }
    for (unsigned type = CMD_CODE; type <= CMD_LAST_TYPE; type++) {
        struct cmd_group *group = &file->groups[type];
        if (is_placed[type]) {
            continue;
        }
        still_needed -= group->minimum;
        uint16_t room = min_size(group->maximum + still_needed, UINT16_MAX);
        if (!bdos_find_memory(bdos, &group->base, &room, group->minimum)) {
            return false;
        }
        group->size = max_size(room - min_size(room, still_needed), group->minimum);
        if (!bdos_take_memory(bdos, group->base, group->size)) {
            return false;
        }
    }
    return true;
}

static uint16_t make_base_page(struct bdos *bdos, const struct cmd_file *file, unsigned drive)
{
    bool code_only = !file->groups[CMD_DATA].present;
    uint8_t page[PAGE_FIRST_FCB] = {[PAGE_CODE_ONLY] = code_only, [PAGE_LOAD_DRIVE] = drive + 1};
    for (unsigned type = CMD_CODE; type <= CMD_LAST_TYPE; type++) {
        const struct cmd_group *group =
            &file->groups[type == CMD_DATA && code_only ? CMD_CODE : type];
        uint8_t *field = page + (type - CMD_CODE) * GROUP_BYTES;
        if (group->present) {
            put_le24(field + GROUP_LAST_BYTE, group->size ? group->size * CMD_PARAGRAPH - 1 : 0);
            put_le16(field + GROUP_SEGMENT, group->base);
        }
    }
    uint16_t segment = file->groups[code_only ? CMD_CODE : CMD_DATA].base;
    builtin_store(&bdos->machine.builtin, (struct address){segment, 0}, page, sizeof page);
    return segment;
}

static int place(struct bdos *bdos, struct cmd_file *file, struct vfs_error *error)
{
    struct cmd_group *first = &file->groups[file->groups[CMD_DATA].present ? CMD_DATA : CMD_CODE];
    first->minimum = max_size(first->minimum, PAGE_BYTES / CMD_PARAGRAPH);
    first->maximum = max_size(first->maximum, first->minimum);
    unsigned regions = bdos->region_count;
    if (!place_groups(bdos, file)) {
        bdos->region_count = regions;
        return -ENOMEM;
    }
    return cmd_load(file, bdos->machine.cpu.memory, I8086_MEMORY_SIZE, error);
}

int bdos_load(struct bdos *bdos, const struct name *name)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct buffer bytes;
    struct cmd_file file = {0};
    struct vfs_error error = {""};
    int result = files_load(&builtin->files, name, &bytes);
    result = result < 0 ? result : cmd_parse(&file, bytes.bytes, bytes.size, &error);
    if (result == 0 && file.flags & (CMD_IS_RSX | CMD_NEEDS_8087)) {
        result = FAIL(&error, -ENOEXEC, "it %s",
                      file.flags & CMD_IS_RSX ? "is an RSX" : "needs an 8087");
    } else if (result == 0 && file.has_rsx) {
        error_set(&error, "its RSXs are not loaded");
    }
    result = result < 0 ? result : place(bdos, &file, &error);
    if (error.text[0] != '\0') {
        char path[VFS_PATH_MAX];
        vfs_path_of(name->user, name->text, path);
        console_notice(builtin->parts.console, "%s: %s", path, error.text);
    }
    buffer_free(&bytes);
    return result < 0 ? result : make_base_page(bdos, &file, name->drive);
}

static void give_arguments(struct builtin *builtin, uint16_t segment, const char *tail)
{
    builtin_store(builtin, (struct address){segment, PAGE_FIRST_FCB},
                  (uint8_t[PAGE_TAIL - PAGE_FIRST_FCB]){0}, PAGE_TAIL - PAGE_FIRST_FCB);
    builtin_give_tail(builtin, segment, tail, '\0');
    const char *next = tail;
    struct address field = {segment, PAGE_PASSWORDS};
    for (unsigned block = PAGE_FIRST_FCB; block <= PAGE_SECOND_FCB; block += ENTRY_MAP) {
        struct bdos_name name = bdos_next_name(&next, BDOS_SEPARATORS);
        shell_give_name(builtin, (struct address){segment, block}, &name.typed);
        if (name.password_length > 0) {
            builtin_poke16(builtin, field, PAGE_TAIL + 1 + (name.password_text - tail));
            builtin_poke(builtin, address_plus(field, 2), name.password_length);
        }
        field = address_plus(field, PASSWORD_FIELD_BYTES);
    }
}

static uint16_t segment_of(const struct i8086 *cpu, uint16_t page, enum cmd_group_type type)
{
    return i8086_read16(cpu, page, (type - CMD_CODE) * GROUP_BYTES + GROUP_SEGMENT);
}

int bdos_run_program(struct bdos *bdos, const struct name *name, const char *tail)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct i8086 *cpu = &bdos->machine.cpu;
    bdos->region_count = 0;
    int page = bdos_load(bdos, name);
    if (page < 0) {
        return page;
    }
    for (unsigned i = 0; i < bdos->region_count; i++) {
        bdos->regions[i].holds_program = true;
    }
    give_arguments(builtin, page, tail);
    bdos->records_per_call = 1;
    bdos->error_mode = 0;
    bdos->delimiter = '$';
    bdos->console_mode = 0;
    bdos->search.entries.size = 0;

    on8086_prepare(&bdos->machine);
    cpu->ds = page;
    cpu->es = segment_of(cpu, page, CMD_EXTRA) ? segment_of(cpu, page, CMD_EXTRA) : page;
    cpu->ss = ON8086_TABLES;
    cpu->sp = BDOS_STACK_END;
    i8086_push(cpu, ON8086_ENTRY_SEGMENT);
    i8086_push(cpu, ON8086_FAR_ENTRY);
    i8086_jump(cpu, segment_of(cpu, page, CMD_CODE),
               i8086_read(cpu, page, PAGE_CODE_ONLY) ? PAGE_BYTES : 0);
    builtin_start_program(builtin, page);
    return 0;
}
