/* Finding what is wrong with a disk. */
#include "fslib/fs/ldos/ldos.h"

#include <errno.h>

#include "fslib/base/bytes.h"

bool ldos_hit_is_wrong(struct ldos *ldos, unsigned slot)
{
    uint8_t hash = *ldos_hit(ldos, slot);
    /* The system leaves old hashes on extension records, and TRSDOS 2 has its own for DIR/SYS. */
    if (ldos_is_file(ldos, slot)) {
        return hash != ldos_hash(ldos_record(ldos, slot) + RECORD_NAME);
    }
    return (hash != 0) != ldos_in_use(ldos, slot);
}

static bool is_shared(const struct ldos *ldos, unsigned granule)
{
    return granule != LDOS_NO_GRANULE &&
           (ldos->claims[granule] > 1 || ldos_is_fixed(ldos, granule));
}

int ldos_first_shared(const struct ldos *ldos, const struct ldos_chain *chain)
{
    for (unsigned i = 0; i < chain->count; i++) {
        if (is_shared(ldos, chain->granules[i])) {
            return chain->granules[i];
        }
    }
    return -ENOENT;
}

bool ldos_needs_lock_out(const struct ldos *ldos, unsigned granule)
{
    if (!ldos->unusable[granule] || ldos_is_taken(ldos, granule) || ldos->claims[granule] > 0) {
        return false;
    }
    for (unsigned i = 0; i < ldos->granule_sectors; i++) {
        if (fs_is_bad_sector(&ldos->fs.view, ldos_granule_place(ldos, granule, i))) {
            return true;
        }
    }
    return false;
}

/* ---- Each file ---- */

static bool claims_granule(struct ldos *ldos, unsigned slot, unsigned granule)
{
    if (!ldos_is_primary(ldos, slot)) {
        return false;
    }
    struct ldos_chain chain;
    ldos_follow(ldos, slot, &chain);
    for (unsigned i = 0; i < chain.count; i++) {
        if (chain.granules[i] == granule) {
            return true;
        }
    }
    return false;
}

/* Whether the file shares only what BOOT/SYS claims beyond the boot code, as on LDOS 5.3.1 for the
 * Model I. */
static bool shares_only_spare_boot(struct ldos *ldos, const struct ldos_chain *chain)
{
    for (unsigned i = 0; i < chain->count; i++) {
        unsigned granule = chain->granules[i];
        if (is_shared(ldos, granule) &&
            (ldos_is_fixed(ldos, granule) || ldos->claims[granule] > 2 ||
             !claims_granule(ldos, LDOS_BOOT_SLOT, granule))) {
            return false;
        }
    }
    return true;
}

static void check_sharing(struct ldos *ldos, unsigned slot, const struct ldos_chain *chain,
                          const struct fs_reporter *reporter)
{
    int granule = ldos_first_shared(ldos, chain);
    if (granule < 0) {
        return;
    }
    unsigned other = 0;
    while (other < ldos->slots && (other == slot || !claims_granule(ldos, other, granule))) {
        other++;
    }
    struct fs_spelling partner = {"itself"};
    if (other < ldos->slots) {
        struct fs_name other_name = ldos_name(ldos, other);
        partner = fs_spell(&other_name);
    } else if (ldos_is_fixed(ldos, granule)) {
        partner = (struct fs_spelling){"the boot area or the directory"};
    }
    struct fs_name name = ldos_name(ldos, slot);
    fs_report(reporter, VFS_FLAW_SHARED_BLOCK,
              shares_only_spare_boot(ldos, chain) ? 0 : FS_STOPS_WRITING, &name,
              "shares a granule of cylinder %u with %s", granule / ldos->cylinder_granules,
              partner.text);
}

static void check_sectors(struct ldos *ldos, unsigned slot, const struct ldos_chain *chain,
                          const struct fs_reporter *reporter)
{
    if (ldos->fs.view.geometry.linear != LINEAR_NONE && ldos->fs.view.fit == VIEW_EXACT) {
        return; /* only the end of such an image can make a sector unreadable */
    }
    size_t sectors = min_size(divide_up(ldos_size(ldos, slot), LDOS_SECTOR),
                              chain->count * ldos->granule_sectors);
    for (unsigned i = 0; i < sectors; i++) {
        unsigned granule = chain->granules[i / ldos->granule_sectors];
        struct vfs_place place = ldos_granule_place(ldos, granule, i % ldos->granule_sectors);
        if (granule != LDOS_NO_GRANULE && view_read(&ldos->fs.view, place, NULL) == NULL) {
            struct fs_name name = ldos_name(ldos, slot);
            fs_report(reporter, VFS_FLAW_BAD_SECTOR, fs_traits_of_unreadable(&ldos->fs.view, place),
                      &name, "cylinder %u, side %u, sector %u cannot be read", place.cylinder,
                      place.head, place.id);
            return;
        }
    }
}

