/* The TRS-80 Models I and III with 48K, four floppy drives and a printer. Their systems need the
 * ROM: they get the user's own, or else a stand-in. */
#include <errno.h>
#include <stdlib.h>

#include "emulator/machine/trs80/model1_bus.h"
#include "emulator/machine/trs80/ports.h"
#include "emulator/machine/trs80/rom/file.h"
#include "emulator/machine/trs80/rom/terminal.h"
#include "emulator/machine/trs80/stand_in/stand_in.h"
#include "fslib/base/error.h"

struct rom_model {
    struct trs80_board board;
    enum trs80_model model;
    struct ldos5 guest;
    struct rom_terminal terminal;
    bool has_rom;              /* the user's */
    enum machine_state ending; /* MACHINE_RUNNING, until the guest asks for a reset or fails */
};

static void end_run(struct rom_model *machine, enum machine_state ending)
{
    machine->ending = ending;
    trs80_board_stop(machine);
}

/* It has to fit a status line of 80 columns. */
static void describe_lack(const struct z80 *cpu, struct vfs_error *line)
{
    error_set(line, "the program needs %s (it called %04Xh); give yours with --rom",
              cpu->pc >= ROM_BASIC ? "the ROM's BASIC" : "more of the ROM", cpu->pc);
}

static void end_program_that_needs_rom(struct rom_model *machine)
{
    struct vfs_error line;
    describe_lack(&machine->board.cpu, &line);
    if (ldos5_abort(&machine->guest)) {
        console_notice(machine->board.parts.console, "%s", line.text);
    } else {
        end_run(machine, MACHINE_FAILED);
    }
}

static void arrive(void *context)
{
    struct rom_model *machine = context;
    const struct z80 *cpu = &machine->board.cpu;
    if (cpu->pc == ROM_RESET) {
        end_run(machine, MACHINE_REBOOT);
        return;
    }
    uint16_t address = cpu->pc;
    ldos5_arrive(&machine->guest);
    if (cpu->pc != address || rom_terminal_arrive(&machine->terminal)) {
        return;
    }
    if (!machine->has_rom && address < TRS80_ROM_BYTES && !stand_in_serve(&machine->board)) {
        end_program_that_needs_rom(machine);
    }
}

static void scanned(void *context)
{
    rom_terminal_scanned(&((struct rom_model *)context)->terminal);
}

static void tick(void *context)
{
    struct rom_model *machine = context;
    lsdos_family_tick(&machine->guest.family);
    if (machine->board.ticks % TRS80_TICKS_A_TELLING == 0 &&
        machine->board.cpu.pc >= LDOS5_USER_REGION) {
        rom_terminal_tell_screen(&machine->terminal);
    }
}

static enum machine_state run(void *context, uint64_t cycles, struct vfs_error *error)
{
    struct rom_model *machine = context;
    struct trs80_board *board = &machine->board;
    trs80_board_run(board, cycles);
    /* On a Model I, HALT presses the reset button, and that is how BOOT works. A boot program that
     * gives up in this way would only do so again. */
    if (machine->model == TRS80_MODEL_1 && board->cpu.halted && machine->guest.has_started) {
        machine->ending = MACHINE_REBOOT;
    }
    if (machine->ending != MACHINE_RUNNING || trs80_board_has_given_up(board)) {
        rom_terminal_tell_screen(&machine->terminal);
    }
    if (machine->ending == MACHINE_FAILED) {
        describe_lack(&board->cpu, error);
    }
    return machine->ending != MACHINE_RUNNING ? machine->ending : trs80_board_state(board);
}

static void draw(void *context)
{
    struct rom_model *machine = context;
    rom_terminal_find_cursor(&machine->terminal);
    trs80_video_draw(&machine->board.video);
}

static int start_own_rom(struct rom_model *machine, struct vfs_error *error)
{
    struct trs80_board *board = &machine->board;
    if (board->parts.drives[0].is_hard) {
        return FAIL(error, -ENOEXEC, "the ROM boots only floppies; give one first, or no --rom");
    }
    if (!machine->has_rom) {
        int result = rom_file_load(board->parts.rom, machine->model, board->rom, error);
        if (result < 0) {
            return result;
        }
        machine->has_rom = true;
    }
    if (machine->model == TRS80_MODEL_3) {
        board->rom[MODEL1_PRINTER] = TRS80_PRINTER_READY;
    }
    /* Only a later arrival at its start is a reset. */
    z80_run(&board->cpu, board->cpu.clock + 1);
    z80_watch(&board->cpu, ROM_RESET);
    return 0;
}

static int start_stand_in(struct trs80_board *board, struct vfs_error *error)
{
    stand_in_reset(board);
    return trs80_board_boot(board, error);
}

static int reset(void *context, struct vfs_error *error)
{
    struct rom_model *machine = context;
    struct trs80_board *board = &machine->board;
    if (machine->model == TRS80_MODEL_1) {
        model1_bus_reset(board);
    } else {
        trs80_ports_reset(board, TRS80_MODEL_3);
    }
    machine->ending = MACHINE_RUNNING;
    int result = board->parts.rom ? start_own_rom(machine, error) : start_stand_in(board, error);
    ldos5_start(&machine->guest, &(struct lsdos_wiring){.cpu = &board->cpu,
                                                        .share = board->parts.share,
                                                        .drives = board->parts.drives,
                                                        .keyboard = &board->keyboard,
                                                        .video = &board->video});
    rom_terminal_start(&machine->terminal, board, &machine->guest);
    return result;
}

static void *create(const struct machine_parts *parts, enum trs80_model model)
{
    static const struct trs80_hooks hooks = {.tick = tick, .arrive = arrive, .scanned = scanned};
    struct rom_model *machine = calloc(1, sizeof(*machine));
    if (machine) {
        machine->model = model;
        trs80_board_init(&machine->board, parts, &hooks);
    }
    return machine;
}

static void *create_model_1(const struct machine_parts *parts)
{
    return create(parts, TRS80_MODEL_1);
}

static void *create_model_3(const struct machine_parts *parts)
{
    return create(parts, TRS80_MODEL_3);
}

const struct machine_type model1_machine = {
    .name = "model1",
    .drive_numbers = true,
    .takes_rom = true,
    .create = create_model_1,
    .reset = reset,
    .run = run,
    .stop = trs80_board_stop,
    .draw = draw,
    .destroy = free,
};

const struct machine_type model3_machine = {
    .name = "model3",
    .drive_numbers = true,
    .takes_hard_disks = true,
    .takes_rom = true,
    .create = create_model_3,
    .reset = reset,
    .run = run,
    .stop = trs80_board_stop,
    .draw = draw,
    .destroy = free,
};
