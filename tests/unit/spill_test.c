/* A spilled buffer has the bytes of a plain one, and few of them in memory. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/file.h"
#include "fslib/base/hash.h"
#include "fslib/volume/volume.h"
#include "tests/support/steps.h"

enum { STRETCH = BUFFER_STRETCH_BYTES, LONGEST_RUN = 700, FILLINGS = 4 };

static const size_t sizes[] = {1, 23, 65, STRETCH - 9, STRETCH - 8, STRETCH - 7, 20 * STRETCH + 1};

static int open_file(void)
{
    int fd = open("spill", O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    unlink("spill");
    return fd;
}

static int open_nothing(void)
{
    return -1;
}

static const struct spill_rule always = {0, open_file};

static struct buffer spilled_copy(const struct buffer *plain)
{
    struct buffer copy = {.rule = &always};
    for (size_t at = 0; at < plain->size; at += STRETCH - 1) {
        size_t size = min_size(STRETCH - 1, plain->size - at);
        ck_assert_int_eq(buffer_append(&copy, plain->bytes + at, size), 0);
    }
    ck_assert_ptr_nonnull(copy.spill);
    ck_assert_mem_eq(copy.bytes, plain->bytes, plain->size);
    return copy;
}

static struct buffer patchy_image(uint64_t *seed, size_t size)
{
    struct buffer image = {0};
    ck_assert_int_eq(buffer_resize(&image, size), 0);
    random_fill(seed, image.bytes, size);
    for (size_t at = size / 2, run = 0; at < size; at += run) {
        run = min_size(1 + random_below(seed, LONGEST_RUN), size - at);
        int filling = (int)random_below(seed, FILLINGS);
        if (filling < FILLINGS - 1) {
            memset(image.bytes + at, filling, run);
        }
    }
    return image;
}

START_TEST(an_entry_is_the_same_and_leads_both_ways)
{
    uint64_t seed = (uint64_t)_i;
    struct buffer before = patchy_image(&seed, sizes[(_i + 1) % COUNT_OF(sizes)]);
    struct buffer after = patchy_image(&seed, sizes[_i]);
    struct buffer image = spilled_copy(&before);
    struct buffer other = spilled_copy(&after);
    ck_assert_uint_eq(buffer_hash(1, &other, 0, other.size),
                      hash_bytes(1, after.bytes, after.size));

    struct entry entry = {.starts_step = true};
    entry_follow(&entry, NULL);
    struct buffer plain = {0};
    struct buffer spilled = buffer_like(&image);
    /* After this much rubbish, the entry's magic lies across two stretches. */
    ck_assert_int_eq(buffer_resize(&plain, STRETCH - 2), 0);
    ck_assert_int_eq(buffer_resize(&spilled, STRETCH - 2), 0);
    ck_assert_int_eq(entry_put_between(&plain, &entry, &before, &after), 0);
    ck_assert_int_eq(entry_put_between(&spilled, &entry, &image, &other), 0);
    ck_assert(buffer_equals(&plain, &spilled));

    struct entries entries;
    ck_assert_int_eq(entries_parse(&entries, &spilled), 0);
    ck_assert_uint_eq(entries_count(&entries), 1);
    const uint8_t *delta = entries_last(&entries)->delta;
    ck_assert_int_eq(delta_apply(&spilled, delta, entry.delta_size, &image, after.size), 0);
    ck_assert(buffer_equals(&image, &after));
    ck_assert_int_eq(delta_apply(&spilled, delta, entry.delta_size, &image, before.size), 0);
    ck_assert(buffer_equals(&image, &before));
    struct buffer *all[] = {&before, &after, &image, &other, &plain, &spilled, &entries.list};
    for (size_t i = 0; i < COUNT_OF(all); i++) {
        buffer_free(all[i]);
    }
}
END_TEST

