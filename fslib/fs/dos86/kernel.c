/* The kernel files. Boot code ignores the FAT and reads them from the first clusters, one straight
 * after the other; on a PC it also wants them in the first two slots.
 *
 * Slots and clusters are exchanged with those of whatever is in the way, which needs no free
 * space. */
#include "fslib/fs/dos86/dos86.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/fs/boot_code.h"

enum { KERNEL_FILES = 2 };

/* By enum dos86_system, then by slot. Systems that no format is usually for come after those. */
static const char *const kernel_names[][KERNEL_FILES] = {
    [SYSTEM_86DOS] = {"86DOS   SYS", NULL},
    [SYSTEM_MSDOS] = {"IO      SYS", "MSDOS   SYS"},
    [SYSTEM_PCDOS] = {"IBMBIO  COM", "IBMDOS  COM"},
    {"IOSYS   COM", "MSDOS   COM"}, /* Compaq's */
};

/* The system that wants the file of this slot in the seat, or -ENOENT. */
static int system_of(const struct dos86 *dos, unsigned slot, unsigned seat)
{
    for (unsigned system = 0; dos86_is_file(dos, slot) && system < COUNT_OF(kernel_names);
         system++) {
        const char *name = kernel_names[system][seat];
        if (name != NULL && memcmp(dos86_name(dos, slot).text, name, FS_NAME_LENGTH) == 0) {
            return (int)system;
        }
    }
    return -ENOENT;
}

bool dos86_has_kernel(const struct dos86 *dos)
{
    return system_of(dos, 0, 0) >= 0;
}

/* ---- Slots ---- */

/* How likely it is that the disk boots this system, where it holds the files of several. */
static int likelihood(const struct dos86 *dos, int system)
{
    enum { NONE, POSSIBLE, USUAL, NAMED_BY_BOOT_CODE };
    if (system < 0) {
        return NONE;
    }
    const uint8_t *boot = dos86_sector(dos, 0);
    if (boot != NULL &&
        fs_boot_mentions(boot, dos->sector_size, kernel_names[system][0], FS_NAME_LENGTH)) {
        return NAMED_BY_BOOT_CODE;
    }
    return system == (int)dos->layout->system ? USUAL : POSSIBLE;
}

/* A label or a long name in the first slots shows that this disk is not meant to boot. */
static bool seats_are_open(const struct dos86 *dos)
{
    for (unsigned seat = 0; seat < KERNEL_FILES; seat++) {
        if (!dos86_is_file(dos, seat) && !dos86_is_free_slot(dos, seat)) {
            return false;
        }
    }
    return !dos86_has_short_entries(dos);
}

static int take_seat(struct dos86 *dos, fs_id *id, unsigned seat)
{
    int result = fs_hold_file(&dos->fs, seat);
    if (result < 0) {
        return result;
    }
    bool was_free = dos86_is_free_slot(dos, seat);
    dos86_occupy(dos, seat);
    uint8_t spare[LONG_ENTRY];
    memcpy(spare, dos86_entry(dos, seat), LONG_ENTRY);
    memcpy(dos86_entry(dos, seat), dos86_entry(dos, *id), LONG_ENTRY);
    memcpy(dos86_entry(dos, *id), spare, LONG_ENTRY);
    if (was_free) {
        dos86_erase(dos, *id);
    }
    *id = seat;
    return 0;
}

int dos86_seat_kernel(struct dos86 *dos, fs_id *id)
{
    for (unsigned seat = 0; seat < KERNEL_FILES && seats_are_open(dos); seat++) {
        int system = system_of(dos, *id, seat);
        if (system >= 0 && likelihood(dos, system) > likelihood(dos, system_of(dos, seat, seat))) {
            return take_seat(dos, id, seat);
        }
    }
    return 0;
}

/* ---- Clusters ---- */

static unsigned swapped(unsigned number, unsigned a, unsigned b)
{
    return number == a ? b : number == b ? a : number;
}

static int swap_contents(struct dos86 *dos, unsigned a, unsigned b)
{
    uint8_t contents[2][DOS86_MAX_CLUSTER_BYTES] = {0};
    const unsigned starts[] = {dos86_cluster_start(dos, a), dos86_cluster_start(dos, b)};
    for (unsigned i = 0; i < 2; i++) {
        int result = dos86_read_sectors(dos, starts[i], contents[i], dos->cluster_bytes);
        if (result < 0) {
            return result;
        }
    }
    int result = dos86_write_sectors(dos, starts[0], contents[1], dos->cluster_bytes, 0);
    return result < 0 ? result
                      : dos86_write_sectors(dos, starts[1], contents[0], dos->cluster_bytes, 0);
}

static void swap_numbers(struct dos86 *dos, unsigned a, unsigned b)
{
    unsigned after_a = dos86_next(dos, a);
    dos86_set_next(dos, a, dos86_next(dos, b));
    dos86_set_next(dos, b, after_a);
    for (unsigned cluster = FAT_FIRST_CLUSTER; cluster < dos->cluster_end; cluster++) {
        unsigned next = dos86_next(dos, cluster);
        if (next == a || next == b) {
            dos86_set_next(dos, cluster, swapped(next, a, b));
        }
    }
    for (unsigned slot = 0; slot < dos->layout->slots; slot++) {
        if (dos86_is_file(dos, slot)) {
            dos86_set_first_cluster(dos, slot, swapped(dos86_first_cluster(dos, slot), a, b));
        }
    }
}

/* Asks for every other file that has a cluster which is about to move. */
static int hold_owners(struct dos86 *dos, fs_id id, unsigned a, unsigned b)
{
    int result = 0;
    for (unsigned slot = 0; result == 0 && slot < dos->layout->slots; slot++) {
        if (slot != id && dos86_is_file(dos, slot) &&
            (dos86_claims_cluster(dos, slot, a) || dos86_claims_cluster(dos, slot, b))) {
            result = fs_hold_file(&dos->fs, slot);
        }
    }
    return result;
}

/* Moves the file in the seat to the clusters from *target on, and advances *target past them. */
static int line_up(struct dos86 *dos, fs_id id, unsigned seat, unsigned *target)
{
    struct dos86_chain chain;
    dos86_follow(dos, seat, &chain);
    for (unsigned i = 0; i < chain.count; i++, ++*target) {
        unsigned cluster = chain.clusters[i];
        if (cluster == *target) {
            continue;
        }
        if (!dos86_is_cluster(dos, *target) || dos->unusable[*target] ||
            dos86_next(dos, *target) == FAT_BAD) {
            return -ENOSPC;
        }
        int result = hold_owners(dos, id, cluster, *target);
        result = result < 0 ? result : swap_contents(dos, cluster, *target);
        if (result < 0) {
            return result;
        }
        swap_numbers(dos, cluster, *target);
        for (unsigned later = i + 1; later < chain.count; later++) {
            chain.clusters[later] = swapped(chain.clusters[later], cluster, *target);
        }
    }
    return 0;
}

int dos86_settle_kernel(struct dos86 *dos, fs_id id)
{
    int system = system_of(dos, 0, 0);
    if (system < 0 || id >= KERNEL_FILES || system_of(dos, id, id) != system ||
        !seats_are_open(dos) || !dos86_is_whole(dos)) {
        return 0;
    }
    unsigned target = FAT_FIRST_CLUSTER;
    int result = 0;
    for (unsigned seat = 0; result == 0 && seat < KERNEL_FILES; seat++) {
        if (system_of(dos, seat, seat) == system) {
            result = line_up(dos, id, seat, &target);
        }
    }
    return result < 0 ? result : dos86_save(dos);
}
