/* The journal as a file: where it stands, whether to trust it, and its coming and going. */
#include "fslib/store/private.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/error.h"
#include "fslib/base/file.h"
#include "fslib/base/hash.h"
#include "fslib/base/watchable.h"

enum { MOST_SET_ASIDE = 1000 };

void journal_name_beside(const char *image_name, char name[NAME_MAX + 1])
{
    size_t length = strlen(image_name);
    if (length <= JOURNAL_LONGEST_PLAIN_NAME) {
        snprintf(name, NAME_MAX + 1, "%.*s" JOURNAL_SUFFIX, JOURNAL_LONGEST_PLAIN_NAME, image_name);
    } else {
        snprintf(name, NAME_MAX + 1, "%016" PRIx64 JOURNAL_SUFFIX,
                 hash_bytes(0, image_name, length));
    }
}

void journal_find_places(struct store *store, int folder)
{
    struct journal *beside = &store->journals[JOURNAL_BESIDE];
    *beside = (struct journal){.folder = folder};
    journal_name_beside(store->name, beside->name);
    struct stat folder_status = io_look(folder, ".");
    store->place_key = hash_bytes(folder_status.st_ino, store->name, strlen(store->name));

    struct journal *spare = &store->journals[JOURNAL_IN_STATE_FOLDER];
    file_close(&spare->folder);
    *spare = (struct journal){.folder = state_open_root(false)};
    snprintf(spare->name, sizeof spare->name, "%jx-%jx" JOURNAL_SUFFIX,
             (uintmax_t)store->seen.st_dev, (uintmax_t)store->seen.st_ino);
}

bool journal_places_unchanged(struct store *store)
{
    for (int place = 0; place < JOURNAL_PLACES; place++) {
        const struct journal *journal = &store->journals[place];
        struct stat now = io_look(journal->folder, journal->name);
        if (!io_unchanged(&journal->seen, &now)) {
            return false;
        }
    }
    /* A torn record may be replaced by a whole one of the same length within one clock tick. */
    return store->live == NULL || (size_t)store->live->seen.st_size == store->position.offset;
}

/* A journal changes the image, so it counts only if its owner could have done that directly. */
static bool is_trusted(const struct stat *journal, const struct stat *image)
{
    if (!S_ISREG(journal->st_mode)) {
        return false;
    }
    return journal->st_uid == 0 || journal->st_uid == geteuid() ||
           journal->st_uid == image->st_uid || (image->st_mode & S_IWOTH) != 0 ||
           ((image->st_mode & S_IWGRP) != 0 && journal->st_gid == image->st_gid);
}

int journal_open(struct store *store, struct journal *journal)
{
    journal->seen = io_look(journal->folder, journal->name);
    if (!is_trusted(&journal->seen, &store->seen)) {
        return -ENOENT;
    }
    const int flags = O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK;
    /* A second name may be a planted link to some other file: read it, but never write it. */
    bool may_write = store_read_only_reason(store) == NULL && journal->seen.st_nlink == 1;
    int fd = may_write ? openat(journal->folder, journal->name, O_RDWR | flags) : -1;
    fd = fd >= 0 ? fd : openat(journal->folder, journal->name, O_RDONLY | flags);
    if (fd < 0) {
        return -errno;
    }
    struct stat opened;
    if (fstat(fd, &opened) < 0 || !io_same_file(&opened, &journal->seen)) {
        close(fd);
        return -ENOENT;
    }
    return fd;
}

void journal_go_live(struct store *store, struct journal *journal, int fd)
{
    file_close(&store->live_fd);
    store->live = journal;
    store->live_fd = fd;
    store->live_writable = (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDWR;
    watch_journal(store);
}

static int start_at(struct store *store, struct journal *journal)
{
    /* A folder that cannot be read cannot be synced either. */
    if ((fcntl(journal->folder, F_GETFL) & O_PATH) != 0) {
        return -EACCES;
    }
    int fd = store->io->create(store->io->context, journal->folder, journal->name);
    if (fd < 0) {
        return fd;
    }
    io_copy_access(fd, &store->seen);
    journal->unusable = false;
    journal_go_live(store, journal, fd);
    return 0;
}

static int start_in_state_folder(struct store *store)
{
    struct journal *spare = &store->journals[JOURNAL_IN_STATE_FOLDER];
    file_close(&spare->folder);
    spare->folder = state_open_root(true);
    return spare->folder < 0 ? spare->folder : start_at(store, spare);
}

int journal_start(struct store *store, struct vfs_error *error)
{
    if (store->seen.st_nlink > 1 && start_in_state_folder(store) == 0) {
        return 0;
    }
    int result = start_at(store, &store->journals[JOURNAL_BESIDE]);
    if (result == 0 || start_in_state_folder(store) == 0) {
        return 0;
    }
    bool host_trouble = result == -ENOSPC || result == -EDQUOT || result == -EIO;
    return FAIL(error, host_trouble ? result : -EROFS,
                "no journal can be made beside the image (%s) or in the state folder, so nothing "
                "was written; make one of them writable",
                strerror(-result));
}

void journal_forget(struct store *store)
{
    file_close(&store->live_fd);
    store->live = NULL;
    store->journal_suspect = false;
    store->sync_deadline = 0;
    if (store->has_own_commits) {
        locks_clear_unsynced(&store->locks);
        store->has_own_commits = false;
    }
}

void journal_remove(struct store *store)
{
    struct journal *journal = store->live;
    const struct store_io *io = store->io;
    struct stat there = io_look(journal->folder, journal->name);
    struct stat ours;
    if (fstat(store->live_fd, &ours) == 0 && io_same_file(&there, &ours) &&
        io->remove(io->context, journal->folder, journal->name) < 0) {
        /* In a sticky folder another user's journal can only be emptied. */
        io->resize(io->context, store->live_fd, 0);
    }
    journal->seen = io_look(journal->folder, journal->name);
    journal_forget(store);
}

int journal_set_aside(int folder, const char *name, char new_name[NAME_MAX + 1])
{
    for (int number = 1; number <= MOST_SET_ASIDE; number++) {
        snprintf(new_name, NAME_MAX + 1, "%.*s.stale%d",
                 (int)(JOURNAL_LONGEST_PLAIN_NAME + sizeof JOURNAL_SUFFIX), name, number);
        if (io_look(folder, new_name).st_mode == 0) {
            return renameat(folder, name, folder, new_name) < 0 ? -errno : 0;
        }
    }
    return -EEXIST;
}

void journal_clear_unusable(struct store *store)
{
    for (int place = 0; place < JOURNAL_PLACES; place++) {
        struct journal *journal = &store->journals[place];
        char new_name[NAME_MAX + 1];
        if (!journal->unusable) {
            continue;
        }
        if (journal->empty) {
            store->io->remove(store->io->context, journal->folder, journal->name);
        } else if (journal_set_aside(journal->folder, journal->name, new_name) == 0) {
            struct vfs_error notice;
            error_set(&notice, "the journal that did not belong is kept as %s", new_name);
            store_notice(store, &notice);
        }
        journal->unusable = false;
        journal->seen = io_look(journal->folder, journal->name);
    }
}
