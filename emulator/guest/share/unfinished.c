#include "emulator/guest/share/unfinished.h"

#include <errno.h>
#include <string.h>

static const char whole_disk[] = "";

static bool is_unfinished(const struct open_file *file, const struct drive *drive)
{
    return file->drive == drive && file->for_writing && !file->stale;
}

static bool is_marked(const struct unfinished_marks *marks, const char *path)
{
    for (unsigned i = 0; i < marks->count; i++) {
        if (strcmp(marks->paths[i], path) == 0) {
            return true;
        }
    }
    return false;
}

/* The file was renamed while open, or opened by a wildcard. */
static bool has_other_name(const struct open_file *file)
{
    struct vfs_file found;
    return file->written && vfs_stat(file->drive->volume, file->path, &found) == -ENOENT;
}

/* Whether the marks on names leave out a file that is being written. */
static bool misses_a_file(const struct unfinished_marks *marks, const struct open_files *table,
                          const struct drive *drive)
{
    for (const struct open_file *file = table->files; file < table->files + table->count; file++) {
        if (is_unfinished(file, drive) && (!is_marked(marks, file->path) || has_other_name(file))) {
            return true;
        }
    }
    return false;
}

int unfinished_mark(struct unfinished_marks *marks, const struct open_files *table,
                    const struct drive *drive, bool unnamed)
{
    for (const struct open_file *file = table->files; file < table->files + table->count; file++) {
        if (is_unfinished(file, drive) && !is_marked(marks, file->path) &&
            marks->count < UNFINISHED_MAX &&
            vfs_pin(drive->volume, file->path, VFS_PIN_UNFINISHED) == 0) {
            memcpy(marks->paths[marks->count++], file->path, VFS_PATH_MAX);
        }
    }
    if (marks->whole_disk || !(unnamed || misses_a_file(marks, table, drive))) {
        return 0;
    }
    int result = vfs_pin(drive->volume, whole_disk, VFS_PIN_UNFINISHED);
    marks->whole_disk = result == 0;
    return result;
}

static bool is_being_written(const struct open_files *table, const struct drive *drive,
                             const char *path)
{
    for (const struct open_file *file = table->files; file < table->files + table->count; file++) {
        if (is_unfinished(file, drive) && strcmp(file->path, path) == 0) {
            return true;
        }
    }
    return false;
}

void unfinished_settle(struct unfinished_marks *marks, const struct open_files *table,
                       const struct drive *drive, bool unnamed)
{
    for (unsigned i = marks->count; i-- > 0;) {
        if (!is_being_written(table, drive, marks->paths[i])) {
            vfs_unpin(drive->volume, marks->paths[i], VFS_PIN_UNFINISHED);
            memmove(marks->paths[i], marks->paths[--marks->count], VFS_PATH_MAX);
        }
    }
    if (marks->whole_disk && !unnamed && !misses_a_file(marks, table, drive)) {
        vfs_unpin(drive->volume, whole_disk, VFS_PIN_UNFINISHED);
        marks->whole_disk = false;
    }
}
