#include "emulator/guest/cpm86/cpm_plus.h"

#include <stdlib.h>

#include "emulator/guest/cpm86/sysdat.h"
#include "fslib/base/bytes.h"

enum { TRAP_INNER_ENTRY = CALLS86_FIRST_OWN };

enum {
    FAMILY_MASK = 0xFD00, /* leaves out the bit for a network */
    FAMILY = 0x1000,
    FIRST_VERSION = 0x30,
    ENTRY_BYTES = 32,
    RECORD_ENTRIES = 4,
};

static uint16_t word_at(const struct cpm_plus *plus, uint16_t offset)
{
    return i8086_read16(plus->bdos.calls->cpu, plus->sysdat, offset);
}

static void set_byte(const struct cpm_plus *plus, uint16_t offset, uint8_t value)
{
    i8086_write(plus->bdos.calls->cpu, plus->sysdat, offset, value);
}

static uint8_t checksum_of(const uint8_t *record)
{
    uint8_t checksum = 0;
    for (unsigned entry = 0; entry < RECORD_ENTRIES; entry++) {
        uint8_t sum = 0;
        for (unsigned i = 0; i < ENTRY_BYTES; i++) {
            sum += record[entry * ENTRY_BYTES + i];
        }
        checksum ^= sum;
    }
    return checksum;
}

/* Makes the kernel's checksums those of the directory as it is now, and drops its buffered copy. */
static void accept_directory(const struct cpm_plus *plus, struct drive *drive, uint16_t header,
                             const struct vfs_cpm_parameters *format)
{
    enum { RECORD_BYTES = RECORD_ENTRIES * ENTRY_BYTES };
    uint8_t sector[DRIVE_MAX_SECTOR] = {0};
    unsigned known_entries = word_at(plus, word_at(plus, header + DPH_PARAMETERS) + DPB_LAST_ENTRY);
    unsigned records = min_size(format->last_entry, known_entries) / RECORD_ENTRIES + 1;
    for (unsigned record = 0; record < records; record++) {
        unsigned index = record * RECORD_BYTES / format->sector_size;
        unsigned offset = record * RECORD_BYTES % format->sector_size % sizeof sector;
        struct vfs_place place;
        if (offset == 0 &&
            vfs_cpm_locate(drive->volume,
                           format->reserved_tracks + index / format->sectors_per_track,
                           index % format->sectors_per_track, &place) == 0) {
            drive_read(drive, place, sector, sizeof sector);
        }
        set_byte(plus, word_at(plus, header + DPH_CHECKSUMS) + record,
                 checksum_of(sector + offset));
    }
    uint16_t buffer = word_at(plus, word_at(plus, header + DPH_DIRECTORY_BUFFERS));
    set_byte(plus, buffer + BCB_DRIVE, BCB_UNUSED);
}

static void open_door(const struct cpm_plus *plus, uint16_t header)
{
    set_byte(plus, header + DPH_DOOR_OPEN, SYSDAT_TRUE);
    set_byte(plus, SYSDAT_DOOR_OPEN, SYSDAT_TRUE);
}

static bool log_in_again(struct cpm_plus *plus, unsigned drive, uint16_t header)
{
    uint16_t checksums = word_at(plus, header + DPH_CHECKSUMS);
    uint8_t serial = word_at(plus, header + DPH_LOGIN_SERIAL);
    set_byte(plus, checksums, ~word_at(plus, checksums));
    open_door(plus, header);
    struct errand size = {.cx = BDOS_FILE_SIZE};
    calls86_errand_block(plus->bdos.calls, &size, drive, "$          ");
    bool done = calls86_errand(plus->bdos.calls, &size);
    set_byte(plus, header + DPH_LOGIN_SERIAL, serial);
    return done;
}

