/* The history as the library's callers see it: naming steps, listing them and erasing them. */
#include <errno.h>

#include "fslib/base/error.h"
#include "fslib/base/host_time.h"
#include "fslib/volume/history/past.h"

void vfs_act_for(struct vfs_volume *volume, int pid)
{
    actor_set_process(&volume->store.recorder.actor, pid);
}

void vfs_start_step(struct vfs_volume *volume, const char *program)
{
    actor_start_step(&volume->store.recorder.actor, program);
}

struct listing {
    struct past past;
    vfs_step_fn *visit;
    void *context;
    uint32_t next_number; /* the first that has not been told of */
    bool has_before;
    struct census before, after;
    struct buffer changes;
};

static void tell_of_damage(struct listing *listing, uint32_t last_number)
{
    const struct vfs_step step = {.number = last_number,
                                  .first_number = listing->next_number,
                                  .damaged = true,
                                  .program = ""};
    listing->visit(listing->context, &step);
    listing->next_number = last_number + 1;
}

/* The first version that is listed has no changes, since there is nothing to compare it with. */
static int find_changes(struct listing *listing)
{
    struct census older = listing->before;
    listing->before = listing->after;
    listing->after = older;
    int result = past_show(&listing->past, &listing->past.walk.image);
    result = result < 0 ? result : census_take(&listing->after, listing->past.version, false);
    if (result == 0 && listing->has_before) {
        result = census_compare(&listing->before, &listing->after, &listing->changes);
    }
    listing->has_before = true;
    return result;
}

static int tell_of_step(struct listing *listing)
{
    const struct entry *entry = listing->past.walk.step;
    int result = find_changes(listing);
    if (result < 0) {
        return result;
    }
    if (entry->previous_step + 1 > listing->next_number) {
        tell_of_damage(listing, entry->previous_step);
    }
    struct vfs_error program;
    error_set(&program, "%s", entry->program);
    const struct vfs_step step = {
        .number = entry->step,
        .first_number = listing->next_number,
        .follows_damage = entry->follows_damage,
        .kind = entry->kind,
        .restores = entry->restores,
        .time = entry->time / HOST_TIME_SECOND,
        .program = program.text,
        .has_files = listing->after.readable,
        .changes = (const struct vfs_change *)listing->changes.bytes,
        .change_count = listing->changes.size / sizeof(struct vfs_change),
    };
    listing->visit(listing->context, &step);
    listing->next_number = entry->step + 1;
    return 0;
}

static int list_steps(struct listing *listing)
{
    struct walk *walk = &listing->past.walk;
    int result = 0;
    while (result == 0 && walk_next(walk)) {
        result = walk_rebuild(walk);
        result = result == 0 ? tell_of_step(listing) : result == -EBADMSG ? 0 : result;
    }
    if (result == 0 && walk->step != NULL && walk->step->step >= listing->next_number) {
        tell_of_damage(listing, walk->step->step);
    }
    return result;
}

int vfs_history(struct vfs_volume *volume, vfs_step_fn *visit, void *context)
{
    struct listing listing = {.visit = visit, .context = context};
    int result = past_open(&listing.past, volume);
    if (result == 0) {
        result = volume_explain(volume, list_steps(&listing));
    }
    past_close(&listing.past);
    buffer_free(&listing.before.files);
    buffer_free(&listing.after.files);
    buffer_free(&listing.changes);
    volume_follow_store(volume);
    return result;
}

int vfs_forget(struct vfs_volume *volume)
{
    if (volume->store.shows_past) {
        return FAIL(&volume->error, -EROFS, "%s", store_read_only_reason(&volume->store));
    }
    int result = store_erase_history(&volume->store, &volume->error);
    volume_follow_store(volume);
    return result;
}
