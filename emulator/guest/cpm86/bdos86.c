#include "emulator/guest/cpm86/bdos86.h"

#include <errno.h>

#include "fslib/base/bytes.h"

enum {
    BLOCK_DRIVE_MASK = 0x1F,
    BLOCK_ANY_ENTRY = '?',
    BLOCK_F8 = 8,  /* its high bit says that the file was found in user 0 */
    BLOCK_S2 = 14, /* its high bit says that the file has not been changed */
    HIGH_BIT = 0x80,
    ASK_USER = 0xFF,
    CALL_FAILED = 0xFF,
    LOAD_FAILED = 0xFFFF,
    MEDIA_CHANGED = 10,
};

/* What names the drive of a call. */
enum argument { BY_BLOCK, BY_LETTER, CURRENT_DRIVE, SEARCHED_DRIVE, EVERY_DRIVE };

static const struct disk_call {
    enum bdos86_function function;
    enum share_action action;
    enum argument argument;
    bool plus_only;
} disk_calls[] = {
    {BDOS_READ, SHARE_READ, BY_BLOCK, false},
    {BDOS_WRITE, SHARE_WRITE, BY_BLOCK, false},
    {BDOS_RANDOM_READ, SHARE_READ, BY_BLOCK, false},
    {BDOS_RANDOM_WRITE, SHARE_WRITE, BY_BLOCK, false},
    {BDOS_ZERO_FILL_WRITE, SHARE_WRITE, BY_BLOCK, false},
    {BDOS_LOAD, SHARE_READ, BY_BLOCK, false},
    {BDOS_OPEN, SHARE_OPEN, BY_BLOCK, false},
    {BDOS_MAKE, SHARE_CREATE, BY_BLOCK, false},
    {BDOS_CLOSE, SHARE_CLOSE, BY_BLOCK, false},
    {BDOS_SEARCH_FIRST, SHARE_LOOK, BY_BLOCK, false},
    {BDOS_SEARCH_NEXT, SHARE_LOOK, SEARCHED_DRIVE, false},
    {BDOS_FILE_SIZE, SHARE_LOOK, BY_BLOCK, false},
    {BDOS_DELETE, SHARE_CHANGE, BY_BLOCK, false},
    {BDOS_RENAME, SHARE_CHANGE, BY_BLOCK, false},
    {BDOS_SET_ATTRIBUTES, SHARE_CHANGE, BY_BLOCK, false},
    {BDOS_RESET_DISKS, SHARE_LOOK, CURRENT_DRIVE, false},
    {BDOS_SELECT, SHARE_LOOK, BY_LETTER, false},
    {BDOS_ALLOCATION_VECTOR, SHARE_LOOK, CURRENT_DRIVE, false},
    {BDOS_PARAMETERS, SHARE_LOOK, CURRENT_DRIVE, false},
    {BDOS_FREE_SPACE, SHARE_LOOK, BY_LETTER, true},
    {BDOS_FLUSH, SHARE_LOOK, EVERY_DRIVE, true},
    {BDOS_TRUNCATE, SHARE_CHANGE, BY_BLOCK, true},
    {BDOS_SET_LABEL, SHARE_CHANGE, BY_BLOCK, true},
    {BDOS_GET_LABEL, SHARE_LOOK, BY_LETTER, true},
    {BDOS_GET_STAMPS, SHARE_LOOK, BY_BLOCK, true},
    {BDOS_WRITE_XFCB, SHARE_CHANGE, BY_BLOCK, true},
    {BDOS_SET_STAMPS, SHARE_CHANGE, BY_BLOCK, true},
    /* These load the next program, and stay entered until its first call. */
    {BDOS_TERMINATE, SHARE_LOOK, EVERY_DRIVE, true},
    {BDOS_TERMINATE_PROCESS, SHARE_LOOK, EVERY_DRIVE, true},
    {BDOS_CHAIN, SHARE_LOOK, EVERY_DRIVE, true},
};

unsigned bdos86_version(struct calls86 *calls)
{
    struct far_pointer entry = calls86_vector(calls->cpu, BDOS86_VECTOR);
    if (entry.offset == calls->entry.offset && entry.segment == calls->entry.segment) {
        return 0;
    }
    calls->entry = entry;
    struct errand errand = {.cx = BDOS_VERSION};
    return calls86_errand(calls, &errand) ? errand.bx : 0;
}

int bdos86_ask(struct bdos86 *bdos, enum bdos86_function function, uint16_t argument)
{
    struct errand errand = {.cx = function, .dx = argument};
    return calls86_errand(bdos->calls, &errand) ? errand.bx : -1;
}

void bdos86_end_program(struct bdos86 *bdos)
{
    bdos->written = 0;
    calls86_end_program(bdos->calls);
}

