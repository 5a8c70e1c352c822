#include "fuse/write/wait.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fuse/tree/cache.h"
#include "fuse/tree/hold.h"
#include "fuse/write/retry.h"

enum {
    TICK_MS = 4,      /* well inside the pauses that a busy guest leaves */
    RESERVE_MS = 200, /* how long the claim is kept for a job that is about to come again */
};

enum stage {
    STAGE_PARKED,      /* the job's own request waits */
    STAGE_TURNED_BACK, /* its thread is on the way to ask for a folder's attributes */
    STAGE_OUTSIDE,     /* that request waits */
    STAGE_RETURNING,   /* it has been answered, and the job is about to come again */
};

struct waiter {
    TAILQ_ENTRY(waiter) link;
    enum stage stage;
    pid_t thread;
    int64_t deadline;
    int64_t since; /* the start of this stage */
    bool has_claim;
    char path[VFS_PATH_MAX];
    fuse_req_t request;
    fuse_ino_t folder; /* that request's */
    struct job job;
};

static void set_stage(struct daemon *daemon, struct waiter *waiter, enum stage stage)
{
    daemon->turned_back -= waiter->stage == STAGE_TURNED_BACK;
    daemon->turned_back += stage == STAGE_TURNED_BACK;
    waiter->stage = stage;
    waiter->since = daemon_clock();
}

static void expect_return(struct daemon *daemon, struct waiter *waiter)
{
    set_stage(daemon, waiter, STAGE_RETURNING);
    waiter->has_claim = vfs_claim(daemon->volume) == 0;
}

static void unreserve(struct daemon *daemon, struct waiter *waiter)
{
    if (waiter->has_claim) {
        vfs_unclaim(daemon->volume);
    }
    waiter->has_claim = false;
}

static void forget(struct daemon *daemon, struct waiter *waiter)
{
    unreserve(daemon, waiter);
    set_stage(daemon, waiter, STAGE_PARKED);
    TAILQ_REMOVE(&daemon->waiters, waiter, link);
    free(waiter);
}

static bool has_request(const struct waiter *waiter)
{
    return waiter->stage == STAGE_PARKED || waiter->stage == STAGE_OUTSIDE;
}

static struct waiter *find_absent(const struct daemon *daemon, pid_t thread)
{
    struct waiter *waiter = TAILQ_FIRST(&daemon->waiters);
    while (waiter != NULL && (waiter->thread != thread || has_request(waiter))) {
        waiter = TAILQ_NEXT(waiter, link);
    }
    return waiter;
}

/* Returns whether the job has had its reply. */
static bool try_job(struct daemon *daemon, const struct job *job, int64_t deadline)
{
    daemon->contested[0] = '\0';
    vfs_act_for(daemon->volume, thread_of(job->request));
    int result = job->attempt(daemon, job);
    if (result == -EBUSY && daemon_clock() < deadline) {
        return false;
    }
    if (result == -EBUSY) {
        log_line(&daemon->log, "gave up waiting to change %s: %s",
                 daemon->contested[0] == '\0' ? "the disk" : daemon->contested,
                 vfs_last_error(daemon->volume));
    }
    if (result < 0) {
        fuse_reply_err(job->request, -result);
    }
    return true;
}

static struct waiter *add_waiter(struct daemon *daemon, const struct job *job, int64_t deadline)
{
    struct waiter *waiter = malloc(sizeof *waiter);
    if (waiter != NULL) {
        *waiter = (struct waiter){.thread = thread_of(job->request),
                                  .deadline = deadline,
                                  .request = job->request,
                                  .job = *job};
        memcpy(waiter->path, daemon->contested, sizeof waiter->path);
        TAILQ_INSERT_TAIL(&daemon->waiters, waiter, link);
    }
    return waiter;
}

int wait_start_over(struct daemon *daemon, const struct job *job)
{
    struct waiter *waiter = add_waiter(daemon, job, daemon_clock() + daemon->options.wait_ms);
    if (waiter != NULL) {
        expect_return(daemon, waiter);
    }
    return retry_ask(daemon, job->request);
}