START_TEST(memory_serves_where_no_file_can_be_made)
{
    static const struct spill_rule never = {0, open_nothing};
    uint64_t seed = 1;
    struct buffer plain = patchy_image(&seed, 3 * STRETCH);
    struct buffer copy = spilled_copy(&plain);
    copy.rule = &never;
    ck_assert_int_eq(buffer_reserve(&copy, copy.capacity + 1), 0);
    ck_assert_ptr_null(copy.spill);
    ck_assert(buffer_equals(&copy, &plain));
    buffer_free(&copy);
    buffer_free(&plain);
}
END_TEST

static size_t resident_bytes(void)
{
    char text[VFS_VALUE_MAX];
    ck_assert(file_read_text(AT_FDCWD, "/proc/self/statm", text, sizeof text));
    return strtoul(strchr(text, ' '), NULL, 10) * (size_t)sysconf(_SC_PAGESIZE);
}

START_TEST(little_of_it_stays_in_memory)
{
    enum { SIZE = 512 * STRETCH };
    size_t before = resident_bytes();
    struct buffer buffer = {.rule = &always};
    ck_assert_int_eq(buffer_resize(&buffer, SIZE), 0);
    buffer_hash(0, &buffer, 0, SIZE);
    ck_assert_uint_lt(resident_bytes(), before + SIZE / 2);
    buffer_free(&buffer);
}
END_TEST

/* ---- A volume that spares memory ---- */

#define IMAGE "disk.hfe"

enum { FILE_BYTES = 300000, STEPS = 6 };

static struct vfs_volume *open_sparing(struct vfs_options options)
{
    struct vfs_volume *volume = NULL;
    options.spare_memory = true;
    ck_assert_int_eq(vfs_open(IMAGE, &options, &volume, NULL), 0);
    ck_assert_ptr_nonnull(volume->store.image.content.spill);
    return volume;
}

static uint64_t write_noise(struct vfs_volume *volume, uint64_t seed)
{
    static uint8_t data[FILE_BYTES];
    random_fill(&seed, data, sizeof data);
    vfs_start_step(volume, "test");
    ASSERT_DONE(volume, vfs_write(volume, "NOISE", data, sizeof data));
    return steps_hash_now(volume);
}

static void expect_step(uint32_t step, uint64_t hash)
{
    struct vfs_volume *past = open_sparing((struct vfs_options){.at_step = true, .step = step});
    ck_assert_uint_eq(steps_hash_now(past), hash);
    vfs_close(past);
    ck_assert_uint_eq(steps_hash_at(IMAGE, step), hash);
}

START_TEST(long_commits_outside_changes_and_thinning_keep_every_byte)
{
    volume_make(IMAGE, "cpm86");
    struct vfs_volume *volume = open_sparing((struct vfs_options){0});
    uint64_t hashes[STEPS] = {steps_hash_now(volume)};
    hashes[1] = write_noise(volume, 1);
    struct vfs_volume *other = open_sparing((struct vfs_options){0});
    ck_assert_uint_eq(steps_hash_now(other), hashes[1]);
    write_noise(other, 2);
    ck_assert_int_eq(vfs_refresh(volume), 1);
    hashes[2] = steps_hash_now(other);
    ck_assert_uint_eq(steps_hash_now(volume), hashes[2]);
    vfs_close(other);

    ck_assert_int_eq(vfs_open(IMAGE, &(struct vfs_options){.no_history = true}, &other, NULL), 0);
    hashes[3] = write_noise(other, 3);
    vfs_close(other);
    hashes[4] = write_noise(volume, 4);
    for (uint32_t step = 0; step < STEPS - 1; step++) {
        expect_step(step, hashes[step]);
    }

    volume->store.recorder.file.bounds.steps = STEPS - 1;
    hashes[5] = write_noise(volume, 5);
    vfs_close(volume);
    ck_assert_uint_eq(steps_hash_at(IMAGE, 1), 0);
    expect_step(0, hashes[0]);
    expect_step(4, hashes[4]);
    expect_step(5, hashes[5]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_entry_is_the_same_and_leads_both_ways, 0, COUNT_OF(sizes));
    tcase_add_test(tests, memory_serves_where_no_file_can_be_made);
    tcase_add_test(tests, long_commits_outside_changes_and_thinning_keep_every_byte);
    tcase_add_test(tests, little_of_it_stays_in_memory);
}
