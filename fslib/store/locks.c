#include "fslib/store/locks.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

#include "fslib/base/file.h"
#include "fslib/base/host_time.h"

/* A slot is a range wider than any process ID, and an area is a run of slots. */
enum { SLOT_BITS = 23, KEY_BITS = 36 };
#define SLOTS_IN_AREA ((uint64_t)1 << KEY_BITS)

enum area { AREA_SINGLE = 1, AREA_PRESENCE, AREA_UNSYNCED, AREA_PINS, AREA_UNFINISHED };
enum single { SINGLE_DATA, SINGLE_CLAIM, SINGLE_GUEST_WRITING };

/* In microseconds. Only a stopped process, or a dying disk, holds the data lock this long. */
enum { DATA_PATIENCE = 30000000, FIRST_PAUSE = 20, LONGEST_PAUSE = 1000 };

struct pin {
    uint64_t key;
    unsigned counts[VFS_PIN_UNFINISHED + 1];
};

static off_t slot_of(enum area area, uint64_t key)
{
    return (off_t)((area * SLOTS_IN_AREA + key % SLOTS_IN_AREA) << SLOT_BITS);
}

static int set_range(const struct locks *locks, short type, off_t start, off_t length)
{
    struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = start, .l_len = length};
    if (fcntl(locks->fd, F_OFD_SETLK, &lock) == 0) {
        return 0;
    }
    return errno == EAGAIN || errno == EACCES ? -EBUSY : -errno;
}

static int set_slot(const struct locks *locks, short type, off_t slot)
{
    return set_range(locks, type, slot, type == F_UNLCK ? (off_t)1 << SLOT_BITS : locks->pid);
}

/* Any one lock of another process in that range. */
static bool find_lock(const struct locks *locks, off_t start, off_t end, struct flock *lock)
{
    *lock = (struct flock){
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = start, .l_len = end - start};
    return start < end && fcntl(locks->fd, F_OFD_GETLK, lock) == 0 && lock->l_type != F_UNLCK;
}

static int holder_between(const struct locks *locks, off_t start, off_t end)
{
    struct flock lock;
    if (!find_lock(locks, start, end, &lock)) {
        return 0;
    }
    /* Another tool's lock on the whole file is an ordinary one, with a true ID. */
    return lock.l_pid > 0 ? lock.l_pid : (int)(lock.l_len % ((off_t)1 << SLOT_BITS));
}

static int holder_of(const struct locks *locks, off_t slot)
{
    return holder_between(locks, slot, slot + 1);
}

static struct pin *pins_of(const struct locks *locks, size_t *count)
{
    *count = locks->pins.size / sizeof(struct pin);
    return (struct pin *)locks->pins.bytes;
}

static int apply_pin(const struct locks *locks, const struct pin *pin, enum vfs_pin_kind kind)
{
    if (kind == VFS_PIN_UNFINISHED) {
        return set_slot(locks, pin->counts[kind] > 0 ? F_RDLCK : F_UNLCK,
                        slot_of(AREA_UNFINISHED, pin->key));
    }
    short type = F_UNLCK;
    if (pin->counts[VFS_PIN_HOST] > 0) {
        type = F_WRLCK;
    } else if (pin->counts[VFS_PIN_GUEST] > 0) {
        type = F_RDLCK;
    }
    return set_slot(locks, type, slot_of(AREA_PINS, pin->key));
}

/* ---- Other processes' marks ---- */

bool locks_is_unfinished(const struct locks *locks, uint64_t key)
{
    const struct unfinished *marks = &locks->unfinished;
    bool found = marks->whole_disk;
    for (unsigned i = 0; i < marks->count; i++) {
        found |= marks->keys[i] == key % SLOTS_IN_AREA;
    }
    return found;
}

static void note_unfinished(struct locks *locks, uint64_t key)
{
    struct unfinished *marks = &locks->unfinished;
    if (locks_is_unfinished(locks, key)) {
        return;
    }
    marks->whole_disk = key == LOCKS_WHOLE_DISK || marks->count == LOCKS_MAX_UNFINISHED;
    if (!marks->whole_disk) {
        marks->keys[marks->count++] = key;
    }
}

