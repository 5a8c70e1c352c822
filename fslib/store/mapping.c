#include "fslib/store/mapping.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/file.h"
#include "fslib/state/state.h"
#include "fslib/vintagefs.h"

enum {
    SMALLEST_MAPPED = 4 * 1024 * 1024,
    SMALLEST_COPIED = 2 * 1024 * 1024,
    /* Spilling takes time, so beside a small image only a long history or journal is worth it. */
    SPILLED_BESIDE_A_COPY = 256 * 1024,
    SPILLED_BESIDE_A_SMALL_IMAGE = 5 * 1024 * 1024,
};

enum { HUGE_PAGE_BYTES = 2 * 1024 * 1024 };

/* The slack in a huge page would hide a read past the image's end from the sanitizer. */
#ifdef VFS_SANITIZED
#define WORTH_A_HUGE_PAGE SIZE_MAX
#else
#define WORTH_A_HUGE_PAGE ((size_t)192 * 1024)
#endif

static size_t whole_pages(size_t size)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    return divide_up(size, page) * page;
}

/* Plain memory follows the file, for the image to grow into. */
static void map(int fd, size_t size, bool spills, struct buffer *content)
{
    buffer_map(content, fd, size, 2 * whole_pages(size), spills);
}

void mapping_of_file(int fd, size_t size, struct buffer *content)
{
    if (size >= SMALLEST_MAPPED) {
        map(fd, size, false, content);
    }
}

/* Every block is written now, so that a later change needs no more room on the host. */
static bool copy_file(int from, int to, size_t size)
{
    for (off_t done = 0; (size_t)done < size;) {
        if (sendfile(to, from, &done, size - (size_t)done) <= 0) {
            return false;
        }
    }
    return size == whole_pages(size) ||
           posix_fallocate(to, (off_t)size, (off_t)(whole_pages(size) - size)) == 0;
}

/* Spilling only saves memory, so it must not take the room that a journal or a history needs. */
static bool has_room_to_spare(int folder)
{
    struct statvfs host;
    return fstatvfs(folder, &host) == 0 &&
           (uint64_t)host.f_bavail * host.f_frsize >= 2 * (uint64_t)VFS_MAX_IMAGE_BYTES;
}

static int open_nameless_file(void)
{
    int folder = state_open_root(true);
    int fd = folder >= 0 && has_room_to_spare(folder)
                 ? openat(folder, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, S_IRUSR | S_IWUSR)
                 : -1;
    file_close(&folder);
    return fd;
}

void mapping_of_copy(int fd, size_t size, struct buffer *content)
{
    int copy = size >= SMALLEST_COPIED ? open_nameless_file() : -1;
    if (copy >= 0 && copy_file(fd, copy, size)) {
        map(copy, size, true, content);
    }
    file_close(&copy);
}

const struct spill_rule *mapping_rule(size_t image_size)
{
    static const struct spill_rule rules[] = {
        [false] = {SPILLED_BESIDE_A_SMALL_IMAGE, open_nameless_file},
        [true] = {SPILLED_BESIDE_A_COPY, open_nameless_file},
    };
    return &rules[image_size >= SMALLEST_COPIED];
}

/* The heap may have room that is in memory already, such as what the last image left. */
static bool take_present_memory(size_t size, struct buffer *content)
{
    uint8_t *bytes = malloc(size);
    if (bytes == NULL) {
        return false;
    }
    uint8_t *last = bytes + size - 1;
    unsigned char state = 0;
    if (mincore(last - (uintptr_t)last % whole_pages(1), 1, &state) < 0 || (state & 1) == 0) {
        free(bytes);
        return false;
    }
    *content = (struct buffer){.bytes = bytes, .capacity = size, .rule = content->rule};
    return true;
}

/* Faulting in an image page by page costs several times more than reading it, above all in a
 * virtual machine. Without huge pages, the unused end of the block costs nothing. */
void mapping_of_huge_pages(size_t size, struct buffer *content)
{
    if (size < WORTH_A_HUGE_PAGE ||
        (size < HUGE_PAGE_BYTES && take_present_memory(size, content))) {
        return;
    }
    size_t capacity = divide_up(size, HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES;
    uint8_t *bytes = aligned_alloc(HUGE_PAGE_BYTES, capacity);
    if (bytes != NULL) {
        /* Past the first, a partly used one would cost more memory than it saves time. */
        madvise(bytes, max_size(size - size % HUGE_PAGE_BYTES, HUGE_PAGE_BYTES), MADV_HUGEPAGE);
        *content = (struct buffer){.bytes = bytes, .capacity = capacity, .rule = content->rule};
    }
}
