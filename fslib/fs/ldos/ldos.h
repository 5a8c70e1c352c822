/* LDOS 5, LS-DOS and TRSDOS 6: what the files of this driver share.
 *
 * The directory cylinder holds the GAT (a bit for each granule), the HIT (a name hash for each
 * slot) and the records. All are kept here as sectors. A change edits them and calls ldos_save(),
 * which writes them and counts again who claims what.
 *
 * Slots are numbered in the order of the records on the disk. LDOS's own number for a record, the
 * DEC, is its index in the HIT. Granules are numbered through the whole disk. */
#ifndef FSLIB_FS_LDOS_LDOS_H
#define FSLIB_FS_LDOS_LDOS_H

#include "fslib/container/linear/drive_table.h"
#include "fslib/fs/mend.h"

enum {
    LDOS_SECTOR = 256,
    LDOS_RECORD = 32,
    LDOS_RECORDS_PER_SECTOR = LDOS_SECTOR / LDOS_RECORD,
    LDOS_GAT_SECTOR = 0,
    LDOS_HIT_SECTOR = 1,
    LDOS_FIRST_RECORD_SECTOR = 2,
    LDOS_MAX_DIRECTORY = 34, /* sectors */
    LDOS_MAX_SLOTS = 256,
    LDOS_MAX_CYLINDERS = 96,       /* where the GAT has a lock-out table */
    LDOS_MAX_HARD_CYLINDERS = 203, /* where it has none */
    LDOS_MAX_CYLINDER_GRANULES = 8,
    LDOS_MAX_GRANULES = LDOS_MAX_HARD_CYLINDERS * LDOS_MAX_CYLINDER_GRANULES,
    LDOS_HARD_BOOT_SECTORS = 16, /* LS-DOS boots from these, whatever BOOT/SYS owns */
    LDOS_NO_GRANULE = 0xFFFF,
    LDOS_BOOT_SLOT = 0,
    LDOS_DIRECTORY_SLOT = LDOS_RECORDS_PER_SECTOR,
    LDOS_KERNEL_SLOT = 2 * LDOS_RECORDS_PER_SECTOR, /* SYS0/SYS */
    LDOS_BOOT_DIRECTORY_BYTE = 2, /* in each of the two boot sectors: the directory's cylinder */
    LDOS_BOOT_SECTORS = 2,
    LDOS_BLANK_PASSWORD = 0x4296,
    LDOS_USUAL_PASSWORD = 0x42E0, /* the hash of PASSWORD */
};

enum {
    GAT_LOCKOUT = 0x60,
    GAT_VERSION = 0xCB,
    GAT_EXTRA_CYLINDERS = 0xCC,
    GAT_FLAGS = 0xCD,
    GAT_PASSWORD = 0xCE,
    GAT_LABEL = 0xD0,
    GAT_DATE = 0xD8,
    GAT_AUTO = 0xE0,
    GAT_MEDIA = 0xF5, /* who formatted it, after the length of that name */
    GAT_DRIVE_TABLE = 0xF9,

    GAT_MAKER_LENGTH = 3,
    GAT_TEXT_LENGTH = 8, /* of the label and the date */
    GAT_AUTO_LENGTH = 32,
    GAT_BASE_CYLINDERS = 35,

    GAT_DATA_DISK = 0x80,
    GAT_DOUBLE_DENSITY = 0x40,
    GAT_TWO_SIDES = 0x20,
    GAT_NEW_DATES = 0x08,
};

enum {
    RECORD_FLAGS = 0,
    RECORD_STATE = 1, /* in an extension record: the DEC of the record before it */
    RECORD_DAY = 2,
    RECORD_LAST_BYTES = 3,
    RECORD_LENGTH = 4,
    RECORD_NAME = 5,
    RECORD_OWNER_PASSWORD = 16,
    RECORD_USER_PASSWORD = 18, /* with old dates */
    RECORD_TIME = 18,          /* with new dates */
    RECORD_SECTORS = 20,
    RECORD_EXTENTS = 22,
    RECORD_LINK = 30,

    FLAG_EXTENSION = 0x80,
    FLAG_SYSTEM = 0x40,
    FLAG_PARTITIONED = 0x20,
    FLAG_IN_USE = 0x10,
    FLAG_INVISIBLE = 0x08,
    FLAG_PROTECTION = 0x07,

    STATE_PREALLOCATED = 0x80,
    STATE_MODIFIED = 0x40,
    STATE_BACKUP_LIMITED = 0x10,
    STATE_MONTH = 0x0F,

    EXTENTS_PER_RECORD = 4,
    EXTENT_MAX_GRANULES = 32,
    EXTENT_LINK = 0xFE,
    EXTENT_END = 0xFF,
};

struct ldos_layout {
    uint8_t granule_sectors;
    bool old_dates;
};