static void start_waiting(struct daemon *daemon, const struct job *job, int64_t deadline,
                          bool may_turn_back)
{
    struct waiter *waiter = add_waiter(daemon, job, deadline);
    if (waiter == NULL) {
        fuse_reply_err(job->request, ENOMEM);
        return;
    }
    /* A thread of another PID namespace has no number here, so it would not be known again. */
    if (may_turn_back && job->locks_folder && waiter->thread != 0 &&
        !retry_is_second(daemon, job->request)) {
        set_stage(daemon, waiter, STAGE_TURNED_BACK);
        cache_drop_attributes(daemon, node_by_id(&daemon->nodes, job->id));
        fuse_reply_err(job->request, -retry_ask(daemon, job->request));
    }
}

void wait_run(const struct job *job)
{
    struct daemon *daemon = fuse_req_userdata(job->request);
    int64_t deadline = daemon_clock() + daemon->options.wait_ms;
    struct waiter *earlier = find_absent(daemon, thread_of(job->request));
    bool returned = earlier != NULL && strcmp(earlier->job.name, job->name) == 0;
    if (returned) {
        deadline = earlier->deadline;
        retry_end(daemon, job->request);
    }
    bool done = try_job(daemon, job, deadline);
    if (earlier != NULL) {
        forget(daemon, earlier);
    }
    if (!done) {
        start_waiting(daemon, job, deadline, !returned);
    }
}

bool wait_park_getattr(struct daemon *daemon, fuse_req_t request, fuse_ino_t id)
{
    struct waiter *waiter = find_absent(daemon, thread_of(request));
    if (waiter == NULL || waiter->stage != STAGE_TURNED_BACK) {
        return false;
    }
    waiter->request = request;
    waiter->folder = id;
    set_stage(daemon, waiter, STAGE_OUTSIDE);
    return true;
}

static void let_in_if_due(struct daemon *daemon, struct waiter *waiter)
{
    int result = hold_take(daemon, waiter->path);
    if (result != -EBUSY || daemon_clock() >= waiter->deadline) {
        expect_return(daemon, waiter);
        retry_ask(daemon, waiter->request);
        cache_reply_attributes(daemon, waiter->request, node_by_id(&daemon->nodes, waiter->folder));
    }
    if (result == 0) {
        hold_let_go(daemon, waiter->path);
    }
}

/* Returns whether the waiter is done with. */
static bool tick(struct daemon *daemon, struct waiter *waiter)
{
    if (!has_request(waiter)) {
        if (daemon_clock() >= waiter->since + RESERVE_MS) {
            unreserve(daemon, waiter);
        }
        return daemon_clock() >= waiter->since + RETRY_MS;
    }
    if (fuse_req_interrupted(waiter->request)) {
        retry_end(daemon, waiter->request);
        fuse_reply_err(waiter->request, EINTR);
        return true;
    }
    if (waiter->stage == STAGE_PARKED) {
        return try_job(daemon, &waiter->job, waiter->deadline);
    }
    let_in_if_due(daemon, waiter);
    return false;
}

int wait_due(const struct daemon *daemon)
{
    if (TAILQ_EMPTY(&daemon->waiters)) {
        return -1;
    }
    int64_t due = daemon->next_tick - daemon_clock();
    return due < 0 ? 0 : (int)due;
}

void wait_tick(struct daemon *daemon)
{
    if (wait_due(daemon) != 0) {
        return;
    }
    daemon->next_tick = daemon_clock() + TICK_MS;
    struct waiter *next = NULL;
    for (struct waiter *waiter = TAILQ_FIRST(&daemon->waiters); waiter != NULL; waiter = next) {
        next = TAILQ_NEXT(waiter, link);
        if (tick(daemon, waiter)) {
            forget(daemon, waiter);
        }
    }
}

void wait_cancel_all(struct daemon *daemon)
{
    struct waiter *next = NULL;
    for (struct waiter *waiter = TAILQ_FIRST(&daemon->waiters); waiter != NULL; waiter = next) {
        next = TAILQ_NEXT(waiter, link);
        if (has_request(waiter)) {
            fuse_reply_err(waiter->request, EBUSY);
        }
        forget(daemon, waiter);
    }
}
