/* Where sectors and granules lie, and what the GAT says of each granule. */
#include "fslib/fs/ldos/ldos.h"

#include "fslib/base/bytes.h"

enum {
    DIAGNOSTIC_CYLINDER = 1, /* of a hard disk */
    FEWEST_CYLINDER_SECTORS = 8,
};

void ldos_lay_out(struct ldos *ldos, unsigned cylinders, unsigned directory_cylinder,
                  unsigned granule_sectors)
{
    const struct geometry *geometry = &ldos->fs.view.geometry;
    unsigned cylinder_sectors = geometry->track.sectors * geometry->heads;
    ldos->cylinders = cylinders;
    ldos->directory_cylinder = directory_cylinder;
    ldos->granule_sectors = granule_sectors;
    ldos->cylinder_granules = cylinder_sectors / granule_sectors;
    ldos->granules = cylinders * ldos->cylinder_granules;
    ldos->directory_sectors = min_size(cylinder_sectors, LDOS_MAX_DIRECTORY);
    ldos->slots = (ldos->directory_sectors - LDOS_FIRST_RECORD_SECTOR) * LDOS_RECORDS_PER_SECTOR;
}

bool ldos_table_is_sound(struct drive_table table)
{
    unsigned span = drive_table_span(table);
    unsigned sectors = table.heads * table.track_sectors;
    return table.cylinders <= LDOS_MAX_HARD_CYLINDERS && table.directory_cylinder > 0 &&
           table.directory_cylinder < table.cylinders &&
           table.granules * span <= LDOS_MAX_CYLINDER_GRANULES &&
           table.granules * table.granule_sectors == sectors &&
           sectors * span >= FEWEST_CYLINDER_SECTORS;
}

unsigned ldos_table_sectors(struct drive_table table)
{
    return table.cylinders * drive_table_span(table) * table.heads * table.track_sectors;
}

struct vfs_place ldos_place(const struct view *view, unsigned cylinder, unsigned sector)
{
    unsigned track_sectors = view->geometry.track.sectors;
    return (struct vfs_place){cylinder, sector / track_sectors, sector % track_sectors};
}

struct vfs_place ldos_granule_place(const struct ldos *ldos, unsigned granule, unsigned sector)
{
    return ldos_place(&ldos->fs.view, granule / ldos->cylinder_granules,
                      granule % ldos->cylinder_granules * ldos->granule_sectors + sector);
}

unsigned ldos_fixed_boot_granules(const struct ldos *ldos)
{
    /* The system cannot keep files on a track of the other density. */
    const struct geometry *geometry = &ldos->fs.view.geometry;
    return geometry->first_track.sectors == 0 ? 1 : ldos->cylinder_granules / geometry->heads;
}

unsigned ldos_spared_boot_granules(const struct ldos *ldos)
{
    return ldos_is_partition(ldos) ? divide_up(LDOS_HARD_BOOT_SECTORS, ldos->granule_sectors) : 0;
}

bool ldos_is_set_aside(const struct ldos *ldos, unsigned granule)
{
    if (!ldos_is_partition(ldos)) {
        return false;
    }
    struct vfs_place place = ldos_granule_place(ldos, granule, 0);
    return place.cylinder == ldos->directory_cylinder ||
           view_physical_place(&ldos->fs.view, place).cylinder == DIAGNOSTIC_CYLINDER;
}

bool ldos_has_lock_out(const struct ldos *ldos)
{
    return !ldos_is_partition(ldos) && ldos->cylinders <= LDOS_MAX_CYLINDERS;
}

bool ldos_is_fixed(const struct ldos *ldos, unsigned granule)
{
    unsigned directory = ldos->directory_cylinder * ldos->cylinder_granules;
    return granule < ldos_fixed_boot_granules(ldos) ||
           (granule >= directory &&
            (granule - directory) * ldos->granule_sectors < ldos->directory_sectors);
}

static bool get_bit(const struct ldos *ldos, unsigned table, unsigned granule)
{
    uint8_t byte = ldos->directory[LDOS_GAT_SECTOR][table + granule / ldos->cylinder_granules];
    return (byte >> granule % ldos->cylinder_granules & 1) != 0;
}

