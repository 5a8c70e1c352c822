#include "fslib/volume/history/past.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/base/hash.h"

int past_open(struct past *past, struct vfs_volume *volume)
{
    *past = (struct past){.walk = {.entries = &past->entries, .present = &past->present}};
    if (volume->in_transaction || volume->store.shows_past) {
        return FAIL(&volume->error, -EINVAL, "%s",
                    volume->in_transaction ? "a transaction is open"
                                           : "it was opened at a step; name the image alone");
    }
    int result = store_read_history(&volume->store, &past->bytes, &volume->error);
    if (result < 0) {
        return result;
    }
    past->present = store_present(&volume->store);
    past->version = calloc(1, sizeof *past->version);
    if (past->version == NULL) {
        return volume_explain(volume, -ENOMEM);
    }
    past->version->catalog = volume->catalog; /* borrowed */
    past->version->named_format = volume->named_format;
    past->version->table.exact_names = volume->table.exact_names;
    past->version->store.locks.fd = -1;
    return volume_explain(volume, entries_parse(&past->entries, &past->bytes));
}

void past_close(struct past *past)
{
    if (past->version != NULL) {
        volume_unload(past->version);
        table_free(&past->version->table);
        image_free(&past->version->store.image);
        free(past->version);
    }
    walk_free(&past->walk);
    buffer_free(&past->entries.list);
    buffer_free(&past->bytes);
}

int past_rebuild(struct past *past, struct vfs_volume *volume, uint32_t step)
{
    const struct entry *last = entries_last(&past->entries);
    if (last == NULL) {
        return FAIL(&volume->error, -ENOENT, "it has no history");
    }
    if (!walk_to(&past->walk, step)) {
        return FAIL(&volume->error, -ENOENT,
                    "its history %s step %u; vintage-disk history lists the steps",
                    step > last->step ? "has no" : "no longer holds", step);
    }
    int result = walk_rebuild(&past->walk);
    if (result == -EBADMSG) {
        return FAIL(&volume->error, result,
                    "step %u of its history is damaged; vintage-disk history lists the others",
                    step);
    }
    return volume_explain(volume, result);
}

int past_show(struct past *past, const struct buffer *image)
{
    struct image *shown = &past->version->store.image;
    volume_unload(past->version);
    shown->content.size = 0;
    int result = buffer_append(&shown->content, image->bytes, image->size);
    image_keep(shown);
    volume_load(past->version);
    return result;
}

int volume_go_to_step(struct vfs_volume *volume, uint32_t step)
{
    struct past past;
    int result = past_open(&past, volume);
    result = result < 0 ? result : past_rebuild(&past, volume, step);
    if (result == 0) {
        store_show_past(&volume->store, &past.walk.image, past.walk.step);
    }
    past_close(&past);
    return result;
}

/* ---- What differs ---- */

struct counted {
    char path[VFS_PATH_MAX];
    uint64_t digest;
};

static int compare_paths(const void *one, const void *other)
{
    return strcmp(one, other);
}

static uint64_t digest_attributes(struct vfs_volume *version, const struct vfs_file *file)
{
    uint64_t digest = hash_bytes(file->read_only, &file->mtime, sizeof file->mtime);
    const char *const *names;
    if (vfs_attribute_names(version, file->path, &names) == 0) {
        for (; *names != NULL; names++) {
            char value[VFS_VALUE_MAX];
            bool has_one = vfs_get_attribute(version, file->path, *names, value) == 0;
            digest = hash_bytes(digest, value, has_one ? strlen(value) : 0);
        }
    }
    return digest;
}

static uint64_t digest_file(struct vfs_volume *version, const struct vfs_file *file, bool places)
{
    uint64_t digest = file->size;
    uint8_t *data;
    size_t size;
    if (places) {
        vfs_fingerprint(version, file->path, &digest);
    } else if (vfs_read(version, file->path, &data, &size) == 0) {
        digest = hash_bytes(0, data, size);
        free(data);
    }
    return digest ^ digest_attributes(version, file);
}

int census_take(struct census *census, struct vfs_volume *version, bool places)
{
    const struct vfs_file *files;
    size_t count = 0;
    census->readable = vfs_list(version, &files, &count) == 0;
    census->files.size = 0;
    if (buffer_resize(&census->files, count * sizeof(struct counted)) < 0) {
        return -ENOMEM;
    }
    struct counted *counted = (struct counted *)census->files.bytes;
    for (size_t i = 0; i < count; i++) {
        memcpy(counted[i].path, files[i].path, VFS_PATH_MAX);
        counted[i].digest = digest_file(version, &files[i], places);
    }
    qsort(counted, count, sizeof *counted, compare_paths);
    return 0;
}

static int add_change(struct buffer *changes, const struct counted *file, enum vfs_change_kind kind)
{
    struct vfs_change change = {.kind = kind};
    memcpy(change.path, file->path, VFS_PATH_MAX);
    return buffer_append(changes, &change, sizeof change);
}

int census_compare(const struct census *before, const struct census *after, struct buffer *changes)
{
    const struct counted *old = (const struct counted *)before->files.bytes;
    const struct counted *new = (const struct counted *)after->files.bytes;
    size_t old_count = before->files.size / sizeof *old;
    size_t new_count = after->files.size / sizeof *new;
    changes->size = 0;
    int result = 0;
    for (size_t i = 0, k = 0; (i < old_count || k < new_count) && result == 0;) {
        int order = i == old_count ? 1 : k == new_count ? -1 : strcmp(old[i].path, new[k].path);
        if (order < 0) {
            result = add_change(changes, &old[i], VFS_REMOVED);
        } else if (order > 0) {
            result = add_change(changes, &new[k], VFS_ADDED);
        } else if (old[i].digest != new[k].digest) {
            result = add_change(changes, &new[k], VFS_CHANGED);
        }
        i += order <= 0;
        k += order >= 0;
    }
    return result;
}
