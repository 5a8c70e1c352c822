#include "emulator/guest/lsdos/system.h"

#include <stdlib.h>

#include "emulator/guest/calls/z80_code.h"
#include "fslib/base/bytes.h"

enum {
    SVC_VECTOR = 0x0028,

    FLAGS_SVC_PAGE = 26,
    FLAGS_VERSION = 27,
    VERSION_MAJOR = 6,
    CHNIO_SEARCH_BYTES = 32,
    DATE_BYTES = 3,
    DRIVES_ENABLED_AS_SHIPPED = 2,

    DCT_DRIVER = 1,
    DCT_KIND = 3,
    DCT_SELECT = 4,
    DCT_LAST_SECTOR = 7,
    DCT_DIRECTORY = 9,
    KIND_HARD = 0x08,
    KIND_PROTECTED = 0x80,
    SELECT_ALIEN = 0x10,
    SELECT_DRIVES = 0x0F,
    SECTOR_BITS = 0x1F,

    QUESTION_CYCLES = 10000,
    QUESTION_RETURN = 0x5000,
    QUESTION_BUFFER = 0x5100,
};

/* A copy of the machine with no devices, on which calls can be tried without harm. */
struct twin {
    struct z80 cpu;
    uint8_t memory[Z80_MEMORY_SIZE];
};

static struct twin *make_twin(const struct z80 *cpu)
{
    struct twin *twin = calloc(1, sizeof(*twin));
    if (!twin) {
        return NULL;
    }
    z80_read_bytes(cpu, 0, twin->memory, LSDOS_USER_REGION);
    z80_map(&twin->cpu, 0, Z80_MEMORY_SIZE, twin->memory, twin->memory);
    z80_reset(&twin->cpu);
    z80_watch(&twin->cpu, QUESTION_RETURN);
    return twin;
}

static bool ask(struct z80 *cpu, enum lsdos_svc svc, uint8_t argument)
{
    cpu->a = svc;
    cpu->c = argument;
    cpu->hl = QUESTION_BUFFER;
    cpu->sp = QUESTION_RETURN;
    z80_push(cpu, QUESTION_RETURN);
    z80_jump(cpu, SVC_VECTOR);
    return z80_run(cpu, cpu->clock + QUESTION_CYCLES) == Z80_STOP_WATCH;
}

static bool ask_for_tables(struct lsdos_system *system, struct z80 *twin)
{
    if (!ask(twin, LSDOS_FLAGS, 0)) {
        return false;
    }
    system->flags = twin->iy;
    system->version = z80_read(twin, system->flags + FLAGS_VERSION);
    uint16_t table = z80_read(twin, system->flags + FLAGS_SVC_PAGE) << 8;
    for (unsigned svc = 0; svc < LSDOS_SVC_COUNT; svc++) {
        system->routines[svc] = z80_read16(twin, table + 2 * svc);
    }
    bool answered = system->version >> 4 == VERSION_MAJOR;
    for (unsigned number = 0; number < LSDOS_DRIVES; number++) {
        answered = answered && ask(twin, LSDOS_GTDCT, number);
        system->drive_tables[number] = twin->iy;
    }
    answered = answered && ask(twin, LSDOS_DATE, 0);
    system->date = twin->de;
    system->day_of_year = system->date + DATE_BYTES;
    answered = answered && ask(twin, LSDOS_TIME, 0);
    system->time = twin->de;
    return answered;
}

static uint16_t find_byte_routine(const struct lsdos_system *system)
{
    static const int file_test[] = {0xB7, 0xFA}; /* OR A; JP M: bit 7 tells a file from a device */
    unsigned chain = system->routines[LSDOS_CHNIO];
    int test =
        z80_find(system->cpu, chain, chain + CHNIO_SEARCH_BYTES, file_test, COUNT_OF(file_test));
    return test < 0 ? 0 : z80_read16(system->cpu, test + COUNT_OF(file_test));
}

bool lsdos_system_find(struct lsdos_system *system)
{
    system->vector = SVC_VECTOR;
    system->own_blocks_end = LSDOS_PAGE_ZERO_END;
    system->overlays = LSDOS_OVERLAY_REGION;
    system->overlays_end = LSDOS_LIBRARY_REGION;
    system->dispatcher = z80_read16(system->cpu, SVC_VECTOR + 1);
    struct twin *twin = lsdos_system_present(system) ? make_twin(system->cpu) : NULL;
    bool found = twin && ask_for_tables(system, &twin->cpu);
    free(twin);
    system->byte_routine = found ? find_byte_routine(system) : 0;
    return found;
}

bool lsdos_system_present(const struct lsdos_system *system)
{
    return z80_read(system->cpu, system->vector) == OPCODE_JP &&
           z80_read16(system->cpu, system->vector + 1) == system->dispatcher;
}

bool lsdos_system_at(const struct lsdos_system *system, enum lsdos_svc svc)
{
    return system->cpu->pc == system->routines[svc];
}

uint8_t lsdos_system_flag(const struct lsdos_system *system, char letter)
{
    return z80_read(system->cpu, system->flags + letter - 'A');
}

unsigned lsdos_table_track_sectors(const struct z80 *cpu, uint16_t table)
{
    return (z80_read(cpu, table + DCT_LAST_SECTOR) & SECTOR_BITS) + 1;
}

bool lsdos_table_protects(const struct z80 *cpu, uint16_t table)
{
    return z80_read(cpu, table + DCT_KIND) & KIND_PROTECTED;
}

static uint8_t drive_byte(const struct lsdos_system *system, unsigned number, unsigned offset)
{
    return z80_read(system->cpu, system->drive_tables[number % LSDOS_DRIVES] + offset);
}

struct drive *lsdos_system_floppy(const struct lsdos_system *system, unsigned number)
{
    uint8_t select = drive_byte(system, number, DCT_SELECT);
    if ((drive_byte(system, number, DCT_KIND) & KIND_HARD) || (select & SELECT_ALIEN)) {
        return NULL;
    }
    return drive_selected(system->drives, select & SELECT_DRIVES);
}

unsigned lsdos_system_directory_cylinder(const struct lsdos_system *system, unsigned number)
{
    return drive_byte(system, number, DCT_DIRECTORY);
}

static void enable_drive(const struct lsdos_system *system, unsigned number)
{
    struct z80 *cpu = system->cpu;
    uint16_t table = system->drive_tables[number];
    uint16_t floppy_driver = z80_read16(cpu, system->drive_tables[0] + DCT_DRIVER);
    if (lsdos_system_floppy(system, number) == drive_selected(system->drives, 1U << number) &&
        z80_read16(cpu, table + DCT_DRIVER) == floppy_driver) {
        z80_write(cpu, table, OPCODE_JP);
    }
}

/* Once only, so that SYSTEM (DRIVE=2,DISABLE) holds. */
void lsdos_system_enable_drives(struct lsdos_system *system)
{
    for (unsigned number = DRIVES_ENABLED_AS_SHIPPED; number < DRIVE_COUNT; number++) {
        const struct drive *drive = drive_selected(system->drives, 1U << number);
        if (drive && drive->volume && !(system->enabled_drives & 1U << number)) {
            system->enabled_drives |= 1U << number;
            enable_drive(system, number);
        }
    }
}
