/* The parts of checking and repairing that do not depend on a format. */
#ifndef FSLIB_FS_MEND_H
#define FSLIB_FS_MEND_H

#include "fslib/fs/report.h"

struct fs_checker {
    int (*examine)(struct fs *fs, const struct fs_reporter *reporter); /* changes nothing */
    int (*mend)(struct fs *fs);                                        /* reports nothing */
};

/* Does the work of fs_driver.check, duplicate names included. A flaw counts as repaired only if a
 * second examination no longer finds it. */
int fs_run_checker(struct fs *fs, const struct fs_checker *checker,
                   const struct fs_reporter *reporter);

typedef int fs_step_fn(struct fs *fs, unsigned where);

/* Runs one step of a repair. A step that finds no room or meets a bad sector is undone, and is no
 * failure. The driver's whole state must be the state_size bytes at fs. */
int fs_attempt(struct fs *fs, size_t state_size, fs_step_fn *step, unsigned where);

/* Creates an empty file named LOST0001.CHK, or the next such name, for data that no file owns. */
int fs_create_lost_file(struct fs *fs, fs_id *id);

/* Whether the bytes are only what formatting leaves in a sector. */
bool fs_is_filler(const uint8_t *bytes, size_t size);

/* Whether the sector is unusable although its track is there: a dump that is short of its last
 * tracks is not damaged. */
bool fs_is_bad_sector(const struct view *view, struct vfs_place place);

/* Whether the image ends before this sector, and would grow to hold it. No repair may give such a
 * sector to a file. */
bool fs_is_past_end(const struct view *view, struct vfs_place place);

/* The traits of a file's unreadable sector. Past the end of a raw dump it stops writing, and all
 * repair, because growing the image would make filler pass for the file's data. */
unsigned fs_traits_of_unreadable(const struct view *view, struct vfs_place place);

/* fs->hold, for a file that is about to be moved. */
int fs_hold_file(struct fs *fs, fs_id id);

#endif
