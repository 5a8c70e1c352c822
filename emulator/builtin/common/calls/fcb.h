/* File control blocks, for CP/M, M/OS-80 and 86-DOS.
 *
 * A block is the whole state of an open file: its name says which, and its own fields say where.
 * So a program may copy it, move it, reuse it, change its position or never close it. */
#ifndef EMULATOR_BUILTIN_COMMON_CALLS_FCB_H
#define EMULATOR_BUILTIN_COMMON_CALLS_FCB_H

#include "emulator/builtin/common/calls/calls.h"

enum fcb_field {
    FCB_DRIVE = 0,
    FCB_NAME = 1,
    FCB_TYPE = 9,
    FCB_EXTENT = 12,
    FCB_NEW_NAME = 17,
    FCB_RECORD = 32,
    FCB_RANDOM = 33,
    FCB_BYTES = 37,
};

enum { EXTENT_RECORDS = 128, EXTENT_BYTES = EXTENT_RECORDS * RECORD_BYTES };
enum { FCB_DRIVE_MASK = 0x1F, NAME_FLAG = 0x80 };

/* A copy of a program's block. */
struct fcb {
    struct builtin *builtin;
    struct address address;
    struct name name;
    uint8_t bytes[FCB_BYTES];
    uint8_t as_fetched[FCB_BYTES];
};

void fcb_fetch(struct fcb *fcb, struct builtin *builtin, struct address address);
/* Stores only the bytes that changed, since a program's block may be shorter than ours. */
void fcb_store(const struct fcb *fcb);
/* The name at FCB_NEW_NAME. */
void fcb_new_name(const struct fcb *fcb, uint8_t text[NAME_BYTES]);

/* Opens the first match, and puts its name in the block. */
int fcb_open(struct fcb *fcb, struct vfs_file *file);
int fcb_create(struct fcb *fcb, bool replace);
int fcb_close(struct fcb *fcb, int64_t mtime);
/* Reads up to `count` records of that size, together at most a segment, to `target`. A last partial
 * one is filled up with `padding`. Returns how many bytes the file gave. */
int fcb_read(struct fcb *fcb, struct address target, size_t record, size_t count, size_t size,
             uint8_t padding);
int fcb_write(struct fcb *fcb, struct address source, size_t record, size_t count, size_t size);
int fcb_resize(struct fcb *fcb, size_t size);

#endif
