/* Hints to the C library's allocator. They hold for the whole process, so only programs give them.
 * Without glibc, or huge pages, nothing changes. */
#ifndef FSLIB_BASE_HEAP_H
#define FSLIB_BASE_HEAP_H

/* Call it before anything is allocated, and after any fork. Faulting in a floppy and its decoded
 * tracks page by page costs several times more than reading it, above all in a virtual machine.
 * One huge page holds all that most runs allocate. */
void heap_start_on_huge_page(void);

/* For a program that reads one image after another: keeps the block that each leaves. */
void heap_reuse_large_blocks(void);

#endif
