#include "emulator/guest/lsdos/files.h"

#include <string.h>

#include "emulator/guest/lsdos/volumes.h"
#include "fslib/base/bytes.h"

enum {
    BYTE_GET = 1, /* in B */
    BYTE_PUT = 2,
    NFLAG_MARKS_OPEN = 0x01, /* an open writes the directory */
};

/* What a call's registers name. */
enum subject {
    NAMED_FILE, /* DE */
    OPEN_FILE,  /* DE */
    DRIVE,      /* C */
    SECTOR,     /* C, D and E */
};

static const struct file_call {
    enum lsdos_svc svc;
    enum subject subject;
    enum share_action action;
} file_calls[] = {
    {LSDOS_LOAD, NAMED_FILE, SHARE_LOOK},  {LSDOS_RENAME, NAMED_FILE, SHARE_CHANGE},
    {LSDOS_OPEN, NAMED_FILE, SHARE_OPEN},  {LSDOS_INIT, NAMED_FILE, SHARE_CREATE},
    {LSDOS_CLOSE, OPEN_FILE, SHARE_CLOSE}, {LSDOS_REMOVE, OPEN_FILE, SHARE_CLOSE},
    {LSDOS_READ, OPEN_FILE, SHARE_READ},   {LSDOS_RREAD, OPEN_FILE, SHARE_READ},
    {LSDOS_POSN, OPEN_FILE, SHARE_READ},   {LSDOS_SKIP, OPEN_FILE, SHARE_READ},
    {LSDOS_BKSP, OPEN_FILE, SHARE_READ},   {LSDOS_REW, OPEN_FILE, SHARE_READ},
    {LSDOS_PEOF, OPEN_FILE, SHARE_READ},   {LSDOS_WRITE, OPEN_FILE, SHARE_WRITE},
    {LSDOS_VER, OPEN_FILE, SHARE_WRITE},   {LSDOS_RWRIT, OPEN_FILE, SHARE_WRITE},
    {LSDOS_WEOF, OPEN_FILE, SHARE_WRITE},  {LSDOS_CKDRV, DRIVE, SHARE_LOOK},
    {LSDOS_RDSEC, SECTOR, SHARE_LOOK},     {LSDOS_VRSEC, SECTOR, SHARE_LOOK},
    {LSDOS_WRSSC, SECTOR, SHARE_LOOK},
};

void lsdos_files_attach(struct lsdos_files *files)
{
    static const struct share_system system = {0};
    struct z80 *cpu = files->calls.cpu;
    if (files->system->byte_routine == 0) {
        return;
    }
    files->attached = true;
    z80_watch(cpu, files->system->byte_routine);
    for (size_t i = 0; i < COUNT_OF(file_calls); i++) {
        uint16_t routine = files->system->routines[file_calls[i].svc];
        if (routine != 0) {
            z80_watch(cpu, routine);
        }
    }
    share_attach(files->calls.share, &system, NULL);
}

void lsdos_files_program_end(struct lsdos_files *files)
{
    if (files->attached) {
        z80_calls_program_end(&files->calls);
        lsdos_records_forget(&files->records);
        lsdos_volumes_forget(files->system);
    }
}

static unsigned drives_of(const struct lsdos_files *files, int number)
{
    if (number == LSDOS_ANY_DRIVE) {
        return SHARE_ALL_DRIVES;
    }
    const struct drive *drive = lsdos_volume_drive(files->system, number);
    return drive ? 1U << drive->number : 0;
}

static void set_error(struct z80 *cpu, uint8_t error)
{
    cpu->a = error;
    cpu->f = 0;
}

/* ---- Entering ---- */

static void enter(struct lsdos_files *files, struct share_call *call)
{
    struct z80 *cpu = files->calls.cpu;
    if (call->drives == 0 || z80_calls_enter(&files->calls, call) == 0) {
        return;
    }
    if (call->action == SHARE_CLOSE) {
        /* Or else a program that closes its files after an error would never get done. */
        lsdos_block_clear(cpu, call->block);
    }
    set_error(cpu,
              call->action == SHARE_READ ? LSDOS_ERROR_DATA_NOT_FOUND : LSDOS_ERROR_WRITE_FAULT);
    z80_return(cpu);
}

