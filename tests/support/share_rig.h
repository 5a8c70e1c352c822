/* The sharing layer, between a make-believe guest and a second volume that plays the host.
 * It is all static, so that only the suites which include it link the emulator. */
#ifndef TESTS_SUPPORT_SHARE_RIG_H
#define TESTS_SUPPORT_SHARE_RIG_H

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "emulator/guest/share/claims.h"
#include "tests/support/volumes.h"

enum { BLOCK = 0x5C, OTHER_BLOCK = 0x200, A_WHILE = 600000000 };

static const struct vfs_place spare_sector = {70, 0, 1};

static struct drive drives[DRIVE_SLOTS];
static struct share share;
static struct vfs_volume *host;
static uint64_t cycles;
static const struct clock guest_clock = {.cycles = &cycles, .hz = 1000000};
static unsigned refreshes, pauses, notices, errors_shown;
static bool refresh_works = true;
static bool (*during_pause)(const char *reason);

static inline bool on_pause(void *context, const char *reason, int milliseconds)
{
    (void)context;
    (void)milliseconds;
    pauses++;
    return during_pause == NULL || during_pause(reason);
}

static inline void on_notice(void *context, const char *line)
{
    (void)context;
    notices += strstr(line, "disk.img: ") == line;
}

static inline void on_disk_used(void *context)
{
    (void)context;
}

static inline bool on_refresh(void *context, unsigned drive)
{
    (void)context;
    refreshes += drive == 0;
    return refresh_works;
}

static inline void on_error(void *context, const char *text)
{
    (void)context;
    errors_shown += strstr(text, "Disk error: OLD ") == text;
}

static const struct share_system like_cpm = {
    .allocates_in_memory = true, .refresh = on_refresh, .show_error = on_error};
static const struct share_system like_ldos = {0};

static inline struct vfs_volume *open_disk(void)
{
    return volume_must_open("disk.img", false);
}

static inline int host_writes(const char *path, const char *text)
{
    int result = vfs_write(host, path, text, strlen(text));
    share_sync(&share, false); /* the run loop has a turn */
    return result;
}

static inline void start(const struct share_system *system)
{
    volume_make("disk.img", "mos80");
    host = open_disk();
    share_init(&share, drives,
               (struct share_host){on_pause, on_notice, on_disk_used, NULL, &guest_clock});
    ck_assert_int_eq(host_writes("OLD", "old"), 0);
    drive_insert(&drives[0], open_disk());
    share_reset(&share);
    share_attach(&share, system, NULL);
}

static inline int enter(enum share_action action, uint32_t block, const char *path)
{
    struct share_call call = {.action = action, .drives = 1, .block = block};
    snprintf(call.path, sizeof call.path, "%s", path);
    call.will_close = share.system == &like_ldos;
    call.stack = share_depth(&share);
    return share_enter(&share, &call);
}

static inline int call(enum share_action action, uint32_t block, const char *path)
{
    int result = enter(action, block, path);
    return result < 0 ? result : share_leave(&share, true);
}

static inline int guest_writes(uint8_t byte)
{
    return drive_write(&drives[0], spare_sector, &byte, 1);
}

static inline uint8_t host_sees(void)
{
    uint8_t byte = 0;
    ck_assert_int_ge(vfs_refresh(host), 0);
    ck_assert_int_gt(drive_read(&(struct drive){.volume = host}, spare_sector, &byte, 1), 0);
    return byte;
}

static inline void save_a_record(uint8_t byte)
{
    ck_assert_int_eq(enter(SHARE_WRITE, BLOCK, "OLD"), 0);
    ck_assert_int_eq(guest_writes(byte), 0);
    ck_assert_int_eq(share_leave(&share, true), 0);
}

#endif
