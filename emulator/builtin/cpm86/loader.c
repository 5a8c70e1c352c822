/* Loading a CMD file: memory for its groups, its base page, and its arguments. */
#include "emulator/builtin/cpm86/cpm86.h"

#include <errno.h>
#include <string.h>

#include "emulator/builtin/common/shell/shell.h"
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
    if (!place_groups(bdos, file)) {
        return -ENOMEM;
    }
    return cmd_load(file, bdos->machine.cpu.memory, I8086_MEMORY_SIZE, error);
}

static int place_rsx(struct bdos *bdos, const uint8_t *bytes, size_t size, unsigned drive,
                     struct vfs_error *error)
{
    struct cmd_file file;
    int result = cmd_parse(&file, bytes, size, error);
    if (result < 0 || !(file.flags & CMD_IS_RSX)) {
        return FAIL(error, -ENOEXEC, "one of its RSXs is not valid");
    }
    for (unsigned type = CMD_CODE; type <= CMD_LAST_TYPE; type++) {
        file.groups[type].maximum = file.groups[type].minimum; /* the rest is the program's */
    }
    unsigned first = bdos->region_count;
    result = bdos->rsx_count < BDOS_MAX_RSXS ? place(bdos, &file, error) : -ENOMEM;
    if (result < 0) {
        return result;
    }
    uint16_t code = file.groups[CMD_CODE].base;
    for (unsigned i = first; i < bdos->region_count; i++) {
        bdos->regions[i].rsx = code;
    }
    bdos_add_rsx(bdos, code,
                 file.groups[CMD_DATA].present ? make_base_page(bdos, &file, drive) : code);
    return 0;
}

static int load_rsx(struct bdos *bdos, const struct cmd_rsx *rsx, struct name name,
                    const struct buffer *program, struct vfs_error *error)
{
    if (rsx->start != 0) {
        return place_rsx(bdos, program->bytes + rsx->start, program->size - rsx->start, name.drive,
                         error);
    }
    memcpy(name.text, rsx->name, STEM_BYTES);
    name = name_with_type(name, "RSX");
    struct buffer own;
    int result = files_load(&bdos->machine.builtin.files, &name, &own);
    if (result == -ENOENT) {
        char path[VFS_PATH_MAX];
        vfs_path_of(name.user, name.text, path);
        result = FAIL(error, -ENOEXEC, "it needs %s", path);
    }
    result = result < 0 ? result : place_rsx(bdos, own.bytes, own.size, name.drive, error);
    buffer_free(&own);
    return result;
}

static int load_rsxs(struct bdos *bdos, const struct name *name, const struct buffer *program,
                     struct vfs_error *error)
{
    struct cmd_rsx rsxs[CMD_MOST_RSXS];
    int count = cmd_list_rsxs(program->bytes, program->size, rsxs, error);
    int result = count < 0 ? count : 0;
    for (int i = 0; i < count && result == 0; i++) {
        result =
            bdos_has_rsx(bdos, rsxs[i].name) ? 0 : load_rsx(bdos, &rsxs[i], *name, program, error);
    }
    return result;
}

int bdos_load(struct bdos *bdos, const struct name *name)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct buffer bytes;
    struct cmd_file file = {0};
    struct vfs_error error = {""};
    unsigned regions = bdos->region_count;
    unsigned rsxs = bdos->rsx_count;
    int result = files_load(&builtin->files, name, &bytes);
    result = result < 0 ? result : cmd_parse(&file, bytes.bytes, bytes.size, &error);
    if (result == 0 && file.flags & (CMD_IS_RSX | CMD_NEEDS_8087)) {
        result = FAIL(&error, -ENOEXEC, "it %s",
                      file.flags & CMD_IS_RSX ? "is an RSX" : "needs an 8087");
    } else if (result == 0 && file.has_rsx) {
        result = load_rsxs(bdos, name, &bytes, &error);
    }
    result = result < 0 ? result : place(bdos, &file, &error);
    if (result < 0) {
        bdos->region_count = regions;
        bdos->rsx_count = rsxs;
    }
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
    bdos_free_all_but_resident(bdos);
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
