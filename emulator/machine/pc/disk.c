#include <errno.h>
#include <string.h>

#include "emulator/machine/pc/pc.h"

enum function { RESET, GET_STATUS, READ, WRITE, VERIFY, FORMAT };

enum status {
    SUCCESS = 0x00,
    BAD_COMMAND = 0x01,
    WRITE_PROTECTED = 0x03,
    NOT_FOUND = 0x04,
    BAD_CRC = 0x10,
    CONTROLLER_FAILED = 0x20,
    NOT_READY = 0x80,
};

enum {
    DATA_STATUS = 0x41,
    PARAMETERS_VECTOR = 0x1E,
    PARAMETER_SIZE_CODE = 3,
    PARAMETER_SECTORS = 4,
    PARAMETER_FILLER = 8,
    SMALLEST_SECTOR = 128,
    SIZE_CODE_MASK = 3,
    LARGEST_SECTOR = SMALLEST_SECTOR << SIZE_CODE_MASK,
    MOST_SECTORS = 36,
    ID_BYTES = 4,
};

static enum status status_of(int result)
{
    switch (result) {
    case -ENOMEDIUM:
        return NOT_READY;
    case -ENOENT:
        return NOT_FOUND;
    case -EIO:
        return BAD_CRC;
    case -EROFS:
        return WRITE_PROTECTED;
    default:
        return result < 0 ? CONTROLLER_FAILED : SUCCESS;
    }
}

static uint8_t parameter(const struct i8086 *cpu, unsigned index)
{
    struct far_pointer table = calls86_vector(cpu, PARAMETERS_VECTOR);
    return i8086_read(cpu, table.segment, table.offset + index);
}

static int sector_size(const struct i8086 *cpu)
{
    return SMALLEST_SECTOR << (parameter(cpu, PARAMETER_SIZE_CODE) & SIZE_CODE_MASK);
}

/* The controller finds no sector of another size than it was told; systems probe that way. */
static int move_sector(struct x86 *x86, struct drive *drive, struct vfs_place place,
                       uint32_t address)
{
    int size = sector_size(x86->cpu);
    uint8_t unused[1];
    int found = drive_read(drive, place, unused, sizeof unused);
    if (found >= 0 && found != size) {
        return -ENOENT;
    }
    if (x86->cpu->ah == WRITE) {
        return x86_write_sector(x86, drive, place, address, size);
    }
    return x86->cpu->ah == READ ? x86_read_sector(x86, drive, place, address, size) : found;
}

static int transfer(struct x86 *x86, struct drive *drive)
{
    struct i8086 *cpu = x86->cpu;
    struct vfs_place place = {.cylinder = cpu->ch, .head = cpu->dh, .id = cpu->cl};
    uint32_t address = i8086_linear(cpu->es, cpu->bx);
    unsigned count = cpu->al;
    for (cpu->al = 0; cpu->al < count; cpu->al++) {
        int result = move_sector(x86, drive, place, address);
        if (result == -ENOENT && cpu->al > 0 && place.head == 0) {
            place = (struct vfs_place){.cylinder = place.cylinder, .head = 1, .id = 1};
            result = move_sector(x86, drive, place, address);
        }
        if (result < 0) {
            return result;
        }
        place.id++;
        address += sector_size(cpu);
    }
    return 0;
}

static int format(struct x86 *x86, struct drive *drive)
{
    const struct i8086 *cpu = x86->cpu;
    uint8_t filler[LARGEST_SECTOR];
    struct vfs_sector sectors[MOST_SECTORS];
    struct vfs_track track = {.count = parameter(cpu, PARAMETER_SECTORS), .sectors = sectors};
    if (track.count > MOST_SECTORS) {
        return -EINVAL;
    }
    memset(filler, parameter(cpu, PARAMETER_FILLER), sizeof filler);
    for (unsigned i = 0; i < track.count; i++) {
        uint16_t field = cpu->bx + i * ID_BYTES;
        sectors[i] = (struct vfs_sector){
            .cylinder = i8086_read(cpu, cpu->es, field),
            .head = i8086_read(cpu, cpu->es, field + 1),
            .id = i8086_read(cpu, cpu->es, field + 2),
            .mark = VFS_MARK_DATA,
            .double_density = true,
            .size = sector_size(cpu),
            .data = filler,
        };
    }
    return drive_format(drive, cpu->ch, cpu->dh & 1, &track);
}

static enum status perform(struct x86 *x86)
{
    const struct i8086 *cpu = x86->cpu;
    if (cpu->ah == RESET) {
        return SUCCESS;
    }
    if (cpu->ah > FORMAT || cpu->dl >= DRIVE_COUNT) {
        return BAD_COMMAND;
    }
    struct drive *drive = &x86->parts.drives[cpu->dl];
    return status_of(cpu->ah == FORMAT ? format(x86, drive) : transfer(x86, drive));
}

void pc_disk_serve(struct x86 *x86)
{
    struct i8086 *cpu = x86->cpu;
    uint8_t *status = pc_data(x86, DATA_STATUS);
    if (cpu->ah == GET_STATUS) {
        cpu->al = *status;
    } else {
        *status = perform(x86);
    }
    cpu->ah = *status;
    pc_return_flag(x86, I8086_CARRY, *status != SUCCESS);
}
