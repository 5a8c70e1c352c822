#include "fslib/volume/files/table.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "fslib/base/hash.h"

/* A duplicate is told apart by its slot. The ending is too long to be any file's real name. */
#define DUPLICATE_ENDING ".SLOT"

enum { TM_BASE_YEAR = 1900 };

/* Searches run over these, which are a tenth the size of the files. */
struct key {
    fs_id id;
    uint32_t path_hash;
};

static size_t count_of(const struct table *table)
{
    return table->keys.size / sizeof(struct key);
}

static struct key *keys_of(const struct table *table)
{
    return (struct key *)table->keys.bytes;
}

static struct vfs_file *files_of(const struct table *table)
{
    return (struct vfs_file *)table->files.bytes;
}

static uint32_t hash_path(const char *path)
{
    return (uint32_t)hash_bytes(0, path, strlen(path));
}

static size_t index_of_path(const struct table *table, const char *path)
{
    uint32_t hash = hash_path(path);
    const struct key *keys = keys_of(table);
    size_t count = count_of(table);
    size_t i = 0;
    while (i < count && (keys[i].path_hash != hash || strcmp(files_of(table)[i].path, path) != 0)) {
        i++;
    }
    return i;
}

static bool has_path(const struct table *table, const char *path)
{
    return index_of_path(table, path) < count_of(table);
}

static size_t index_of_id(const struct table *table, fs_id id)
{
    /* From the end, where the file that was just made stands. */
    const struct key *keys = keys_of(table);
    for (size_t i = count_of(table); i-- > 0;) {
        if (keys[i].id == id) {
            return i;
        }
    }
    return count_of(table);
}

static long offset_at(time_t time)
{
    struct tm local;
    return localtime_r(&time, &local) == NULL ? 0 : local.tm_gmtoff;
}

static int64_t time_from_date(const struct fs_date *date)
{
    struct tm local = {
        .tm_year = date->year - TM_BASE_YEAR,
        .tm_mon = date->month - 1,
        .tm_mday = date->day,
        .tm_hour = date->hour,
        .tm_min = date->minute,
        .tm_sec = date->second,
    };
    if (date->kind == VFS_UNDATED) {
        return 0;
    }
    /* mktime() would ask the system about the time zone again for every file. The second look
     * corrects a first that fell on the wrong side of a change of summer time. */
    time_t as_if_utc = timegm(&local);
    time_t first = as_if_utc - offset_at(as_if_utc);
    time_t second = as_if_utc - offset_at(first);
    /* A time that the clocks skipped has no true answer: take the later, which keeps its day. */
    bool exists = second + offset_at(second) == as_if_utc;
    return exists || second > first ? second : first;
}

struct fs_date table_date_from_time(int64_t time)
{
    time_t seconds = time;
    struct tm local;
    if (localtime_r(&seconds, &local) == NULL || local.tm_year > INT16_MAX) {
        return (struct fs_date){.kind = VFS_UNDATED};
    }
    return (struct fs_date){
        .kind = VFS_DATE_TWO_SECONDS,
        .year = local.tm_year + TM_BASE_YEAR,
        .month = local.tm_mon + 1,
        .day = local.tm_mday,
        .hour = local.tm_hour,
        .minute = local.tm_min,
        .second = local.tm_sec,
    };
}

struct fs_name table_name_of(const struct vfs_file *file)
{
    struct fs_name name = {.user = file->user};
    memcpy(name.text, file->disk_name, sizeof name.text);
    return name;
}

void table_describe(const struct fs_file *entry, struct vfs_file *file)
{
    file->user = entry->name.user;
    memcpy(file->disk_name, entry->name.text, sizeof file->disk_name);
    file->size = entry->size;
    file->blocks = entry->blocks;
    file->mtime = time_from_date(&entry->date);
    file->date_kind = entry->date.kind;
    file->read_only = entry->read_only;
}

void table_add_slot(char path[VFS_PATH_MAX], fs_id id)
{
    size_t length = strlen(path);
    snprintf(path + length, VFS_PATH_MAX - length, DUPLICATE_ENDING "%u", id);
}

static int append(struct table *table, const struct vfs_file *file, fs_id id)
{
    struct key key = {id, hash_path(file->path)};
    if (buffer_reserve(&table->keys, table->keys.size + sizeof key) < 0 ||
        buffer_append(&table->files, file, sizeof *file) < 0) {
        return -ENOMEM;
    }
    return buffer_append(&table->keys, &key, sizeof key);
}

/* earlier is the table before a rebuild, or NULL: a duplicate keeps its path when its namesake
 * goes. */
static int add_file(struct table *table, const struct table *earlier, const struct fs_file *entry,
                    fs_id id)
{
    struct vfs_file file = {0};
    table_describe(entry, &file);
    fs_name_to_path(&entry->name, file.path);
    bool duplicate = has_path(table, file.path);
    if (duplicate || earlier != NULL) {
        size_t length = strlen(file.path);
        table_add_slot(file.path, id);
        if (!duplicate && !has_path(earlier, file.path)) {
            file.path[length] = '\0';
        }
    }
    return append(table, &file, id);
}

static bool has_duplicates(const struct table *table)
{
    for (size_t i = 0; i < count_of(table); i++) {
        if (strstr(files_of(table)[i].path, DUPLICATE_ENDING) != NULL) {
            return true;
        }
    }
    return false;
}

