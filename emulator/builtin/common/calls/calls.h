/* CP/M's calls: the numbers that M/OS-80 and 86-DOS took from it, and those that our M/OS-80 and
 * CP/M-86 serve alike. */
#ifndef EMULATOR_BUILTIN_COMMON_CALLS_CALLS_H
#define EMULATOR_BUILTIN_COMMON_CALLS_CALLS_H

#include "emulator/builtin/common/machine/builtin.h"

enum cpm_call {
    CALL_TERMINATE = 0,
    CALL_READ_KEY = 1,
    CALL_WRITE_CHARACTER = 2,
    CALL_AUXILIARY_READ = 3,
    CALL_AUXILIARY_WRITE = 4,
    CALL_LIST_WRITE = 5,
    CALL_RAW_CONSOLE = 6,
    CALL_WRITE_STRING = 9,
    CALL_READ_LINE = 10,
    CALL_KEY_STATUS = 11,
    CALL_RESET_DISKS = 13,
    CALL_SELECT_DISK = 14,
    CALL_OPEN = 15,
    CALL_CLOSE = 16,
    CALL_SEARCH_FIRST = 17,
    CALL_SEARCH_NEXT = 18,
    CALL_DELETE = 19,
    CALL_READ_NEXT = 20,
    CALL_WRITE_NEXT = 21,
    CALL_CREATE = 22,
    CALL_RENAME = 23,
    CALL_CURRENT_DISK = 25,
    CALL_SET_TRANSFER = 26,
    CALL_BLOCK_MAP = 27,
    CALL_GET_PARAMETERS = 31,
    CALL_READ_RANDOM = 33,
    CALL_WRITE_RANDOM = 34,
    CALL_FILE_SIZE = 35,
    CALL_SET_RANDOM = 36,

    /* Not in 86-DOS. */
    CALL_GET_VERSION = 12,
    CALL_LOGIN_VECTOR = 24,
    CALL_PROTECT_DISK = 28,
    CALL_PROTECTED_VECTOR = 29,
    CALL_SET_ATTRIBUTES = 30,
    CALL_USER_NUMBER = 32,
    CALL_RESET_DRIVES = 37,
    CALL_WRITE_ZERO_FILLED = 40,
    CALL_ERROR_MODE = 45,
    CALL_READ_STAMPS = 102,
};

enum bios_entry {
    BIOS_COLD_BOOT,
    BIOS_WARM_BOOT,
    BIOS_KEY_STATUS,
    BIOS_READ_KEY,
    BIOS_WRITE_CHARACTER,
    BIOS_LIST_WRITE,
    BIOS_AUXILIARY_WRITE,
    BIOS_AUXILIARY_READ,
    BIOS_HOME,
    BIOS_SELECT,
    BIOS_SET_TRACK,
    BIOS_SET_SECTOR,
    BIOS_SET_ADDRESS,
    BIOS_READ,
    BIOS_WRITE,
    BIOS_LIST_STATUS,
    BIOS_TRANSLATE,
    BIOS_ENTRY_COUNT,
};

enum { CPM_USERS = 16, CPM_DRIVES = 16 };
enum { CALL_ASKS = 0xFF }; /* in place of a character or a user to be set */
enum { CALL_NO_RESULT = 0x100, CALL_NO_RETURN };

/* Both give a byte, one of those two, -EINTR, -ECANCELED, or -ENOSYS for a call that is left to the
 * system. Nothing is connected to the auxiliary port. */
int calls_serve(struct builtin *builtin, uint8_t call, uint16_t argument);
int calls_serve_bios(struct builtin *builtin, unsigned entry, uint8_t argument);

#endif
