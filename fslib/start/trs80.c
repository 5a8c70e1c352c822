/* Which TRS-80 a disk boots on, and whether it can do without the ROM. */
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/fs/boot_code.h"
#include "fslib/start/start.h"

enum { BOOT_BYTES = 256, OPCODE_OUT = 0xD3, MODEL4_OPTIONS_PORT = 0x84 };

static const struct vfs_sector *boot_sector(struct vfs_volume *volume, unsigned id)
{
    struct vfs_partition first;
    if (vfs_partition(volume, 0, &first) == 0) {
        struct vfs_track track = vfs_track(volume, first.first_cylinder, first.first_head);
        return id < track.count && track.sectors[id].data != NULL ? track.sectors + id : NULL;
    }
    const struct vfs_sector *sector = start_sector(volume, id);
    return sector != NULL && sector->size == BOOT_BYTES ? sector : NULL;
}

/* A hard disk has no density to tell by, and only the later models have its controller here. */
static bool drives_model1_controller(const struct vfs_sector *sector)
{
    static const uint8_t address[] = {0xEC, 0x37};
    return sector != NULL && memmem(sector->data, BOOT_BYTES, address, sizeof address) != NULL;
}

static bool loads_missing_kernel(struct vfs_volume *volume, const struct vfs_sector *sector)
{
    struct vfs_file kernel;
    return sector != NULL && fs_boot_is_loader(sector->data, BOOT_BYTES) &&
           vfs_stat(volume, "SYS0.SYS", &kernel) < 0;
}

/* A system for the Model 4 begins by switching the ROM out. The Model I boots from sector 0 in
 * single density, and the later models from sector 1 in double. */
const char *start_trs80_model(struct vfs_volume *volume, const struct vfs_info *info)
{
    static const uint8_t sets_options[] = {OPCODE_OUT, MODEL4_OPTIONS_PORT};
    bool is_ldos = info->format.family == VFS_LDOS;
    if (is_ldos ? !info->bootable : info->format.family != VFS_NO_FAMILY) {
        return NULL;
    }
    const struct vfs_sector *later = boot_sector(volume, 1);
    if (is_ldos && !info->is_hard_disk && loads_missing_kernel(volume, later)) {
        return NULL;
    }
    if (later != NULL && memmem(later->data, BOOT_BYTES, sets_options, sizeof sets_options)) {
        return "model4";
    }
    if (info->is_hard_disk && drives_model1_controller(boot_sector(volume, 0))) {
        return NULL;
    }
    if (is_ldos && later != NULL && later->double_density) {
        return "model3";
    }
    const struct vfs_sector *first = boot_sector(volume, 0);
    return is_ldos && first != NULL && !first->double_density ? "model1" : NULL;
}

static bool system_says(struct vfs_volume *volume, const char *text)
{
    return start_file_says(volume, "SYS0.SYS", text) || start_file_says(volume, "SYS1.SYS", text);
}

/* Other makers' systems share the directory's layout, but call more of the ROM than we serve. */
bool start_trs80_needs_rom(struct vfs_volume *volume, struct vfs_error *why)
{
    /* The last is how LDOS begins to read a sector, for a disk whose banners were rewritten. */
    static const char *const served[] = {"LDOS", "LOGICAL", "TRSDOS", "\x3E\x09\xC5\x47"};
    struct vfs_file kernel;
    bool is_dosplus = system_says(volume, "DOSPLUS");
    bool is_served = vfs_stat(volume, "SYS0.SYS", &kernel) < 0; /* a program that boots itself */
    for (size_t i = 0; i < COUNT_OF(served) && !is_served && !is_dosplus; i++) {
        is_served = system_says(volume, served[i]);
    }
    if (!is_served) {
        error_set(why, "its system%s needs the TRS-80's own ROM, which --rom can give",
                  is_dosplus ? ", DOSPLUS," : "");
    }
    return !is_served;
}
