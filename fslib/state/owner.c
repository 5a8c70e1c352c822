#include "fslib/state/owner.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/file.h"
#include "fslib/base/hash.h"
#include "fslib/state/files.h"

#define MAGIC "VFSOWNR\n"
#define RECORD_NAME "image"
#define SECOND INT64_C(1000000000)

enum {
    VERSION = 1,

    MARKS_DEVICE = 0,
    MARKS_INODE = 8,
    MARKS_BIRTH = 16,
    MARKS_GENERATION = 24,

    RECORD_VERSION = 8,
    RECORD_PATH_LENGTH = 12,
    RECORD_MARKS = 16,
    RECORD_FORMER = 48,
    RECORD_SIZE = 80,
    RECORD_DIGEST = 88,
    RECORD_MTIME = 96,
    RECORD_CHECKSUM = 104,
    RECORD_PATH = 112,

    READS_OF_A_TORN_RECORD = 3,
};

/* ---- Telling files apart ---- */

static int64_t nanoseconds(struct statx_timestamp time)
{
    return (int64_t)((uint64_t)time.tv_sec * SECOND + time.tv_nsec);
}

int owner_describe(int fd, const char *path, struct owner *owner)
{
    struct statx status;
    if (statx(fd, "", AT_EMPTY_PATH, STATX_BASIC_STATS | STATX_BTIME, &status) < 0) {
        return -errno;
    }
    long generation = 0;
    bool has_generation = ioctl(fd, FS_IOC_GETVERSION, &generation) == 0;
    *owner = (struct owner){
        .marks.device = makedev(status.stx_dev_major, status.stx_dev_minor),
        .marks.inode = status.stx_ino,
        .marks.birth = (status.stx_mask & STATX_BTIME) != 0 ? nanoseconds(status.stx_btime) : 0,
        .marks.generation = has_generation ? (unsigned long)generation : 0,
        .size = status.stx_size,
        .mtime = nanoseconds(status.stx_mtime),
    };
    snprintf(owner->path, sizeof owner->path, "%s", path);
    return 0;
}

bool owner_same_marks(const struct file_marks *one, const struct file_marks *other)
{
    return memcmp(one, other, sizeof *one) == 0;
}

/* A move to a filesystem with a coarser clock, such as FAT, rounds the time. */
static bool same_mtime(int64_t one, int64_t other)
{
    static const int64_t ticks[] = {2 * SECOND, SECOND, SECOND / 100, 1000, 100, 1};
    uint64_t distance = one > other ? (uint64_t)one - other : (uint64_t)other - one;
    for (size_t i = 0; i < COUNT_OF(ticks); i++) {
        if ((one % ticks[i] == 0 || other % ticks[i] == 0) && distance < (uint64_t)ticks[i]) {
            return true;
        }
    }
    return false;
}

bool owner_same_content(const struct owner *one, const struct owner *other)
{
    return one->size == other->size && one->digest == other->digest &&
           same_mtime(one->mtime, other->mtime);
}

static bool has_birth(const struct file_marks *marks)
{
    return marks->birth != 0 || marks->generation != 0;
}

static bool same_birth(const struct file_marks *one, const struct file_marks *other)
{
    return one->birth == other->birth && one->generation == other->generation;
}

/* A device's number may change at each boot, and on FAT an inode's at each mount. */
static bool is_same_file(const struct owner *record, const struct owner *file)
{
    const struct file_marks *known = &record->marks;
    bool same_path = strcmp(record->path, file->path) == 0;
    if (!same_birth(known, &file->marks)) {
        return false;
    }
    if (has_birth(known)) {
        return same_path || known->inode == file->marks.inode;
    }
    return same_path && owner_same_marks(known, &file->marks);
}

/* In doubt it is. The file that asks is never taken for it. */
static bool is_recorded_file(int folder, const char *name, const struct owner *record,
                             const struct owner *file)
{
    struct stat status;
    if (fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) < 0) {
        return errno != ENOENT && errno != ENOTDIR;
    }
    if (!S_ISREG(status.st_mode) ||
        (status.st_dev == file->marks.device && status.st_ino == file->marks.inode)) {
        return false;
    }
    int fd = openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0) {
        return true;
    }
    struct owner found = {0};
    bool is_it = owner_describe(fd, name, &found) < 0 || is_same_file(record, &found) ||
                 owner_same_marks(&record->marks, &found.marks) ||
                 (found.size == record->size && same_mtime(found.mtime, record->mtime));
    close(fd);
    return is_it;
}

/* Whether the recorded file may still be where it was, or beside that under a new name. */
static bool stayed_behind(const struct owner *record, const struct owner *file)
{
    if (is_recorded_file(AT_FDCWD, record->path, record, file)) {
        return true;
    }
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s", record->path);
    strrchr(path, '/')[1] = '\0';
    DIR *folder = opendir(path);
    if (folder == NULL) {
        return false;
    }
    bool found = false;
    for (const struct dirent *entry; !found && (entry = readdir(folder)) != NULL;) {
        found = entry->d_ino == record->marks.inode &&
                is_recorded_file(dirfd(folder), entry->d_name, record, file);
    }
    closedir(folder);
    return found;
}

