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
    struct lsdos_system *system = &guest->system;
    *guest = (struct ldos5){
        .system = {.cpu = wiring->cpu, .drives = wiring->drives},
        .dates = {.system = system},
        .files = {.system = system, .calls = {.cpu = wiring->cpu, .share = wiring->share}},
        .console = wiring->keyboard->console,
        .model = wiring->keyboard->model,
    };
    lsdos_dates_reset(&guest->dates, guest->console);
    z80_watch(wiring->cpu, REQUEST);
    z80_watch(wiring->cpu, READ_LINE);
    z80_watch(wiring->cpu, WAIT_KEY);
    z80_watch(wiring->cpu, LDOS5_EXIT);
    z80_watch(wiring->cpu, LDOS5_ABORT);
}

/* The start-up code asks a question or loads an overlay before it does anything that we follow. */
static void recognise(struct ldos5 *guest)
{
    guest->recognised = ldos5_system_find(&guest->system, guest->model);
    if (guest->recognised) {
        lsdos_files_attach(&guest->files);
        lsdos_dates_attach(&guest->dates);
    }
}

/* A job sends the two usual ends elsewhere, and start-up passes neither. */
static bool program_ends(const struct z80 *cpu)
{
    return cpu->pc == LDOS5_EXIT || cpu->pc == LDOS5_ABORT ||
           (cpu->pc == REQUEST && (cpu->a == REQUEST_EXIT || cpu->a == REQUEST_COMMAND));
}

static void follow_commands(struct ldos5 *guest)
{
    const struct z80 *cpu = guest->system.cpu;
    if (program_ends(cpu)) {
        guest->has_started = true;
        guest->runs_library = false;
    }
    if (cpu->pc == REQUEST && cpu->a & REQUEST_OVERLAY) {
        guest->runs_library |= cpu->a == REQUEST_LIBRARY_A || cpu->a == REQUEST_LIBRARY_B;
        guest->runs_shell = (cpu->a & OVERLAY_BITS) == (REQUEST_EXIT & OVERLAY_BITS);
    } else if (cpu->pc == READ_LINE && guest->runs_shell) {
        console_at_prompt(guest->console, guest->recognised ? "Ready" : "READY");
    } else if (cpu->pc == LDOS5_ABORT || (cpu->pc == LDOS5_EXIT && cpu->hl == RESULT_FAILED)) {
        console_command_failed(guest->console);
    }
}

static bool is_running(const struct ldos5 *guest)
{
    return guest->recognised && lsdos_system_present(&guest->system);
}

void ldos5_arrive(struct ldos5 *guest)
{
    const struct z80 *cpu = guest->system.cpu;
    if (!guest->recognised && !guest->has_started && (cpu->pc == REQUEST || cpu->pc == WAIT_KEY)) {
        recognise(guest);
    }
    follow_commands(guest);
    if (!is_running(guest)) {
        return;
    }
    if (program_ends(cpu)) {
        lsdos_files_program_end(&guest->files);
        lsdos_dates_start(&guest->dates);
        lsdos_system_enable_drives(&guest->system);
    }
    lsdos_files_arrive(&guest->files);
}

void ldos5_tick(struct ldos5 *guest)
{
    if (guest->dates.started && is_running(guest)) {
        lsdos_dates_follow_host(&guest->dates);
        lsdos_system_enable_drives(&guest->system);
    }
}

/* The program may have left its stack anywhere. */
bool ldos5_abort(struct ldos5 *guest)
{
    if (!guest->has_started || !ldos5_system_takes_requests(guest->system.cpu)) {
        return false;
    }
    guest->system.cpu->sp = SYSTEM_STACK;
    z80_jump(guest->system.cpu, LDOS5_ABORT);
    return true;
}
