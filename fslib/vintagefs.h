/* libvintagefs: files and sectors of LDOS, M/OS-80, CP/M and 86-DOS floppy images.
 *
 * Open a volume, then list, read and write it. Functions return 0 (or a count) on success and a
 * negative errno on failure. The library prints nothing, has no global state and never waits for a
 * guest: where another process is in the way it returns -EBUSY, and the caller decides how long to
 * try again. One volume serves one thread at a time.
 *
 * A path is "NAME.EXT", "3/NAME.EXT" for a CP/M user, or ".boot". On a hard disk each starts with
 * its partition: "0/NAME.EXT", "0/.boot". Lookup ignores case. Reads show the disk as it was at the
 * last vfs_refresh() or write. Each write is one commit, unless it stands between vfs_begin() and
 * vfs_commit(). */
#ifndef VINTAGEFS_H
#define VINTAGEFS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define VFS_VERSION "0.1.0"
#define VFS_BOOT_PATH ".boot"

enum {
    VFS_MAX_IMAGE_BYTES = 256 * 1024 * 1024,
    VFS_PATH_MAX = 64,      /* a path, every byte escaped, with its NUL */
    VFS_VALUE_MAX = 128,    /* a label or an attribute's value, with its NUL */
    VFS_MESSAGE_MAX = 1024, /* a line for the user, with its NUL */
    /* As a file's user: the folder "0". Any later partition is the user of its number. */
    VFS_FIRST_PARTITION = 16,
};

struct vfs_volume;

/* One printable line that gives the cause and the way out. The caller adds the image's name. */
struct vfs_error {
    char text[VFS_MESSAGE_MAX];
};

/* ---- Opening and making images ---- */

enum vfs_family { VFS_NO_FAMILY, VFS_LDOS, VFS_MOS80, VFS_CPM, VFS_DOS86 };

struct vfs_options {
    const char *format;   /* skips detection; NULL to detect */
    const char *diskdefs; /* a file of further CP/M formats, or NULL */
    bool read_only;
    bool force;    /* write despite a write-protect flag or damage */
    bool any_disk; /* open for sector access even when no filesystem is recognised */
    /* Always list a small letter in a stored name as %XX. Otherwise the name is listed in capitals
     * where no other file has that path. */
    bool exact_names;
    bool no_history; /* do not record this volume's commits */
    bool at_step;    /* show the disk as it was after step, read-only */
    uint32_t step;
    bool any_file; /* open even a file that is no disk now, for the sake of its history */
    /* These two matter only for an image or a history of several MiB. */
    bool spare_memory; /* keep its bytes in a nameless file in the state folder */
    /* With read_only: read no more of it than a listing needs. Until the next refresh, the content
     * of files may then be newer than the listing. */
    bool only_lists;
};

/* options and error may be NULL. An image that cannot be written safely opens read-only.
 * So does an archive that holds just one image; one that holds several gives -EISDIR. */
int vfs_open(const char *path, const struct vfs_options *options, struct vfs_volume **volume,
             struct vfs_error *error);
/* Reads a pipe or any other descriptor to its end, and opens that read-only. name is for
 * vfs_info(). */
int vfs_open_stream(int fd, const char *name, const struct vfs_options *options,
                    struct vfs_volume **volume, struct vfs_error *error);
/* Drops an open transaction, syncs and frees. The result is that of the sync. */
int vfs_close(struct vfs_volume *volume);
/* Why the last call on this volume failed. */
const char *vfs_last_error(const struct vfs_volume *volume);

struct vfs_create_options {
    const char *format;
    const char *diskdefs;
    const char *label; /* or NULL */
    bool overwrite;
    bool no_history; /* do not record the disk that is overwritten */
};

/* Makes an empty disk. The extension of path picks the container. */
int vfs_create(const char *path, const struct vfs_create_options *options, struct vfs_error *error);
/* Copies the disk into the container that path's extension names; refuses to lose anything. */
int vfs_convert(struct vfs_volume *volume, const char *path, bool overwrite);

struct vfs_format {
    const char *name;
    const char *alias; /* "ldos", "mos80", "cpm86" or "86dos" on a family's usual row, else NULL */
    const char *description;
    enum vfs_family family;
    unsigned cylinders, heads, sectors, sector_size;
};