static uint8_t block_byte(const struct bdos86 *bdos, uint16_t block, unsigned offset)
{
    return i8086_read(bdos->calls->cpu, bdos->calls->cpu->ds, block + offset);
}

static uint8_t letter_of(struct bdos86 *bdos, enum argument argument)
{
    const struct i8086 *cpu = bdos->calls->cpu;
    uint8_t code = argument == BY_BLOCK ? block_byte(bdos, cpu->dx, 0) : 0;
    if (argument == BY_LETTER) {
        return cpu->dl;
    }
    if (argument == SEARCHED_DRIVE) {
        return bdos->search_letter;
    }
    if (code != BLOCK_ANY_ENTRY && (code & BLOCK_DRIVE_MASK)) {
        return (code & BLOCK_DRIVE_MASK) - 1;
    }
    return bdos86_ask(bdos, BDOS_CURRENT_DRIVE, 0);
}

static void name_file(struct bdos86 *bdos, struct share_call *call, uint16_t block, bool opened)
{
    bool in_user_0 = opened && (block_byte(bdos, block, BLOCK_F8) & HIGH_BIT);
    uint8_t user = in_user_0 ? 0 : bdos86_ask(bdos, BDOS_USER, ASK_USER);
    calls86_name_file(bdos->calls, call, block, user);
}

static void enter(struct bdos86 *bdos, const struct disk_call *kind)
{
    struct calls86 *calls = bdos->calls;
    struct i8086 *cpu = calls->cpu;
    struct share_call call = {.action = kind->action, .function = kind->function};
    call.removes = kind->function == BDOS_DELETE;
    call.cannot_fail = kind->argument != BY_BLOCK && kind->function != BDOS_CHAIN;
    int learn = -1;
    calls86_abandon(calls);
    if (kind->argument == EVERY_DRIVE) {
        call.drives = SHARE_ALL_DRIVES;
    } else {
        uint8_t letter = letter_of(bdos, kind->argument);
        call.drives = calls86_drives(calls, letter);
        learn = letter;
    }
    if (kind->function == BDOS_SEARCH_FIRST) {
        bdos->search_letter = learn;
    }
    if (call.action != SHARE_LOOK) {
        name_file(bdos, &call, cpu->dx, call.action > SHARE_CREATE);
    }
    /* SUBMIT's reader shortens a file by changing the block and closing it, with no write. */
    call.claims = call.action == SHARE_CLOSE && !(block_byte(bdos, cpu->dx, BLOCK_S2) & HIGH_BIT);
    call.claims |= call.action == SHARE_OPEN && (call.drives & bdos->stamps_access);

    bdos->function = kind->function;
    int result = calls86_enter(calls, &call, calls86_pointer_at(cpu, cpu->ss, cpu->sp), learn);
    if (result == -ESTALE) {
        i8086_interrupt_return(cpu);
    } else if (result == 0 && call.action == SHARE_WRITE) {
        bdos->written |= call.drives;
    }
}

void bdos86_serve_call(struct bdos86 *bdos)
{
    unsigned function = bdos->calls->cpu->cl;
    bool made_by_loader =
        bdos->calls->entered && bdos->function == BDOS_LOAD && function == BDOS_READ;
    for (size_t i = 0; i < COUNT_OF(disk_calls) && !made_by_loader; i++) {
        if (disk_calls[i].function == function && (bdos->is_plus || !disk_calls[i].plus_only)) {
            enter(bdos, &disk_calls[i]);
        }
    }
}

void bdos86_show_error(void *context, const char *text)
{
    const struct bdos86 *bdos = context;
    calls86_print_line(bdos->calls, (struct errand){.cx = BDOS_PRINT_CHARACTER}, text);
}

bool bdos86_returned(void *context, struct share_call *call)
{
    struct bdos86 *bdos = context;
    const struct i8086 *cpu = bdos->calls->cpu;
    bool succeeded = cpu->al != CALL_FAILED;
    if (succeeded && call->action == SHARE_OPEN) {
        name_file(bdos, call, call->block - i8086_linear(cpu->ds, 0), true);
    }
    return succeeded;
}

void bdos86_fail(void *context, const struct share_call *call)
{
    const struct bdos86 *bdos = context;
    struct i8086 *cpu = bdos->calls->cpu;
    bool transfers = call->action == SHARE_READ || call->action == SHARE_WRITE;
    if (call->function == BDOS_LOAD) {
        cpu->bx = LOAD_FAILED;
    } else {
        cpu->bx = transfers && bdos->is_plus ? MEDIA_CHANGED : CALL_FAILED;
    }
    cpu->ax = cpu->bx;
}
