#include "emulator/guest/mos80.h"

#include "emulator/base/calendar.h"
#include "emulator/guest/calls/z80_code.h"
#include "fslib/base/bytes.h"

enum {
    CALL_VECTOR = 0x0005,
    PROGRAM_START = 0x0100,
    MAX_JUMPS = 8,

    FCB_NAME = 1,
    FCB_NAME_BYTES = 11,
    FCB_DRIVE_BITS = 0x0F,
    FCB_ANY_DRIVE = '?',
    FCB_CHARACTER_BITS = 0x7F,

    RESULT_IO_ERROR = 1,
    RESULT_FAILED = 0xFF,
};

enum function {
    DESELECT_DISK = 0x0C,
    SELECT_DISK = 0x0E,
    OPEN = 0x0F,
    CLOSE = 0x10,
    SEARCH = 0x11,
    SEARCH_NEXT = 0x12,
    DELETE = 0x13,
    READ = 0x14,
    WRITE = 0x15,
    CREATE = 0x16,
    RENAME = 0x17,
    GET_LOGGED_IN = 0x18,
    GET_CURRENT_DISK = 0x19,
    GET_ALLOCATION_MAP = 0x1B,
    LOCK_DISK = 0x1C,
    GET_LOCKED = 0x1D,
    SET_NAME_ATTRIBUTES = 0x1E,
    READ_RANDOM = 0x21,
    WRITE_RANDOM = 0x22,
    GET_FILE_SIZE = 0x23,
    CHAIN = 0x88,
    SET_DATE = 0x8F,
    GET_DATE = 0x90,
    SET_TIME = 0x91,
    GET_TIME = 0x92,
    SET_ATTRIBUTES = 0x94,
    GET_LABEL = 0x95,
    READ_IN_PLACE = 0x98,
    WRITE_IN_PLACE = 0x99,
    MOUNT_DISK = 0xA0,
};

static const struct disk_call {
    enum function function;
    enum share_action action;
    bool has_block;
    uint8_t failure; /* what A holds when the call fails */
} disk_calls[] = {
    {OPEN, SHARE_OPEN, true, RESULT_FAILED},
    {CLOSE, SHARE_CLOSE, true, RESULT_FAILED},
    {SEARCH, SHARE_LOOK, true, RESULT_FAILED},
    {SEARCH_NEXT, SHARE_LOOK, false, RESULT_FAILED},
    {DELETE, SHARE_CHANGE, true, RESULT_FAILED},
    {READ, SHARE_READ, true, RESULT_FAILED},
    {WRITE, SHARE_WRITE, true, RESULT_IO_ERROR},
    {CREATE, SHARE_CREATE, true, RESULT_FAILED},
    {RENAME, SHARE_CHANGE, true, RESULT_FAILED},
    {GET_ALLOCATION_MAP, SHARE_LOOK, false, RESULT_FAILED},
    {SET_NAME_ATTRIBUTES, SHARE_CHANGE, true, RESULT_FAILED},
    {READ_RANDOM, SHARE_READ, true, RESULT_FAILED},
    {WRITE_RANDOM, SHARE_WRITE, true, RESULT_IO_ERROR},
    {GET_FILE_SIZE, SHARE_LOOK, true, RESULT_FAILED},
    {CHAIN, SHARE_LOOK, true, RESULT_FAILED},
    {SET_ATTRIBUTES, SHARE_CHANGE, true, RESULT_FAILED},
    {GET_LABEL, SHARE_LOOK, true, RESULT_FAILED},
    {READ_IN_PLACE, SHARE_READ, true, RESULT_FAILED},
    {WRITE_IN_PLACE, SHARE_WRITE, true, RESULT_IO_ERROR},
    {MOUNT_DISK, SHARE_LOOK, false, RESULT_FAILED},
};

static const struct disk_call *disk_call_of(unsigned function)
{
    for (size_t i = 0; i < COUNT_OF(disk_calls); i++) {
        if (disk_calls[i].function == function) {
            return &disk_calls[i];
        }
    }
    return NULL;
}

/* ---- Errands: calls of ours that run just before the program's own ---- */

static void add_errand(struct mos80 *guest, enum function function, unsigned drive)
{
    guest->errands[guest->errand_count++] = (struct mos80_errand){function, drive};
}

/* An errand returns to the system's entry, as if the program were only now arriving there. */
static void run_next_errand(struct mos80 *guest)
{
    struct z80 *cpu = guest->calls.cpu;
    struct mos80_registers *caller = &guest->caller;
    if (!guest->on_errand) {
        *caller = (struct mos80_registers){cpu->af, cpu->bc, cpu->de,
                                           cpu->hl, cpu->sp, z80_read16(cpu, cpu->sp - 2)};
        guest->on_errand = true;
    }
    const struct mos80_errand *errand = &guest->errands[guest->errands_done];
    cpu->c = errand->function;
    cpu->e = errand->drive;
    z80_push(cpu, guest->entry);
}

