/* A call that fails is passed over: the file has changed again, and the next batch tells of that.
 */
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "fuse/replay/event.h"

enum { CLONE_THE_MOUNT = 1 }; /* OPEN_TREE_CLONE, which older C libraries lack */

/* With /dev/fuse or the image's locks left open here, a killed daemon would not let go of them. */
static void close_everything(void)
{
#ifdef SYS_close_range
    if (syscall(SYS_close_range, 0U, ~0U, 0U) == 0) {
        return;
    }
#endif
    for (long file = sysconf(_SC_OPEN_MAX); file-- > 0;) {
        close((int)file);
    }
}

/* A private copy of the mount, which only root can make, does not keep an unmount from working. */
static int open_top(const char *folder)
{
    int top = -1;
#ifdef SYS_open_tree
    top = (int)syscall(SYS_open_tree, AT_FDCWD, folder, CLONE_THE_MOUNT);
#endif
    return top >= 0 ? top : open(folder, O_PATH | O_DIRECTORY);
}

/* Setting the mtime alone counts as a modification, and setting both times as a new attribute. */
static void feign_write(int top, const char *path)
{
    const struct timespec mtime_alone[] = {{.tv_nsec = UTIME_OMIT}, {.tv_nsec = UTIME_NOW}};
    int file = openat(top, path, O_WRONLY | O_NOFOLLOW);
    if (file < 0) {
        utimensat(top, path, mtime_alone, AT_SYMLINK_NOFOLLOW);
        return;
    }
    futimens(file, mtime_alone);
    close(file);
}

static void feign(int top, const struct event *event)
{
    if (event->news == NEWS_REMOVED) {
        unlinkat(top, event->path, event->is_folder ? AT_REMOVEDIR : 0);
    } else if (event->news == NEWS_ATTRIBUTES) {
        utimensat(top, event->path, NULL, AT_SYMLINK_NOFOLLOW);
    } else if (event->is_folder) {
        mkdirat(top, event->path, ACCESSPERMS);
    } else {
        if (event->news == NEWS_CREATED) {
            mknodat(top, event->path, S_IFREG | DEFFILEMODE, 0);
        }
        feign_write(top, event->path);
    }
}

void replay_child_run(const char *folder, const struct event *events, size_t count)
{
    close_everything();
    /* After a lazy unmount or a mount on top, the path leads to somebody's real files. */
    int top = open_top(folder);
    struct stat status;
    bool is_ours = top >= 0 && fstatat(top, REPLAY_GREETING, &status, AT_SYMLINK_NOFOLLOW) < 0 &&
                   errno == REPLAY_ANSWER;
    for (size_t i = 0; is_ours && i < count; i++) {
        feign(top, &events[i]);
    }
}
