/* Who is changing the disk: what names a step, and tells one step from the next. */
#ifndef FSLIB_STATE_HISTORY_ACTOR_H
#define FSLIB_STATE_HISTORY_ACTOR_H

#include "fslib/state/history/entry.h"

/* A zeroed struct stands for this program. */
struct actor {
    int pid;    /* of the process that this one acts for, or 0 */
    bool named; /* by the caller, who then also says where each step starts */
    uint64_t key;
    char program[ENTRY_PROGRAM_BYTES];
    int looked_up_pid;
    int64_t looked_up_at;
};

void actor_set_process(struct actor *actor, int pid);
/* program may be NULL. */
void actor_start_step(struct actor *actor, const char *program);
/* Fills in who made an entry, which has its kind and time, and whether it starts a step. */
void actor_sign(struct actor *actor, struct entry *entry, const struct entry *last);

#endif
