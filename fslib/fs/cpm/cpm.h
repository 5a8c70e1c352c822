/* The state of one CP/M or M/OS-80 filesystem, shared by the files of this folder.
 *
 * The directory is held in memory with an index over it. A file is a chain of entries in the order
 * of their extents, and its id is the slot of the first. No free map is stored on such a disk: a
 * block is free while no entry claims it. */
#ifndef FSLIB_FS_CPM_CPM_H
#define FSLIB_FS_CPM_CPM_H

#include "fslib/base/bytes.h"
#include "fslib/fs/cpm/layout.h"
#include "fslib/fs/mend.h"

#define CPM_NO_SLOT FS_NO_FILE

enum cpm_kind {
    CPM_FREE,
    CPM_FILE,
    CPM_LABEL,
    CPM_CDOS_LABEL, /* on a CP/M disk that CDOS formatted; it is only kept */
    CPM_STAMPS,     /* an SFCB */
    CPM_PASSWORD,   /* an XFCB */
    CPM_HIDDEN,     /* a file's entry under a status that is no user from 0 to 15 */
    CPM_JUNK,       /* makes no sense */
    CPM_UNREADABLE, /* its sector is bad */
};

struct cpm_slot {
    fs_id next;     /* the file's next entry */
    fs_id password; /* in a file's first entry: its XFCB */
    bool is_first;
    bool has_namesake; /* another file has the same name */
};

struct cpm {
    struct fs fs;
    struct cpm_layout layout; /* as a label may have changed it */
    uint16_t *skew;           /* for each sector of a track */
    uint8_t *directory;
    uint8_t *kinds; /* an enum cpm_kind for each slot */
    struct cpm_slot *slots;
    uint32_t *claims; /* how many pointers name each block */
    uint8_t *uses;    /* an enum vfs_block_use for each block */
    uint32_t free_blocks, free_slots;
    uint32_t stray_passwords; /* XFCBs without a file */
    fs_id label;
    bool has_stamps;
    bool convincing; /* detection would accept this reading */
    bool is_unused;  /* the directory has never held an entry */
    bool absurd;     /* more is wrong in the directory than damage explains */
};

static inline struct cpm *cpm_of(struct fs *fs)
{
    return (struct cpm *)fs;
}

static inline bool cpm_is_mos80(const struct cpm *cpm)
{
    return cpm->layout.dialect == CPM_MOS80;
}

/* Whether both CP/M and M/OS-80 may be given this disk. */
static inline bool cpm_is_shared(const struct cpm *cpm)
{
    const struct fs_format *twin = cpm->fs.twin;
    return twin != NULL && twin->driver == &cpm_driver;
}

/* ---- sectors.c: logical sectors count from the first track, before skew ---- */

void cpm_step_through(uint16_t *table, unsigned count, unsigned step);
int cpm_build_skew(struct cpm *cpm);
/* A definition may count both sides of a raw image's cylinder as one track. */
bool cpm_track_may_be_cylinder(const struct cpm *cpm);
struct vfs_place cpm_order_track(enum cpm_sides sides, unsigned cylinders, unsigned heads,
                                 unsigned track);
unsigned cpm_track_count(const struct cpm *cpm);
struct vfs_place cpm_track_start(const struct cpm *cpm, unsigned track);
struct vfs_place cpm_place(const struct cpm *cpm, unsigned sector);
bool cpm_track_is_present(const struct cpm *cpm, unsigned track);
/* Offsets count bytes from the start of block 0. Reading into NULL only tries the sectors. */
unsigned cpm_sector_at(const struct cpm *cpm, size_t offset);
int cpm_read_bytes(const struct cpm *cpm, size_t offset, uint8_t *data, size_t size);
int cpm_write_bytes(struct cpm *cpm, size_t offset, const uint8_t *data, size_t size);
bool cpm_block_is_usable(const struct cpm *cpm, unsigned block);
bool cpm_is_blank(const uint8_t *bytes, size_t size); /* uniform, or a pattern of formatting */

static inline size_t cpm_block_offset(const struct cpm *cpm, unsigned block)
{
    return (size_t)block * cpm->layout.block_size;
}

/* ---- directory.c ---- */

/* Gives up with -EMEDIUMTYPE at more than most_junk entries that make no sense. */
int cpm_load_directory(struct cpm *cpm, unsigned most_junk);
/* Links the entries into files, and finds their passwords. */
int cpm_index_files(struct cpm *cpm);
/* Writes one entry as it is in memory. */
int cpm_save_slot(struct cpm *cpm, fs_id slot);
/* Makes a free slot an entry of zeros, with no stamps. The caller fills and saves it. */
int cpm_occupy_slot(struct cpm *cpm, fs_id slot, enum cpm_kind kind);
int cpm_take_slot(struct cpm *cpm, enum cpm_kind kind, fs_id *slot); /* the lowest */
/* Marks it erased and keeps its other bytes. Its blocks are the caller's to release. */
int cpm_erase_slot(struct cpm *cpm, fs_id slot);
fs_id cpm_first_entry(const struct cpm *cpm, fs_id wanted); /* of the file with this slot */
fs_id cpm_last_entry(const struct cpm *cpm, fs_id id);

/* ---- blocks.c ---- */

bool cpm_owns_blocks(const struct cpm *cpm, fs_id slot);
void cpm_count_claims(struct cpm *cpm);
void cpm_withhold_bad_blocks(struct cpm *cpm);
unsigned cpm_system_blocks(const struct cpm *cpm); /* in a row, from block 0 */
/* Whether the one pointer to it is all that uses it. */
bool cpm_block_is_private(const struct cpm *cpm, unsigned block);
int cpm_take_block(struct cpm *cpm); /* the lowest free one, or -ENOSPC */
void cpm_release_block(struct cpm *cpm, unsigned block);
void cpm_release_entry(struct cpm *cpm, const uint8_t *entry);

