/* Mending a disk without discarding data. What cannot be mended is left as it is. */
#include "fslib/fs/ldos/ldos.h"

#include <errno.h>
#include <stdlib.h>

#include "fslib/base/bytes.h"

static void mend_tables(struct ldos *ldos)
{
    if (ldos->gat_wiped) {
        ldos_make_gat(ldos);
        ldos->gat_wiped = false;
    }
    for (unsigned slot = 0; slot < ldos->slots; slot++) {
        if (ldos->links[slot] == 0) {
            ldos_release_slot(ldos, slot);
        } else if (ldos_is_primary(ldos, slot)) {
            struct ldos_chain chain;
            ldos_follow(ldos, slot, &chain);
            for (unsigned i = 0; i < chain.record_count; i++) {
                if (ldos_hit_is_wrong(ldos, chain.records[i])) {
                    *ldos_hit(ldos, chain.records[i]) = ldos_hash(ldos_name(ldos, slot).text);
                }
            }
        }
    }
    for (unsigned granule = 0; granule < ldos->granules; granule++) {
        if (ldos->claims[granule] > 0) {
            ldos_set_taken(ldos, granule, true);
        } else if (ldos_needs_lock_out(ldos, granule)) {
            ldos_lock_out(ldos, granule);
        }
    }
}

static bool is_blank(const struct ldos *ldos, unsigned granule)
{
    for (unsigned i = 0; i < ldos->granule_sectors; i++) {
        const uint8_t *sector =
            view_read(&ldos->fs.view, ldos_granule_place(ldos, granule, i), NULL);
        if (sector != NULL && !fs_is_filler(sector, LDOS_SECTOR)) {
            return false;
        }
    }
    return true;
}

static uint32_t bytes_in_image(const struct ldos *ldos, unsigned granule)
{
    unsigned sectors = 0;
    while (sectors < ldos->granule_sectors &&
           !fs_is_past_end(&ldos->fs.view, ldos_granule_place(ldos, granule, sectors))) {
        sectors++;
    }
    return sectors * LDOS_SECTOR;
}

/* Makes a file of the run of lost granules that starts here, as far as the image holds it, and
 * frees the rest. A blank run is all freed. */
static int rescue_run(struct fs *fs, unsigned first)
{
    struct ldos *ldos = ldos_of(fs);
    struct ldos_chain run = {0};
    bool blank = true;
    uint32_t size = 0;
    for (unsigned granule = first; ldos_is_lost(ldos, granule); granule++) {
        run.granules[run.count++] = granule;
        blank = blank && is_blank(ldos, granule);
        size += bytes_in_image(ldos, granule);
    }
    size_t kept = blank ? 0 : divide_up(size, ldos_granule_bytes(ldos));
    while (run.count > kept) {
        ldos_set_taken(ldos, run.granules[--run.count], false);
    }
    if (blank) {
        return ldos_save(ldos);
    }
    fs_id id = 0;
    int result = fs_create_lost_file(fs, &id);
    return result < 0 ? result : ldos_assign(ldos, id, &run, size);
}

/* Cuts the size to what the extents hold, and stores the file again. That copies what it shares,
 * and puts zeros for an extent outside the disk so that the rest keeps its place. */
static int rebuild_file(struct fs *fs, unsigned slot)
{
    struct ldos *ldos = ldos_of(fs);
    struct ldos_chain chain;
    ldos_follow(ldos, slot, &chain);
    while (chain.count > 0 && chain.granules[chain.count - 1] == LDOS_NO_GRANULE) {
        chain.count--;
    }
    uint32_t size = min_size(ldos_size(ldos, slot), chain.count * ldos_granule_bytes(ldos));
    uint8_t *data = calloc(size + 1, 1);
    if (data == NULL) {
        return -ENOMEM;
    }
    int result = ldos_read_chain(ldos, &chain, data, size);
    result = result < 0 ? result : ldos_put(ldos, slot, data, size, NULL);
    free(data);
    return result;
}

static bool needs_rebuilding(struct ldos *ldos, unsigned slot)
{
    if (!ldos_is_file(ldos, slot)) {
        return false;
    }
    struct ldos_chain chain;
    ldos_follow(ldos, slot, &chain);
    return chain.loops || chain.broken_link || chain.off_disk ||
           ldos_first_shared(ldos, &chain) >= 0 ||
           ldos_size(ldos, slot) > chain.count * ldos_granule_bytes(ldos);
}

/* Where there was no room to copy a granule that BOOT/SYS shares at its end, the file gets it. */
static int trim_boot(struct fs *fs, unsigned slot)
{
    struct ldos *ldos = ldos_of(fs);
    struct ldos_chain chain;
    ldos_follow(ldos, slot, &chain);
    if (chain.off_disk || chain.count <= ldos_fixed_boot_granules(ldos) ||
        ldos->claims[chain.granules[chain.count - 1]] == 1) {
        return 0;
    }
    chain.count--;
    return ldos_assign(ldos, slot, &chain,
                       min_size(ldos_size(ldos, slot), chain.count * ldos_granule_bytes(ldos)));
}

int ldos_mend(struct fs *fs)
{
    struct ldos *ldos = ldos_of(fs);
    if (!ldos_is_whole(ldos)) {
        return 0; /* granules that look free or lost may belong to files that cannot be seen */
    }
    mend_tables(ldos);
    int result = ldos_save(ldos);
    result = result < 0 ? result : ldos_mark_directory(ldos);
    for (unsigned granule = 0; result == 0 && granule < ldos->granules; granule++) {
        if (ldos_is_lost(ldos, granule)) {
            result = fs_attempt(fs, sizeof *ldos, rescue_run, granule);
        }
    }
    for (unsigned slot = 0; result == 0 && slot < ldos->slots; slot++) {
        if (needs_rebuilding(ldos, slot)) {
            result = fs_attempt(fs, sizeof *ldos, rebuild_file, slot);
        }
    }
    if (result == 0 && ldos_is_structure(ldos, LDOS_BOOT_SLOT)) {
        result = fs_attempt(fs, sizeof *ldos, trim_boot, LDOS_BOOT_SLOT);
    }
    return result;
}
