#include "emulator/guest/lsdos/lsdos.h"

#include "emulator/guest/calls/z80_code.h"

enum { MAX_ATTEMPTS = 8 };

void lsdos_start(struct lsdos *guest, const struct lsdos_wiring *wiring)
{
    lsdos_family_start(&guest->family, wiring);
    guest->terminal = (struct lsdos_terminal){
        .system = &guest->family.system, .keyboard = wiring->keyboard, .video = wiring->video};
    guest->attempts = 0;
}

/* A system error, such as a missing overlay, resets the stack and then falls into @ABORT. */
static uint16_t system_error_exit(const struct lsdos_system *system)
{
    enum { LOAD_SP_BYTES = 3 };
    uint16_t abort = system->routines[LSDOS_ABORT];
    uint16_t before = abort - LOAD_SP_BYTES;
    return z80_read(system->cpu, before) == OPCODE_LOAD_SP ? before : abort;
}

void lsdos_recognise(struct lsdos *guest)
{
    struct lsdos_system *system = &guest->family.system;
    if (guest->family.recognised || guest->attempts >= MAX_ATTEMPTS) {
        return;
    }
    guest->attempts++;
    if (!lsdos_system_find(system)) {
        return;
    }
    z80_watch(system->cpu, system->routines[LSDOS_EXIT]);
    z80_watch(system->cpu, system->routines[LSDOS_ABORT]);
    z80_watch(system->cpu, system_error_exit(system));
    z80_watch(system->cpu, system->routines[LSDOS_CMNDI]);
    lsdos_family_attach(&guest->family);
    lsdos_terminal_attach(&guest->terminal);
}

/* Start-up ends in one of these calls too, after the questions and the saved configuration. */
static bool program_ends(const struct lsdos_system *system)
{
    return lsdos_system_at(system, LSDOS_EXIT) || lsdos_system_at(system, LSDOS_ABORT) ||
           lsdos_system_at(system, LSDOS_CMNDI);
}

/* HL is a program's result. A flag tells the command interpreter's wait for a key from others. */
static void follow_commands(const struct lsdos *guest)
{
    enum { CFLAG_AT_PROMPT = 0x04 };
    const struct lsdos_system *system = &guest->family.system;
    struct console *console = guest->family.console;
    if (lsdos_system_at(system, LSDOS_ABORT) || system->cpu->pc == system_error_exit(system) ||
        (lsdos_system_at(system, LSDOS_EXIT) && system->cpu->hl != 0)) {
        console_command_failed(console);
    } else if (lsdos_system_at(system, LSDOS_KEY) &&
               (lsdos_system_flag(system, 'C') & CFLAG_AT_PROMPT)) {
        console_at_prompt(console, "Ready");
    }
}

void lsdos_arrive(struct lsdos *guest)
{
    if (!lsdos_family_present(&guest->family)) {
        return;
    }
    if (program_ends(&guest->family.system)) {
        lsdos_family_program_end(&guest->family);
    }
    follow_commands(guest);
    lsdos_terminal_arrive(&guest->terminal);
    lsdos_files_arrive(&guest->family.files);
}

bool lsdos_is_running(const struct lsdos *guest)
{
    return guest->terminal.attached && guest->family.system.cpu->pc < LSDOS_LIBRARY_REGION &&
           lsdos_system_present(&guest->family.system);
}
