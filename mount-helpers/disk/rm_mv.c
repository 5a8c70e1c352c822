/* vintage-disk rm and mv: each is one commit, or changes nothing. */
#include <errno.h>
#include <string.h>

#include "mount-helpers/disk/disk.h"

static int remove_files(struct disk_job *job, void *context)
{
    struct buffer *chosen = context;
    chosen->size = 0;
    int result = 0;
    for (int i = 0; i < job->count && result == 0; i++) {
        result = job_choose(job, job->arguments[i], chosen);
    }
    for (size_t i = 0; i < job_count(chosen) && result == 0; i++) {
        if (job_check_writable(job, job_file(chosen, i)->path) < 0) {
            job->refusal = "it is write-protected on the disk; --force removes it";
            return -EACCES;
        }
    }
    /* From the end: when the first of two namesakes goes, the second may be listed otherwise. */
    for (size_t i = job_count(chosen); i-- > 0 && result == 0;) {
        job->failed_path = job_file(chosen, i)->path;
        result = vfs_remove(job->volume, job->failed_path);
    }
    return result;
}

int command_rm(struct disk_job *job)
{
    struct buffer chosen = {0};
    int status = job_commit(job, remove_files, &chosen);
    buffer_free(&chosen);
    return status;
}

static int rename_file(struct disk_job *job, void *context)
{
    (void)context;
    struct vfs_file old;
    struct vfs_file target;
    job->failed_path = job->arguments[0];
    int result = vfs_stat(job->volume, job->arguments[0], &old);
    if (result < 0) {
        return result;
    }
    job->failed_path = job->arguments[1];
    if (vfs_stat(job->volume, job->arguments[1], &target) == 0 &&
        strcmp(old.path, target.path) != 0 && !job->cli.options.force) {
        job->refusal = "the disk has a file of that name; --force replaces it";
        return -EEXIST;
    }
    return vfs_rename(job->volume, old.path, job->arguments[1]);
}

int command_mv(struct disk_job *job)
{
    return job_commit(job, rename_file, NULL);
}
