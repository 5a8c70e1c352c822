#include "emulator/guest/dos86.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum function {
    TERMINATE = 0,
    PRINT_CHARACTER = 2,
    READ_LINE = 10,
    FLUSH_KEYS_THEN = 12,
    DISK_RESET = 13,
    SELECT_DISK = 14,
    OPEN = 15,
    CLOSE = 16,
    SEARCH_FIRST = 17,
    SEARCH_NEXT = 18,
    DELETE = 19,
    READ = 20,
    WRITE = 21,
    CREATE = 22,
    RENAME = 23,
    CURRENT_DISK = 25,
    SET_TRANSFER = 26,
    GET_FAT = 27,
    GET_DRIVE_FAT = 28,
    RANDOM_READ = 33,
    RANDOM_WRITE = 34,
    FILE_SIZE = 35,
    LAST_BY_CALL_5 = 36,
    NEW_SEGMENT = 38,
    BLOCK_READ = 39,
    BLOCK_WRITE = 40,
    LAST_OF_VERSION_1 = 46,
};

enum trap {
    TRAP_CALL_5 = CALLS86_FIRST_OWN,
    TRAP_INT_20,
    TRAP_EXIT,
    TRAP_CONTROL_C,
    TRAP_DISK_CHANGE,
    TRAP_DISK_CHANGE_RETURN,
};

enum {
    VECTOR_TERMINATE = 0x20,
    VECTOR_EXIT = 0x22,
    VECTOR_CONTROL_C = 0x23,
    CALL_5_JUMP = 0xC0,
    FAR_CALL = 0x9A,
    FAR_JUMP = 0xEA,
    SEGMENT_EXIT_ADDRESS = 0x0A, /* in the program segment */
    DISK_CHANGE_ENTRY = 0x1B,
    DISK_HAS_CHANGED = 0xFF,
    KERNEL_BYTES = 0x2000,

    EXTENDED_BLOCK = 0xFF,
    EXTENSION_BYTES = 7,
    NAME_BYTES = 8,
    END_OR_FULL = 1,
    TRANSFER_CUT_SHORT = 2,
    CALL_FAILED = 0xFF,
};

const struct console_question dos86_questions[] = {
    {"Enter today's date", "%m-%d-%Y", 1980, 2099},
    {"Enter new date", "%m-%d-%Y", 1980, 2099},
    {"Enter new time", "%H:%M:%S", 0, 0},
    {0},
};

static const char *const device_names[] = {"CON", "AUX", "PRN", "LST", "NUL", "COM1"};

static const struct block_call {
    enum function function;
    enum share_action action;
} block_calls[] = {
    {OPEN, SHARE_OPEN},         {CLOSE, SHARE_CLOSE},        {SEARCH_FIRST, SHARE_LOOK},
    {DELETE, SHARE_CHANGE},     {READ, SHARE_READ},          {WRITE, SHARE_WRITE},
    {CREATE, SHARE_CREATE},     {RENAME, SHARE_CHANGE},      {RANDOM_READ, SHARE_READ},
    {FILE_SIZE, SHARE_LOOK},    {RANDOM_WRITE, SHARE_WRITE}, {BLOCK_READ, SHARE_READ},
    {BLOCK_WRITE, SHARE_WRITE},
};

/* ---- Errands ---- */

static struct errand ask(struct dos86 *dos, enum function function, uint16_t ds, uint16_t dx)
{
    struct errand errand = {.ax = function << 8, .ds = ds, .dx = dx};
    calls86_errand(dos->calls, &errand);
    return errand;
}

static uint8_t current_letter(struct dos86 *dos)
{
    return ask(dos, CURRENT_DISK, 0, 0).ax;
}

/* Version 0.x rereads its FAT only on finding a file, hence the wildcards. With no file to find,
 * nothing can be open either, and the create that comes first rereads too. */
static bool reread(struct dos86 *dos, unsigned letter)
{
    struct errand open = {.ax = OPEN << 8};
    calls86_errand_block(dos->calls, &open, letter, "???????????");
    calls86_set_trap(dos->calls, TRAP_DISK_CHANGE, dos->disk_change);
    bool done = calls86_errand(dos->calls, &open);
    calls86_clear_trap(dos->calls, TRAP_DISK_CHANGE);
    calls86_clear_trap(dos->calls, TRAP_DISK_CHANGE_RETURN);
    return done;
}

