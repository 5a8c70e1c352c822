/* vintage-disk undelete, and the choice of files for get --erased. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "fslib/base/error.h"
#include "mount-helpers/disk/disk.h"

enum { LOST_LETTER = '?', STAND_IN = '_' };

static const char *const remains_words[] = {
    [VFS_REMAINS_FREE] = "free",
    [VFS_REMAINS_GUESSED] = "guess",
    [VFS_REMAINS_REUSED] = "reused",
};

struct vfs_error erased_explain(const struct vfs_erased *erased)
{
    struct vfs_error line = {"its blocks are still free"};
    if (erased->remains == VFS_REMAINS_REUSED) {
        error_set(&line, "partly reused: %u of its %u bytes are lost", erased->lost_bytes,
                  erased->file.size);
    } else if (erased->remains == VFS_REMAINS_GUESSED) {
        error_set(&line, "only a guess: %s", erased->doubt);
    }
    return line;
}

static void print_json(struct json *json, const struct vfs_erased *erased)
{
    char text[VFS_VALUE_MAX];
    json_open(json, NULL, '{');
    json_string(json, "name", erased->file.path);
    json_number(json, "size", erased->file.size);
    json_string(json, "date", job_spell_date(&erased->file, text));
    json_string(json, "state", remains_words[erased->remains]);
    json_number(json, "lost_bytes", erased->lost_bytes);
    json_string(json, "doubt", erased->doubt);
    json_close(json, '}');
}

static int list_erased(struct disk_job *job)
{
    struct vfs_erased *files;
    size_t count;
    if (vfs_list_erased(job->volume, &files, &count) < 0) {
        return job_fail(job, NULL);
    }
    if (job->json) {
        json_open(&job->output, NULL, '[');
    }
    for (size_t i = 0; i < count; i++) {
        char text[VFS_VALUE_MAX];
        const char *date = job_spell_date(&files[i].file, text);
        if (job->json) {
            print_json(&job->output, &files[i]);
        } else {
            printf("%-20s %8u  %-19s  %s\n", files[i].file.path, files[i].file.size,
                   date != NULL ? date : "-", erased_explain(&files[i]).text);
        }
    }
    if (job->json) {
        json_close(&job->output, ']');
    } else if (count == 0) {
        job_complain(job, NULL, "its directory holds no erased file");
    }
    free(files);
    return EXIT_SUCCESS;
}

/* ---- Choosing ---- */

/* A name may supply the letter that the erase overwrote, and need not have the slot. */
static bool fits(const char *pattern, const struct vfs_erased *erased, struct erased_choice *choice)
{
    *choice = (struct erased_choice){.erased = *erased};
    struct vfs_file *named = &choice->named;
    *named = erased->file;
    if (named->path[0] == LOST_LETTER) {
        bool is_given = pattern[0] != '\0' && strchr("*?[", pattern[0]) == NULL;
        named->path[0] = (char)(is_given ? toupper((unsigned char)pattern[0]) : STAND_IN);
        named->disk_name[0] = (uint8_t)named->path[0];
    }
    vfs_path_of(0, named->disk_name, choice->target);
    return strcasecmp(pattern, named->path) == 0 || job_matches(pattern, named->path) ||
           job_matches(pattern, choice->target);
}

static bool is_chosen(const struct buffer *choices, size_t size, uint32_t slot)
{
    for (size_t at = 0; at < size; at += sizeof(struct erased_choice)) {
        if (((const struct erased_choice *)(choices->bytes + at))->erased.slot == slot) {
            return true;
        }
    }
    return false;
}

static int choose(struct disk_job *job, const char *argument, const struct vfs_erased *files,
                  size_t count, struct buffer *choices)
{
    char pattern[VFS_MESSAGE_MAX];
    snprintf(pattern, sizeof pattern, "%.*s", (int)strcspn(argument, "="), argument);
    const char *equals = strchr(argument, '=');
    size_t start = choices->size;
    size_t matches = 0;
    for (size_t i = 0; i < count; i++) {
        struct erased_choice choice;
        if (!fits(pattern, &files[i], &choice)) {
            continue;
        }
        matches++;
        choice.new_name = equals != NULL ? equals + 1 : NULL;
        if (!is_chosen(choices, start, files[i].slot) &&
            buffer_append(choices, &choice, sizeof choice) < 0) {
            return job_complain(job, NULL, strerror(ENOMEM));
        }
    }
    /* The listing's own question mark names one file. */
    bool names_one = equals != NULL || !job_has_wildcard(pattern + (pattern[0] == LOST_LETTER));
    if (matches > 1 && names_one) {
        choices->size = start;
        return job_complain(job, pattern,
                            "several erased files fit; give the name that undelete lists");
    }
    return matches > 0 ? EXIT_SUCCESS : job_complain(job, pattern, "no erased file has that name");
}

