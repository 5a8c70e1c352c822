/* Encoders for the containers that the library only reads. They share no code with its readers. */
#ifndef TESTS_SUPPORT_IMAGE_WRITER_H
#define TESTS_SUPPORT_IMAGE_WRITER_H

#include <stdbool.h>

#include "fslib/base/buffer.h"

enum { DUMP_FAULTS = 6 };

/* A stretch of one cylinder that gives no flux, or noise that differs at each turn. */
struct dump_fault {
    unsigned cylinder;
    unsigned turns; /* a bit for each that has it */
    size_t start, cells;
    bool noise;
};

/* How a drive reads a disk. Jitter is a standard deviation in cells. */
struct dump {
    double cell_ticks; /* of 25 ns */
    unsigned turns;
    double wobble;     /* the most that the speed strays, three times a turn */
    double jitter;     /* of each reversal by itself */
    double drift;      /* of each reversal and all after it */
    double peak_shift; /* towards the longer of the two intervals beside a reversal */
    size_t index_cell; /* where the index hole is */
    bool consecutive;  /* one side, numbered the old way */
    uint64_t seed;
    struct dump_fault faults[DUMP_FAULTS];
};

struct buffer scp_from_hfe(const struct buffer *hfe, const struct dump *dump);
/* With every opcode. The cells of the fault, which may be NULL, are weak. */
struct buffer hfe3_from_hfe(const struct buffer *hfe, const struct dump_fault *weak);
/* The tracks must all have one size. */
struct buffer cpcemu_from_edsk(const struct buffer *edsk);
/* A disk of two sides and eight 512-byte sectors, whose last cylinders may be left out. */
struct buffer copyqm_from_raw(const struct buffer *raw, uint8_t stored_cylinders);

#endif
