/* The keyboard driver, Break, and the line editor. */
#include "emulator/builtin/ldos/commands/commands.h"

#include <ctype.h>

#include "fslib/base/bytes.h"

enum {
    SCAN_CYCLES = 1000, /* programs time their cursors and delays by the scan */
    BREAK_ROW = 0x40,
    BREAK_COLUMN = 0x04,
    KEY_CLEAR = 0x1F,
    KEY_SHIFT_LEFT = 0x18,
    CONTROL_FLUSH = 3,
    CONTROL_PEEK = 8,
    DATA_LAST_KEY = AT_KEYBOARD_DRIVER + MODULE_HEADER_BYTES,
};

bool ls6_notice_break(struct ls6 *ls6)
{
    bool was_down = ls6->break_down;
    ls6->break_down = trs80_keyboard_read(ls6->keyboard, BREAK_ROW) & BREAK_COLUMN;
    if (was_down || !ls6->break_down || ls6_flag(ls6, FLAG_BREAK_OFF)) {
        return false;
    }
    ls6->typed_ahead = TRS80_BREAK;
    ls6_set_flag(ls6, FLAG_BREAK, true);
    return true;
}

bool ls6_take_break(struct ls6 *ls6)
{
    ls6_notice_break(ls6);
    bool pressed = ls6_flag(ls6, FLAG_BREAK);
    if (pressed) {
        ls6_set_flag(ls6, FLAG_BREAK, false);
        ls6->typed_ahead = -1;
    }
    return pressed;
}

static void take_key(struct ls6 *ls6)
{
    int code = trs80_keyboard_take(ls6->keyboard);
    if (code == TRS80_BREAK && !ls6_flag(ls6, FLAG_BREAK_OFF)) {
        ls6_set_flag(ls6, FLAG_BREAK, true);
    } else if (code == '\r') {
        ls6_set_flag(ls6, FLAG_ENTER, true);
    }
    ls6->typed_ahead = code;
}

/* As with the original's type-ahead, the driver has the key too. */
void ls6_keyboard_scanned(struct ls6 *ls6)
{
    ls6_tell_screen(ls6);
    if (!trs80_keyboard_busy(ls6->keyboard) && console_poll(ls6->keyboard->console)) {
        take_key(ls6);
        if (ls6->typed_ahead >= 0) {
            trs80_keyboard_press(ls6->keyboard, ls6->typed_ahead);
        }
    }
}

static int run_idle_hook(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    if (ls6_peek(ls6, AT_IDLE_HOOK) == OPCODE_RET || ls6->in_idle_hook) {
        return 0;
    }
    struct ls6_registers saved = ls6_save_registers(cpu);
    ls6->in_idle_hook = true;
    int error = ls6_call_routine(ls6, AT_IDLE_HOOK);
    ls6->in_idle_hook = false;
    ls6_restore_registers(cpu, saved);
    return error;
}

static int look_for_key(struct ls6 *ls6)
{
    struct console *console = ls6->keyboard->console;
    bool waits = ls6->awaits_key;
    ls6->awaits_key = false;
    ls6->cpu->clock += SCAN_CYCLES;
    int error = run_idle_hook(ls6);
    if (error) {
        return error;
    }
    ls6_tell_screen(ls6);
    ls6_notice_break(ls6);
    if (ls6->at_prompt) {
        ls6->at_prompt = false;
        console_at_prompt(console, "Ready");
    }
    if (ls6->typed_ahead < 0 && (waits ? console_await(console) : console_poll(console))) {
        take_key(ls6);
    }
    return ls6->typed_ahead < 0 ? ERROR_NO_BYTE : 0;
}

int ls6_keyboard_driver(struct ls6 *ls6, uint8_t direction, uint8_t *byte)
{
    bool controls = direction == TYPE_CONTROL;
    if (controls && *byte == CONTROL_FLUSH) {
        ls6->typed_ahead = -1;
    }
    if (direction == TYPE_PUT || (controls && *byte != CONTROL_PEEK)) {
        return 0;
    }
    int error = look_for_key(ls6);
    if (error) {
        return error;
    }
    int key = ls6->typed_ahead;
    *byte = ls6_flag(ls6, FLAG_CAPITALS) && islower(key) ? toupper(key) : key;
    ls6->typed_ahead = controls ? key : -1;
    ls6->erasing = key == '\b' || key == KEY_SHIFT_LEFT;
    ls6_poke(ls6, DATA_LAST_KEY, *byte);
    return 0;
}

