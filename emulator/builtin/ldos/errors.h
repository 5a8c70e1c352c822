/* The system's error numbers. Functions in this folder return one of these, or 0. */
#ifndef EMULATOR_BUILTIN_LDOS_ERRORS_H
#define EMULATOR_BUILTIN_LDOS_ERRORS_H

enum ls6_error {
    ERROR_READ_PARITY = 4,
    ERROR_READ_NO_SECTOR = 5,
    ERROR_DIRECTORY_SECTOR = 6, /* what a good read of one gives */
    ERROR_NO_DEVICE = 8,
    ERROR_WRITE_NO_SECTOR = 13,
    ERROR_WRITE_FAULT = 14,
    ERROR_WRITE_PROTECTED = 15,
    ERROR_BAD_ENTRY = 16,
    ERROR_DIRECTORY_READ = 17,
    ERROR_DIRECTORY_WRITE = 18,
    ERROR_BAD_NAME = 19,
    ERROR_GAT_READ = 20,
    ERROR_GAT_WRITE = 21,
    ERROR_NO_FILE = 24,
    ERROR_DENIED = 25,
    ERROR_DIRECTORY_FULL = 26,
    ERROR_DISK_FULL = 27,
    ERROR_END_OF_FILE = 28,
    ERROR_PAST_END = 29,
    ERROR_NO_PROGRAM = 31,
    ERROR_BAD_DRIVE = 32,
    ERROR_NO_SPARE_DCB = 33,
    ERROR_NOT_A_PROGRAM = 34,
    ERROR_MEMORY = 35,
    ERROR_PROTECTED = 37,
    ERROR_NOT_OPEN = 38,
    ERROR_DEVICE_IN_USE = 39,
    ERROR_SYSTEM_DEVICE = 40,
    ERROR_FILE_IN_USE = 41,
    ERROR_RECORD_LENGTH = 42,
    ERROR_BAD_CALL = 43,
    ERROR_BAD_PARAMETER = 44,
    ERROR_EXTENDED = 63,

    ERROR_NUMBER_BITS = 0x3F,
    ERROR_SHORT_TEXT = 0x40,
    ERROR_RETURNS = 0x80,

    /* Our own. */
    ERROR_NO_BYTE = 0x100, /* a device has none yet, which a program sees as a failure with A=0 */
    ERROR_LEAVING,         /* see ls6->leaving */
    ERROR_SHOWN = 0xFFFF,  /* a command has said what is wrong */
};

const char *ls6_error_text(unsigned number);
/* For a result of files.h. */
int ls6_read_error(int result);
int ls6_write_error(int result);

#endif
