/* The contents of the files that a program is using. Private to this folder. */
#ifndef EMULATOR_BUILTIN_COMMON_FILES_HELD_H
#define EMULATOR_BUILTIN_COMMON_FILES_HELD_H

#include "emulator/builtin/common/files/files.h"

/* NULL if the file is not held. */
struct held_file *held_find(struct files *files, unsigned drive, const char *path);
/* Reads the file if it is not held yet. */
int held_get(struct files *files, unsigned drive, const char *path, struct held_file **held);
/* These need the claim. */
int held_write(struct files *files, struct held_file *held, size_t offset, const uint8_t *data,
               size_t size);
int held_store(struct files *files, struct held_file *held);
/* 0 if the pending files would still fit with this one at that size. */
int held_fits(struct files *files, unsigned drive, const char *path, size_t size);
void held_drop(struct files *files, struct held_file *held);

static inline int files_drive_name(const struct files *files, unsigned drive)
{
    return (files->drive_numbers ? '0' : 'A') + (int)drive;
}

/* Tells the user, but not the same twice in a row. */
void files_tell(struct files *files, unsigned drive, const char *text);
/* share_enter() for one drive. */
int files_enter(struct files *files, enum share_action action, unsigned drive, const char *path,
                uint32_t block, bool claims);
/* Runs `work` with the claim, again and again while it gives -EBUSY. */
int files_with_claim(struct files *files, enum share_action action, unsigned drive,
                     const char *path, int (*work)(struct files *files, const void *context),
                     const void *context);
/* files_list() within a call. */
int files_match(struct files *files, const struct name *pattern, struct listing *listing);

#endif