typedef void vfs_format_fn(void *context, const struct vfs_format *format);
int vfs_each_format(const char *diskdefs, vfs_format_fn *visit, void *context,
                    struct vfs_error *error);
const char *vfs_family_name(enum vfs_family family);

/* ---- Archives: zip, 7-Zip, LHA, RAR, tar, and gzip, bzip2, xz or zstd around a file or a tar ----
 */

struct vfs_archive;

/* A regular file in an archive. Its path is relative and has no empty, "." or ".." part. It is not
 * the path of another member, nor of another's folder. */
struct vfs_member {
    const char *path;
    uint64_t size; /* bytes */
    int64_t mtime; /* seconds since 1970 */
};

/* Lists an archive of any size. -EMEDIUMTYPE: it is no archive. -ELIBACC: libarchive is missing.
 * -EFBIG: it is a bomb. -EIO: it is damaged. One archive serves one thread at a time. */
int vfs_archive_open(const char *path, struct vfs_archive **archive, struct vfs_error *error);
void vfs_archive_close(struct vfs_archive *archive);
/* Returns their number. The array, in the archive's order, lasts until it is closed. */
size_t vfs_archive_list(const struct vfs_archive *archive, const struct vfs_member **members);
/* Reads a member into memory that the caller frees. -EFBIG past VFS_MAX_IMAGE_BYTES; -ESTALE if the
 * archive was rewritten. Rising indexes are quickest: going back starts again from the first. */
int vfs_archive_read(struct vfs_archive *archive, size_t index, uint8_t **data, size_t *size,
                     struct vfs_error *error);
/* Opens a member read-only, as vfs_open() would a file. The volume may outlive the archive. */
int vfs_archive_open_member(struct vfs_archive *archive, size_t index,
                            const struct vfs_options *options, struct vfs_volume **volume,
                            struct vfs_error *error);

/* ---- The disk as a whole ---- */

enum vfs_date_kind { VFS_UNDATED, VFS_DATE_DAY, VFS_DATE_MINUTE, VFS_DATE_TWO_SECONDS };

/* Strings stay valid until the next call that refreshes or writes. */
struct vfs_info {
    const char *path; /* where the image is now: absolute, links resolved */
    const char *container;
    struct vfs_format format;     /* family is VFS_NO_FAMILY when only sectors can be used */
    const char *also_format;      /* another system's format that reads the same, or NULL */
    const char *read_only_reason; /* NULL when files can be written */
    bool sectors_writable;        /* damage to the filesystem does not clear this */
    bool bootable;
    char label[VFS_VALUE_MAX];
    unsigned users;               /* 16 on CP/M, otherwise 1 */
    enum vfs_date_kind date_kind; /* what a file written now would keep */
    uint32_t size_step;           /* stored sizes are multiples of this: 1 or 128 */
    uint32_t block_size;          /* bytes */
    uint32_t blocks, free_blocks;
    uint32_t slots, free_slots; /* directory entries */
    int64_t image_mtime;        /* seconds since 1970 */
    uint32_t reserved_blocks; /* of the free ones: the system counts them, but no file gets them */
    bool is_hard_disk;
    unsigned partitions; /* 0 on any other disk; the counts above are sums over them */
};

int vfs_info(struct vfs_volume *volume, struct vfs_info *info);

struct vfs_partition {
    char label[VFS_VALUE_MAX];
    bool bootable;
    uint32_t block_size; /* bytes */
    uint32_t blocks, free_blocks, reserved_blocks;
    uint32_t slots, free_slots;
    unsigned first_cylinder, cylinders, first_head, heads; /* physical */
    bool doubled;                /* its system takes two cylinders for one */
    unsigned directory_cylinder; /* as its system counts */
};

/* -ENOENT if index is not below vfs_info.partitions. */
int vfs_partition(struct vfs_volume *volume, unsigned index, struct vfs_partition *partition);

/* Why files could not be written even if the volume had been opened for writing, or NULL. */
const char *vfs_write_obstacle(struct vfs_volume *volume);

enum vfs_block_use { VFS_BLOCK_FREE, VFS_BLOCK_FILE, VFS_BLOCK_SYSTEM, VFS_BLOCK_UNUSABLE };

/* Fills one enum vfs_block_use for each of vfs_info.blocks. */
int vfs_block_map(struct vfs_volume *volume, uint8_t *uses, size_t count);

