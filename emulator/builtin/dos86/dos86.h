/* Our 86-DOS: what its files share.
 *
 * It follows the manual, which describes the 0.x versions, and adds the calls of 1.x. Where the two
 * disagree, a program gets 1.x's behaviour if it comes from a 1.x system disk or once it has used
 * something that only 1.x has. */
#ifndef EMULATOR_BUILTIN_DOS86_DOS86_H
#define EMULATOR_BUILTIN_DOS86_DOS86_H

#include "emulator/builtin/common/calls/fcb.h"
#include "emulator/builtin/common/machine/on8086.h"

enum dos_interrupt {
    DOS_TERMINATE = 0x20,
    DOS_FUNCTION = 0x21,
    DOS_TERMINATE_ADDRESS = 0x22,
    DOS_BREAK_ADDRESS = 0x23,
    DOS_READ_SECTORS = 0x25,
    DOS_WRITE_SECTORS = 0x26,
    DOS_STAY_RESIDENT = 0x27,
};

enum dos_device { DOS_NO_DEVICE, DOS_CONSOLE, DOS_PRINTER, DOS_NOTHING };

enum {
    DOS_FIRST_YEAR = 1980,
    DOS_EXTENDED_MARK =
        0xFF, /* starts a header before a control block, which ends with attributes */
    DOS_EXTENDED_BYTES = 7,
    DOS_SAVED_VECTORS = 0x0A, /* in a program segment: those from DOS_TERMINATE_ADDRESS on */
    DOS_SAVED_VECTOR_BYTES = 8,
};

#define DOS_SEPARATORS " \t,;="
#define DOS_DELIMITERS ",;=+/\"[]"

struct dos_search {
    struct name name;
    uint8_t attributes;
    bool extended;
    size_t next;
};

struct dos {
    struct on8086 machine;
    bool later;   /* the program gets 1.x's behaviour */
    bool has_fat; /* it has asked for the allocation table */
    struct dos_search search;
    struct line command; /* the last one, which is the next one's template */
    struct line typed;   /* what a program is reading from CON */
    size_t typed_next;
};

static inline struct dos *dos_of(struct builtin *builtin)
{
    return (struct dos *)builtin;
}

/* calls.c */
bool dos_serve(struct on8086 *machine, unsigned entry);

/* file_calls.c. The result is for AL, or -EINTR or -ECANCELED; -ENOSYS if it is no file call. */
int dos_file_call(struct dos *dos, uint8_t function);
enum dos_device dos_device_named(const uint8_t text[NAME_BYTES]);
void dos_write_device(struct dos *dos, enum dos_device device, const uint8_t *data, size_t size);
/* The next byte from CON: lines from the editor, each with CR LF. */
int dos_read_typed(struct dos *dos);
bool dos_is_hidden(const struct files *files, unsigned drive, const struct vfs_file *file);
/* For a struct file_change: passes over hidden files, and refuses read-only ones. */
file_step dos_check_change;

/* disk.c */
/* Puts the next match at the transfer address. */
int dos_search_next(struct dos *dos);
int dos_give_fat(struct dos *dos);
int dos_give_parameters(struct dos *dos);
void dos_transfer_sectors(struct dos *dos, bool writes);
/* A date above a time, as a directory entry and a control block hold them. 0 for none. */
uint32_t dos_pack_date(int64_t mtime);
int64_t dos_unpack_date(uint32_t packed);

/* editor.c. `line` holds the template, and then the new line. */
int dos_read_line(struct tty *tty, struct line *line);

/* loader.c */
void dos_make_segment(struct dos *dos, uint16_t segment);
int dos_run_program(struct dos *dos, const struct name *name, const char *tail);

/* commands.c */
void dos_obey(struct builtin *builtin);

#endif
