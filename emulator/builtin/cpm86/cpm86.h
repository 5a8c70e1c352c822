/* Our CP/M-86 Plus, with the calls of BDOS 3.1: what its files share. */
#ifndef EMULATOR_BUILTIN_CPM86_CPM86_H
#define EMULATOR_BUILTIN_CPM86_CPM86_H

#include "emulator/builtin/common/calls/records.h"
#include "emulator/builtin/common/machine/on8086.h"

enum {
    BDOS_PASSWORD_BYTES = 8,
    BDOS_STAMP_BYTES = 4,
    BDOS_MAX_REGIONS = 128,
    BDOS_MAX_RSXS = 16,
    BDOS_FAILED = 0xFFFF,

    /* Entries beyond on8086.h's: where the last RSX jumps on to, and where the first returns. */
    BDOS_CHAIN_RETURN = 0x0110,
    BDOS_CHAIN_END = 0x0120,

    /* Offsets in the tables' segment. */
    BDOS_PARAMETERS = 0x0100,
    BDOS_STACK_END = 0x0300,
    BDOS_BLOCK_MAP = 0x0300,
    BDOS_BLOCK_MAP_END = 0x2300,
};

/* The system variables that are one byte each. */
enum { BDOS_WIDTH, BDOS_HEIGHT, BDOS_PAGING, BDOS_TICKS, BDOS_TEMPORARY_DRIVE, BDOS_VARIABLES };

enum bdos_label_flag {
    BDOS_LABEL_PASSWORDS = 0x80,
    BDOS_LABEL_ACCESS_STAMPS = 0x40,
    BDOS_LABEL_UPDATE_STAMPS = 0x20,
    BDOS_LABEL_CREATION_STAMPS = 0x10,
    BDOS_LABEL_PRESENT = 0x01,
    BDOS_LABEL_STAMPS =
        BDOS_LABEL_ACCESS_STAMPS | BDOS_LABEL_UPDATE_STAMPS | BDOS_LABEL_CREATION_STAMPS,
};

enum { BDOS_NEW_PASSWORD = 0x01 }; /* in a block's extent byte */

/* For CX, when a call gives BDOS_FAILED. */
enum bdos_error {
    BDOS_NO_SUCH_CALL = 2,
    BDOS_NO_MEMORY = 3,
    BDOS_BAD_ARGUMENT = 7,
    BDOS_BAD_NAME = 24,
    BDOS_BAD_PROGRAM = 29,
};

/* What a password guards. Each includes those below it. */
enum bdos_guard { BDOS_GUARD_READ = 0x80, BDOS_GUARD_WRITE = 0x40, BDOS_GUARD_DELETE = 0x20 };

#define BDOS_SEPARATORS " \t,="
#define BDOS_DELIMITERS ";=,[]<>|"

/* Paragraphs that a program has. */
struct bdos_region {
    uint16_t base, size;
    bool holds_program; /* the one that the command line started */
    uint16_t rsx;       /* the code segment of the RSX that has it, or 0 */
};

/* A name with what follows its semicolon. */
struct bdos_name {
    struct typed_name typed;
    uint8_t password[BDOS_PASSWORD_BYTES];
    const char *password_text;
    size_t password_length;
};

struct bdos {
    struct on8086 machine;
    struct directory search;
    struct bdos_region regions[BDOS_MAX_REGIONS];
    unsigned region_count;
    uint16_t rsxs[BDOS_MAX_RSXS]; /* their code segments, the oldest first */
    unsigned rsx_count;
    bool starting; /* PROFILE.SUB is still to be looked for */
    struct line last_line;
    struct line chained; /* the command that a program left to be run next */
    uint8_t default_password[BDOS_PASSWORD_BYTES];
    uint8_t variables[BDOS_VARIABLES];
    uint16_t return_code;

    /* Each program starts afresh with these. */
    unsigned records_per_call;
    uint8_t error_mode;
    uint8_t delimiter;
    uint16_t console_mode;
    enum bdos_error error;
};

static inline struct bdos *bdos_of(struct builtin *builtin)
{
    return (struct bdos *)builtin;
}

static inline struct address bdos_argument(const struct bdos *bdos)
{
    return (struct address){bdos->machine.cpu.ds, bdos->machine.cpu.dx};
}