/* ---- Files ---- */

struct vfs_file {
    char path[VFS_PATH_MAX];
    uint8_t user;
    uint8_t disk_name[11]; /* name and extension as stored, space padded, without attribute bits */
    uint32_t size;         /* bytes */
    uint32_t blocks;       /* blocks that it owns */
    int64_t mtime;         /* seconds since 1970, the stored date read as local time */
    enum vfs_date_kind date_kind;
    bool read_only;
};

/* Every file, ".boot" included. The array lasts until the next call that refreshes or writes. */
int vfs_list(struct vfs_volume *volume, const struct vfs_file **files, size_t *count);
int vfs_stat(struct vfs_volume *volume, const char *path, struct vfs_file *file);
/* Reads a whole file into memory that the caller frees. -EIO if a part of it is unreadable. */
int vfs_read(struct vfs_volume *volume, const char *path, uint8_t **data, size_t *size);

/* A value that changes when the file's content, directory slot or place on the disk does. */
int vfs_fingerprint(struct vfs_volume *volume, const char *path, uint64_t *fingerprint);

/* Gives the path under which a file would be listed, or -ENAMETOOLONG or -EINVAL if the disk
 * cannot store the name. stored may be NULL. */
int vfs_check_path(struct vfs_volume *volume, const char *path, char stored[VFS_PATH_MAX]);
/* The path for a name as a guest spells it. */
void vfs_path_of(unsigned user, const uint8_t disk_name[11], char path[VFS_PATH_MAX]);

/* Whether the path is ".boot", in a folder or not. */
bool vfs_is_boot_path(const char *path);

/* Creates or replaces a file and dates it now. A replaced file keeps its slot and attributes.
 * A file's own write protection is for the caller to honour. */
int vfs_write(struct vfs_volume *volume, const char *path, const void *data, size_t size);
/* These two need the file to exist, and fill a gap with zeros. */
int vfs_write_at(struct vfs_volume *volume, const char *path, size_t offset, const void *data,
                 size_t size);
int vfs_truncate(struct vfs_volume *volume, const char *path, size_t size);
/* Replaces a file that already has the new name. */
int vfs_rename(struct vfs_volume *volume, const char *from, const char *to);
int vfs_remove(struct vfs_volume *volume, const char *path);
/* Changes which letters of a file's stored name are small. It keeps its path where no other file
 * is in the way. disk_name is as in struct vfs_file; -EINVAL if it spells another name. */
int vfs_respell(struct vfs_volume *volume, const char *path, const uint8_t disk_name[11]);
/* Stores as much of the date as the disk can. A date outside its range leaves the file undated. */
int vfs_set_mtime(struct vfs_volume *volume, const char *path, int64_t mtime);
int vfs_set_read_only(struct vfs_volume *volume, const char *path, bool read_only);

struct vfs_plan {
    const char *path;
    size_t size;
    const void *data; /* if known: a sparse file's holes take no room while they stay zero */
};

/* 0 if all these files could be written at these sizes, otherwise -ENOSPC. Changes nothing. */
int vfs_fits(struct vfs_volume *volume, const struct vfs_plan *plans, size_t count);

/* Attributes are whatever else the format stores, as text. The path "" means the disk itself,
 * and "0/" a partition. Names carry no "user.vintagefs." prefix. -ENODATA: this file or disk has no
 * such attribute. -ENOTSUP: the format has none of that name. -EINVAL: a bad value. A NULL value
 * clears one. */
int vfs_attribute_names(struct vfs_volume *volume, const char *path, const char *const **names);
int vfs_get_attribute(struct vfs_volume *volume, const char *path, const char *name,
                      char value[VFS_VALUE_MAX]);
int vfs_set_attribute(struct vfs_volume *volume, const char *path, const char *name,
                      const char *value);

/* ---- Erased files ---- */

enum vfs_remains {
    VFS_REMAINS_FREE,    /* its blocks are known, and nothing else is known to have had them */
    VFS_REMAINS_GUESSED, /* the blocks are free, but may not hold this file */
    VFS_REMAINS_REUSED,  /* other files have some of its blocks or directory entries */
};

struct vfs_erased {
    /* The path has "?" for a letter that the erase overwrote, and no user. */
    struct vfs_file file;
    uint32_t slot;
    enum vfs_remains remains;
    uint32_t lost_bytes; /* in blocks that were reused */
    const char *doubt;   /* why what is left is only a guess, or NULL; never freed */
};

