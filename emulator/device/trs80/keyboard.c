#include "emulator/device/trs80/keyboard.h"

#include <ctype.h>
#include <string.h>

#include "emulator/console/ascii.h"
#include "fslib/base/bytes.h"

enum {
    HOLD_MICROSECONDS = 60000, /* down, and as long up: two scans of the system's clock task */
    /* Some programs time their auto-repeat in scans, and scan very often while they work. */
    MOST_SIGHTINGS = 24,
    SETTLING_MICROSECONDS = 400000, /* a scan for each row, at the clock's ticks */
    FIRST_ROW = 0x01,
    COLUMNS = 8,
    CASE_BIT = 0x20,
    CLEAR_BIT = 0x80,
};

/* A position is row * COLUMNS + column. */
enum position {
    KEY_AT = 0, /* then A to Z */
    KEY_ZERO = 32,
    KEY_SEMICOLON = 43,
    KEY_COMMA,
    KEY_MINUS,
    KEY_PERIOD,
    KEY_SLASH,
    KEY_ENTER,
    KEY_CLEAR,
    KEY_BREAK,
    KEY_UP,
    KEY_DOWN,
    KEY_LEFT,
    KEY_RIGHT,
    KEY_SPACE,
    KEY_SHIFT,
    KEY_CONTROL = 58,
    KEY_F1 = 60,
    KEY_F2,
    KEY_F3,
};

/* From KEY_ZERO on. */
static const char plain_signs[] = "0123456789:;,-./";
static const char shifted_signs[] = "0!\"#$%&'()*+<=>?";

/* The keys whose codes follow no rule. */
static const struct chord {
    uint8_t plain, shifted;
    uint8_t position;
    bool with_clear;
} chords[] = {
    {'\r', 0x1D, KEY_ENTER, false},       {0x1F, 0x1F, KEY_CLEAR, false},
    {0x80, 0x80, KEY_BREAK, false},       {0x0B, 0x1B, KEY_UP, false},
    {0x0A, 0x1A, KEY_DOWN, false},        {0x08, 0x18, KEY_LEFT, false},
    {0x09, 0x19, KEY_RIGHT, false},       {' ', ' ', KEY_SPACE, false},
    {0x81, 0x91, KEY_F1, false},          {0x82, 0x92, KEY_F2, false},
    {0x83, 0x93, KEY_F3, false},          {'@', '`', KEY_AT, false},
    {'[', '{', KEY_COMMA, true},          {'\\', '|', KEY_SLASH, true},
    {']', '}', KEY_PERIOD, true},         {'^', '~', KEY_SEMICOLON, true},
    {'_', ASCII_DELETE, KEY_ENTER, true},
};

static const struct {
    int key;
    uint8_t code;
} host_keys[] = {
    {CONSOLE_UP, 0x0B},          {CONSOLE_PAGE_UP, 0x1B}, {CONSOLE_DOWN, 0x0A},
    {CONSOLE_PAGE_DOWN, 0x1A},   {CONSOLE_LEFT, 0x08},    {CONSOLE_HOME, 0x18},
    {CONSOLE_RIGHT, 0x09},       {CONSOLE_END, 0x19},     {CONSOLE_BACKSPACE, 0x08},
    {CONSOLE_DELETE, 0x08},      {ASCII_DELETE, 0x08},    {CONSOLE_BREAK, TRS80_BREAK},
    {CONTROL('C'), TRS80_BREAK}, {CONSOLE_F1, 0x81},      {CONSOLE_F1 + 1, 0x82},
    {CONSOLE_F1 + 2, 0x83},      {CONSOLE_F1 + 3, 0x1F},
};

static int code_of(int key)
{
    for (size_t i = 0; i < COUNT_OF(host_keys); i++) {
        if (host_keys[i].key == key) {
            return host_keys[i].code;
        }
    }
    return key < ASCII_DELETE ? key : -1;
}

int trs80_keyboard_take(struct trs80_keyboard *keyboard)
{
    int key = console_take(keyboard->console);
    int code = code_of(key);
    bool with_clear = keyboard->with_clear;
    keyboard->with_clear = key == ASCII_ESCAPE && !with_clear;
    if (keyboard->with_clear) {
        return -1;
    }
    if (!with_clear || key == ASCII_ESCAPE || code < 0) {
        return code;
    }
    return (isalpha(code) ? code ^ CASE_BIT : code) | CLEAR_BIT;
}

static void hold(struct trs80_keyboard *keyboard, unsigned position, bool down)
{
    keyboard->rows[position / COLUMNS] |= (unsigned)down << position % COLUMNS;
}

/* A scan finds one change at a time, so a key that only shifts another must be down before it. */
static void hold_early(struct trs80_keyboard *keyboard, unsigned position)
{
    hold(keyboard, position, true);
    keyboard->early_rows[position / COLUMNS] |= 1U << position % COLUMNS;
}

/* Before the Model 4, Shift with Down stood for Control. */
static void hold_control(struct trs80_keyboard *keyboard)
{
    if (keyboard->model == TRS80_MODEL_4) {
        hold(keyboard, KEY_CONTROL, true);
    } else {
        hold_early(keyboard, KEY_SHIFT);
        hold_early(keyboard, KEY_DOWN);
    }
}

static bool hold_chord(struct trs80_keyboard *keyboard, uint8_t code)
{
    for (size_t i = 0; i < COUNT_OF(chords); i++) {
        const struct chord *chord = &chords[i];
        if (code == chord->plain || code == chord->shifted) {
            hold(keyboard, chord->position, true);
            /* Clear on its own is only a shift key. */
            hold(keyboard, KEY_SHIFT, code != chord->plain || chord->position == KEY_CLEAR);
            if (chord->with_clear || chord->position == KEY_CLEAR) {
                hold_early(keyboard, KEY_CLEAR);
            }
            return true;
        }
    }
    return false;
}

