#include "emulator/console/shell/shells.h"

#include <fnmatch.h>
#include <string.h>
#include <strings.h>

#include "fslib/base/bytes.h"

static const char digits[] = "0123456789";

static const char *const complaints[] = {
    "Bad command or file name",
    "Program not found",
    "File not found",
    "Source File not found",
    "No file",
    "File exists",
    "File already exists",
    "No space",
    "Duplicate file name or File not found",
    "Rename error",
    "No such drive",
    "Invalid drive specification",
    "Invalid Disk",
    "Invalid directory",
    "Parameter error",
    "\\?\\?\\?",
    "Directory Full",
    "Disk Full",
    "Load Error",
    "Invalid Execution Address",
    "File cannot be copied onto itself",
    "File creation error",
    "Insufficient disk space",
    "0 File(s) copied",
    "* 0 File(s) copied",
    "Program too big to fit in memory",
    "Error in EXE*",
    "Memory not available",
    "Divide overflow",
    "Invalid jump to *",
    "Bdos Err On *",
    "BDOS Function = *",
    "ERROR: *",      /* PIP's */
    "* \\*ERROR\\*", /* XFER's */
    "*^C",
};

/* A drive, with a user number on either side, and a mark; or a drive and a path. */
static bool is_prompt(const char *line)
{
    const char *drive = line + strspn(line, digits);
    if (*drive < 'A' || *drive > 'P') {
        return false;
    }
    const char *mark = drive + 1 + strspn(drive + 1, digits);
    return fnmatch("[>:.]", mark, 0) == 0 || fnmatch("?:\\\\*>", line, 0) == 0;
}

char shells_prompt_mark(const char *line)
{
    if (!is_prompt(line)) {
        return '\0';
    }
    return line[strlen(line) - 1];
}

/* CP/M gives back the word that it does not understand, with a question mark. */
static bool questions_a_word(const char *line, const char *command)
{
    size_t length = strcspn(line, "? ");
    if (length == 0 || strcmp(line + length, "?") != 0) {
        return false;
    }
    for (const char *word = command; *word != '\0'; word += strcspn(word, " ")) {
        word += strspn(word, " ");
        if (strcspn(word, " ") == length && strncasecmp(word, line, length) == 0) {
            return true;
        }
    }
    return false;
}

bool shells_complain(const char *line, const char *command)
{
    for (size_t i = 0; i < COUNT_OF(complaints); i++) {
        if (fnmatch(complaints[i], line, FNM_CASEFOLD) == 0) {
            return true;
        }
    }
    return questions_a_word(line, command);
}
