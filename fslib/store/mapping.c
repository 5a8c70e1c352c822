#include "fslib/store/mapping.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/file.h"
#include "fslib/state/state.h"

enum { SMALLEST_MAPPED = 4 * 1024 * 1024 };

static size_t whole_pages(size_t size)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    return divide_up(size, page) * page;
}

/* Plain memory follows the file, for the image to grow into. */
static void map(int fd, size_t size, int sharing, struct buffer *content)
{
    const int access = PROT_READ | PROT_WRITE;
    size_t capacity = 2 * whole_pages(size);
    uint8_t *bytes = mmap(NULL, capacity, access, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (bytes == MAP_FAILED) {
        return;
    }
    if (mmap(bytes, size, access, sharing | MAP_FIXED, fd, 0) == MAP_FAILED) {
        munmap(bytes, capacity);
        return;
    }
    *content = (struct buffer){
        .bytes = bytes,
        .size = size,
        .capacity = capacity,
        .is_mapped = true,
        .spilled = sharing == MAP_SHARED ? size : 0,
    };
}

void mapping_of_file(int fd, size_t size, struct buffer *content)
{
    if (size >= SMALLEST_MAPPED) {
        map(fd, size, MAP_PRIVATE, content);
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

void mapping_of_copy(int fd, size_t size, struct buffer *content)
{
    int folder = size >= SMALLEST_MAPPED ? state_open_root(true) : -1;
    int copy =
        folder < 0 ? -1 : openat(folder, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (copy >= 0 && copy_file(fd, copy, size)) {
        map(copy, size, MAP_SHARED, content);
    }
    file_close(&copy);
    file_close(&folder);
}
