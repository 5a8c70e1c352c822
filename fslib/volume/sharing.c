/* The claim and pins, and saying who is in the way. */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/base/hash.h"
#include "fslib/base/program.h"
#include "fslib/volume/watch.h"

uint64_t volume_pin_key(const char *path)
{
    if (path[0] == '\0') {
        return LOCKS_WHOLE_DISK;
    }
    /* A duplicate's path has one more ending than the name that a guest knows it by. */
    char plain[VFS_PATH_MAX];
    snprintf(plain, sizeof plain, "%s", path);
    struct fs_name name;
    char *ending = strrchr(plain, '.');
    if (fs_name_from_path(plain, &name) < 0) {
        if (ending != NULL) {
            *ending = '\0';
        }
        if (fs_name_from_path(plain, &name) < 0) {
            return 0;
        }
    }
    fs_name_to_capitals(&name);
    return hash_bytes(name.user, name.text, sizeof name.text);
}

static void name_program(int pid, char name[VFS_VALUE_MAX])
{
    struct program program = {.name = ""};
    program_find(pid, &program);
    fs_escape((const uint8_t *)program.name, strlen(program.name), name);
}

static void find_pinned_file(struct vfs_volume *volume, int pid, char path[VFS_PATH_MAX])
{
    path[0] = '\0';
    const struct locks *locks = &volume->store.locks;
    if (locks_any_pin_holder(locks) == 0 || volume_need_table(volume) < 0) {
        return;
    }
    /* The last match: of a guest's open files, the newest is the likeliest to be being written. */
    size_t count;
    const struct vfs_file *files = table_files(&volume->table, &count);
    while (count-- > 0) {
        if (locks_pin_holder(locks, volume_pin_key(files[count].path)) == pid) {
            memcpy(path, files[count].path, VFS_PATH_MAX);
            return;
        }
    }
}

int volume_busy(struct vfs_volume *volume, int pid, const char *path)
{
    char program[VFS_VALUE_MAX];
    char pinned[VFS_PATH_MAX];
    name_program(pid, program);
    if (path == NULL) {
        find_pinned_file(volume, pid, pinned);
    }
    const char *who = program[0] != '\0' ? program : "another program";
    const char *what = path != NULL ? path : pinned;
    if (what[0] == '\0') {
        return FAIL(&volume->error, -EBUSY,
                    "%s (process %d) is writing to the disk; try again when it has finished", who,
                    pid);
    }
    return FAIL(&volume->error, -EBUSY,
                "%s (process %d) %shas %s open; try again when it is closed", who, pid,
                path == NULL ? "is writing to the disk and " : "", what);
}

int vfs_claim(struct vfs_volume *volume)
{
    const char *reason = store_read_only_reason(&volume->store);
    if (reason != NULL) {
        return FAIL(&volume->error, -EROFS, "%s", reason);
    }
    int holder = 0;
    int result = store_claim(&volume->store, &holder);
    return result == -EBUSY ? volume_busy(volume, holder, NULL) : volume_explain(volume, result);
}

void vfs_unclaim(struct vfs_volume *volume)
{
    locks_unclaim(&volume->store.locks);
}

static int pin(struct vfs_volume *volume, uint64_t key, const char *path, enum vfs_pin_kind kind)
{
    const char *reason = store_read_only_reason(&volume->store);
    if (kind == VFS_PIN_HOST && reason != NULL) {
        return FAIL(&volume->error, -EROFS, "%s", reason);
    }
    if (volume->store.lockless) {
        return 0; /* nobody can write there */
    }
    struct locks *locks = &volume->store.locks;
    int result = locks_pin(locks, key, kind);
    if (result != -EBUSY) {
        return volume_explain(volume, result);
    }
    char stored[VFS_PATH_MAX];
    struct fs_name name;
    if (fs_name_from_path(path, &name) == 0) {
        fs_name_to_path(&name, stored);
        path = stored;
    }
    return volume_busy(volume, locks_pin_holder(locks, key), path);
}

int vfs_pin(struct vfs_volume *volume, const char *path, enum vfs_pin_kind kind)
{
    return pin(volume, volume_pin_key(path), path, kind);
}

void vfs_unpin(struct vfs_volume *volume, const char *path, enum vfs_pin_kind kind)
{
    locks_unpin(&volume->store.locks, volume_pin_key(path), kind);
}

int vfs_check_whole(struct vfs_volume *volume, const char *path)
{
    const struct locks *locks = &volume->store.locks;
    if (locks->unfinished.count == 0 && !locks->unfinished.whole_disk) {
        return 0;
    }
    uint64_t key = path != NULL ? volume_pin_key(path) : locks->unfinished.keys[0];
    if (!locks_is_unfinished(locks, key)) {
        return 0;
    }
    char program[VFS_VALUE_MAX];
    int pid = locks_unfinished_holder(locks, key);
    name_program(pid, program);
    if (program[0] == '\0') {
        return FAIL(&volume->error, -EBUSY, "a guest had written only a part of it; try again");
    }
    return FAIL(&volume->error, -EBUSY,
                "%s (process %d) is still writing %s; try again when it has finished", program, pid,
                locks->unfinished.whole_disk ? "the disk"
                : path != NULL               ? path
                                             : "a file");
}

int volume_hold(struct vfs_volume *volume, const char *path)
{
    uint64_t key = volume_pin_key(path);
    if (buffer_reserve(&volume->held_pins, volume->held_pins.size + sizeof key) < 0) {
        return volume_explain(volume, -ENOMEM);
    }
    int result = pin(volume, key, path, VFS_PIN_HOST);
    return result < 0 ? result : buffer_append(&volume->held_pins, &key, sizeof key);
}

int volume_hold_for_driver(void *context, const struct fs_name *name)
{
    struct vfs_volume *volume = context;
    char path[VFS_PATH_MAX];
    fs_name_to_path(name, path);
    volume->table.current = false;
    return volume_hold(volume, path);
}

void volume_release_holds(struct vfs_volume *volume)
{
    const uint64_t *keys = (const uint64_t *)volume->held_pins.bytes;
    for (size_t i = 0; i < volume->held_pins.size / sizeof *keys; i++) {
        locks_unpin(&volume->store.locks, keys[i], VFS_PIN_HOST);
    }
    volume->held_pins.size = 0;
}

int vfs_holders(struct vfs_volume *volume, struct vfs_holder *holders, size_t capacity)
{
    const struct locks *locks = &volume->store.locks;
    size_t count = 0;
    for (int pid = locks_next_process(locks, 0); pid != 0 && count < capacity;
         pid = locks_next_process(locks, pid)) {
        struct vfs_holder *holder = &holders[count++];
        holder->pid = pid;
        holder->has_claim = locks_claim_holder(locks) == pid;
        name_program(pid, holder->program);
        find_pinned_file(volume, pid, holder->path);
    }
    return (int)count;
}

uint64_t vfs_outside_changes(const struct vfs_volume *volume)
{
    return volume->loaded;
}

int vfs_watch(struct vfs_volume *volume)
{
    return volume_explain(volume, store_watch(&volume->store));
}

const char *volume_watch_obstacle(const struct vfs_volume *volume)
{
    return store_watch_obstacle(&volume->store);
}

bool vfs_take_notice(struct vfs_volume *volume, struct vfs_error *notice)
{
    return store_take_notice(&volume->store, notice);
}
