/* The commands of vintage-disk. Each returns an exit status. */
#ifndef MOUNT_HELPERS_DISK_H
#define MOUNT_HELPERS_DISK_H

#include "mount-helpers/cli.h"

struct disk_job {
    struct cli cli;
    bool json, text;
    unsigned user;
    double wait_seconds;
    bool has_target;
    uint32_t target; /* the step that undo goes back to */
    const char *image;
    struct vfs_volume *volume;
    char **arguments; /* those after IMAGE */
    int count;
};

int command_info(struct disk_job *job);
int command_list(struct disk_job *job);
int command_formats(struct disk_job *job);
int command_get(struct disk_job *job);
int command_put(struct disk_job *job);
int command_history(struct disk_job *job);
int command_undo(struct disk_job *job);
int command_forget(struct disk_job *job);

/* Complains of the volume's last error, about a file on the disk or (NULL) the disk itself. */
int job_fail(const struct disk_job *job, const char *path);

#endif
