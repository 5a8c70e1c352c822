#include "emulator/guest/lsdos/records.h"

#include <string.h>

#include "emulator/guest/calls/z80_code.h"
#include "emulator/guest/lsdos/volumes.h"

enum { FIRST_RECORD_SECTOR = 2, RECORD_BYTES = 32, RECORD_NAME = 5, NAME_BYTES = 11 };

struct lsdos_record_sector *lsdos_records_find(struct lsdos_records *records,
                                               struct lsdos_system *system)
{
    const struct z80 *cpu = system->cpu;
    const struct drive *drive = lsdos_volume_drive(system, cpu->c);
    unsigned index = cpu->e - FIRST_RECORD_SECTOR;
    if (!drive || !drive->volume || index >= LSDOS_RECORD_SECTORS ||
        cpu->d != lsdos_system_directory_cylinder(system, cpu->c)) {
        return NULL;
    }
    return &records->sectors[cpu->c % LSDOS_DRIVES][index];
}

void lsdos_records_note(struct lsdos_record_sector *sector, struct lsdos_system *system)
{
    const struct drive *drive = lsdos_volume_drive(system, system->cpu->c);
    sector->known = true;
    sector->outside_changes = vfs_outside_changes(drive->volume);
    z80_read_bytes(system->cpu, system->cpu->hl, sector->bytes, sizeof(sector->bytes));
}

static bool takes_used_name(struct lsdos_system *system, const uint8_t *before,
                            const uint8_t *after)
{
    char path[VFS_PATH_MAX];
    struct vfs_file file;
    const size_t rest = RECORD_NAME + NAME_BYTES;
    bool renames = memcmp(before + RECORD_NAME, after + RECORD_NAME, NAME_BYTES) != 0 &&
                   memcmp(before + rest, after + rest, RECORD_BYTES - rest) == 0;
    vfs_path_of(0, after + RECORD_NAME, path);
    lsdos_volume_path(system, system->cpu->c, path);
    return renames &&
           vfs_stat(lsdos_volume_drive(system, system->cpu->c)->volume, path, &file) == 0;
}

bool lsdos_records_merge(const struct lsdos_record_sector *sector, struct lsdos_system *system)
{
    struct z80 *cpu = system->cpu;
    struct drive *drive = lsdos_volume_drive(system, cpu->c);
    uint8_t theirs[LSDOS_SECTOR_BYTES];
    uint8_t ours[LSDOS_SECTOR_BYTES];
    z80_read_bytes(cpu, cpu->hl, ours, sizeof(ours));
    /* LDOS 5's RENAME has looked for the new name in an earlier call. */
    for (unsigned start = 0; system->is_ldos5 && start < LSDOS_SECTOR_BYTES;
         start += RECORD_BYTES) {
        if (takes_used_name(system, sector->bytes + start, ours + start)) {
            return false;
        }
    }
    if (vfs_outside_changes(drive->volume) == sector->outside_changes) {
        return true;
    }
    struct vfs_place place = lsdos_volume_place(system, cpu->c, cpu->d, cpu->e);
    if (drive_read(drive, place, theirs, sizeof(theirs)) != LSDOS_SECTOR_BYTES) {
        return false;
    }
    for (unsigned start = 0; start < LSDOS_SECTOR_BYTES; start += RECORD_BYTES) {
        const uint8_t *before = sector->bytes + start;
        if (memcmp(ours + start, before, RECORD_BYTES) == 0) {
            memcpy(ours + start, theirs + start, RECORD_BYTES);
        } else if (memcmp(theirs + start, before, RECORD_BYTES) != 0) {
            return false;
        }
    }
    z80_write_bytes(cpu, cpu->hl, ours, sizeof(ours));
    return true;
}

const struct lsdos_record_sector *lsdos_records_of_slot(const struct lsdos_records *records,
                                                        struct lsdos_system *system,
                                                        unsigned number, uint8_t slot)
{
    const struct drive *drive = lsdos_volume_drive(system, number);
    if (!drive || !drive->volume) {
        return NULL;
    }
    const struct lsdos_record_sector *sector =
        &records->sectors[number % LSDOS_DRIVES][slot % LSDOS_RECORD_SECTORS];
    return sector->known ? sector : NULL;
}

bool lsdos_records_outdated(const struct lsdos_record_sector *sector, struct lsdos_system *system,
                            unsigned number, uint8_t slot)
{
    struct drive *drive = lsdos_volume_drive(system, number);
    unsigned index = slot % LSDOS_RECORD_SECTORS;
    if (vfs_outside_changes(drive->volume) == sector->outside_changes) {
        return false;
    }
    uint8_t now[LSDOS_SECTOR_BYTES];
    unsigned start = slot - index;
    struct vfs_place place =
        lsdos_volume_place(system, number, lsdos_system_directory_cylinder(system, number),
                           FIRST_RECORD_SECTOR + index);
    return drive_read(drive, place, now, sizeof(now)) != LSDOS_SECTOR_BYTES ||
           memcmp(now + start, sector->bytes + start, RECORD_BYTES) != 0;
}

void lsdos_records_forget(struct lsdos_records *records)
{
    for (unsigned drive = 0; drive < LSDOS_DRIVES; drive++) {
        for (unsigned index = 0; index < LSDOS_RECORD_SECTORS; index++) {
            records->sectors[drive][index].known = false;
        }
    }
}
