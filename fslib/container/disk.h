/* A disk: sectors by cylinder, head and ID, whatever container holds them.
 *
 * A raw image does not say where its sectors are, and a described one may hold more than the
 * filesystem uses, so filesystems look through a view: a disk seen with one geometry. Views are
 * cheap and several can stand at once, which lets detection compare readings. The one that wins is
 * adopted; only then does a raw image have tracks, and only then can a view be written.
 *
 * Writes stay in memory until disk_flush() encodes them into the image. */
#ifndef FSLIB_CONTAINER_DISK_H
#define FSLIB_CONTAINER_DISK_H

#include "fslib/store/image.h"
#include "fslib/vintagefs.h"

enum { DISK_MAX_SECTOR_SIZE = 8192 };

struct disk;

struct track_shape {
    uint16_t sectors;
    uint16_t sector_size; /* bytes */
    bool double_density;
};

/* Images whose header gives the shape of a cylinder. Only a geometry of its kind fits one. */
enum linear_kind { LINEAR_NONE, LINEAR_REED, LINEAR_DISKDISK };

struct geometry {
    uint16_t cylinders;
    uint8_t heads;
    uint8_t first_id; /* 0 or 1 */
    struct track_shape track;
    struct track_shape first_track; /* cylinder 0, head 0, where it differs; else all zero */
    bool high_rate;                 /* 8-inch and high-density media: 500 kbit/s */
    bool any_cylinders;  /* the filesystem says how many: cylinders is only what a new disk gets */
    bool any_density;    /* from diskdefs, which give neither the density, the sides nor the IDs */
    uint8_t interleave;  /* physical, for new disks; 0 or 1 for none */
    uint8_t filler;      /* of new sectors */
    uint32_t raw_offset; /* bytes before the first sector of a raw image */
    enum linear_kind linear;
};

/* The part of a linear disk that a view shows. */
struct window {
    unsigned first_cylinder, cylinders, first_head, heads; /* physical */
    bool doubled; /* the view takes two cylinders for one, which has twice the heads */
};

enum view_fit {
    VIEW_LOOSE, /* short, padded, or with tracks or a side to spare */
    VIEW_EXACT,
};

struct view {
    struct disk *disk;
    struct geometry geometry; /* with any_cylinders, cylinders is what the image holds */
    enum view_fit fit;
    unsigned variant;
    uint8_t step;            /* 2 for 40 tracks dumped at 80, or a raw spare side; else 1 */
    bool padded_first_track; /* raw: the short first track takes the room of a whole one */
    bool mirrored;           /* raw with step 2: each odd cylinder repeats the one before */
    bool spares_side;        /* it would fit exactly but for a second side */
    bool marks_alike;        /* the disk's system takes F8 for FA, so either may be stored */
    uint8_t sides;           /* with any_density: how many the tracks run over */
    uint8_t id_shift[2];     /* added to an ID on each side, modulo 256 */
    struct window window;
    uint64_t *trace; /* if set, view_read() hashes each place into it */
};

/* Finds the container by content; what is no other container is raw. The image must outlive the
 * disk, and must change only through disk_flush(). */
int disk_open(struct image *image, struct disk **disk, struct vfs_error *error);
/* Likewise for bytes out of an archive, which the disk takes over and never changes. */
int disk_open_unpacked(struct buffer *content, struct disk **disk, struct vfs_error *error);
/* Fills an empty image with a formatted disk in the container that path's extension names. */
int disk_create(struct image *image, const char *path, const struct geometry *geometry,
                struct vfs_error *error);
/* Fills an empty image with a copy of an adopted or self-describing disk, in the container that
 * path's extension names. Refuses if a sector, mark or the sector order would be lost. */
int disk_convert(struct disk *disk, struct image *image, const char *path, struct vfs_error *error);
void disk_close(struct disk *disk);

const char *disk_container_name(const struct disk *disk); /* "raw", "imd", "jv1"... */
/* False for raw and JV1, whose marks are implied, and for linear disks, which have none. */
bool disk_stores_marks(const struct disk *disk);
enum linear_kind disk_linear_kind(const struct disk *disk);
const uint8_t *disk_header(const struct disk *disk); /* of a linear disk: 256 bytes */
/* Why the container can never be written, or NULL. */
const char *disk_unwritable_reason(const struct disk *disk);
bool disk_write_protected(const struct disk *disk); /* the image's own flag */
/* A few words for messages: "an IMD image of 77 cylinders, 1 side, 26 sectors of 128 bytes". */
void disk_describe(const struct disk *disk, char *text, size_t size);

/* One geometry may lie on an image in several ways (padded first track, double stepping).
 * Count variant up from 0 until the result is false. */
bool view_open(struct disk *disk, const struct geometry *geometry, unsigned variant,
               struct view *view);
/* Of a linear disk. False if the window reaches outside it; loose if the file ends too soon. */
bool view_open_window(const struct view *whole, struct window window, struct view *view);
struct vfs_place view_physical_place(const struct view *view, struct vfs_place place);
/* Whether the image holds more than blank sectors outside the view. It may read all of them. */
bool view_leaves_data(const struct view *view);
int view_adopt(struct view *view);
/* The sector's bytes, or NULL if it is missing, has a bad CRC, has the wrong size, or has copies
 * that differ. They last until the next write or undo. mark may be NULL. */
const uint8_t *view_read(const struct view *view, struct vfs_place place, enum vfs_mark *mark);
/* Keeps the sector's mark. Writing the bytes that it already holds changes nothing. Writing past
 * the end of a short raw image grows it. -EIO if there is no such sector. */
int view_write(const struct view *view, struct vfs_place place, const uint8_t *data);
/* Whether view_write() would succeed and the sector is sound, so that it may be handed out. */
bool view_usable(const struct view *view, struct vfs_place place);
/* Where marks are implied, this tells the disk the mark and leaves the image alone. A container
 * that only knows deleted from normal stores FA and F9 as deleted. */
int view_set_mark(const struct view *view, struct vfs_place place, enum vfs_mark mark);

/* Physical access; after view_adopt() cylinders are counted as that view steps. Past the end of a
 * short raw image, sectors have no data but can be written. */
unsigned disk_cylinders(const struct disk *disk);
unsigned disk_heads(const struct disk *disk);
struct vfs_track disk_track(struct disk *disk, unsigned cylinder, unsigned head);
/* Both give -ENOTSUP, and change nothing, for what the container cannot encode. A write heals a bad
 * CRC, reaches every copy of a duplicated sector, and leaves FA in place when asked for F8. */
int disk_write_sector(struct disk *disk, unsigned cylinder, unsigned head, unsigned index,
                      const uint8_t *data, enum vfs_mark mark);
int disk_format_track(struct disk *disk, unsigned cylinder, unsigned head,
                      const struct vfs_track *track);

/* Unflushed writes can be undone back to a savepoint; 0 is the state at the last flush. */
size_t disk_savepoint(const struct disk *disk);
void disk_undo(struct disk *disk, size_t savepoint);
/* Its cost follows what was written. After a failure, undo the image and open the disk again. */
int disk_flush(struct disk *disk);

#endif
