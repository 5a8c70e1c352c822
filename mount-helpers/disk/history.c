/* vintage-disk history, undo and forget */
#include <stdio.h>
#include <stdlib.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "mount-helpers/disk/disk.h"

enum { PROGRAM_COLUMNS = 16 };

static const char *const step_kinds[] = {
    [VFS_STEP_ORIGINAL] = "original",
    [VFS_STEP_WRITE] = "write",
    [VFS_STEP_OUTSIDE] = "outside",
    [VFS_STEP_UNDO] = "undo",
};

static const char *const change_kinds[] = {
    [VFS_ADDED] = "added",
    [VFS_CHANGED] = "changed",
    [VFS_REMOVED] = "removed",
};

struct listing {
    struct disk_job *job;
    struct json json;
    bool started;
};

static const char *program_of(const struct vfs_step *step)
{
    switch (step->kind) {
    case VFS_STEP_ORIGINAL:
        return "(original)";
    case VFS_STEP_OUTSIDE:
        return "(outside change)";
    default:
        return step->program;
    }
}

static void print_json(struct json *json, const struct vfs_step *step)
{
    char time[VFS_VALUE_MAX];
    job_spell_time(step->time, time);
    json_open(json, NULL, '{');
    json_number(json, "step", step->number);
    json_number(json, "first_step", step->first_number);
    json_string(json, "time", time);
    json_string(json, "program", program_of(step));
    json_string(json, "kind", step_kinds[step->kind]);
    if (step->kind == VFS_STEP_UNDO) {
        json_number(json, "restores", step->restores);
    }
    json_boolean(json, "has_files", step->has_files);
    for (size_t kind = 0; kind < COUNT_OF(change_kinds); kind++) {
        json_open(json, change_kinds[kind], '[');
        for (size_t i = 0; i < step->change_count; i++) {
            if (step->changes[i].kind == kind) {
                json_string(json, NULL, step->changes[i].path);
            }
        }
        json_close(json, ']');
    }
    json_close(json, '}');
}

/* Starts the next part of a step's line. */
static void separate(const struct vfs_step *step, bool *first)
{
    if (*first) {
        int width = printf("%s", program_of(step));
        printf("%*s  ", width < PROGRAM_COLUMNS ? PROGRAM_COLUMNS - width : 0, "");
    } else {
        fputs("; ", stdout);
    }
    *first = false;
}

static void print_line(const struct vfs_step *step)
{
    char time[VFS_VALUE_MAX];
    job_spell_time(step->time, time);
    printf("%4u  %s  ", step->number, time);
    bool first = true;
    if (step->kind == VFS_STEP_UNDO) {
        separate(step, &first);
        printf("back to step %u", step->restores);
    }
    if (step->first_number < step->number) {
        separate(step, &first);
        printf("with all from step %u on", step->first_number);
    }
    if (!step->has_files) {
        separate(step, &first);
        fputs("no filesystem", stdout);
    }
    for (size_t kind = 0; kind < COUNT_OF(change_kinds); kind++) {
        for (size_t i = 0, named = 0; i < step->change_count; i++) {
            if (step->changes[i].kind != kind) {
                continue;
            }
            if (named++ == 0) {
                separate(step, &first);
                fputs(change_kinds[kind], stdout);
            }
            printf(" %s", step->changes[i].path);
        }
    }
    puts(first ? program_of(step) : "");
}

static void complain_of_damage(const struct disk_job *job, const struct vfs_step *step)
{
    struct vfs_error line;
    if (step->follows_damage) {
        error_set(&line,
                  "the history's end was damaged: step %u stands for the steps that were lost",
                  step->number);
    } else if (step->first_number == step->number) {
        error_set(&line, "the history is damaged: step %u is lost", step->number);
    } else {
        error_set(&line, "the history is damaged: steps %u to %u are lost", step->first_number,
                  step->number);
    }
    cli_complain(&job->cli, job->image, line.text);
}

static void start_listing(struct listing *listing)
{
    if (listing->job->json && !listing->started) {
        json_open(&listing->json, NULL, '[');
    }
    listing->started = true;
}

static void print_step(void *context, const struct vfs_step *step)
{
    struct listing *listing = context;
    start_listing(listing);
    if (step->damaged || step->follows_damage) {
        complain_of_damage(listing->job, step);
    }
    if (step->damaged) {
        return;
    }
    if (listing->job->json) {
        print_json(&listing->json, step);
    } else {
        print_line(step);
    }
}

static int list_steps(void *context)
{
    struct listing *listing = context;
    return vfs_history(listing->job->volume, print_step, listing);
}

int command_history(struct disk_job *job)
{
    struct listing listing = {.job = job};
    if (cli_patiently(job->wait_seconds, list_steps, &listing) < 0) {
        return job_fail(job, NULL);
    }
    if (job->json) {
        start_listing(&listing);
        json_close(&listing.json, ']');
    } else if (!listing.started) {
        cli_complain(&job->cli, job->image, "it has no history; the first write starts one");
    }
    return EXIT_SUCCESS;
}

static int undo(void *context)
{
    struct disk_job *job = context;
    return job->has_target ? vfs_undo_to(job->volume, job->target)
                           : vfs_undo(job->volume, &job->target);
}

int command_undo(struct disk_job *job)
{
    if (cli_patiently(job->wait_seconds, undo, job) < 0) {
        return job_fail(job, NULL);
    }
    printf("the disk is as it was after step %u\n", job->target);
    return EXIT_SUCCESS;
}

int command_forget(struct disk_job *job)
{
    return vfs_forget(job->volume) < 0 ? job_fail(job, NULL) : EXIT_SUCCESS;
}
