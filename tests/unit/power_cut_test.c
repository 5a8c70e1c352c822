/* The power is cut after every write and sync of every kind of commit, in every writable container,
 * and again during recovery. What is found must be a whole commit, and no older than promised. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/hash.h"
#include "fslib/volume/volume.h"
#include "tests/support/hard_disks.h"
#include "tests/support/image_writer.h"
#include "tests/support/power.h"
#include "tests/support/volumes.h"

enum { MOST_STATES = 32, SMALL = 700, LARGE = 9000 };

static const struct scenario {
    const char *image, *format;
    enum variant { AS_MADE, COMPRESSED_IMD, HFE_REVISION_1, PLAIN_DSK, SMALL_HARD } variant;
} scenarios[] = {
    {"disk.img", "86dos", AS_MADE},
    {"disk.img", "mos80", AS_MADE},
    {"disk.imd", "cpm86", COMPRESSED_IMD},
    {"disk.imd", "86dos", AS_MADE},
    {"disk.jv1", "ldos-35-sssd", AS_MADE},
    {"disk.jv3", "ldos", AS_MADE},
    {"disk.dmk", "ldos", AS_MADE},
    {"disk.hfe", "ldos-35-sssd", AS_MADE},
    {"disk.hfe", "ldos", HFE_REVISION_1},
    {"disk.edsk", "ldos", AS_MADE},
    {"disk.edsk", "86dos", PLAIN_DSK},
    {"disk.dsk", "diskdisk", AS_MADE},
    {"disk.hdv", "ldos-hard-doubled", SMALL_HARD},
};

static const enum power_cut cuts[] = {CUT_KILL, CUT_LOSE_ALL, CUT_REORDERED, CUT_REORDERED};

struct run {
    struct vfs_volume *volume;
    uint64_t seed;
    uint64_t states[MOST_STATES]; /* a hash of the image after each commit */
    int acknowledged, synced;     /* indexes into states */
    uint64_t recovered;           /* what the recovery in hand must arrive at */
    unsigned cuts_made;
};

static uint64_t hash_of(const struct buffer *content)
{
    return hash_bytes(0, content->bytes, content->size);
}

static uint64_t look_without_writing(const char *path)
{
    static const struct store_io no_writes; /* any call crashes the test */
    struct store store;
    struct vfs_error error;
    ck_assert_msg(store_open(&store, path, false, &no_writes, &error) == 0, "%s", error.text);
    uint64_t hash = hash_of(&store.image.content);
    store_close(&store);
    return hash;
}

static void cut_recovery(struct power *power)
{
    struct run *run = power->context;
    power_cut(power, CUT_REORDERED, &run->seed, "twice");
    ck_assert_uint_eq(look_without_writing("twice"), run->recovered);
    run->cuts_made++;
}

static void recover(struct run *run)
{
    struct power power = {.on_step = cut_recovery, .context = run};
    power_start(&power, "once");
    struct store store;
    ck_assert_int_eq(store_open(&store, "once", true, &power.io, NULL), 0);
    ck_assert_int_eq(store_sync(&store, NULL), 0);
    store_close(&store);
    power_stop(&power);
    struct buffer alone = load_file("once");
    ck_assert_uint_eq(hash_of(&alone), run->recovered);
    ck_assert(!host_file_exists("once.vfs-journal"));
    buffer_free(&alone);
}

static void cut_commit(struct power *power)
{
    struct run *run = power->context;
    run->states[run->acknowledged + 1] = hash_of(&run->volume->store.image.content);
    for (size_t i = 0; i < COUNT_OF(cuts); i++) {
        power_cut(power, cuts[i], &run->seed, "once");
        run->recovered = look_without_writing("once");
        int state = cuts[i] == CUT_KILL ? run->acknowledged : run->synced;
        while (state <= run->acknowledged + 1 && run->states[state] != run->recovered) {
            state++;
        }
        ck_assert_msg(state <= run->acknowledged + 1,
                      "cut %zu after commit %d left a torn or old disk", i, run->acknowledged);
        run->cuts_made++;
    }
    recover(run);
}

static void committed(struct run *run, int result)
{
    ck_assert_msg(result == 0, "commit %d: %s", run->acknowledged, vfs_last_error(run->volume));
    run->acknowledged++;
    run->states[run->acknowledged] = hash_of(&run->volume->store.image.content);
}

static void sync_now(struct run *run, struct power *power)
{
    ASSERT_DONE(run->volume, vfs_sync(run->volume));
    run->synced = run->acknowledged;
    cut_commit(power);
}

