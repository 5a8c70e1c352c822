/* The input is a CP/M-86 CMD file, which is parsed and loaded, with its RSXs. */
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/start/cmd.h"
#include "tests/fuzz/targets.h"

enum { MEMORY_BYTES = 256 * 1024, FIRST_FREE_PARAGRAPH = 0x100, FILE_BYTES = 3 * CMD_HEADER_BYTES };
enum { GROUP_BYTES = 9, GROUP_LENGTH = 1, GROUP_MINIMUM = 5, FIXUP_RECORD = 0x7D, FLAGS = 0x7F };
enum { RSX_RECORD = 0x7B, RSX_ENTRY_BYTES = 16, RSX_LIST_END = 0xFFFF };
enum seed { PLAIN, WITH_FIXUPS, WITH_RSXS };

/* A list in the last record, of a copy of the program and of an RSX in a file of its own. */
static void attach_rsxs(struct buffer *input)
{
    buffer_resize(input, 2 * FILE_BYTES);
    memcpy(input->bytes + FILE_BYTES, input->bytes, FILE_BYTES);
    put_le16(input->bytes + RSX_RECORD, 2);
    uint8_t *list = input->bytes + 2 * CMD_HEADER_BYTES;
    put_le16(list, FILE_BYTES / CMD_HEADER_BYTES);
    put_le16(list + 2 * RSX_ENTRY_BYTES, RSX_LIST_END);
}

bool program_seed(const char *name, unsigned index, struct buffer *input)
{
    (void)name;
    if (index > WITH_RSXS) {
        return false;
    }
    buffer_resize(input, FILE_BYTES);
    for (int type = CMD_CODE; type <= CMD_DATA; type++) {
        uint8_t *group = input->bytes + (type - CMD_CODE) * GROUP_BYTES;
        group[0] = type;
        put_le16(group + GROUP_LENGTH, 4);
        put_le16(group + GROUP_MINIMUM, 32);
    }
    if (index == WITH_FIXUPS) {
        put_le16(input->bytes + FIXUP_RECORD, 2);
        input->bytes[FLAGS] = CMD_HAS_FIXUPS;
        input->bytes[2 * CMD_HEADER_BYTES] = CMD_CODE << 4 | CMD_DATA;
    } else if (index == WITH_RSXS) {
        attach_rsxs(input);
    }
    return true;
}

/* True if the program has RSXs. */
static bool load(const uint8_t *input, size_t size)
{
    struct cmd_file file;
    if (cmd_parse(&file, input, size, NULL) < 0) {
        return false;
    }
    uint16_t next = FIRST_FREE_PARAGRAPH;
    for (int type = CMD_CODE; type <= CMD_LAST_TYPE; type++) {
        struct cmd_group *group = &file.groups[type];
        if (group->present && group->base == 0) {
            group->base = next;
            next += group->size;
        }
    }
    uint8_t *memory = malloc(MEMORY_BYTES);
    cmd_load(&file, memory, MEMORY_BYTES, NULL);
    free(memory);
    return file.has_rsx;
}

void program_run(const char *name, const uint8_t *input, size_t size)
{
    (void)name;
    struct cmd_rsx rsxs[CMD_MOST_RSXS];
    int count = load(input, size) ? cmd_list_rsxs(input, size, rsxs, NULL) : 0;
    for (int i = 0; i < count; i++) {
        REQUIRE(rsxs[i].start <= size && rsxs[i].name + CMD_RSX_NAME_BYTES <= input + size);
        if (rsxs[i].start != 0) {
            load(input + rsxs[i].start, size - rsxs[i].start);
        }
    }
}
