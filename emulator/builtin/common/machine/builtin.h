/* What our own systems share. They run on the host: only the guest's programs run on a CPU.
 *
 * A system's struct starts with a struct builtin. While no program runs, each turn of the run loop
 * obeys one command. A program's calls are served where it makes them, and may wait there for a key
 * or for the disk. Every address that a program gives wraps within the guest's memory. */
#ifndef EMULATOR_BUILTIN_COMMON_MACHINE_BUILTIN_H
#define EMULATOR_BUILTIN_COMMON_MACHINE_BUILTIN_H

#include "emulator/base/calendar.h"
#include "emulator/builtin/common/files/files.h"
#include "emulator/builtin/common/tty/tty.h"

/* For printf(), with the version and the system's title. */
#define BUILTIN_BANNER "vintagefs %s built-in %s: this is not the original system\n"

enum {
    SEGMENT_BYTES = 0x10000,
    PARAGRAPH_BYTES = 16,

    /* In a program's first page, on all but LS-DOS. */
    PAGE_FIRST_FCB = 0x5C,
    PAGE_SECOND_FCB = 0x6C,
    PAGE_TAIL = 0x80,
    PAGE_BYTES = 0x100,

    CALL_FAILED = 0xFF,
    CALL_CYCLES = 40, /* what a served call costs the guest */
};

/* The segment is 0 on the Z80. */
struct address {
    uint16_t segment, offset;
};

enum builtin_entry { BUILTIN_CALL, BUILTIN_INTERRUPT, BUILTIN_BIOS_CALL, BUILTIN_ENTRY_KINDS };

struct builtin;

struct builtin_system {
    const char *title;
    enum vfs_family family;
    /* Reads and obeys one command, which may start a program. */
    void (*obey)(struct builtin *builtin);
    /* Runs the program until that cycle or its next call, and serves that. False if it halted. */
    bool (*step)(struct builtin *builtin, uint64_t deadline);
    /* Puts what is the system's own as it is at the start. */
    void (*reset)(struct builtin *builtin);
    /* Optional: frees what is its own. */
    void (*release)(struct builtin *builtin);
    /* It can tell a program that a failed read is not the end of the file. */
    bool has_read_errors;
};

struct builtin {
    struct machine_parts parts;
    const struct builtin_system *system;
    uint8_t *memory;
    uint32_t memory_size;
    struct tty tty;
    struct files files;
    struct calendar calendar;
    struct buffer batch; /* commands that are still to come, each ended by a NUL */
    unsigned drive, user;
    unsigned prompt_drive, prompt_user; /* what those two go back to after a program */
    struct address transfer;            /* where records are read and written */
    bool running;                       /* a program */
    bool failed;  /* the last command did; a system that looks also clears it */
    bool stopped; /* run() is to return */
    bool reported[BUILTIN_ENTRY_KINDS][UINT8_MAX + 1]; /* by this program */
};

/* ---- For a struct machine_type ---- */

void builtin_init(struct builtin *builtin, const struct machine_parts *parts,
                  const struct builtin_system *system, uint8_t *memory, uint32_t memory_size);
/* The part of a reset that LS-DOS, which has a run loop of its own, needs too. */
void builtin_start_afresh(struct builtin *builtin);
int builtin_reset(void *machine, struct vfs_error *error);
enum machine_state builtin_run(void *machine, uint64_t cycles, struct vfs_error *error);
void builtin_stop(void *machine);
void builtin_destroy(void *machine);

#define BUILTIN_MACHINE                                                                            \
    .builtin = true, .reset = builtin_reset, .run = builtin_run, .stop = builtin_stop,             \
    .destroy = builtin_destroy

void builtin_show_banner(struct builtin *builtin);

/* ---- Programs ---- */

/* `page` is the segment of its first page. */
void builtin_start_program(struct builtin *builtin, uint16_t page);
void builtin_end_program(struct builtin *builtin);
/* Tells -c, and a batch file that asks. */
void builtin_fail(struct builtin *builtin);
/* Ends one that did not end by its own will: the command has failed. */
void builtin_abort_program(struct builtin *builtin);
/* After Ctrl-C, which ends its batch too. */
void builtin_break_program(struct builtin *builtin);
/* Clears the first page's control blocks, and puts the rest of a command line after them, in upper
 * case and followed by `ending`. */
void builtin_give_tail(struct builtin *builtin, uint16_t page, const char *tail, uint8_t ending);
/* Tells the user, once in each program, of a call that we do not serve. */
void builtin_report(struct builtin *builtin, enum builtin_entry kind, uint8_t number);
/* The guest's date and time. Setting gives false for one that does not exist. */
struct tm builtin_now(const struct builtin *builtin);
bool builtin_set_now(struct builtin *builtin, struct tm now);
/* The date for a file that is written now, or 0 to leave that to the library. */
int64_t builtin_file_date(const struct builtin *builtin);

/* ---- The guest's memory ---- */

static inline struct address address_plus(struct address address, size_t bytes)
{
    return (struct address){address.segment, (uint16_t)(address.offset + bytes)};
}

uint32_t builtin_linear(const struct builtin *builtin, struct address address);
uint8_t builtin_peek(const struct builtin *builtin, struct address address);
uint16_t builtin_peek16(const struct builtin *builtin, struct address address);
void builtin_poke(struct builtin *builtin, struct address address, uint8_t byte);
void builtin_poke16(struct builtin *builtin, struct address address, uint16_t word);
void builtin_fetch(const struct builtin *builtin, struct address from, void *data, size_t size);
void builtin_store(struct builtin *builtin, struct address to, const void *data, size_t size);
/* How many bytes come before `ending`; at most a segment's. */
size_t builtin_length(const struct builtin *builtin, struct address text, uint8_t ending);

#endif
