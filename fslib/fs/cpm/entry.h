/* The 32 bytes of a directory entry, in each dialect. */
#ifndef FSLIB_FS_CPM_ENTRY_H
#define FSLIB_FS_CPM_ENTRY_H

#include "fslib/fs/cpm/cpm.h"

/* Offsets. */
enum {
    ENTRY_STATUS = 0,
    ENTRY_NAME = 1,
    ENTRY_READ_ONLY = 9, /* this and the next two: in the top bit */
    ENTRY_SYSTEM = 10,
    ENTRY_ARCHIVED = 11,
    ENTRY_EXTENT = 12,
    ENTRY_BYTES = 13,
    ENTRY_MODULE = 14,
    ENTRY_RECORDS = 15,
    ENTRY_POINTERS = 16,

    /* A CP/M label and an XFCB. */
    ENTRY_MODE = 12,
    ENTRY_KEY = 13,
    ENTRY_PASSWORD = 16,
    ENTRY_CREATED = 24,
    ENTRY_UPDATED = 28,

    /* A file's part of an SFCB. */
    CELL_CREATED = 0,
    CELL_UPDATED = 4,
    CELL_MODE = 8,
};

enum {
    STATUS_PASSWORD = 0x10, /* plus the user */
    STATUS_LABEL = 0x20,
    STATUS_STAMPS = 0x21,
    STATUS_MOS80_LABEL = 0x81,
};

enum {
    NAME_FLAG = 0x80,
    NAME_CHARACTER = 0x7F,
    EXTENT_MASK = 0x1F,
    MODULE_MASK = 0x3F,
    MODULE_EXTENTS = 32,
    MOS80_SPARE_BITS = 0x07, /* of the status */
    LABEL_PRESENT = 0x01,
    LABEL_CREATE_STAMPS = 0x10,
    LABEL_UPDATE_STAMPS = 0x20,
    STAMP_SIZE = 4,
    CELL_SIZE = 10,
    RECORD_ENTRIES = CPM_RECORD / CPM_ENTRY,
    END_OF_TEXT = 0x1A,
};

/* What can be wrong within one file entry. */
enum {
    FAULT_NAME = 1 << 0,    /* a control character */
    FAULT_EXTENT = 1 << 1,  /* bits that no extent number has */
    FAULT_BYTES = 1 << 2,   /* an impossible byte count */
    FAULT_RECORDS = 1 << 3, /* more records than an extent has */
    FAULT_POINTER = 1 << 4, /* to the directory, or past the end of the disk */
    FAULT_OVERHANG = 1 << 5 /* pointers in the part of the entry that this format leaves unused */
};

static inline uint8_t *cpm_entry(const struct cpm *cpm, fs_id slot)
{
    return cpm->directory + (size_t)slot * CPM_ENTRY;
}

static inline bool cpm_has_wide_pointers(const struct cpm *cpm)
{
    return cpm->layout.blocks > CPM_NARROW_BLOCKS;
}

/* How many pointers there is room for, and how many of them the format uses. */
static inline unsigned cpm_pointer_room(const struct cpm *cpm)
{
    return cpm_has_wide_pointers(cpm) ? CPM_POINTER_BYTES / 2 : CPM_POINTER_BYTES;
}

static inline unsigned cpm_entry_blocks(const struct cpm *cpm)
{
    return cpm->layout.entry_extents * CPM_EXTENT / cpm->layout.block_size;
}

static inline unsigned cpm_block_records(const struct cpm *cpm)
{
    return cpm->layout.block_size / CPM_RECORD;
}

static inline unsigned cpm_pointer(const struct cpm *cpm, const uint8_t *entry, unsigned index)
{
    const uint8_t *pointers = entry + ENTRY_POINTERS;
    return cpm_has_wide_pointers(cpm) ? get_le16(pointers + 2 * index) : pointers[index];
}

void cpm_set_pointer(const struct cpm *cpm, uint8_t *entry, unsigned index, unsigned block);
/* One past the last pointer that is not a hole. */
unsigned cpm_pointers_used(const struct cpm *cpm, const uint8_t *entry);

struct fs_name cpm_entry_name(const struct cpm *cpm, const uint8_t *entry);
void cpm_set_name_text(uint8_t *entry, const struct fs_name *name); /* keeps the flags */

/* Which of its file's entries this is, from 0, and how many records it spans. */
unsigned cpm_entry_position(const struct cpm *cpm, const uint8_t *entry);
unsigned cpm_entry_records(const struct cpm *cpm, const uint8_t *entry);
void cpm_set_span(const struct cpm *cpm, uint8_t *entry, unsigned position, unsigned records);

/* Whether the count agrees with the blocks. Only a file's last entry may not end in a hole. */
bool cpm_records_fit(const struct cpm *cpm, fs_id slot);
unsigned cpm_entry_faults(const struct cpm *cpm, const uint8_t *entry);
bool cpm_name_is_printable(const uint8_t *entry);
/* Whether most of these bytes could be entries, whatever the sizes of blocks and pointers. */
bool cpm_resembles_directory(const uint8_t *bytes, size_t size);
enum cpm_kind cpm_classify(const struct cpm *cpm, fs_id slot);

#endif
