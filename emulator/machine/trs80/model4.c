/* The TRS-80 Model 4 with 128K, floppy and hard disks and a printer, but no ROM. */
#include <stdlib.h>

#include "emulator/guest/lsdos/lsdos.h"
#include "emulator/machine/trs80/ports.h"
#include "fslib/base/error.h"

struct model4 {
    struct trs80_board board;
    struct lsdos guest;
};

static void tick(void *context)
{
    struct model4 *machine = context;
    lsdos_family_tick(&machine->guest.family);
    if (machine->board.ticks % TRS80_TICKS_A_TELLING == 0 && !lsdos_is_running(&machine->guest)) {
        lsdos_terminal_tell_screen(&machine->guest.terminal);
    }
}

static void clock_enabled(void *context)
{
    lsdos_recognise(&((struct model4 *)context)->guest);
}

static void arrive(void *context)
{
    lsdos_arrive(&((struct model4 *)context)->guest);
}

/* LS-DOS scans the keys at every tick, wanted or not. It gets them at its driver instead. */
static void scanned(void *context)
{
    struct model4 *machine = context;
    if (!lsdos_is_running(&machine->guest)) {
        lsdos_terminal_tell_screen(&machine->guest.terminal);
        trs80_keyboard_poll(&machine->board.keyboard);
    }
}

static enum machine_state run(void *context, uint64_t cycles, struct vfs_error *error)
{
    struct model4 *machine = context;
    struct trs80_board *board = &machine->board;
    const struct z80 *cpu = &board->cpu;
    trs80_board_run(board, cycles);
    if (cpu->halted && trs80_ports_show_rom(board) && cpu->pc <= TRS80_ROM_BYTES) {
        if (cpu->pc == 1) {
            return MACHINE_REBOOT;
        }
        lsdos_terminal_tell_screen(&machine->guest.terminal);
        return FAIL(error, MACHINE_FAILED,
                    "the guest needs the Model III ROM, at %04X; give such a disk as the second "
                    "drive, after an LS-DOS 6 disk",
                    cpu->pc - 1);
    }
    if (trs80_board_has_given_up(board)) {
        lsdos_terminal_tell_screen(&machine->guest.terminal);
    }
    return trs80_board_state(board);
}

static void draw(void *context)
{
    struct model4 *machine = context;
    lsdos_terminal_find_cursor(&machine->guest.terminal);
    trs80_video_draw(&machine->board.video);
}

static int reset(void *context, struct vfs_error *error)
{
    struct model4 *machine = context;
    struct trs80_board *board = &machine->board;
    trs80_ports_reset(board, TRS80_MODEL_4);
    lsdos_start(&machine->guest, &(struct lsdos_wiring){.cpu = &board->cpu,
                                                        .share = board->parts.share,
                                                        .drives = board->parts.drives,
                                                        .keyboard = &board->keyboard,
                                                        .video = &board->video});
    return trs80_board_boot(board, error);
}

static void *create(const struct machine_parts *parts)
{
    static const struct trs80_hooks hooks = {tick, clock_enabled, arrive, scanned};
    struct model4 *machine = calloc(1, sizeof(*machine));
    if (machine) {
        trs80_board_init(&machine->board, parts, &hooks);
    }
    return machine;
}

const struct machine_type model4_machine = {
    .name = "model4",
    .drive_numbers = true,
    .takes_hard_disks = true,
    .create = create,
    .reset = reset,
    .run = run,
    .stop = trs80_board_stop,
    .draw = draw,
    .destroy = free,
};
