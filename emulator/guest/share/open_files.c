#include "emulator/guest/share/open_files.h"

#include <errno.h>
#include <string.h>

enum { NO_FINGERPRINT = 0 }; /* the file is missing, or cannot be read */

static uint64_t fingerprint_of(const struct open_file *file)
{
    uint64_t fingerprint = 0;
    int result = vfs_fingerprint(file->drive->volume, file->path, &fingerprint);
    return result < 0 ? NO_FINGERPRINT : fingerprint;
}

/* The blocks of a file that the guest has deleted or renamed can go to anybody unseen. */
static bool may_differ(const struct open_file *file)
{
    return file->removed || file->fingerprint == NO_FINGERPRINT ||
           fingerprint_of(file) != file->fingerprint;
}

void open_file_pin(struct open_file *file)
{
    if (!file->pinned) {
        file->pinned = vfs_pin(file->drive->volume, file->path, VFS_PIN_GUEST) == 0;
    }
}

static void open_file_unpin(struct open_file *file)
{
    file->resting = false;
    file->on_screen = false;
    if (file->pinned) {
        vfs_unpin(file->drive->volume, file->path, VFS_PIN_GUEST);
        file->pinned = false;
    }
}

static void open_file_forget(struct open_file *file)
{
    open_file_unpin(file);
    *file = (struct open_file){0};
}

static void stop_writing(struct open_file *file)
{
    file->for_writing = false;
    file->written = false;
    open_file_unpin(file);
}

/* A CP/M program may go on using a block that it has closed, so that is still followed. It may also
 * have made the file through one block, and written it through another. */
void open_files_close(struct open_files *table, struct open_file *file)
{
    for (struct open_file *twin = table->files; twin < table->files + table->count; twin++) {
        if (file->written && twin->drive == file->drive && !twin->written &&
            strcmp(twin->path, file->path) == 0) {
            twin->for_writing = false;
        }
    }
    (file->will_close ? open_file_forget : stop_writing)(file);
}

static struct open_file *later(struct open_file *found, struct open_file *file)
{
    return found && found->last_use > file->last_use ? found : file;
}

struct open_file *open_files_find(struct open_files *table, const struct share_call *call)
{
    struct open_file *by_block = NULL;
    struct open_file *by_path = NULL;
    for (unsigned i = 0; i < table->count; i++) {
        struct open_file *file = &table->files[i];
        if (file->drive == NULL || !(call->drives >> file->drive->number & 1)) {
            continue;
        }
        bool same_path = strcmp(file->path, call->path) == 0;
        if (file->block == call->block && (same_path || call->path[0] == '\0')) {
            by_block = later(by_block, file);
        } else if (same_path) {
            by_path = later(by_path, file);
        }
    }
    struct open_file *found = by_block ? by_block : by_path;
    if (found) {
        found->block = call->block;
        found->last_use = ++table->uses;
    }
    return found;
}

/* A free entry, or else the one unused for longest among those that are not being written. */
static struct open_file *make_room(struct open_files *table)
{
    struct open_file *oldest = NULL;
    for (unsigned i = 0; i < table->count; i++) {
        struct open_file *file = &table->files[i];
        if (!file->for_writing && (oldest == NULL || file->last_use < oldest->last_use)) {
            oldest = file;
        }
    }
    if ((oldest == NULL || oldest->drive) && table->count < OPEN_FILES_MAX) {
        return &table->files[table->count++];
    }
    table->overflowed |= oldest == NULL || oldest->drive;
    if (oldest && oldest->drive) {
        open_file_forget(oldest);
    }
    return oldest;
}

struct open_file *open_files_add(struct open_files *table, struct drive *drive,
                                 const struct share_call *call)
{
    bool for_writing = false;
    bool written = false;
    for (unsigned i = 0; i < table->count; i++) {
        struct open_file *old = &table->files[i];
        if (old->drive == NULL || old->block != call->block) {
            continue;
        }
        bool same = old->drive == drive && strcmp(old->path, call->path) == 0;
        if (same || old->will_close) {
            for_writing |= same && old->for_writing;
            written |= same && old->written;
            open_file_forget(old);
        } else if (!old->for_writing) {
            open_file_unpin(old);
        }
    }
    struct open_file *file = make_room(table);
    if (file) {
        *file = (struct open_file){.drive = drive,
                                   .block = call->block,
                                   .process = table->process,
                                   .will_close = call->will_close,
                                   .outlives_program = call->outlives_program,
                                   .last_use = ++table->uses,
                                   .for_writing = for_writing,
                                   .written = written};
        memcpy(file->path, call->path, sizeof file->path);
        file->fingerprint = fingerprint_of(file);
    }
    return file;
}

bool open_files_for_writing(const struct open_files *table, const struct drive *drive)
{
    for (unsigned i = 0; i < table->count; i++) {
        if (table->files[i].drive == drive && table->files[i].for_writing) {
            return true;
        }
    }
    return false;
}

bool open_files_written(const struct open_files *table, const struct drive *drive)
{
    for (unsigned i = 0; i < table->count; i++) {
        if (table->files[i].drive == drive && table->files[i].written) {
            return true;
        }
    }
    return false;
}

void open_files_accept(struct open_files *table, const struct drive *drive)
{
    for (unsigned i = 0; i < table->count; i++) {
        struct open_file *file = &table->files[i];
        if (file->drive == drive && !file->stale) {
            file->fingerprint = fingerprint_of(file);
        }
    }
}

void open_files_compare(struct open_files *table, const struct drive *drive, bool all)
{
    for (unsigned i = 0; i < table->count; i++) {
        struct open_file *file = &table->files[i];
        if (file->drive == drive && !file->stale && (all || may_differ(file))) {
            file->stale = true;
            file->for_writing = file->written; /* its close will be refused */
            open_file_unpin(file);
        }
    }
}

void open_files_drop_missing(struct open_files *table, bool were_deleted)
{
    for (unsigned i = 0; i < table->count; i++) {
        struct open_file *file = &table->files[i];
        struct vfs_file found;
        bool may_drop = file->for_writing ? were_deleted : file->pinned || file->resting;
        if (may_drop && file->drive->volume &&
            vfs_stat(file->drive->volume, file->path, &found) == -ENOENT) {
            file->removed |= file->for_writing;
            stop_writing(file);
        }
    }
}

void open_files_rest(struct open_files *table)
{
    bool writes = false;
    for (unsigned i = 0; i < table->count; i++) {
        writes |= table->files[i].for_writing || table->files[i].will_close;
    }
    for (unsigned i = 0; i < table->count; i++) {
        struct open_file *file = &table->files[i];
        if (file->resting && (writes || file->on_screen)) {
            open_file_pin(file);
        } else if (!writes && file->pinned && !file->will_close && !file->on_screen) {
            open_file_unpin(file);
            file->resting = true;
        }
    }
}

void open_files_end_process(struct open_files *table, uint32_t process)
{
    for (unsigned i = 0; i < table->count; i++) {
        if (table->files[i].drive && table->files[i].process == process) {
            open_file_forget(&table->files[i]);
        }
    }
}

void open_files_end_program(struct open_files *table)
{
    for (unsigned i = 0; i < table->count; i++) {
        struct open_file *file = &table->files[i];
        if (file->outlives_program) {
            file->will_close = false;
            stop_writing(file);
        } else {
            open_file_forget(file);
        }
    }
    table->overflowed = false;
}

void open_files_forget_all(struct open_files *table)
{
    while (table->count > 0) {
        open_file_forget(&table->files[--table->count]);
    }
}
