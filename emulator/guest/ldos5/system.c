#include "emulator/guest/ldos5/system.h"

#include "emulator/guest/calls/z80_code.h"
#include "fslib/base/bytes.h"

enum {
    OPCODE_JP_IF = 0xC2, /* with any condition */
    JP_IF_BITS = 0xC7,

    REQUEST_VECTOR = 0x400C,
    DEVICE_VECTOR = 0x4033,
    DEVICE_ROUTINE_BYTES = 32,
    RESIDENT_REGION = 0x4000,
    OVERLAY_REGION = 0x4E00,

    JUMPS = -1,
};

/* An entry either jumps to its routine, or begins by loading A with a code that names its work. */
static const struct entry {
    enum lsdos_svc svc;
    uint16_t model_1, model_3;
    int code;
} entries[] = {
    {LSDOS_INIT, 0x4420, 0x4420, 0xA4},   {LSDOS_OPEN, 0x4424, 0x4424, 0x94},
    {LSDOS_CLOSE, 0x4428, 0x4428, 0x95},  {LSDOS_REMOVE, 0x442C, 0x442C, 0x9C},
    {LSDOS_LOAD, 0x4430, 0x4430, JUMPS},  {LSDOS_READ, 0x4436, 0x4436, JUMPS},
    {LSDOS_WRITE, 0x4439, 0x4439, JUMPS}, {LSDOS_VER, 0x443C, 0x443C, JUMPS},
    {LSDOS_REW, 0x443F, 0x443F, JUMPS},   {LSDOS_POSN, 0x4442, 0x4442, JUMPS},
    {LSDOS_BKSP, 0x4445, 0x4445, JUMPS},  {LSDOS_PEOF, 0x4448, 0x4448, JUMPS},
    {LSDOS_WEOF, 0x444E, 0x445B, JUMPS},  {LSDOS_RREAD, 0x4454, 0x445E, JUMPS},
    {LSDOS_RWRIT, 0x4457, 0x4461, JUMPS}, {LSDOS_SKIP, 0x4460, 0x4464, JUMPS},
    {LSDOS_CKDRV, 0x44B8, 0x4209, 0xC4},  {LSDOS_WRSSC, 0x4768, 0x4768, 0x0E},
    {LSDOS_VRSEC, 0x4772, 0x4772, 0x0A},  {LSDOS_RDSEC, 0x4777, 0x4777, 0x09},
};

static const struct variables {
    uint16_t version, time, date, day_of_year;
} model_1_variables = {0x403E, 0x4041, 0x4044, 0x4047},
  model_3_variables = {0x441F, 0x4217, 0x421A, 0x4417};

/* The system calls the routines behind the jumps directly too. 0 if the entry is something else. */
static uint16_t find_routine(const struct z80 *cpu, const struct entry *entry, uint16_t address)
{
    if (entry->code == JUMPS) {
        return z80_read(cpu, address) == OPCODE_JP ? z80_read16(cpu, address + 1) : 0;
    }
    return z80_read16(cpu, address) == (OPCODE_LOAD_A | entry->code << 8) ? address : 0;
}

/* The routine for devices that the ROM cannot serve follows any route, and then leaves for the
 * file routines if it has come to a file. */
static uint16_t find_byte_routine(const struct z80 *cpu)
{
    uint16_t start = z80_read16(cpu, DEVICE_VECTOR + 1);
    for (unsigned offset = 0; offset < DEVICE_ROUTINE_BYTES; offset++) {
        uint16_t target = z80_read16(cpu, start + offset + 1);
        if ((z80_read(cpu, start + offset) & JP_IF_BITS) == OPCODE_JP_IF &&
            target > LDOS5_DRIVE_TABLES && target < OVERLAY_REGION) {
            return target;
        }
    }
    return 0;
}

bool ldos5_system_takes_requests(const struct z80 *cpu)
{
    uint16_t dispatcher = z80_read16(cpu, REQUEST_VECTOR + 1);
    return z80_read(cpu, REQUEST_VECTOR) == OPCODE_JP && dispatcher >= RESIDENT_REGION &&
           dispatcher < OVERLAY_REGION;
}

bool ldos5_system_find(struct lsdos_system *system, enum trs80_model model)
{
    const struct z80 *cpu = system->cpu;
    bool is_model_1 = model == TRS80_MODEL_1;
    for (const struct entry *entry = entries; entry < entries + COUNT_OF(entries); entry++) {
        system->routines[entry->svc] =
            find_routine(cpu, entry, is_model_1 ? entry->model_1 : entry->model_3);
        if (system->routines[entry->svc] == 0) {
            return false;
        }
    }
    for (unsigned number = 0; number < LSDOS_DRIVES; number++) {
        system->drive_tables[number] = LDOS5_DRIVE_TABLES + number * LSDOS_TABLE_BYTES;
    }
    const struct variables *variables = is_model_1 ? &model_1_variables : &model_3_variables;
    system->is_ldos5 = true;
    system->version = z80_read(cpu, variables->version);
    system->time = variables->time;
    system->date = variables->date;
    system->day_of_year = variables->day_of_year;
    system->vector = REQUEST_VECTOR;
    system->dispatcher = z80_read16(cpu, REQUEST_VECTOR + 1);
    system->byte_routine = find_byte_routine(cpu);
    system->own_blocks_end = OVERLAY_REGION;
    system->overlays = OVERLAY_REGION;
    system->overlays_end = LDOS5_USER_REGION;
    return ldos5_system_takes_requests(cpu);
}
