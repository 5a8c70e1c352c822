/* A disk as CP/M and M/OS-80 show it to programs: directory entries, parameters and a block map.
 * On a disk of the system's own family these are the real ones. For any other they are made up from
 * its files, with the same names, sizes and free space. */
#ifndef EMULATOR_BUILTIN_COMMON_CALLS_DIRECTORY_H
#define EMULATOR_BUILTIN_COMMON_CALLS_DIRECTORY_H

#include "emulator/builtin/common/calls/fcb.h"

/* The first 32 bytes of a control block are laid out as a directory entry. */
enum {
    ENTRY_BYTE_COUNT = 13,
    ENTRY_MODULE = 14,
    ENTRY_RECORDS = 15,
    ENTRY_MAP = 16,
    ENTRY_BYTES = 32,
    ENTRY_READ_ONLY = FCB_TYPE, /* NAME_FLAG in these */
    ENTRY_SYSTEM = FCB_TYPE + 1,
    ENTRY_ARCHIVED = FCB_TYPE + 2,

    ENTRY_FREE = 0xE5,
    RECORD_ENTRIES = RECORD_BYTES / ENTRY_BYTES,
    MODULE_EXTENTS = 32,
    MODULE_MASK = 0x3F,
};

/* The first byte of an M/OS-80 entry. */
enum mos80_attribute {
    MOS80_PERMANENT = 0x80,
    MOS80_WRITE_PROTECTED = 0x40,
    MOS80_READ_PROTECTED = 0x20,
    MOS80_MARKER = 0x10,
    MOS80_SYSTEM = 0x08,
    MOS80_NO_FILE = 0x01,
};

/* A zeroed struct is empty. */
struct directory {
    struct vfs_cpm_parameters format;
    enum vfs_family family;
    struct buffer entries; /* as they were when it was read */
    struct name name;      /* the rest is a search */
    int extent;            /* -1 for any */
    bool every_entry;
    size_t next;
};

int directory_read(struct directory *directory, struct builtin *builtin, unsigned drive);
void directory_free(struct directory *directory);
/* Reads the block's drive, and starts a search for what the block names. */
int directory_search(struct directory *directory, const struct fcb *fcb);
/* The number of the next entry that matches, or -ENOENT. */
int directory_next(struct directory *directory);
const uint8_t *directory_entry(const struct directory *directory, size_t number);
/* Copies the next match's record to the transfer address, and returns its place in that. */
int directory_give_next(struct directory *directory, struct builtin *builtin);
/* The number of the extent that an entry or a control block names. */
unsigned directory_extent(enum vfs_family family, const uint8_t *entry);

/* 1 if it is the disk's own, and 0 if it is made up. */
int directory_format(struct builtin *builtin, unsigned drive, struct vfs_cpm_parameters *format);
/* A bit for each block that is taken, in at most `room` bytes. */
int directory_give_map(struct builtin *builtin, unsigned drive, struct address map, size_t room);
/* Less what unclosed files will take. */
int directory_free_bytes(struct builtin *builtin, unsigned drive, size_t *bytes);

#endif
