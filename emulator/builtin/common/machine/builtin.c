#include "emulator/builtin/common/machine/builtin.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "fslib/base/bytes.h"
#include "fslib/base/host_time.h"

enum { HUNDREDTHS = 100 };

/* One call can rewrite a whole disk and cost the guest next to nothing. So a turn is also bounded
 * on the host's clock, or a loop of such calls would keep signals and the menu waiting. */
enum { LONGEST_TURN_MICROSECONDS = 100000 };

void builtin_init(struct builtin *builtin, const struct machine_parts *parts,
                  const struct builtin_system *system, uint8_t *memory, uint32_t memory_size)
{
    builtin->parts = *parts;
    builtin->system = system;
    builtin->memory = memory;
    builtin->memory_size = memory_size;
    builtin->files.parts = &builtin->parts;
    console_watch(parts->console, memory, memory_size);
}

void builtin_show_banner(struct builtin *builtin)
{
    tty_printf(&builtin->tty, BUILTIN_BANNER, VFS_VERSION, builtin->system->title);
}

static void show_error(void *context, const char *text)
{
    struct builtin *builtin = context;
    tty_finish_line(&builtin->tty);
    tty_printf(&builtin->tty, "%s\n", text);
}

void builtin_start_afresh(struct builtin *builtin)
{
    /* Files are held only as long as the sharing layer follows them, so nothing needs a refresh. */
    static const struct share_system sharing = {.allocates_in_memory = true};
    static const struct share_system warning = {.allocates_in_memory = true,
                                                .show_error = show_error};
    files_forget_all(&builtin->files);
    builtin->files.locked_drives = 0;
    builtin->tty = (struct tty){.console = builtin->parts.console};
    builtin->batch.size = 0;
    builtin->drive = builtin->prompt_drive = 0;
    builtin->user = builtin->prompt_user = 0;
    builtin->running = false;
    share_attach(builtin->parts.share, builtin->system->has_read_errors ? &sharing : &warning,
                 builtin);
}

int builtin_reset(void *machine, struct vfs_error *error)
{
    (void)error;
    struct builtin *builtin = machine;
    builtin_start_afresh(builtin);
    builtin_show_banner(builtin);
    builtin->system->reset(builtin);
    return 0;
}

enum machine_state builtin_run(void *machine, uint64_t cycles, struct vfs_error *error)
{
    (void)error;
    struct builtin *builtin = machine;
    builtin->stopped = false;
    if (!builtin->running) {
        builtin->system->obey(builtin);
        return MACHINE_RUNNING;
    }
    const uint64_t *now = builtin->parts.clock->cycles;
    uint64_t deadline = *now + cycles;
    int64_t turn_end = host_time_steady() + LONGEST_TURN_MICROSECONDS;
    while (builtin->running && !builtin->stopped && *now < deadline &&
           host_time_steady() < turn_end) {
        if (!builtin->system->step(builtin, deadline)) {
            console_notice(builtin->parts.console,
                           "the program halted the processor, and is ended");
            builtin_abort_program(builtin);
        }
    }
    return MACHINE_RUNNING;
}

/* The CPU has no devices, so it is never running when this is called. */
void builtin_stop(void *machine)
{
    ((struct builtin *)machine)->stopped = true;
}

void builtin_destroy(void *machine)
{
    struct builtin *builtin = machine;
    if (builtin->system->release) {
        builtin->system->release(builtin);
    }
    files_forget_all(&builtin->files);
    buffer_free(&builtin->batch);
    free(builtin);
}

/* ---- Programs ---- */

void builtin_start_program(struct builtin *builtin, uint16_t page)
{
    builtin->transfer = (struct address){page, PAGE_TAIL};
    builtin->running = true;
    memset(builtin->reported, 0, sizeof builtin->reported);
}

void builtin_end_program(struct builtin *builtin)
{
    files_close_all(&builtin->files);
    share_program_end(builtin->parts.share);
    builtin->running = false;
}

void builtin_fail(struct builtin *builtin)
{
    builtin->failed = true;
    console_command_failed(builtin->parts.console);
}

