/* 86-DOS, and MS-DOS and PC DOS 1: what the files of this driver share.
 *
 * A disk is a reserved area, two FATs, one directory, and the clusters. The FATs and the directory
 * are kept here as bytes. A change edits them and calls dos86_save(), which writes them and counts
 * again who claims what. */
#ifndef FSLIB_FS_DOS86_DOS86_H
#define FSLIB_FS_DOS86_DOS86_H

#include "fslib/fs/mend.h"

enum {
    DOS86_PC_SECTOR = 512,
    DOS86_MAX_SECTOR = 1024,
    DOS86_MAX_CLUSTER_BYTES = 1024,
    DOS86_MAX_FAT_BYTES = 2048,
    DOS86_MAX_ENTRIES = DOS86_MAX_FAT_BYTES * 2 / 3, /* of a FAT */
    DOS86_MAX_SLOTS = 192,
    DOS86_FATS = 2,
    DOS86_FILLER = 0xE5,
    DOS86_RECORD = 128, /* 86-DOS 0.x sees only whole records */

    FAT_HEADER_BYTES = 3,
    FAT_FREE = 0,
    FAT_FIRST_CLUSTER = 2,
    FAT_BAD = 0xFF7,
    FAT_LEAST_END = 0xFF8,
    FAT_END = 0xFFF, /* the only end that 86-DOS 0.11 knows */

    MEDIA_LEAST = 0xF8,
    MEDIA_FE = 0xFE,
    MEDIA_FF = 0xFF,
};

enum {
    SHORT_ENTRY = 16,
    SHORT_FIRST_CLUSTER = 0x0B,
    SHORT_SIZE = 0x0D,

    LONG_ENTRY = 32,
    LONG_ATTRIBUTES = 0x0B,
    LONG_TIME = 0x16,
    LONG_DATE = 0x18,
    LONG_FIRST_CLUSTER = 0x1A,
    LONG_SIZE = 0x1C,

    ENTRY_ERASED = 0xE5,
    ENTRY_END = 0x00, /* MS-DOS 1.25 and later look no further */

    ATTRIBUTE_READ_ONLY = 0x01,
    ATTRIBUTE_HIDDEN = 0x02,
    ATTRIBUTE_SYSTEM = 0x04,
    ATTRIBUTE_LABEL = 0x08,
    ATTRIBUTE_DIRECTORY = 0x10,
    ATTRIBUTE_ARCHIVE = 0x20,
    ATTRIBUTE_LONG_NAME = 0x0F,
};

enum dos86_system { SYSTEM_86DOS, SYSTEM_MSDOS, SYSTEM_PCDOS };

struct dos86_layout {
    uint8_t reserved_sectors, fat_sectors, cluster_sectors;
    uint8_t slots, entry_size;
    uint8_t media;            /* the first byte of a new disk's FAT */
    enum dos86_system system; /* the one that usually boots from it */
};

enum dos86_slot_kind {
    SLOT_FREE,
    SLOT_LEFTOVER, /* free too: junk behind an end marker */
    SLOT_FILE,
    SLOT_UNREADABLE,
    SLOT_LABEL, /* this and the rest come from later versions of DOS */
    SLOT_LONG_NAME,
    SLOT_DIRECTORY,
};

struct dos86 {
    struct fs fs;
    const struct dos86_layout *layout;
    unsigned sector_size, cluster_bytes;
    unsigned directory_start, directory_sectors, data_start; /* sectors */
    unsigned cluster_end;                                    /* one past the last cluster */
    uint8_t fats[DOS86_FATS][DOS86_MAX_FAT_BYTES];
    unsigned trusted_fat; /* the copy that is read and edited; saving makes the other follow */
    bool fat_has_gap;     /* a sector is unreadable in both copies */
    bool convincing;      /* detection would accept this reading */
    bool misdescribed;    /* the user named this format, but the boot sector gives another */
    uint8_t directory[DOS86_MAX_SLOTS * LONG_ENTRY];
    uint8_t kinds[DOS86_MAX_SLOTS];   /* enum dos86_slot_kind */
    bool unusable[DOS86_MAX_ENTRIES]; /* holds a bad or missing sector */

