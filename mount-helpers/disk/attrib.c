/* vintage-disk attrib: shows or sets the attributes of files, of a partition or of the disk. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mount-helpers/disk/disk.h"

/* The library keeps write protection apart from the other attributes. */
static const char read_only[] = "read_only";

bool attrib_is_setting(const char *argument)
{
    return strchr(argument, '=') != NULL;
}

/* As against the disk, "", or a partition, "2/". */
static bool is_file(const char *path)
{
    return path[0] != '\0' && path[strlen(path) - 1] != '/';
}

static int print_attributes(struct disk_job *job, const char *path)
{
    const char *const *names;
    if (vfs_attribute_names(job->volume, path, &names) < 0) {
        return job_fail(job, path[0] == '\0' ? NULL : path);
    }
    for (; *names != NULL; names++) {
        char value[VFS_VALUE_MAX];
        if (vfs_get_attribute(job->volume, path, *names, value) == 0) {
            printf(is_file(path) ? " %s=%s" : "%s=%s\n", *names, value);
        }
    }
    return EXIT_SUCCESS;
}

static int print_file(struct disk_job *job, const struct vfs_file *file, void *context)
{
    (void)context;
    printf("%-15s %s=%d", file->path, read_only, file->read_only);
    int status = print_attributes(job, file->path);
    putchar('\n');
    return status;
}

static int set_read_only(struct disk_job *job, const char *path, const char *value)
{
    bool wanted = strcmp(value, "1") == 0;
    if (!wanted && value[0] != '\0' && strcmp(value, "0") != 0) {
        job->refusal = "read_only is 0 or 1";
        return -EINVAL;
    }
    struct vfs_file file;
    int result = vfs_set_read_only(job->volume, path, wanted);
    if (result == 0 && vfs_stat(job->volume, path, &file) == 0 && file.read_only != wanted) {
        job->refusal = "this disk cannot store write protection for it";
        return -ENOTSUP;
    }
    return result;
}

static int apply_settings(struct disk_job *job, const char *path)
{
    int result = 0;
    job->failed_path = path[0] == '\0' ? NULL : path;
    for (int i = 0; i < job->count && result == 0; i++) {
        const char *setting = job->arguments[i];
        if (!attrib_is_setting(setting)) {
            continue;
        }
        char name[VFS_VALUE_MAX];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(setting, "="), setting);
        const char *value = strchr(setting, '=') + 1;
        if (strcmp(name, read_only) == 0 && is_file(path)) {
            result = set_read_only(job, path, value);
        } else {
            result = vfs_set_attribute(job->volume, path, name, value[0] == '\0' ? NULL : value);
            result = result == -ENODATA ? 0 : result;
        }
    }
    return result;
}

static int set_on_disk(struct disk_job *job, void *path)
{
    return apply_settings(job, path);
}

static int set_on_files(struct disk_job *job, void *context)
{
    struct buffer *chosen = context;
    chosen->size = 0;
    int result = 0;
    for (int i = 0; i < job->count && result == 0; i++) {
        if (!attrib_is_setting(job->arguments[i])) {
            result = job_choose(job, job->arguments[i], chosen);
        }
    }
    for (size_t i = 0; i < job_count(chosen) && result == 0; i++) {
        result = apply_settings(job, job_file(chosen, i)->path);
    }
    return result;
}

static int attrib_of_files(struct disk_job *job)
{
    if (job->cli.options.read_only) {
        return job->json ? command_list(job)
                         : job_each(job, job->arguments, job->count, print_file, NULL);
    }
    struct buffer chosen = {0};
    int status = job_commit(job, set_on_files, &chosen);
    buffer_free(&chosen);
    return status;
}

static int attrib_of_disk(struct disk_job *job, char *path)
{
    if (!job->cli.options.read_only) {
        return job_commit(job, set_on_disk, path);
    }
    if (!job->json) {
        return print_attributes(job, path);
    }
    list_attributes_json(job, &job->output, NULL, path);
    return EXIT_SUCCESS;
}

int command_attrib(struct disk_job *job)
{
    struct vfs_info info;
    if (vfs_info(job->volume, &info) < 0) {
        return job_fail(job, NULL);
    }
    const char *name = NULL;
    int names = 0;
    for (int i = 0; i < job->count; i++) {
        if (!attrib_is_setting(job->arguments[i])) {
            name = job->arguments[i];
            names++;
        }
    }
    char path[VFS_PATH_MAX] = "";
    if (names == 0) {
        return info.partitions == 0
                   ? attrib_of_disk(job, path)
                   : job_complain(job, NULL, "name a partition, such as 0, or a file");
    }
    for (unsigned partition = 0; names == 1 && partition < info.partitions; partition++) {
        size_t digits = (size_t)snprintf(path, sizeof path, "%u/", partition) - 1;
        if (strlen(name) >= digits && strncmp(name, path, strlen(name)) == 0) {
            return attrib_of_disk(job, path);
        }
    }
    return attrib_of_files(job);
}
