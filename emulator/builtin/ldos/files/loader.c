/* Loading and running programs. */
#include "emulator/builtin/ldos/files/files.h"

#include "emulator/guest/lsdos/module.h"

static void store(void *context, uint16_t address, const uint8_t *bytes, size_t size)
{
    ls6_store(context, address, bytes, size);
}

int ls6_load_program(struct ls6 *ls6, const struct spec *spec, enum access needed, uint16_t *entry)
{
    struct entry found;
    struct buffer module;
    ls6_set_flag(ls6, FLAG_OPEN_TO_READ | FLAG_LOADS_PROGRAM, false);
    int error = ls6_load(ls6, spec, needed, &found, &module);
    if (!error && !lsdos_module_load(&module, store, ls6, entry)) {
        error = ERROR_NOT_A_PROGRAM;
    }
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
