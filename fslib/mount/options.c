#include "fslib/mount/options.h"

#include <ctype.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/step_number.h"

enum {
    DEFAULT_WAIT_MS = 5000,
    LONGEST_WAIT_SECONDS = 24 * 60 * 60,
    MS_PER_SECOND = 1000,
    OCTAL = 8,
    DECIMAL = 10,
    OPTION_MAX = PATH_MAX + 16,
};

/* What mount(8) and fstab pass on that changes nothing here. The mount is always nosuid, nodev and
 * noatime, and the kernel always checks permissions. */
static const char *const generic_options[] = {
    "",
    "defaults",
    "auto",
    "noauto",
    "user",
    "user=*",
    "users",
    "nouser",
    "owner",
    "group",
    "nofail",
    "_netdev",
    "[xX]-*",
    "comment=*",
    "helper=*",
    "uhelper=*",
    "suid",
    "nosuid",
    "dev",
    "nodev",
    "atime",
    "noatime",
    "diratime",
    "nodiratime",
    "relatime",
    "norelatime",
    "strictatime",
    "nostrictatime",
    "lazytime",
    "nolazytime",
    "iversion",
    "noiversion",
    "mand",
    "nomand",
    "silent",
    "loud",
    "default_permissions",
};

void mount_options_init(struct mount_options *options)
{
    *options = (struct mount_options){.wait_ms = DEFAULT_WAIT_MS, .uid = getuid(), .gid = getgid()};
    options->umask = umask(0);
    umask(options->umask);
}

static bool set_flag(struct mount_options *options, const char *option)
{
    const struct {
        const char *name;
        bool *flag;
        bool value;
    } flags[] = {
        {"ro", &options->read_only, true},
        {"rw", &options->read_only, false},
        {"force", &options->force, true},
        {"nohistory", &options->no_history, true},
        {"lower", &options->lower, true},
        {"text", &options->text, true},
        {"basic", &options->basic, true},
        {"sync", &options->sync, true},
        {"dirsync", &options->sync, true},
        {"async", &options->sync, false},
        {"noexec", &options->no_exec, true},
        {"exec", &options->no_exec, false},
        {"nosymfollow", &options->no_symfollow, true},
        {"symfollow", &options->no_symfollow, false},
        {"allow_other", &options->allow_other, true},
        {"allow_root", &options->allow_root, true},
        {"auto_unmount", &options->auto_unmount, true},
    };
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        if (strcmp(option, flags[i].name) == 0) {
            *flags[i].flag = flags[i].value;
            return true;
        }
    }
    return false;
}

static bool is_generic(const char *option)
{
    for (size_t i = 0; i < COUNT_OF(generic_options); i++) {
        if (fnmatch(generic_options[i], option, 0) == 0) {
            return true;
        }
    }
    return false;
}

static bool parse_string(const char *value, char *string, size_t capacity)
{
    size_t size = strlen(value) + 1;
    if (size == 1 || size > capacity) {
        return false;
    }
    memcpy(string, value, size);
    return true;
}

static bool parse_number(const char *value, int base, unsigned limit, unsigned *number)
{
    char *end = NULL;
    unsigned long long parsed = strtoull(value, &end, base);
    *number = (unsigned)parsed;
    return isdigit((unsigned char)value[0]) && *end == '\0' && parsed <= limit;
}

static bool parse_format(struct mount_options *options, const char *value)
{
    return parse_string(value, options->format, sizeof options->format);
}

static bool parse_diskdefs(struct mount_options *options, const char *value)
{
    return parse_string(value, options->diskdefs, sizeof options->diskdefs);
}

static bool parse_text(struct mount_options *options, const char *value)
{
    options->text = true;
    return strpbrk(value, "*?") == NULL &&
           parse_string(value, options->text_extensions, sizeof options->text_extensions);
}

static bool parse_wait(struct mount_options *options, const char *value)
{
    char *end = NULL;
    double seconds = strtod(value, &end);
    if (end == value || *end != '\0' || !(seconds >= 0 && seconds <= LONGEST_WAIT_SECONDS)) {
        return false;
    }
    options->wait_ms = (int)(seconds * MS_PER_SECOND);
    return true;
}

static bool parse_at(struct mount_options *options, const char *value)
{
    return step_number_parse(value, &options->step) &&
           parse_string(value, options->at, sizeof options->at);
}

static bool parse_uid(struct mount_options *options, const char *value)
{
    return parse_number(value, DECIMAL, UINT_MAX - 1, &options->uid);
}

static bool parse_gid(struct mount_options *options, const char *value)
{
    return parse_number(value, DECIMAL, UINT_MAX - 1, &options->gid);
}