/* The erased entries that the directory still holds, in an array that the caller frees. */
int vfs_list_erased(struct vfs_volume *volume, struct vfs_erased **files, size_t *count);
/* As vfs_read(), with zeros for the lost bytes. */
int vfs_read_erased(struct vfs_volume *volume, const struct vfs_erased *file, uint8_t **data,
                    size_t *size);
/* Brings it back under path, where it lies, so that no other erased file is overwritten.
 * -EEXIST if a file has that path; -ENODATA if a part of it was reused. */
int vfs_undelete(struct vfs_volume *volume, const struct vfs_erased *file, const char *path);

/* ---- Commits ---- */

/* Takes the claim and refreshes. A call that fails inside a transaction undoes only itself. */
int vfs_begin(struct vfs_volume *volume);
/* Publishes the changes, which then survive a kill. On failure all of them are dropped;
 * -ESTALE means that a tool which ignores the locks changed the image meanwhile. */
int vfs_commit(struct vfs_volume *volume);
void vfs_rollback(struct vfs_volume *volume);
/* Makes several writes count as one call: if `work` fails, all that it wrote is undone, and the
 * rest of an open transaction is kept. With none open it is one commit, and may be run again. */
int vfs_all_or_nothing(struct vfs_volume *volume,
                       int (*work)(struct vfs_volume *volume, const void *context),
                       const void *context);
/* Makes every commit survive a power cut, and the image file alone the whole disk. */
int vfs_sync(struct vfs_volume *volume);
/* Milliseconds until a long-lived program must call vfs_sync(), or -1 if nothing is waiting. */
int vfs_sync_due(const struct vfs_volume *volume);

/* ---- Other processes ---- */

/* Picks up outside commits: 1 if the disk changed, 0 if not. Does nothing in a transaction. */
int vfs_refresh(struct vfs_volume *volume);
/* Grows whenever an outside change is picked up, by vfs_refresh() or on the way to a write. */
uint64_t vfs_outside_changes(const struct vfs_volume *volume);
/* A descriptor that polls readable when vfs_refresh() may have news. The volume owns it. */
int vfs_watch(struct vfs_volume *volume);
/* Takes the next line that the user should hear of, such as a recovery. False if there is none. */
bool vfs_take_notice(struct vfs_volume *volume, struct vfs_error *notice);

/* The claim is the right to change the disk; one volume has it at a time. Calls nest. */
int vfs_claim(struct vfs_volume *volume);
void vfs_unclaim(struct vfs_volume *volume);

/* A guest pins each file that it has open, and the host each that it is about to change. Guests
 * share pins; a host's pin excludes all others. Writes take a host pin by themselves. Calls nest,
 * and the file need not exist.
 *
 * VFS_PIN_UNFINISHED keeps readers out instead. A guest takes it before a commit that shows only a
 * part of the file, and keeps it until the file is whole. There the path "" means every file. */
enum vfs_pin_kind { VFS_PIN_GUEST, VFS_PIN_HOST, VFS_PIN_UNFINISHED };

int vfs_pin(struct vfs_volume *volume, const char *path, enum vfs_pin_kind kind);
void vfs_unpin(struct vfs_volume *volume, const char *path, enum vfs_pin_kind kind);
/* -EBUSY if another process had that file unfinished at the last vfs_refresh(); vfs_read() then
 * gives the same. "" asks whether the whole disk was, and NULL whether anything was. A file can
 * become whole with no commit: vfs_watch() tells, but vfs_outside_changes() stays as it is. */
int vfs_check_whole(struct vfs_volume *volume, const char *path);

struct vfs_holder {
    int pid;
    char program[VFS_VALUE_MAX]; /* empty if unknown */
    bool has_claim;
    char path[VFS_PATH_MAX]; /* a file that it has pinned, or empty */
};

/* Lists the other processes that have the image open; returns how many were filled in.
 * After -EBUSY, vfs_last_error() already names the process and the file in the way. */
int vfs_holders(struct vfs_volume *volume, struct vfs_holder *holders, size_t capacity);

/* ---- What the host keeps ---- */

/* Opens the image's private folder under $XDG_STATE_HOME/vintagefs, making it if need be. The
 * caller closes the descriptor. The path lasts until the next call on the volume. */
