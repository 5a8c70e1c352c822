/* What the modules for 8086 systems share: traps on a system's entry and on each call's return,
 * and errands, which are calls that the emulator makes on the system by itself.
 *
 * At most one call is entered at a time. A call that arrives while another is entered shows that
 * the other will never return, as after a disk error that ended the program. */
#ifndef EMULATOR_GUEST_CALLS_CALLS86_H
#define EMULATOR_GUEST_CALLS_CALLS86_H

#include "emulator/cpu/i8086/i8086.h"
#include "emulator/guest/share/share.h"

enum {
    CALLS86_LETTERS = 16,
    CALLS86_NAME_BYTES = 11,
    CALLS86_SIGNATURE_BYTES = 8,
    /* Errands use the top of the address space, which no machine offers as RAM. */
    CALLS86_ERRAND_SEGMENT = 0xFF00,
    CALLS86_ERRAND_BLOCK = 0x80, /* the offset of the control block of calls86_errand_block() */
};

enum calls86_trap {
    CALLS86_ENTRY,
    CALLS86_RETURN,
    CALLS86_ERRAND_END,
    CALLS86_FIRST_OWN, /* a module numbers its own traps from here */
    CALLS86_TRAPS = CALLS86_FIRST_OWN + 8,
};

struct far_pointer {
    uint16_t offset, segment;
};

struct calls86_system {
    struct share_system share;
    /* The CPU stands at one of the traps. Also called during an errand. */
    void (*arrive)(void *context);
    /* The entered call is back: true if it succeeded. `call` may be corrected. */
    bool (*returned)(void *context, struct share_call *call);
    /* Sets the registers as for a call that met a disk error. */
    void (*fail)(void *context, const struct share_call *call);
};

/* The machine fills in the first group, and then calls calls86_detach(). */
struct calls86 {
    struct i8086 *cpu;
    struct share *share;
    /* Runs the CPU to its next stop for an errand, serves that stop and fires the timers. */
    enum i8086_stop (*step)(void *machine, uint64_t deadline);
    void *machine;

    const struct calls86_system *system; /* NULL until one is recognised */
    void *context;
    struct far_pointer entry;
    uint8_t signature[CALLS86_SIGNATURE_BYTES]; /* the code at the entry */
    uint32_t traps[CALLS86_TRAPS];
    unsigned traps_set; /* a bit for each */
    bool entered;
    bool on_errand, errand_failed;
    bool unanswered;                     /* an errand has failed since the CPU came to this trap */
    unsigned errand_polls;               /* how often this errand has looked for a key */
    unsigned drives_of[CALLS86_LETTERS]; /* the bit of each letter's drive; 0 while unknown */
    int learning;                        /* the letter whose drive is being watched for, or -1 */
};

/* ---- For the machine ---- */

/* Forgets the system, as at a reset. */
void calls86_detach(struct calls86 *calls);
/* The CPU has stopped at a watched address. */
void calls86_arrive(struct calls86 *calls);
/* The guest has read a sector. This is how its drive letters are matched to drives. */
void calls86_note_read(struct calls86 *calls, unsigned drive);

/* ---- For a module ---- */

struct far_pointer calls86_pointer_at(const struct i8086 *cpu, uint16_t segment, uint16_t offset);
struct far_pointer calls86_vector(const struct i8086 *cpu, uint8_t vector);

/* `entry` takes calls with an interrupt's frame on the stack. */
void calls86_attach(struct calls86 *calls, const struct calls86_system *system, void *context,
                    struct far_pointer entry);
/* Sets a trap, or moves it. */
void calls86_set_trap(struct calls86 *calls, unsigned trap, struct far_pointer place);
void calls86_clear_trap(struct calls86 *calls, unsigned trap);
bool calls86_at(const struct calls86 *calls, unsigned trap);

/* The drives that a letter (0 is A) may mean: all of them until it has been seen in use. */
unsigned calls86_drives(const struct calls86 *calls, unsigned letter);
/* Sets a call's block and path from the control block at DS:offset. */
void calls86_name_file(const struct calls86 *calls, struct share_call *call, uint16_t offset,
                       unsigned user);
/* Enters a call that will return to `back`, with six bytes taken off the stack. `learn` is a letter
 * whose directory the call reads, or -1. -ESTALE: the call has been failed, and the module must
 * return from it. -ECANCELED: the guest has been left waiting at the entry. */
int calls86_enter(struct calls86 *calls, struct share_call *call, struct far_pointer back,
                  int learn);
/* Ends an entered call that has not returned. */
void calls86_abandon(struct calls86 *calls);
void calls86_end_program(struct calls86 *calls);

struct errand {
    uint16_t ax, bx, cx, dx, ds, es;
};

/* Makes one call on the system at calls->entry, and gives back the registers that it returned.
 * The CPU is left as it was. False if the system asked for a key or did not return. */
bool calls86_errand(struct calls86 *calls, struct errand *errand);
/* Prints a line of its own, by repeating an errand that prints the character in DL. */
void calls86_print_line(struct calls86 *calls, struct errand print, const char *text);
/* Prepares an unopened control block, and points the errand's DS:DX at it. */
void calls86_errand_block(struct calls86 *calls, struct errand *errand, unsigned letter,
                          const char name[CALLS86_NAME_BYTES]);

#endif
