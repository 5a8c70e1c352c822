/* Sharing with 86-DOS 0.11 to 1.14, MS-DOS 1.25 and PC DOS 1.x.
 *
 * These keep each drive's whole FAT in RAM, and from 1.00 a directory sector and a data sector.
 * They read all of it afresh when a file is opened and the I/O system says that the disk has
 * changed, so a refresh is an errand that opens a file, with that answer forced. */
#ifndef EMULATOR_GUEST_DOS86_H
#define EMULATOR_GUEST_DOS86_H

#include "emulator/console/console.h"
#include "emulator/guest/calls/calls86.h"

enum { DOS86_VECTOR = 0x21 };

struct dos86 {
    struct calls86 *calls;
    struct far_pointer disk_change; /* in the I/O system's jump table */
    unsigned devices;               /* a bit for each name that the kernel takes for a device */
    struct far_pointer transfer;    /* the disk transfer address */
    bool in_program;
    bool continues_search; /* the call being entered relies on the directory buffer */
    bool shown_error;      /* for the call that is about to be failed */
    unsigned search_letter, call_letter;
    unsigned unflushed;                     /* drives that the kernel may still write by itself */
    uint32_t last_written[CALLS86_LETTERS]; /* the control block; closing it flushes the drive */
};

/* The start-up questions of every version. */
extern const struct console_question dos86_questions[];

/* Call at an INT 21h. Attaches if the vector leads to such a kernel. */
void dos86_recognise(struct dos86 *dos, struct calls86 *calls);

#endif
