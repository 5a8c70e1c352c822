/* Opening and closing a volume, and what can be said of the disk as a whole. */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/volume/history/past.h"

static void free_volume(struct vfs_volume *volume)
{
    volume_unload(volume);
    table_free(&volume->table);
    buffer_free(&volume->held_pins);
    catalog_close(&volume->catalog);
    free(volume);
}

static int load_first_time(struct vfs_volume *volume, const struct vfs_options *options,
                           struct vfs_error *error)
{
    volume->store.recorder.off = options->no_history;
    int result = options->at_step ? volume_go_to_step(volume, options->step) : 0;
    if (result < 0) {
        return FAIL(error, result, "%s", volume->error.text);
    }
    /* What a killed writer left goes into the image now. If that fails it stays in the journal. */
    struct vfs_error notice;
    if (store_sync(&volume->store, &notice) < 0) {
        store_notice(&volume->store, &notice);
    }
    volume_load(volume);
    if (volume->store.holding == HOLD_FOR_A_GLANCE) {
        /* That was read with no lock held, and counts only if the file stood still. */
        result = store_refresh(&volume->store, error);
        if (result < 0) {
            return result;
        }
        volume_follow_store(volume);
    }
    volume->reported = volume->loaded;
    if (volume->fs == NULL && !options->any_file && !(volume->any_disk && volume->disk != NULL)) {
        return FAIL(error, volume->load_result, "%s", volume->load_error.text);
    }
    if (vfs_misfit(volume) != NULL) {
        store_notice(&volume->store, &volume->error);
    }
    return 0;
}

static enum holding holding_for(const struct vfs_options *options)
{
    if (options->only_lists && options->read_only && !options->at_step) {
        return HOLD_FOR_A_GLANCE;
    }
    return options->spare_memory ? HOLD_IN_COPY : HOLD_IN_MEMORY;
}

/* From the bytes if there are any, or else from the file. */
static int open_volume(const char *path, const struct store_bytes *bytes,
                       const struct vfs_options *options, const struct store_io *io,
                       struct vfs_volume **volume, struct vfs_error *error)
{
    static const struct vfs_options defaults;
    options = options != NULL ? options : &defaults;
    struct vfs_volume *opened = calloc(1, sizeof *opened);
    if (opened == NULL) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    opened->force = options->force;
    opened->any_disk = options->any_disk;
    opened->table.exact_names = options->exact_names;
    int result = catalog_open(&opened->catalog, options->diskdefs, error);
    if (result == 0 && options->format != NULL) {
        result = catalog_find(&opened->catalog, options->format, &opened->named_format, error);
    }
    if (result == 0 && bytes != NULL) {
        store_open_bytes(&opened->store, bytes);
    } else if (result == 0) {
        result = store_open_holding(&opened->store, path, !options->read_only && !options->at_step,
                                    holding_for(options), io, error);
    }
    if (result == 0) {
        result = load_first_time(opened, options, error);
        if (result < 0) {
            store_close(&opened->store);
        }
    }
    if (result < 0) {
        free_volume(opened);
        return result;
    }
    *volume = opened;
    return 0;
}

int volume_open(const char *path, const struct vfs_options *options, const struct store_io *io,
                struct vfs_volume **volume, struct vfs_error *error)
{
    return open_volume(path, NULL, options, io, volume, error);
}

int volume_open_bytes(const struct store_bytes *bytes, const struct vfs_options *options,
                      struct vfs_volume **volume, struct vfs_error *error)
{
    return open_volume(NULL, bytes, options, &io_host, volume, error);
}

int vfs_open(const char *path, const struct vfs_options *options, struct vfs_volume **volume,
             struct vfs_error *error)
{
    return volume_open(path, options, &io_host, volume, error);
}

int vfs_close(struct vfs_volume *volume)
{
    if (volume == NULL) {
        return 0;
    }
    store_end_watches(&volume->store);
    vfs_rollback(volume);
    volume_unload(volume);
    int result = store_sync(&volume->store, NULL);
    store_close(&volume->store);
    free_volume(volume);
    return result;
}

