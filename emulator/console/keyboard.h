/* The keys that have been typed and that the guest has not yet taken. */
#ifndef EMULATOR_CONSOLE_KEYBOARD_H
#define EMULATOR_CONSOLE_KEYBOARD_H

#include "emulator/console/console.h"
#include "fslib/base/buffer.h"

enum key_origin {
    KEY_SCRIPTED,
    KEY_PASTED, /* came from a terminal together with others */
    KEY_PRESSED,
};

/* How a guest that is not known to wait looks at the keyboard. */
enum key_interest {
    KEY_GLANCED_AT, /* once or twice between two characters that it prints */
    KEY_POLLED,
    KEY_LISTENED_FOR, /* again and again */
};

/* A zeroed struct is an empty keyboard. */
struct keyboard {
    struct buffer queue;
    size_t first;         /* keys before this one are taken */
    size_t interruptions; /* how many of the rest are a person's Ctrl-C or Break */
    int64_t first_since;  /* host time since which the guest has left keys lying */
    int64_t taken_at;
    bool offered; /* the first key is */
    bool hurried; /* and that because it was overdue */
    bool is_text; /* pasted lines are waiting, and no key has been pressed since */
    bool serial;
    const struct console_binding *bindings;
};

void keyboard_add(struct keyboard *keyboard, int key, enum key_origin origin);
size_t keyboard_count(const struct keyboard *keyboard);
/* Offers the first key if a person should not have to wait until the guest does. */
void keyboard_hurry(struct keyboard *keyboard, enum key_interest interest);
/* Both give the offered key, or -1. */
int keyboard_peek(const struct keyboard *keyboard);
int keyboard_take(struct keyboard *keyboard);

#endif
