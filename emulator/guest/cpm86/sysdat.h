/* The tables that CP/M-86 Plus shares with its BIOS, as its System Guide defines them.
 * All lie in one segment, SYSDAT. */
#ifndef EMULATOR_GUEST_CPM86_SYSDAT_H
#define EMULATOR_GUEST_CPM86_SYSDAT_H

#include "fslib/vintagefs.h"

enum sysdat {
    SYSDAT_BIOS_ENTRY = 0x28,
    SYSDAT_BIOS_INIT = 0x2C,
    SYSDAT_BDOS_ENTRY = 0x30,
    SYSDAT_DISPATCH = 0x34,
    SYSDAT_SET_FLAG = 0x38,
    SYSDAT_SYSTEM_END = 0x48,
    SYSDAT_RUNNING = 0x4E, /* the segment of the process that has the CPU */
    SYSDAT_PROCESSES = 0x56,
    SYSDAT_VERSION = 0x57,
    SYSDAT_DAY = 0x5F,
    SYSDAT_HOUR = 0x61,
    SYSDAT_MINUTE = 0x62,
    SYSDAT_SECOND = 0x63,

    /* The header of the BIOS's data. */
    SYSDAT_DELAYING = 0xF00,
    SYSDAT_TICKS_PER_SECOND = 0xF01,
    SYSDAT_DOOR_OPEN = 0xF02,
    SYSDAT_KEYS_INTERRUPT = 0xF06,
    SYSDAT_HAS_8087 = 0xF07,
    SYSDAT_DRIVES = 0xF08,
    SYSDAT_MEMORY = 0xF56,
    SYSDAT_HEADER_END = 0x1030,

    SYSDAT_TRUE = 0xFF,
};

/* A disk parameter header. */
enum dph {
    DPH_DOOR_OPEN = 5,
    DPH_LOGIN_SERIAL = 6, /* the guide calls it scratch */
    DPH_PARAMETERS = 8,
    DPH_CHECKSUMS = 10,
    DPH_ALLOCATION = 12,
    DPH_DIRECTORY_BUFFERS = 14,
    DPH_DATA_BUFFERS = 16,
    DPH_UNIT = 28,
    DPH_BYTES = 32,
};

/* A disk parameter block. */
enum dpb {
    DPB_SECTORS = 0,
    DPB_BLOCK_SHIFT = 2,
    DPB_BLOCK_MASK = 3,
    DPB_EXTENT_MASK = 4,
    DPB_LAST_BLOCK = 5,
    DPB_LAST_ENTRY = 7,
    DPB_DIRECTORY_BLOCKS = 9,
    DPB_CHECKSUMS = 11,
    DPB_RESERVED_TRACKS = 13,
    DPB_SECTOR_SHIFT = 15,
    DPB_SECTOR_MASK = 16,
    DPB_BYTES = 17,
};

/* A buffer control block, and the header of a list of them. */
enum bcb {
    BCB_DRIVE = 0,
    BCB_BUFFER = 10,
    BCB_BYTES = 16,
    BCB_UNUSED = 0xFF,
    BCB_LIST_LIMIT = 2,
    BCB_LIST_BYTES = 3,
};

void sysdat_describe_disk(uint8_t block[DPB_BYTES], const struct vfs_cpm_parameters *format);

#endif