const char *vfs_last_error(const struct vfs_volume *volume)
{
    return volume->error.text;
}

void volume_describe_failure(struct vfs_volume *volume, int code)
{
    struct vfs_error *error = &volume->error;
    switch (-code) {
    case ENOENT:
        error_set(error, "there is no such file on the disk");
        break;
    case ENOSPC:
        error_set(error, "the disk or its directory is full; remove a file");
        break;
    case EIO:
        error_set(error, "a sector or a directory entry is damaged; fsck.vintagefs tells more");
        break;
    case EBUSY:
        break; /* whoever found that out has named the process */
    default:
        error_set(error, "%s", strerror(-code));
    }
}

static void describe_fs(struct vfs_volume *volume, struct vfs_info *info)
{
    const struct fs_summary *summary = volume_summary(volume);
    info->format = catalog_describe(volume->format);
    info->also_format = volume->twin != NULL ? volume->twin->name : NULL;
    const struct fs_driver *driver = volume->format->driver;
    bool table_knows = volume->table.current && driver->partition == NULL;
    info->bootable = table_knows ? volume->table.boots != 0 : driver->has_boot(volume->fs);
    memcpy(info->label, summary->label, sizeof info->label);
    info->users = summary->users;
    info->date_kind = summary->date_kind;
    info->size_step = summary->size_step;
    info->block_size = summary->block_size;
    info->blocks = summary->blocks;
    info->free_blocks = summary->free_blocks;
    info->reserved_blocks = summary->reserved_blocks;
    info->partitions = summary->partitions;
    info->slots = summary->slots;
    info->free_slots = summary->free_slots;
    if (info->read_only_reason == NULL && !volume->force) {
        info->read_only_reason = volume_damage(volume);
    }
}

/* The disk's own shape where it has one: a format's row may stand for several. */
static void describe_shape(struct vfs_volume *volume, struct vfs_format *format)
{
    if (volume->fs != NULL) {
        if (volume->view.geometry.any_cylinders) {
            format->cylinders = volume->view.geometry.cylinders;
        }
        if (volume->view.geometry.linear != LINEAR_NONE) {
            format->heads = volume->view.geometry.heads;
            format->sectors = volume->view.geometry.track.sectors;
        }
        return;
    }
    format->cylinders = disk_cylinders(volume->disk);
    format->heads = disk_heads(volume->disk);
    struct vfs_track track = disk_track(volume->disk, format->cylinders > 1 ? 1 : 0, 0);
    format->sectors = track.count;
    format->sector_size = track.count > 0 ? track.sectors[0].size : 0;
}

int vfs_info(struct vfs_volume *volume, struct vfs_info *info)
{
    int result = volume_need_fs(volume);
    if (result < 0 && !(volume->any_disk && volume->disk != NULL)) {
        return result;
    }
    *info = (struct vfs_info){
        .path = volume->store.path,
        .container = disk_container_name(volume->disk),
        .format = {.name = "unknown", .description = volume->load_error.text},
        .read_only_reason = volume_unwritable_reason(volume),
        .image_mtime = volume->store.seen.st_mtim.tv_sec,
        .is_hard_disk = disk_linear_kind(volume->disk) == LINEAR_REED,
    };
    info->sectors_writable = info->read_only_reason == NULL;
    if (result == 0) {
        describe_fs(volume, info);
    } else if (info->read_only_reason == NULL) {
        info->read_only_reason = volume->load_error.text;
    }
    describe_shape(volume, &info->format);
    return 0;
}

int vfs_block_map(struct vfs_volume *volume, uint8_t *uses, size_t count)
{
    int result = volume_need_fs(volume);
    if (result < 0) {
        return result;
    }
    if (count < volume_summary(volume)->blocks) {
        return volume_explain(volume, -ERANGE);
    }
    volume->format->driver->map_blocks(volume->fs, uses);
    return 0;
}
