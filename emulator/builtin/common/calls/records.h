/* A control block as CP/M and M/OS-80 use it: a position by extent and record, a count of the
 * extent's records, and a copy of its directory entry. */
#ifndef EMULATOR_BUILTIN_COMMON_CALLS_RECORDS_H
#define EMULATOR_BUILTIN_COMMON_CALLS_RECORDS_H

#include "emulator/builtin/common/calls/directory.h"

enum record_access {
    RECORD_NEXT,    /* at the position, which then moves on */
    RECORD_CURRENT, /* at the position */
    RECORD_RANDOM,  /* at the random field, which becomes the position */
};

/* Both return the number of the file's directory entry. The block's extent must exist, or for a
 * create may be a later one of a file that does. */
int records_open(struct fcb *fcb, struct vfs_file *file);
int records_create(struct fcb *fcb);
/* -ENODATA past the end of the file, and -ENXIO if the whole extent is. */
int records_read(struct fcb *fcb, enum record_access access, struct address target);
/* -ERANGE for a position that no file has. */
int records_write(struct fcb *fcb, enum record_access access, struct address source);

size_t records_position(const struct fcb *fcb);
void records_seek(struct fcb *fcb, size_t record);
/* These two set the random field: to the position, and to the file's length. */
void records_note_position(struct fcb *fcb);
int records_note_length(struct fcb *fcb);

#endif
