/* Load modules: records of a type, a length and data. */
#include "emulator/builtin/ldos/files.h"

#include "fslib/base/bytes.h"

enum {
    RECORD_CODE = 0x01,
    RECORD_ENTRY = 0x02,
    RECORD_END_OF_MEMBERS = 0x0A,
    RECORD_TYPE_LIMIT = 0x20,
    HEAD_BYTES = 2,
    ADDRESS_BYTES = 2,
};

/* Checks the module, and loads it too if `ls6` is given. */
static int walk(struct ls6 *ls6, const struct buffer *module, uint16_t *entry)
{
    for (size_t at = 0; at + HEAD_BYTES + ADDRESS_BYTES <= module->size;) {
        uint8_t type = module->bytes[at];
        size_t length = module->bytes[at + 1];
        const uint8_t *data = module->bytes + at + HEAD_BYTES;
        if (type == RECORD_ENTRY) {
            *entry = get_le16(data);
            return 0;
        }
        length += length <= (type == RECORD_CODE ? ADDRESS_BYTES : 0) ? SECTOR_BYTES : 0;
        at += HEAD_BYTES + length;
        if (type >= RECORD_TYPE_LIMIT || type == RECORD_END_OF_MEMBERS || at > module->size) {
            break;
        }
        if (type == RECORD_CODE && ls6) {
            ls6_store(ls6, get_le16(data), data + ADDRESS_BYTES, length - ADDRESS_BYTES);
        }
    }
    return ERROR_NOT_A_PROGRAM;
}

int ls6_load_program(struct ls6 *ls6, const struct spec *spec, enum access needed, uint16_t *entry)
{
    struct entry found;
    struct buffer module;
    ls6_set_flag(ls6, FLAG_OPEN_TO_READ | FLAG_LOADS_PROGRAM, false);
    int error = ls6_load(ls6, spec, needed, &found, &module);
    error = error ? error : walk(NULL, &module, entry);
    error = error ? error : walk(ls6, &module, entry);
    buffer_free(&module);
    return error;
}

/* On failure HL is the error, and A is ready for @ERROR. */
static int load_for_program(struct ls6 *ls6, enum access needed, uint16_t *entry)
{
    struct spec spec = spec_fetch(ls6, ls6->cpu->de);
    int error = ls6_load_program(ls6, &spec, needed, entry);
    if (!error) {
        return 0;
    }
    ls6->cpu->hl = error;
    return (error == ERROR_NO_FILE ? ERROR_NO_PROGRAM : error) | ERROR_SHORT_TEXT | ERROR_RETURNS;
}

int ls6_call_load(struct ls6 *ls6)
{
    bool may_execute = ls6_flag(ls6, FLAG_LOADS_PROGRAM);
    return load_for_program(ls6, may_execute ? ACCESS_EXECUTE : ACCESS_READ, &ls6->cpu->hl);
}

int ls6_call_run(struct ls6 *ls6)
{
    uint16_t entry = 0;
    int error = load_for_program(ls6, ACCESS_EXECUTE, &entry);
    if (error) {
        return error;
    }
    ls6->cpu->bc = AT_COMMAND;
    z80_jump(ls6->cpu, entry);
    return CALL_JUMPED;
}