static void refuse_write(struct lsdos_files *files)
{
    z80_calls_leave(&files->calls, false);
    set_error(files->calls.cpu, LSDOS_ERROR_WRITE_FAULT);
    z80_return(files->calls.cpu);
}

/* On a hard disk the path depends on which drive has the file, and entering may bring news. */
static void enter_on_any_drive(struct lsdos_files *files, struct share_call *call)
{
    char path[VFS_PATH_MAX];
    lsdos_volume_search(files->system, call->path);
    memcpy(path, call->path, sizeof(path));
    for (enter(files, call); files->calls.entered; enter(files, call)) {
        lsdos_volume_search(files->system, call->path);
        if (strcmp(path, call->path) == 0) {
            return;
        }
        memcpy(path, call->path, sizeof(path));
        z80_calls_leave(&files->calls, false);
    }
}

static void enter_named_file(struct lsdos_files *files, struct share_call *call)
{
    const struct z80 *cpu = files->calls.cpu;
    int drive;
    if (lsdos_block_parse(cpu, cpu->de, call->path, &drive)) {
        call->block = cpu->de;
        call->drives = drives_of(files, drive);
        call->claims = call->action == SHARE_OPEN && !files->system->is_ldos5 &&
                       lsdos_system_flag(files->system, 'N') & NFLAG_MARKS_OPEN;
        if (drive == LSDOS_ANY_DRIVE) {
            enter_on_any_drive(files, call);
        } else {
            lsdos_volume_path(files->system, drive, call->path);
            enter(files, call);
        }
    }
}

/* PURGE opens nothing. It makes a block from a record that it read before it asked. */
static bool enter_purge(struct lsdos_files *files, struct lsdos_block block, uint16_t address)
{
    const struct lsdos_record_sector *sector =
        lsdos_records_of_slot(&files->records, files->system, block.drive, block.slot);
    if (!sector || lsdos_blocks_know(&files->blocks, files->calls.cpu, address)) {
        return false;
    }
    enter(files, &(struct share_call){.action = SHARE_CLOSE,
                                      .drives = drives_of(files, block.drive),
                                      .claims = true});
    if (files->calls.entered && share_protects(files->calls.share) &&
        lsdos_records_outdated(sector, files->system, block.drive, block.slot)) {
        refuse_write(files);
    }
    return true;
}

static void enter_open_file(struct lsdos_files *files, struct share_call *call, uint16_t address)
{
    const struct z80 *cpu = files->calls.cpu;
    struct lsdos_block block = lsdos_block_read(cpu, address);
    if (!block.open || (call->function == LSDOS_REMOVE && enter_purge(files, block, address))) {
        return;
    }
    call->block = address;
    call->drives = drives_of(files, block.drive);
    lsdos_blocks_path(&files->blocks, cpu, address, call->path);
    if (call->action == SHARE_READ && block.buffer_changed) {
        call->action = SHARE_WRITE;
    }
    /* In LDOS 5 nothing tells whether a close will write. */
    call->claims =
        call->action == SHARE_CLOSE && (block.must_close || block.buffer_changed ||
                                        call->function == LSDOS_REMOVE || files->system->is_ldos5);
    enter(files, call);
}

/* Most bytes only pass through the block's buffer, which is nobody else's concern. */
static void enter_byte(struct lsdos_files *files)
{
    const struct z80 *cpu = files->calls.cpu;
    struct lsdos_block block = lsdos_block_read(cpu, cpu->ix);
    if (cpu->b == BYTE_GET && !block.buffer_current) {
        enter_open_file(files, &(struct share_call){.action = SHARE_READ}, cpu->ix);
    } else if (cpu->b == BYTE_PUT &&
               (!block.buffer_current || !block.buffer_changed || block.at_sector_end)) {
        enter_open_file(files, &(struct share_call){.action = SHARE_WRITE}, cpu->ix);
    }
}

/* A program's own sector calls are left to the last guard, but for those on directory records.
 * The system's, which load its overlays through a block of its own, must not arm that guard. */
