/* vintage-disk list, and vintage-disk formats */
#include <stdio.h>
#include <stdlib.h>

#include "fslib/base/error.h"
#include "mount-helpers/disk/disk.h"

void list_attributes_json(struct disk_job *job, struct json *json, const char *key,
                          const char *path)
{
    json_open(json, key, '{');
    const char *const *names;
    if (vfs_attribute_names(job->volume, path, &names) == 0) {
        for (char value[VFS_VALUE_MAX]; *names != NULL; names++) {
            if (vfs_get_attribute(job->volume, path, *names, value) == 0) {
                json_string(json, *names, value);
            }
        }
    }
    json_close(json, '}');
}

static int print_file_json(struct disk_job *job, const struct vfs_file *file, void *json)
{
    char text[VFS_VALUE_MAX];
    json_open(json, NULL, '{');
    json_string(json, "name", file->path);
    json_number(json, "size", file->size);
    json_string(json, "date", job_spell_date(file, text));
    json_boolean(json, "read_only", file->read_only);
    list_attributes_json(job, json, "attributes", file->path);
    json_close(json, '}');
    return EXIT_SUCCESS;
}

static int print_file(struct disk_job *job, const struct vfs_file *file, void *context)
{
    (void)job;
    (void)context;
    char text[VFS_VALUE_MAX];
    const char *date = job_spell_date(file, text);
    printf("%-15s %8u  %s  %s\n", file->path, file->size, file->read_only ? "r-" : "rw",
           date != NULL ? date : "-");
    return EXIT_SUCCESS;
}

int command_list(struct disk_job *job)
{
    if (!job->json) {
        if (job->several) {
            struct vfs_error heading;
            error_set(&heading, "%s:", job->image);
            puts(heading.text);
        }
        return job_each(job, job->arguments, job->count, print_file, NULL);
    }
    struct json *json = &job->output;
    if (job->several) {
        json_open(json, NULL, '{');
        json_string(json, "image", job->image);
    }
    json_open(json, job->several ? "files" : NULL, '[');
    int status = job_each(job, job->arguments, job->count, print_file_json, json);
    json_close(json, ']');
    if (job->several) {
        json_close(json, '}');
    }
    return status;
}

static void print_format_json(void *context, const struct vfs_format *format)
{
    struct json *json = context;
    json_open(json, NULL, '{');
    json_string(json, "name", format->name);
    json_string(json, "alias", format->alias);
    json_string(json, "system", vfs_family_name(format->family));
    json_number(json, "cylinders", format->cylinders);
    json_number(json, "heads", format->heads);
    json_number(json, "sectors", format->sectors);
    json_number(json, "sector_size", format->sector_size);
    json_string(json, "description", format->description);
    json_close(json, '}');
}

static void print_format_row(const char *name, const struct vfs_format *format, const char *note)
{
    char shape[VFS_VALUE_MAX];
    snprintf(shape, sizeof shape, "%ux%ux%ux%u", format->cylinders, format->heads, format->sectors,
             format->sector_size);
    struct vfs_error line;
    error_set(&line, "%-22s %-8s %-13s %s", name, vfs_family_name(format->family), shape, note);
    puts(line.text);
}

/* Every line starts with a name that -t and --format take. */
static void print_format(void *context, const struct vfs_format *format)
{
    (void)context;
    if (format->alias != NULL) {
        struct vfs_error note;
        error_set(&note, "the same as %s", format->name);
        print_format_row(format->alias, format, note.text);
    }
    print_format_row(format->name, format, format->description);
}

int command_formats(struct disk_job *job)
{
    struct json json = {0};
    struct vfs_error error;
    if (job->json) {
        json_open(&json, NULL, '[');
    }
    int result = vfs_each_format(job->cli.options.diskdefs,
                                 job->json ? print_format_json : print_format, &json, &error);
    if (job->json) {
        json_close(&json, ']');
    }
    return result < 0 ? cli_complain(&job->cli, "formats", error.text) : EXIT_SUCCESS;
}
