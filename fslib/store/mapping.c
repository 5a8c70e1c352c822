#include "fslib/store/mapping.h"

#include <fcntl.h>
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
