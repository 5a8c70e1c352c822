#include "fslib/start/start.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/fs/boot_code.h"

enum {
    MOSTEK_SECTOR_BYTES = 128,
    PC_SECTOR_BYTES = 512,

    OPCODE_OUT = 0xE6,
    CROMEMCO_COMMAND_PORT = 0x30,
    TARBELL_COMMAND_PORT = 0x78,
    SCP_COMMAND_PORT = 0xE0,

    OPCODE_INT = 0xCD,
    FIRST_BIOS_VECTOR = 0x10,
    DISK_VECTOR = 0x13,
    LAST_BIOS_VECTOR = 0x1A,
};

const struct vfs_sector *start_sector(struct vfs_volume *volume, unsigned id)
{
    struct vfs_track track = vfs_track(volume, 0, 0);
    for (unsigned i = 0; i < track.count; i++) {
        const struct vfs_sector *sector = track.sectors + i;
        if (sector->id == id && sector->data != NULL && !sector->bad_crc) {
            return sector;
        }
    }
    return NULL;
}

bool start_file_says(struct vfs_volume *volume, const char *path, const char *text)
{
    uint8_t *bytes = NULL;
    size_t size = 0;
    if (vfs_read(volume, path, &bytes, &size) < 0) {
        return false;
    }
    bool found = fs_boot_mentions(bytes, size, text, strlen(text));
    free(bytes);
    return found;
}

/* ---- The machines ---- */

/* The first sector is a directory entry that names the program to boot. */
static bool boots_on_mostek(struct vfs_volume *volume, const struct vfs_info *info)
{
    static const char name[] = "OS    BIN";
    (void)info;
    const struct vfs_sector *sector = start_sector(volume, 1);
    return sector != NULL && sector->size == MOSTEK_SECTOR_BYTES &&
           memcmp(sector->data, name, strlen(name)) == 0;
}

/* The boot sector gives a command to one of the S-100 floppy boards. */
static bool boots_on_scp(struct vfs_volume *volume, const struct vfs_info *info)
{
    static const uint8_t ports[] = {CROMEMCO_COMMAND_PORT, TARBELL_COMMAND_PORT, SCP_COMMAND_PORT};
    const struct vfs_sector *sector = start_sector(volume, 1);
    enum vfs_family family = info->format.family;
    if (sector == NULL || (family == VFS_DOS86 ? !info->bootable : family != VFS_NO_FAMILY)) {
        return false;
    }
    for (size_t i = 0; i + 1 < sector->size; i++) {
        if (sector->data[i] == OPCODE_OUT && memchr(ports, sector->data[i + 1], sizeof ports)) {
            return true;
        }
    }
    return false;
}

static int try_plus_kernel(struct vfs_volume *volume, struct vfs_error *error)
{
    struct cmd_file kernel;
    uint8_t *bytes = NULL;
    int result = start_read_plus_kernel(volume, &kernel, &bytes, error);
    if (result == 0) {
        free(bytes);
    }
    return result;
}

static bool boots_on_plus(struct vfs_volume *volume, const struct vfs_info *info)
{
    (void)info;
    return try_plus_kernel(volume, NULL) == 0;
}

/* The boot sector calls the BIOS for the disk. But the 8086's INT is the Z80's CALL, so Z80 code
 * may seem to as well. In a PC's, most such bytes are calls of the BIOS. */
static bool boots_on_pc(struct vfs_volume *volume, const struct vfs_info *info)
{
    const struct vfs_sector *sector = start_sector(volume, 1);
    if (sector == NULL || sector->size != PC_SECTOR_BYTES ||
        (info->format.family != VFS_NO_FAMILY && !info->bootable)) {
        return false; /* a data disk has a boot sector too, which only complains */
    }
    bool calls_disk = false;
    int lead = 0;
    for (size_t i = 0; i + 1 < PC_SECTOR_BYTES; i++) {
        uint8_t vector = sector->data[i + 1];
        if (sector->data[i] == OPCODE_INT) {
            calls_disk |= vector == DISK_VECTOR;
            lead += vector >= FIRST_BIOS_VECTOR && vector <= LAST_BIOS_VECTOR ? 1 : -1;
        }
    }
    return calls_disk && lead > 0;
}

/* Of several that boot a disk, the first is chosen. The TRS-80s come before all of these. */
static const struct {
    const char *name;
    bool (*boots)(struct vfs_volume *volume, const struct vfs_info *info);
} machines[] = {
    {"mostek", boots_on_mostek},
    {"scp", boots_on_scp},
    {"plus", boots_on_plus},
    {"pc", boots_on_pc},
};

