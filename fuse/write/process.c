#include "fuse/write/process.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/file.h"

enum { PATH_SIZE = 64, TEXT_SIZE = 1024, OCTAL = 8, DECIMAL = 10 };

bool process_is_same(pid_t thread, pid_t other)
{
    if (thread == other) {
        return true;
    }
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "/proc/%d/task/%d", thread, other);
    return access(path, F_OK) == 0;
}

bool process_has_ended(pid_t thread)
{
    return getsid(thread) < 0;
}

static bool read_number(const char *text, const char *label, int base, uint64_t *number)
{
    const char *found = strstr(text, label);
    *number = found == NULL ? 0 : strtoull(found + strlen(label), NULL, base);
    return found != NULL;
}

static enum process_answer judge_descriptor(pid_t thread, const char *text,
                                            const struct mount_row *mount, uint64_t inode)
{
    uint64_t number = 0;
    if (read_number(text, "\nflags:", OCTAL, &number) && (number & O_ACCMODE) == O_RDONLY) {
        return PROCESS_NO;
    }
    bool has_inode = read_number(text, "\nino:", DECIMAL, &number); /* from Linux 5.14 */
    if (has_inode && number != inode) {
        return PROCESS_NO;
    }
    if (read_number(text, "\nmnt_id:", DECIMAL, &number) && (int)number == mount->id) {
        return PROCESS_YES;
    }
    struct mount_row row;
    if (mount->device == 0 || mounts_find_id(thread, (int)number, &row) < 0) {
        return has_inode ? PROCESS_UNKNOWN : PROCESS_NO; /* a mount that was detached, or a pipe */
    }
    return row.device == mount->device ? PROCESS_YES : PROCESS_NO;
}

/* Reads fdinfo, because stat() on the descriptor would ask this very daemon. */
static enum process_answer ask_one(pid_t thread, const struct mount_row *mount, uint64_t inode)
{
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "/proc/%d/fdinfo", thread);
    DIR *descriptors = opendir(path);
    if (descriptors == NULL) {
        return PROCESS_UNKNOWN;
    }
    enum process_answer answer = PROCESS_NO;
    const struct dirent *entry = NULL;
    while (answer == PROCESS_NO && (entry = readdir(descriptors)) != NULL) {
        char text[TEXT_SIZE];
        if (file_read_text(dirfd(descriptors), entry->d_name, text, sizeof text)) {
            answer = judge_descriptor(thread, text, mount, inode);
        }
    }
    closedir(descriptors);
    return answer;
}

enum process_answer process_writes_to(pid_t thread, const struct mount_row *mount, uint64_t inode)
{
    enum process_answer answer = ask_one(thread, mount, inode);
    DIR *processes = answer == PROCESS_NO ? opendir("/proc") : NULL;
    if (processes == NULL) {
        return answer;
    }
    const struct dirent *entry = NULL;
    while (answer == PROCESS_NO && (entry = readdir(processes)) != NULL) {
        long other = strtol(entry->d_name, NULL, DECIMAL);
        if (other > thread && ask_one((pid_t)other, mount, inode) == PROCESS_YES) {
            answer = PROCESS_YES;
        }
    }
    closedir(processes);
    return answer;
}
