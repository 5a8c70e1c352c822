/* What a filesystem gives the volume: files <-> sectors.
 *
 * A driver keeps its directory and free map in memory and writes each change through its view at
 * once. It need not clean up after a failure: the volume undoes the sectors and opens it again, as
 * it does after any outside change. Paths, duplicates' host names, locks and commits are the
 * volume's work. Damage is a result to report, never an assertion. */
#ifndef FSLIB_FS_FS_H
#define FSLIB_FS_FS_H

#include "fslib/container/disk.h"
#include "fslib/fs/name.h"

/* A file is known by one directory slot, which stays the same for as long as the file exists. */
typedef uint32_t fs_id;
#define FS_NO_FILE ((fs_id)-1) /* in attribute calls: the disk itself */

/* Local time as stored. */
struct fs_date {
    enum vfs_date_kind kind;
    int year, month, day; /* 1985, 1-12, 1-31 */
    int hour, minute, second;
};

struct fs_file {
    struct fs_name name;
    uint32_t size;   /* bytes; at most VFS_MAX_IMAGE_BYTES */
    uint32_t blocks; /* that it owns */
    struct fs_date date;
    bool read_only;
};

struct fs_summary {
    char label[VFS_VALUE_MAX]; /* escaped with fs_escape() */
    unsigned users;
    enum vfs_date_kind date_kind;
    uint32_t size_step, block_size;
    uint32_t blocks, free_blocks;
    uint32_t slots, free_slots; /* ids are below slots; free_slots are those a new file can take */
    uint32_t slot_bytes; /* a slot maps at least this much of a file; 0 if one slot maps it all */
    uint32_t reserved_blocks; /* as in struct vfs_info */
    unsigned partitions;
};

struct fs_format {
    const char *name;
    const char *alias; /* on the family's usual row only */
    const char *description;
    enum vfs_family family;
    const struct fs_driver *driver;
    struct geometry geometry;
    const void *layout; /* the driver's own */
};

/* How well a reading fits, for detection. */
enum fs_evidence {
    FS_BLANK,     /* no files, and nothing for or against */
    FS_PLAUSIBLE, /* a directory with files that makes sense */
    FS_SIGNED,    /* and a mark that rules out the rival formats of this size */
};

struct fs_fit {
    enum fs_evidence evidence;
    unsigned sound; /* directory entries in use that make sense */
    unsigned flaws; /* entries, blocks or contents that speak against this reading */
};

/* What the disk's content has against a reading. */
struct fs_objection {
    const char *cause;        /* NULL if it has nothing */
    struct vfs_error diskdef; /* on one line: a CP/M format that reads it better; or empty */
    bool is_uneasy;           /* the files look wrong, though nothing better was found */
};

/* The start of every driver's own state. */
struct fs {
    const struct fs_format *format;
    struct view view;
    struct fs_fit fit;    /* set by open */
    bool outreaches_view; /* likewise: it may have more cylinders than the image, however exact */
    /* The volume sets the rest after open. */
    bool confirmed;               /* detection found nothing against it */
    const struct fs_format *twin; /* another system reads this disk too: write what both accept */
    /* Ask before moving or changing a file other than the one named: -EBUSY if a guest has it. */
    int (*hold)(void *context, const struct fs_name *name);
    void *hold_context;
};

/* file is the file mainly concerned, or NULL. */
typedef void fs_flaw_fn(void *context, const struct vfs_flaw *flaw, const struct fs_name *file);

struct fs_driver {
    /* -EMEDIUMTYPE, quickly, if the disk is not of this format. When the user named the format
     * (insist), it opens whatever can be read at all. Never writes; error may be NULL. */
    int (*open)(const struct fs_format *format, const struct view *view, bool insist,
                struct fs **fs, struct vfs_error *error);
    /* Optional: holds the reading against all that is on the disk, which is too slow for open to
     * do. Fills in an objection that was zeroed, and fails only for want of memory. */
    int (*confirm)(struct fs *fs, struct fs_objection *objection);
    /* Optional: the view has been adopted, so marks that the container implies can be set. */
    void (*adopted)(struct fs *fs);
    void (*close)(struct fs *fs);
    /* Writes an empty filesystem on a freshly formatted disk. label may be NULL. */
    int (*make)(const struct fs_format *format, const struct view *view, const char *label,
                struct vfs_error *error);
    /* Optional: what a disk that no format fits seems to be ("a TRSDOS 1.3 disk"), or NULL. */
    const char *(*name_foreign)(struct disk *disk);

