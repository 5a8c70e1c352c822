#include "emulator/guest/lsdos/volumes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "emulator/device/wd1010.h"
#include "emulator/guest/calls/z80_code.h"

enum {
    CONTROLLER_PORTS = 0xC8,
    QUESTION_CYCLES = 200000,
};

/* A copy of the machine with nothing but the controller's registers. */
struct twin {
    struct z80 cpu;
    struct wd1010 chip;
    bool has_read;
    uint8_t memory[Z80_MEMORY_SIZE];
};

static bool is_controller(uint16_t port)
{
    return (uint8_t)(port - CONTROLLER_PORTS) < WD1010_REGISTERS;
}

static uint8_t twin_in(void *context, uint16_t port)
{
    const struct twin *twin = context;
    unsigned which = port % WD1010_REGISTERS;
    if (!is_controller(port)) {
        return 0;
    }
    return which == WD1010_STATUS ? WD1010_IDLE : twin->chip.registers[which];
}

static void twin_out(void *context, uint16_t port, uint8_t value)
{
    struct twin *twin = context;
    unsigned which = port % WD1010_REGISTERS;
    if (!is_controller(port) || twin->has_read) {
        return;
    }
    twin->chip.registers[which] = value;
    if (which == WD1010_COMMAND && (value & WD1010_COMMAND_BITS) == WD1010_READ) {
        twin->has_read = true;
        z80_stop(&twin->cpu);
    }
}

/* The hard disk that the driver goes to for the volume's first sector, or NULL. */
static struct drive *ask_driver(const struct lsdos_system *system, unsigned number,
                                struct vfs_place *start)
{
    struct twin *twin = calloc(1, sizeof(*twin));
    if (!twin) {
        return NULL;
    }
    z80_read_bytes(system->cpu, 0, twin->memory, sizeof(twin->memory));
    struct z80 *cpu = &twin->cpu;
    cpu->bus = (struct z80_bus){.context = twin, .in = twin_in, .out = twin_out};
    z80_map(cpu, 0, Z80_MEMORY_SIZE, twin->memory, twin->memory);
    z80_reset(cpu);
    wd1010_reset(&twin->chip, system->drives);
    cpu->b = LSDOS_DRIVER_READ;
    cpu->c = number;
    cpu->de = 0;
    cpu->hl = system->overlays;
    cpu->iy = system->drive_tables[number];
    cpu->sp = system->overlays_end;
    z80_watch(cpu, 0);
    z80_push(cpu, 0);
    z80_jump(cpu, cpu->iy);
    z80_run(cpu, QUESTION_CYCLES);
    struct drive *drive = twin->has_read ? wd1010_drive(&twin->chip) : NULL;
    *start = wd1010_place(&twin->chip);
    free(twin);
    return drive;
}

bool lsdos_table_is_ours(const struct z80 *cpu, uint16_t table)
{
    return z80_read(cpu, table) == OPCODE_JP && z80_read16(cpu, table + 1) == table;
}

static void find_partition(const struct lsdos_system *system, unsigned number,
                           struct lsdos_volume *volume)
{
    struct vfs_place start = {0};
    bool is_ours = lsdos_table_is_ours(system->cpu, system->drive_tables[number]);
    struct drive *drive =
        is_ours ? drive_hard(system->drives, 0) : ask_driver(system, number, &start);
    volume->drive = NULL;
    for (unsigned i = 0; drive && vfs_partition(drive->volume, i, &volume->partition) == 0; i++) {
        if (is_ours || (start.id == 0 && start.cylinder == volume->partition.first_cylinder &&
                        start.head == volume->partition.first_head)) {
            volume->drive = drive;
            volume->index = i;
            return;
        }
    }
}

/* Grows at each change of a disk. */
static uint64_t count_changes(const struct drive *drives)
{
    uint64_t count = 0;
    for (const struct drive *drive = drives; drive < drives + DRIVE_COUNT; drive++) {
        count += drive->insertions;
    }
    return count;
}

/* NULL unless the drive is a partition. */
static const struct lsdos_volume *partition_of(struct lsdos_system *system, unsigned number)
{
    number %= LSDOS_DRIVES;
    uint8_t table[LSDOS_TABLE_BYTES];
    z80_read_bytes(system->cpu, system->drive_tables[number], table, sizeof(table));
    if (table[0] != OPCODE_JP || !drive_hard(system->drives, 0) ||
        lsdos_system_floppy(system, number)) {
        return NULL;
    }
    struct lsdos_volume *volume = &system->volumes[number];
    uint64_t changes = count_changes(system->drives);
    if (memcmp(volume->table, table, sizeof(table)) != 0 || volume->changes != changes) {
        memcpy(volume->table, table, sizeof(table));
        volume->changes = changes;
        find_partition(system, number, volume);
    }
    return volume->drive ? volume : NULL;
}

void lsdos_volumes_forget(struct lsdos_system *system)
{
    memset(system->volumes, 0, sizeof(system->volumes));
}

struct drive *lsdos_volume_drive(struct lsdos_system *system, unsigned number)
{
    const struct lsdos_volume *volume = partition_of(system, number);
    return volume ? volume->drive : lsdos_system_floppy(system, number);
}

static void set_folder(char path[VFS_PATH_MAX], const struct lsdos_volume *volume)
{
    char name[VFS_PATH_MAX];
    const char *slash = strchr(path, '/');
    snprintf(name, sizeof(name), "%s", slash ? slash + 1 : path);
    int length = volume ? snprintf(path, VFS_PATH_MAX, "%u/", volume->index) : 0;
    snprintf(path + length, VFS_PATH_MAX - length, "%s", name);
}

void lsdos_volume_path(struct lsdos_system *system, unsigned number, char path[VFS_PATH_MAX])
{
    set_folder(path, partition_of(system, number));
}

void lsdos_volume_search(struct lsdos_system *system, char path[VFS_PATH_MAX])
{
    for (unsigned number = 0; number < LSDOS_DRIVES && drive_hard(system->drives, 0); number++) {
        const struct drive *drive = lsdos_volume_drive(system, number);
        struct vfs_file file;
        lsdos_volume_path(system, number, path);
        if (drive && drive->volume && vfs_stat(drive->volume, path, &file) == 0) {
            return;
        }
    }
    set_folder(path, NULL);
}

struct vfs_place lsdos_partition_place(const struct vfs_partition *partition,
                                       unsigned track_sectors, unsigned cylinder, unsigned sector)
{
    unsigned track = sector / track_sectors;
    return (struct vfs_place){
        .cylinder = partition->first_cylinder + cylinder * (partition->doubled ? 2 : 1) +
                    track / partition->heads,
        .head = partition->first_head + track % partition->heads,
        .id = sector % track_sectors,
    };
}

struct vfs_place lsdos_volume_place(struct lsdos_system *system, unsigned number, unsigned cylinder,
                                    unsigned sector)
{
    const struct lsdos_volume *volume = partition_of(system, number);
    unsigned per_track =
        lsdos_table_track_sectors(system->cpu, system->drive_tables[number % LSDOS_DRIVES]);
    return volume ? lsdos_partition_place(&volume->partition, per_track, cylinder, sector)
                  : (struct vfs_place){cylinder, sector / per_track, sector % per_track};
}