int vfs_open_state_folder(struct vfs_volume *volume, const char **path);

enum vfs_host_file_kind { VFS_HOST_SCRATCH, VFS_HOST_UNSAVED };

/* A file that was written through a mount, and is not on the disk. */
struct vfs_host_file {
    enum vfs_host_file_kind kind;
    const char *path;      /* as it was in the mount */
    const char *host_path; /* where its bytes are */
    int64_t size, mtime;
};

typedef void vfs_host_file_fn(void *context, const struct vfs_host_file *file);
int vfs_each_host_file(struct vfs_volume *volume, vfs_host_file_fn *visit, void *context);

/* ---- History ---- */

/* Every commit is recorded. One program's commits form a step until it pauses for a second. */

/* The commits from now on are those of another process, on whose behalf this one works. It costs
 * nothing until a commit. A pid of 0 changes nothing. */
void vfs_act_for(struct vfs_volume *volume, int pid);
/* The commits from now on form a new step, however long they pause. A NULL name is this program's.
 */
void vfs_start_step(struct vfs_volume *volume, const char *program);

enum vfs_step_kind {
    VFS_STEP_ORIGINAL, /* step 0 */
    VFS_STEP_WRITE,
    VFS_STEP_OUTSIDE, /* all that was changed unrecorded, as by a tool that ignores the locks */
    VFS_STEP_UNDO,
};

enum vfs_change_kind { VFS_ADDED, VFS_CHANGED, VFS_REMOVED };

struct vfs_change {
    enum vfs_change_kind kind;
    char path[VFS_PATH_MAX];
};

struct vfs_step {
    uint32_t number;
    uint32_t first_number; /* less than number if it stands for earlier steps too */
    bool damaged;          /* these steps are lost, and nothing more is known of them */
    bool follows_damage;   /* it stands for all that came after the last step that could be read */
    enum vfs_step_kind kind;
    uint32_t restores;                /* the step that an undo went back to */
    int64_t time;                     /* of its last commit, in seconds since 1970 */
    const char *program;              /* empty for the original and an outside change */
    bool has_files;                   /* false if it left no filesystem that is recognised */
    const struct vfs_change *changes; /* since the step that was listed before it */
    size_t change_count;
};

/* None of these four can be used in a transaction. Steps come oldest first, and visit must not use
 * the volume. */
typedef void vfs_step_fn(void *context, const struct vfs_step *step);
int vfs_history(struct vfs_volume *volume, vfs_step_fn *visit, void *context);
/* Takes back one more step, and gives the one whose image is now the disk. An undo is a step too.
 * -ENOENT: there is no such step. -EBADMSG: it is damaged. -EBUSY: as for a write. */
int vfs_undo(struct vfs_volume *volume, uint32_t *step);
int vfs_undo_to(struct vfs_volume *volume, uint32_t step);
int vfs_forget(struct vfs_volume *volume);

/* ---- Checking ---- */

enum vfs_flaw_kind {
    VFS_FLAW_SHARED_BLOCK,
    VFS_FLAW_LOST_BLOCK,
    VFS_FLAW_BLOCK_RANGE,
    VFS_FLAW_LOOP,
    VFS_FLAW_SIZE,
    VFS_FLAW_HIT,
    VFS_FLAW_GAT,
    VFS_FLAW_FAT_COPY,
    VFS_FLAW_DUPLICATE_NAME,
    VFS_FLAW_BAD_SECTOR,
    VFS_FLAW_ENTRY, /* any other fault in a directory entry */
};

struct vfs_flaw {
    enum vfs_flaw_kind kind;
    bool stops_writing; /* a write could make it worse */
    bool repaired;
    const char *text; /* one line that names the files affected */
};

typedef void vfs_flaw_fn(void *context, const struct vfs_flaw *flaw);

/* Why the format in use plainly does not fit the disk, or NULL. Only a named format can be such, or
 * one that was kept when the image changed. Files then read wrongly, cannot be written without
 * force, and are never repaired. The line lasts until the next call. */
const char *vfs_misfit(struct vfs_volume *volume);
/* Returns the number of flaws. What a guest has half written is not counted. */
int vfs_check(struct vfs_volume *volume, vfs_flaw_fn *report, void *context);
/* Repairs in one commit, discarding no file's data. Returns the number of flaws left. */
int vfs_repair(struct vfs_volume *volume, vfs_flaw_fn *report, void *context);