int ls6_wait_for_byte(struct ls6 *ls6, uint16_t block, uint8_t *byte)
{
    int error = ERROR_NO_BYTE;
    while (error == ERROR_NO_BYTE) {
        ls6->awaits_key = true;
        error = ls6_transfer(ls6, block, TYPE_GET, byte);
    }
    ls6->awaits_key = false;
    return error;
}

/* ---- Lines ---- */

static void add(struct ls6 *ls6, struct line *line, uint8_t key)
{
    if (line->length < line->capacity) {
        line->text[line->length++] = (char)key;
        ls6_put(ls6, DCB_DISPLAY, key);
    }
}

static void take_back(struct ls6 *ls6, struct line *line, size_t count)
{
    for (; count > 0 && line->length > 0; count--) {
        line->length--;
        ls6_put(ls6, DCB_DISPLAY, CODE_RUB_OUT);
    }
}

static void edit(struct ls6 *ls6, struct line *line, uint8_t key)
{
    if (key == '\b' || key == KEY_SHIFT_LEFT) {
        take_back(ls6, line, key == '\b' ? 1 : line->length);
    } else if (key == KEY_CLEAR) {
        line->length = 0;
        ls6_call_cls(ls6);
    } else if (key == '\t') {
        for (unsigned count = TAB_WIDTH - ls6_cursor(ls6) % TAB_WIDTH; count > 0; count--) {
            add(ls6, line, ' ');
        }
    } else if (key >= ' ') {
        add(ls6, line, key);
    }
}

int ls6_type_line(struct ls6 *ls6, struct line *line, bool *broken)
{
    uint8_t key = 0;
    int error = 0;
    ls6_put(ls6, DCB_DISPLAY, CODE_CURSOR_ON);
    while (!(error = ls6_wait_for_byte(ls6, DCB_KEYBOARD, &key)) && key != '\r' &&
           key != TRS80_BREAK) {
        edit(ls6, line, key);
    }
    line->text[line->length] = '\0';
    *broken = key == TRS80_BREAK;
    ls6_put(ls6, DCB_DISPLAY, '\r');
    return error;
}

/* ---- The calls ---- */

int ls6_call_key(struct ls6 *ls6)
{
    uint8_t key = 0;
    int error = ls6_wait_for_byte(ls6, DCB_KEYBOARD, &key);
    return error ? error : ls6_answer(ls6, key);
}

static int read_line_to_hl(struct ls6 *ls6, size_t typed)
{
    struct z80 *cpu = ls6->cpu;
    struct line line = {.length = min_size(typed, cpu->c), .capacity = cpu->c};
    ls6_fetch(ls6, cpu->hl, line.text, line.length);
    bool broken = false;
    int error = ls6_job_line(ls6, &line);
    error = error == ERROR_NO_BYTE ? ls6_type_line(ls6, &line, &broken) : error;
    if (error) {
        return error;
    }
    ls6_store_line(ls6, cpu->hl, line.text, '\r');
    cpu->b = line.length;
    cpu->a = broken ? TRS80_BREAK : '\r';
    cpu->f = Z80_ZERO | (broken ? Z80_CARRY : 0);
    return CALL_SET_FLAGS;
}

int ls6_call_keyin(struct ls6 *ls6)
{
    ls6->cpu->c = ls6->cpu->b;
    return read_line_to_hl(ls6, 0);
}

int ls6_resume_keyin(struct ls6 *ls6)
{
    uint16_t end = ls6->cpu->hl;
    ls6->cpu->hl = z80_pop(ls6->cpu);
    return read_line_to_hl(ls6, (uint16_t)(end - ls6->cpu->hl));
}

int ls6_call_ckbrkc(struct ls6 *ls6)
{
    return ls6_take_break(ls6) ? ERROR_NO_BYTE : 0;
}

int ls6_call_break(struct ls6 *ls6)
{
    uint16_t before = ls6->break_handler;
    ls6->break_handler = ls6->cpu->hl;
    ls6->cpu->hl = before;
    return 0;
}