/* The kernel reports any one lock in a range, so each range is narrowed to its lowest. */
static void gather_unfinished(struct locks *locks)
{
    const off_t area = slot_of(AREA_UNFINISHED, 0);
    off_t start = area;
    struct flock lock;
    while (find_lock(locks, start, slot_of(AREA_UNFINISHED + 1, 0), &lock) &&
           lock.l_start >= start) {
        off_t lowest = lock.l_start;
        while (find_lock(locks, start, lowest, &lock)) {
            lowest = lock.l_start;
        }
        note_unfinished(locks, (uint64_t)(lowest - area) >> SLOT_BITS);
        start = lowest < start ? slot_of(AREA_UNFINISHED + 1, 0) : lowest + ((off_t)1 << SLOT_BITS);
    }
}

void locks_renew_unfinished(struct locks *locks)
{
    if (locks->unfinished.whole_disk || locks->unfinished.count > 0) {
        locks->unfinished = (struct unfinished){0};
        gather_unfinished(locks);
    }
}

/* Giving up a lock raises no event, but closing a file that was open for writing does. */
static void wake_watchers(const struct locks *locks)
{
    char path[PATH_MAX];
    file_path_through(locks->fd, "", path, sizeof path);
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    file_close(&fd);
}

/* ---- Our own locks ---- */

int locks_attach(struct locks *locks, int fd)
{
    locks->fd = fd;
    locks->pid = getpid();
    locks->guest_wrote = false;
    locks->claim_held =
        locks->claims > 0 && set_slot(locks, F_WRLCK, slot_of(AREA_SINGLE, SINGLE_CLAIM)) == 0;
    size_t count;
    const struct pin *pins = pins_of(locks, &count);
    for (size_t i = 0; i < count; i++) {
        apply_pin(locks, &pins[i], VFS_PIN_GUEST);
        apply_pin(locks, &pins[i], VFS_PIN_UNFINISHED);
    }
    return set_slot(locks, F_RDLCK, slot_of(AREA_PRESENCE, (uint64_t)locks->pid));
}

void locks_free(struct locks *locks)
{
    buffer_free(&locks->pins);
}

void locks_announce(struct locks *locks)
{
    int pid = getpid();
    if (pid != locks->pid) {
        off_t old_slot = slot_of(AREA_PRESENCE, (uint64_t)locks->pid);
        locks->pid = pid;
        set_slot(locks, F_RDLCK, slot_of(AREA_PRESENCE, (uint64_t)pid));
        set_slot(locks, F_UNLCK, old_slot);
    }
}

int locks_take_data(struct locks *locks, bool exclusive)
{
    int64_t waited = 0;
    int64_t pause = FIRST_PAUSE;
    for (;;) {
        int result =
            set_slot(locks, exclusive ? F_WRLCK : F_RDLCK, slot_of(AREA_SINGLE, SINGLE_DATA));
        if (result == 0) {
            gather_unfinished(locks);
        }
        if (result != -EBUSY) {
            return result;
        }
        if (waited > DATA_PATIENCE) {
            return -ETIMEDOUT;
        }
        host_time_pause(pause);
        waited += pause;
        pause = pause < LONGEST_PAUSE ? pause + FIRST_PAUSE : pause;
    }
}

void locks_release_data(struct locks *locks)
{
    set_slot(locks, F_UNLCK, slot_of(AREA_SINGLE, SINGLE_DATA));
}

int locks_claim(struct locks *locks)
{
    if (!locks->claim_held) {
        int result = set_slot(locks, F_WRLCK, slot_of(AREA_SINGLE, SINGLE_CLAIM));
        if (result < 0) {
            return result;
        }
        locks->claim_held = true;
    }
    locks->claims++;
    return 0;
}

void locks_unclaim(struct locks *locks)
{
    if (locks->claims == 0 || --locks->claims > 0) {
        return;
    }
    if (locks->guest_wrote) {
        set_slot(locks, F_UNLCK, slot_of(AREA_SINGLE, SINGLE_GUEST_WRITING));
    }
    set_slot(locks, F_UNLCK, slot_of(AREA_SINGLE, SINGLE_CLAIM));
    locks->claim_held = false;
    locks->guest_wrote = false;
}

void locks_mark_guest_writing(struct locks *locks)
{
    if (!locks->guest_wrote) {
        set_slot(locks, F_RDLCK, slot_of(AREA_SINGLE, SINGLE_GUEST_WRITING));
        locks->guest_wrote = true;
    }
}