/* ---- Starting ---- */

/* What vintage-emu does with the disk in its first drive. Names are those of its options. */
struct vfs_start {
    const char *machine;          /* boots the disk's own system; NULL if none does */
    const char *machine_with_rom; /* if none does: one that would, given the real ROM; or NULL */
    const char *builtin;          /* can run its programs; NULL if it has no filesystem */
    struct vfs_error why;         /* it holds a system that no machine boots; otherwise empty */
};

int vfs_start(struct vfs_volume *volume, struct vfs_start *start);
/* Whether the disk has boot code or a kernel for that machine. It may have them for several. */
bool vfs_boots_on(struct vfs_volume *volume, const char *machine);

/* ---- Sectors, for emulators ---- */

enum vfs_mark {
    VFS_MARK_DELETED = 0xF8,
    VFS_MARK_F9 = 0xF9,
    VFS_MARK_FA = 0xFA,
    VFS_MARK_DATA = 0xFB,
};

struct vfs_sector {
    uint8_t cylinder, head, id; /* as its ID field gives them */
    uint8_t mark;               /* enum vfs_mark */
    bool double_density;
    bool bad_crc;
    uint16_t size; /* bytes */
    uint8_t *data; /* NULL when the sector has no data field; never write through it */
};

struct vfs_track {
    unsigned count;
    struct vfs_sector *sectors; /* in the order that they pass the head */
};

/* A track that the image lacks has no sectors. It lasts until the next refresh or write. */
struct vfs_track vfs_track(struct vfs_volume *volume, unsigned cylinder, unsigned head);
/* index counts within the track; data holds the sector's size. */
int vfs_write_sector(struct vfs_volume *volume, unsigned cylinder, unsigned head, unsigned index,
                     const uint8_t *data, enum vfs_mark mark);
/* Replaces a track. -ENOTSUP if the container cannot hold that layout. */
int vfs_format_track(struct vfs_volume *volume, unsigned cylinder, unsigned head,
                     const struct vfs_track *track);

/* What a CP/M or M/OS-80 BIOS tells its system about the disk. */
struct vfs_cpm_parameters {
    unsigned sectors_per_track; /* physical sectors */
    unsigned sector_size, block_size;
    unsigned extent_mask, last_block, last_entry, directory_blocks, reserved_tracks;
};

struct vfs_place {
    unsigned cylinder, head, id;
};

/* Both give -ENOTSUP on other families. Track and sector count from 0, before skew. */
int vfs_cpm_parameters(struct vfs_volume *volume, struct vfs_cpm_parameters *parameters);
int vfs_cpm_locate(struct vfs_volume *volume, unsigned track, unsigned sector,
                   struct vfs_place *place);

/* What an 86-DOS kernel knows of the disk. Positions and lengths are in sectors. */
struct vfs_fat_parameters {
    unsigned cluster_sectors, fat_start, fat_sectors, directory_start, data_start;
    unsigned entry_size; /* bytes: 16 or 32 */
};

/* -ENOTSUP on other families. */
int vfs_fat_parameters(struct vfs_volume *volume, struct vfs_fat_parameters *parameters);

/* ---- Text ---- */

/* Both return 1 and memory that the caller frees, or 0 when the bytes must pass unconverted. */
int vfs_text_to_host(enum vfs_family family, const uint8_t *data, size_t size, uint8_t **text,
                     size_t *text_size);
int vfs_text_to_disk(enum vfs_family family, const uint8_t *text, size_t text_size, uint8_t **data,
                     size_t *size);
/* These two return as vfs_text_to_host(). A tokenised program is listed as SAVE ,A would; it
 * *loads_back if vfs_text_to_disk() of the listing is the whole program to the interpreter. A
 * WordStar document cannot be converted back. */
int vfs_basic_to_host(enum vfs_family family, const uint8_t *data, size_t size, uint8_t **text,
                      size_t *text_size, bool *loads_back);
int vfs_wordstar_to_host(const uint8_t *data, size_t size, uint8_t **text, size_t *text_size);
/* What to tell a person who stores this host file as text, or NULL. */
const char *vfs_text_warning(enum vfs_family family, const uint8_t *text, size_t text_size);

#ifdef __cplusplus
}
#endif

#endif
