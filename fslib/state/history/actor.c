#include "fslib/state/history/actor.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/hash.h"
#include "fslib/base/host_time.h"
#include "fslib/base/program.h"

enum {
    /* Microseconds. */
    PAUSE_BETWEEN_STEPS = 1000000,
    LOOKUP_LASTS = 20000, /* a process may go on to run another program */

    MOST_FORKS = 8,
};

/* A program's threads count as one with it, and so do the copies of itself that rsync forks. */
static void look_up(struct actor *actor)
{
    struct program process = {"unknown", actor->pid, 0};
    if (!program_find(actor->pid, &process) && actor->pid == actor->looked_up_pid) {
        return; /* it has ended since */
    }
    if (process.pid != actor->pid) {
        program_find(process.pid, &process);
    }
    struct program parent;
    for (int forks = 0; forks < MOST_FORKS && program_find(process.parent, &parent) &&
                        strcmp(parent.name, process.name) == 0;
         forks++) {
        process = parent;
    }
    snprintf(actor->program, sizeof actor->program, "%s", process.name);
    actor->key = hash_bytes((uint64_t)process.pid, process.name, strlen(process.name));
}

static void become_new(struct actor *actor, const char *program)
{
    const uint64_t facts[] = {(uint64_t)host_time_since_1970(), (uint64_t)getpid()};
    *actor = (struct actor){.key = hash_bytes(actor->key, facts, sizeof facts)};
    snprintf(actor->program, sizeof actor->program, "%s",
             program != NULL ? program : program_invocation_short_name);
}

void actor_set_process(struct actor *actor, int pid)
{
    if (pid > 0) {
        actor->pid = pid;
        actor->named = false;
    }
}

void actor_start_step(struct actor *actor, const char *program)
{
    become_new(actor, program);
    actor->named = true;
}

static bool within(int64_t earlier, int64_t later, int64_t span)
{
    return earlier <= later && earlier > later - span;
}

void actor_sign(struct actor *actor, struct entry *entry, const struct entry *last)
{
    if (actor->pid == 0 && actor->key == 0) {
        become_new(actor, NULL);
    } else if (actor->pid != 0 && (actor->pid != actor->looked_up_pid ||
                                   !within(actor->looked_up_at, entry->time, LOOKUP_LASTS))) {
        look_up(actor);
        actor->looked_up_pid = actor->pid;
        actor->looked_up_at = entry->time;
    }
    entry->actor = actor->key;
    memcpy(entry->program, actor->program, sizeof entry->program);
    bool goes_on = entry->kind == VFS_STEP_WRITE && last->kind == VFS_STEP_WRITE &&
                   last->actor == actor->key &&
                   (actor->named || within(last->time, entry->time, PAUSE_BETWEEN_STEPS));
    entry->starts_step = !goes_on;
}
