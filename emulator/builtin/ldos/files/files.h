/* Files and drives, on the layer that all the built-in systems share. */
#ifndef EMULATOR_BUILTIN_LDOS_FILES_FILES_H
#define EMULATOR_BUILTIN_LDOS_FILES_FILES_H

#include "emulator/builtin/ldos/syntax/syntax.h"

/* Each allows what those after it do. */
enum access {
    ACCESS_FULL,
    ACCESS_REMOVE,
    ACCESS_RENAME,
    ACCESS_WRITE,
    ACCESS_UPDATE, /* writing, but not past the end */
    ACCESS_READ,
    ACCESS_EXECUTE,
    ACCESS_NONE,
};

extern const char *const ls6_access_names[ACCESS_NONE + 1];

/* ---- entries.c: files by name ---- */

enum { NO_PASSWORD = -1 };

struct attributes {
    enum access protection;
    int owner_password, user_password; /* hashes, or NO_PASSWORD where the disk has none */
    unsigned record_length;
    bool system, invisible, preallocated, partitioned, modified;
};

struct entry {
    struct name name;
    struct vfs_file file;
    struct attributes attributes;
};

struct attributes ls6_plain_attributes(void);
struct attributes ls6_attributes_of(struct vfs_volume *volume, const struct vfs_file *file);
/* Within a commit. Another family's disk keeps only the write protection. A negative errno. */
int ls6_set_attributes(struct vfs_volume *volume, const char *path,
                       const struct attributes *attributes);
enum access ls6_access(const struct attributes *attributes, uint16_t password);
/* Looks on the spec's drive or on all, for a file that its password gives that access to. */
int ls6_find(struct ls6 *ls6, const struct spec *spec, enum access needed, struct entry *entry);
/* The same, with its content, which the caller frees. */
int ls6_load(struct ls6 *ls6, const struct spec *spec, enum access needed, struct entry *entry,
             struct buffer *content);
/* Where a file is to be written: the one that exists, or else a place for it (*is_new). */
int ls6_find_target(struct ls6 *ls6, const struct spec *spec, struct entry *entry, bool *is_new);

struct saving {
    const struct buffer *content;
    bool appends;
    unsigned overlap;                    /* bytes at the file's end that an appending replaces */
    const struct attributes *attributes; /* NULL keeps those that it has, or gives plain ones */
    int64_t mtime;                       /* 0 for now */
};

/* Writes a whole file in one commit. */
int ls6_save(struct ls6 *ls6, const struct spec *spec, const struct saving *saving);
int ls6_remove(struct ls6 *ls6, const struct name *name);
int ls6_rename(struct ls6 *ls6, const struct name *name, const uint8_t new_name[NAME_BYTES]);

/* ---- blocks.c: opening and closing an FCB ---- */

enum { FCB_BYTES = 32 };

/* An open FCB, as the host works on it. */
struct open_file_block {
    uint16_t address;
    struct name name;
    uint8_t entry_code;
    enum access access;
    bool may_write, changed;
    bool by_bytes; /* otherwise the buffer is the record */
    bool keeps_length, unloaded, dirty, updates_directory;
    uint16_t buffer;
    unsigned record_length;
    uint16_t next_sector; /* while the buffer is loaded, it holds the one before */
    uint8_t next_byte;
    uint16_t sectors;
    uint8_t last_bytes; /* 0 for a whole sector */
    uint32_t stored_size;
};

/* ERROR_NOT_OPEN if it is no open file's. */
int block_fetch(const struct ls6 *ls6, uint16_t address, struct open_file_block *block);
void block_store(struct ls6 *ls6, const struct open_file_block *block);
uint32_t block_size(const struct open_file_block *block);
void block_set_size(struct open_file_block *block, uint32_t size);

struct opening {
    uint16_t address, buffer;
    unsigned record_length;
    bool creates;
    bool created; /* the result */
};

/* Pins the named file for the block at that address, and updates entry->file. */
int ls6_hold(struct ls6 *ls6, struct entry *entry, uint16_t address, bool will_close);
int ls6_open(struct ls6 *ls6, const struct spec *spec, struct opening *opening);
/* Puts what was written, and the length, on the disk. The file stays open. */
int ls6_settle(struct ls6 *ls6, struct open_file_block *block);
int ls6_close(struct ls6 *ls6, uint16_t address);
ls6_call ls6_call_open, ls6_call_init, ls6_call_close, ls6_call_remov, ls6_call_renam;

/* ---- records.c: reading, writing and positioning ---- */

int block_flush(struct ls6 *ls6, struct open_file_block *block);
void block_seek(struct open_file_block *block, uint32_t position);
/* As ls6_transfer(). */
int ls6_file_transfer(struct ls6 *ls6, uint16_t address, uint8_t direction, uint8_t *byte);
/* Any call from @BKSP to @WRITE. */
int ls6_record_call(struct ls6 *ls6, uint8_t number);

/* ---- drives.c: the drive table, and calls that go past the files ---- */

/* Picks up outside changes, and describes the disk in the drive's DCT. ERROR_BAD_DRIVE if the
 * drive is empty or disabled. */
int ls6_check_drive(struct ls6 *ls6, unsigned drive, struct vfs_info *info);
bool ls6_has_disk(const struct ls6 *ls6, unsigned drive);
/* By its disk, or by a program. */
bool ls6_is_protected(const struct ls6 *ls6, unsigned drive, const struct vfs_info *info);
void ls6_drives_reset(struct ls6 *ls6);
/* A file's place in the directory. On another family's disk, that in its listing. */
uint8_t ls6_entry_code(struct ls6 *ls6, const struct name *name);
/* What the calls from 40 to 55 ask of a disk driver: `function` counts from 0. */
int ls6_disk_function(struct ls6 *ls6, unsigned function);
ls6_call ls6_call_ckdrv, ls6_call_gtdct, ls6_call_rdssc, ls6_call_gatrd, ls6_call_gatwr,
    ls6_call_dirrd, ls6_call_dirwr, ls6_call_fname;

/* ---- loader.c ---- */

int ls6_load_program(struct ls6 *ls6, const struct spec *spec, enum access needed, uint16_t *entry);
ls6_call ls6_call_load, ls6_call_run;

#endif