/* The real routine runs first, because in 1.25 it also works out the density. */
static void force_disk_change(struct dos86 *dos)
{
    struct i8086 *cpu = dos->calls->cpu;
    if (calls86_at(dos->calls, TRAP_DISK_CHANGE)) {
        calls86_set_trap(dos->calls, TRAP_DISK_CHANGE_RETURN,
                         calls86_pointer_at(cpu, cpu->ss, cpu->sp));
    } else if (calls86_at(dos->calls, TRAP_DISK_CHANGE_RETURN)) {
        cpu->ah = DISK_HAS_CHANGED;
    }
}

static bool refresh(void *context, unsigned drive)
{
    struct dos86 *dos = context;
    bool done = !dos->continues_search;
    for (unsigned letter = 0; done && letter < CALLS86_LETTERS; letter++) {
        if (dos->calls->drives_of[letter] == 1U << drive) {
            done = reread(dos, letter);
        }
    }
    return done;
}

/* ---- The end of a program ---- */

/* Ctrl-C, or a COPY that fails, leaves the FAT and the buffer unwritten. They cannot stay so once
 * the claim is gone, so the kernel is given the disk reset that an orderly end would have made. */
static void flush(struct dos86 *dos)
{
    struct share *share = dos->calls->share;
    struct share_call call = {
        .action = SHARE_CHANGE, .drives = dos->unflushed, .cannot_fail = true};
    if (!dos->unflushed || !share_protects(share) || share_enter(share, &call) < 0) {
        return;
    }
    uint8_t letter = current_letter(dos);
    ask(dos, DISK_RESET, 0, 0);
    ask(dos, SELECT_DISK, 0, letter);
    ask(dos, SET_TRANSFER, dos->transfer.segment, dos->transfer.offset);
    share_leave(share, true);
}

static void end_program(struct dos86 *dos)
{
    calls86_abandon(dos->calls);
    flush(dos);
    dos->unflushed = 0;
    dos->in_program = false;
    calls86_end_program(dos->calls);
}

/* A Ctrl-C handler beside the exit address is the parent's, so reaching it ends the program. */
static void follow_exit_vectors(struct dos86 *dos)
{
    struct far_pointer exit = calls86_vector(dos->calls->cpu, VECTOR_EXIT);
    struct far_pointer control_c = calls86_vector(dos->calls->cpu, VECTOR_CONTROL_C);
    calls86_set_trap(dos->calls, TRAP_EXIT, exit);
    calls86_set_trap(dos->calls, TRAP_CONTROL_C,
                     control_c.segment == exit.segment ? control_c : exit);
}

/* The call never returns. It stays entered, for its flush, until the exit address is reached. */
static void terminate(struct dos86 *dos, struct far_pointer back)
{
    struct share_call call = {
        .action = SHARE_CHANGE, .drives = dos->unflushed, .cannot_fail = true};
    calls86_set_trap(dos->calls, TRAP_EXIT,
                     calls86_pointer_at(dos->calls->cpu, back.segment, SEGMENT_EXIT_ADDRESS));
    if (calls86_enter(dos->calls, &call, back, -1) == 0) {
        dos->unflushed = 0;
    }
}

/* ---- Calls ---- */

static bool names_device(const struct dos86 *dos, const char *path)
{
    size_t length = strcspn(path, ".");
    for (size_t i = 0; i < COUNT_OF(device_names); i++) {
        if ((dos->devices >> i & 1) && strlen(device_names[i]) == length &&
            memcmp(path, device_names[i], length) == 0) {
            return true;
        }
    }
    return false;
}

static bool has_wildcard(const struct i8086 *cpu, uint16_t block)
{
    bool found = false;
    for (unsigned i = 1; i <= CALLS86_NAME_BYTES; i++) {
        found |= i8086_read(cpu, cpu->ds, block + i) == '?';
    }
    return found;
}

static unsigned letter_of(struct dos86 *dos, uint8_t drive_code)
{
    return drive_code ? drive_code - 1U : current_letter(dos);
}

static int enter_on(struct dos86 *dos, struct share_call *call, unsigned letter,
                    struct far_pointer back)
{
    bool searches = call->action <= SHARE_CREATE;
    call->drives = calls86_drives(dos->calls, letter);
    dos->call_letter = letter % CALLS86_LETTERS;
    return calls86_enter(dos->calls, call, back, searches ? (int)letter : -1);
}