static void set_bit(struct ldos *ldos, unsigned table, unsigned granule, bool value)
{
    uint8_t *byte = &ldos->directory[LDOS_GAT_SECTOR][table + granule / ldos->cylinder_granules];
    unsigned bit = 1U << granule % ldos->cylinder_granules;
    *byte = value ? *byte | bit : *byte & ~bit;
}

bool ldos_is_taken(const struct ldos *ldos, unsigned granule)
{
    return get_bit(ldos, 0, granule);
}

static bool is_locked_out(const struct ldos *ldos, unsigned granule)
{
    /* The system allocates by the first table alone, and some tools fill the second with ones. */
    return ldos_has_lock_out(ldos) && get_bit(ldos, GAT_LOCKOUT, granule) &&
           !get_bit(ldos, GAT_LOCKOUT, ldos->directory_cylinder * ldos->cylinder_granules);
}

void ldos_set_taken(struct ldos *ldos, unsigned granule, bool taken)
{
    set_bit(ldos, 0, granule, taken);
}

void ldos_lock_out(struct ldos *ldos, unsigned granule)
{
    set_bit(ldos, 0, granule, true);
    set_bit(ldos, GAT_LOCKOUT, granule, true);
}

bool ldos_holds_data(const struct ldos *ldos, unsigned granule)
{
    return granule < ldos->granules && !ldos->unusable[granule] && !ldos_is_fixed(ldos, granule) &&
           !is_locked_out(ldos, granule);
}

bool ldos_counts_as_free(const struct ldos *ldos, unsigned granule)
{
    return granule < ldos->granules && ldos->claims[granule] == 0 &&
           !ldos_is_taken(ldos, granule) && ldos_holds_data(ldos, granule);
}

bool ldos_is_free(const struct ldos *ldos, unsigned granule)
{
    return ldos_counts_as_free(ldos, granule) && granule >= ldos_spared_boot_granules(ldos);
}

bool ldos_is_lost(const struct ldos *ldos, unsigned granule)
{
    return granule < ldos->granules && ldos->claims[granule] == 0 && ldos_is_taken(ldos, granule) &&
           ldos_holds_data(ldos, granule) && granule >= ldos_spared_boot_granules(ldos) &&
           !ldos_is_set_aside(ldos, granule);
}

void ldos_release_granules(struct ldos *ldos, const struct ldos_chain *chain)
{
    for (unsigned i = 0; i < chain->count; i++) {
        unsigned granule = chain->granules[i];
        if (granule != LDOS_NO_GRANULE && --ldos->claims[granule] == 0 &&
            !ldos_is_fixed(ldos, granule) && !is_locked_out(ldos, granule)) {
            ldos_set_taken(ldos, granule, false);
        }
    }
}

void ldos_map_blocks(struct fs *fs, uint8_t *uses)
{
    struct ldos *ldos = ldos_of(fs);
    for (unsigned granule = 0; granule < ldos->granules; granule++) {
        if (ldos_is_fixed(ldos, granule)) {
            uses[granule] = VFS_BLOCK_SYSTEM;
        } else if (ldos->claims[granule] > 0) {
            uses[granule] = VFS_BLOCK_FILE;
        } else if (ldos_is_free(ldos, granule)) {
            uses[granule] = VFS_BLOCK_FREE;
        } else {
            bool is_reserved =
                granule < ldos_spared_boot_granules(ldos) || ldos_is_set_aside(ldos, granule);
            uses[granule] = is_reserved ? VFS_BLOCK_SYSTEM : VFS_BLOCK_UNUSABLE;
        }
    }
    for (unsigned slot = 0; slot <= LDOS_DIRECTORY_SLOT; slot++) {
        if (!ldos_is_structure(ldos, slot)) {
            continue;
        }
        struct ldos_chain chain;
        ldos_follow(ldos, slot, &chain);
        for (unsigned i = 0; i < chain.count; i++) {
            if (chain.granules[i] != LDOS_NO_GRANULE) {
                uses[chain.granules[i]] = VFS_BLOCK_SYSTEM;
            }
        }
    }
}
