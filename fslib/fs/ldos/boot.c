/* The boot area: the first track, as far as BOOT/SYS owns it.
 *
 * A data disk gives it one granule and an LS-DOS 6 system three. What belongs to files reads as
 * zeros, and trailing zeros take no room when written, so a full disk's backup fits again. */
#include "fslib/fs/ldos/ldos.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/fs/boot_code.h"

enum {
    BOOT_MARK_LENGTH = LDOS_BOOT_DIRECTORY_BYTE + 1,
    DATA_DISK_SECTORS = 5, /* the least that BOOT/SYS has */
};

static const uint8_t boot_start[] = {0x00, 0xFE}; /* NOP, then CP with the cylinder */

static unsigned boot_sectors(const struct fs *fs)
{
    const struct geometry *geometry = &fs->view.geometry;
    if (geometry->linear != LINEAR_NONE) {
        return min_size(geometry->track.sectors, LDOS_HARD_BOOT_SECTORS);
    }
    return geometry->first_track.sectors != 0 ? geometry->first_track.sectors
                                              : geometry->track.sectors;
}

uint32_t ldos_boot_capacity(struct fs *fs)
{
    return boot_sectors(fs) * LDOS_SECTOR;
}

/* How many granules at the start of the disk belong to the boot area and to no file. */
static unsigned owned_granules(struct ldos *ldos)
{
    unsigned count = ldos_fixed_boot_granules(ldos);
    if (ldos_is_structure(ldos, LDOS_BOOT_SLOT)) {
        struct ldos_chain chain;
        ldos_follow(ldos, LDOS_BOOT_SLOT, &chain);
        while (count < chain.count && chain.granules[count] == count && ldos->claims[count] == 1) {
            count++;
        }
    }
    while (count < ldos_spared_boot_granules(ldos) && ldos->claims[count] == 0) {
        count++;
    }
    return count;
}

static size_t length_without_zeros(const uint8_t *bytes, size_t size)
{
    while (size > 0 && bytes[size - 1] == 0) {
        size--;
    }
    return size;
}

static bool holds_code(const uint8_t *sector)
{
    enum { AFTER_MARK = BOOT_MARK_LENGTH + 1 }; /* even, as the patterns of filler are */
    return !fs_is_filler(sector + AFTER_MARK, LDOS_SECTOR - AFTER_MARK);
}

bool ldos_has_boot(struct fs *fs)
{
    /* FORMAT puts a loader on data disks too. That counts once a kernel is there, or, for a restore
     * that has not got that far, when ldos_write_boot() has flagged it. */
    struct ldos *ldos = ldos_of(fs);
    if (ldos_is_structure(ldos, LDOS_BOOT_SLOT) &&
        (ldos_record(ldos, LDOS_BOOT_SLOT)[RECORD_STATE] & STATE_MODIFIED) != 0) {
        return true;
    }
    bool has_kernel = ldos_is_file(ldos, LDOS_KERNEL_SLOT) &&
                      ldos_system_slot(ldos_name(ldos, LDOS_KERNEL_SLOT).text) == LDOS_KERNEL_SLOT;
    for (unsigned id = 0; id < LDOS_BOOT_SECTORS; id++) {
        const uint8_t *sector = view_read(&fs->view, (struct vfs_place){0, 0, id}, NULL);
        if (sector != NULL && holds_code(sector) &&
            (has_kernel || !fs_boot_is_loader(sector, LDOS_SECTOR))) {
            return true;
        }
    }
    return false;
}

int ldos_read_boot(struct fs *fs, uint8_t *data)
{
    struct ldos *ldos = ldos_of(fs);
    unsigned sectors = min_size(boot_sectors(fs), owned_granules(ldos) * ldos->granule_sectors);
    memset(data, 0, ldos_boot_capacity(fs));
    for (unsigned id = 0; id < sectors; id++) {
        const uint8_t *sector = view_read(&fs->view, (struct vfs_place){0, 0, id}, NULL);
        if (sector == NULL) {
            return -EIO;
        }
        memcpy(data + id * LDOS_SECTOR, sector, LDOS_SECTOR);
    }
    return 0;
}

