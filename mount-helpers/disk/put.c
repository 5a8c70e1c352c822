/* vintage-disk put: every file in one commit, or none. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/file.h"
#include "mount-helpers/disk/disk.h"

struct source {
    char path[VFS_PATH_MAX]; /* on the disk */
    struct buffer content;
    int64_t mtime;
};

struct put {
    struct disk_job *job;
    struct source *sources;
};

static int read_source(const struct disk_job *job, const char *host_path, struct source *source)
{
    bool is_piped = job->as != NULL && strcmp(host_path, "-") == 0;
    int fd = is_piped ? dup(STDIN_FILENO) : open(host_path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return -errno;
    }
    struct stat status = {0};
    int result = fstat(fd, &status) < 0 ? -errno : 0;
    source->mtime = status.st_mtime;
    if (result == 0) {
        result = file_read_rest(fd, FILE_POSITION, VFS_MAX_IMAGE_BYTES, &source->content);
    }
    close(fd);
    return result;
}

static int convert_text(struct disk_job *job, const char *host_path, struct buffer *content)
{
    struct vfs_info info;
    struct buffer data = {0};
    int result = vfs_info(job->volume, &info);
    if (result == 0) {
        const char *warning = vfs_text_warning(info.format.family, content->bytes, content->size);
        if (warning != NULL) {
            cli_complain(&job->cli, host_path, warning);
        }
        result = vfs_text_to_disk(info.format.family, content->bytes, content->size, &data.bytes,
                                  &data.size);
    }
    if (result > 0) {
        buffer_free(content);
        *content = data;
    }
    return result < 0 ? result : 0;
}

/* Host files are read before the claim is taken, since one may lie in a mount of this image. */
static int load_source(struct put *put, int index)
{
    struct disk_job *job = put->job;
    struct source *source = &put->sources[index];
    const char *host_path = job->arguments[index];
    int result = read_source(job, host_path, source);
    result = result == 0 && job->text ? convert_text(job, host_path, &source->content) : result;
    if (result < 0) {
        return cli_complain(&job->cli, host_path, strerror(-result));
    }
    const char *name = job->as != NULL ? job->as : basename(host_path);
    char path[PATH_MAX];
    struct vfs_info info;
    bool needs_folder =
        vfs_info(job->volume, &info) == 0 && info.partitions > 0 && strchr(name, '/') == NULL;
    if (job->user == 0 && !needs_folder) {
        snprintf(path, sizeof path, "%s", name);
    } else {
        snprintf(path, sizeof path, "%u/%s", job->user, name);
    }
    if (vfs_check_path(job->volume, path, source->path) < 0) {
        return job_fail(job, path);
    }
    for (int earlier = 0; earlier < index; earlier++) {
        if (strcmp(put->sources[earlier].path, source->path) == 0) {
            return cli_complain(&job->cli, host_path,
                                "an earlier file has the same name on the disk; rename one");
        }
    }
    return EXIT_SUCCESS;
}

static int write_source(struct disk_job *job, const struct source *source)
{
    struct vfs_volume *volume = job->volume;
    if (job_check_writable(job, source->path) < 0) {
        return -EACCES;
    }
    int result = vfs_write(volume, source->path, source->content.bytes, source->content.size);
    if (result < 0 || vfs_is_boot_path(source->path)) {
        return result;
    }
    return vfs_set_mtime(volume, source->path, source->mtime);
}

static int write_sources(struct disk_job *job, void *context)
{
    const struct put *put = context;
    int result = 0;
    for (int i = 0; i < job->count && result == 0; i++) {
        result = write_source(job, &put->sources[i]);
    }
    return result;
}

int command_put(struct disk_job *job)
{
    struct put put = {.job = job, .sources = calloc((size_t)job->count, sizeof *put.sources)};
    if (put.sources == NULL) {
        return cli_complain(&job->cli, job->image, strerror(ENOMEM));
    }
    int status = EXIT_SUCCESS;
    for (int i = 0; i < job->count && status == EXIT_SUCCESS; i++) {
        status = load_source(&put, i);
    }
    if (status == EXIT_SUCCESS) {
        status = job_commit(job, write_sources, &put);
    }
    for (int i = 0; i < job->count; i++) {
        buffer_free(&put.sources[i].content);
    }
    free(put.sources);
    return status;
}
