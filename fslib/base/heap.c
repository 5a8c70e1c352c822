#include "fslib/base/heap.h"

#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

enum {
    MIB = 1024 * 1024,
    HUGE_PAGE = 2 * MIB,
    USUAL_PAD = 128 * 1024,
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
    /* The first block makes the heap reach past a whole huge page, which nothing has touched. */
    static void *first;
    static void *spacer;
    grow_for(LARGEST_USUAL);
    mallopt(M_TOP_PAD, 2 * HUGE_PAGE);
    first = malloc(1);
    mallopt(M_TOP_PAD, USUAL_PAD);
    size_t gap = HUGE_PAGE - (uintptr_t)first % HUGE_PAGE;
    if (first != NULL && madvise((char *)first + gap, HUGE_PAGE, MADV_HUGEPAGE) == 0) {
        spacer = malloc(gap);
    }
    /* Without the room beyond, a block that does not fit in the page leaves it to smaller ones. */
    malloc_trim(spacer != NULL ? HUGE_PAGE : 0);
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