static int write_sectors(struct ldos *ldos, const uint8_t *data, uint32_t size, unsigned granules)
{
    unsigned sectors = min_size(boot_sectors(&ldos->fs), granules * ldos->granule_sectors);
    int result = 0;
    for (unsigned id = 0; result == 0 && id < sectors; id++) {
        uint8_t sector[LDOS_SECTOR] = {0};
        uint32_t at = id * LDOS_SECTOR;
        if (at < size) {
            memcpy(sector, data + at, min_size(LDOS_SECTOR, size - at));
        } else if (id < LDOS_BOOT_SECTORS && size == 0) {
            memcpy(sector, boot_start, sizeof boot_start);
        }
        if (id < LDOS_BOOT_SECTORS) {
            sector[LDOS_BOOT_DIRECTORY_BYTE] = ldos->directory_cylinder;
        }
        result = view_write(&ldos->fs.view, (struct vfs_place){0, 0, id}, sector);
    }
    return result;
}

/* Makes BOOT/SYS the owner of the first granules, and of no others. */
static int claim_granules(struct ldos *ldos, unsigned granules, unsigned sectors)
{
    if (!ldos_is_structure(ldos, LDOS_BOOT_SLOT)) {
        return -EIO;
    }
    struct ldos_granule_set wanted = {0};
    struct ldos_chain chain = {.count = granules};
    for (unsigned granule = 0; granule < granules; granule++) {
        if (!ldos_is_fixed(ldos, granule) &&
            (!ldos_holds_data(ldos, granule) || ldos_is_lost(ldos, granule))) {
            return -ENOSPC;
        }
        wanted.has[granule] = true;
        chain.granules[granule] = granule;
    }
    int result = 0;
    for (unsigned slot = 0; result == 0 && slot < ldos->slots; slot++) {
        if (ldos_is_file(ldos, slot)) {
            result = ldos_move_out(ldos, slot, &wanted);
        }
    }
    return result < 0 ? result : ldos_assign(ldos, LDOS_BOOT_SLOT, &chain, sectors * LDOS_SECTOR);
}

static void flag_system(struct ldos *ldos, bool has_system)
{
    uint8_t *gat = ldos->directory[LDOS_GAT_SECTOR];
    uint8_t *state = ldos_record(ldos, LDOS_BOOT_SLOT) + RECORD_STATE;
    *state = has_system ? *state | STATE_MODIFIED : *state & ~STATE_MODIFIED;
    if (has_system) {
        gat[GAT_FLAGS] &= ~GAT_DATA_DISK;
    } else if (ldos->new_dates) {
        gat[GAT_FLAGS] |= GAT_DATA_DISK;
    }
    /* LDOS 5 runs whatever stands here, and LS-DOS 6 leaves zeros. */
    if (has_system && gat[GAT_AUTO] == 0) {
        gat[GAT_AUTO] = '\r';
    }
}

int ldos_write_boot(struct fs *fs, const uint8_t *data, uint32_t size)
{
    struct ldos *ldos = ldos_of(fs);
    unsigned sectors =
        max_size(divide_up(length_without_zeros(data, size), LDOS_SECTOR), DATA_DISK_SECTORS);
    unsigned granules =
        max_size(divide_up(sectors, ldos->granule_sectors), ldos_fixed_boot_granules(ldos));
    bool names_directory =
        size >= BOOT_MARK_LENGTH && memcmp(data, boot_start, sizeof boot_start) == 0;
    unsigned blanked = max_size(granules, ldos_is_partition(ldos) ? owned_granules(ldos) : 0);
    int result = names_directory ? ldos_move_directory(ldos, data[LDOS_BOOT_DIRECTORY_BYTE]) : 0;
    result = result < 0 ? result : claim_granules(ldos, granules, sectors);
    result = result < 0 ? result : write_sectors(ldos, data, size, blanked);
    if (result < 0) {
        return result;
    }
    flag_system(ldos, size > 0);
    return ldos_save(ldos);
}
