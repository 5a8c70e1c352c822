/* Finds the usual track of a described disk. A few tracks vote, so that a missing, stray or
 * duplicated sector on one of them does not change the answer. */
#include "fslib/base/bytes.h"
#include "fslib/container/container.h"

enum { VOTING_TRACKS = 5, STEP_TRIALS = 3 };

static bool has_shape(const struct vfs_sector *sector, struct track_shape shape)
{
    return sector->size == shape.sector_size && sector->double_density == shape.double_density;
}

/* The commonest size and density. */
static struct track_shape elect_kind(const struct vfs_track *tracks, unsigned count)
{
    unsigned votes[LARGEST_SIZE_CODE + 1][2] = {{0}};
    unsigned most = 0;
    struct track_shape shape = {0};
    for (unsigned i = 0; i < count; i++) {
        for (unsigned j = 0; j < tracks[i].count; j++) {
            const struct vfs_sector *sector = &tracks[i].sectors[j];
            int code = sector_size_code(sector->size);
            if (code >= 0 && ++votes[code][sector->double_density] > most) {
                most++;
                shape.sector_size = sector->size;
                shape.double_density = sector->double_density;
            }
        }
    }
    return shape;
}

static struct side_survey elect_side(const struct vfs_track *tracks, unsigned count)
{
    struct side_survey side = {.shape = elect_kind(tracks, count)};
    unsigned voters[SECTOR_IDS] = {0}; /* a bit for each track that has the ID */
    for (unsigned i = 0; i < count; i++) {
        for (unsigned j = 0; j < tracks[i].count; j++) {
            if (has_shape(&tracks[i].sectors[j], side.shape)) {
                voters[tracks[i].sectors[j].id] |= 1U << i;
            }
        }
    }
    /* The longest run of IDs. It may pass over one that every track has lost. */
    int quorum = count > 2 ? 2 : 1;
    unsigned start = 0;
    unsigned end = 0;
    for (unsigned id = 0; id < SECTOR_IDS; id++) {
        if (__builtin_popcount(voters[id]) < quorum) {
            continue;
        }
        if (end == 0 || id > end + 1) {
            start = id;
        }
        end = id + 1;
        if (end - start > side.shape.sectors) {
            side.shape.sectors = end - start;
            side.first_id = start;
        }
    }
    return side;
}

static struct side_survey survey_side(struct disk *disk, unsigned first, unsigned head)
{
    unsigned step = disk->survey.step;
    /* Cylinder 0 often differs, so it votes only when no other can. */
    struct vfs_track tracks[VOTING_TRACKS];
    unsigned count = 0;
    unsigned end = head == 0 ? disk->cylinders : (first + VOTING_TRACKS) * step;
    for (unsigned cylinder = first * step; cylinder < end && count < VOTING_TRACKS;
         cylinder += step) {
        tracks[count] = disk_stored_track(disk, cylinder, head);
        count += tracks[count].count > 0;
    }
    if (count == 0) {
        tracks[count++] = disk_stored_track(disk, 0, head);
    }
    return elect_side(tracks, count);
}

/* A 40-track disk in an 80-track drive: the even cylinders say that they are half as far in, or
 * every odd one is empty. */
static unsigned find_step(struct disk *disk)
{
    unsigned halved = 0;
    for (unsigned trial = 1; trial <= STEP_TRIALS; trial++) {
        struct vfs_track even = disk_stored_track(disk, 2 * trial, 0);
        halved += even.count > 0 && even.sectors[0].cylinder == trial;
    }
    if (2 * halved > STEP_TRIALS) {
        return 2;
    }
    for (unsigned odd = 1; odd < disk->cylinders; odd += 2) {
        if (disk_stored_track(disk, odd, 0).count > 0) {
            return 1;
        }
    }
    return disk_stored_track(disk, 2, 0).count > 0 &&
                   disk_stored_track(disk, 2 * STEP_TRIALS, 0).count > 0
               ? 2
               : 1;
}

static bool is_like_the_rest(struct disk *disk, unsigned cylinder)
{
    const struct survey *survey = &disk->survey;
    struct vfs_track track = disk_stored_track(disk, cylinder * survey->step, 0);
    for (unsigned i = 0; i < track.count; i++) {
        const struct vfs_sector *sector = &track.sectors[i];
        if (has_shape(sector, survey->sides[0].shape) &&
            (sector->cylinder == cylinder || sector->cylinder == cylinder * survey->step)) {
            return true;
        }
    }
    return false;
}

static bool is_unlike_the_rest(struct disk *disk, unsigned cylinder)
{
    return disk_stored_track(disk, cylinder * disk->survey.step, 0).count > 0 &&
           !is_like_the_rest(disk, cylinder);
}

static void survey_sides(struct disk *disk, unsigned first)
{
    for (unsigned head = 0; head < MAX_HEADS; head++) {
        disk->survey.sides[head] = survey_side(disk, first, head);
    }
}

const struct survey *disk_survey(struct disk *disk)
{
    struct survey *survey = &disk->survey;
    if (survey->done) {
        return survey;
    }
    survey->step = find_step(disk);
    survey->cylinders = divide_up(disk->cylinders, survey->step);
    survey_sides(disk, 1);
    /* Boot tracks can have a geometry of their own for several cylinders. */
    unsigned quarter = survey->cylinders / 4;
    if (quarter > 1 && is_unlike_the_rest(disk, quarter) && is_unlike_the_rest(disk, 2 * quarter)) {
        survey_sides(disk, quarter);
    }
    struct vfs_track first = disk_stored_track(disk, 0, 0);
    survey->first_track = elect_side(&first, 1).shape;
    while (survey->cylinders > 0 && !is_like_the_rest(disk, survey->cylinders - 1)) {
        survey->cylinders--;
    }
    survey->done = true;
    return survey;
}