    /* Set by dos86_count(). */
    uint8_t claims[DOS86_MAX_ENTRIES];
    unsigned free_clusters, free_slots;
};

enum dos86_chain_end {
    CHAIN_ENDS,
    CHAIN_LOOPS,
    CHAIN_LEAVES, /* for a number that is no cluster, or runs into free space */
};

/* A file's clusters, each once, as far as they can be followed. */
struct dos86_chain {
    enum dos86_chain_end end;
    unsigned count;
    uint16_t clusters[DOS86_MAX_ENTRIES];
};

extern const struct fs_driver dos86_driver;

static inline struct dos86 *dos86_of(struct fs *fs)
{
    return (struct dos86 *)fs;
}

static inline bool dos86_has_short_entries(const struct dos86 *dos)
{
    return dos->layout->entry_size == SHORT_ENTRY;
}

/* ---- fat.c: sectors, clusters and chains ---- */

/* Works out every size from the format, in a zeroed struct. */
void dos86_lay_out(struct dos86 *dos, const struct fs_format *format, const struct view *view);
struct vfs_place dos86_place(const struct dos86 *dos, unsigned sector);
const uint8_t *dos86_sector(const struct dos86 *dos, unsigned sector); /* as view_read() */
unsigned dos86_fat_start(const struct dos86 *dos, unsigned copy);
unsigned dos86_cluster_start(const struct dos86 *dos, unsigned cluster);
/* Both move size bytes; writing fills the rest of the last sector with pad. */
int dos86_read_sectors(const struct dos86 *dos, unsigned first, uint8_t *data, uint32_t size);
int dos86_write_sectors(const struct dos86 *dos, unsigned first, const uint8_t *data, uint32_t size,
                        uint8_t pad);
/* Whether a FAT, which may be NULL, starts as that of any format does, or of this one. */
bool dos86_is_header(const uint8_t *fat);
bool dos86_is_own_header(const struct dos86 *dos, const uint8_t *fat);
/* The bytes of a FAT that its header and its real entries take. */
unsigned dos86_fat_bytes(const struct dos86 *dos);
/* Whether filler follows this many bytes of the FAT, as CLEAR and our mkfs leave it. */
bool dos86_fat_ends_by(const struct dos86 *dos, unsigned bytes);
unsigned dos86_fat_entry(const uint8_t *fat, unsigned cluster);
unsigned dos86_next(const struct dos86 *dos, unsigned cluster);
void dos86_set_next(struct dos86 *dos, unsigned cluster, unsigned next);
bool dos86_is_cluster(const struct dos86 *dos, unsigned number);
bool dos86_is_free(const struct dos86 *dos, unsigned cluster);
bool dos86_is_lost(const struct dos86 *dos, unsigned cluster);
bool dos86_is_blank(const struct dos86 *dos, unsigned cluster); /* as formatting left it */
void dos86_follow(const struct dos86 *dos, unsigned slot, struct dos86_chain *chain);
bool dos86_claims_cluster(const struct dos86 *dos, unsigned slot, unsigned cluster);
void dos86_count(struct dos86 *dos);
int dos86_save(struct dos86 *dos);
int dos86_save_entry(struct dos86 *dos, unsigned slot); /* where no count can have changed */
void dos86_map_blocks(struct fs *fs, uint8_t *uses);

/* ---- directory.c: entries ---- */

uint8_t *dos86_entry(struct dos86 *dos, unsigned slot);
struct fs_name dos86_name(const struct dos86 *dos, unsigned slot);
uint32_t dos86_size(const struct dos86 *dos, unsigned slot);
unsigned dos86_first_cluster(const struct dos86 *dos, unsigned slot);
void dos86_set_size(struct dos86 *dos, unsigned slot, uint32_t size);
void dos86_set_first_cluster(struct dos86 *dos, unsigned slot, unsigned cluster);
bool dos86_is_file(const struct dos86 *dos, unsigned slot);
bool dos86_is_free_slot(const struct dos86 *dos, unsigned slot);
bool dos86_has_printable_name(const struct dos86 *dos, unsigned slot);
/* Whether the name is printable and the chain is whole and fits the size. */
bool dos86_is_sound(const struct dos86 *dos, unsigned slot);
/* Sets the kind of each readable slot. */
void dos86_classify(struct dos86 *dos);

