#include "emulator/builtin/common/calls/fcb.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

static void copy_without_flags(uint8_t text[NAME_BYTES], const uint8_t *field)
{
    for (size_t i = 0; i < NAME_BYTES; i++) {
        text[i] = field[i] & ~NAME_FLAG;
    }
}

void fcb_fetch(struct fcb *fcb, struct builtin *builtin, struct address address)
{
    fcb->builtin = builtin;
    fcb->address = address;
    builtin_fetch(builtin, address, fcb->bytes, FCB_BYTES);
    memcpy(fcb->as_fetched, fcb->bytes, FCB_BYTES);
    unsigned code = fcb->bytes[FCB_DRIVE] == '?' ? 0 : fcb->bytes[FCB_DRIVE] & FCB_DRIVE_MASK;
    fcb->name.drive = code == 0 ? builtin->drive : code - 1;
    fcb->name.user = builtin->user;
    copy_without_flags(fcb->name.text, fcb->bytes + FCB_NAME);
}

void fcb_store(const struct fcb *fcb)
{
    for (size_t i = 0; i < FCB_BYTES; i++) {
        if (fcb->bytes[i] != fcb->as_fetched[i]) {
            builtin_poke(fcb->builtin, address_plus(fcb->address, i), fcb->bytes[i]);
        }
    }
}

void fcb_new_name(const struct fcb *fcb, uint8_t text[NAME_BYTES])
{
    copy_without_flags(text, fcb->bytes + FCB_NEW_NAME);
}

static uint32_t block_of(const struct fcb *fcb)
{
    return builtin_linear(fcb->builtin, fcb->address);
}

int fcb_open(struct fcb *fcb, struct vfs_file *file)
{
    struct files *files = &fcb->builtin->files;
    if (name_is_wild(fcb->name.text)) {
        int result = files_find(files, &fcb->name, file);
        if (result < 0) {
            return result;
        }
        memcpy(fcb->name.text, file->disk_name, NAME_BYTES);
        memcpy(fcb->bytes + FCB_NAME, file->disk_name, NAME_BYTES);
    }
    return files_open(files, &fcb->name, block_of(fcb), file);
}

int fcb_create(struct fcb *fcb, bool replace)
{
    return files_create(&fcb->builtin->files, &fcb->name, block_of(fcb), replace);
}

int fcb_close(struct fcb *fcb, int64_t mtime)
{
    return files_close(&fcb->builtin->files, &fcb->name, block_of(fcb), mtime);
}

int fcb_read(struct fcb *fcb, struct address target, size_t record, size_t count, size_t size,
             uint8_t padding)
{
    uint8_t data[SEGMENT_BYTES];
    count = min_size(count, sizeof data / size);
    int got = files_read(&fcb->builtin->files, &fcb->name, block_of(fcb), record * size, data,
                         count * size);
    if (got > 0) {
        size_t whole = divide_up(got, size) * size;
        memset(data + got, padding, whole - got);
        builtin_store(fcb->builtin, target, data, whole);
    }
    return got;
}

int fcb_write(struct fcb *fcb, struct address source, size_t record, size_t count, size_t size)
{
    uint8_t data[SEGMENT_BYTES];
    if (count > sizeof data / size) {
        return -EFAULT;
    }
    builtin_fetch(fcb->builtin, source, data, count * size);
    return files_write(&fcb->builtin->files, &fcb->name, block_of(fcb), record * size, data,
                       count * size);
}

int fcb_resize(struct fcb *fcb, size_t size)
{
    return files_write(&fcb->builtin->files, &fcb->name, block_of(fcb), size, NULL, 0);
}
