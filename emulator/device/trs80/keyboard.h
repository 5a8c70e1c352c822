/* The TRS-80's keyboard: a matrix of eight rows, on which the host's keys are pressed one at a
 * time. A key is known by the code that LS-DOS's own driver gives for it. */
#ifndef EMULATOR_DEVICE_TRS80_KEYBOARD_H
#define EMULATOR_DEVICE_TRS80_KEYBOARD_H

#include "emulator/base/clock.h"
#include "emulator/console/console.h"
#include "emulator/device/trs80/model.h"

enum { TRS80_KEY_ROWS = 8, TRS80_UP = 0x0B, TRS80_BREAK = 0x80 };

struct trs80_keyboard {
    struct console *console;
    struct clock *clock;
    enum trs80_model model;
    bool with_clear; /* Escape was typed: Clear is held down with the next key */
    bool break_untaken;
    unsigned sightings_left; /* before the key goes up early; 0 if it never does */
    unsigned scans;          /* since the reset, counted up to one for each row */
    uint8_t rows[TRS80_KEY_ROWS];
    uint8_t early_rows[TRS80_KEY_ROWS]; /* those of its keys that go down before the others */
    uint64_t early_until, release_at, rest_until;
};

/* Takes the key that the console offers. Returns its code, or -1 if it stands for none. */
int trs80_keyboard_take(struct trs80_keyboard *keyboard);
/* Holds a key down for long enough that any scan sees it. */
void trs80_keyboard_press(struct trs80_keyboard *keyboard, uint8_t code);
/* True from a press until a scan has had time to see the release. */
bool trs80_keyboard_busy(const struct trs80_keyboard *keyboard);
/* Presses Break if the console offers it. */
void trs80_keyboard_check_break(struct trs80_keyboard *keyboard);
/* For a driver that the host serves: true once for each press of Break, while that is down. */
bool trs80_keyboard_take_break(struct trs80_keyboard *keyboard);
/* The code of the key at that place in the matrix, or 0. */
uint8_t trs80_keyboard_code_at(unsigned row, unsigned column, bool shifted);
/* A program scans the matrix for a key: presses the next one, once the console offers it. */
void trs80_keyboard_poll(struct trs80_keyboard *keyboard);
/* The keys that are down in the selected rows, a bit each. */
uint8_t trs80_keyboard_read(struct trs80_keyboard *keyboard, uint8_t select);

#endif
