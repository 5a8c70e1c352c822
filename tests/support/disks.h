/* Disks in memory, for the tests of the containers. */
#ifndef TESTS_SUPPORT_DISKS_H
#define TESTS_SUPPORT_DISKS_H

#include "fslib/container/disk.h"
#include "tests/support/suite.h"

enum { SAMPLE_TRACK_SECTORS = 80, SAMPLE_SECTOR_BYTES = 2048 };

struct sample {
    struct image image;
    struct disk *disk;
    struct view view;
};

extern const struct geometry eight_inch, model1, model3, pc320, mixed_density;

/* Names for new images in the containers that describe their tracks. */
enum { DESCRIBED_CONTAINERS = 5 };
extern const char *const described_paths[DESCRIBED_CONTAINERS];

/* A new disk with the geometry adopted, and each sector filled by sample_bytes(). */
void sample_make(struct sample *sample, const char *path, const struct geometry *geometry);
/* Opens a copy of the bytes, and adopts nothing. The result is that of disk_open(). */
int sample_open(struct sample *sample, const void *bytes, size_t size, struct vfs_error *error);
void sample_adopt(struct sample *sample, const struct geometry *geometry);
/* Flushes, and opens the image again as it now stands. Adopts the geometry unless it is NULL. */
void sample_reopen(struct sample *sample, const struct geometry *geometry);
void sample_free(struct sample *sample);

/* What sample_make() puts in a sector. */
void sample_bytes(struct vfs_place place, uint8_t *bytes, size_t size);
/* How many of the view's sectors are unreadable. Fails the test if one holds the wrong bytes. */
unsigned sample_unreadable(const struct view *view);
/* The bytes that the image has recorded as changed. */
size_t sample_changed_bytes(const struct sample *sample);

/* A track to format with. */
struct draft {
    struct vfs_track track;
    struct vfs_sector sectors[SAMPLE_TRACK_SECTORS];
    uint8_t data[SAMPLE_TRACK_SECTORS][SAMPLE_SECTOR_BYTES];
};

/* The track that sample_make() gives, in order of ID. */
void draft_track(struct draft *draft, const struct geometry *geometry, unsigned cylinder,
                 unsigned head);
void assert_same_track(struct vfs_track found, struct vfs_track wanted);
void assert_same_tracks(struct disk *found, struct disk *wanted);

void assert_says(const char *text, const char *words);

#endif