enum likeness owner_likeness(const struct owner *record, const struct owner *file)
{
    bool same_path = strcmp(record->path, file->path) == 0;
    if (is_same_file(record, file)) {
        /* A snapshot of a whole filesystem has the same marks on another device. */
        bool sure = same_path || record->marks.device == file->marks.device;
        return sure || !stayed_behind(record, file) ? SAME_FILE : UNLIKE;
    }
    const struct file_marks *former = &record->former;
    if (has_birth(former) && same_birth(former, &file->marks) &&
        former->inode == file->marks.inode) {
        return SAME_FILE; /* so the other was a copy after all */
    }
    if (!owner_same_content(record, file) || stayed_behind(record, file)) {
        return UNLIKE;
    }
    if (same_path) {
        return PUT_BACK;
    }
    return strcmp(basename(record->path), basename(file->path)) == 0 ? MOVED_WITH_NAME : MOVED;
}

/* ---- The record ---- */

static void put_marks(uint8_t *bytes, const struct file_marks *marks)
{
    put_le64(bytes + MARKS_DEVICE, marks->device);
    put_le64(bytes + MARKS_INODE, marks->inode);
    put_le64(bytes + MARKS_BIRTH, marks->birth);
    put_le64(bytes + MARKS_GENERATION, marks->generation);
}

static struct file_marks get_marks(const uint8_t *bytes)
{
    return (struct file_marks){get_le64(bytes + MARKS_DEVICE), get_le64(bytes + MARKS_INODE),
                               get_le64(bytes + MARKS_BIRTH), get_le64(bytes + MARKS_GENERATION)};
}

static uint64_t checksum(const uint8_t *bytes, size_t path_length)
{
    return hash_bytes(hash_bytes(0, bytes, RECORD_CHECKSUM), bytes + RECORD_PATH, path_length);
}

static int decode(const uint8_t *bytes, ssize_t size, struct owner *record)
{
    if (size <= RECORD_PATH || memcmp(bytes, MAGIC, RECORD_VERSION) != 0) {
        return -ENOENT;
    }
    size_t length = get_le32(bytes + RECORD_PATH_LENGTH);
    if (length == 0 || length > (size_t)size - RECORD_PATH || bytes[RECORD_PATH] != '/' ||
        checksum(bytes, length) != get_le64(bytes + RECORD_CHECKSUM)) {
        return -ENOENT;
    }
    if (get_le32(bytes + RECORD_VERSION) != VERSION) {
        return -ENOTSUP;
    }
    *record = (struct owner){
        .marks = get_marks(bytes + RECORD_MARKS),
        .former = get_marks(bytes + RECORD_FORMER),
        .size = get_le64(bytes + RECORD_SIZE),
        .digest = get_le64(bytes + RECORD_DIGEST),
        .mtime = (int64_t)get_le64(bytes + RECORD_MTIME),
    };
    memcpy(record->path, bytes + RECORD_PATH, length);
    return 0;
}

static int read_and_close(int file, struct owner *record)
{
    int result = -ENOENT;
    for (int i = 0; i < READS_OF_A_TORN_RECORD && result == -ENOENT; i++) {
        uint8_t bytes[RECORD_PATH + PATH_MAX - 1];
        ssize_t size = pread(file, bytes, sizeof bytes, 0);
        result = decode(bytes, size, record);
    }
    close(file);
    return result;
}

int owner_read(int folder, struct owner *record)
{
    int file = state_open_file(folder, RECORD_NAME, O_RDONLY);
    if (file < 0) {
        return file == -ELOOP ? -ENOENT : file;
    }
    return read_and_close(file, record);
}

int owner_glance(int parent, const char *folder, struct owner *record)
{
    char path[NAME_MAX + sizeof "/" RECORD_NAME];
    snprintf(path, sizeof path, "%s/" RECORD_NAME, folder);
    int file = openat(parent, path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    return file < 0 ? -ENOENT : read_and_close(file, record);
}

/* In place and in one write: it follows every sync, so it must be cheap. */
int owner_write(int folder, const struct owner *record)
{
    uint8_t bytes[RECORD_PATH + PATH_MAX] = MAGIC;
    size_t length = strlen(record->path);
    put_le32(bytes + RECORD_VERSION, VERSION);
    put_le32(bytes + RECORD_PATH_LENGTH, (uint32_t)length);
    put_marks(bytes + RECORD_MARKS, &record->marks);
    put_marks(bytes + RECORD_FORMER, &record->former);
    put_le64(bytes + RECORD_SIZE, record->size);
    put_le64(bytes + RECORD_DIGEST, record->digest);
    put_le64(bytes + RECORD_MTIME, (uint64_t)record->mtime);
    memcpy(bytes + RECORD_PATH, record->path, length + 1);
    put_le64(bytes + RECORD_CHECKSUM, checksum(bytes, length));
    int file = state_open_file(folder, RECORD_NAME, O_WRONLY | O_CREAT);
    if (file < 0) {
        return file;
    }
    int result = file_write_all(file, 0, bytes, RECORD_PATH + length);
    close(file);
    return result;
}
