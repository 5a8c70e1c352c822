/* What the TRS-80 Models I, III and 4 have in common: a Z80, four floppy drives, a keyboard matrix,
 * video memory and a clock tick.
 *
 * A machine holds a board as its first member, and calls trs80_board_init() once. At each reset it
 * calls the reset of its wiring (model1_bus.h or ports.h), which leaves the RAM empty and boots
 * nothing. What it knows of the system that runs, it does in the hooks. */
#ifndef EMULATOR_MACHINE_TRS80_BOARD_H
#define EMULATOR_MACHINE_TRS80_BOARD_H

#include "emulator/cpu/z80/z80.h"
#include "emulator/device/trs80/keyboard.h"
#include "emulator/device/trs80/video.h"
#include "emulator/device/wd1010.h"
#include "emulator/device/wd17xx.h"
#include "emulator/machine/machine.h"

enum {
    TRS80_ROM_BYTES = 0x3800,
    TRS80_LOW_KEYBOARD = 0x3800,
    TRS80_LOW_VIDEO = 0x3C00,
    TRS80_BANK_BYTES = 0x8000,
    TRS80_BANKS = 4,
    TRS80_BOOT_SECTOR = 1, /* of the Models III and 4 */
    TRS80_BOOT_ADDRESS = 0x4300,
    TRS80_TICKS_A_TELLING = 30, /* between looks at what a program draws */
    TRS80_OPEN_BUS = 0xFF,
    TRS80_PRINTER_READY = 0x30,
};

/* Each gets the machine, whose address is the board's. Any may be NULL. */
struct trs80_hooks {
    void (*tick)(void *machine);
    void (*clock_enabled)(void *machine); /* the guest has unmasked the tick's interrupt */
    /* These two come from trs80_board_run(), between instructions. */
    void (*arrive)(void *machine);  /* at a watch */
    void (*scanned)(void *machine); /* the keyboard matrix was read */
};

struct trs80_board {
    struct machine_parts parts;
    const struct trs80_hooks *hooks;
    struct z80 cpu;
    struct wd17xx disk;
    struct wd1010 hard_disk;             /* only the Models III and 4 have its ports */
    struct vfs_partition boot_partition; /* all zero after a start from a floppy */
    struct trs80_keyboard keyboard;
    struct trs80_video video;
    struct timer ticker;
    struct {
        uint8_t options, interrupt_mask, interrupts, nmi_mask;
        bool nmi;
    } latches;
    unsigned ticks;
    bool stopped;
    bool scanned; /* a read of the matrix sets it, and stops the CPU */
    uint8_t ram[TRS80_BANKS][TRS80_BANK_BYTES];
    uint8_t rom[TRS80_ROM_BYTES]; /* all HALT at first, so that a jump into it is noticed */
};

/* `board` is zeroed, and `hooks` outlives it. */
void trs80_board_init(struct trs80_board *board, const struct machine_parts *parts,
                      const struct trs80_hooks *hooks);
/* Runs for about that many cycles, or until trs80_board_stop(). */
void trs80_board_run(struct trs80_board *board, uint64_t cycles);
/* Serves as a machine's stop(). */
void trs80_board_stop(void *machine);
/* After a run: MACHINE_RUNNING or MACHINE_HALTED. A guest that has given up loses its tick. */
enum machine_state trs80_board_state(struct trs80_board *board);
bool trs80_board_has_given_up(const struct trs80_board *board);

/* Loads the first drive's boot sector, and leaves the CPU as the ROM would. */
int trs80_board_boot(struct trs80_board *board, struct vfs_error *error);

/* ---- For the wiring ---- */

enum { TRS80_INTERRUPT_CLOCK = 0x04, TRS80_NMI_DISK_DONE = 0x80 };

struct trs80_wiring {
    enum trs80_model model;
    uint64_t hz, tick_cycles;
    struct z80_bus bus; /* without its context */
    enum wd17xx_model controller;
    void (*disk_done)(void *board, bool level);
};

/* Maps the ROM, the keyboard, the screen and 48K, as on a Model III. */
void trs80_board_reset(struct trs80_board *board, const struct trs80_wiring *wiring);
uint8_t trs80_board_read_keyboard(void *machine, uint16_t address);
void trs80_board_update_irq(struct trs80_board *board);
/* Returns whether the tick's interrupt was pending. */
bool trs80_board_acknowledge_tick(struct trs80_board *board);

#endif
