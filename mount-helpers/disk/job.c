/* What several commands of vintage-disk share. */
#include "mount-helpers/disk/disk.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "fslib/base/error.h"

int job_complain(const struct disk_job *job, const char *path, const char *cause)
{
    struct vfs_error line;
    error_set(&line, "%s%s%s", path != NULL ? path : "", path != NULL ? ": " : "", cause);
    return cli_complain(&job->cli, job->image, line.text);
}

int job_fail(const struct disk_job *job, const char *path)
{
    return job_complain(job, path, vfs_last_error(job->volume));
}

void job_spell_time(int64_t time, char text[VFS_VALUE_MAX])
{
    time_t seconds = time;
    struct tm local;
    text[0] = '\0';
    if (localtime_r(&seconds, &local) != NULL) {
        strftime(text, VFS_VALUE_MAX, "%Y-%m-%d %H:%M:%S", &local);
    }
}

const char *job_spell_date(const struct vfs_file *file, char text[VFS_VALUE_MAX])
{
    static const size_t lengths[] = {
        [VFS_DATE_DAY] = sizeof "1985-06-15" - 1,
        [VFS_DATE_MINUTE] = sizeof "1985-06-15 12:00" - 1,
        [VFS_DATE_TWO_SECONDS] = sizeof "1985-06-15 12:00:00" - 1,
    };
    if (file->date_kind == VFS_UNDATED) {
        return NULL;
    }
    job_spell_time(file->mtime, text);
    text[lengths[file->date_kind]] = '\0';
    return text;
}

/* ---- Names ---- */

bool job_has_wildcard(const char *pattern)
{
    return strpbrk(pattern, "*?[") != NULL;
}

bool job_matches(const char *pattern, const char *path)
{
    const int flags = FNM_CASEFOLD | FNM_PATHNAME | FNM_PERIOD;
    /* As on the disk's own system, *.* takes in the names that have no extension. */
    char dotted[VFS_PATH_MAX + 1];
    snprintf(dotted, sizeof dotted, strchr(path, '.') == NULL ? "%s." : "%s", path);
    return fnmatch(pattern, path, flags) == 0 || fnmatch(pattern, dotted, flags) == 0;
}

static int choose(struct buffer *chosen, const struct vfs_file *file)
{
    for (size_t i = 0; i < job_count(chosen); i++) {
        if (strcmp(job_file(chosen, i)->path, file->path) == 0) {
            return 0;
        }
    }
    return buffer_append(chosen, file, sizeof *file);
}

int job_choose(struct disk_job *job, const char *pattern, struct buffer *chosen)
{
    struct vfs_file exact;
    const struct vfs_file *files;
    size_t count;
    job->failed_path = pattern;
    int result = vfs_list(job->volume, &files, &count);
    if (result < 0 || pattern == NULL) {
        return result < 0 ? result : buffer_append(chosen, files, count * sizeof *files);
    }
    /* A damaged disk can have a name with a star in it. */
    result = vfs_stat(job->volume, pattern, &exact);
    if (result == 0) {
        return choose(chosen, &exact);
    }
    for (size_t i = 0; i < count && result != -ENOMEM && job_has_wildcard(pattern); i++) {
        result = job_matches(pattern, files[i].path) ? choose(chosen, &files[i]) : result;
    }
    return result;
}

int job_each(struct disk_job *job, char **patterns, int count, job_file_fn *visit, void *context)
{
    int status = 0;
    struct buffer chosen = {0};
    for (int i = 0; i < count || i == 0; i++) {
        if (job_choose(job, count == 0 ? NULL : patterns[i], &chosen) < 0) {
            status = job_fail(job, job->failed_path);
        }
    }
    for (size_t i = 0; i < job_count(&chosen); i++) {
        status |= visit(job, job_file(&chosen, i), context);
    }
    buffer_free(&chosen);
    return status;
}

/* ---- Changes ---- */

int job_check_writable(struct disk_job *job, const char *path)
{
    struct vfs_file file;
    job->failed_path = path;
    if (vfs_stat(job->volume, path, &file) == 0 && file.read_only && !job->cli.options.force) {
        job->refusal = "it is write-protected on the disk; --force replaces it";
        return -EACCES;
    }
    return 0;
}

struct attempt {
    struct disk_job *job;
    job_change_fn *change;
    void *context;
};

static int attempt_change(void *context)
{
    const struct attempt *attempt = context;
    struct disk_job *job = attempt->job;
    job->failed_path = job->refusal = NULL;
    int result = vfs_begin(job->volume);
    result = result < 0 ? result : attempt->change(job, attempt->context);
    if (result < 0) {
        vfs_rollback(job->volume);
        return result;
    }
    job->failed_path = NULL;
    return vfs_commit(job->volume);
}

int job_commit(struct disk_job *job, job_change_fn *change, void *context)
{
    struct attempt attempt = {job, change, context};
    if (cli_patiently(job->wait_seconds, attempt_change, &attempt) == 0) {
        return 0;
    }
    return job->refusal != NULL ? job_complain(job, job->failed_path, job->refusal)
                                : job_fail(job, job->failed_path);
}
