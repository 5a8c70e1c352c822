/* The hard-disk driver, which hands each call to a partition. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/fs/ldos/hard/hard.h"

static struct fs *inner_of(struct fs *fs, fs_id id)
{
    return &hard_owner(fs, id)->ldos->fs;
}

static struct fs *partition_of(struct fs *fs, unsigned index)
{
    return index < hard_of(fs)->count ? &hard_of(fs)->partitions[index].ldos->fs : NULL;
}

static void locate_partition(struct fs *fs, unsigned index, struct vfs_partition *partition)
{
    const struct ldos *ldos = hard_of(fs)->partitions[index].ldos;
    const struct window *window = &ldos->fs.view.window;
    partition->first_cylinder = window->first_cylinder;
    partition->cylinders = window->cylinders;
    partition->first_head = window->first_head;
    partition->heads = window->heads;
    partition->doubled = window->doubled;
    partition->directory_cylinder = ldos->directory_cylinder;
}

static void summarize(struct fs *fs, struct fs_summary *summary)
{
    const struct hard *hard = hard_of(fs);
    ldos_driver.summarize(partition_of(fs, 0), summary);
    summary->partitions = hard->count;
    summary->block_size = hard->block_size;
    summary->blocks = hard->blocks;
    summary->slots = hard->count * LDOS_MAX_SLOTS;
    summary->free_blocks = summary->reserved_blocks = summary->free_slots = 0;
    for (unsigned i = 0; i < hard->count; i++) {
        const struct partition *partition = &hard->partitions[i];
        summary->free_blocks += partition->ldos->free_granules * partition->granule_blocks;
        summary->reserved_blocks += partition->ldos->spared_granules * partition->granule_blocks;
        summary->free_slots += partition->ldos->free_slots;
    }
}

static void map_blocks(struct fs *fs, uint8_t *uses)
{
    for (unsigned i = 0; i < hard_of(fs)->count; i++) {
        const struct partition *partition = &hard_of(fs)->partitions[i];
        uint8_t granules[LDOS_MAX_GRANULES];
        ldos_map_blocks(&partition->ldos->fs, granules);
        for (uint32_t n = 0; n < partition->ldos->granules * partition->granule_blocks; n++) {
            uses[partition->first_block + n] = granules[n / partition->granule_blocks];
        }
    }
}

/* ---- Files ---- */

static bool stat_file(struct fs *fs, fs_id id, struct fs_file *file)
{
    if (!ldos_stat(inner_of(fs, id), hard_slot(id), file)) {
        return false;
    }
    file->name.user = hard_owner(fs, id)->user;
    file->blocks *= hard_owner(fs, id)->granule_blocks;
    return true;
}

static int read_file(struct fs *fs, fs_id id, uint8_t *data)
{
    struct fs *inner = inner_of(fs, id);
    inner->view.trace = fs->view.trace;
    int result = ldos_read(inner, hard_slot(id), data);
    inner->view.trace = NULL;
    return result;
}

static int check_name(struct fs *fs, const struct fs_name *name)
{
    struct fs *inner = name->user == 0 ? NULL : partition_of(fs, fs_folder_of(name->user));
    struct fs_name inner_name = hard_inner_name(name);
    return inner == NULL ? -EINVAL : ldos_check_name(inner, &inner_name);
}

static int create_file(struct fs *fs, const struct fs_name *name, fs_id *id)
{
    unsigned index = fs_folder_of(name->user);
    struct fs_name inner_name = hard_inner_name(name);
    fs_id slot = 0;
    int result = ldos_create(partition_of(fs, index), &inner_name, &slot);
    *id = index * LDOS_MAX_SLOTS + slot;
    return result;
}

static int write_file(struct fs *fs, fs_id id, const uint8_t *data, uint32_t size)
{
    return ldos_write(inner_of(fs, id), hard_slot(id), data, size);
}

static int remove_file(struct fs *fs, fs_id id)
{
    return ldos_remove(inner_of(fs, id), hard_slot(id));
}

