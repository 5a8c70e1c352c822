/* The commands of vintage-disk. Each returns an exit status. */
#ifndef MOUNT_HELPERS_DISK_DISK_H
#define MOUNT_HELPERS_DISK_DISK_H

#include "fslib/base/buffer.h"
#include "mount-helpers/cli.h"
#include "mount-helpers/disk/json.h"

struct disk_job {
    struct cli cli;
    bool json, text, erased;
    const char *as; /* the name that put gives its one file */
    unsigned user;
    double wait_seconds;
    bool has_target;
    uint32_t target; /* the step that undo goes back to */
    const char *image;
    struct vfs_volume *volume;
    char **arguments; /* those after IMAGE */
    int count;
    bool several; /* images, so the output for each says which it is */
    struct json output;

    /* Set by a change that fails: the file concerned, and a cause that the library did not give. */
    const char *failed_path, *refusal;
};

int command_info(struct disk_job *job);
int command_list(struct disk_job *job);
int command_formats(struct disk_job *job);
int command_get(struct disk_job *job);
int command_put(struct disk_job *job);
int command_cat(struct disk_job *job);
int command_rm(struct disk_job *job);
int command_mv(struct disk_job *job);
int command_attrib(struct disk_job *job);
int command_dump(struct disk_job *job);
int command_undelete(struct disk_job *job);
int command_history(struct disk_job *job);
int command_undo(struct disk_job *job);
int command_forget(struct disk_job *job);

/* The attributes of a file or ("") of the disk, as an object. */
void list_attributes_json(struct disk_job *job, struct json *json, const char *key,
                          const char *path);

/* Whether an operand of attrib sets an attribute, as against naming a file. */
bool attrib_is_setting(const char *argument);

/* ---- job.c ---- */

/* Both complain about a file on the disk or (NULL) the disk itself, and return EXIT_FAILURE. The
 * second gives the volume's last error. */
int job_complain(const struct disk_job *job, const char *path, const char *cause);
int job_fail(const struct disk_job *job, const char *path);
/* In local time, to the second. Empty if that cannot be told. */
void job_spell_time(int64_t time, char text[VFS_VALUE_MAX]);
/* As much of the date as the disk stores, or NULL. */
const char *job_spell_date(const struct vfs_file *file, char text[VFS_VALUE_MAX]);

bool job_has_wildcard(const char *pattern);
bool job_matches(const char *pattern, const char *path);
/* Adds to chosen, a buffer of struct vfs_file, what a name or a pattern means; NULL means all. */
int job_choose(struct disk_job *job, const char *pattern, struct buffer *chosen);

static inline size_t job_count(const struct buffer *chosen)
{
    return chosen->size / sizeof(struct vfs_file);
}

static inline const struct vfs_file *job_file(const struct buffer *chosen, size_t index)
{
    return (const struct vfs_file *)chosen->bytes + index;
}

/* Visits the files that the patterns mean, or all if there is none. One failure does not stop the
 * others. Both return an exit status. */
typedef int job_file_fn(struct disk_job *job, const struct vfs_file *file, void *context);
int job_each(struct disk_job *job, char **patterns, int count, job_file_fn *visit, void *context);

/* Makes a change as one commit, waiting for a guest, and returns an exit status. The change may run
 * more than once, and returns 0 or a negative errno. */
typedef int job_change_fn(struct disk_job *job, void *context);
int job_commit(struct disk_job *job, job_change_fn *change, void *context);
/* -EACCES for a write-protected file, unless forced. */
int job_check_writable(struct disk_job *job, const char *path);

/* ---- undelete.c ---- */

struct erased_choice {
    struct vfs_erased erased;
    struct vfs_file named;     /* with a letter in place of a lost one */
    char target[VFS_PATH_MAX]; /* the same, without the ending that tells namesakes apart */
    const char *new_name;      /* from NAME=NEW, or NULL */
};

/* Fills a buffer of struct erased_choice, as job_each() chooses. Returns an exit status. */
int erased_choose(struct disk_job *job, char **patterns, int count, struct buffer *choices);
struct vfs_error erased_explain(const struct vfs_erased *erased);

#endif
