/* File attributes, and the changes by name that heed them. */
#include "emulator/builtin/mos80/mos80.h"

#include "fslib/base/bytes.h"

/* MOS80_WRITE_PROTECTED is the library's read-only flag. */
static const struct {
    uint8_t bit;
    const char *name;
} flags[] = {
    {MOS80_PERMANENT, "permanent"},
    {MOS80_READ_PROTECTED, "read_protected"},
    {MOS80_MARKER, "marker"},
    {MOS80_SYSTEM, "system"},
};

struct setting {
    uint8_t attributes, mask;
};

uint8_t mos_attributes_of(const struct files *files, unsigned drive, const struct vfs_file *file)
{
    uint8_t attributes = file->read_only ? MOS80_WRITE_PROTECTED : 0;
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        attributes |= files_flag(files, drive, file->path, flags[i].name) ? flags[i].bit : 0;
    }
    return attributes;
}

static int set_attributes(const struct file_change *change, unsigned drive,
                          const struct vfs_file *file)
{
    const struct setting *setting = change->context;
    struct vfs_volume *volume = files_volume(change->files, drive);
    uint8_t changes =
        (mos_attributes_of(change->files, drive, file) ^ setting->attributes) & setting->mask;
    int result = 0;
    for (size_t i = 0; i < COUNT_OF(flags) && result == 0; i++) {
        if (changes & flags[i].bit) {
            result = vfs_set_attribute(volume, file->path, flags[i].name,
                                       setting->attributes & flags[i].bit ? "1" : "0");
        }
    }
    if (result == 0 && changes & MOS80_WRITE_PROTECTED) {
        result = vfs_set_read_only(volume, file->path, !file->read_only);
    }
    return result;
}

int mos_set_attributes(struct mos *mos, const struct name *pattern, uint8_t attributes,
                       uint8_t mask)
{
    struct setting setting = {attributes, mask};
    struct file_change change = {NULL, set_attributes, &mos->builtin.files, &setting};
    return files_change(pattern, &change);
}

/* On another family's disk, a read-only file is one that its own system would not erase. */
static int pass_over_permanent(const struct file_change *change, unsigned drive,
                               const struct vfs_file *file)
{
    if (!files_is_family(files_volume(change->files, drive), VFS_MOS80)) {
        return files_need_writable(change, drive, file);
    }
    return (mos_attributes_of(change->files, drive, file) & MOS80_PERMANENT) != 0;
}

int mos_erase(struct mos *mos, const struct name *pattern)
{
    return files_erase(&mos->builtin.files, pattern, pass_over_permanent, NULL);
}

int mos_rename(struct mos *mos, const struct name *pattern, const uint8_t text[NAME_BYTES])
{
    return files_rename(&mos->builtin.files, pattern, text, pass_over_permanent, NULL);
}
