#include "emulator/builtin/ldos/errors.h"

#include <errno.h>

#include "fslib/base/bytes.h"

/* Scripts look for the everyday ones, so those are worded as LS-DOS users know them. */
const char *ls6_error_text(unsigned number)
{
    static const char *const texts[] = {
        "No error",
        "Read error: bad sector header",
        "Read error: seek failed",
        "Read error: overrun",
        "Read error: bad data",
        "Read error: no such sector",
        "The sector belongs to the directory",
        "The sector is locked",
        "Device not available",
        "Write error: bad sector header",
        "Write error: seek failed",
        "Write error: overrun",
        "Write error: bad data",
        "Write error: no such sector",
        "Write fault",
        "Write protected disk",
        "No such directory entry",
        "Directory read error",
        "Directory write error",
        "Illegal file name",
        "GAT read error",
        "GAT write error",
        "HIT read error",
        "HIT write error",
        "File not in directory",
        "File access denied",
        "No directory space available",
        "Disk space full",
        "End of file encountered",
        "Record number out of range",
        "Directory full",
        "Program not found",
        "Illegal drive number",
        "No device space available",
        "Load file format error",
        "Memory fault",
        "The program loads into ROM",
        "Illegal access attempted to protected file",
        "File not open",
        "Device in use",
        "Protected system device",
        "File already open",
        "The file has another record length",
        "SVC parameter error",
        "Parameter error",
    };
    return number < COUNT_OF(texts) ? texts[number] : "Unknown error code";
}

static int error_of(int result, int otherwise)
{
    switch (result) {
    case -ENOENT:
        return ERROR_NO_FILE;
    case -ENOMEDIUM:
        return ERROR_BAD_DRIVE;
    case -ENOSPC:
        return ERROR_DISK_FULL;
    case -EROFS:
        return ERROR_WRITE_PROTECTED;
    case -EACCES:
        return ERROR_PROTECTED;
    case -EEXIST:
    case -EINVAL:
    case -ENAMETOOLONG:
        return ERROR_BAD_NAME;
    case -EBUSY:
        return ERROR_FILE_IN_USE;
    case -EMEDIUMTYPE:
        return ERROR_DIRECTORY_READ;
    case -ENOTSUP:
        return ERROR_BAD_PARAMETER;
    default:
        return result < 0 ? otherwise : 0;
    }
}

int ls6_read_error(int result)
{
    return error_of(result, result == -ESTALE ? ERROR_READ_NO_SECTOR : ERROR_READ_PARITY);
}

int ls6_write_error(int result)
{
    return error_of(result, ERROR_WRITE_FAULT);
}
