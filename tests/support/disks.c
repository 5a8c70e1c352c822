#include "tests/support/disks.h"

#include <string.h>

const struct geometry eight_inch = {.cylinders = 77,
                                    .heads = 1,
                                    .first_id = 1,
                                    .track = {26, 128, false},
                                    .high_rate = true,
                                    .filler = 0xE5};
const struct geometry model1 = {
    .cylinders = 35, .heads = 1, .track = {10, 256, false}, .any_cylinders = true, .filler = 0xE5};
const struct geometry model3 = {
    .cylinders = 40, .heads = 1, .track = {18, 256, true}, .interleave = 2, .filler = 0xE5};
const struct geometry pc320 = {
    .cylinders = 40, .heads = 2, .first_id = 1, .track = {8, 512, true}, .filler = 0xF6};
const struct geometry mixed_density = {.cylinders = 12,
                                       .heads = 2,
                                       .first_id = 1,
                                       .track = {8, 1024, true},
                                       .first_track = {26, 128, false},
                                       .high_rate = true,
                                       .filler = 0xE5};

const char *const described_paths[DESCRIBED_CONTAINERS] = {"a.imd", "a.jv3", "a.dmk", "a.hfe",
                                                           "a.edsk"};

static struct track_shape shape_at(const struct geometry *geometry, unsigned number)
{
    return number == 0 && geometry->first_track.sectors > 0 ? geometry->first_track
                                                            : geometry->track;
}

void sample_bytes(struct vfs_place place, uint8_t *bytes, size_t size)
{
    uint64_t seed = (uint64_t)place.cylinder << 32 | place.head << 16 | place.id;
    random_fill(&seed, bytes, size);
}

/* Calls visit with what each sector should hold, and adds up the results. */
static unsigned each_sector(const struct view *view,
                            unsigned (*visit)(const struct view *, struct vfs_place,
                                              const uint8_t *, size_t))
{
    const struct geometry *geometry = &view->geometry;
    unsigned total = 0;
    for (unsigned number = 0; number < geometry->cylinders * geometry->heads; number++) {
        struct track_shape shape = shape_at(geometry, number);
        for (unsigned i = 0; i < shape.sectors; i++) {
            struct vfs_place place = {number / geometry->heads, number % geometry->heads,
                                      geometry->first_id + i};
            uint8_t bytes[DISK_MAX_SECTOR_SIZE];
            sample_bytes(place, bytes, shape.sector_size);
            total += visit(view, place, bytes, shape.sector_size);
        }
    }
    return total;
}

static unsigned fails_to_write(const struct view *view, struct vfs_place place,
                               const uint8_t *bytes, size_t size)
{
    (void)size;
    return view_write(view, place, bytes) != 0;
}

static unsigned fails_to_read(const struct view *view, struct vfs_place place, const uint8_t *bytes,
                              size_t size)
{
    const uint8_t *found = view_read(view, place, NULL);
    if (found != NULL && memcmp(found, bytes, size) != 0) {
        ck_abort_msg("sector %u/%u/%u is misread", place.cylinder, place.head, place.id);
    }
    return found == NULL;
}

unsigned sample_unreadable(const struct view *view)
{
    return each_sector(view, fails_to_read);
}

void sample_adopt(struct sample *sample, const struct geometry *geometry)
{
    ck_assert(view_open(sample->disk, geometry, 0, &sample->view));
    ck_assert_int_eq(view_adopt(&sample->view), 0);
}

void sample_reopen(struct sample *sample, const struct geometry *geometry)
{
    if (sample->disk != NULL) {
        ck_assert_int_eq(disk_flush(sample->disk), 0);
        disk_close(sample->disk);
    }
    image_keep(&sample->image);
    struct vfs_error error = {""};
    ck_assert_msg(disk_open(&sample->image, &sample->disk, &error) == 0, "%s", error.text);
    if (geometry != NULL) {
        sample_adopt(sample, geometry);
    }
}

void sample_make(struct sample *sample, const char *path, const struct geometry *geometry)
{
    *sample = (struct sample){0};
    struct vfs_error error = {""};
    ck_assert_msg(disk_create(&sample->image, path, geometry, &error) == 0, "%s", error.text);
    sample_reopen(sample, geometry);
    ck_assert_uint_eq(each_sector(&sample->view, fails_to_write), 0);
    sample_reopen(sample, geometry);
}

int sample_open(struct sample *sample, const void *bytes, size_t size, struct vfs_error *error)
{
    *sample = (struct sample){0};
    ck_assert_int_eq(buffer_append(&sample->image.content, bytes, size), 0);
    image_keep(&sample->image);
    return disk_open(&sample->image, &sample->disk, error);
}

void sample_free(struct sample *sample)
{
    disk_close(sample->disk);
    image_free(&sample->image);
    sample->disk = NULL;
}

size_t sample_changed_bytes(const struct sample *sample)
{
    size_t total = 0;
    size_t cursor = sample->image.undo.size;
    struct image_change change;
    while (image_previous_change(&sample->image, &cursor, &change)) {
        total += change.size;
    }
    return total;
}

void draft_track(struct draft *draft, const struct geometry *geometry, unsigned cylinder,
                 unsigned head)
{
    struct track_shape shape = shape_at(geometry, cylinder + head);
    draft->track = (struct vfs_track){shape.sectors, draft->sectors};
    for (unsigned i = 0; i < shape.sectors; i++) {
        unsigned id = geometry->first_id + i;
        sample_bytes((struct vfs_place){cylinder, head, id}, draft->data[i], shape.sector_size);
        draft->sectors[i] = (struct vfs_sector){
            .cylinder = cylinder,
            .head = head,
            .id = id,
            .mark = VFS_MARK_DATA,
            .double_density = shape.double_density,
            .size = shape.sector_size,
            .data = draft->data[i],
        };
    }
}

static bool same_sector(const struct vfs_sector *a, const struct vfs_sector *b)
{
    if (a->cylinder != b->cylinder || a->head != b->head || a->id != b->id || a->size != b->size ||
        a->mark != b->mark || a->double_density != b->double_density || a->bad_crc != b->bad_crc) {
        return false;
    }
    return a->data == NULL || b->data == NULL ? a->data == b->data
                                              : memcmp(a->data, b->data, a->size) == 0;
}

void assert_same_track(struct vfs_track found, struct vfs_track wanted)
{
    ck_assert_uint_eq(found.count, wanted.count);
    for (unsigned i = 0; i < found.count; i++) {
        const struct vfs_sector *sector = &wanted.sectors[i];
        if (!same_sector(&found.sectors[i], sector)) {
            ck_abort_msg("sector %u/%u/%u differs", sector->cylinder, sector->head, sector->id);
        }
    }
}

void assert_same_tracks(struct disk *found, struct disk *wanted)
{
    unsigned cylinders = disk_cylinders(wanted);
    ck_assert_uint_eq(disk_cylinders(found), cylinders);
    for (unsigned i = 0; i < 2 * cylinders; i++) {
        assert_same_track(disk_track(found, i / 2, i % 2), disk_track(wanted, i / 2, i % 2));
    }
}

void assert_says(const char *text, const char *words)
{
    ck_assert_msg(text != NULL, "nothing says \"%s\"", words);
    ck_assert_msg(strstr(text, words) != NULL, "no \"%s\" in: %s", words, text);
}