struct ldos {
    struct fs fs;
    unsigned cylinders, directory_cylinder;
    unsigned granule_sectors, cylinder_granules, granules;
    unsigned directory_sectors, slots;
    bool new_dates;
    bool gat_wiped;   /* it does not describe the disk, so the cylinders and sides are a guess */
    bool goes_on;     /* its last cylinders are not counted, since a raw image ends before them */
    bool other_sides; /* the user named a format with more or fewer sides than the GAT gives */
    uint8_t directory[LDOS_MAX_DIRECTORY][LDOS_SECTOR];
    bool unreadable[LDOS_MAX_DIRECTORY]; /* such a sector is all zero here, and is never written */
    bool unusable[LDOS_MAX_GRANULES];    /* holds a bad or missing sector */

    /* Set by ldos_count(). */
    uint32_t claims[LDOS_MAX_GRANULES]; /* by files, BOOT/SYS and DIR/SYS included */
    uint16_t links[LDOS_MAX_SLOTS];     /* how many files a record belongs to */
    unsigned free_granules, free_slots;
    unsigned spared_granules; /* free, but never handed out: the system boots from them */
};

/* A file's records and granules, in order, as far as they can be followed. */
struct ldos_chain {
    unsigned record_count, count;
    uint8_t records[LDOS_MAX_SLOTS];
    uint16_t granules[LDOS_MAX_GRANULES]; /* LDOS_NO_GRANULE where an extent is off the disk */
    bool off_disk, loops, broken_link;
};

struct ldos_granule_set {
    bool has[LDOS_MAX_GRANULES];
};

extern const struct fs_driver ldos_driver;

static inline struct ldos *ldos_of(struct fs *fs)
{
    return (struct ldos *)fs;
}

static inline uint32_t ldos_granule_bytes(const struct ldos *ldos)
{
    return ldos->granule_sectors * LDOS_SECTOR;
}

static inline bool ldos_is_partition(const struct ldos *ldos)
{
    return ldos->fs.view.geometry.linear == LINEAR_REED;
}

/* ---- granule.c: where things lie, and the GAT ---- */

/* Works out every size from the view and these. */
void ldos_lay_out(struct ldos *ldos, unsigned cylinders, unsigned directory_cylinder,
                  unsigned granule_sectors);
/* Whether a volume could have this shape. */
bool ldos_table_is_sound(struct drive_table table);
unsigned ldos_table_sectors(struct drive_table table);
bool ldos_has_lock_out(const struct ldos *ldos);
/* The granules at the start of a partition that no new file gets, though they may count as free. */
unsigned ldos_spared_boot_granules(const struct ldos *ldos);
/* Whether the formatter of a hard disk marks the granule as taken, for no file. */
bool ldos_is_set_aside(const struct ldos *ldos, unsigned granule);
/* sector counts through both sides of the cylinder. */
struct vfs_place ldos_place(const struct view *view, unsigned cylinder, unsigned sector);
struct vfs_place ldos_granule_place(const struct ldos *ldos, unsigned granule, unsigned sector);
/* The granules at the start of the disk that only the boot area may use. */
unsigned ldos_fixed_boot_granules(const struct ldos *ldos);
/* Whether a granule is one of those, or holds the directory. */
bool ldos_is_fixed(const struct ldos *ldos, unsigned granule);
bool ldos_is_taken(const struct ldos *ldos, unsigned granule);
void ldos_set_taken(struct ldos *ldos, unsigned granule, bool taken);
void ldos_lock_out(struct ldos *ldos, unsigned granule);
/* Whether a file may keep its data there, whoever has the granule now. */
bool ldos_holds_data(const struct ldos *ldos, unsigned granule);
bool ldos_counts_as_free(const struct ldos *ldos, unsigned granule); /* to the system */
bool ldos_is_free(const struct ldos *ldos, unsigned granule);
bool ldos_is_lost(const struct ldos *ldos, unsigned granule);
/* Drops a file's claims, and frees the granules that no other file claims. */
void ldos_release_granules(struct ldos *ldos, const struct ldos_chain *chain);
void ldos_map_blocks(struct fs *fs, uint8_t *uses);

/* ---- directory.c: records and the HIT ---- */

