/* The guest's files, on any family's disk. Each function here is one call of the sharing layer.
 *
 * 1. What a program adds to the end of a file stays in memory until it closes the file or ends, as
 *    the original systems keep such blocks out of the directory. So the host sees no half of a
 * save.
 * 2. Meanwhile the guest has the claim and the file's exclusive pin, and every write has checked
 *    that all such files fit. So the close cannot fail for lack of room.
 * 3. A write within what the disk already shows goes to the disk at once, as does a truncation.
 * 4. Nothing waits for another process's pin while holding a claim that it does not need, and such
 *    a wait is bounded, since two guests may each hold a file that the other wants.
 *
 * Failures are -ENOMEDIUM (no such drive), -ENOENT, -EEXIST, -ENOSPC, -EROFS (the disk), -EACCES
 * (the file is read-only), -ESTALE, -ECANCELED, or whatever else the library says. */
#ifndef EMULATOR_BUILTIN_COMMON_FILES_FILES_H
#define EMULATOR_BUILTIN_COMMON_FILES_FILES_H

#include "emulator/builtin/common/text/name.h"
#include "emulator/machine/machine.h"
#include "fslib/base/buffer.h"

enum { RECORD_BYTES = 128, END_OF_TEXT = 0x1A, HELD_FILES = 64, ALL_DRIVES = 0xFFFF };

struct held_file {
    unsigned drive;
    char path[VFS_PATH_MAX]; /* empty in a free entry */
    uint32_t block;          /* the control block that last wrote */
    struct buffer content;
    size_t stored_size; /* as the disk shows it */
    bool written;       /* since it was last closed */
    bool pending;       /* the disk lacks a part of the content */
    uint64_t last_use;
};

/* A zeroed struct needs only its parts. */
struct files {
    const struct machine_parts *parts;
    /* Optional: what a system adds to a file that files_create() has made, in the same commit. */
    int (*finish_new_file)(struct vfs_volume *volume, const char *path, const void *context);
    const void *context;
    bool checks_protection_itself; /* a password may open a read-only file for writing */
    bool blocks_outlive_programs;  /* as those of routed devices do */
    bool will_close; /* the file being opened stays pinned while its program waits for a key */
    bool drive_numbers;
    struct held_file held[HELD_FILES];
    uint64_t uses;
    unsigned used_drives;   /* a bit for each that a call has named */
    unsigned locked_drives; /* a bit for each that the guest has made read-only */
    struct vfs_error last_told;
};

/* The files that match a pattern, in the directory's order. The caller frees `files`. */
struct listing {
    struct vfs_file *files;
    size_t count;
};

/* NULL for a drive that is missing or empty. */
struct vfs_volume *files_volume(const struct files *files, unsigned drive);
/* False for NULL too. */
bool files_is_family(struct vfs_volume *volume, enum vfs_family family);
/* Takes a bit for each drive that is to count as unused and writable again. */
void files_log_off(struct files *files, unsigned drives);

/* For those who read a volume themselves. After files_look() succeeds, pass on files_leave()'s
 * result; it tells the user of a failure that the guest's system has no words for. */
int files_look(struct files *files, unsigned drive);
int files_leave(struct files *files, unsigned drive, int result);
/* Picks up outside commits first. */
int files_info(struct files *files, unsigned drive, struct vfs_info *info);

int files_list(struct files *files, const struct name *pattern, struct listing *listing);
/* The first match, or -ENOENT. */
int files_find(struct files *files, const struct name *pattern, struct vfs_file *file);
/* The first match's content, followed by a NUL. The caller frees it. */
int files_load(struct files *files, const struct name *pattern, struct buffer *content);
/* A system file of user 0, which every user may read. `pattern` becomes that user's. */
int files_find_public(struct files *files, struct name *pattern, struct vfs_file *file);
/* False if it has none. */
bool files_date(const struct vfs_file *file, struct tm *date);
/* An attribute that is a number, or `otherwise`. */
int files_number(struct vfs_volume *volume, const char *path, const char *attribute, int base,
                 int otherwise);
/* False too where the disk has no such attribute. */
bool files_flag(const struct files *files, unsigned drive, const char *path, const char *attribute);
/* Blocks that unclosed files will take. */
size_t files_promised_blocks(const struct files *files, unsigned drive, size_t block_size);

/* ---- Through a control block, which `block` tells from the others ---- */

int files_open(struct files *files, const struct name *name, uint32_t block, struct vfs_file *file);
int files_create(struct files *files, const struct name *name, uint32_t block, bool replace);
/* Returns how many bytes there were. */
int files_read(struct files *files, const struct name *name, uint32_t block, size_t offset,
               uint8_t *data, size_t size);
/* All or nothing. With NULL for `data` and no size, `offset` becomes the file's size. */
int files_write(struct files *files, const struct name *name, uint32_t block, size_t offset,
                const uint8_t *data, size_t size);
/* The size, with what is not closed yet; 0 for a file that is missing. */
size_t files_size(struct files *files, const struct name *name);
/* A file that was written gets that date, unless it is 0. */
int files_close(struct files *files, const struct name *name, uint32_t block, int64_t mtime);
/* Closes what a program left open. */
void files_close_all(struct files *files);
/* Drops whatever is held, and tells the user of what was not written. */
void files_forget_all(struct files *files);

/* ---- By name ---- */

struct file_change;
typedef int file_step(const struct file_change *change, unsigned drive,
                      const struct vfs_file *file);

struct file_change {
    /* Optional, and asked about every match first: 0 to go on, 1 to pass it over, or a failure. */
    file_step *check;
    file_step *apply;
    struct files *files;
    const void *context;
};

/* Each changes every match in one commit, or after a failure none. -ENOENT if there is none. */
int files_change(const struct name *pattern, const struct file_change *change);
int files_erase(struct files *files, const struct name *pattern, file_step *check,
                const void *context);
/* A ? in the new name keeps a character. -EEXIST if a new name is taken. */
int files_rename(struct files *files, const struct name *pattern,
                 const uint8_t new_name[NAME_BYTES], file_step *check, const void *context);
/* A check. */
file_step files_need_writable;
/* One commit of the caller's own making, undone if `work` fails, and tried again while another
 * process is in the way. */
int files_commit(struct files *files, unsigned drive,
                 int (*work)(struct vfs_volume *volume, const void *context), const void *context);
/* Creates or replaces a whole file in one commit. It gets that date, unless it is 0. */
int files_save(struct files *files, const struct name *name, const struct buffer *content,
               int64_t mtime);

#endif
