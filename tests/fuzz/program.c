/* The input is a CP/M-86 CMD file, which is parsed and loaded. */
#include <stdlib.h>

#include "fslib/base/bytes.h"
#include "fslib/start/cmd.h"
#include "tests/fuzz/targets.h"

enum { MEMORY_BYTES = 256 * 1024, FIRST_FREE_PARAGRAPH = 0x100, FILE_BYTES = 3 * CMD_HEADER_BYTES };
enum { GROUP_BYTES = 9, GROUP_LENGTH = 1, GROUP_MINIMUM = 5, FIXUP_RECORD = 0x7D, FLAGS = 0x7F };

bool program_seed(const char *name, unsigned index, struct buffer *input)
{
    (void)name;
    if (index > 1) {
        return false;
    }
    buffer_resize(input, FILE_BYTES);
    for (int type = CMD_CODE; type <= CMD_DATA; type++) {
        uint8_t *group = input->bytes + (type - CMD_CODE) * GROUP_BYTES;
        group[0] = type;
        put_le16(group + GROUP_LENGTH, 4);
        put_le16(group + GROUP_MINIMUM, 32);
    }
    if (index == 1) {
        put_le16(input->bytes + FIXUP_RECORD, 2);
        input->bytes[FLAGS] = CMD_HAS_FIXUPS;
        input->bytes[2 * CMD_HEADER_BYTES] = CMD_CODE << 4 | CMD_DATA;
    }
    return true;
}

void program_run(const char *name, const uint8_t *input, size_t size)
{
    (void)name;
    struct cmd_file file;
    if (cmd_parse(&file, input, size, NULL) < 0) {
        return;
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
}
