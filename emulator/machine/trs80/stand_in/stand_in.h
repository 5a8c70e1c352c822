/* Stands in for the ROM of a Model I or III: the host does the work of its published routines for
 * the keyboard, the screen, the printer and the clock. There is no BASIC, and no byte of the ROM.
 *
 * Devices can be routed to drivers in the guest, which may never return. So no routine here waits
 * for one. It makes a call that returns to another address in the ROM, where its next step is
 * served, and keeps all its state in the guest's registers and on the guest's stack. */
#ifndef EMULATOR_MACHINE_TRS80_STAND_IN_STAND_IN_H
#define EMULATOR_MACHINE_TRS80_STAND_IN_STAND_IN_H

#include "emulator/device/trs80/text.h"
#include "emulator/machine/trs80/board.h"
#include "emulator/machine/trs80/rom/rom.h"

/* After the board's reset: prepares the ROM's space and its RAM, and watches all of that space. */
void stand_in_reset(struct trs80_board *board);
/* At a watch in the ROM's space. False if the routine there is not one of ours. */
bool stand_in_serve(struct trs80_board *board);

/* ---- Between its files ---- */

/* Where the later steps are: each in the middle of the routine that it belongs to. */
enum stand_in_step {
    STEP_CLEAR_BELOW = ROM_CLEAR + 5,
    STEP_RESTORE_DE = ROM_DISPLAY_KEEPING_DE + 5,
    STEP_DISPLAYED = ROM_3_DISPLAY_LINE + 5,
    STEP_DRIVER_DONE = 0x03DD,
    STEP_LINE_NEXT = ROM_LINE_BODY + 7,
    STEP_LINE_ERASE = ROM_LINE_KEY_RETURN + 1,
    STEP_LINE_TAB,
    STEP_LINE_CURSOR_OFF,
    STEP_LINE_DONE,
    STEP_INTERRUPT_DONE = ROM_3_INTERRUPT + 1,
};

static inline void stand_in_call(struct z80 *cpu, uint16_t routine, uint16_t next_step)
{
    z80_push(cpu, next_step);
    z80_jump(cpu, routine);
}

static inline void stand_in_display(struct z80 *cpu, uint8_t code, uint16_t next_step)
{
    cpu->a = code;
    stand_in_call(cpu, ROM_DISPLAY, next_step);
}

/* Each of these is false if the CPU is not at one of its routines. */
bool stand_in_serve_line(struct trs80_board *board);
bool stand_in_serve_video(struct trs80_board *board);
bool stand_in_serve_model_3(struct trs80_board *board);

void stand_in_reset_model_3(struct trs80_board *board);

#endif
