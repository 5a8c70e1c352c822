#include "emulator/machine/trs80/hard_boot.h"

#include <errno.h>
#include <stdlib.h>

#include "emulator/guest/calls/z80_code.h"
#include "emulator/guest/ldos5/system.h"
#include "emulator/guest/lsdos/module.h"
#include "emulator/guest/lsdos/volumes.h"
#include "emulator/machine/trs80/ports.h"
#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

/* What the boot sectors of LS-DOS 6 and LDOS 5 leave behind. */
enum {
    LOW_CORE = 0x0200, /* LS-DOS: its first sectors, which begin with the loader of SYS0 */
    LOW_CORE_SECTORS = 16,
    LSDOS_OPTIONS = 0x86,
    LSDOS_OPTIONS_COPY = 0x0078,
    INTERRUPT_VECTOR = 0x0038,
    LSDOS_DRIVE_0 = 0x0470,
    GAT_DRIVE_TABLE = 0xF9,
};

static void store(void *cpu, uint16_t address, const uint8_t *bytes, size_t size)
{
    z80_write_bytes(cpu, address, bytes, size);
}

static uint16_t table_of(const struct trs80_board *board)
{
    return board->video.model == TRS80_MODEL_4 ? LSDOS_DRIVE_0 : LDOS5_DRIVE_TABLES;
}

/* ---- Drive 0 ---- */

static uint8_t transfer(struct trs80_board *board, uint16_t table)
{
    struct z80 *cpu = &board->cpu;
    struct drive *drive = drive_hard(board->parts.drives, 0);
    const struct vfs_partition *partition = &board->boot_partition;
    unsigned track_sectors = lsdos_table_track_sectors(cpu, table);
    struct vfs_place place = lsdos_partition_place(partition, track_sectors, cpu->d, cpu->e);
    bool exists = drive && place.cylinder < partition->first_cylinder + partition->cylinders;
    uint8_t data[WD1010_SECTOR_BYTES];
    if (cpu->b == LSDOS_DRIVER_READ || cpu->b == LSDOS_DRIVER_VERIFY) {
        if (!exists || wd1010_read_sector(drive, place, data) < 0) {
            return LSDOS_ERROR_DATA_NOT_FOUND;
        }
        z80_write_bytes(cpu, cpu->hl, data, cpu->b == LSDOS_DRIVER_READ ? sizeof(data) : 0);
        return cpu->d == partition->directory_cylinder ? LSDOS_ERROR_DIRECTORY_MARK : 0;
    }
    if (lsdos_table_protects(cpu, table)) {
        return LSDOS_ERROR_WRITE_PROTECTED;
    }
    if (!exists || (cpu->b != LSDOS_DRIVER_WRITE && cpu->b != LSDOS_DRIVER_WRITE_SYSTEM)) {
        return LSDOS_ERROR_WRITE_FAULT;
    }
    z80_read_bytes(cpu, cpu->hl, data, sizeof(data));
    int result = wd1010_write_sector(drive, place, data);
    return result == -EROFS ? LSDOS_ERROR_WRITE_PROTECTED
           : result < 0     ? LSDOS_ERROR_WRITE_FAULT
                            : 0;
}

bool trs80_hard_boot_arrive(struct trs80_board *board)
{
    struct z80 *cpu = &board->cpu;
    uint16_t table = table_of(board);
    if (cpu->pc != table || board->boot_partition.heads == 0 || !lsdos_table_is_ours(cpu, table)) {
        return false;
    }
    /* The functions below a read select, seek and wait. */
    cpu->a = cpu->b < LSDOS_DRIVER_READ ? 0 : transfer(board, table);
    cpu->f = cpu->a == 0 ? Z80_ZERO : 0;
    z80_return(cpu);
    return true;
}

/* ---- Loading ---- */

/* These all lie on the first track of their cylinder. */
static void read_sector(struct trs80_board *board, unsigned cylinder, unsigned sector,
                        uint8_t data[WD1010_SECTOR_BYTES])
{
    struct vfs_place place =
        lsdos_partition_place(&board->boot_partition, LOW_CORE_SECTORS, cylinder, sector);
    wd1010_read_sector(&board->parts.drives[0], place, data);
}

static void load_sector(struct trs80_board *board, unsigned sector, uint16_t address)
{
    uint8_t data[WD1010_SECTOR_BYTES] = {0};
    read_sector(board, 0, sector, data);
    z80_write_bytes(&board->cpu, address, data, sizeof(data));
}

/* Returns where the loader would put an EI into the floppy driver once SYS0 is in, or -1. */
static int load_low_core(struct trs80_board *board)
{
    static const int enables[] = {OPCODE_LOAD_A, OPCODE_EI, OPCODE_STORE_A};
    struct z80 *cpu = &board->cpu;
    trs80_ports_set_options(board, LSDOS_OPTIONS);
    z80_write(cpu, LSDOS_OPTIONS_COPY, LSDOS_OPTIONS);
    z80_write(cpu, INTERRUPT_VECTOR, OPCODE_RET);
    for (unsigned sector = 0; sector < LOW_CORE_SECTORS; sector++) {
        load_sector(board, sector, LOW_CORE + sector * WD1010_SECTOR_BYTES);
    }
    int at = z80_find(cpu, LOW_CORE, LOW_CORE + WD1010_SECTOR_BYTES, enables, COUNT_OF(enables));
    return at < 0 ? -1 : z80_read16(cpu, at + COUNT_OF(enables));
}

static void take_drive_0(struct trs80_board *board)
{
    uint16_t table = table_of(board);
    const uint8_t jump[JUMP_BYTES] = {OPCODE_JP, (uint8_t)table, table >> 8};
    uint8_t gat[WD1010_SECTOR_BYTES] = {0};
    read_sector(board, board->boot_partition.directory_cylinder, 0, gat);
    z80_write_bytes(&board->cpu, table, jump, sizeof(jump));
    z80_write_bytes(&board->cpu, table + sizeof(jump), gat + GAT_DRIVE_TABLE,
                    sizeof(gat) - GAT_DRIVE_TABLE);
    z80_watch(&board->cpu, table);
}

int trs80_hard_boot(struct trs80_board *board, struct vfs_error *error)
{
    struct z80 *cpu = &board->cpu;
    struct vfs_volume *volume = board->parts.drives[0].volume;
    struct buffer kernel = {0};
    uint16_t entry = 0;
    int enable_at = -1;
    bool loaded = vfs_partition(volume, 0, &board->boot_partition) == 0 &&
                  vfs_read(volume, "0/SYS0.SYS", &kernel.bytes, &kernel.size) == 0;
    if (loaded) {
        load_sector(board, TRS80_BOOT_SECTOR, TRS80_BOOT_ADDRESS);
        enable_at = board->video.model == TRS80_MODEL_4 ? load_low_core(board) : -1;
        loaded = lsdos_module_load(&kernel, store, cpu, &entry);
    }
    free(kernel.bytes);
    if (!loaded) {
        return FAIL(error, -ENOEXEC,
                    "has no system in its first partition; give a system disk first");
    }
    if (enable_at >= 0) {
        z80_write(cpu, enable_at, OPCODE_EI);
    }
    take_drive_0(board);
    cpu->pc = entry;
    return 0;
}
