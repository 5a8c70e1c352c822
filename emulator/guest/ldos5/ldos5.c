#include "emulator/guest/ldos5/ldos5.h"

enum {
    REQUEST = 0x0028,       /* RST 28h runs a part of an overlay; A names both */
    REQUEST_OVERLAY = 0x80, /* without this bit, it is the Break key */
    OVERLAY_BITS = 0x0F,
    REQUEST_EXIT = 0x93,
    REQUEST_COMMAND = 0xB3,
    REQUEST_LIBRARY_A = 0x88,
    REQUEST_LIBRARY_B = 0x89,
    RESULT_FAILED = 0xFFFF, /* in HL, from 5.3 on; older programs leave anything there */
    READ_LINE = 0x0040,
    WAIT_KEY = 0x0049,
    SYSTEM_STACK = 0x41E0,
};

void ldos5_start(struct ldos5 *guest, const struct lsdos_wiring *wiring)
{
    *guest = (struct ldos5){.model = wiring->keyboard->model};
    lsdos_family_start(&guest->family, wiring);
    z80_watch(wiring->cpu, REQUEST);
    z80_watch(wiring->cpu, READ_LINE);
    z80_watch(wiring->cpu, WAIT_KEY);
    z80_watch(wiring->cpu, LDOS5_EXIT);
    z80_watch(wiring->cpu, LDOS5_ABORT);
}

/* A job sends the two usual ends elsewhere, and start-up passes neither. */
static bool program_ends(const struct z80 *cpu)
{
    return cpu->pc == LDOS5_EXIT || cpu->pc == LDOS5_ABORT ||
           (cpu->pc == REQUEST && (cpu->a == REQUEST_EXIT || cpu->a == REQUEST_COMMAND));
}

static void follow_commands(struct ldos5 *guest)
{
    const struct z80 *cpu = guest->family.system.cpu;
    if (program_ends(cpu)) {
        guest->has_started = true;
        guest->runs_library = false;
    }
    if (cpu->pc == REQUEST && cpu->a & REQUEST_OVERLAY) {
        guest->runs_library |= cpu->a == REQUEST_LIBRARY_A || cpu->a == REQUEST_LIBRARY_B;
        guest->runs_shell = (cpu->a & OVERLAY_BITS) == (REQUEST_EXIT & OVERLAY_BITS);
    } else if (cpu->pc == READ_LINE && guest->runs_shell) {
        console_at_prompt(guest->family.console, guest->family.recognised ? "Ready" : "READY");
    } else if (cpu->pc == LDOS5_ABORT || (cpu->pc == LDOS5_EXIT && cpu->hl == RESULT_FAILED)) {
        console_command_failed(guest->family.console);
    }
}

void ldos5_arrive(struct ldos5 *guest)
{
    struct lsdos_family *family = &guest->family;
    const struct z80 *cpu = family->system.cpu;
    /* Start-up asks a question or loads an overlay before it does anything that we follow. */
    if (!family->recognised && !guest->has_started && (cpu->pc == REQUEST || cpu->pc == WAIT_KEY) &&
        ldos5_system_find(&family->system, guest->model)) {
        lsdos_family_attach(family);
    }
    follow_commands(guest);
    if (!lsdos_family_present(family)) {
        return;
    }
    if (program_ends(cpu)) {
        lsdos_family_program_end(family);
    }
    lsdos_files_arrive(&family->files);
}

/* The program may have left its stack anywhere. */
bool ldos5_abort(struct ldos5 *guest)
{
    if (!guest->has_started || !ldos5_system_takes_requests(guest->family.system.cpu)) {
        return false;
    }
    guest->family.system.cpu->sp = SYSTEM_STACK;
    z80_jump(guest->family.system.cpu, LDOS5_ABORT);
    return true;
}