static struct pin *find_pin(const struct locks *locks, uint64_t key)
{
    size_t count;
    struct pin *pins = pins_of(locks, &count);
    for (size_t i = 0; i < count; i++) {
        if (pins[i].key == key) {
            return &pins[i];
        }
    }
    return NULL;
}

int locks_pin(struct locks *locks, uint64_t key, enum vfs_pin_kind kind)
{
    struct pin *held = find_pin(locks, key);
    struct pin pin = held != NULL ? *held : (struct pin){.key = key};
    int result = held != NULL ? 0 : buffer_reserve(&locks->pins, locks->pins.size + sizeof pin);
    if (result == 0 && pin.counts[kind]++ == 0) {
        result = apply_pin(locks, &pin, kind);
    }
    if (result < 0) {
        return result;
    }
    if (held == NULL) {
        return buffer_append(&locks->pins, &pin, sizeof pin);
    }
    *held = pin;
    return 0;
}

void locks_unpin(struct locks *locks, uint64_t key, enum vfs_pin_kind kind)
{
    struct pin *pin = find_pin(locks, key);
    if (pin == NULL || pin->counts[kind] == 0 || --pin->counts[kind] > 0) {
        return;
    }
    apply_pin(locks, pin, kind);
    if (kind == VFS_PIN_UNFINISHED) {
        wake_watchers(locks);
    }
    if (pin->counts[VFS_PIN_GUEST] == 0 && pin->counts[VFS_PIN_HOST] == 0 &&
        pin->counts[VFS_PIN_UNFINISHED] == 0) {
        size_t count;
        const struct pin *pins = pins_of(locks, &count);
        *pin = pins[count - 1];
        locks->pins.size -= sizeof *pin;
    }
}

void locks_mark_unsynced(struct locks *locks, uint64_t place)
{
    set_slot(locks, F_RDLCK, slot_of(AREA_UNSYNCED, place));
}

void locks_clear_unsynced(struct locks *locks)
{
    set_range(locks, F_UNLCK, slot_of(AREA_UNSYNCED, 0), (off_t)(SLOTS_IN_AREA << SLOT_BITS));
}

int locks_claim_holder(const struct locks *locks)
{
    return holder_of(locks, slot_of(AREA_SINGLE, SINGLE_CLAIM));
}

int locks_writing_guest(const struct locks *locks)
{
    return holder_of(locks, slot_of(AREA_SINGLE, SINGLE_GUEST_WRITING));
}

int locks_pin_holder(const struct locks *locks, uint64_t key)
{
    return holder_of(locks, slot_of(AREA_PINS, key));
}

int locks_unfinished_holder(const struct locks *locks, uint64_t key)
{
    int pid = holder_of(locks, slot_of(AREA_UNFINISHED, key));
    return pid != 0 ? pid : holder_of(locks, slot_of(AREA_UNFINISHED, LOCKS_WHOLE_DISK));
}

int locks_any_pin_holder(const struct locks *locks)
{
    return holder_between(locks, slot_of(AREA_PINS, 0), slot_of(AREA_PINS + 1, 0));
}

int locks_unsynced_elsewhere(const struct locks *locks, uint64_t place)
{
    if (holder_between(locks, slot_of(AREA_UNSYNCED, 0), slot_of(AREA_PINS, 0)) == 0) {
        return 0;
    }
    off_t own = slot_of(AREA_UNSYNCED, place);
    int pid = holder_between(locks, slot_of(AREA_UNSYNCED, 0), own);
    return pid != 0 ? pid
                    : holder_between(locks, own + ((off_t)1 << SLOT_BITS), slot_of(AREA_PINS, 0));
}

int locks_next_process(const struct locks *locks, int after)
{
    /* The kernel reports any one lock in a range, so narrow it until none lies below. */
    off_t start = slot_of(AREA_PRESENCE, (uint64_t)after + 1);
    int lowest = 0;
    int pid = holder_between(locks, start, slot_of(AREA_UNSYNCED, 0));
    while (pid > after && (lowest == 0 || pid < lowest)) {
        lowest = pid;
        pid = holder_between(locks, start, slot_of(AREA_PRESENCE, (uint64_t)lowest));
    }
    return lowest;
}
