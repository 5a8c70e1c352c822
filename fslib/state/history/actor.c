#include "fslib/state/history/actor.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "fslib/base/hash.h"

enum {
    /* Microseconds. */
    PAUSE_BETWEEN_STEPS = 1000000,
    LOOKUP_LASTS = 20000, /* a process may go on to run another program */

    MOST_FORKS = 8,
    STATUS_BYTES = 512, /* the fields that matter come first */
    DECIMAL = 10,
};

struct process {
    char name[ENTRY_PROGRAM_BYTES];
    int id, parent;
};

static int number_after(const char *status, const char *field)
{
    const char *found = strstr(status, field);
    return found == NULL ? 0 : (int)strtol(found + strlen(field), NULL, DECIMAL);
}

/* Not from "stat": reading that waits for an exec, which may be waiting for us to close a file. */
static bool read_process(int pid, struct process *process)
{
    char path[sizeof "/proc/-2147483648/status"];
    snprintf(path, sizeof path, "/proc/%d/status", pid);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return false;
    }
    char status[STATUS_BYTES] = "";
    ssize_t size = read(fd, status, sizeof status - 1);
    close(fd);
    const char *name = strchr(status, '\t');
    if (size <= 0 || name == NULL) {
        return false;
    }
    snprintf(process->name, sizeof process->name, "%.*s", (int)strcspn(name + 1, "\n"), name + 1);
    process->id = number_after(status, "\nTgid:");
    process->parent = number_after(status, "\nPPid:");
    return true;
}

/* A program's threads count as one with it, and so do the copies of itself that rsync forks. */
static void look_up(struct actor *actor)
{
    struct process process = {"unknown", actor->pid, 0};
    if (!read_process(actor->pid, &process) && actor->pid == actor->looked_up_pid) {
        return; /* it has ended since */
    }
    if (process.id != actor->pid) {
        read_process(process.id, &process);
    }
    struct process parent;
    for (int forks = 0; forks < MOST_FORKS && read_process(process.parent, &parent) &&
                        strcmp(parent.name, process.name) == 0;
         forks++) {
        process = parent;
    }
    memcpy(actor->program, process.name, sizeof actor->program);
    actor->key = hash_bytes((uint64_t)process.id, process.name, strlen(process.name));
}

static void become_new(struct actor *actor, const char *program)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    const uint64_t facts[] = {(uint64_t)now.tv_sec, (uint64_t)now.tv_nsec, (uint64_t)getpid()};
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
