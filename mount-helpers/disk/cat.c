/* vintage-disk cat */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mount-helpers/disk/disk.h"

/* As vfs_text_to_host(), but in whichever way makes the file readable. */
static int make_readable(enum vfs_family family, const uint8_t *data, size_t size, uint8_t **text,
                         size_t *text_size)
{
    bool loads_back;
    int result = vfs_basic_to_host(family, data, size, text, text_size, &loads_back);
    if (result == 0 && family != VFS_LDOS) {
        result = vfs_wordstar_to_host(data, size, text, text_size);
    }
    return result != 0 ? result : vfs_text_to_host(family, data, size, text, text_size);
}

static int print_file(struct disk_job *job, const struct vfs_file *file, void *context)
{
    const struct vfs_info *info = context;
    uint8_t *data;
    size_t size;
    if (vfs_read(job->volume, file->path, &data, &size) < 0) {
        return job_fail(job, file->path);
    }
    uint8_t *text = NULL;
    size_t text_size = 0;
    int result = job->text ? make_readable(info->format.family, data, size, &text, &text_size) : 0;
    if (result >= 0) {
        fwrite(result > 0 ? text : data, 1, result > 0 ? text_size : size, stdout);
    }
    free(text);
    free(data);
    return result < 0 ? job_complain(job, file->path, strerror(-result)) : EXIT_SUCCESS;
}

int command_cat(struct disk_job *job)
{
    struct vfs_info info;
    if (vfs_info(job->volume, &info) < 0) {
        return job_fail(job, NULL);
    }
    /* One name at a time, so that a file that is named twice is printed twice. */
    int status = EXIT_SUCCESS;
    for (int i = 0; i < job->count; i++) {
        status |= job_each(job, &job->arguments[i], 1, print_file, &info);
    }
    return status;
}
