/* What a container gives the disk: tracks <-> bytes. Private to this folder.
 *
 * Opening only finds where the tracks lie. A track is decoded when it is first used. It borrows
 * sectors that the image holds as they are, until it is written or the image is about to move.
 * Cylinders here are the image's, before any stepping. */
#ifndef FSLIB_CONTAINER_CONTAINER_H
#define FSLIB_CONTAINER_CONTAINER_H

#include "fslib/container/disk.h"
#include "fslib/container/track.h"

enum {
    MAX_CYLINDERS = 256, /* in a container that describes its tracks */
    MAX_HEADS = 2,
    MAX_DATA_BYTES = 32 * 1024 * 1024, /* that such a container may claim to hold */
    DOS_FILLER = 0xF6, /* of sectors that an imaging program left out because they were free */
};

/* Data rates in kbit/s, as for double density. */
enum { RATE_LOW = 250, RATE_LOW_FAST_DRIVE = 300, RATE_HIGH = 500 };

/* The ends of reasons for not writing. */
#define READ_ONLY_ADVICE "read-only; make a writable copy with vintage-disk convert"
#define CUT_SHORT_ADVICE                                                                           \
    "cut short or damaged; copy what is left to a new image with vintage-disk convert"

/* What a new image must have room for. */
struct medium {
    unsigned cylinders, heads;
    unsigned rate;
    size_t track_length; /* one turn, in double-density bytes */
    bool double_density; /* on any track */
    const struct buffer *comment;
};

struct container {
    const char *name;
    const char *title; /* "an IMD" */
    bool (*recognise)(const struct buffer *content);
    /* Sets the disk's fields from cylinders to state. */
    int (*open)(struct disk *disk, struct vfs_error *error);
    /* Adds the sectors to an empty track. Optional if open decodes them all. */
    int (*load)(struct disk *disk, unsigned cylinder, unsigned head, struct track *track);

    /* The rest is for containers that can be written. */
    bool (*holds_mark)(enum vfs_mark mark, bool double_density); /* NULL if it holds all */
    bool for_real_drives; /* so its marks must suit a real controller */
    /* What it cannot hold of this track ("sectors of several sizes"), or NULL. */
    const char *(*objection)(struct disk *disk, unsigned cylinder, unsigned head,
                             const struct vfs_track *track);
    int (*create)(struct image *image, const struct medium *medium); /* with no sectors yet */
    /* Also sets the track's places. */
    int (*put_track)(struct disk *disk, unsigned cylinder, unsigned head, struct track *track);
    int (*put_sector)(struct disk *disk, unsigned cylinder, unsigned head,
                      const struct track *track, unsigned index);
};

extern const struct container raw_container, imd_container, jv3_container, dmk_container,
    hfe_container, hfe3_container, td0_container, cpcemu_container, edsk_container,
    copyqm_container, scp_container, reed_container, diskdisk_container;

/* The usual track of one side. */
struct side_survey {
    struct track_shape shape; /* no sectors if the side is empty */
    uint8_t first_id;
};

/* What a described disk looks like, worked out once so that views are cheap. */
struct survey {
    bool done;
    uint8_t step;
    unsigned cylinders; /* stepped, up to the last one that is formatted like the rest */
    struct side_survey sides[MAX_HEADS];
    struct track_shape first_track;
};

struct disk {
    struct image *image;
    bool owns_image;
    const struct container *container;

    unsigned cylinders; /* no track lies past these; some may be empty */
    unsigned rate;      /* 0 if the container does not say */
    bool write_protected;
    bool cut_short;         /* or broken: a part of the image cannot be read */
    bool writes_may_shift;  /* writing one sector can move the others */
    const char *unwritable; /* why, or NULL */
    bool only_packed;       /* that is the only reason, so a copy of the bytes could be written */
    struct buffer comment;
    void *state; /* the container's own: one block, freed with the disk */

    struct track **tracks; /* by cylinder and head; NULL until used */
    unsigned track_slots, slot_heads;
    enum linear_kind linear;
    bool owns_all; /* no track borrows from the image any more */
    struct survey survey;
    struct view view;      /* the adopted one; its disk is NULL before that */
    struct buffer changes; /* unflushed, oldest first */
};

static inline bool disk_is_raw(const struct disk *disk)
{
    return disk->container == &raw_container;
}

/* identify.c */

/* NULL, with the cause, for what is known not to be an image that can be read. */
const struct container *container_of_content(const struct buffer *content, struct vfs_error *error);
const struct container *container_of_path(const char *path, struct vfs_error *error);
bool path_names_jv1(const char *path);

/* strangers.c */

/* Whether the content is of a known kind that no container reads. If so, error names it. */
bool is_stranger(const struct buffer *content, struct vfs_error *error);

/* disk.c */

int disk_open_as(struct image *image, const struct container *container, struct disk **disk,
                 struct vfs_error *error);
/* Drops every decoded track and makes room for this many cylinders. */
int disk_reset_tracks(struct disk *disk, unsigned cylinders);
/* NULL past the last slot, or without memory. */
struct track *disk_load_track(struct disk *disk, unsigned cylinder, unsigned head);
/* As disk_track(), but the cylinder is the image's. */
struct vfs_track disk_stored_track(struct disk *disk, unsigned cylinder, unsigned head);
bool disk_holds_mark(const struct disk *disk, enum vfs_mark mark, bool double_density);
bool holds_only_data_and_deleted(enum vfs_mark mark, bool double_density);
/* The disk's, or else the lowest at which the track fits. */
unsigned disk_rate_for(const struct disk *disk, const struct vfs_track *track);

/* change.c */

/* Gives a sector the data, mark and CRC state of wanted. */
int disk_change_sector(struct disk *disk, unsigned cylinder, unsigned head, unsigned index,
                       const struct vfs_sector *wanted);
const char *disk_objection(struct disk *disk, unsigned cylinder, unsigned head,
                           const struct vfs_track *track);
int disk_replace_track(struct disk *disk, unsigned cylinder, unsigned head,
                       const struct vfs_track *track);

/* survey.c */

const struct survey *disk_survey(struct disk *disk);

#endif