/* A name with small letters is listed in capitals where no other file has that path, unless it has
 * been listed with its escapes already. */
static void list_in_capitals(struct table *table, const struct table *earlier)
{
    for (size_t i = 0; i < count_of(table); i++) {
        struct vfs_file *file = &files_of(table)[i];
        struct fs_name name = table_name_of(file);
        if (!fs_name_to_capitals(&name) || has_path(earlier, file->path)) {
            continue;
        }
        char path[VFS_PATH_MAX];
        fs_name_to_path(&name, path);
        if (!has_path(table, path)) {
            memcpy(file->path, path, sizeof path);
            keys_of(table)[i].path_hash = hash_path(path);
        }
    }
}

/* The disk itself stands for its only partition. */
static struct fs *boot_owner(struct fs *fs, unsigned index)
{
    const struct fs_driver *driver = fs->format->driver;
    if (driver->partition != NULL) {
        return driver->partition(fs, index);
    }
    return index == 0 ? fs : NULL;
}

unsigned table_find_boots(struct fs *fs)
{
    unsigned boots = 0;
    struct fs *owner;
    for (unsigned i = 0; (owner = boot_owner(fs, i)) != NULL; i++) {
        boots |= (unsigned)owner->format->driver->has_boot(owner) << i;
    }
    return boots;
}

static int add_boot(struct table *table, struct fs *fs, unsigned index)
{
    struct fs *owner = boot_owner(fs, index);
    struct vfs_file boot = {.path = VFS_BOOT_PATH,
                            .size = owner->format->driver->boot_capacity(owner)};
    memset(boot.disk_name, ' ', sizeof boot.disk_name);
    if (owner != fs) {
        boot.user = fs_user_of(index);
        snprintf(boot.path, sizeof boot.path, "%u/" VFS_BOOT_PATH, index);
    }
    return append(table, &boot, TABLE_BOOT);
}

int table_build(struct table *table, struct fs *fs)
{
    const struct fs_driver *driver = fs->format->driver;
    const struct table *earlier = has_duplicates(table) ? table : NULL;
    struct table built = {.boots = table_find_boots(fs), .exact_names = table->exact_names};
    int result = 0;
    for (unsigned i = 0; built.boots >> i != 0 && result == 0; i++) {
        result = (built.boots >> i & 1) != 0 ? add_boot(&built, fs, i) : 0;
    }
    struct fs_summary summary;
    driver->summarize(fs, &summary);
    for (fs_id id = 0; id < summary.slots && result == 0; id++) {
        struct fs_file entry;
        if (driver->stat(fs, id, &entry)) {
            result = add_file(&built, earlier, &entry, id);
        }
    }
    if (!table->exact_names) {
        list_in_capitals(&built, table);
    }
    table_free(table);
    *table = built;
    table->current = result == 0;
    return result;
}

void table_free(struct table *table)
{
    buffer_free(&table->files);
    buffer_free(&table->keys);
    table->current = false;
}

const struct vfs_file *table_files(const struct table *table, size_t *count)
{
    *count = count_of(table);
    return files_of(table);
}

/* A file that is listed in capitals answers to its exact spelling too. */
static size_t index_of_name(const struct table *table, const struct fs_name *name)
{
    char path[VFS_PATH_MAX];
    fs_name_to_path(name, path);
    size_t index = index_of_path(table, path);
    struct fs_name capitals = *name;
    if (index < count_of(table) || !fs_name_to_capitals(&capitals)) {
        return index;
    }
    fs_name_to_path(&capitals, path);
    index = index_of_path(table, path);
    bool is_other = index < count_of(table) &&
                    memcmp(files_of(table)[index].disk_name, name->text, sizeof name->text) != 0;
    return is_other ? count_of(table) : index;
}

const struct vfs_file *table_find(const struct table *table, const char *path, fs_id *id)
{
    size_t count = count_of(table);
    size_t index = 0;
    struct fs_name name;
    if (fs_name_from_path(path, &name) == 0) {
        index = index_of_name(table, &name);
    } else {
        /* ".boot", or a duplicate. */
        while (index < count && strcasecmp(files_of(table)[index].path, path) != 0) {
            index++;
        }
    }
    if (index == count) {
        return NULL;
    }
    if (id != NULL) {
        *id = keys_of(table)[index].id;
    }
    return &files_of(table)[index];
}

int table_update(struct table *table, struct fs *fs, fs_id id)
{
    struct fs_file entry;
    if (!fs->format->driver->stat(fs, id, &entry)) {
        return -EIO;
    }
    size_t index = index_of_id(table, id);
    if (index == count_of(table)) {
        return add_file(table, NULL, &entry, id);
    }
    table_describe(&entry, &files_of(table)[index]);
    return 0;
}

void table_remove(struct table *table, fs_id id)
{
    size_t index = index_of_id(table, id);
    if (index == count_of(table)) {
        return;
    }
    size_t after = count_of(table) - index - 1;
    memmove(&files_of(table)[index], &files_of(table)[index + 1], after * sizeof(struct vfs_file));
    memmove(&keys_of(table)[index], &keys_of(table)[index + 1], after * sizeof(struct key));
    table->files.size -= sizeof(struct vfs_file);
    table->keys.size -= sizeof(struct key);
}