static int enter_with_block(struct dos86 *dos, struct share_call *call, struct far_pointer back)
{
    const struct i8086 *cpu = dos->calls->cpu;
    bool extended = i8086_read(cpu, cpu->ds, cpu->dx) == EXTENDED_BLOCK;
    uint16_t block = cpu->dx + (extended ? EXTENSION_BYTES : 0);
    calls86_name_file(dos->calls, call, block, 0);
    if (names_device(dos, call->path)) {
        return 0;
    }
    unsigned letter = letter_of(dos, i8086_read(cpu, cpu->ds, block));
    if (call->function == SEARCH_FIRST) {
        dos->search_letter = letter;
    }
    /* The block keeps its wildcards, so the file cannot be pinned: the whole disk is held. */
    call->claims = call->action == SHARE_OPEN && has_wildcard(cpu, block);
    int result = enter_on(dos, call, letter, back);
    if (result == 0 && call->claims) {
        share_hold(dos->calls->share, call->drives);
    }
    if (result == 0 && call->action == SHARE_WRITE) {
        dos->unflushed |= call->drives;
        dos->last_written[dos->call_letter] = call->block;
    }
    return result;
}

/* The program may change the FAT that it is handed, and the kernel writes it back at the end. */
static int hand_over_fat(struct dos86 *dos, struct share_call *call, unsigned letter,
                         struct far_pointer back)
{
    call->action = SHARE_CHANGE;
    int result = enter_on(dos, call, letter, back);
    if (result == 0) {
        share_hold(dos->calls->share, call->drives);
        dos->unflushed |= call->drives;
        dos->last_written[dos->call_letter] = 0;
    }
    return result;
}

static int enter_disk_call(struct dos86 *dos, struct share_call *call, struct far_pointer back)
{
    for (size_t i = 0; i < COUNT_OF(block_calls); i++) {
        if (block_calls[i].function == call->function) {
            call->action = block_calls[i].action;
            return enter_with_block(dos, call, back);
        }
    }
    call->cannot_fail = true;
    switch (call->function) {
    case SEARCH_NEXT: {
        dos->continues_search = true;
        int result = enter_on(dos, call, dos->search_letter, back);
        dos->continues_search = false;
        return result;
    }
    case GET_FAT:
        return hand_over_fat(dos, call, current_letter(dos), back);
    case GET_DRIVE_FAT:
        return hand_over_fat(dos, call, letter_of(dos, dos->calls->cpu->dl), back);
    case DISK_RESET:
        call->action = SHARE_CHANGE;
        call->drives = dos->unflushed;
        return calls86_enter(dos->calls, call, back, -1);
    default:
        return 0;
    }
}

/* True if the call must return at once, having failed. */
static bool serve_call(struct dos86 *dos, unsigned function, struct far_pointer back)
{
    const struct i8086 *cpu = dos->calls->cpu;
    follow_exit_vectors(dos);
    if (function == TERMINATE) {
        terminate(dos, back);
    } else if (function == READ_LINE || (function == FLUSH_KEYS_THEN && cpu->al == READ_LINE)) {
        if (!dos->in_program) {
            end_program(dos);
        }
    } else if (function == NEW_SEGMENT) {
        dos->in_program = true;
    } else if (function == SET_TRANSFER) {
        dos->transfer = (struct far_pointer){cpu->dx, cpu->ds};
    } else {
        struct share_call call = {.function = function, .removes = function == DELETE};
        return enter_disk_call(dos, &call, back) == -ESTALE;
    }
    return false;
}

/* CALL 5 leaves the offset of its own far call, the program's segment, and then the caller's. */
static void serve_call_5(struct dos86 *dos)
{
    struct i8086 *cpu = dos->calls->cpu;
    struct far_pointer back = {.segment = i8086_read16(cpu, cpu->ss, cpu->sp + 2),
                               .offset = i8086_read16(cpu, cpu->ss, cpu->sp + 4)};
    if (cpu->cl <= LAST_BY_CALL_5 && serve_call(dos, cpu->cl, back)) {
        cpu->sp += 3 * sizeof(uint16_t);
        i8086_jump(cpu, back.segment, back.offset);
    }
}

static void arrive(void *context)
{
    struct dos86 *dos = context;
    struct calls86 *calls = dos->calls;
    struct i8086 *cpu = calls->cpu;
    if (calls->on_errand) {
        force_disk_change(dos);
    } else if (calls86_at(calls, CALLS86_ENTRY)) {
        if (serve_call(dos, cpu->ah, calls86_pointer_at(cpu, cpu->ss, cpu->sp))) {
            i8086_interrupt_return(cpu);
        }
    } else if (calls86_at(calls, TRAP_CALL_5)) {
        serve_call_5(dos);
    } else if (calls86_at(calls, TRAP_INT_20)) {
        terminate(dos, calls86_pointer_at(cpu, cpu->ss, cpu->sp));
    } else if (calls86_at(calls, TRAP_EXIT) || calls86_at(calls, TRAP_CONTROL_C)) {
        end_program(dos);
    }
}

