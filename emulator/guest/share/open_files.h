/* The files that the guest has open, by control block: their pins, and whether each is still the
 * file that the block describes. Part of the sharing layer; guest modules use share.h. */
#ifndef EMULATOR_GUEST_SHARE_OPEN_FILES_H
#define EMULATOR_GUEST_SHARE_OPEN_FILES_H

#include "emulator/guest/share/share.h"

enum { OPEN_FILES_MAX = 128 };

struct open_file {
    struct drive *drive; /* NULL in a free entry */
    uint32_t block, process;
    char path[VFS_PATH_MAX];
    uint64_t fingerprint; /* of the file as the guest knows it */
    uint64_t last_use;
    bool pinned;
    bool resting;     /* a wait took its pin, though the program has not closed it */
    bool on_screen;   /* open while its program drew the screen: the pin outlasts a wait */
    bool will_close;  /* its program says so, and the pin can wait for that */
    bool for_writing; /* created or written, and not closed since: its pin outlasts a wait */
    bool written;     /* it may own blocks that the disk does not show */
    bool removed; /* by the guest, unclosed: whoever changes the disk next may take its blocks */
    bool stale;
    bool outlives_program;
};

/* A zeroed struct has no files. */
struct open_files {
    struct open_file files[OPEN_FILES_MAX];
    unsigned count; /* entries beyond are free */
    uint64_t uses;
    uint32_t process; /* the one that is running */
    bool overflowed;  /* a file of this program was forgotten, to make room */
};

/* The file that a read, write or close means, or NULL. */
struct open_file *open_files_find(struct open_files *table, const struct share_call *call);
/* Records a file as the drive shows it now, unpinned. NULL if every entry is being written. */
struct open_file *open_files_add(struct open_files *table, struct drive *drive,
                                 const struct share_call *call);
void open_file_pin(struct open_file *file);
void open_files_close(struct open_files *table, struct open_file *file);

bool open_files_for_writing(const struct open_files *table, const struct drive *drive);
bool open_files_written(const struct open_files *table, const struct drive *drive);
/* The guest itself changed the disk: what it shows now is what the guest knows. */
void open_files_accept(struct open_files *table, const struct drive *drive);
/* Somebody else changed it: the files that differ are stale. With `all`, every one is. */
void open_files_compare(struct open_files *table, const struct drive *drive, bool all);
/* The guest changed names: those that are gone need no pin, unless a renamed file is being written.
 * A deleted one no longer is. */
void open_files_drop_missing(struct open_files *table, bool were_deleted);
/* The guest waits for a key. With no file being written, those that it only read lose their pins.
 * With one it is an editor or the like, which will read on, and they have them back. */
void open_files_rest(struct open_files *table);
void open_files_end_program(struct open_files *table);
void open_files_end_process(struct open_files *table, uint32_t process);
void open_files_forget_all(struct open_files *table);

#endif
