/* Thousands of seeded changes by a host and a guest, in every writable container, with undos,
 * outside changes, kills and power cuts. Each step that is listed must be the image of its moment,
 * and each that was synced must be listed. VINTAGEFS_HISTORY_ROUNDS makes the run longer.
 *
 * The changes are made in a child process. This file stands in for the C library's writes and
 * syncs, so that it can kill the child inside any write, and knows what a power cut may then take.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/file.h"
#include "fslib/volume/volume.h"
#include "tests/support/steps.h"

enum {
    ROUNDS = 60,
    MOST_STEPS = 1 << 16,
    MOST_VERSIONS = 1 << 19,
    NAMES = 8,
    LARGEST_FILE = 3000,
    SPARE_CYLINDER = 33, /* the files never reach it */
    SECTOR_BYTES = 512,
    FEW_STEPS = 40,
};

static const struct scenario {
    const char *image, *format;
    bool thinned;
} scenarios[] = {
    {"disk.img", "86dos", false}, {"disk.img", "mos80", true},         {"disk.imd", "cpm86", false},
    {"disk.imd", "86dos", true},  {"disk.jv1", "ldos-35-sssd", false}, {"disk.jv3", "ldos", true},
    {"disk.dmk", "ldos", false},  {"disk.hfe", "ldos-35-sssd", false}, {"disk.edsk", "ldos", false},
};

enum watched { HISTORY, JOURNAL, OTHER };

/* Shared with the child. A label counts the steps that were tried; 0 is for outside changes. */
static struct model {
    uint64_t seed;
    off_t durable[OTHER];
    unsigned labels, synced_labels, commits;
    struct {
        uint64_t last; /* the image that it left, if it ran to its end and changed something */
        bool synced;
    } steps[MOST_STEPS];
    size_t version_count;
    struct {
        unsigned label;
        uint64_t hash;
    } versions[MOST_VERSIONS];
} * model;

static struct vfs_volume *writer; /* in the child, the volume in use */
static unsigned writes_left;      /* until the kill; 0 for none */

static uint32_t pick(uint32_t limit)
{
    return random_below(&model->seed, limit);
}

static void note_version(unsigned label, uint64_t hash)
{
    ck_assert_uint_lt(model->version_count, MOST_VERSIONS);
    model->versions[model->version_count].label = label;
    model->versions[model->version_count++].hash = hash;
}

/* ---- The host ---- */

static enum watched kind_of(int fd)
{
    char link[PATH_MAX];
    char path[PATH_MAX] = "";
    file_path_through(fd, "", link, sizeof link);
    if (model == NULL || readlink(link, path, sizeof path - 1) < 0) {
        return OTHER;
    }
    return strstr(path, "/history/steps") ? HISTORY
           : strstr(path, ".vfs-journal") ? JOURNAL
                                          : OTHER;
}

ssize_t pwrite(int fd, const void *buf, size_t nbytes, off_t offset)
{
    enum watched kind = kind_of(fd);
    if (kind != OTHER && offset < model->durable[kind]) {
        model->durable[kind] = offset;
    }
    if (kind == JOURNAL && writer != NULL) {
        note_version(model->labels, steps_hash_now(writer));
    }
    bool dies = writes_left > 0 && --writes_left == 0;
    if (dies && (kind != OTHER || nbytes > SECTOR_BYTES)) {
        nbytes = pick(nbytes + 1);
    }
    ssize_t count = pwritev(fd, &(struct iovec){(void *)buf, nbytes}, 1, offset);
    if (dies) {
        raise(SIGKILL);
    }
    return count;
}

int fdatasync(int fildes)
{
    enum watched kind = kind_of(fildes);
    if (kind != OTHER) {
        model->durable[kind] = lseek(fildes, 0, SEEK_END);
    }
    return 0;
}

/* Only thinning calls this, for the file that is about to become the history. */
int fsync(int fd)
{
    struct stat status;
    if (model != NULL && fstat(fd, &status) == 0 && S_ISREG(status.st_mode)) {
        model->durable[HISTORY] = status.st_size;
    }
    return 0;
}