static void check_extents(struct ldos *ldos, unsigned slot, const struct ldos_chain *chain,
                          const struct fs_reporter *reporter)
{
    struct fs_name name = ldos_name(ldos, slot);
    if (chain->loops) {
        fs_report(reporter, VFS_FLAW_LOOP, FS_STOPS_WRITING, &name,
                  "its extension records form a loop");
    }
    if (chain->broken_link) {
        fs_report(reporter, VFS_FLAW_ENTRY, FS_STOPS_WRITING, &name,
                  "links to a record that is no extension record");
    }
    if (chain->off_disk && ldos->goes_on) {
        fs_report(reporter, VFS_FLAW_BAD_SECTOR, FS_STOPS_WRITING, &name,
                  "an extent lies past the end of the image");
    } else if (chain->off_disk) {
        fs_report(reporter, VFS_FLAW_BLOCK_RANGE, FS_STOPS_WRITING, &name,
                  "an extent is out of range: it lies outside the disk");
    }
    uint32_t room = chain->count * ldos_granule_bytes(ldos);
    if (ldos_size(ldos, slot) > room) {
        fs_report(reporter, VFS_FLAW_SIZE, FS_STOPS_WRITING, &name,
                  "its size is %u bytes, but its granules hold only %u", ldos_size(ldos, slot),
                  room);
    }
}

static void check_primary(struct ldos *ldos, unsigned slot, const struct fs_reporter *reporter)
{
    struct ldos_chain chain;
    ldos_follow(ldos, slot, &chain);
    if (ldos_is_file(ldos, slot)) {
        check_extents(ldos, slot, &chain, reporter);
        check_sharing(ldos, slot, &chain, reporter);
        check_sectors(ldos, slot, &chain, reporter);
    }
    bool offered = false;
    for (unsigned i = 0; i < chain.count && !ldos->unreadable[LDOS_GAT_SECTOR]; i++) {
        unsigned granule = chain.granules[i];
        offered = offered || (granule != LDOS_NO_GRANULE && !ldos_is_taken(ldos, granule));
    }
    if (offered) {
        struct fs_name name = ldos_name(ldos, slot);
        fs_report(reporter, VFS_FLAW_GAT, 0, &name, "the GAT shows some of its granules as free");
    }
}

/* ---- The directory ---- */

static void check_slot(struct ldos *ldos, unsigned slot, const struct fs_reporter *reporter)
{
    bool is_primary = ldos_is_primary(ldos, slot);
    if (is_primary) {
        check_primary(ldos, slot, reporter);
    }
    if (!ldos_is_readable(ldos, slot) || ldos->unreadable[LDOS_HIT_SECTOR]) {
        return;
    }
    struct fs_name name = ldos_name(ldos, slot);
    if (ldos_in_use(ldos, slot) && ldos->links[slot] == 0) {
        fs_report(reporter, VFS_FLAW_ENTRY, 0, NULL, "extension record %02X belongs to no file",
                  ldos_dec(slot));
    } else if (ldos_hit_is_wrong(ldos, slot)) {
        const char *fault = is_primary                ? "does not match the name"
                            : ldos_in_use(ldos, slot) ? "shows an extension record as free"
                                                      : "is set, but its record is not in use";
        fs_report(reporter, VFS_FLAW_HIT, 0, is_primary ? &name : NULL, "HIT byte %02X %s",
                  ldos_dec(slot), fault);
    }
}

static void check_directory_sectors(struct ldos *ldos, const struct fs_reporter *reporter)
{
    const struct view *view = &ldos->fs.view;
    unsigned unmarked = 0;
    for (unsigned sector = 0; sector < ldos->directory_sectors; sector++) {
        enum vfs_mark mark = VFS_MARK_DATA;
        if (view_read(view, ldos_place(view, ldos->directory_cylinder, sector), &mark) == NULL) {
            fs_report(reporter, VFS_FLAW_BAD_SECTOR, FS_STOPS_WRITING, NULL,
                      "sector %u of the directory cannot be read", sector);
        } else {
            unmarked += mark == VFS_MARK_DATA;
        }
    }
    if (unmarked > 0 && disk_stores_marks(view->disk)) {
        fs_report(reporter, VFS_FLAW_ENTRY, 0, NULL,
                  "the directory's address mark is missing from %u of its sectors", unmarked);
    }
}

static void check_granules(struct ldos *ldos, const struct fs_reporter *reporter)
{
    for (unsigned granule = 0; granule < ldos->granules; granule++) {
        unsigned cylinder = granule / ldos->cylinder_granules;
        if (ldos_needs_lock_out(ldos, granule)) {
            fs_report(reporter, VFS_FLAW_BAD_SECTOR, 0, NULL,
                      "free granule %u of cylinder %u has a bad sector",
                      granule % ldos->cylinder_granules, cylinder);
        } else if (ldos_is_lost(ldos, granule)) {
            unsigned first = granule;
            while (ldos_is_lost(ldos, granule + 1)) {
                granule++;
            }
            fs_report(reporter, VFS_FLAW_LOST_BLOCK, 0, NULL,
                      "lost granules: the GAT shows %u in use from granule %u of cylinder %u on, "
                      "but no file owns them",
                      granule - first + 1, first % ldos->cylinder_granules, cylinder);
        }
    }
}

int ldos_examine(struct fs *fs, const struct fs_reporter *reporter)
{
    struct ldos *ldos = ldos_of(fs);
    if (ldos->other_sides) {
        fs_report(reporter, VFS_FLAW_GAT, FS_STOPS_WRITING, NULL,
                  "the GAT gives another number of sides than format %s", fs->format->name);
    }
    if (ldos->gat_wiped) {
        fs_report(reporter, VFS_FLAW_GAT, FS_STOPS_WRITING, NULL, "the GAT has been wiped");
    }
    check_directory_sectors(ldos, reporter);
    for (unsigned slot = 0; slot < ldos->slots; slot++) {
        check_slot(ldos, slot, reporter);
    }
    if (ldos_is_whole(ldos)) {
        check_granules(ldos, reporter);
    }
    return 0;
}
