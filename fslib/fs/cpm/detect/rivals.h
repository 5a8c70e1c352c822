/* The search for an order of sectors and sides that explains a disk clearly better than the order
 * that it is being read in. docs/internals/detection.md gives the reasoning. */
#ifndef FSLIB_FS_CPM_DETECT_RIVALS_H
#define FSLIB_FS_CPM_DETECT_RIVALS_H

#include "fslib/fs/cpm/detect/content.h"

/* 1 with the best such order, 0 if there is none, or -ENOMEM. looks_wrong is set
 * if the files are full of holes, or break at the ends of their sectors. */
int cpm_find_better_order(const struct cpm *cpm, struct order *better, bool *looks_wrong);

#endif