    void (*summarize)(struct fs *fs, struct fs_summary *summary); /* called often: keep it cheap */
    void (*map_blocks)(struct fs *fs, uint8_t *uses);

    bool (*stat)(struct fs *fs, fs_id id, struct fs_file *file);  /* false if id is no file */
    int (*read)(struct fs *fs, fs_id id, uint8_t *data);          /* the whole file, or -EIO */
    int (*check_name)(struct fs *fs, const struct fs_name *name); /* 0 or -EINVAL */
    /* Optional, where files can have holes: a hash of the content that spends no time on them. */
    uint64_t (*digest)(struct fs *fs, fs_id id);
    /* An empty file under a checked name that no file has. */
    int (*create)(struct fs *fs, const struct fs_name *name, fs_id *id);
    /* Replaces the content, reusing the file's blocks, and pads it to size_step with Ctrl-Z. */
    int (*write)(struct fs *fs, fs_id id, const uint8_t *data, uint32_t size);
    /* To a checked name that no file has. Sets *id if the name demands another slot. */
    int (*rename)(struct fs *fs, fs_id *id, const struct fs_name *name);
    int (*remove)(struct fs *fs, fs_id id);
    /* Keeps what it can; a date that is VFS_UNDATED or out of range leaves the file undated. */
    int (*set_date)(struct fs *fs, fs_id id, const struct fs_date *date);
    int (*set_read_only)(struct fs *fs, fs_id id, bool read_only);

    /* As vfs_attribute_names() and the rest; the list ends with NULL. */
    const char *const *(*attribute_names)(struct fs *fs, bool of_disk);
    int (*get_attribute)(struct fs *fs, fs_id id, const char *name, char value[VFS_VALUE_MAX]);
    int (*set_attribute)(struct fs *fs, fs_id id, const char *name, const char *value);

    uint32_t (*boot_capacity)(struct fs *fs); /* the bytes of the boot area; 0 if there is none */
    bool (*has_boot)(struct fs *fs);          /* whether it holds a system */
    int (*read_boot)(struct fs *fs, uint8_t *data); /* boot_capacity bytes */
    /* size is at most boot_capacity, and the rest is blanked: size 0 removes the system. The
     * bytes that describe this disk to its filesystem stay true, or else it is -EMEDIUMTYPE. */
    int (*write_boot)(struct fs *fs, const uint8_t *data, uint32_t size);

    /* Reports each flaw once; with repair it also mends what it can without discarding data. */
    int (*check)(struct fs *fs, bool repair, fs_flaw_fn *report, void *context);

    const struct fs_undeleter *undeleter; /* see erased.h */

    /* Optional: as vfs_cpm_parameters() and vfs_cpm_locate(). */
    void (*cpm_parameters)(struct fs *fs, struct vfs_cpm_parameters *parameters);
    int (*cpm_locate)(struct fs *fs, unsigned track, unsigned sector, struct vfs_place *place);
    /* Optional: as vfs_fat_parameters(). */
    void (*fat_parameters)(struct fs *fs, struct vfs_fat_parameters *parameters);

    /* Optional: a partition, or NULL past the last. The volume uses one for its summary, its own
     * attributes and its boot area; files are reached through the whole. */
    struct fs *(*partition)(struct fs *fs, unsigned index);
    /* With that: fills in the fields from first_cylinder on. */
    void (*locate_partition)(struct fs *fs, unsigned index, struct vfs_partition *partition);
};

/* fs may be NULL. */
static inline void fs_close(struct fs *fs)
{
    if (fs != NULL) {
        fs->format->driver->close(fs);
    }
}

/* Each family's rows, ended by one with no name. Among equal readings the earlier row wins. */
extern const struct fs_format ldos_formats[];
extern const struct fs_format ldos_linear_formats[]; /* hard disks and DiskDISK */
extern const struct fs_format dos86_formats[];
extern const struct fs_format cpm_formats[]; /* M/OS-80 and CDOS too */

#endif
