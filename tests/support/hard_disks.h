/* Hard disks of any shape, small enough for tests that copy or read all of one many times. */
#ifndef TESTS_SUPPORT_HARD_DISKS_H
#define TESTS_SUPPORT_HARD_DISKS_H

#include "fslib/fs/ldos/hard/hard.h"

enum { SMALL_BY_HEAD, SMALL_BY_CYLINDER, SMALL_DOUBLED, SMALL_LAYOUTS };

/* Each has two partitions. */
extern const struct hard_layout small_layouts[SMALL_LAYOUTS];

/* An empty Reed image that the partitions just fill. The caller frees it. */
struct buffer hard_disk_make(const struct hard_layout *layout);

#endif