static inline int bdos_fail(struct bdos *bdos, enum bdos_error error)
{
    bdos->error = error;
    return BDOS_FAILED;
}

/* ---- The calls. Each gives a value for AX, or -EINTR, or -ENOSYS for one that is not its own. */

/* With those of calls_serve(). */
int bdos_console_call(struct bdos *bdos, uint8_t call);
int bdos_disk_call(struct bdos *bdos, uint8_t call);
int bdos_file_call(struct bdos *bdos, uint8_t call);
int bdos_memory_call(struct bdos *bdos, uint8_t call);
/* A failure on a disk, as the error mode has it: shown, returned, or the end of the program.
 * -EILSEQ stands for a ? in a name that may have none. */
int bdos_disk_error(struct bdos *bdos, int result, const struct name *name);

/* ---- memory.c ---- */

/* Finds at least `least` paragraphs and at most *size, at *base unless that is 0. */
bool bdos_find_memory(const struct bdos *bdos, uint16_t *base, uint16_t *size, uint16_t least);
bool bdos_take_memory(struct bdos *bdos, uint16_t base, uint16_t size);

/* ---- loader.c ---- */

/* Returns the segment of the base page. */
int bdos_load(struct bdos *bdos, const struct name *name);
int bdos_run_program(struct bdos *bdos, const struct name *name, const char *tail);
struct bdos_name bdos_next_name(const char **text, const char *separators);

/* ---- rsx.c ---- */

bool bdos_has_rsx(const struct bdos *bdos, const uint8_t name[STEM_BYTES]);
/* Puts a loaded one first in the chain, which must have room. */
void bdos_add_rsx(struct bdos *bdos, uint16_t code, uint16_t data);
/* Between programs: keeps only the RSXs that ask to stay, and their memory. */
void bdos_free_all_but_resident(struct bdos *bdos);
/* At the call's interrupt, and at BDOS_CHAIN_RETURN. */
void bdos_enter_rsxs(struct bdos *bdos);
void bdos_leave_rsxs(struct bdos *bdos);

/* ---- submit.c ---- */

/* The next key that a SUB file has for the program, or -1. */
int bdos_submitted_key(struct bdos *bdos, bool echoes);
/* As line_read(), but from the SUB file if that has a line. */
int bdos_read_line(struct bdos *bdos, struct line *line);
/* At the prompt: drops input that no program took, and lines with ":" after a failure. */
void bdos_skip_lines(struct bdos *bdos);

/* ---- metadata.c. A wrong password is -EKEYREJECTED; the default one is tried too. ---- */

/* What a file's password still guards after this one was given: an enum bdos_guard, or 0. */
uint8_t bdos_guard_left(const struct bdos *bdos, unsigned drive, const char *path,
                        const uint8_t *password);
int bdos_need_readable(const struct bdos *bdos, unsigned drive, const struct vfs_file *file,
                       const uint8_t *password);
int bdos_erase(struct bdos *bdos, const struct name *pattern, const uint8_t *password,
               bool only_password);
int bdos_rename(struct bdos *bdos, const struct name *pattern, const uint8_t *password,
                const uint8_t text[NAME_BYTES]);
/* A bit for each byte of a block in which the file would have NAME_FLAG. */
uint16_t bdos_attributes_of(const struct files *files, unsigned drive, const struct vfs_file *file);
/* These take their passwords and stamps from the transfer address. */
int bdos_set_attributes(struct fcb *fcb);
int bdos_truncate(struct fcb *fcb);
int bdos_set_password(struct fcb *fcb, bool is_new_file);
/* A name of zeros keeps the one that the label has. */
int bdos_set_label(struct fcb *fcb);
int bdos_read_stamps(struct fcb *fcb);
int bdos_write_stamps(struct fcb *fcb);
/* For a struct files; the context is the struct builtin. */
int bdos_stamp_creation(struct vfs_volume *volume, const char *path, const void *builtin);
uint8_t bdos_label_flags(const struct bdos *bdos, unsigned drive);

/* Day 1 is 1978-01-01; the hour and the minute are in BCD. */
void bdos_pack_stamp(struct tm date, uint8_t stamp[BDOS_STAMP_BYTES]);
struct tm bdos_unpack_stamp(const uint8_t stamp[BDOS_STAMP_BYTES]);

/* ---- commands.c ---- */

void bdos_obey(struct builtin *builtin);

#endif
