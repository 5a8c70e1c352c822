#include "emulator/builtin/common/files/held.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fslib/base/bytes.h"

struct held_file *held_find(struct files *files, unsigned drive, const char *path)
{
    for (struct held_file *held = files->held; held < files->held + HELD_FILES; held++) {
        if (held->drive == drive && strcmp(held->path, path) == 0) {
            held->last_use = ++files->uses;
            return held;
        }
    }
    return NULL;
}

static void end_pending(struct files *files, struct held_file *held)
{
    struct vfs_volume *volume = files_volume(files, held->drive);
    if (held->pending && volume) {
        vfs_unpin(volume, held->path, VFS_PIN_HOST);
    }
    held->pending = false;
}

void held_drop(struct files *files, struct held_file *held)
{
    end_pending(files, held);
    buffer_free(&held->content);
    *held = (struct held_file){0};
}

int held_get(struct files *files, unsigned drive, const char *path, struct held_file **held)
{
    *held = held_find(files, drive, path);
    if (*held) {
        return 0;
    }
    struct held_file *oldest = NULL;
    for (struct held_file *entry = files->held; entry < files->held + HELD_FILES; entry++) {
        if (!entry->pending && (oldest == NULL || entry->last_use < oldest->last_use)) {
            oldest = entry;
        }
    }
    struct buffer content = {0};
    int result = oldest ? vfs_read(files_volume(files, drive), path, &content.bytes, &content.size)
                        : -EMFILE;
    if (result < 0) {
        return result;
    }
    content.capacity = content.size;
    held_drop(files, oldest);
    *oldest = (struct held_file){
        .drive = drive, .content = content, .stored_size = content.size, .last_use = ++files->uses};
    snprintf(oldest->path, sizeof oldest->path, "%s", path);
    *held = oldest;
    return 0;
}

int held_fits(struct files *files, unsigned drive, const char *path, size_t size)
{
    struct vfs_plan plans[HELD_FILES + 1];
    size_t count = 0;
    for (const struct held_file *held = files->held; held < files->held + HELD_FILES; held++) {
        if (held->pending && held->drive == drive && strcmp(held->path, path) != 0) {
            plans[count++] = (struct vfs_plan){.path = held->path, .size = held->content.size};
        }
    }
    plans[count++] = (struct vfs_plan){.path = path, .size = size};
    return vfs_fits(files_volume(files, drive), plans, count);
}

static int make_room(struct files *files, struct held_file *held, size_t size)
{
    struct vfs_volume *volume = files_volume(files, held->drive);
    struct vfs_info info;
    int result = vfs_info(volume, &info);
    if (result == 0 && (!held->pending || divide_up(size, info.block_size) >
                                              divide_up(held->content.size, info.block_size))) {
        result = held_fits(files, held->drive, held->path, size);
    }
    if (result == 0 && !held->pending) {
        result = vfs_pin(volume, held->path, VFS_PIN_HOST);
        held->pending = result == 0;
    }
    return result;
}

int held_write(struct files *files, struct held_file *held, size_t offset, const uint8_t *data,
               size_t size)
{
    struct vfs_volume *volume = files_volume(files, held->drive);
    size_t end = offset + size;
    size_t new_size = data ? max_size(end, held->content.size) : end;
    size_t stored_end = divide_up(held->stored_size, RECORD_BYTES) * RECORD_BYTES;
    int result = 0;
    if (data && offset < held->stored_size && end <= stored_end) {
        result = vfs_write_at(volume, held->path, offset, data, size);
        held->stored_size = result < 0 ? held->stored_size : max_size(held->stored_size, end);
    } else if (data == NULL && end < held->stored_size) {
        /* At once, so that other files can have these blocks before this one is closed. */
        result = vfs_truncate(volume, held->path, end);
        held->stored_size = result < 0 ? held->stored_size : end;
    } else {
        result = make_room(files, held, new_size);
    }
    if (result == 0) {
        result = buffer_resize(&held->content, new_size);
    }
    if (result == 0 && data) {
        memcpy(held->content.bytes + offset, data, size);
    }
    held->written |= result == 0;
    return result;
}

int held_store(struct files *files, struct held_file *held)
{
    struct vfs_volume *volume = files_volume(files, held->drive);
    int result = 0;
    if (held->pending) {
        result = vfs_write(volume, held->path, held->content.bytes, held->content.size);
    }
    if (result == 0) {
        held->stored_size = held->content.size;
        end_pending(files, held);
    }
    if (result == 0 && held->written && files_flag(files, held->drive, held->path, "archived")) {
        result = vfs_set_attribute(volume, held->path, "archived", "0");
    }
    return result;
}

size_t files_promised_blocks(const struct files *files, unsigned drive, size_t block_size)
{
    size_t blocks = 0;
    for (const struct held_file *held = files->held; held < files->held + HELD_FILES; held++) {
        if (held->drive == drive && held->content.size > held->stored_size) {
            blocks += divide_up(held->content.size, block_size) -
                      divide_up(held->stored_size, block_size);
        }
    }
    return blocks;
}

void files_forget_all(struct files *files)
{
    for (struct held_file *held = files->held; held < files->held + HELD_FILES; held++) {
        if (held->pending) {
            console_notice(files->parts->console,
                           "drive %c: the guest did not close %s, so what it added is lost",
                           files_drive_name(files, held->drive), held->path);
        }
        held_drop(files, held);
    }
    files->last_told.text[0] = '\0';
}
