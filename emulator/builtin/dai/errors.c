/* The error codes: which one a failure gets, its words, and the code byte. */
#include "emulator/builtin/dai/dai.h"

#include <errno.h>

#include "fslib/base/bytes.h"

enum loading_error { LOAD_NOT_FOUND, LOAD_TOO_LARGE, LOAD_BAD_FILE, LOAD_OTHER };

/* The last row is for any other failure. */
static const struct error {
    enum dai_error code;
    int result; /* the errno that it stands for, or 0 */
    const char *text;
} errors[] = {
    {DAI_BAD_COMMAND, 0, "No such command"},
    {DAI_BAD_SYNTAX, -EINVAL, "Not a valid name or parameter"},
    {DAI_BAD_SYNTAX, -ENAMETOOLONG, "The name is too long"},
    {DAI_BAD_DRIVE, 0, "The drives are 0 and 1"},
    {DAI_EXISTS, -EEXIST, "The file exists"},
    {DAI_FULL, -ENOSPC, "The disk is full"},
    {DAI_BAD_ACCESS, -ENOTSUP, "This disk cannot store that"},
    {DAI_BAD_ACCESS, -ENOEXEC, "Not a valid BIN file"},
    {DAI_PROTECTED, -EACCES, "The file is protected"},
    {DAI_PROTECTED, -EROFS, "The disk is write-protected"},
    {DAI_NOT_FOUND, -ENOENT, "No such file"},
    {DAI_NOT_OPEN, 0, "No file is open"},
    {DAI_DIRECTORY_FULL, 0, "The directory is full"},
    {DAI_TOO_MANY_PARAMETERS, 0, "Too many parameters"},
    {DAI_NO_PARAMETER, 0, "A parameter is missing"},
    {DAI_ALREADY_OPEN, -EBUSY, "The file is in use"},
    {DAI_END_OF_FILE, 0, "End of file"},
    {DAI_NO_ROOM, -ENOMEM, "It does not fit in memory"},
    {DAI_BAD_ASSIGNMENT, 0, "No such assignment"},
    {DAI_SELECT_FAULT, -ENOMEDIUM, "No disk in that drive"},
    {DAI_DATA_ERROR, -EIO, "The disk cannot be read or written there"},
};

static const struct error *note(struct dai *dai, int result)
{
    const struct error *row = errors;
    while (row + 1 < errors + COUNT_OF(errors) &&
           (result < 0 ? row->result : (int)row->code) != result) {
        row++;
    }
    dai->memory[DAI_ERROR_CODE] = row->code;
    return row;
}

static void explain(struct dai *dai, const struct error *error)
{
    tty_printf(&dai->builtin.tty, " %s\n", dai->detail ? dai->detail : error->text);
    dai->detail = NULL;
}

void dai_show_error(struct dai *dai, int result)
{
    const struct error *error = note(dai, result);
    tty_finish_line(&dai->builtin.tty);
    tty_printf(&dai->builtin.tty, "+++ DISK ERROR %02X +++", error->code);
    explain(dai, error);
}

bool dai_check(struct dai *dai, int result)
{
    if (result != 0 && result != -ECANCELED) {
        dai_show_error(dai, result);
        builtin_fail(&dai->builtin);
    }
    return result == 0;
}

uint8_t dai_loading_error(struct dai *dai, int result)
{
    switch (note(dai, result)->code) {
    case DAI_NOT_FOUND:
        return LOAD_NOT_FOUND;
    case DAI_NO_ROOM:
        return LOAD_TOO_LARGE;
    case DAI_BAD_SYNTAX:
    case DAI_BAD_ACCESS:
        return LOAD_BAD_FILE;
    default:
        return LOAD_OTHER;
    }
}

bool dai_check_load(struct dai *dai, int result)
{
    if (result != 0 && result != -ECANCELED) {
        tty_finish_line(&dai->builtin.tty);
        tty_printf(&dai->builtin.tty, "LOADING ERROR %u", dai_loading_error(dai, result));
        explain(dai, note(dai, result));
        builtin_fail(&dai->builtin);
    }
    return result == 0;
}
