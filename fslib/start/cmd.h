/* CP/M-86 CMD files: a header record, then the content of up to eight groups, then any fix-ups.
 *
 * Parse the file, give each group that has no fixed base a `base` and a `size`, and load it.
 * Any bytes are safe to pass. Sizes and bases are in paragraphs of 16 bytes. */
#ifndef FSLIB_START_CMD_H
#define FSLIB_START_CMD_H

#include "fslib/vintagefs.h"

enum { CMD_HEADER_BYTES = 128, CMD_PARAGRAPH = 16 };

/* Types 5 to 8 are the auxiliary groups. Shared code is given as code. */
enum cmd_group_type { CMD_CODE = 1, CMD_DATA, CMD_EXTRA, CMD_STACK, CMD_LAST_TYPE = 8 };

enum cmd_flag {
    CMD_IS_RSX = 0x10,
    CMD_NEEDS_8087 = 0x20,
    CMD_MAY_USE_8087 = 0x40,
    CMD_HAS_FIXUPS = 0x80,
};

struct cmd_group {
    bool present;
    uint16_t length;        /* of its content */
    uint16_t minimum;       /* never below the length */
    uint16_t maximum;       /* never below the minimum */
    uint16_t base;          /* 0 if it may go anywhere */
    uint16_t size;          /* the memory that it gets; starts as the minimum */
    const uint8_t *content; /* points into the file */
    size_t content_bytes;   /* less than the length when the file ends early */
};

struct cmd_file {
    struct cmd_group groups[CMD_LAST_TYPE + 1]; /* by type */
    uint8_t flags;                              /* enum cmd_flag bits */
    bool has_rsx;                               /* resident extensions are attached */
    const uint8_t *fixups;                      /* points into the file */
    size_t fixup_count;
};

/* -ENOEXEC, with the reason, if the bytes are no program. They must outlive `file`. */
int cmd_parse(struct cmd_file *file, const uint8_t *bytes, size_t size, struct vfs_error *error);

enum { CMD_MOST_RSXS = 8, CMD_RSX_NAME_BYTES = 8 };

/* An RSX is a CMD file of its own, within the program's or beside it as NAME.RSX. */
struct cmd_rsx {
    const uint8_t *name; /* space padded; points into the file */
    size_t start;        /* in the program's bytes, or 0 if it is beside it */
};

/* For bytes that parsed with has_rsx. Returns how many there are, or -ENOEXEC. */
int cmd_list_rsxs(const uint8_t *bytes, size_t size, struct cmd_rsx rsxs[CMD_MOST_RSXS],
                  struct vfs_error *error);
/* Copies each group to its base, zeroes the rest of its size, and applies the fix-ups.
 * -ENOMEM, with nothing written, if a group does not lie within the memory. */
int cmd_load(const struct cmd_file *file, uint8_t *memory, size_t memory_size,
             struct vfs_error *error);

#endif
