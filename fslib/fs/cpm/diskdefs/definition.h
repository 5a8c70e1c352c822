/* One definition of a diskdefs file, and the format that it stands for. */
#ifndef FSLIB_FS_CPM_DISKDEFS_DEFINITION_H
#define FSLIB_FS_CPM_DISKDEFS_DEFINITION_H

#include "fslib/fs/cpm/layout.h"

enum cpm_number {
    CPM_SECLEN,
    CPM_TRACKS,
    CPM_SECTRK,
    CPM_BLOCKSIZE,
    CPM_MAXDIR,
    CPM_BOOTTRK,
    CPM_BOOTSEC,
    CPM_DIRBLKS,
    CPM_SKEW,
    CPM_LOGICALEXTENTS,
    CPM_NUMBERS,
};

enum cpm_offset_unit { CPM_IN_BYTES, CPM_IN_SECTORS, CPM_IN_TRACKS };
enum cpm_choice { CPM_UNSAID, CPM_YES, CPM_NO };

/* The keyword of each number, ending with NULL. */
extern const char *const cpm_number_names[];

struct cpm_definition {
    char name[VFS_VALUE_MAX];
    uint32_t numbers[CPM_NUMBERS];
    bool given[CPM_NUMBERS];
    uint64_t offset;
    enum cpm_offset_unit offset_unit;
    size_t skew_count; /* of layout.skew_table */
    bool two_sided;
    enum cpm_choice fm, high_rate;
    struct cpm_layout layout; /* dialect, sides and skew_table are set as they are read */
};

/* Completes the layout and fills a row that points into the definition. -EINVAL for a mistake,
 * -ENOTSUP for a format that is beyond us. */
int cpm_define(struct cpm_definition *definition, struct fs_format *format,
               struct vfs_error *error);

#endif
