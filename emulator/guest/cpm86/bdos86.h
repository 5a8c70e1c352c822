/* Sharing with the BDOS of the CP/M-86 family: the decoding of calls, which is the same for all.
 * cpm86.c and cpm_plus.c add how a version is refreshed and how its programs end. */
#ifndef EMULATOR_GUEST_CPM86_BDOS86_H
#define EMULATOR_GUEST_CPM86_BDOS86_H

#include "emulator/guest/calls/calls86.h"

enum { BDOS86_VECTOR = 0xE0 };

enum bdos86_function {
    BDOS_TERMINATE = 0,
    BDOS_PRINT_CHARACTER = 2,
    BDOS_READ_LINE = 10,
    BDOS_VERSION = 12,
    BDOS_RESET_DISKS = 13,
    BDOS_SELECT = 14,
    BDOS_OPEN = 15,
    BDOS_CLOSE = 16,
    BDOS_SEARCH_FIRST = 17,
    BDOS_SEARCH_NEXT = 18,
    BDOS_DELETE = 19,
    BDOS_READ = 20,
    BDOS_WRITE = 21,
    BDOS_MAKE = 22,
    BDOS_RENAME = 23,
    BDOS_LOGIN_VECTOR = 24,
    BDOS_CURRENT_DRIVE = 25,
    BDOS_SET_DMA = 26,
    BDOS_ALLOCATION_VECTOR = 27,
    BDOS_SET_ATTRIBUTES = 30,
    BDOS_PARAMETERS = 31,
    BDOS_USER = 32,
    BDOS_RANDOM_READ = 33,
    BDOS_RANDOM_WRITE = 34,
    BDOS_FILE_SIZE = 35,
    BDOS_RESET_DRIVES = 37,
    BDOS_ZERO_FILL_WRITE = 40,
    BDOS_FREE_SPACE = 46,
    BDOS_CHAIN = 47,
    BDOS_FLUSH = 48,
    BDOS_SET_DMA_SEGMENT = 51,
    BDOS_GET_DMA = 52,
    BDOS_LOAD = 59,
    BDOS_TRUNCATE = 99,
    BDOS_SET_LABEL = 100,
    BDOS_GET_LABEL = 101,
    BDOS_GET_STAMPS = 102,
    BDOS_WRITE_XFCB = 103,
    BDOS_SET_STAMPS = 116,
    BDOS_TERMINATE_PROCESS = 143,
};

/* The context of a module for this family starts with this. */
struct bdos86 {
    struct calls86 *calls;
    bool is_plus;
    unsigned function;      /* of the call that was entered last */
    unsigned search_letter; /* where the last search began */
    unsigned stamps_access; /* drives on which an open writes the time into the directory */
    unsigned written;       /* drives that the program has written to */
};

/* Call at an INT E0h: the version of the BDOS behind the vector, or 0. Each BDOS is asked once. */
unsigned bdos86_version(struct calls86 *calls);
/* An errand with DX as its argument. Returns BX, or -1. */
int bdos86_ask(struct bdos86 *bdos, enum bdos86_function function, uint16_t argument);
/* At the entry: enters the call if it uses a disk. */
void bdos86_serve_call(struct bdos86 *bdos);
void bdos86_end_program(struct bdos86 *bdos);

/* For a struct calls86_system. */
void bdos86_show_error(void *context, const char *text);
bool bdos86_returned(void *context, struct share_call *call);
void bdos86_fail(void *context, const struct share_call *call);

#endif
