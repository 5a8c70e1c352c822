/* Writing. Changes go to the decoded tracks and onto a list, which undo and flush then follow. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/container/container.h"
#include "fslib/container/linear/linear.h"
#include "fslib/container/sectors/raw.h"

enum { NOT_BLANK = -1 };

struct change {
    unsigned cylinder, head;
    struct track *old_track; /* if the track was formatted; otherwise one sector changed */
    unsigned index;
    struct vfs_sector old_sector; /* owns its data, and has none if that was blank */
    int old_filler;               /* what it was blank with, or NOT_BLANK */
};

static struct change *change_at(const struct disk *disk, size_t index)
{
    return (struct change *)disk->changes.bytes + index;
}

static struct track **slot_of(struct disk *disk, const struct change *change)
{
    return &disk->tracks[change->cylinder * disk->slot_heads + change->head];
}

size_t disk_savepoint(const struct disk *disk)
{
    return disk->changes.size / sizeof(struct change);
}

int disk_change_sector(struct disk *disk, unsigned cylinder, unsigned head, unsigned index,
                       const struct vfs_sector *wanted)
{
    struct track *track = disk_load_track(disk, cylinder, head);
    if (track == NULL || index >= track->count || wanted->data == NULL) {
        return -EIO;
    }
    struct vfs_sector *sector = &track->sectors[index];
    if (sector->mark == wanted->mark && sector->bad_crc == wanted->bad_crc &&
        sector_same_data(sector, wanted)) {
        return 0;
    }
    if (disk->unwritable != NULL) {
        return -EROFS;
    }
    if (track->places[index] == NO_PLACE) {
        return -EIO;
    }
    if (track_own(track) < 0) {
        return -ENOMEM;
    }
    /* Most sectors that are written were blank, and their undoing then needs no copy. */
    struct change change = {cylinder, head, NULL, index, *sector, NOT_BLANK};
    bool in_place = sector->data != NULL && bytes_blank(sector->data, sector->size);
    if (in_place) {
        change.old_sector.data = NULL;
        change.old_filler = sector->data[0];
    }
    if (buffer_append(&disk->changes, &change, sizeof change) < 0) {
        return -ENOMEM;
    }
    uint8_t *data = in_place ? sector->data : malloc(sector->size);
    if (data == NULL) {
        disk->changes.size -= sizeof change;
        return -ENOMEM;
    }
    sector->data = memmove(data, wanted->data, sector->size);
    sector->mark = wanted->mark;
    sector->bad_crc = wanted->bad_crc;
    return 0;
}

int disk_write_sector(struct disk *disk, unsigned cylinder, unsigned head, unsigned index,
                      const uint8_t *data, enum vfs_mark mark)
{
    struct vfs_track track = disk_track(disk, cylinder, head);
    if (index >= track.count) {
        return -EIO;
    }
    struct vfs_sector wanted = track.sectors[index];
    /* Only a WD1771 can write FA, and TRSDOS 2 finds its directory by no other mark. */
    bool keeps_mark = mark == VFS_MARK_DELETED && wanted.mark == VFS_MARK_FA;
    if (!keeps_mark && !disk_holds_mark(disk, mark, wanted.double_density)) {
        return -ENOTSUP;
    }
    wanted.mark = keeps_mark ? wanted.mark : mark;
    wanted.bad_crc = false;
    wanted.data = (uint8_t *)data;
    cylinder *= disk->view.step;
    size_t savepoint = disk_savepoint(disk);
    int result = disk_change_sector(disk, cylinder, head, index, &wanted);
    /* Copies that differed would make the sector unreadable through a view. */
    for (unsigned i = 0; result == 0 && !disk_is_raw(disk) && i < track.count; i++) {
        if (track.sectors[i].data != NULL && sector_same_id(&track.sectors[i], &wanted)) {
            result = disk_change_sector(disk, cylinder, head, i, &wanted);
        }
    }
    if (result < 0) {
        disk_undo(disk, savepoint);
    }
    return result;
}

const char *disk_objection(struct disk *disk, unsigned cylinder, unsigned head,
                           const struct vfs_track *track)
{
    if (head >= MAX_HEADS || cylinder >= MAX_CYLINDERS - 1) {
        return "so many cylinders";
    }
    if (track->count > MAX_TRACK_SECTORS) {
        return "so many sectors";
    }
    for (unsigned i = 0; i < track->count; i++) {
        const struct vfs_sector *sector = &track->sectors[i];
        if (sector_size_code(sector->size) < 0) {
            return "the sector size";
        }
        if (sector->data != NULL && !disk_holds_mark(disk, sector->mark, sector->double_density)) {
            return "the FA or F9 address marks";
        }
    }
    return disk->container->objection(disk, cylinder, head, track);
}

