#include "fslib/base/heap.h"

#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

enum {
    MIB = 1024 * 1024,
    HUGE_PAGE = 2 * MIB,
    LARGEST_USUAL = MIB,
    LARGEST_REUSED = 5 * MIB,
};

#if defined M_MMAP_THRESHOLD && !defined VFS_SANITIZED

/* The heap grows for blocks up to this size. A larger one that finds no room is mapped apart, and
 * returns to the kernel when it is freed. */
static void grow_for(int largest)
{
    mallopt(M_MMAP_THRESHOLD, largest);
    mallopt(M_TRIM_THRESHOLD, 2 * (largest + HUGE_PAGE));
}

void heap_start_on_huge_page(void)
{
    enum { SPAN = 2 * HUGE_PAGE };
    static uint8_t *spacer;
    grow_for(SPAN + MIB);
    spacer = malloc(SPAN);
    grow_for(LARGEST_USUAL);
    if (spacer != NULL) {
        /* Only the part before the page is kept, so the next allocation starts on it. */
        size_t gap = HUGE_PAGE - (uintptr_t)spacer % HUGE_PAGE;
        madvise(spacer + gap, HUGE_PAGE, MADV_HUGEPAGE);
        uint8_t *kept = realloc(spacer, gap);
        spacer = kept != NULL ? kept : spacer;
    }
}

void heap_reuse_large_blocks(void)
{
    grow_for(LARGEST_REUSED);
}

#else

void heap_start_on_huge_page(void)
{
}

void heap_reuse_large_blocks(void)
{
}

#endif