/* False for a hole, the directory, and what is past the end of the disk. */
static inline bool cpm_is_data_block(const struct cpm *cpm, unsigned block)
{
    return block < cpm->layout.blocks &&
           cpm_block_offset(cpm, block) >= (size_t)cpm->layout.entries * CPM_ENTRY;
}

/* ---- file.c and write.c: as in struct fs_driver ---- */

unsigned cpm_size_step(const struct cpm *cpm);
uint32_t cpm_file_size(const struct cpm *cpm, fs_id id);
bool cpm_stat(struct fs *fs, fs_id id, struct fs_file *file);
int cpm_read(struct fs *fs, fs_id id, uint8_t *data);
uint64_t cpm_digest(struct fs *fs, fs_id id);
int cpm_check_name(struct fs *fs, const struct fs_name *name);
int cpm_create(struct fs *fs, const struct fs_name *name, fs_id *id);
int cpm_write(struct fs *fs, fs_id id, const uint8_t *data, uint32_t size);
int cpm_rename(struct fs *fs, fs_id *id, const struct fs_name *name);
int cpm_remove(struct fs *fs, fs_id id);

/* ---- stamps.c ---- */

/* A slot's part of its SFCB, or NULL. */
uint8_t *cpm_stamp_cell(const struct cpm *cpm, fs_id slot);
int cpm_save_stamp_cell(struct cpm *cpm, fs_id slot);
int cpm_add_stamps(struct cpm *cpm); /* to an empty directory */
struct fs_date cpm_file_date(const struct cpm *cpm, fs_id id);
int cpm_set_date(struct fs *fs, fs_id id, const struct fs_date *date);
int cpm_format_stamp(const uint8_t *stamp, char value[VFS_VALUE_MAX]);
int cpm_parse_stamp(const char *value, uint8_t *stamp);
int cpm_get_created(const struct cpm *cpm, fs_id id, char value[VFS_VALUE_MAX]);
int cpm_set_created(struct cpm *cpm, fs_id id, const char *value);

/* ---- label.c ---- */

/* Takes the layout from an M/OS-80 label. False if it names one that we cannot read. */
bool cpm_apply_label(struct cpm *cpm);
int cpm_add_label(struct cpm *cpm);
const char *const *cpm_label_attributes(const struct cpm *cpm);
int cpm_get_label_attribute(const struct cpm *cpm, const char *name, char value[VFS_VALUE_MAX]);
int cpm_set_label_attribute(struct cpm *cpm, const char *name, const char *value);

/* ---- attributes.c ---- */

bool cpm_is_read_only(const struct cpm *cpm, const uint8_t *entry);
int cpm_set_read_only(struct fs *fs, fs_id id, bool read_only);
const char *const *cpm_attribute_names(struct fs *fs, bool of_disk);
int cpm_get_attribute(struct fs *fs, fs_id id, const char *name, char value[VFS_VALUE_MAX]);
int cpm_set_attribute(struct fs *fs, fs_id id, const char *name, const char *value);
/* Bytes as hexadecimal digits; -ENODATA if all are zero. */
int cpm_format_bytes(const uint8_t *bytes, size_t size, char value[VFS_VALUE_MAX]);
/* The key and the scrambled password of a label or an XFCB. */
int cpm_format_password(const uint8_t *entry, char value[VFS_VALUE_MAX]);
int cpm_parse_password(const char *value, uint8_t *entry);

/* ---- boot.c ---- */

uint32_t cpm_boot_capacity(struct fs *fs);
bool cpm_has_boot(struct fs *fs);
int cpm_read_boot(struct fs *fs, uint8_t *data);
int cpm_write_boot(struct fs *fs, const uint8_t *data, uint32_t size);
bool cpm_boot_has_bad_sector(const struct cpm *cpm);

/* ---- kernel.c: each does nothing unless the loader names the file ---- */

int cpm_align_kernel(struct cpm *cpm, fs_id id);  /* its blocks only */
int cpm_place_kernel(struct cpm *cpm, fs_id *id); /* its slot too */
int cpm_place_any_kernel(struct cpm *cpm);

/* ---- detect/marks.c: what names the format, outside the directory ---- */

enum cpm_verdict { CPM_DENIED, CPM_UNMARKED, CPM_CONFIRMED };

enum cpm_verdict cpm_read_marks(const struct cpm *cpm);
/* Whether the boot area names another format of this geometry, which would misread the files. */
bool cpm_is_disguised(const struct cpm *cpm);
/* Makes a first sector name this format. blank: it holds no code. */
void cpm_put_badge(const struct cpm *cpm, uint8_t *sector, bool blank);
/* Whether a first sector holds more than the name of the format. */
bool cpm_holds_code(const struct cpm *cpm, const uint8_t *sector, size_t size);
int cpm_write_seal(struct cpm *cpm);
bool cpm_is_sealed(const struct cpm *cpm);

/* ---- The rest of detect/ ---- */

/* How much of the directory may be junk before the format is ruled out. */
unsigned cpm_most_junk(const struct cpm *cpm, enum cpm_verdict marks);
/* Sets fs.fit and convincing. */
void cpm_judge(struct cpm *cpm, enum cpm_verdict marks);
bool cpm_is_all_blank(const struct cpm *cpm); /* from the directory on */
int cpm_confirm(struct fs *fs, struct fs_objection *objection);
bool cpm_has_any_directory(struct disk *disk);
const char *cpm_name_foreign(struct disk *disk);

/* ---- check.c and repair.c ---- */

int cpm_examine(struct fs *fs, const struct fs_reporter *reporter);
int cpm_mend(struct fs *fs);

#endif
