#include "emulator/machine/trs80/board.h"

#include <errno.h>
#include <string.h>

#include "emulator/guest/calls/z80_code.h"
#include "emulator/machine/trs80/hard_boot.h"
#include "fslib/base/error.h"

enum {
    DISK_FINISH_CYCLES = 200,
    MODEL_1_BOOT_ADDRESS = 0x4200,
    BOOT_BYTES = 256,
    BOOT_STACK = 0x407D,
    ANY_HZ = 2000000, /* until the first reset */
};

void trs80_board_init(struct trs80_board *board, const struct machine_parts *parts,
                      const struct trs80_hooks *hooks)
{
    board->parts = *parts;
    board->hooks = hooks;
    memset(board->rom, OPCODE_HALT, sizeof(board->rom));
    parts->clock->cycles = &board->cpu.clock;
    parts->clock->hz = ANY_HZ;
    console_watch(parts->console, &board->cpu, offsetof(struct z80, i));
    console_watch(parts->console, board->ram, sizeof(board->ram));
}

static void call_hook(struct trs80_board *board, void (*hook)(void *machine))
{
    if (hook) {
        hook(board);
    }
}

/* ---- Devices ---- */

uint8_t trs80_board_read_keyboard(void *machine, uint16_t address)
{
    struct trs80_board *board = machine;
    board->scanned = true;
    z80_stop(&board->cpu);
    return trs80_keyboard_read(&board->keyboard, (uint8_t)address);
}

void trs80_board_update_irq(struct trs80_board *board)
{
    z80_set_irq(&board->cpu, board->latches.interrupts & board->latches.interrupt_mask);
}

bool trs80_board_acknowledge_tick(struct trs80_board *board)
{
    bool pending = board->latches.interrupts & TRS80_INTERRUPT_CLOCK;
    board->latches.interrupts &= ~TRS80_INTERRUPT_CLOCK;
    trs80_board_update_irq(board);
    return pending;
}

static void tick(void *context)
{
    struct trs80_board *board = context;
    board->latches.interrupts |= board->latches.interrupt_mask & TRS80_INTERRUPT_CLOCK;
    trs80_board_update_irq(board);
    trs80_keyboard_check_break(&board->keyboard);
    board->ticks++;
    call_hook(board, board->hooks->tick);
}

/* ---- Starting ---- */

static void reset_cpu(struct trs80_board *board, const struct z80_bus *bus)
{
    struct z80 *cpu = &board->cpu;
    *cpu = (struct z80){.clock = cpu->clock, .bus = *bus};
    cpu->bus.context = board;
    z80_reset(cpu);
    memset(board->ram, 0, sizeof(board->ram));
    z80_map(cpu, 0, TRS80_BANK_BYTES, board->ram[0], board->ram[0]);
    z80_map(cpu, TRS80_BANK_BYTES, TRS80_BANK_BYTES, board->ram[1], board->ram[1]);
    z80_map(cpu, 0, TRS80_ROM_BYTES, board->rom, NULL);
    z80_map(cpu, TRS80_LOW_KEYBOARD, Z80_PAGE_SIZE, NULL, NULL);
    z80_map(cpu, TRS80_LOW_VIDEO, TRS80_VIDEO_PAGE, board->video.memory, board->video.memory);
}

void trs80_board_reset(struct trs80_board *board, const struct trs80_wiring *wiring)
{
    struct machine_parts *parts = &board->parts;
    reset_cpu(board, &wiring->bus);
    memset(&board->latches, 0, sizeof(board->latches));
    board->scanned = false;
    parts->clock->hz = wiring->hz;
    board->keyboard = (struct trs80_keyboard){
        .console = parts->console, .clock = parts->clock, .model = wiring->model};
    trs80_video_reset(&board->video, parts->console);
    board->video.model = wiring->model;
    wd17xx_reset(&board->disk, &(struct wd17xx_wiring){.model = wiring->controller,
                                                       .clock = parts->clock,
                                                       .finish_cycles = DISK_FINISH_CYCLES,
                                                       .intrq_changed = wiring->disk_done,
                                                       .context = board,
                                                       .one_directory_mark = true});
    wd17xx_select(&board->disk, drive_selected(parts->drives, 1), 0, true);
    wd1010_reset(&board->hard_disk, parts->drives);
    board->boot_partition = (struct vfs_partition){0};
    board->ticker = (struct timer){.fire = tick, .context = board};
    clock_start(parts->clock, &board->ticker, wiring->tick_cycles, wiring->tick_cycles);
}

int trs80_board_boot(struct trs80_board *board, struct vfs_error *error)
{
    static const struct {
        unsigned sector;
        uint16_t address;
        const char *name, *system;
    } starts[] = {
        [TRS80_MODEL_1] = {0, MODEL_1_BOOT_ADDRESS, "I", "LDOS 5"},
        [TRS80_MODEL_3] = {TRS80_BOOT_SECTOR, TRS80_BOOT_ADDRESS, "III", "LDOS 5"},
        [TRS80_MODEL_4] = {TRS80_BOOT_SECTOR, TRS80_BOOT_ADDRESS, "4", "LS-DOS 6"},
    };
    enum trs80_model model = board->video.model;
    struct drive *drive = &board->parts.drives[0];
    board->cpu.sp = BOOT_STACK;
    board->cpu.interrupt_mode = 1;
    if (drive->is_hard) {
        return trs80_hard_boot(board, error);
    }
    board->cpu.pc = starts[model].address;
    if (drive_read(drive, (struct vfs_place){.id = starts[model].sector},
                   board->ram[0] + board->cpu.pc, BOOT_BYTES) != BOOT_BYTES) {
        return FAIL(error, -ENOEXEC, "has no Model %s boot sector; give an %s disk first",
                    starts[model].name, starts[model].system);
    }
    return 0;
}

/* ---- Running ---- */

/* The console judges a wait by the registers, which are up to date only between runs. */
void trs80_board_run(struct trs80_board *board, uint64_t cycles)
{
    uint64_t deadline = board->cpu.clock + cycles;
    enum z80_stop reason;
    board->stopped = false;
    do {
        reason = z80_run(&board->cpu, deadline);
        if (board->scanned) {
            board->scanned = false;
            call_hook(board, board->hooks->scanned);
        }
        if (reason == Z80_STOP_WATCH && !trs80_hard_boot_arrive(board)) {
            call_hook(board, board->hooks->arrive);
        }
    } while (reason != Z80_STOP_DEADLINE && !board->stopped);
}

void trs80_board_stop(void *machine)
{
    struct trs80_board *board = machine;
    board->stopped = true;
    z80_stop(&board->cpu);
}

/* Boot programs give up with a jump to itself, and also wait for the disk's NMI in one. */
bool trs80_board_has_given_up(const struct trs80_board *board)
{
    const struct z80 *cpu = &board->cpu;
    const uint16_t jump_to_itself = OPCODE_JR | (uint8_t)-2 << 8;
    return !cpu->iff1 && !(board->latches.nmi_mask & TRS80_NMI_DISK_DONE) &&
           (cpu->halted || z80_read16(cpu, cpu->pc) == jump_to_itself);
}

enum machine_state trs80_board_state(struct trs80_board *board)
{
    if (trs80_board_has_given_up(board)) {
        clock_cancel(board->parts.clock, &board->ticker);
        return MACHINE_HALTED;
    }
    return board->cpu.halted ? MACHINE_HALTED : MACHINE_RUNNING;
}