static bool returned(void *context, struct share_call *call)
{
    struct dos86 *dos = context;
    bool succeeded = dos->calls->cpu->al == 0;
    if (call->function == DISK_RESET || (call->function == CLOSE && succeeded &&
                                         call->block == dos->last_written[dos->call_letter])) {
        dos->unflushed &= ~call->drives;
    }
    return succeeded;
}

static void show_error(void *context, const char *text)
{
    struct dos86 *dos = context;
    calls86_print_line(dos->calls, (struct errand){.ax = PRINT_CHARACTER << 8}, text);
    dos->shown_error = true;
}

/* The first failed read differs from the end of the file. Later ones do not, or a program that
 * knows no other result would read for ever. */
static void fail(void *context, const struct share_call *call)
{
    struct dos86 *dos = context;
    struct i8086 *cpu = dos->calls->cpu;
    bool transfers = call->action == SHARE_READ || call->action == SHARE_WRITE;
    uint8_t transfer_failure = dos->shown_error ? TRANSFER_CUT_SHORT : END_OR_FULL;
    dos->shown_error = false;
    cpu->al = transfers ? transfer_failure : CALL_FAILED;
    if (call->function == BLOCK_READ || call->function == BLOCK_WRITE) {
        cpu->cx = 0;
    }
}

/* ---- Recognition ---- */

/* Every version opens by refusing functions past its last: CMP AH,n; JBE; MOV AL,0; IRET. */
static bool is_kernel(const uint8_t *code)
{
    enum { CMP = 0x80, CMP_ALIAS = 0x82, WITH_AH = 0xFC, JBE = 0x76 };
    static const uint8_t refusal[] = {0xB0, 0x00, 0xCF};
    return (code[0] == CMP || code[0] == CMP_ALIAS) && code[1] == WITH_AH &&
           code[2] >= LAST_BY_CALL_5 && code[2] <= LAST_OF_VERSION_1 && code[3] == JBE &&
           memcmp(code + 5, refusal, sizeof refusal) == 0;
}

/* The kernel's own call shows where the I/O system's table of jumps is. */
static bool find_disk_change(const uint8_t *kernel, struct far_pointer *entry)
{
    static const uint8_t call[] = {FAR_CALL, DISK_CHANGE_ENTRY, 0};
    const uint8_t *found = memmem(kernel, KERNEL_BYTES - sizeof entry->segment, call, sizeof call);
    if (found) {
        *entry = (struct far_pointer){DISK_CHANGE_ENTRY, get_le16(found + sizeof call)};
    }
    return found != NULL;
}

/* The kernel's table of names ends with AUX and CON, in three or four letters each. */
static unsigned find_devices(const uint8_t *kernel)
{
    enum { TABLE_BYTES = 24 };
    const uint8_t *start = kernel + TABLE_BYTES;
    const uint8_t *last = memmem(start, KERNEL_BYTES - 2 * TABLE_BYTES, "AUXCON", 6);
    if (!last) {
        last = memmem(start, KERNEL_BYTES - 2 * TABLE_BYTES, "AUX CON", 7);
    }
    unsigned devices = 0;
    for (size_t i = 0; last && i < COUNT_OF(device_names); i++) {
        const char *name = device_names[i];
        if (memmem(last - TABLE_BYTES, TABLE_BYTES + NAME_BYTES, name, strlen(name))) {
            devices |= 1U << i;
        }
    }
    return devices;
}

void dos86_recognise(struct dos86 *dos, struct calls86 *calls)
{
    static const struct calls86_system system = {
        .share = {.allocates_in_memory = true, .refresh = refresh, .show_error = show_error},
        .arrive = arrive,
        .returned = returned,
        .fail = fail,
    };
    const struct i8086 *cpu = calls->cpu;
    struct far_pointer entry = calls86_vector(cpu, DOS86_VECTOR);
    uint32_t code = i8086_linear(entry.segment, entry.offset);
    uint32_t kernel = i8086_linear(entry.segment, 0);
    struct far_pointer disk_change;
    if (max_size(code, kernel) > I8086_MEMORY_SIZE - KERNEL_BYTES ||
        !is_kernel(cpu->memory + code) || cpu->memory[CALL_5_JUMP] != FAR_JUMP ||
        !find_disk_change(cpu->memory + kernel, &disk_change)) {
        return;
    }
    *dos = (struct dos86){
        .calls = calls,
        .disk_change = disk_change,
        .devices = find_devices(cpu->memory + kernel),
    };
    calls86_attach(calls, &system, dos, entry);
    calls86_set_trap(calls, TRAP_CALL_5, calls86_pointer_at(cpu, 0, CALL_5_JUMP + 1));
    calls86_set_trap(calls, TRAP_INT_20, calls86_vector(cpu, VECTOR_TERMINATE));
}
