/* The 8086's loop: finds the block at CS:IP, makes sure that it is still true, and runs it. */
#include "emulator/cpu/i8086/steps.h"

enum {
    /* A shorter run, such as a single step, is not worth a look in the cache. */
    SHORTEST_RUN = 16,
    /* Steps call each other. This bounds the stack where the compiler does not jump instead. */
    LONGEST_CHAIN = 4096,
    BARRED = LONGEST_CHAIN,
    /* Code that changes more often than this is cheaper to interpret. */
    MOST_REWRITES = 16,
};

/* The most that a block needs: itself, a step for each byte, and its last step. */
static bool is_full(const struct i8086_cache *cache)
{
    return cache->last_cell + I8086_BLOCK_CELLS + I8086_BLOCK_BYTES + 1 >= I8086_CACHE_CELLS;
}

static void empty(struct i8086_cache *cache)
{
    memset(cache->buckets, 0, sizeof cache->buckets);
    cache->last_cell = 0;
}

static uint16_t add_block(struct i8086 *cpu, unsigned rewrites)
{
    struct i8086_cache *cache = &cpu->cache;
    uint16_t cell = cache->last_cell == 0 ? I8086_BLOCK_CELLS : cache->last_cell + 1;
    struct i8086_block *block = block_in(cpu, cell);
    const struct i8086_step *last =
        i8086_make_steps(cpu, first_step(block), rewrites < MOST_REWRITES ? I8086_BLOCK_BYTES : 0);
    *block = (struct i8086_block){
        .linear = i8086_pc(cpu),
        .cs = cpu->cs,
        .ip = cpu->ip,
        .rewrites = rewrites,
    };
    memcpy(block->code, code_of(cpu, block), sizeof block->code);
    memset(block->mask, UINT8_MAX, last->ip - cpu->ip);
    cache->last_cell = last - cache->cells;
    block_in(cpu, 0)->toll = BARRED;
    return cell;
}

/* Takes the block for CS:IP out of its bucket. Returns its cell, or 0. */
static uint16_t take_block(struct i8086 *cpu, uint16_t *bucket)
{
    for (uint16_t *link = bucket; *link != 0;) {
        uint16_t cell = *link;
        struct i8086_block *block = block_in(cpu, cell);
        if (block->cs == cpu->cs && block->ip == cpu->ip) {
            *link = block->next;
            return cell;
        }
        link = &block->next;
    }
    return 0;
}

/* Returns a block that matches the code at CS:IP, and puts it first in its bucket. */
static struct i8086_block *find_block(struct i8086 *cpu)
{
    uint16_t *bucket = &cpu->cache.buckets[bucket_of(i8086_pc(cpu))];
    uint16_t cell = take_block(cpu, bucket);
    if (cell == 0) {
        cell = add_block(cpu, 0);
    } else if (!matches_memory(cpu, block_in(cpu, cell))) {
        block_in(cpu, cell)->toll = BARRED; /* links to it remain */
        cell = add_block(cpu, block_in(cpu, cell)->rewrites + 1);
    }
    struct i8086_block *block = block_in(cpu, cell);
    block->toll = cpu->watches[block->linear] ? BARRED : first_step(block)->ahead;
    block->next = *bucket;
    *bucket = cell;
    return block;
}

void i8086_bar_blocks(struct i8086 *cpu, uint32_t linear)
{
    for (uint16_t cell = cpu->cache.buckets[bucket_of(linear)]; cell != 0;) {
        struct i8086_block *block = block_in(cpu, cell);
        block->toll = BARRED;
        cell = block->next;
    }
}

static struct i8086_step *run_chain(struct i8086 *cpu, struct i8086_block *block)
{
    uint64_t longest = cpu->clock + LONGEST_CHAIN;
    bool has_rom = cpu->rom_start != 0 && cpu->rom_start < I8086_MEMORY_SIZE;
    cpu->cache.chain_end = longest < cpu->pause_at ? longest : cpu->pause_at;
    cpu->cache.store_end = (has_rom ? cpu->rom_start : I8086_MEMORY_SIZE) - 1;
    struct i8086_step *first = first_step(block);
    return first->handler(cpu, first, (int)(cpu->cache.chain_end - cpu->clock) - first->ahead);
}

static bool has_time_for(const struct i8086 *cpu, unsigned clocks)
{
    return cpu->clock + clocks < cpu->pause_at;
}

void i8086_execute_until_pause(struct i8086 *cpu)
{
    struct i8086_step *from = NULL;
    while (has_time_for(cpu, SHORTEST_RUN)) {
        if (is_full(&cpu->cache)) {
            empty(&cpu->cache);
            from = NULL;
        }
        struct i8086_block *block = find_block(cpu);
        if (from) {
            from->link = place_of(cpu, block);
        }
        if (!has_time_for(cpu, first_step(block)->ahead)) {
            break;
        }
        from = run_chain(cpu, block);
        if (!has_time_for(cpu, 0)) {
            return;
        }
    }
    do {
        i8086_interpret(cpu);
    } while (has_time_for(cpu, 0));
}