unsigned ldos_dec(unsigned slot);
unsigned ldos_slot(unsigned dec);
uint8_t *ldos_record(struct ldos *ldos, unsigned slot);
uint8_t *ldos_hit(struct ldos *ldos, unsigned slot);
uint8_t ldos_hash(const uint8_t name[FS_NAME_LENGTH]);
struct fs_name ldos_name(struct ldos *ldos, unsigned slot);
uint32_t ldos_size(struct ldos *ldos, unsigned slot);
bool ldos_is_readable(const struct ldos *ldos, unsigned slot);
bool ldos_in_use(struct ldos *ldos, unsigned slot);
bool ldos_is_primary(struct ldos *ldos, unsigned slot);
bool ldos_is_structure(struct ldos *ldos, unsigned slot); /* BOOT/SYS or DIR/SYS */
bool ldos_is_file(struct ldos *ldos, unsigned slot);      /* any other primary record */
/* The slot where the system looks for a file of this name, or -ENOENT. */
int ldos_system_slot(const uint8_t name[FS_NAME_LENGTH]);
int ldos_free_slot(struct ldos *ldos); /* or -ENOSPC */
void ldos_release_slot(struct ldos *ldos, unsigned slot);
void ldos_follow(struct ldos *ldos, unsigned slot, struct ldos_chain *chain);
unsigned ldos_extent_count(const struct ldos_chain *chain);
/* Gives a file the chain's granules and this size, frees what it had, and saves. */
int ldos_assign(struct ldos *ldos, unsigned slot, const struct ldos_chain *chain, uint32_t size);
/* Whether all of the directory was read, so that what it does not claim has no owner. */
bool ldos_is_whole(const struct ldos *ldos);
void ldos_count(struct ldos *ldos);
int ldos_save(struct ldos *ldos);
int ldos_save_record(struct ldos *ldos, unsigned slot); /* where no count can have changed */
/* Gives the directory's address mark to each of its sectors that lacks one. */
int ldos_mark_directory(struct ldos *ldos);

/* ---- data.c: content and allocation ---- */

/* Leaves data as it is where the chain is off the disk. */
int ldos_read_chain(const struct ldos *ldos, const struct ldos_chain *chain, uint8_t *data,
                    uint32_t size);
int ldos_read(struct fs *fs, fs_id id, uint8_t *data);
/* Replaces a file's content and nothing else, keeping out of the barred granules (or NULL). */
int ldos_put(struct ldos *ldos, unsigned slot, const uint8_t *data, uint32_t size,
             const struct ldos_granule_set *barred);
/* Puts the content that the file has, which moves it where it must be. */
int ldos_put_again(struct ldos *ldos, unsigned slot, const struct ldos_granule_set *barred);
/* Moves a file out of these granules, if it has any of them and no guest has it open. */
int ldos_move_out(struct ldos *ldos, unsigned slot, const struct ldos_granule_set *barred);

/* ---- make.c ---- */

/* Writes the GAT of an empty disk of this shape, with a blank label. */
void ldos_make_gat(struct ldos *ldos);
/* Does nothing unless the disk has no files, the cylinder is free and the image can mark it. */
int ldos_move_directory(struct ldos *ldos, unsigned cylinder);

int ldos_make_by_table(const struct fs_format *format, const struct view *view,
                       struct drive_table table, const char *label, struct vfs_error *error);

/* ---- open.c ---- */

/* Opens a volume whose shape is known and sound. NULL without memory. */
struct ldos *ldos_open_by_table(const struct fs_format *format, const struct view *view,
                                struct drive_table table);
bool ldos_is_newdos(const uint8_t *gat); /* which may be NULL */

/* ---- attribute.c ---- */

/* The label or the date. */
void ldos_get_text(const uint8_t *field, char value[VFS_VALUE_MAX]);

/* ---- The driver's other entries, as struct fs_driver describes them ---- */

int ldos_open(const struct fs_format *format, const struct view *view, bool insist, struct fs **fs,
              struct vfs_error *error);
const char *ldos_name_foreign(struct disk *disk);
int ldos_make(const struct fs_format *format, const struct view *view, const char *label,
              struct vfs_error *error);

bool ldos_stat(struct fs *fs, fs_id id, struct fs_file *file);
int ldos_check_name(struct fs *fs, const struct fs_name *name);
int ldos_create(struct fs *fs, const struct fs_name *name, fs_id *id);
int ldos_write(struct fs *fs, fs_id id, const uint8_t *data, uint32_t size);
int ldos_rename(struct fs *fs, fs_id *id, const struct fs_name *name);
int ldos_remove(struct fs *fs, fs_id id);
int ldos_set_date(struct fs *fs, fs_id id, const struct fs_date *date);
int ldos_set_read_only(struct fs *fs, fs_id id, bool read_only);

const char *const *ldos_attribute_names(struct fs *fs, bool of_disk);
int ldos_get_attribute(struct fs *fs, fs_id id, const char *name, char value[VFS_VALUE_MAX]);
int ldos_set_attribute(struct fs *fs, fs_id id, const char *name, const char *value);

uint32_t ldos_boot_capacity(struct fs *fs);
bool ldos_has_boot(struct fs *fs);
int ldos_read_boot(struct fs *fs, uint8_t *data);
int ldos_write_boot(struct fs *fs, const uint8_t *data, uint32_t size);

/* ---- check.c and repair.c ---- */

int ldos_examine(struct fs *fs, const struct fs_reporter *reporter);
int ldos_mend(struct fs *fs);
/* Whether a record's HIT byte would mislead the system. */
bool ldos_hit_is_wrong(struct ldos *ldos, unsigned slot);
/* The first granule of the chain that something else uses too, or -ENOENT. */
int ldos_first_shared(const struct ldos *ldos, const struct ldos_chain *chain);
/* Whether the GAT offers a granule that has a bad sector. */
bool ldos_needs_lock_out(const struct ldos *ldos, unsigned granule);

#endif
