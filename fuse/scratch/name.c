#include "fuse/scratch/name.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/vintagefs.h"

#define RANDOM "[[:alnum:]_]"
#define SIX_RANDOM RANDOM RANDOM RANDOM RANDOM RANDOM RANDOM

enum { VIM_FIRST_PROBE = 4913, VIM_PROBE_STEP = 123, VIM_LAST_PROBE = 9999, DECIMAL = 10 };
enum { RANDOM_LENGTH = 6 };

static const char *const plain_patterns[] = {
    ".*",                     /* rsync, GIO, vim's swap files, Emacs's locks */
    "*~",                     /* backups */
    "#*#",                    /* Emacs's auto-saves */
    "*.tmp",                  /* many programs */
    "*.tmp.*",                /* many programs */
    "*.sw[a-p]",              /* vim */
    "d2utmp" SIX_RANDOM,      /* dos2unix */
    "*___jb_[to][ml][pd]___", /* JetBrains */
    "*.vsctmp",               /* Visual Studio Code */
    "*.kate-swp",             /* Kate */
    "*.crswap",               /* Chromium */
    "*.crdownload",           /* Chromium */
};

/* A whole file name and an ending. That file need not exist yet. */
static const char *const second_extension_patterns[] = {
    "*.*.save",      /* nano, when it is killed */
    "*.save.[0-9]*", /* and killed again */
    "*.*.part",      /* Firefox, KDE */
    "*.*.partial",   /* rclone */
};

/* These are a tool's unless their random end happens to look like a word, as in "a.object1". */
static const char *const random_patterns[] = {
    "sed" SIX_RANDOM,      /* sed -i */
    "*.o" SIX_RANDOM,      /* patch */
    "tmp." SIX_RANDOM "*", /* mktemp */
};

static const char *const beside_file_patterns[] = {
    "*.orig",         /* patch, after a hunk that did not fit exactly */
    "*.rej",          /* and after one that did not fit at all */
    "*.o" SIX_RANDOM, /* patch */
    "*.save",         "*.part",
};

static const char *const mkstemp_patterns[] = {
    "sed" SIX_RANDOM,      /* sed -i */
    "tmp." SIX_RANDOM "*", /* mktemp */
    "tmp" SIX_RANDOM "*",  /* Python, Emacs */
    "*.*." SIX_RANDOM,     /* a file's own name with a suffix */
    "XX" SIX_RANDOM,       /* perl -i */
};

static bool matches(const char *name, const char *const *list, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (fnmatch(list[i], name, 0) == 0) {
            return true;
        }
    }
    return false;
}

/* vim tests a folder by making the first of these names that is free. */
static bool is_vim_probe(const char *name)
{
    char *end = NULL;
    long number = strtol(name, &end, DECIMAL);
    return *end == '\0' && number >= VIM_FIRST_PROBE && number <= VIM_LAST_PROBE &&
           (number - VIM_FIRST_PROBE) % VIM_PROBE_STEP == 0;
}

/* Such as "NOTES.TXT.aBcXyZ", from Qt: no word has a capital after a small letter. */
static bool has_random_suffix(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot != NULL && fnmatch("." SIX_RANDOM, dot, 0) == 0 &&
           fnmatch("*[[:lower:]]*[[:upper:]]*", dot, 0) == 0;
}

/* Small letters, and perhaps a number. */
static bool ends_like_a_word(const char *name)
{
    const char *end = name + strlen(name) - RANDOM_LENGTH;
    size_t letters = strspn(end, "abcdefghijklmnopqrstuvwxyz_");
    return letters >= RANDOM_LENGTH / 2 &&
           letters + strspn(end + letters, "0123456789") == RANDOM_LENGTH;
}

bool scratch_is_plainly_temporary(const char *name)
{
    return strcasecmp(name, VFS_BOOT_PATH) != 0 &&
           (matches(name, plain_patterns, COUNT_OF(plain_patterns)) || is_vim_probe(name));
}

bool scratch_is_name(const char *name, unsigned evidence)
{
    if ((evidence & SCRATCH_LIKE_MKSTEMP) != 0 &&
        matches(name, mkstemp_patterns, COUNT_OF(mkstemp_patterns))) {
        return true;
    }
    if ((evidence & SCRATCH_BESIDE_FILE) != 0 &&
        matches(name, beside_file_patterns, COUNT_OF(beside_file_patterns))) {
        return true;
    }
    if (matches(name, random_patterns, COUNT_OF(random_patterns)) && !ends_like_a_word(name)) {
        return true;
    }
    if (has_random_suffix(name) && (evidence != 0 || strchr(name, '.') != strrchr(name, '.'))) {
        return true;
    }
    return scratch_is_plainly_temporary(name) ||
           matches(name, second_extension_patterns, COUNT_OF(second_extension_patterns));
}
