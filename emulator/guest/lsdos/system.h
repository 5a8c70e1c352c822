/* Where the parts of a running LS-DOS 6 are. ../ldos5 fills in the same for LDOS 5. */
#ifndef EMULATOR_GUEST_LSDOS_SYSTEM_H
#define EMULATOR_GUEST_LSDOS_SYSTEM_H

#include "emulator/base/drive.h"
#include "emulator/cpu/z80/z80.h"

/* The memory map of the Programmer's Guide. */
enum {
    LSDOS_PAGE_ZERO_END = 0x0100,
    LSDOS_DRIVERS_END = 0x1300,
    LSDOS_OVERLAY_REGION = 0x1E00,
    LSDOS_LIBRARY_REGION = 0x2400,
    LSDOS_USER_REGION = 0x3000,
};

enum lsdos_svc {
    LSDOS_KEY = 1,
    LSDOS_DATE = 18,
    LSDOS_TIME = 19,
    LSDOS_CHNIO = 20,
    LSDOS_ABORT = 21,
    LSDOS_EXIT = 22,
    LSDOS_CMNDI = 24,
    LSDOS_CKDRV = 33,
    LSDOS_RDSEC = 49,
    LSDOS_VRSEC = 50,
    LSDOS_WRSSC = 54,
    LSDOS_RENAME = 56,
    LSDOS_REMOVE = 57,
    LSDOS_INIT = 58,
    LSDOS_OPEN = 59,
    LSDOS_CLOSE = 60,
    LSDOS_BKSP = 61,
    LSDOS_PEOF = 65,
    LSDOS_POSN = 66,
    LSDOS_READ = 67,
    LSDOS_REW = 68,
    LSDOS_RREAD = 69,
    LSDOS_RWRIT = 70,
    LSDOS_SKIP = 72,
    LSDOS_VER = 73,
    LSDOS_WEOF = 74,
    LSDOS_WRITE = 75,
    LSDOS_LOAD = 76,
    LSDOS_GTDCT = 81,
    LSDOS_FLAGS = 101,
    LSDOS_SVC_COUNT = 128,
};

/* In B, at a disk driver. */
enum {
    LSDOS_DRIVER_READ = 9,
    LSDOS_DRIVER_VERIFY = 10,
    LSDOS_DRIVER_WRITE = 13,
    LSDOS_DRIVER_WRITE_SYSTEM = 14,
};

enum {
    LSDOS_ERROR_DATA_NOT_FOUND = 5,
    LSDOS_ERROR_DIRECTORY_MARK = 6, /* what a good read of a directory sector gives */
    LSDOS_ERROR_WRITE_FAULT = 14,
    LSDOS_ERROR_WRITE_PROTECTED = 15,
};

enum { LSDOS_DRIVES = 8, LSDOS_TABLE_BYTES = 10 };

/* What volumes.c has found out about a drive number, and for which table and disks. */
struct lsdos_volume {
    uint8_t table[LSDOS_TABLE_BYTES];
    uint64_t changes;
    struct drive *drive; /* NULL if it is no partition */
    unsigned index;
    struct vfs_partition partition;
};

struct lsdos_system {
    struct z80 *cpu;
    struct drive *drives;
    bool is_ldos5;
    uint8_t version;                    /* 50h to 53h, or 60h to 63h */
    uint16_t vector, dispatcher;        /* the jump that RST 28h comes to, and where that leads */
    uint16_t routines[LSDOS_SVC_COUNT]; /* 0 for one that it lacks */
    uint16_t byte_routine;   /* where @GET and @PUT end up for a file, however routed; or 0 */
    uint16_t own_blocks_end; /* the control block that loads overlays is below this */
    uint16_t overlays, overlays_end;
    uint16_t flags;                      /* one byte a letter, from A */
    uint16_t drive_tables[LSDOS_DRIVES]; /* a "DCT" each */
    uint16_t date, day_of_year, time;
    unsigned enabled_drives; /* by us, a bit each */
    struct lsdos_volume volumes[LSDOS_DRIVES];
};

/* With `cpu` and `drives` filled in. False if the CPU is not running such a system. */
bool lsdos_system_find(struct lsdos_system *system);
/* False while a program has switched the system's memory out, or taken its place. */
bool lsdos_system_present(const struct lsdos_system *system);
bool lsdos_system_at(const struct lsdos_system *system, enum lsdos_svc svc);
/* LS-DOS only. */
uint8_t lsdos_system_flag(const struct lsdos_system *system, char letter);

/* What the drive table at that address says. */
unsigned lsdos_table_track_sectors(const struct z80 *cpu, uint16_t table);
bool lsdos_table_protects(const struct z80 *cpu, uint16_t table);

/* The floppy drive behind a drive number, or NULL if it is some other device. */
struct drive *lsdos_system_floppy(const struct lsdos_system *system, unsigned number);
unsigned lsdos_system_directory_cylinder(const struct lsdos_system *system, unsigned number);
/* The system as shipped has drives 2 and 3 switched off. Switches on those that hold a disk. */
void lsdos_system_enable_drives(struct lsdos_system *system);

#endif