int dos86_free_slot(const struct dos86 *dos); /* the first, or -ENOSPC */
/* Makes a free slot a file's, such that every version of DOS will find it and nothing else. */
void dos86_occupy(struct dos86 *dos, unsigned slot);
/* Frees the slots of a long name that a later DOS gave to the file. */
void dos86_drop_long_name(struct dos86 *dos, unsigned slot);
void dos86_erase(struct dos86 *dos, unsigned slot);

/* ---- data.c: content and allocation ---- */

int dos86_read(struct fs *fs, fs_id id, uint8_t *data);
/* Replaces a file's content and nothing else. */
int dos86_put(struct dos86 *dos, unsigned slot, const uint8_t *data, uint32_t size);
/* Drops a file's claims, and frees the clusters that no other file claims. */
void dos86_release(struct dos86 *dos, const struct dos86_chain *chain);

/* ---- kernel.c: the files that boot code finds by position ---- */

/* Moves a file that has just got its name to the slot that the name demands, if any. */
int dos86_seat_kernel(struct dos86 *dos, fs_id *id);
/* If the file is part of the kernel, moves the kernel to the first clusters. */
int dos86_settle_kernel(struct dos86 *dos, fs_id id);
bool dos86_has_kernel(const struct dos86 *dos);

/* ---- boot.c ---- */

/* Whether the boot sector has the parameter block of a later DOS. */
bool dos86_has_parameters(const uint8_t *sector);
bool dos86_parameters_match(const struct dos86 *dos, const uint8_t *sector);

/* ---- The driver's other entries, as struct fs_driver describes them ---- */

int dos86_open(const struct fs_format *format, const struct view *view, bool insist, struct fs **fs,
               struct vfs_error *error);
int dos86_confirm(struct fs *fs, struct fs_objection *objection);
const char *dos86_name_foreign(struct disk *disk);

bool dos86_stat(struct fs *fs, fs_id id, struct fs_file *file);
int dos86_check_name(struct fs *fs, const struct fs_name *name);
int dos86_create(struct fs *fs, const struct fs_name *name, fs_id *id);
int dos86_write(struct fs *fs, fs_id id, const uint8_t *data, uint32_t size);
int dos86_rename(struct fs *fs, fs_id *id, const struct fs_name *name);
int dos86_remove(struct fs *fs, fs_id id);
int dos86_set_date(struct fs *fs, fs_id id, const struct fs_date *date);
int dos86_set_read_only(struct fs *fs, fs_id id, bool read_only);

const char *const *dos86_attribute_names(struct fs *fs, bool of_disk);
int dos86_get_attribute(struct fs *fs, fs_id id, const char *name, char value[VFS_VALUE_MAX]);
int dos86_set_attribute(struct fs *fs, fs_id id, const char *name, const char *value);

uint32_t dos86_boot_capacity(struct fs *fs);
bool dos86_has_boot(struct fs *fs);
int dos86_read_boot(struct fs *fs, uint8_t *data);
int dos86_write_boot(struct fs *fs, const uint8_t *data, uint32_t size);

/* ---- check.c and repair.c ---- */

int dos86_examine(struct fs *fs, const struct fs_reporter *reporter);
int dos86_mend(struct fs *fs);
/* Whether every owner of a cluster can be seen, so that what none claims is really lost. */
bool dos86_is_whole(const struct dos86 *dos);
/* The first of the chain's first count clusters that another file claims too, or 0. */
unsigned dos86_first_shared(const struct dos86 *dos, const struct dos86_chain *chain, size_t count);
/* Whether the FAT offers a cluster that has a bad sector. */
bool dos86_needs_bad_mark(const struct dos86 *dos, unsigned cluster);

#endif