static bool parse_umask(struct mount_options *options, const char *value)
{
    options->has_umask = true;
    return parse_number(value, OCTAL, ACCESSPERMS, &options->umask);
}

static const struct {
    const char *name;
    bool (*parse)(struct mount_options *options, const char *value);
    const char *wanted;
} valued_options[] = {
    {"format", parse_format, "a name from 'vintage-disk formats'"},
    {"diskdefs", parse_diskdefs, "the name of a file"},
    {"text", parse_text, "extensions such as text=TXT:ASM"},
    {"wait", parse_wait, "a number of seconds, from 0 to a day"},
    {"at", parse_at, "a step from 'vintage-disk history'"},
    {"uid", parse_uid, "a user's number"},
    {"gid", parse_gid, "a group's number"},
    {"umask", parse_umask, "an octal mask such as umask=022"},
};

/* The value is quoted, because a context may hold commas. */
static bool add_security(struct mount_options *options, const char *option)
{
    static const char *const names[] = {"context=", "fscontext=", "defcontext=", "rootcontext="};
    size_t used = strlen(options->security);
    size_t room = sizeof options->security - used;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        size_t length = strlen(names[i]);
        if (strncmp(option, names[i], length) == 0 && strlen(option) + sizeof ",\"\"" <= room) {
            return snprintf(options->security + used, room, "%s%s\"%s\"", used == 0 ? "" : ",",
                            names[i], option + length) > 0;
        }
    }
    return false;
}

static int parse_option(struct mount_options *options, const char *option, bool sloppy,
                        struct vfs_error *error)
{
    if (set_flag(options, option) || is_generic(option) || add_security(options, option)) {
        return 0;
    }
    size_t length = strcspn(option, "=");
    const char *value = option + length + (option[length] == '=');
    for (size_t i = 0; i < COUNT_OF(valued_options); i++) {
        const char *name = valued_options[i].name;
        if (strlen(name) != length || strncmp(option, name, length) != 0) {
            continue;
        }
        if (!valued_options[i].parse(options, value)) {
            return FAIL(error, -EINVAL, "bad option '%s': give %s", option,
                        valued_options[i].wanted);
        }
        return 0;
    }
    return sloppy ? 0 : FAIL(error, -EINVAL, "unknown option '%s'; see vintagefs --help", option);
}

static bool is_escape(const char *text)
{
    return text[0] == '\\' && text[1] != '\0';
}

size_t mount_options_first_length(const char *list)
{
    size_t length = 0;
    for (bool quoted = false; list[length] != '\0' && (quoted || list[length] != ','); length++) {
        quoted ^= list[length] == '"';
        length += is_escape(list + length);
    }
    return length;
}

static void unquote(const char *text, size_t length, char *plain)
{
    for (size_t i = 0; i < length; i++) {
        if (text[i] != '"') {
            i += is_escape(text + i);
            *plain++ = text[i];
        }
    }
    *plain = '\0';
}

int mount_options_parse(struct mount_options *options, const char *list, bool sloppy,
                        struct vfs_error *error)
{
    while (*list != '\0') {
        size_t length = mount_options_first_length(list);
        if (length >= OPTION_MAX) {
            return FAIL(error, -EINVAL, "the option '%.20s...' is too long", list);
        }
        char option[OPTION_MAX];
        unquote(list, length, option);
        int result = parse_option(options, option, sloppy, error);
        if (result < 0) {
            return result;
        }
        list += length + (list[length] == ',');
    }
    return 0;
}

struct vfs_options mount_options_for_volume(const struct mount_options *options)
{
    return (struct vfs_options){
        .format = options->format[0] == '\0' ? NULL : options->format,
        .diskdefs = options->diskdefs[0] == '\0' ? NULL : options->diskdefs,
        .read_only = options->read_only,
        .force = options->force,
        .no_history = options->no_history,
        .at_step = options->at[0] != '\0',
        .step = options->step,
    };
}

bool mount_options_want_text(const struct mount_options *options, const char *path)
{
    if ((!options->text && !options->basic) || vfs_is_boot_path(path)) {
        return false;
    }
    const char *dot = strrchr(path, '.');
    const char *extension = dot == NULL ? "" : dot + 1;
    const char *next = options->text_extensions;
    if (*next == '\0') {
        return true;
    }
    do {
        next += *next == '.';
        size_t length = strcspn(next, ":");
        if (length == strlen(extension) && strncasecmp(next, extension, length) == 0) {
            return true;
        }
        next += length;
    } while (*next++ == ':');
    return false;
}
