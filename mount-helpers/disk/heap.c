/* A run lasts a few milliseconds, and faulting in its heap page by page would be a tenth of that,
 * above all in a virtual machine. One huge page holds all that most runs allocate. */
#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "mount-helpers/disk/disk.h"

void heap_start_on_huge_page(void)
{
#if defined M_MMAP_THRESHOLD && !defined VFS_SANITIZED
    enum { HUGE_PAGE = 2 * 1024 * 1024, SPAN = 3 * HUGE_PAGE };
    static uint8_t *spacer;
    mallopt(M_MMAP_THRESHOLD, 2 * SPAN);
    mallopt(M_TRIM_THRESHOLD, 4 * SPAN);
    spacer = malloc(SPAN);
    if (spacer != NULL) {
        /* Only the part before the page is kept, so the next allocation starts on it. */
        size_t gap = HUGE_PAGE - (uintptr_t)spacer % HUGE_PAGE;
        madvise(spacer + gap, HUGE_PAGE, MADV_HUGEPAGE);
        uint8_t *kept = realloc(spacer, gap);
        spacer = kept != NULL ? kept : spacer;
    }
#endif
}
