#include "fslib/start/cmd.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

enum {
    DESCRIPTORS = 8,
    DESCRIPTOR_BYTES = 9,
    DESCRIPTOR_LENGTH = 1,
    DESCRIPTOR_BASE = 3,
    DESCRIPTOR_MINIMUM = 5,
    DESCRIPTOR_MAXIMUM = 7,
    TYPE_MASK = 0x0F,
    SHARED_CODE = 9,

    HEADER_RSX_RECORD = 0x7B,
    HEADER_FIXUP_RECORD = 0x7D,
    HEADER_FLAGS = 0x7F,
    RECORD_BYTES = 128,

    RSX_ENTRY_BYTES = RECORD_BYTES / CMD_MOST_RSXS,
    RSX_ENTRY_NAME = 2,
    RSX_LIST_END = 0xFFFF,

    FIXUP_BYTES = 4,
    FIXUP_PARAGRAPH = 1,
    FIXUP_OFFSET = 3,
};

struct fixup {
    unsigned holder, target; /* group types */
    size_t offset;           /* of the word, within its holder */
};

static unsigned plain_type(unsigned code)
{
    code &= TYPE_MASK;
    return code == SHARED_CODE ? CMD_CODE : code;
}

static struct fixup fixup_at(const struct cmd_file *file, size_t index)
{
    const uint8_t *item = file->fixups + index * FIXUP_BYTES;
    return (struct fixup){
        .holder = plain_type(item[0] >> 4),
        .target = plain_type(item[0]),
        .offset = (size_t)get_le16(item + FIXUP_PARAGRAPH) * CMD_PARAGRAPH + item[FIXUP_OFFSET],
    };
}

static bool has_group(const struct cmd_file *file, unsigned type)
{
    return type <= CMD_LAST_TYPE && file->groups[type].present;
}

static int parse_groups(struct cmd_file *file, const uint8_t *bytes, size_t size,
                        struct vfs_error *error)
{
    size_t position = CMD_HEADER_BYTES;
    for (size_t i = 0; i < DESCRIPTORS && bytes[i * DESCRIPTOR_BYTES]; i++) {
        const uint8_t *descriptor = bytes + i * DESCRIPTOR_BYTES;
        unsigned type = plain_type(descriptor[0]);
        if (descriptor[0] > SHARED_CODE || has_group(file, type)) {
            return FAIL(error, -ENOEXEC, "its header has an unknown or repeated group");
        }
        struct cmd_group *group = &file->groups[type];
        group->present = true;
        group->length = get_le16(descriptor + DESCRIPTOR_LENGTH);
        group->base = get_le16(descriptor + DESCRIPTOR_BASE);
        group->minimum = max_size(get_le16(descriptor + DESCRIPTOR_MINIMUM), group->length);
        group->maximum = max_size(get_le16(descriptor + DESCRIPTOR_MAXIMUM), group->minimum);
        group->size = group->minimum;

        size_t start = min_size(position, size);
        position += (size_t)group->length * CMD_PARAGRAPH;
        group->content = bytes + start;
        group->content_bytes = min_size(position, size) - start;
    }
    if (file->groups[CMD_CODE].length == 0) {
        return FAIL(error, -ENOEXEC, "it has no code group");
    }
    /* Some linkers leave off the last, partly filled record. */
    if (position > size + RECORD_BYTES) {
        return FAIL(error, -ENOEXEC, "it is %zu bytes shorter than its header says",
                    position - size);
    }
    return 0;
}

static int parse_fixups(struct cmd_file *file, const uint8_t *bytes, size_t size,
                        struct vfs_error *error)
{
    size_t start = (size_t)get_le16(bytes + HEADER_FIXUP_RECORD) * RECORD_BYTES;
    if (start < CMD_HEADER_BYTES || start > size) {
        return FAIL(error, -ENOEXEC, "its fix-ups lie outside the file");
    }
    file->fixups = bytes + start;
    size_t room = (size - start) / FIXUP_BYTES;
    while (file->fixup_count < room && file->fixups[file->fixup_count * FIXUP_BYTES]) {
        struct fixup fixup = fixup_at(file, file->fixup_count++);
        if (!has_group(file, fixup.holder) || !has_group(file, fixup.target) ||
            fixup.offset + 2 > (size_t)file->groups[fixup.holder].minimum * CMD_PARAGRAPH) {
            return FAIL(error, -ENOEXEC, "its fix-up %zu lies outside its groups",
                        file->fixup_count);
        }
    }
    return 0;
}

int cmd_parse(struct cmd_file *file, const uint8_t *bytes, size_t size, struct vfs_error *error)
{
    *file = (struct cmd_file){0};
    if (size < CMD_HEADER_BYTES) {
        return FAIL(error, -ENOEXEC, "it is too short to have a header");
    }
    file->flags = bytes[HEADER_FLAGS];
    file->has_rsx = get_le16(bytes + HEADER_RSX_RECORD) != 0;
    int result = parse_groups(file, bytes, size, error);
    if (result == 0 && (file->flags & CMD_HAS_FIXUPS)) {
        result = parse_fixups(file, bytes, size, error);
    }
    return result;
}

int cmd_list_rsxs(const uint8_t *bytes, size_t size, struct cmd_rsx rsxs[CMD_MOST_RSXS],
                  struct vfs_error *error)
{
    size_t place = (size_t)get_le16(bytes + HEADER_RSX_RECORD) * RECORD_BYTES;
    int count = 0;
    for (; count < CMD_MOST_RSXS; count++, place += RSX_ENTRY_BYTES) {
        if (place + sizeof(uint16_t) <= size && get_le16(bytes + place) == RSX_LIST_END) {
            break;
        }
        if (place + RSX_ENTRY_BYTES > size ||
            (size_t)get_le16(bytes + place) * RECORD_BYTES > size) {
            return FAIL(error, -ENOEXEC, "its RSXs lie outside the file");
        }
        rsxs[count] = (struct cmd_rsx){bytes + place + RSX_ENTRY_NAME,
                                       (size_t)get_le16(bytes + place) * RECORD_BYTES};
    }
    return count;
}

static size_t start_of(const struct cmd_group *group)
{
    return (size_t)group->base * CMD_PARAGRAPH;
}

static size_t room_of(const struct cmd_group *group)
{
    return max_size(group->size, group->minimum) * CMD_PARAGRAPH;
}

int cmd_load(const struct cmd_file *file, uint8_t *memory, size_t memory_size,
             struct vfs_error *error)
{
    for (unsigned type = CMD_CODE; type <= CMD_LAST_TYPE; type++) {
        const struct cmd_group *group = &file->groups[type];
        if (group->present && start_of(group) + room_of(group) > memory_size) {
            return FAIL(error, -ENOMEM, "it does not fit in memory");
        }
    }
    for (unsigned type = CMD_CODE; type <= CMD_LAST_TYPE; type++) {
        const struct cmd_group *group = &file->groups[type];
        if (group->present) {
            uint8_t *start = memory + start_of(group);
            memcpy(start, group->content, group->content_bytes);
            memset(start + group->content_bytes, 0, room_of(group) - group->content_bytes);
        }
    }
    for (size_t i = 0; i < file->fixup_count; i++) {
        struct fixup fixup = fixup_at(file, i);
        uint8_t *word = memory + start_of(&file->groups[fixup.holder]) + fixup.offset;
        put_le16(word, get_le16(word) + file->groups[fixup.target].base);
    }
    return 0;
}