void builtin_abort_program(struct builtin *builtin)
{
    builtin_fail(builtin);
    builtin_end_program(builtin);
}

void builtin_break_program(struct builtin *builtin)
{
    builtin->batch.size = 0;
    builtin_abort_program(builtin);
}

void builtin_give_tail(struct builtin *builtin, uint16_t page, const char *tail, uint8_t ending)
{
    uint8_t bytes[PAGE_BYTES - PAGE_TAIL] = {0};
    size_t length = min_size(strlen(tail), sizeof bytes - 2);
    bytes[0] = length;
    for (size_t i = 0; i < length; i++) {
        bytes[1 + i] = toupper((uint8_t)tail[i]);
    }
    bytes[1 + length] = ending;
    static const uint8_t blocks[PAGE_TAIL - PAGE_FIRST_FCB];
    builtin_store(builtin, (struct address){page, PAGE_FIRST_FCB}, blocks, sizeof blocks);
    builtin_store(builtin, (struct address){page, PAGE_TAIL}, bytes, sizeof bytes);
}

void builtin_report(struct builtin *builtin, enum builtin_entry kind, uint8_t number)
{
    static const char *const kinds[] = {"call", "interrupt", "BIOS call"};
    if (!builtin->reported[kind][number]) {
        builtin->reported[kind][number] = true;
        console_notice(builtin->parts.console, "the built-in %s does not serve %s %u (%02Xh)",
                       builtin->system->title, kinds[kind], number, number);
    }
}

struct tm builtin_now(const struct builtin *builtin)
{
    struct moment now = calendar_now(&builtin->calendar);
    time_t seconds = (time_t)now.day * DAY_SECONDS + calendar_time_of_day(now) / HUNDREDTHS;
    struct tm fields = {0};
    gmtime_r(&seconds, &fields);
    return fields;
}

bool builtin_set_now(struct builtin *builtin, struct tm now)
{
    struct tm normal = now;
    time_t seconds = timegm(&normal);
    if (seconds < 0 || normal.tm_mon != now.tm_mon || normal.tm_mday != now.tm_mday ||
        normal.tm_hour != now.tm_hour || normal.tm_min != now.tm_min) {
        return false;
    }
    calendar_set(&builtin->calendar,
                 (struct moment){seconds / DAY_SECONDS, now.tm_hour, now.tm_min, now.tm_sec, 0});
    return true;
}

int64_t builtin_file_date(const struct builtin *builtin)
{
    return builtin->calendar.ahead == 0 ? 0 : time(NULL) + builtin->calendar.ahead / HUNDREDTHS;
}

/* ---- The guest's memory ---- */

uint32_t builtin_linear(const struct builtin *builtin, struct address address)
{
    return ((uint32_t)address.segment * PARAGRAPH_BYTES + address.offset) &
           (builtin->memory_size - 1);
}

uint8_t builtin_peek(const struct builtin *builtin, struct address address)
{
    return builtin->memory[builtin_linear(builtin, address)];
}

void builtin_poke(struct builtin *builtin, struct address address, uint8_t byte)
{
    builtin->memory[builtin_linear(builtin, address)] = byte;
}

void builtin_fetch(const struct builtin *builtin, struct address from, void *data, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        ((uint8_t *)data)[i] = builtin_peek(builtin, address_plus(from, i));
    }
}

void builtin_store(struct builtin *builtin, struct address to, const void *data, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        builtin_poke(builtin, address_plus(to, i), ((const uint8_t *)data)[i]);
    }
}

uint16_t builtin_peek16(const struct builtin *builtin, struct address address)
{
    return builtin_peek(builtin, address) | builtin_peek(builtin, address_plus(address, 1)) << 8;
}

void builtin_poke16(struct builtin *builtin, struct address address, uint16_t word)
{
    builtin_poke(builtin, address, (uint8_t)word);
    builtin_poke(builtin, address_plus(address, 1), word >> 8);
}

size_t builtin_length(const struct builtin *builtin, struct address text, uint8_t ending)
{
    size_t length = 0;
    while (length < SEGMENT_BYTES && builtin_peek(builtin, address_plus(text, length)) != ending) {
        length++;
    }
    return length;
}
