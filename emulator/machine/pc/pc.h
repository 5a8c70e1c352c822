/* The parts of the IBM PC's BIOS. Each serves one interrupt, in the CPU's registers. */
#ifndef EMULATOR_MACHINE_PC_PC_H
#define EMULATOR_MACHINE_PC_PC_H

#include "emulator/machine/x86.h"

enum { PC_DATA_SEGMENT = 0x40, PC_VIDEO_SEGMENT = 0xB800, PC_VIDEO_BYTES = 0x4000 };

/* A byte of the BIOS data area. */
static inline uint8_t *pc_data(const struct x86 *x86, unsigned offset)
{
    return x86->cpu->memory + i8086_linear(PC_DATA_SEGMENT, offset);
}

/* Sets or clears a flag as the caller will get it back. */
void pc_return_flag(struct x86 *x86, enum i8086_flag flag, bool set);

/* ---- INT 10h, on a colour adapter's text modes ---- */

struct pc_video {
    struct x86 *x86;
    int text_row, text_column; /* where the plain text has got to */
    bool wraps;                /* the cursor has just run past the last column */
    bool muted;                /* what is drawn now, such as a clock, is left out of the text */
    bool has_status_line;      /* the bottom row is the system's own */
};

void pc_video_reset(struct pc_video *video, struct x86 *x86);
void pc_video_serve(struct pc_video *video, bool in_interrupt);
/* Adds the bottom row to the plain text if it is a status line, which is otherwise left out. */
void pc_video_tell_status(struct pc_video *video);
void pc_video_draw(struct pc_video *video);

/* ---- INT 13h ---- */

void pc_disk_serve(struct x86 *x86);

/* ---- INT 16h ---- */

/* False if the guest must wait for a key, and be served again. */
bool pc_keyboard_serve(struct x86 *x86);

#endif