/* Of what was not synced, any start stays, and any sector of that may be zero or noise. */
static void cut_power(const char *path, enum watched kind)
{
    if (!host_file_exists(path)) {
        return;
    }
    struct buffer content = load_file(path);
    size_t durable = min_size((size_t)model->durable[kind], content.size);
    content.size = pick(2) ? content.size : durable + pick(content.size - durable + 1);
    for (size_t at = durable; at < content.size; at += SECTOR_BYTES) {
        size_t size = min_size(SECTOR_BYTES, content.size - at);
        uint32_t fate = pick(12);
        if (fate == 0) {
            memset(content.bytes + at, 0, size);
        } else if (fate == 1) {
            random_fill(&model->seed, content.bytes + at, size);
        }
    }
    save_file(path, content.bytes, content.size);
    model->durable[kind] = (off_t)content.size;
    buffer_free(&content);
}

/* ---- The child ---- */

static int change_as_host(struct vfs_volume *volume)
{
    uint8_t noise[LARGEST_FILE];
    random_fill(&model->seed, noise, sizeof noise);
    const char name[] = {'F', (char)('0' + pick(NAMES)), '\0'};
    const char other[] = {'F', (char)('0' + pick(NAMES)), '\0'};
    uint32_t kind = pick(6);
    int result = kind == 0   ? vfs_remove(volume, name)
                 : kind == 1 ? vfs_rename(volume, name, other)
                             : -ENOENT;
    return result == -ENOENT ? vfs_write(volume, name, noise, pick(LARGEST_FILE)) : result;
}

/* Sectors of one byte make an IMD shrink, and the others make it grow. */
static int change_as_guest(struct vfs_volume *volume)
{
    enum { MOST_SECTORS = 32 };
    uint8_t data[LARGEST_FILE];
    memset(data, (int)pick(UINT8_MAX), sizeof data);
    random_fill(&model->seed, data, pick(2) * sizeof data);
    struct vfs_track old = vfs_track(volume, SPARE_CYLINDER, 0);
    if (pick(4) > 0) {
        return vfs_write_sector(volume, SPARE_CYLINDER, 0, pick(old.count), data, VFS_MARK_DATA);
    }
    struct vfs_sector sectors[MOST_SECTORS];
    for (unsigned i = 0; i < old.count; i++) {
        sectors[i] = old.sectors[old.count - 1 - i];
        sectors[i].data = data;
    }
    return vfs_format_track(volume, SPARE_CYLINDER, 0, &(struct vfs_track){old.count, sectors});
}

static void make_step(struct vfs_volume *volume, int (*change)(struct vfs_volume *))
{
    char label[VFS_VALUE_MAX];
    snprintf(label, sizeof label, "%u", ++model->labels);
    vfs_start_step(volume, label);
    ASSERT_DONE(volume, vfs_refresh(volume));
    writer = volume;
    uint64_t before = steps_hash_now(volume);
    if (pick(10) == 0) {
        uint32_t step;
        int result = pick(2) ? vfs_undo(volume, &step) : vfs_undo_to(volume, pick(model->labels));
        ck_assert_msg(result == 0 || result == -ENOENT || result == -EBADMSG, "%s",
                      vfs_last_error(volume));
        model->commits += result == 0;
    } else {
        for (uint32_t left = 1 + pick(4); left > 0; left--) {
            ASSERT_DONE(volume, change(volume));
            model->commits++;
        }
    }
    model->steps[model->labels].last =
        steps_hash_now(volume) != before ? steps_hash_now(volume) : 0;
    if (pick(2) == 0) {
        ASSERT_DONE(volume, vfs_sync(volume));
        while (model->synced_labels < model->labels) {
            model->steps[++model->synced_labels].synced = true;
        }
    }
}

static void run_child(const struct scenario *scenario)
{
    writes_left = pick(2) ? 1 + pick(40) : 0;
    struct vfs_volume *volumes[] = {volume_must_open(scenario->image, false),
                                    volume_must_open(scenario->image, false)};
    for (size_t i = 0; i < COUNT_OF(volumes) && scenario->thinned; i++) {
        volumes[i]->store.recorder.file.bounds.steps = FEW_STEPS;
    }
    for (uint32_t left = 2 + pick(4); left > 0; left--) {
        bool guest = pick(2) == 0;
        make_step(volumes[guest], guest ? change_as_guest : change_as_host);
    }
    raise(SIGKILL);
}

/* ---- The parent ---- */

static void change_from_outside(const char *image)
{
    struct vfs_volume *volume;
    ck_assert_int_eq(vfs_open(image, &(struct vfs_options){.no_history = true}, &volume, NULL), 0);
    ASSERT_DONE(volume, change_as_host(volume));
    note_version(0, steps_hash_now(volume));
    vfs_close(volume);
}