static int set_date(struct fs *fs, fs_id id, const struct fs_date *date)
{
    return ldos_set_date(inner_of(fs, id), hard_slot(id), date);
}

static int set_read_only(struct fs *fs, fs_id id, bool read_only)
{
    return ldos_set_read_only(inner_of(fs, id), hard_slot(id), read_only);
}

/* The disk's own attributes are those of its partitions. */
static const char *const *attribute_names(struct fs *fs, bool of_disk)
{
    static const char *const none[] = {NULL};
    return of_disk ? none : ldos_attribute_names(partition_of(fs, 0), false);
}

static int get_attribute(struct fs *fs, fs_id id, const char *name, char value[VFS_VALUE_MAX])
{
    return id == FS_NO_FILE ? -ENOTSUP
                            : ldos_get_attribute(inner_of(fs, id), hard_slot(id), name, value);
}

static int set_attribute(struct fs *fs, fs_id id, const char *name, const char *value)
{
    return id == FS_NO_FILE ? -ENOTSUP
                            : ldos_set_attribute(inner_of(fs, id), hard_slot(id), name, value);
}

/* ---- Renaming ---- */

static int copy_attributes(struct fs *fs, fs_id from, fs_id to)
{
    int result = 0;
    for (const char *const *name = attribute_names(fs, false); result == 0 && *name != NULL;
         name++) {
        char value[VFS_VALUE_MAX];
        if (get_attribute(fs, from, *name, value) == 0) {
            result = set_attribute(fs, to, *name, value);
        }
    }
    return result;
}

static int move_to_partition(struct fs *fs, fs_id *id, const struct fs_name *name)
{
    struct fs_file file;
    if (!stat_file(fs, *id, &file)) {
        return -ENOENT;
    }
    uint8_t *data = malloc(file.size + 1);
    if (data == NULL) {
        return -ENOMEM;
    }
    fs_id copy = *id;
    int result = read_file(fs, *id, data);
    result = result < 0 ? result : create_file(fs, name, &copy);
    result = result < 0 ? result : write_file(fs, copy, data, file.size);
    free(data);
    result = result < 0 ? result : set_date(fs, copy, &file.date);
    result = result < 0 ? result : copy_attributes(fs, *id, copy);
    result = result < 0 ? result : remove_file(fs, *id);
    *id = copy;
    return result;
}

static int rename_file(struct fs *fs, fs_id *id, const struct fs_name *name)
{
    if (name->user != hard_owner(fs, *id)->user) {
        return move_to_partition(fs, id, name);
    }
    fs_id slot = hard_slot(*id);
    struct fs_name inner_name = hard_inner_name(name);
    int result = ldos_rename(inner_of(fs, *id), &slot, &inner_name);
    *id = *id - hard_slot(*id) + slot;
    return result;
}

/* ---- Booting: the boot areas are the partitions' own, and the first one starts the disk ---- */

static uint32_t boot_capacity(struct fs *fs)
{
    (void)fs;
    return 0;
}

static bool has_boot(struct fs *fs)
{
    return ldos_has_boot(partition_of(fs, 0));
}

const struct fs_driver hard_driver = {
    .open = hard_open,
    .close = hard_close,
    .make = hard_make,
    .name_foreign = hard_name_foreign,
    .summarize = summarize,
    .map_blocks = map_blocks,
    .stat = stat_file,
    .read = read_file,
    .check_name = check_name,
    .create = create_file,
    .write = write_file,
    .rename = rename_file,
    .remove = remove_file,
    .set_date = set_date,
    .set_read_only = set_read_only,
    .attribute_names = attribute_names,
    .get_attribute = get_attribute,
    .set_attribute = set_attribute,
    .boot_capacity = boot_capacity,
    .has_boot = has_boot,
    .check = hard_check,
    .undeleter = &hard_undeleter,
    .partition = partition_of,
    .locate_partition = locate_partition,
};
