#include "fslib/mount/door.h"

#include <errno.h>
#include <inttypes.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "fslib/base/hash.h"
#include "fslib/base/host_time.h"

enum { MOST_CALLERS = 16, BIND_PAUSE = 2 * HOST_TIME_MILLISECOND, MOST_BIND_PAUSES = 1000 };

/* The "1" is the version of struct door_reply. */
static socklen_t address_of(const struct mount_row *mount, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    int length = snprintf(address->sun_path + 1, sizeof address->sun_path - 1,
                          "vintagefs/1/%jx/%" PRIx64, (uintmax_t)mount->device,
                          hash_bytes(mount->owner, mount->source, strlen(mount->source)));
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + (size_t)length);
}

/* The image's last daemon may have had the same device number, and be about to end. */
static int bind_when_free(int door, const struct mount_row *mount)
{
    struct sockaddr_un address;
    socklen_t size = address_of(mount, &address);
    for (int pauses = 0; bind(door, (struct sockaddr *)&address, size) < 0; pauses++) {
        if (errno != EADDRINUSE || pauses == MOST_BIND_PAUSES) {
            return -errno;
        }
        host_time_pause(BIND_PAUSE);
    }
    return listen(door, MOST_CALLERS) < 0 ? -errno : 0;
}

int door_open(const struct mount_row *mount)
{
    int door = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (door < 0) {
        return -errno;
    }
    int result = bind_when_free(door, mount);
    if (result < 0) {
        close(door);
    }
    return result < 0 ? result : door;
}

int door_accept(int door)
{
    return accept4(door, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
}

void door_answer(int caller, struct door_reply answer)
{
    send(caller, &answer, sizeof answer, MSG_NOSIGNAL);
    close(caller);
}

/* Anybody can take an abstract name. */
static bool belongs_to(int line, uid_t owner)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    return getsockopt(line, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == owner;
}

int door_call(const struct mount_row *mount, struct door_reply *answer)
{
    int line = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (line < 0) {
        return -errno;
    }
    struct sockaddr_un address;
    socklen_t size = address_of(mount, &address);
    bool answered = connect(line, (struct sockaddr *)&address, size) == 0 &&
                    belongs_to(line, mount->owner) &&
                    recv(line, answer, sizeof *answer, MSG_WAITALL) == sizeof *answer;
    close(line);
    return answered ? 0 : -ECONNREFUSED;
}
