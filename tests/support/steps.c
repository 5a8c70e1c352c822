#include "tests/support/steps.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/hash.h"
#include "fslib/volume/volume.h"

static void add_step(void *context, const struct vfs_step *step)
{
    struct listed_step listed = {.step = *step};
    snprintf(listed.program, sizeof listed.program, "%s", step->program);
    for (size_t i = 0, at = 0; i < step->change_count && at < sizeof listed.changes; i++) {
        at += snprintf(listed.changes + at, sizeof listed.changes - at, "%s%c%s", i > 0 ? " " : "",
                       "+~-"[step->changes[i].kind], step -> changes[i].path);
    }
    buffer_append(context, &listed, sizeof listed);
}

static struct vfs_volume *open_to_look(const char *image)
{
    struct vfs_volume *volume = NULL;
    const struct vfs_options options = {.read_only = true, .any_file = true};
    ck_assert_int_eq(vfs_open(image, &options, &volume, NULL), 0);
    return volume;
}

struct steps steps_of_image(const char *image)
{
    struct steps steps = {0};
    struct vfs_volume *volume = open_to_look(image);
    ASSERT_DONE(volume, vfs_history(volume, add_step, &steps.memory));
    vfs_close(volume);
    steps.list = (const struct listed_step *)steps.memory.bytes;
    steps.count = steps.memory.size / sizeof *steps.list;
    return steps;
}

uint64_t steps_hash_now(const struct vfs_volume *volume)
{
    return hash_bytes(0, volume->store.image.content.bytes, volume->store.image.content.size);
}

uint64_t steps_hash_at(const char *image, uint32_t step)
{
    struct vfs_volume *volume;
    const struct vfs_options options = {.at_step = true, .step = step, .any_file = true};
    if (vfs_open(image, &options, &volume, NULL) < 0) {
        return 0;
    }
    uint64_t hash = steps_hash_now(volume);
    vfs_close(volume);
    return hash;
}

void steps_file_of(const char *image, char path[PATH_MAX])
{
    struct vfs_volume *volume = open_to_look(image);
    const char *folder;
    int fd = vfs_open_state_folder(volume, &folder);
    ASSERT_DONE(volume, fd);
    snprintf(path, PATH_MAX, "%s/history/steps", folder);
    close(fd);
    vfs_close(volume);
}
