/* Finding the partitions. There is no table of them, but each one's GAT gives its shape, and its
 * place follows from where its directory is. Drivers disagree about all else that the GAT says. */
#include "fslib/fs/ldos/hard/hard.h"

enum { VERSION_5 = 0x50, VERSION_7 = 0x70 };

static const uint8_t *read_at(const struct view *whole, unsigned cylinder, unsigned head,
                              unsigned sector)
{
    return view_read(whole, (struct vfs_place){cylinder, head, sector}, NULL);
}

/* How many of BOOT/SYS and DIR/SYS have their records where a directory on this track would. */
static unsigned count_structures(const struct view *whole, unsigned cylinder, unsigned head)
{
    unsigned count = 0;
    for (unsigned i = 0; i < 2; i++) {
        const uint8_t *record = read_at(whole, cylinder, head, LDOS_FIRST_RECORD_SECTOR + i);
        count += record != NULL &&
                 ldos_system_slot(record + RECORD_NAME) == (int)(i * LDOS_DIRECTORY_SLOT);
    }
    return count;
}

/* The partition whose directory is on this track. */
static bool described_at(const struct view *whole, unsigned cylinder, unsigned head,
                         struct site *site)
{
    const uint8_t *gat = read_at(whole, cylinder, head, LDOS_GAT_SECTOR);
    if (gat == NULL || gat[GAT_MEDIA] != GAT_MAKER_LENGTH || gat[GAT_VERSION] < VERSION_5 ||
        gat[GAT_VERSION] >= VERSION_7 || count_structures(whole, cylinder, head) == 0) {
        return false;
    }
    struct drive_table table = drive_table_read(gat + GAT_DRIVE_TABLE);
    unsigned before = table.directory_cylinder * drive_table_span(table);
    struct window window = {
        .first_cylinder = cylinder - before,
        .cylinders = table.cylinders * drive_table_span(table),
        .first_head = head,
        .heads = table.heads,
        .doubled = table.doubled,
    };
    site->table = table;
    return before <= cylinder && ldos_table_is_sound(table) &&
           table.track_sectors == whole->geometry.track.sectors &&
           view_open_window(whole, window, &site->view);
}

bool hard_starts_at(const struct view *whole, unsigned cylinder, unsigned head, struct site *site)
{
    const uint8_t *boot = read_at(whole, cylinder, head, 0);
    unsigned directory = boot == NULL ? 0 : boot[LDOS_BOOT_DIRECTORY_BYTE];
    for (unsigned span = 1; span <= 2 && directory > 0; span++) {
        if (described_at(whole, cylinder + directory * span, head, site) &&
            site->view.window.first_cylinder == cylinder) {
            return true;
        }
    }
    return false;
}

static bool windows_overlap(const struct window *a, const struct window *b)
{
    return a->first_cylinder < b->first_cylinder + b->cylinders &&
           b->first_cylinder < a->first_cylinder + a->cylinders &&
           a->first_head < b->first_head + b->heads && b->first_head < a->first_head + a->heads;
}

static bool is_taken(const struct sites *sites, const struct window *window)
{
    for (unsigned i = 0; i < sites->count; i++) {
        if (windows_overlap(&sites->list[i].view.window, window)) {
            return true;
        }
    }
    return false;
}

static bool comes_before(const struct window *a, const struct window *b)
{
    return a->first_cylinder != b->first_cylinder ? a->first_cylinder < b->first_cylinder
                                                  : a->first_head < b->first_head;
}

static bool add_site(struct sites *sites, const struct site *site)
{
    if (sites->count == FS_USERS || is_taken(sites, &site->view.window)) {
        return false;
    }
    unsigned at = sites->count++;
    for (; at > 0 && comes_before(&site->view.window, &sites->list[at - 1].view.window); at--) {
        sites->list[at] = sites->list[at - 1];
    }
    sites->list[at] = *site;
    return true;
}

static void note_stray(struct sites *sites, unsigned cylinder, unsigned head)
{
    if (!sites->has_stray) {
        sites->has_stray = true;
        sites->stray = (struct vfs_place){cylinder, head, 0};
    }
}

static void look_for_start(const struct view *whole, unsigned cylinder, unsigned head,
                           struct sites *sites)
{
    struct site site;
    if (hard_starts_at(whole, cylinder, head, &site) && !add_site(sites, &site)) {
        note_stray(sites, cylinder, head);
    }
}

/* For a partition whose boot sector is damaged. One that would overlap a whole partition is what an
 * earlier formatting left. */
static void look_for_directory(const struct view *whole, unsigned cylinder, unsigned head,
                               struct sites *sites)
{
    struct site site;
    if (described_at(whole, cylinder, head, &site)) {
        if (!is_taken(sites, &site.view.window) && !add_site(sites, &site)) {
            note_stray(sites, cylinder, head);
        }
    } else if (count_structures(whole, cylinder, head) == 2 &&
               !ldos_is_newdos(read_at(whole, cylinder, head, LDOS_GAT_SECTOR))) {
        note_stray(sites, cylinder, head);
    }
}

typedef void look_fn(const struct view *whole, unsigned cylinder, unsigned head,
                     struct sites *sites);

static void visit_spare_tracks(const struct view *whole, look_fn *look, struct sites *sites)
{
    for (unsigned cylinder = 0; cylinder < whole->geometry.cylinders; cylinder++) {
        for (unsigned head = 0; head < whole->geometry.heads; head++) {
            struct window track = {cylinder, 1, head, 1, false};
            if (!is_taken(sites, &track)) {
                look(whole, cylinder, head, sites);
            }
        }
    }
}

void hard_find_sites(const struct view *whole, struct sites *sites)
{
    sites->count = 0;
    sites->has_stray = false;
    visit_spare_tracks(whole, look_for_start, sites);
    visit_spare_tracks(whole, look_for_directory, sites);
}
