/* The readings of one disk: gathering, ranking and comparing them. Private to detection. */
#ifndef FSLIB_VOLUME_CONTEST_H
#define FSLIB_VOLUME_CONTEST_H

#include "fslib/volume/detect/catalog.h"

struct reading {
    struct fs *fs;
    struct reading *next;
};

/* The readings that their drivers accept, in the order of the catalog. */
struct contest {
    struct disk *disk;
    struct reading *first, *last;
    struct fs *best;
    bool consulted; /* a format from the system's diskdefs is among them */
    bool best_is_consulted;
    bool out_of_memory;
};

enum admission {
    ADMIT_FITTING,
    ADMIT_NAMED,     /* by the user: whatever can be read */
    ADMIT_FLAWLESS,  /* of formats that nobody asked for; a mark will do too */
    ADMIT_UNMARKED,  /* the same, even where the mark that the format needs is missing */
    ADMIT_ANY_EXACT, /* whatever can be read in a format of the disk's size */
};

/* The others have a free map and a signature to check. CP/M has only its entries, and a wrong
 * format may find some of them and nothing amiss. */
bool reading_is_cpm(const struct fs *fs);
bool reading_is_flawless(const struct fs *fs);
bool reading_has_few_flaws(const struct fs *fs);
long reading_score(const struct fs *fs);
/* Positive if one is the better reading. */
int reading_compare(const struct fs *one, const struct fs *other);
/* Whether a file that one writes would be found by the other. */
bool reading_same_layout(struct fs *one, struct fs *other);
/* Whether a reading that ranks no higher than the best could still be the true one. */
bool reading_is_rival(struct fs *best, struct fs *other);
bool reading_same_files(struct fs *one, struct fs *other);
bool reading_leaves_doubt(const struct fs *best);

void contest_end(struct contest *contest, const struct fs *kept);
void contest_admit(struct contest *contest, struct fs *fs);
void contest_enter(struct contest *contest, const struct fs_format *format,
                   enum admission admission, struct vfs_error *error);
void contest_enter_rows(struct contest *contest, const struct fs_format *rows,
                        enum admission admission);
/* The system's diskdefs say nothing of the order of the sides, and list the IBM disks wrongly.
 * So one of them must also agree with any format of ours that only lacks its mark. */
void contest_consult_system(struct contest *contest, struct catalog *catalog);
int contest_conclude(struct contest *contest, int result, struct fs **fs, struct vfs_error *error);
/* As detect_as(). */
int contest_of_one(struct disk *disk, const struct fs_format *format, bool insist, struct fs **fs,
                   struct vfs_error *error);

#endif
