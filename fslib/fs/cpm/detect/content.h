/* What the files of a CP/M disk say about the order of its sectors.
 *
 * Block numbers mean the same under every skew and order of sides. So the directory, as far as one
 * reading finds it, tells which logical sectors hold what, and any order can be tried against that.
 *
 * The disk is seen as a row of pieces, as a raw dump would hold them. A piece is a sector, or a
 * part of one when a raw image is tried with smaller sectors. Logical pieces count from block 0. */
#ifndef FSLIB_FS_CPM_DETECT_CONTENT_H
#define FSLIB_FS_CPM_DETECT_CONTENT_H

#include "fslib/base/buffer.h"
#include "fslib/fs/cpm/cpm.h"
#include "fslib/fs/cpm/detect/seams.h"

/* One way for logical pieces to lie on the disk. */
struct order {
    unsigned sector_size, sectors;
    unsigned cylinders, heads;
    enum cpm_sides sides;
    unsigned boot_sectors;
    uint16_t skew[CPM_MOST_SECTORS]; /* from 0 */
    bool is_learnt;                  /* the skew is, from every other track */
};

enum probe_kind {
    PROBE_SEAM,     /* between two pieces of a file, in one track */
    PROBE_CROSSING, /* the same, where another order of sides could part them */
    PROBE_CMD,      /* the start of a CP/M-86 program */
    PROBE_COM,      /* the start of a CP/M-80 one */
    PROBE_END,      /* the last record of a file */
};

/* A place in a file where the right order shows. */
struct probe {
    enum probe_kind kind;
    unsigned piece;
    unsigned detail; /* the next piece of a seam, or where the last record lies in its piece */
};

struct finding {
    int score;
    uint64_t seam; /* the bytes that were judged; 0 if no seam was */
};

struct content {
    const struct cpm *cpm;
    struct order own; /* the reading's */
    unsigned piece_size;
    unsigned pieces, logical_pieces, directory_pieces, file_pieces;
    struct piece *row;
    bool *in_file;         /* for each logical piece */
    bool has_strays;       /* files whose entries lie among bytes that are no directory */
    bool breaks_in_middle; /* a raw image's pieces do, as if each were two sectors */
    uint8_t filler;
    struct buffer probes; /* of struct probe */
    struct seams *seams;
    /* In hundredths: what a false seam scores, and a true one more; 0 if seams say nothing. */
    long false_score, true_gain;
};

struct directory_tally {
    unsigned used;   /* pieces that hold entries, erased ones too */
    unsigned faults; /* pieces of anything else, and never-used ones before a used one */
};

struct order cpm_own_order(const struct cpm *cpm);
int content_open(struct content *content, const struct cpm *cpm, unsigned piece_size,
                 bool with_strays);
void content_close(struct content *content);
/* A raw image's track of an odd number of sectors may be two sides that meet inside the middle one.
 * Only smaller pieces show that. */
bool cpm_sector_may_span_sides(const struct cpm *cpm);
/* Whether a track may be two sides, each of whole pieces. */
bool content_track_may_split(const struct content *content);

/* Where a logical piece lies in the row. */
unsigned content_locate(const struct content *content, const struct order *order, unsigned logical);
struct directory_tally content_directory(struct content *content, const struct order *order);
/* Pieces that were never written but should have been: those in files and, if in_free_space, those
 * that a system would have filled before a later one. Stops counting above most. */
unsigned content_holes(struct content *content, const struct order *order, bool in_free_space,
                       unsigned most);
struct finding content_probe(struct content *content, const struct order *order,
                             const struct probe *probe);

#endif
