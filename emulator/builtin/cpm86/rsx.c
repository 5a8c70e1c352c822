/* Resident system extensions: programs that see every call before the system does.
 *
 * An RSX's code starts with a prefix, which leads to the next older one. It is entered by a far
 * call with the caller's registers, and either returns with a result in BX or jumps on. */
#include "emulator/builtin/cpm86/cpm86.h"

#include <string.h>

enum {
    PREFIX_REMOVE = 0x03, /* not 0: it goes when its program has ended */
    PREFIX_NEXT = 0x04,
    PREFIX_NAME = 0x08,
    PREFIX_DATA_SEGMENT = 0x10,
};

/* The chain ends in a prefix of zeros, by which ANYRSX knows the system. */
static const struct address system_entry = {ON8086_ENTRY_SEGMENT, BDOS_CHAIN_END};

static struct address newest(const struct bdos *bdos)
{
    return bdos->rsx_count == 0 ? system_entry
                                : (struct address){bdos->rsxs[bdos->rsx_count - 1], 0};
}

bool bdos_has_rsx(const struct bdos *bdos, const uint8_t name[STEM_BYTES])
{
    for (unsigned i = 0; i < bdos->rsx_count; i++) {
        uint8_t own[STEM_BYTES];
        builtin_fetch(&bdos->machine.builtin, (struct address){bdos->rsxs[i], PREFIX_NAME}, own,
                      sizeof own);
        if (memcmp(own, name, sizeof own) == 0) {
            return true;
        }
    }
    return false;
}

static void link_in(struct bdos *bdos, uint16_t code)
{
    on8086_set_pointer(&bdos->machine, (struct address){code, PREFIX_NEXT}, newest(bdos));
    bdos->rsxs[bdos->rsx_count++] = code;
}

void bdos_add_rsx(struct bdos *bdos, uint16_t code, uint16_t data)
{
    builtin_poke16(&bdos->machine.builtin, (struct address){code, PREFIX_DATA_SEGMENT}, data);
    link_in(bdos, code);
}

static bool stays(const struct bdos *bdos, uint16_t code)
{
    return code != 0 &&
           builtin_peek(&bdos->machine.builtin, (struct address){code, PREFIX_REMOVE}) == 0;
}

void bdos_free_all_but_resident(struct bdos *bdos)
{
    unsigned count = bdos->region_count;
    bdos->region_count = 0;
    for (unsigned i = 0; i < count; i++) {
        if (stays(bdos, bdos->regions[i].rsx)) {
            bdos->regions[bdos->region_count++] = bdos->regions[i];
        }
    }
    count = bdos->rsx_count;
    bdos->rsx_count = 0;
    for (unsigned i = 0; i < count; i++) {
        if (stays(bdos, bdos->rsxs[i])) {
            link_in(bdos, bdos->rsxs[i]);
        }
    }
}

void bdos_enter_rsxs(struct bdos *bdos)
{
    struct i8086 *cpu = &bdos->machine.cpu;
    i8086_push(cpu, ON8086_ENTRY_SEGMENT);
    i8086_push(cpu, BDOS_CHAIN_RETURN);
    i8086_jump(cpu, newest(bdos).segment, 0);
}

void bdos_leave_rsxs(struct bdos *bdos)
{
    struct i8086 *cpu = &bdos->machine.cpu;
    cpu->ax = cpu->bx;
    i8086_interrupt_return(cpu);
}