static bool refresh(void *context, unsigned number)
{
    struct cpm_plus *plus = context;
    struct drive *drive = &plus->drives[number];
    uint16_t header = word_at(plus, SYSDAT_DRIVES + number * sizeof(uint16_t));
    struct vfs_cpm_parameters format;
    if (!drive->volume || vfs_cpm_parameters(drive->volume, &format) < 0) {
        open_door(plus, header);
        return true;
    }
    accept_directory(plus, drive, header, &format);
    /* A login would end the search. With its checksums in order, the search goes on. */
    if (plus->bdos.function == BDOS_SEARCH_NEXT) {
        return false;
    }
    int logged_in = bdos86_ask(&plus->bdos, BDOS_LOGIN_VECTOR, 0);
    return logged_in >= 0 && (!(logged_in >> number & 1) || log_in_again(plus, number, header));
}

static bool ends_program(unsigned function)
{
    return function == BDOS_TERMINATE || function == BDOS_CHAIN ||
           function == BDOS_TERMINATE_PROCESS;
}

/* Every call passes the inner entry, also those that the kernel makes to end a program and to load
 * the next. */
static void note_inner_call(struct cpm_plus *plus)
{
    if (ends_program(plus->bdos.calls->cpu->cl)) {
        plus->ending = word_at(plus, SYSDAT_RUNNING);
        plus->ends_alone = (uint8_t)word_at(plus, SYSDAT_PROCESSES) <= 1;
    }
}

/* The kernel has finished with a program at the next call, or when another process has the CPU,
 * which may be one that only waits for a key. One's end must not give up the others' claim. */
static void follow_processes(struct cpm_plus *plus)
{
    struct calls86 *calls = plus->bdos.calls;
    uint16_t running = word_at(plus, SYSDAT_RUNNING);
    share_process_runs(calls->share, running);
    if (!plus->ending || (running == plus->ending && !calls86_at(calls, CALLS86_ENTRY))) {
        return;
    }
    calls86_abandon(calls);
    if (plus->ends_alone) {
        bdos86_end_program(&plus->bdos);
    } else {
        share_process_end(calls->share, plus->ending);
    }
    plus->ending = 0;
}

static unsigned drives_that_stamp_access(const struct cpm_plus *plus)
{
    enum { ACCESS_STAMPS = 0x40, HEXADECIMAL = 16 };
    unsigned drives = 0;
    for (unsigned number = 0; number < DRIVE_COUNT; number++) {
        struct vfs_volume *volume = plus->drives[number].volume;
        char flags[VFS_VALUE_MAX];
        if (volume && vfs_get_attribute(volume, "", "label_flags", flags) == 0 &&
            (strtoul(flags, NULL, HEXADECIMAL) & ACCESS_STAMPS)) {
            drives |= 1U << number;
        }
    }
    return drives;
}

static void arrive(void *context)
{
    struct cpm_plus *plus = context;
    struct calls86 *calls = plus->bdos.calls;
    if (calls->on_errand) {
        return;
    }
    follow_processes(plus);
    if (calls86_at(calls, TRAP_INNER_ENTRY)) {
        note_inner_call(plus);
    } else if (calls86_at(calls, CALLS86_ENTRY)) {
        calls86_abandon(calls);
        if (calls->cpu->cl == BDOS_OPEN) {
            plus->bdos.stamps_access = drives_that_stamp_access(plus);
        }
        bdos86_serve_call(&plus->bdos);
    }
}

void cpm_plus_recognise(struct cpm_plus *plus, struct calls86 *calls, struct drive *drives,
                        uint16_t sysdat)
{
    static const struct calls86_system system = {
        .share = {.allocates_in_memory = true, .refresh = refresh, .show_error = bdos86_show_error},
        .arrive = arrive,
        .returned = bdos86_returned,
        .fail = bdos86_fail,
    };
    unsigned version = bdos86_version(calls);
    if ((version & FAMILY_MASK) != FAMILY || (uint8_t)version < FIRST_VERSION) {
        return;
    }
    *plus = (struct cpm_plus){
        .bdos = {.calls = calls, .is_plus = true}, .drives = drives, .sysdat = sysdat};
    calls86_attach(calls, &system, plus, calls->entry);
    calls86_set_trap(calls, TRAP_INNER_ENTRY,
                     calls86_pointer_at(calls->cpu, sysdat, SYSDAT_BDOS_ENTRY));
    for (unsigned drive = 0; drive < DRIVE_COUNT; drive++) {
        calls->drives_of[drive] = 1U << drive;
    }
}
