/* M/OS-80 as a guest: reports its calls to the share, makes it log a changed disk in again, and
 * tells it the host's date and time. It uses only the calls in the system's manual. */
#ifndef EMULATOR_GUEST_MOS80_H
#define EMULATOR_GUEST_MOS80_H

#include "emulator/console/console.h"
#include "emulator/guest/calls/z80_calls.h"

enum { MOS80_MAX_ERRANDS = 4 * DRIVE_COUNT + 2 };

/* A call that we make on the program's behalf. */
struct mos80_errand {
    uint8_t function, drive;
};

struct mos80_registers {
    uint16_t af, bc, de, hl, sp;
    uint16_t below_stack; /* the word that our return address covers */
};

struct mos80 {
    struct z80_calls calls;
    struct console *console;
    bool recognised;
    uint16_t entry;   /* where the jumps from address 5 end */
    uint16_t restart; /* where a program returns to, or 0 before the first has run */
    bool keeps_own_date, keeps_own_time;
    bool has_locked; /* a program has locked a drive */

    /* While errands are run, the program's own call stands by with its registers in `caller`. */
    bool on_errand;
    struct mos80_registers caller;
    struct mos80_errand errands[MOS80_MAX_ERRANDS];
    unsigned errand_count, errands_done;
    unsigned current_drive;
    unsigned stale_drives, logged_in_drives, locked_drives; /* a bit each */
};

/* After a reset, with no watch set on the CPU. */
void mos80_start(struct mos80 *guest, struct z80 *cpu, struct share *share,
                 struct console *console);
/* At every stop on a watch. */
void mos80_arrive(struct mos80 *guest);

#endif