static void end_errands(struct mos80 *guest)
{
    guest->on_errand = false;
    guest->errand_count = 0;
    guest->errands_done = 0;
}

static void resume_caller(struct mos80 *guest)
{
    struct z80 *cpu = guest->calls.cpu;
    const struct mos80_registers *caller = &guest->caller;
    cpu->af = caller->af;
    cpu->bc = caller->bc;
    cpu->de = caller->de;
    cpu->hl = caller->hl;
    z80_write16(cpu, cpu->sp - 2, caller->below_stack);
    end_errands(guest);
}

/* The free-space map and the directory's checksum are made at login. A drive that was logged in
 * is left so, since a program may go straight on to read the map. A login lifts a program's lock.
 */
static void plan_logins(struct mos80 *guest)
{
    unsigned drives = guest->stale_drives & guest->logged_in_drives;
    for (unsigned drive = 0; drive < DRIVE_COUNT; drive++) {
        if (!(drives & 1U << drive)) {
            continue;
        }
        add_errand(guest, SELECT_DISK, drive);
        add_errand(guest, DESELECT_DISK, drive);
        add_errand(guest, MOUNT_DISK, drive);
        if (guest->locked_drives & 1U << drive) {
            add_errand(guest, LOCK_DISK, drive);
        }
    }
    add_errand(guest, SELECT_DISK, guest->current_drive);
}

static bool refresh(void *context, unsigned drive)
{
    struct mos80 *guest = context;
    guest->stale_drives |= 1U << drive;
    return true;
}

/* ---- The program's calls ---- */

static void show_error(void *context, const char *text)
{
    const struct mos80 *guest = context;
    console_put_string(guest->console, "\r\n");
    console_put_string(guest->console, text);
    console_put_string(guest->console, "\r\n");
}

static unsigned drives_of_block(const struct mos80 *guest, uint16_t block)
{
    unsigned byte = z80_read(guest->calls.cpu, block);
    unsigned number = byte == FCB_ANY_DRIVE ? 0 : byte & FCB_DRIVE_BITS;
    /* The system takes a drive that it lacks for the current one, or refuses it. */
    return 1U << (number == 0 || number > DRIVE_COUNT ? guest->current_drive : number - 1);
}

static void path_of_block(const struct z80 *cpu, uint16_t block, char path[VFS_PATH_MAX])
{
    uint8_t name[FCB_NAME_BYTES];
    for (unsigned i = 0; i < FCB_NAME_BYTES; i++) {
        name[i] = z80_read(cpu, block + FCB_NAME + i) & FCB_CHARACTER_BITS;
    }
    vfs_path_of(0, name, path);
}

static void enter_disk_call(struct mos80 *guest, const struct disk_call *kind)
{
    struct z80 *cpu = guest->calls.cpu;
    struct share_call call = {
        .action = kind->action, .drives = SHARE_ALL_DRIVES, .function = kind->function};
    call.removes = kind->function == DELETE;
    call.cannot_fail = !kind->has_block;
    if (kind->has_block) {
        call.drives = drives_of_block(guest, cpu->de);
        call.block = cpu->de;
        path_of_block(cpu, cpu->de, call.path);
    }
    if (z80_calls_enter(&guest->calls, &call) < 0) {
        cpu->a = kind->failure;
        z80_return(cpu);
    } else if (guest->stale_drives) {
        add_errand(guest, GET_LOGGED_IN, 0);
        add_errand(guest, GET_LOCKED, 0);
        run_next_errand(guest);
    }
}

static void leave_disk_call(struct mos80 *guest, struct share_call *call)
{
    struct z80 *cpu = guest->calls.cpu;
    const struct disk_call *kind = disk_call_of(call->function);
    if (call->action == SHARE_OPEN) {
        /* A name with question marks has become that of the file found. */
        path_of_block(cpu, call->block, call->path);
    }
    if (z80_calls_leave(&guest->calls, cpu->a != RESULT_FAILED) < 0) {
        cpu->a = kind->failure;
    }
}