/* The first machine that the disk is for; with `only`, none but the one of that name. */
static const char *find_machine(struct vfs_volume *volume, const struct vfs_info *info,
                                const char *only)
{
    const char *model = start_trs80_model(volume, info);
    if (model != NULL && (only == NULL || strcmp(only, model) == 0)) {
        return model;
    }
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        if ((only == NULL || strcmp(only, machines[i].name) == 0) &&
            machines[i].boots(volume, info)) {
            return machines[i].name;
        }
    }
    return NULL;
}

bool vfs_boots_on(struct vfs_volume *volume, const char *machine)
{
    struct vfs_info info;
    return vfs_info(volume, &info) == 0 && find_machine(volume, &info, machine) != NULL;
}

/* ---- The choice ---- */

/* CP/M-86 loads its kernel from a file such as CPM.SYS, and its formatters put the loader on disks
 * that have none. */
static bool lacks_kernel(struct vfs_volume *volume, const struct vfs_info *info)
{
    const struct vfs_file *files = NULL;
    size_t count = 0;
    if (info->format.family != VFS_CPM || vfs_list(volume, &files, &count) < 0) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        if (fnmatch("*PM*.SYS", files[i].path, 0) == 0) {
            return false;
        }
    }
    return true;
}

static bool has_loader_alone(struct vfs_volume *volume, const struct vfs_info *info)
{
    return lacks_kernel(volume, info) && start_file_says(volume, VFS_BOOT_PATH, "CPM     SYS");
}

/* A loader that cannot read the next part of its system hangs, often without a word. */
static bool lacks_system_file(struct vfs_volume *volume, const struct vfs_info *info,
                              struct vfs_error *why)
{
    static const struct {
        enum vfs_family family;
        const char *loader, *spelling, *path;
    } needs[] = {
        {VFS_MOS80, VFS_BOOT_PATH, "SYSTEM.COM", "SYSTEM.COM"},
        {VFS_DOS86, VFS_BOOT_PATH, "IBMBIO  COM", "IBMBIO.COM"},
        {VFS_DOS86, VFS_BOOT_PATH, "IBMDOS  COM", "IBMDOS.COM"},
        {VFS_DOS86, VFS_BOOT_PATH, "COMMAND COM", "COMMAND.COM"},
        {VFS_DOS86, "IBMBIO.COM", "COMMAND COM", "COMMAND.COM"},
        {VFS_DOS86, "IOSYS.COM", "COMMAND COM", "COMMAND.COM"},
        {VFS_DOS86, "IO.SYS", "COMMAND COM", "COMMAND.COM"},
    };
    for (size_t i = 0; i < COUNT_OF(needs); i++) {
        if (needs[i].family != info->format.family ||
            !start_file_says(volume, needs[i].loader, needs[i].spelling)) {
            continue;
        }
        uint8_t *bytes = NULL;
        size_t size = 0;
        int result = vfs_read(volume, needs[i].path, &bytes, &size);
        if (result < 0) {
            error_set(why, "its system needs %s, which %s", needs[i].path,
                      result == -ENOENT ? "is missing" : "cannot be read");
            return true;
        }
        free(bytes);
    }
    return false;
}

static void explain_builtin(struct vfs_volume *volume, const struct vfs_info *info,
                            bool has_8086_programs, struct vfs_error *why)
{
    if (try_plus_kernel(volume, why) == -ENOEXEC) {
        return;
    }
    why->text[0] = '\0';
    if (info->bootable && !has_loader_alone(volume, info) &&
        !(has_8086_programs && lacks_kernel(volume, info))) {
        error_set(why, "its system needs a machine that vintage-emu lacks");
    }
}

int vfs_start(struct vfs_volume *volume, struct vfs_start *start)
{
    struct vfs_info info;
    int result = vfs_info(volume, &info);
    if (result < 0) {
        return result;
    }
    bool programs = false;
    *start = (struct vfs_start){.builtin = start_builtin(volume, &info, &programs)};
    const char *machine = find_machine(volume, &info, NULL);
    if (machine == NULL || (strcmp(machine, "pc") == 0 && has_loader_alone(volume, &info))) {
        explain_builtin(volume, &info, programs && strcmp(start->builtin, "cpm86") == 0,
                        &start->why);
    } else if ((strcmp(machine, "model1") == 0 || strcmp(machine, "model3") == 0) &&
               start_trs80_needs_rom(volume, &start->why)) {
        start->machine_with_rom = machine;
    } else if (!lacks_system_file(volume, &info, &start->why)) {
        start->machine = machine;
    }
    return 0;
}
