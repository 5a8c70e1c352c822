/* The machine: a Model 4's board, and the coroutine on which the system runs. */
#include "emulator/builtin/ldos/commands/commands.h"

#include <stdlib.h>

#include "emulator/builtin/ldos/machine/coroutine.h"
#include "emulator/machine/trs80/ports.h"

enum {
    POLL_CYCLES = 8000
}; /* what the original takes to scan the keys, with a tick of its clock */

struct machine {
    struct trs80_board board;
    struct ls6 ls6;
    struct coroutine coroutine;
};

static struct machine *machine_of(struct ls6 *ls6)
{
    return (struct machine *)((char *)ls6 - offsetof(struct machine, ls6));
}

bool ls6_run_cpu(struct ls6 *ls6)
{
    struct trs80_board *board = &machine_of(ls6)->board;
    while (!ls6->builtin.stopped && ls6->cpu->clock < ls6->deadline) {
        enum z80_stop reason = z80_run(ls6->cpu, ls6->deadline);
        if (board->scanned) {
            board->scanned = false;
            ls6_keyboard_scanned(ls6);
        }
        if (reason == Z80_STOP_WATCH) {
            return true;
        }
    }
    return false;
}

void ls6_yield(struct ls6 *ls6)
{
    if (ls6->leaving != LEAVING_SYSTEM) {
        coroutine_yield(&machine_of(ls6)->coroutine);
    }
}

/* Lets the system return from wherever it is, so that it frees what it holds. */
static void wind_up(struct machine *machine)
{
    machine->ls6.leaving = LEAVING_SYSTEM;
    coroutine_resume(&machine->coroutine);
    buffer_free(&machine->ls6.job.lines);
}

static void run_system(void *ls6)
{
    ls6_take_commands(ls6);
}

static void *create(const struct machine_parts *parts)
{
    static const struct builtin_system system = {
        .title = "LS-DOS 6", .family = VFS_LDOS, .has_read_errors = true};
    static const struct trs80_hooks no_hooks;
    struct machine *machine = calloc(1, sizeof *machine);
    if (machine == NULL) {
        return NULL;
    }
    struct trs80_board *board = &machine->board;
    trs80_board_init(board, parts, &no_hooks);
    builtin_init(&machine->ls6.builtin, parts, &system, board->video.memory,
                 sizeof board->video.memory);
    struct files *files = &machine->ls6.builtin.files;
    files->checks_protection_itself = true;
    files->blocks_outlive_programs = true;
    files->drive_numbers = true;
    console_set_poll_cost(parts->console, POLL_CYCLES);
    return machine;
}

static int reset(void *context, struct vfs_error *error)
{
    (void)error;
    struct machine *machine = context;
    struct trs80_board *board = &machine->board;
    struct ls6 *ls6 = &machine->ls6;
    wind_up(machine);
    trs80_ports_reset(board, TRS80_MODEL_4);
    *ls6 = (struct ls6){.builtin = ls6->builtin,
                        .cpu = &board->cpu,
                        .keyboard = &board->keyboard,
                        .video = &board->video,
                        .typed_ahead = -1};
    builtin_start_afresh(&ls6->builtin);
    ls6_lay_out(ls6);
    ls6_video_reset(ls6);
    ls6_drives_reset(ls6);
    ls6_show_clock(ls6);
    coroutine_start(&machine->coroutine, run_system, ls6);
    return 0;
}

static enum machine_state run(void *context, uint64_t cycles, struct vfs_error *error)
{
    (void)error;
    struct machine *machine = context;
    struct ls6 *ls6 = &machine->ls6;
    ls6->builtin.stopped = false;
    ls6->deadline = ls6->cpu->clock + cycles;
    coroutine_resume(&machine->coroutine);
    return ls6->reboots ? MACHINE_REBOOT : MACHINE_RUNNING;
}

static void stop(void *context)
{
    struct machine *machine = context;
    machine->ls6.builtin.stopped = true;
    z80_stop(&machine->board.cpu);
}

static void draw(void *context)
{
    struct machine *machine = context;
    ls6_place_cursor(&machine->ls6);
    trs80_video_draw(&machine->board.video);
}

static void destroy(void *context)
{
    struct machine *machine = context;
    wind_up(machine);
    files_forget_all(&machine->ls6.builtin.files);
    free(machine);
}

const struct machine_type builtin_ldos = {
    .name = "ldos",
    .builtin = true,
    .drive_numbers = true,
    .takes_all_slots = true,
    .create = create,
    .reset = reset,
    .run = run,
    .stop = stop,
    .draw = draw,
    .destroy = destroy,
};