int erased_choose(struct disk_job *job, char **patterns, int count, struct buffer *choices)
{
    struct vfs_erased *files;
    size_t file_count;
    if (vfs_list_erased(job->volume, &files, &file_count) < 0) {
        return job_fail(job, NULL);
    }
    int status = count == 0 ? choose(job, "*", files, file_count, choices) : EXIT_SUCCESS;
    for (int i = 0; i < count; i++) {
        status |= choose(job, patterns[i], files, file_count, choices);
    }
    free(files);
    return status;
}

/* ---- Restoring ---- */

struct restoration {
    struct erased_choice *choices;
    size_t count;
    struct vfs_error *failures; /* one for each choice; empty if it was restored */
};

static void target_of(const struct disk_job *job, const struct erased_choice *choice,
                      char path[VFS_MESSAGE_MAX])
{
    const char *name = choice->new_name != NULL ? choice->new_name : choice->target;
    /* A partition's file comes back there. CP/M forgets the user. */
    const char *old = choice->erased.file.path;
    const char *slash = strchr(name, '/') == NULL ? strchr(old, '/') : NULL;
    int start = slash != NULL ? snprintf(path, VFS_MESSAGE_MAX, "%.*s", (int)(slash + 1 - old), old)
                : job->user == 0 ? 0
                                 : snprintf(path, VFS_MESSAGE_MAX, "%u/", job->user);
    snprintf(path + start, VFS_MESSAGE_MAX - start, "%s", name);
}

/* One that cannot come back does not stop the others. */
static int restore_all(struct disk_job *job, void *context)
{
    const struct restoration *restoration = context;
    for (size_t i = 0; i < restoration->count; i++) {
        char path[VFS_MESSAGE_MAX];
        target_of(job, &restoration->choices[i], path);
        int result = vfs_undelete(job->volume, &restoration->choices[i].erased, path);
        if (result == -EBUSY || result == -EROFS || result == -ESTALE) {
            return result;
        }
        const char *advice = result == -ENODATA ? "; get --erased copies out what is left"
                             : result == -EEXIST || result == -EINVAL
                                 ? "; give another, as NAME=NEW"
                                 : "";
        error_set(&restoration->failures[i], "%s%s", result < 0 ? vfs_last_error(job->volume) : "",
                  advice);
    }
    return 0;
}

static int report(struct disk_job *job, const struct restoration *restoration)
{
    int status = EXIT_SUCCESS;
    for (size_t i = 0; i < restoration->count; i++) {
        const struct erased_choice *choice = &restoration->choices[i];
        char path[VFS_MESSAGE_MAX];
        struct vfs_file file;
        target_of(job, choice, path);
        if (restoration->failures[i].text[0] != '\0') {
            status = job_complain(job, choice->named.path, restoration->failures[i].text);
        } else if (vfs_stat(job->volume, path, &file) == 0) {
            bool guessed = choice->erased.remains != VFS_REMAINS_FREE;
            printf("restored %s%s%s\n", file.path, guessed ? ", but check it: it is " : "",
                   guessed ? erased_explain(&choice->erased).text : "");
        }
    }
    return status;
}

int command_undelete(struct disk_job *job)
{
    if (job->count == 0) {
        return list_erased(job);
    }
    struct buffer choices = {0};
    int status = erased_choose(job, job->arguments, job->count, &choices);
    struct restoration restoration = {
        .choices = (struct erased_choice *)choices.bytes,
        .count = choices.size / sizeof *restoration.choices,
    };
    restoration.failures = calloc(restoration.count + 1, sizeof *restoration.failures);
    if (restoration.failures == NULL) {
        status = job_complain(job, NULL, strerror(ENOMEM));
    } else if (restoration.count > 0) {
        status |= job_commit(job, restore_all, &restoration) != 0 || report(job, &restoration) != 0;
    }
    free(restoration.failures);
    buffer_free(&choices);
    return status;
}