static void finish_errand(struct mos80 *guest)
{
    struct z80 *cpu = guest->calls.cpu;
    unsigned function = guest->errands[guest->errands_done++].function;
    if (function == GET_CURRENT_DISK) {
        guest->current_drive = cpu->a % DRIVE_COUNT;
        resume_caller(guest);
        enter_disk_call(guest, disk_call_of(cpu->c));
        return;
    }
    if (function == GET_LOGGED_IN) {
        guest->logged_in_drives = cpu->l;
    } else if (function == GET_LOCKED) {
        /* The system locks a drive itself on finding it changed, and that lock must go. */
        guest->locked_drives = guest->has_locked ? cpu->l : 0;
        guest->errand_count = 0;
        guest->errands_done = 0;
        plan_logins(guest);
    }
    if (guest->errands_done < guest->errand_count) {
        run_next_errand(guest);
    } else {
        guest->stale_drives = 0; /* only now: a disk error or Ctrl-C may cut the logins short */
        resume_caller(guest);
    }
}

/* The system as shipped has no clock, and only gives back what it was told. */
static void tell_host_time(struct z80 *cpu)
{
    struct tm now = calendar_host_date();
    bool date = cpu->c == GET_DATE;
    cpu->a = to_bcd(date ? now.tm_mday : now.tm_sec);
    cpu->b = to_bcd(date ? now.tm_mon + 1 : now.tm_min);
    cpu->c = to_bcd(date ? now.tm_year % 100 : now.tm_hour);
    z80_return(cpu);
}

static void begin_call(struct mos80 *guest)
{
    struct z80 *cpu = guest->calls.cpu;
    guest->keeps_own_date |= cpu->c == SET_DATE;
    guest->keeps_own_time |= cpu->c == SET_TIME;
    guest->has_locked |= cpu->c == LOCK_DISK;
    if ((cpu->c == GET_DATE && !guest->keeps_own_date) ||
        (cpu->c == GET_TIME && !guest->keeps_own_time)) {
        tell_host_time(cpu);
    } else if (disk_call_of(cpu->c)) {
        /* The BIOS can select a drive too, so the system is asked each time. */
        add_errand(guest, GET_CURRENT_DISK, 0);
        run_next_errand(guest);
    }
}

/* ---- Programs ---- */

static void end_program(struct mos80 *guest)
{
    end_errands(guest);
    z80_calls_program_end(&guest->calls);
}

/* A program starts with the system's restart address on its stack. Every way to end one leads
 * there: a return, a jump to 0, call 0 and Ctrl-C. */
static void start_program(struct mos80 *guest)
{
    struct z80 *cpu = guest->calls.cpu;
    end_program(guest);
    if (!guest->restart) {
        guest->restart = z80_read16(cpu, cpu->sp);
        z80_watch(cpu, guest->restart);
    }
}

/* CP/M boots on this machine too, and has the same vector but not this pseudo-file. */
static void recognise(struct mos80 *guest)
{
    static const int directory_file[] = {'S', 'Y', 'S', ' ', ' ', ' ', ' ', ' ', 'D', 'I', 'R'};
    static const struct share_system system = {
        .allocates_in_memory = true, .refresh = refresh, .show_error = show_error};
    struct z80 *cpu = guest->calls.cpu;
    uint16_t entry = CALL_VECTOR;
    for (unsigned i = 0; i < MAX_JUMPS && z80_read(cpu, entry) == OPCODE_JP; i++) {
        entry = z80_read16(cpu, entry + 1);
    }
    z80_unwatch(cpu, CALL_VECTOR);
    if (entry <= PROGRAM_START ||
        z80_find(cpu, entry, Z80_MEMORY_SIZE, directory_file, COUNT_OF(directory_file)) < 0) {
        return;
    }
    guest->recognised = true;
    guest->entry = entry;
    z80_watch(cpu, entry);
    z80_watch(cpu, PROGRAM_START);
    share_attach(guest->calls.share, &system, guest);
}

void mos80_start(struct mos80 *guest, struct z80 *cpu, struct share *share, struct console *console)
{
    *guest = (struct mos80){.calls = {.cpu = cpu, .share = share}, .console = console};
    z80_watch(cpu, CALL_VECTOR);
}

void mos80_arrive(struct mos80 *guest)
{
    struct z80 *cpu = guest->calls.cpu;
    if (!guest->recognised) {
        if (cpu->pc == CALL_VECTOR) {
            recognise(guest);
        }
        return;
    }
    struct share_call *call = z80_calls_returning(&guest->calls);
    if (call) {
        leave_disk_call(guest, call);
    }
    if (cpu->pc == guest->restart) {
        end_program(guest);
    } else if (cpu->pc == PROGRAM_START && guest->calls.entered) {
        start_program(guest);
    } else if (cpu->pc == guest->entry && guest->on_errand && cpu->sp == guest->caller.sp) {
        finish_errand(guest);
    } else if (cpu->pc == guest->entry) {
        /* The system is not re-entrant: Ctrl-C has led from an unfinished call to a handler. */
        end_errands(guest);
        z80_calls_abandon(&guest->calls);
        begin_call(guest);
    }
}
