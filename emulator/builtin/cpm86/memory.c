/* Memory: which paragraphs programs have, and the calls that give them out. */
#include "emulator/builtin/cpm86/cpm86.h"

#include <errno.h>

#include "fslib/base/bytes.h"

enum call {
    LARGEST = 53,
    LARGEST_AT = 54,
    ALLOCATE = 55,
    ALLOCATE_AT = 56,
    FREE = 57,
    FREE_ALL = 58,
};

enum { BLOCK_BASE = 0, BLOCK_SIZE = 2, BLOCK_FLAG = 4, BLOCK_BYTES = 5, EVERYTHING = 0xFF };

/* How many paragraphs are free from there on. */
static uint16_t room_at(const struct bdos *bdos, unsigned base)
{
    unsigned end = base < ON8086_PROGRAMS ? base : max_size(base, ON8086_MEMORY_END);
    for (unsigned i = 0; i < bdos->region_count; i++) {
        const struct bdos_region *region = &bdos->regions[i];
        if (region->base + region->size > (int)base) {
            end = min_size(end, max_size(region->base, base));
        }
    }
    return end - base;
}

bool bdos_find_memory(const struct bdos *bdos, uint16_t *base, uint16_t *size, uint16_t least)
{
    uint16_t best = *base ? *base : ON8086_PROGRAMS;
    for (unsigned i = 0; i < bdos->region_count && *base == 0; i++) {
        uint16_t end = bdos->regions[i].base + bdos->regions[i].size;
        if (room_at(bdos, best) < *size && room_at(bdos, end) > room_at(bdos, best)) {
            best = end;
        }
    }
    *base = best;
    *size = min_size(*size, room_at(bdos, best));
    return *size >= least;
}

bool bdos_take_memory(struct bdos *bdos, uint16_t base, uint16_t size)
{
    if (size > 0 && bdos->region_count < BDOS_MAX_REGIONS) {
        bdos->regions[bdos->region_count++] = (struct bdos_region){.base = base, .size = size};
        return true;
    }
    return size == 0;
}

/* Frees whatever lies in those paragraphs, which may be a part of a region. True if anything did.
 */
static bool release(struct bdos *bdos, unsigned base, unsigned end, bool program_too)
{
    bool found = false;
    for (unsigned i = bdos->region_count; i-- > 0;) {
        struct bdos_region region = bdos->regions[i];
        unsigned region_end = region.base + region.size;
        if (region.base >= end || region_end <= base || region.rsx ||
            (region.holds_program && !program_too)) {
            continue;
        }
        found = true;
        bdos->regions[i] = bdos->regions[--bdos->region_count];
        if (region.base < base) {
            region.size = base - region.base;
            bdos->regions[bdos->region_count++] = region;
        }
        if (region_end > end) {
            bdos_take_memory(bdos, end, region_end - end);
        }
    }
    return found;
}

int bdos_memory_call(struct bdos *bdos, uint8_t call)
{
    if (call < LARGEST || call > FREE_ALL) {
        return -ENOSYS;
    }
    uint8_t block[BLOCK_BYTES];
    builtin_fetch(&bdos->machine.builtin, bdos_argument(bdos), block, sizeof block);
    uint16_t base = get_le16(block + BLOCK_BASE);
    uint16_t size = get_le16(block + BLOCK_SIZE);
    if (call == FREE_ALL || (call == FREE && block[BLOCK_FLAG] == EVERYTHING)) {
        release(bdos, 0, ON8086_MEMORY_END, false);
        return 0;
    }
    if (call == FREE) {
        return release(bdos, base, base + size, true) ? 0 : bdos_fail(bdos, BDOS_NO_MEMORY);
    }
    bool allocates = call == ALLOCATE || call == ALLOCATE_AT;
    bool anywhere = call == LARGEST || call == ALLOCATE;
    bool possible = anywhere || base != 0;
    base = anywhere ? 0 : base;
    if (!possible || !bdos_find_memory(bdos, &base, &size, allocates ? size : 1) ||
        (allocates && !bdos_take_memory(bdos, base, size))) {
        return bdos_fail(bdos, BDOS_NO_MEMORY);
    }
    put_le16(block + BLOCK_BASE, base);
    put_le16(block + BLOCK_SIZE, size);
    block[BLOCK_FLAG] = 1;
    builtin_store(&bdos->machine.builtin, bdos_argument(bdos), block, sizeof block);
    return 0;
}
