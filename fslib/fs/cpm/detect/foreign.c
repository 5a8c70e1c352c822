/* What a disk that no format fits seems to be. */
#include "fslib/fs/cpm/entry.h"

enum {
    /* An FLP-80DOS sector ends with the places of its neighbours in the file. */
    PREVIOUS_SECTOR = 124,
    PREVIOUS_TRACK = 125,
    NEXT_SECTOR = 126,
    NEXT_TRACK = 127,
    CONVINCING_LINKS = 64,

    CONVINCING_ENTRIES = 2,
    SEARCHED_CYLINDERS = 41,
    SEARCHED_PIECES = 512,
    PIECE_SIZE = 1024,
};

static bool is_flp80dos(struct disk *disk)
{
    const struct geometry *geometry = &cpm_formats[0].geometry;
    struct view view;
    if (!view_open(disk, geometry, 0, &view)) {
        return false;
    }
    unsigned links = 0;
    for (unsigned track = 0; track < geometry->cylinders; track++) {
        for (unsigned id = 1; id <= geometry->track.sectors; id++) {
            const uint8_t *sector = view_read(&view, (struct vfs_place){track, 0, id}, NULL);
            if (sector == NULL) {
                continue;
            }
            struct vfs_place place = {sector[NEXT_TRACK], 0, sector[NEXT_SECTOR]};
            const uint8_t *next = view_read(&view, place, NULL);
            links += next != NULL && next != sector && next[PREVIOUS_SECTOR] == id &&
                     next[PREVIOUS_TRACK] == track;
        }
    }
    return links >= CONVINCING_LINKS;
}

/* A file's first entry, whatever the size of its blocks and pointers. */
static bool starts_file(const uint8_t *entry)
{
    bool named = cpm_name_is_printable(entry) && (entry[ENTRY_NAME] & NAME_CHARACTER) != ' ';
    return entry[ENTRY_STATUS] < FS_USERS && named && entry[ENTRY_EXTENT] <= 1 &&
           entry[ENTRY_MODULE] == 0 && entry[ENTRY_RECORDS] > 0 &&
           entry[ENTRY_RECORDS] <= CPM_EXTENT_RECORDS && entry[ENTRY_POINTERS] != 0;
}

/* One that starts a record of entries is convincing by itself. */
static unsigned count_entries(const uint8_t *bytes, size_t size, unsigned loose_worth)
{
    unsigned count = 0;
    for (size_t at = 0; bytes != NULL && at + CPM_ENTRY <= size; at += CPM_ENTRY) {
        if (starts_file(bytes + at)) {
            bool leads = at % CPM_RECORD == 0 && at + CPM_RECORD <= size &&
                         cpm_resembles_directory(bytes + at, CPM_RECORD);
            count += leads ? CONVINCING_ENTRIES : loose_worth;
        }
    }
    return count;
}

static unsigned count_in_tracks(struct disk *disk, unsigned loose_worth)
{
    unsigned count = 0;
    for (unsigned cylinder = 0; cylinder < SEARCHED_CYLINDERS; cylinder++) {
        for (unsigned head = 0; head < disk_heads(disk); head++) {
            struct vfs_track track = disk_track(disk, cylinder, head);
            for (unsigned i = 0; i < track.count; i++) {
                count += count_entries(track.sectors[i].data, track.sectors[i].size, loose_worth);
            }
        }
    }
    return count;
}

/* A raw image has no tracks yet, so it is seen as a row of pieces. */
static unsigned count_in_dump(struct disk *disk, unsigned loose_worth)
{
    const struct geometry pieces = {
        .cylinders = SEARCHED_PIECES, .heads = 1, .track = {1, PIECE_SIZE, false}};
    struct view view;
    if (!view_open(disk, &pieces, 0, &view)) {
        return 0;
    }
    unsigned count = 0;
    for (unsigned i = 0; i < SEARCHED_PIECES; i++) {
        count += count_entries(view_read(&view, (struct vfs_place){i, 0, 0}, NULL), PIECE_SIZE,
                               loose_worth);
    }
    return count;
}

static bool has_entries(struct disk *disk, unsigned loose_worth)
{
    unsigned count = disk_stores_marks(disk) ? count_in_tracks(disk, loose_worth)
                                             : count_in_dump(disk, loose_worth);
    return count >= CONVINCING_ENTRIES;
}

bool cpm_has_any_directory(struct disk *disk)
{
    return has_entries(disk, 0);
}

const char *cpm_name_foreign(struct disk *disk)
{
    if (is_flp80dos(disk)) {
        return "a Mostek FLP-80DOS disk";
    }
    return has_entries(disk, 1) ? "a CP/M disk of a format that needs diskdefs=" : NULL;
}
