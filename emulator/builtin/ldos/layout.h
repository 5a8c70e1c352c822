/* What a program finds in the memory below 3000h. The tables are where LS-DOS 6 has them. */
#ifndef EMULATOR_BUILTIN_LDOS_LAYOUT_H
#define EMULATOR_BUILTIN_LDOS_LAYOUT_H

enum ls6_address {
    AT_REBOOT = 0x0000,
    AT_LOW = 0x001E, /* LOW$ */
    AT_CALL_VECTOR = 0x0028,
    AT_TIMER = 0x002C,
    AT_TIME = 0x002D, /* second, minute, hour */
    AT_DEBUG_VECTOR = 0x0030,
    AT_DATE = 0x0033, /* year, day, month, and a word with the days of the year and the week */
    AT_INTERRUPT_VECTOR = 0x0038,
    AT_RELEASE = 0x003B,
    AT_TASKS = 0x004E,
    AT_NMI_VECTOR = 0x0066,
    AT_FLAGS = 0x006A,
    AT_CALL_PAGE = AT_FLAGS + 26,
    AT_VERSION = AT_FLAGS + 27,
    AT_START_HOOK = AT_FLAGS + 28,
    AT_IDLE_HOOK = AT_FLAGS + 31,
    AT_COMMAND_FCB = 0x00E0,
    AT_CALL_TABLE = 0x0100,
    AT_BANKS_USED = 0x0201,
    AT_BANK = 0x0202,
    AT_DRIVERS_END = 0x0206, /* where a driver may put itself in low memory */
    AT_DCBS = 0x0208,
    AT_DCBS_END = 0x0300,
    AT_STACK = 0x0400,
    AT_HIGH = 0x040E, /* HIGH$ */
    AT_COMMAND = 0x0420,
    AT_DCTS = 0x0470,
    AT_TASK_STACK = 0x0600,

    /* The host takes over when the CPU arrives at one of these. */
    AT_KEYBOARD_DRIVER = 0x08F0,
    AT_VIDEO_DRIVER = 0x0910,
    AT_PRINTER_DRIVER = 0x0930,
    AT_DISK_DRIVER = 0x0950,
    AT_FREE_LOW_MEMORY = 0x0970,
    AT_ROUTINES = 0x1A00, /* one byte for each supervisor call */
    AT_DISPATCHER = 0x1A80,
    AT_INTERRUPT = 0x1A81,
    AT_KEYIN = 0x1A90,
    /* BASIC reads a line's first key itself, and then jumps two bytes into @KEYIN. */
    AT_KEYIN_RESUMED = AT_KEYIN + 2,
    AT_RETURN = 0x1A9F, /* of a routine that the host has called */

    AT_DIRECTORY_BUFFER = 0x1D00,
    AT_GAT_BUFFER = 0x2300,
    AT_LIBRARY_REGION = 0x2400,
    AT_USER_REGION = 0x3000,
    AT_BANKED = 0x8000,
    AT_VIDEO = 0xF800,
};

enum {
    CALL_COUNT = 128,
    TASK_SLOTS = 12,
    LOGICAL_DRIVES = 8,
    BANKS = 3,
    FIRST_YEAR = 80, /* earlier two-digit years are after 2000 */
    COMMAND_BYTES = 80,
    SECTOR_BYTES = 256,
    END_OF_STRING = 0x03,
};

enum { CALL_IPL = 0, CALL_KEYIN = 9, CALL_EXIT = 22, CALL_DEBUG = 27 };
enum { FIRST_DISK_CALL = 40, LAST_DISK_CALL = 55 };

/* A bit of the flag table: the letter of its byte, and its mask. */
enum ls6_flag {
    FLAG_HIGH_LOCKED = 'C' << 8 | 0x01,
    FLAG_IN_CMNDR = 'C' << 8 | 0x02,
    FLAG_AT_PROMPT = 'C' << 8 | 0x04,
    FLAG_INSTALLING = 'C' << 8 | 0x08,
    FLAG_LIBRARY_ONLY = 'C' << 8 | 0x10,
    FLAG_ERRORS_SILENT = 'C' << 8 | 0x40,
    FLAG_ERRORS_TO_BUFFER = 'C' << 8 | 0x80,
    FLAG_TYPE_AHEAD = 'D' << 8 | 0x02,
    FLAG_VERIFY = 'D' << 8 | 0x04,
    FLAG_BREAK = 'K' << 8 | 0x01,
    FLAG_PAUSE = 'K' << 8 | 0x02,
    FLAG_ENTER = 'K' << 8 | 0x04,
    FLAG_CAPITALS = 'K' << 8 | 0x20,
    FLAG_IN_TASK = 'N' << 8 | 0x40,
    FLAG_OPEN_TO_READ = 'S' << 8 | 0x01,
    FLAG_LOADS_PROGRAM = 'S' << 8 | 0x04,
    FLAG_FAST = 'S' << 8 | 0x08,
    FLAG_BREAK_OFF = 'S' << 8 | 0x10,
    FLAG_JOB = 'S' << 8 | 0x20,
};

/* A device control block. */
enum {
    DCB_TYPE = 0,
    DCB_VECTOR = 1,
    DCB_SAVED = 3, /* the type and vector from before a route; in a link's block, the other leg */
    DCB_NAME = 6,
    DCB_BYTES = 8,

    DCB_KEYBOARD = AT_DCBS,
    DCB_DISPLAY = AT_DCBS + DCB_BYTES,
    DCB_PRINTER = AT_DCBS + 2 * DCB_BYTES,
    DCB_INPUT = AT_DCBS + 3 * DCB_BYTES,
    DCB_OUTPUT = AT_DCBS + 4 * DCB_BYTES,
    DCB_JOB_LOG = AT_DCBS + 5 * DCB_BYTES,
    DCB_FIRST_SPARE = AT_DCBS + 6 * DCB_BYTES,

    /* The first three are also the directions of a transfer. */
    TYPE_GET = 0x01,
    TYPE_PUT = 0x02,
    TYPE_CONTROL = 0x04,
    TYPE_DIRECTIONS = 0x07,
    TYPE_NIL = 0x08,
    TYPE_ROUTED = 0x10,
    TYPE_LINKED = 0x20,
    TYPE_FILTER = 0x40,
    TYPE_FILE = 0x80,
};

/* A resident module's header. */
enum {
    MODULE_LAST = 2,
    MODULE_NAME_LENGTH = 4,
    MODULE_NAME = 5,
    MODULE_NAME_BITS = 0x0F,
    MODULE_HEADER_BYTES = 12, /* with a name of three characters, its DCB and a spare word */
};

#endif