/* Stores each sector of one repeated byte as that byte, so that the first write grows the file. */
static void compress_imd(const char *path)
{
    enum { TRACK_HEADER = 5, COUNT = 3, SIZE_CODE = 4, FILLED = 2 };
    struct buffer in = load_file(path);
    struct buffer out = {0};
    size_t at = (size_t)((uint8_t *)memchr(in.bytes, 0x1A, in.size) - in.bytes) + 1;
    buffer_append(&out, in.bytes, at);
    while (at < in.size) {
        size_t count = in.bytes[at + COUNT];
        size_t size = (size_t)128 << in.bytes[at + SIZE_CODE];
        buffer_append(&out, in.bytes + at, TRACK_HEADER + count);
        for (at += TRACK_HEADER + count; count > 0; count--, at += 1 + size) {
            bool filled = memcmp(in.bytes + at + 1, in.bytes + at + 2, size - 1) == 0;
            in.bytes[at] = filled ? FILLED : in.bytes[at];
            buffer_append(&out, in.bytes + at, filled ? 2 : 1 + size);
        }
    }
    ck_assert_uint_lt(out.size, in.size / 4);
    save_file(path, out.bytes, out.size);
    buffer_free(&in);
    buffer_free(&out);
}

static int format_last_track(struct vfs_volume *volume, const uint8_t *noise)
{
    enum { MOST_SECTORS = 32 };
    struct vfs_info info;
    ASSERT_DONE(volume, vfs_info(volume, &info));
    struct vfs_track old = vfs_track(volume, info.format.cylinders - 1, 0);
    struct vfs_sector sectors[MOST_SECTORS];
    for (unsigned i = 0; i < old.count; i++) {
        sectors[i] = old.sectors[old.count - 1 - i];
        sectors[i].data = (uint8_t *)noise;
    }
    return vfs_format_track(volume, info.format.cylinders - 1, 0,
                            &(struct vfs_track){old.count, sectors});
}

/* A path on this disk, which may have partitions. */
#define IN(name) (info.partitions > 0 ? "1/" name : (name))

static void commit_every_kind(struct run *run, struct power *power)
{
    struct vfs_volume *volume = run->volume;
    uint8_t noise[2 * LARGE];
    random_fill(&run->seed, noise, sizeof noise);
    struct vfs_info info;
    ASSERT_DONE(volume, vfs_info(volume, &info));
    committed(run, vfs_write(volume, IN("ONE"), noise, LARGE));
    sync_now(run, power);
    committed(run, vfs_write(volume, IN("TWO"), noise + 1, SMALL));
    committed(run, vfs_write(volume, IN("ONE"), noise + 2, LARGE));
    committed(run, vfs_write_at(volume, IN("ONE"), LARGE / 2, noise + 3, LARGE));
    committed(run, vfs_truncate(volume, IN("ONE"), SMALL));
    sync_now(run, power);
    committed(run, vfs_set_read_only(volume, IN("TWO"), true));
    committed(run, vfs_rename(volume, IN("TWO"), IN("ONE")));
    ASSERT_DONE(volume, vfs_begin(volume));
    ASSERT_DONE(volume, vfs_remove(volume, IN("ONE")));
    ASSERT_DONE(volume, vfs_write(volume, IN("THREE"), noise + 4, LARGE));
    committed(run, vfs_commit(volume));
    if (disk_linear_kind(volume->disk) == LINEAR_NONE) {
        committed(run, format_last_track(volume, noise));
    }
    committed(run, vfs_write_sector(volume, 30, 0, 1, noise + 5, VFS_MARK_DATA));
    committed(run, vfs_remove(volume, IN("THREE")));
    committed(run, vfs_write(volume, IN(VFS_BOOT_PATH), noise, SMALL));
    sync_now(run, power);
}

static void make_variant(const struct scenario *scenario)
{
    struct buffer file = load_file(scenario->image);
    if (scenario->variant == COMPRESSED_IMD) {
        compress_imd(scenario->image);
    } else if (scenario->variant == HFE_REVISION_1) {
        file.bytes[8] = 1;
        save_file(scenario->image, file.bytes, file.size);
    } else if (scenario->variant == SMALL_HARD) {
        struct buffer small = hard_disk_make(&small_layouts[SMALL_BY_HEAD]);
        save_file(scenario->image, small.bytes, small.size);
        buffer_free(&small);
    } else if (scenario->variant == PLAIN_DSK) {
        struct buffer plain = cpcemu_from_edsk(&file);
        save_file(scenario->image, plain.bytes, plain.size);
        buffer_free(&plain);
    }
    buffer_free(&file);
}

START_TEST(a_cut_leaves_the_old_state_or_the_new)
{
    const struct scenario *scenario = &scenarios[_i];
    volume_make(scenario->image, scenario->format);
    make_variant(scenario);
    struct run run = {.seed = (uint64_t)_i};
    struct power power = {.on_step = cut_commit, .context = &run};
    power_start(&power, scenario->image);
    ck_assert_int_eq(volume_open(scenario->image, NULL, &power.io, &run.volume, NULL), 0);
    run.states[0] = hash_of(&run.volume->store.image.content);
    commit_every_kind(&run, &power);
    ck_assert_uint_gt(run.cuts_made, 150);
    printf("%s as %s: %u cuts\n", scenario->format, scenario->image, run.cuts_made);
    fflush(stdout);
    vfs_close(run.volume);
    power_stop(&power);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_cut_leaves_the_old_state_or_the_new, 0, COUNT_OF(scenarios));
}