static void hold_keys(struct trs80_keyboard *keyboard, uint8_t code)
{
    if (hold_chord(keyboard, code)) {
        return;
    }
    if (code & CLEAR_BIT) {
        code &= ~CLEAR_BIT;
        hold_early(keyboard, KEY_CLEAR);
        hold_keys(keyboard, isalpha(code) ? code ^ CASE_BIT : code);
    } else if (code < ' ' || isalpha(code)) {
        hold(keyboard, KEY_AT + code % CASE_BIT, true);
        hold(keyboard, KEY_SHIFT, isupper(code));
        if (code < ' ') {
            hold_control(keyboard);
        }
    } else if (strchr(plain_signs, code)) {
        hold(keyboard, KEY_ZERO + (strchr(plain_signs, code) - plain_signs), true);
    } else {
        hold(keyboard, KEY_ZERO + (strchr(shifted_signs, code) - shifted_signs), true);
        hold(keyboard, KEY_SHIFT, true);
    }
}

/* LS-DOS starts in the belief that every key is down, and each scan corrects one row. Its other
 * keys pass the matrix by, so a script can come to a Break before those scans have been made. */
static uint64_t settling_cycles(struct trs80_keyboard *keyboard, uint8_t code)
{
    if (keyboard->model != TRS80_MODEL_4 || code != TRS80_BREAK ||
        keyboard->scans == TRS80_KEY_ROWS) {
        return 0;
    }
    keyboard->scans = TRS80_KEY_ROWS;
    return clock_microseconds(keyboard->clock, SETTLING_MICROSECONDS);
}

void trs80_keyboard_press(struct trs80_keyboard *keyboard, uint8_t code)
{
    uint64_t cycles = clock_microseconds(keyboard->clock, HOLD_MICROSECONDS);
    memset(keyboard->rows, 0, sizeof(keyboard->rows));
    memset(keyboard->early_rows, 0, sizeof(keyboard->early_rows));
    hold_keys(keyboard, code);
    keyboard->break_untaken = code == TRS80_BREAK;
    keyboard->sightings_left = 0;
    bool in_two_steps = keyboard->early_rows[KEY_CLEAR / COLUMNS] != 0; /* Down is there too */
    keyboard->early_until =
        clock_now(keyboard->clock) + (in_two_steps ? cycles : settling_cycles(keyboard, code));
    keyboard->release_at = keyboard->early_until + cycles;
    keyboard->rest_until = keyboard->release_at + cycles;
}

bool trs80_keyboard_busy(const struct trs80_keyboard *keyboard)
{
    return clock_now(keyboard->clock) < keyboard->rest_until;
}

void trs80_keyboard_check_break(struct trs80_keyboard *keyboard)
{
    if (!trs80_keyboard_busy(keyboard) && code_of(console_peek(keyboard->console)) == TRS80_BREAK) {
        trs80_keyboard_press(keyboard, trs80_keyboard_take(keyboard));
    }
}

bool trs80_keyboard_take_break(struct trs80_keyboard *keyboard)
{
    bool fresh = keyboard->break_untaken && clock_now(keyboard->clock) < keyboard->release_at;
    keyboard->break_untaken = false;
    return fresh;
}

uint8_t trs80_keyboard_code_at(unsigned row, unsigned column, bool shifted)
{
    unsigned position = row * COLUMNS + column;
    for (size_t i = 0; i < COUNT_OF(chords); i++) {
        if (chords[i].position == position && !chords[i].with_clear) {
            return shifted ? chords[i].shifted : chords[i].plain;
        }
    }
    if (position < KEY_ZERO) {
        return (shifted ? '@' : '`') + position;
    }
    return position < KEY_ENTER ? (shifted ? shifted_signs : plain_signs)[position - KEY_ZERO] : 0;
}

void trs80_keyboard_poll(struct trs80_keyboard *keyboard)
{
    if (!trs80_keyboard_busy(keyboard) && console_poll(keyboard->console)) {
        int code = trs80_keyboard_take(keyboard);
        if (code >= 0) {
            trs80_keyboard_press(keyboard, code);
            bool is_for_program = keyboard->model != TRS80_MODEL_4 && code != TRS80_BREAK;
            keyboard->sightings_left = is_for_program ? MOST_SIGHTINGS : 0;
        }
    }
}

uint8_t trs80_keyboard_read(struct trs80_keyboard *keyboard, uint8_t select)
{
    uint8_t bits = 0;
    keyboard->scans += select == FIRST_ROW && keyboard->scans < TRS80_KEY_ROWS;
    if (clock_now(keyboard->clock) >= keyboard->release_at) {
        return bits;
    }
    bool early = clock_now(keyboard->clock) < keyboard->early_until;
    const uint8_t *rows = early ? keyboard->early_rows : keyboard->rows;
    bool sighted = false;
    for (unsigned row = 0; row < TRS80_KEY_ROWS; row++) {
        if (select & 1U << row) {
            bits |= rows[row];
            sighted |= row != KEY_SHIFT / COLUMNS && rows[row] != keyboard->early_rows[row];
        }
    }
    if (sighted && keyboard->sightings_left > 0 && --keyboard->sightings_left == 0) {
        keyboard->release_at = clock_now(keyboard->clock);
    }
    return bits;
}