static bool existed(uint64_t hash, const unsigned *label)
{
    for (size_t i = 0; i < model->version_count; i++) {
        if (model->versions[i].hash == hash && (!label || model->versions[i].label == *label)) {
            return true;
        }
    }
    return false;
}

static size_t check_steps(const struct scenario *scenario)
{
    static bool listed[MOST_STEPS];
    struct steps steps = steps_of_image(scenario->image);
    ck_assert(steps.count > 0 && steps.list[0].step.number == 0 && !steps.list[0].step.damaged);
    for (size_t i = 0; i < steps.count; i++) {
        const struct vfs_step *step = &steps.list[i].step;
        uint64_t hash = steps_hash_at(scenario->image, step->number);
        unsigned label = (unsigned)strtoul(steps.list[i].program, NULL, 10);
        if (step->damaged) {
            ck_assert_uint_eq(hash, 0);
        } else if (step->number == 0) {
            ck_assert_uint_eq(hash, model->versions[0].hash);
        } else if (model->steps[label].synced && model->steps[label].last != 0) {
            ck_assert_msg(hash == model->steps[label].last, "step %u is wrong", step->number);
        } else {
            ck_assert_msg(existed(hash, label != 0 ? &label : NULL), "step %u never was",
                          step->number);
        }
        listed[label] = true;
    }
    for (unsigned label = 1; label <= model->labels && !scenario->thinned; label++) {
        ck_assert_msg(listed[label] || !model->steps[label].synced || model->steps[label].last == 0,
                      "the step labelled %u was synced, and is not listed", label);
    }
    ck_assert(!scenario->thinned || steps.count <= FEW_STEPS + 2);
    buffer_free(&steps.memory);
    return steps.count;
}

/* Returns whether the power was cut. */
static bool run_round(const struct scenario *scenario, const char *history)
{
    pid_t child = fork();
    if (child == 0) {
        run_child(scenario);
    }
    int status;
    ck_assert(waitpid(child, &status, 0) == child && WIFSIGNALED(status) &&
              WTERMSIG(status) == SIGKILL);
    bool cut = pick(3) == 0;
    if (cut) {
        char journal[PATH_MAX];
        snprintf(journal, sizeof journal, "%s.vfs-journal", scenario->image);
        cut_power(journal, JOURNAL);
        cut_power(history, HISTORY);
        model->synced_labels = model->labels; /* no later sync brings these back */
    }
    if (pick(8) == 0) {
        change_from_outside(scenario->image);
    }
    return cut;
}

START_TEST(every_listed_step_is_the_image_of_its_moment)
{
    const struct scenario *scenario = &scenarios[_i];
    volume_make(scenario->image, scenario->format);
    struct buffer original = load_file(scenario->image);
    char history[PATH_MAX];
    steps_file_of(scenario->image, history);
    model = mmap(NULL, sizeof *model, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    model->seed = (uint64_t)_i;
    struct vfs_volume *volume = volume_must_open(scenario->image, false);
    note_version(0, steps_hash_now(volume));
    volume_put_text(volume, "FIRST", "starts the history");
    note_version(0, steps_hash_now(volume));
    vfs_close(volume);

    const char *asked = getenv("VINTAGEFS_HISTORY_ROUNDS");
    unsigned rounds = asked != NULL ? (unsigned)strtoul(asked, NULL, 10) : ROUNDS;
    unsigned cuts = 0;
    for (unsigned round = 1; round <= rounds; round++) {
        cuts += run_round(scenario, history);
        if (scenario->thinned && round % 10 == 0) {
            check_steps(scenario);
        }
    }
    size_t count = check_steps(scenario);
    printf("%s as %s: %u commits, %u kills, %u power cuts, %zu steps listed\n", scenario->format,
           scenario->image, model->commits, rounds, cuts, count);
    fflush(stdout);
    ck_assert_uint_gt(model->commits, 4 * rounds);

    volume = volume_must_open(scenario->image, false);
    ASSERT_DONE(volume, vfs_undo_to(volume, 0));
    vfs_close(volume);
    host_file_expect(scenario->image, &original);
    buffer_free(&original);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_listed_step_is_the_image_of_its_moment, 0,
                        COUNT_OF(scenarios));
}
