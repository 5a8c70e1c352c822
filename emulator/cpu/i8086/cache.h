/*
 * The 8086's cache of decoded code. It is part of struct i8086, and only the core looks at it.
 *
 * A block is a few instructions in a row, each decoded once into a step. It goes on past
 * conditional jumps, and ends at any other jump that it cannot get round, or at an instruction that
 * has no step. A jump within a block leads straight to a step. Common pairs of steps run as one.
 *
 * No guest or host can tell that the cache is there, and nobody has to report a write, because:
 *  1. A block is compared with memory every time that it is entered. It is short, so that is quick.
 *  2. The host never has control inside a block: callbacks come only from the interpreter.
 *  3. A step that would store into its own block hands over to the interpreter.
 *  4. A jump is followed only if the rest of the block that it leads to fits before the deadline.
 *  5. Steps cannot jump to a watched address. They leave that to the loop.
 */
#ifndef EMULATOR_CPU_I8086_CACHE_H
#define EMULATOR_CPU_I8086_CACHE_H

#include <stddef.h>
#include <stdint.h>

enum { I8086_CACHE_CELLS = 16384, I8086_CACHE_BUCKETS = 8192, I8086_BLOCK_BYTES = 32 };

struct i8086;
struct i8086_step;

/*
 * Runs a step and all that follow it, from block to block, until there is no block to enter.
 * Returns the last step if it wants a link to the block at CS:IP, or else NULL.
 *
 * `spare` stands for the clock: it is what the end of this block would leave before `chain_end`.
 */
typedef struct i8086_step *i8086_handler(struct i8086 *cpu, struct i8086_step *step, int spare);

typedef uint64_t i8086_bytes __attribute__((vector_size(I8086_BLOCK_BYTES / 2)));

/* A place is an offset into struct i8086. An operand's is that of a register or of `value`. */
struct i8086_step {
    _Alignas(i8086_bytes) i8086_handler *handler; /* aligned for the blocks among the steps */
    union {
        uint32_t link; /* the place of the step or the block that this one leads to, or once did */
        uint32_t target_bits; /* which half of its word a byte register is */
    };
    uint32_t source; /* a place; for a jump within the block, that of its destination's watches */
    uint8_t target;  /* a place */
    uint8_t segment, base, index; /* places that make an address, with `displacement` */
    union {
        uint16_t displacement;
        int16_t refund; /* what a jump adds to `spare`, before any toll */
    };
    uint16_t value;     /* a constant, or where a jump leads */
    uint16_t ip;        /* of this instruction */
    uint16_t ahead;     /* clocks from this instruction to the end of the block */
    uint16_t guard;     /* the low bits of the address from which a store would change the block */
    uint8_t guard_size; /* the last such address, less `guard` */
    uint8_t form;       /* see steps.h */
};

/* Lies in cells, which are declared as steps. */
struct __attribute__((may_alias)) i8086_block {
    uint32_t linear;
    uint16_t cs, ip;
    uint16_t toll; /* the time that a jump pays to enter: all of the block's, or more than it has */
    uint16_t next; /* the cell of the next block in its bucket */
    uint8_t rewrites;             /* how many blocks at this address went stale before it */
    i8086_bytes code[2], mask[2]; /* what memory held, and which bytes of that count */
};

/* A block takes the first cells, and its steps follow. Cell 0 stands for no block. */
enum { I8086_BLOCK_CELLS = (sizeof(struct i8086_block) - 1) / sizeof(struct i8086_step) + 1 };

struct i8086_cache {
    uint64_t chain_end; /* steps enter only blocks that end before this time */
    size_t store_end;   /* a step's store starts below this */
    uint16_t last_cell;
    uint16_t buckets[I8086_CACHE_BUCKETS];
    struct i8086_step cells[I8086_CACHE_CELLS];
};

#endif
