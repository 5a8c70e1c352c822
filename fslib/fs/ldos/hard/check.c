/* Checking each partition, and that none lies over another. */
#include <stdio.h>

#include "fslib/fs/ldos/hard/hard.h"

struct relay {
    const struct partition *partition;
    fs_flaw_fn *report;
    void *context;
};

/* A line about a file starts with its name, which needs its folder. */
static void relay_flaw(void *context, const struct vfs_flaw *flaw, const struct fs_name *file)
{
    const struct relay *relay = context;
    char text[VFS_MESSAGE_MAX];
    snprintf(text, sizeof text, file != NULL ? "%u/%s" : "partition %u: %s",
             fs_folder_of(relay->partition->user), flaw->text);
    struct vfs_flaw outer = *flaw;
    outer.text = text;
    struct fs_name name = file != NULL ? *file : (struct fs_name){0};
    name.user = relay->partition->user;
    relay->report(relay->context, &outer, file != NULL ? &name : NULL);
}

/* After a disk was divided anew, an old partition may still look whole, and cover a live one. What
 * lies in a file is only that file's content. */
static bool covers_another(const struct hard *hard, const struct ldos *ldos, struct vfs_place *at)
{
    const struct view *view = &ldos->fs.view;
    unsigned cylinder_tracks = view->geometry.heads;
    for (unsigned track = 1; track < ldos->cylinders * cylinder_tracks; track++) {
        unsigned granule = track * view->geometry.track.sectors / ldos->granule_sectors;
        *at = view_physical_place(
            view, (struct vfs_place){track / cylinder_tracks, track % cylinder_tracks, 0});
        struct site site;
        if (ldos->claims[granule] == 0 &&
            hard_starts_at(&hard->fs.view, at->cylinder, at->head, &site)) {
            return true;
        }
    }
    return false;
}

/* Returns whether the partitions' places are certain. */
static bool check_places(const struct hard *hard, const struct fs_reporter *reporter)
{
    bool certain = !hard->has_stray;
    if (hard->has_stray) {
        fs_report(reporter, VFS_FLAW_GAT, FS_STOPS_WRITING, NULL,
                  "the partition found at cylinder %u, head %u is damaged or overlaps another, and "
                  "is not shown",
                  hard->stray.cylinder, hard->stray.head);
    }
    for (unsigned i = 0; i < hard->count; i++) {
        struct vfs_place at;
        if (covers_another(hard, hard->partitions[i].ldos, &at)) {
            fs_report(reporter, VFS_FLAW_GAT, FS_STOPS_WRITING, NULL,
                      "partition %u covers another that starts at cylinder %u, head %u, and either "
                      "may be left from an earlier formatting",
                      i, at.cylinder, at.head);
            certain = false;
        }
    }
    return certain;
}

int hard_check(struct fs *fs, bool repair, fs_flaw_fn *report, void *context)
{
    const struct hard *hard = hard_of(fs);
    bool certain = check_places(hard, &(struct fs_reporter){report, context, false});
    int result = 0;
    for (unsigned i = 0; result == 0 && i < hard->count; i++) {
        struct relay relay = {&hard->partitions[i], report, context};
        result = ldos_driver.check(&relay.partition->ldos->fs, repair && certain,
                                   report != NULL ? relay_flaw : NULL, &relay);
    }
    return result;
}