static void enter_sector(struct lsdos_files *files, struct share_call *call)
{
    struct z80 *cpu = files->calls.cpu;
    const struct lsdos_record_sector *sector = lsdos_records_find(&files->records, files->system);
    call->drives = drives_of(files, cpu->c);
    if (call->function != LSDOS_WRSSC) {
        if (sector ||
            (cpu->ix < files->system->own_blocks_end && lsdos_block_read(cpu, cpu->ix).open)) {
            enter(files, call);
        }
        return;
    }
    if (!sector || !sector->known || !share_protects(files->calls.share)) {
        return;
    }
    call->claims = true;
    if (files->system->is_ldos5) {
        call->action = SHARE_CHANGE; /* RENAME goes on to the hash table, in the same commit */
    }
    enter(files, call);
    if (files->calls.entered && !lsdos_records_merge(sector, files->system)) {
        refuse_write(files);
    }
}

static void enter_call(struct lsdos_files *files, const struct file_call *kind)
{
    const struct z80 *cpu = files->calls.cpu;
    struct share_call call = {.action = kind->action, .function = kind->svc};
    switch (kind->subject) {
    case NAMED_FILE:
        enter_named_file(files, &call);
        break;
    case OPEN_FILE:
        enter_open_file(files, &call, cpu->de);
        break;
    case DRIVE:
        call.drives = drives_of(files, cpu->c);
        enter(files, &call);
        break;
    case SECTOR:
        enter_sector(files, &call);
        break;
    }
}

/* ---- Leaving ---- */

/* Some errors leave the file open, so only the block tells. */
static bool note_opened(struct lsdos_files *files, struct share_call *call)
{
    struct lsdos_block block = lsdos_block_read(files->calls.cpu, call->block);
    if (block.open) {
        lsdos_volume_path(files->system, block.drive, call->path);
        lsdos_blocks_remember(&files->blocks, files->calls.cpu, call->block, call->path);
        call->drives = drives_of(files, block.drive);
        /* LDOS 5's blocks do not tell, but a file that is only to be read is never created. */
        call->will_close =
            block.must_close || (files->system->is_ldos5 && call->function == LSDOS_INIT);
        /* A routed device's file, or the one that DO is reading. LDOS 5's look like any other. */
        call->outlives_program =
            block.must_close || call->block < LSDOS_LIBRARY_REGION || files->system->is_ldos5;
        /* @INIT sets carry only for a new file. An old one stays whole until it is written. */
        if (!(files->calls.cpu->f & Z80_CARRY)) {
            call->action = SHARE_OPEN;
        }
    }
    return block.open;
}

static void leave_call(struct lsdos_files *files, struct share_call *call)
{
    struct z80 *cpu = files->calls.cpu;
    bool succeeded = cpu->f & Z80_ZERO;
    if (call->action == SHARE_OPEN || call->action == SHARE_CREATE) {
        succeeded = note_opened(files, call);
    } else if ((call->function == LSDOS_RDSEC && cpu->a == LSDOS_ERROR_DIRECTORY_MARK) ||
               (call->function == LSDOS_WRSSC && succeeded)) {
        struct lsdos_record_sector *sector = lsdos_records_find(&files->records, files->system);
        if (sector) {
            lsdos_records_note(sector, files->system);
        }
    }
    if (z80_calls_leave(&files->calls, succeeded) < 0) {
        set_error(cpu, LSDOS_ERROR_WRITE_FAULT);
    }
}

void lsdos_files_arrive(struct lsdos_files *files)
{
    struct share_call *call = z80_calls_returning(&files->calls);
    if (call) {
        leave_call(files, call);
    }
    if (!files->attached || files->calls.entered) {
        return;
    }
    if (files->calls.cpu->pc == files->system->byte_routine) {
        enter_byte(files);
        return;
    }
    for (size_t i = 0; i < COUNT_OF(file_calls); i++) {
        if (lsdos_system_at(files->system, file_calls[i].svc)) {
            enter_call(files, &file_calls[i]);
            return;
        }
    }
}