int disk_replace_track(struct disk *disk, unsigned cylinder, unsigned head,
                       const struct vfs_track *track)
{
    struct change change = {.cylinder = cylinder, .head = head};
    change.old_track = disk_load_track(disk, cylinder, head);
    struct track *copy = NULL;
    if (change.old_track == NULL || track_copy(track, &copy) < 0 ||
        buffer_append(&disk->changes, &change, sizeof change) < 0) {
        track_free(copy);
        return -ENOMEM;
    }
    copy->fresh = true;
    *slot_of(disk, &change) = copy;
    disk->cylinders = max_size(disk->cylinders, cylinder + 1);
    disk->survey.done = false;
    return 0;
}

int disk_format_track(struct disk *disk, unsigned cylinder, unsigned head,
                      const struct vfs_track *track)
{
    if (disk->unwritable != NULL) {
        return -EROFS;
    }
    if (disk_is_raw(disk)) {
        return raw_format_track(disk, cylinder, head, track);
    }
    if (disk->linear != LINEAR_NONE) {
        return -ENOTSUP;
    }
    cylinder = min_size(cylinder, MAX_CYLINDERS) * disk->view.step;
    if (disk_objection(disk, cylinder, head, track) != NULL) {
        return -ENOTSUP;
    }
    return disk_replace_track(disk, cylinder, head, track);
}

static void restore_sector(struct vfs_sector *sector, const struct change *change)
{
    uint8_t *data = sector->data;
    *sector = change->old_sector;
    if (change->old_filler == NOT_BLANK) {
        free(data);
    } else {
        sector->data = memset(data, change->old_filler, sector->size);
    }
}

void disk_undo(struct disk *disk, size_t savepoint)
{
    while (disk_savepoint(disk) > savepoint) {
        const struct change *change = change_at(disk, disk_savepoint(disk) - 1);
        struct track **slot = slot_of(disk, change);
        if (change->old_track != NULL) {
            track_free(*slot);
            *slot = change->old_track;
            disk->survey.done = false;
        } else {
            restore_sector(&(*slot)->sectors[change->index], change);
        }
        disk->changes.size -= sizeof *change;
    }
}

static int stop_borrowing_before_a_shift(struct disk *disk)
{
    bool shifts = disk->writes_may_shift;
    for (size_t i = 0; i < disk_savepoint(disk); i++) {
        shifts = shifts || change_at(disk, i)->old_track != NULL;
    }
    if (!shifts || disk->owns_all) {
        return 0;
    }
    for (unsigned slot = 0; slot < disk->track_slots; slot++) {
        if (disk->tracks[slot] != NULL && track_own(disk->tracks[slot]) < 0) {
            return -ENOMEM;
        }
    }
    disk->owns_all = true;
    return 0;
}

/* A formatted track goes out whole, with the sectors that were written to it afterwards. */
static int put_changes(struct disk *disk)
{
    const struct container *container = disk->container;
    size_t count = disk_savepoint(disk);
    int result = stop_borrowing_before_a_shift(disk);
    for (size_t i = 0; result == 0 && i < count; i++) {
        const struct change *change = change_at(disk, i);
        const struct track *track = *slot_of(disk, change);
        if (!track->fresh) {
            result =
                container->put_sector(disk, change->cylinder, change->head, track, change->index);
        }
    }
    for (size_t i = 0; result == 0 && i < count; i++) {
        const struct change *change = change_at(disk, i);
        struct track *track = *slot_of(disk, change);
        if (track->fresh) {
            track->fresh = false;
            result = container->put_track(disk, change->cylinder, change->head, track);
        }
    }
    return result;
}

int disk_flush(struct disk *disk)
{
    if (disk_savepoint(disk) == 0) {
        return 0;
    }
    int result = put_changes(disk);
    for (size_t i = 0; i < disk_savepoint(disk); i++) {
        track_free(change_at(disk, i)->old_track);
        free(change_at(disk, i)->old_sector.data);
    }
    disk->changes.size = 0;
    if (disk->linear != LINEAR_NONE) {
        linear_drop_tracks(disk);
    }
    /* Content decides the container, so a boot sector that looks like a header would lose the
     * whole disk at the next opening. */
    if (result == 0 && container_of_content(&disk->image->content, NULL) != disk->container) {
        return -ENOTSUP;
    }
    return result;
}
