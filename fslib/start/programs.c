/* Which built-in system can run a disk's programs. CP/M's directory serves both the Z80 and the
 * 8086, so the disk's family does not tell. */
#include <stdlib.h>
#include <string.h>

#include "fslib/start/start.h"

enum system { CPM86, MOS80, DOS86, SYSTEMS, NO_SYSTEM = SYSTEMS };

static const char *const names[SYSTEMS] = {[CPM86] = "cpm86", [MOS80] = "mos80", [DOS86] = "86dos"};

static bool has_type(const struct vfs_file *file, const char *type)
{
    const char *dot = strrchr(file->path, '.');
    return dot != NULL && strcmp(dot + 1, type) == 0;
}

static bool calls_cpm80(const uint8_t *code, size_t size)
{
    static const uint8_t call[] = {0xCD, 0x05, 0x00};
    static const uint8_t jump[] = {0xC3, 0x05, 0x00};
    return memmem(code, size, call, sizeof call) || memmem(code, size, jump, sizeof jump);
}

/* Names alone would mislead: a .CMD file is also M/OS-80's batch, and a .COM file also DOS's. */
static enum system system_of(struct vfs_volume *volume, const struct vfs_file *file,
                             enum system own)
{
    bool is_com = has_type(file, "COM");
    if (own == DOS86 && (is_com || has_type(file, "EXE"))) {
        return DOS86;
    }
    uint8_t *bytes = NULL;
    size_t size = 0;
    if (!(is_com || has_type(file, "CMD")) || vfs_read(volume, file->path, &bytes, &size) < 0) {
        return NO_SYSTEM;
    }
    struct cmd_file program;
    bool runs = is_com ? calls_cpm80(bytes, size) : cmd_parse(&program, bytes, size, NULL) == 0;
    free(bytes);
    return !runs ? NO_SYSTEM : is_com ? MOS80 : CPM86;
}

/* The system of most of the programs. A data disk keeps its family's while that can run any. */
const char *start_builtin(struct vfs_volume *volume, const struct vfs_info *info, bool *programs)
{
    enum vfs_family family = info->format.family;
    *programs = false;
    if (family == VFS_LDOS || family == VFS_NO_FAMILY) {
        return family == VFS_LDOS ? "ldos" : NULL;
    }
    enum system own = family == VFS_CPM ? CPM86 : family == VFS_MOS80 ? MOS80 : DOS86;
    enum system best = own;
    unsigned counts[SYSTEMS + 1] = {0};
    const struct vfs_file *files = NULL;
    size_t count = 0;
    if (vfs_list(volume, &files, &count) == 0) {
        for (size_t i = 0; i < count; i++) {
            counts[system_of(volume, &files[i], own)]++;
        }
    }
    for (enum system system = 0; system < SYSTEMS; system++) {
        best = counts[system] > counts[best] ? system : best;
    }
    best = !info->bootable && counts[own] > 0 ? own : best;
    *programs = counts[best] > 0;
    return names[best];
}
