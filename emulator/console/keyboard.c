#include "emulator/console/keyboard.h"

#include <string.h>

#include "emulator/console/ascii.h"
#include "fslib/base/host_time.h"

enum {
    PATIENCE_MICROSECONDS = 400000,   /* with the run loop's delays, half a second */
    OVERDUE_GAP_MICROSECONDS = 30000, /* BASIC keeps only the last key that it meets in passing */
};

struct typed_key {
    uint16_t key;
    uint16_t origin;
};

static const struct console_binding usual_bindings[] = {
    {CONSOLE_UP, "\x05"},        {CONSOLE_DOWN, "\x18"},
    {CONSOLE_LEFT, "\x13"},      {CONSOLE_RIGHT, "\x04"},
    {CONSOLE_BACKSPACE, "\x08"}, {CONSOLE_DELETE, "\x7F"},
    {CONSOLE_BREAK, "\x03"},     {0},
};

static struct typed_key *first_key(const struct keyboard *keyboard)
{
    return (struct typed_key *)keyboard->queue.bytes + keyboard->first;
}

size_t keyboard_count(const struct keyboard *keyboard)
{
    return keyboard->queue.size / sizeof(struct typed_key) - keyboard->first;
}

static bool interrupts(struct typed_key typed)
{
    return typed.origin != KEY_SCRIPTED &&
           (typed.key == CONTROL('C') || typed.key == CONSOLE_BREAK);
}

static bool is_urgent(struct typed_key typed)
{
    bool pauses = typed.key == CONTROL('S') || typed.key == CONTROL('Q');
    return interrupts(typed) || (pauses && typed.origin == KEY_PRESSED);
}

static void append(struct keyboard *keyboard, int key, enum key_origin origin)
{
    struct typed_key typed = {key, origin};
    if (keyboard_count(keyboard) == 0) {
        keyboard->queue.size = 0;
        keyboard->first = 0;
        keyboard->first_since = host_time_steady();
        keyboard->is_text = false;
    }
    if (buffer_append(&keyboard->queue, &typed, sizeof typed) == 0) {
        keyboard->interruptions += interrupts(typed);
        keyboard->is_text = origin == KEY_PASTED && (keyboard->is_text || key == '\r');
    }
}

static const char *bound_bytes(const struct console_binding *bindings, int key)
{
    for (; bindings && bindings->bytes; bindings++) {
        if (bindings->key == key) {
            return bindings->bytes;
        }
    }
    return NULL;
}

void keyboard_add(struct keyboard *keyboard, int key, enum key_origin origin)
{
    if (!keyboard->serial || key < CONSOLE_UP) {
        append(keyboard, key, origin);
        return;
    }
    const char *bytes = bound_bytes(keyboard->bindings, key);
    if (bytes == NULL) {
        bytes = bound_bytes(usual_bindings, key);
    }
    for (; bytes && *bytes; bytes++) {
        /* The left arrow is Ctrl-S, but is not meant to stop the output. */
        append(keyboard, (uint8_t)*bytes, key == CONSOLE_LEFT ? KEY_PASTED : origin);
    }
}

static void move_interruption_first(struct keyboard *keyboard)
{
    struct typed_key *keys = first_key(keyboard);
    size_t index = 0;
    while (!interrupts(keys[index])) {
        index++;
    }
    struct typed_key interruption = keys[index];
    memmove(keys + 1, keys, index * sizeof *keys);
    keys[0] = interruption;
}

void keyboard_hurry(struct keyboard *keyboard, enum key_interest interest)
{
    if (keyboard_count(keyboard) == 0 || first_key(keyboard)->origin == KEY_SCRIPTED) {
        return;
    }
    int64_t now = host_time_steady();
    bool overdue = now - keyboard->first_since > PATIENCE_MICROSECONDS;
    if (keyboard->interruptions > 0 && overdue) {
        move_interruption_first(keyboard);
    }
    struct typed_key first = *first_key(keyboard);
    bool is_due = overdue && now - keyboard->taken_at > OVERDUE_GAP_MICROSECONDS &&
                  (interest >= KEY_POLLED || !keyboard->is_text);
    if (!keyboard->offered && (is_urgent(first) || is_due ||
                               (first.origin == KEY_PRESSED && interest == KEY_LISTENED_FOR))) {
        keyboard->offered = true;
        keyboard->hurried = is_due;
    }
}

int keyboard_peek(const struct keyboard *keyboard)
{
    return keyboard->offered ? first_key(keyboard)->key : -1;
}

int keyboard_take(struct keyboard *keyboard)
{
    int key = keyboard_peek(keyboard);
    if (key >= 0) {
        keyboard->interruptions -= interrupts(*first_key(keyboard));
        keyboard->first++;
        keyboard->taken_at = host_time_steady();
        /* The keys behind an overdue one have waited as long. */
        keyboard->first_since = keyboard->hurried ? keyboard->first_since : keyboard->taken_at;
        keyboard->hurried = false;
        keyboard->offered = false;
    }
    return key;
}
