/* PIP: copies and joins files. Each copy is one commit, so a failure leaves the old file. */
#include "emulator/builtin/cpm86/utilities/utilities.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum { MOST_SOURCES = 32, DEVICE_LETTERS = 4 };

enum device { NO_DEVICE, CONSOLE, PRINTER };

/* A name with its options. */
struct item {
    enum device device;
    struct name name;
    uint8_t password[BDOS_PASSWORD_BYTES];
    uint32_t options; /* a bit for each letter */
};

struct job {
    struct builtin *builtin;
    struct item target;
    struct item sources[MOST_SOURCES];
    size_t count;
    uint32_t options; /* of all the items */
};

static bool has(uint32_t options, char letter)
{
    return options >> (letter - 'A') & 1;
}

/* ---- The command ---- */

static bool read_options(const char **text, struct item *item)
{
    const char *next = *text + 1;
    while (*next != ']' && *next != '\0') {
        char letter = (char)toupper((uint8_t)*next++);
        if (letter == 'G' && isdigit((uint8_t)*next)) {
            char *end;
            item->name.user = min_size(strtoul(next, &end, DECIMAL), CPM_USERS);
            next = end;
        } else if (strchr("CELORUVWZ", letter)) {
            item->options |= 1U << (letter - 'A');
        } else if (letter != ' ') {
            return false;
        }
    }
    *text = next + (*next == ']');
    return item->name.user < CPM_USERS;
}

static bool read_item(struct builtin *builtin, const char **text, struct item *item)
{
    *item = (struct item){0};
    *text = text_skip_blanks(*text);
    bool valid = true;
    if (strncasecmp(*text, "CON:", DEVICE_LETTERS) == 0) {
        item->device = CONSOLE;
    } else if (strncasecmp(*text, "LST:", DEVICE_LETTERS) == 0 ||
               strncasecmp(*text, "PRN:", DEVICE_LETTERS) == 0) {
        item->device = PRINTER;
    }
    if (item->device) {
        *text += DEVICE_LETTERS;
    } else {
        struct bdos_name typed = bdos_next_name(text, "");
        item->name = shell_resolve(builtin, &typed.typed);
        memcpy(item->password, typed.password, sizeof item->password);
        valid = !typed.typed.too_long && (typed.typed.drive_code || typed.typed.text[0] != ' ');
    }
    *text = text_skip_blanks(*text);
    valid = valid && (**text != '[' || read_options(text, item));
    *text = text_skip_blanks(*text);
    return valid;
}

static bool is_blank(const struct item *item)
{
    return !item->device && name_is_blank(item->name.text);
}

static bool read_job(struct job *job, const char *text)
{
    if (!read_item(job->builtin, &text, &job->target) || *text != '=' ||
        name_is_wild(job->target.name.text)) {
        return false;
    }
    job->options = job->target.options;
    do {
        text++;
        struct item *source = &job->sources[job->count++];
        if (!read_item(job->builtin, &text, source) || source->device == PRINTER) {
            return false;
        }
        if (is_blank(source)) {
            memcpy(source->name.text, job->target.name.text, NAME_BYTES);
        }
        job->options |= source->options;
        bool is_alone = job->count == 1 && *text != ',';
        bool fits = name_is_wild(source->name.text)
                        ? is_alone && (is_blank(&job->target) || job->target.device)
                        : !is_blank(&job->target) || (is_alone && !source->device);
        if (!fits || is_blank(source)) {
            return false;
        }
    } while (*text == ',' && job->count < MOST_SOURCES);
    return *text == '\0';
}

/* ---- Reading ---- */

static int read_console(struct builtin *builtin, struct buffer *content)
{
    for (;;) {
        int key = bdos_submitted_key(bdos_of(builtin), true);
        key = key < 0 ? tty_read_and_echo(&builtin->tty) : key;
        if (key < 0 || key == END_OF_TEXT) {
            return key < 0 ? key : 0;
        }
        if (key == '\r') {
            tty_put(&builtin->tty, '\n');
        }
        if (buffer_append(content, (uint8_t[]){key, '\n'}, key == '\r' ? 2 : 1) < 0) {
            return -ENOMEM;
        }
    }
}

static int read_file(struct builtin *builtin, const struct item *source, struct buffer *content)
{
    struct vfs_file file;
    int result = files_find(&builtin->files, &source->name, &file);
    if (result == 0) {
        result = bdos_need_readable(bdos_of(builtin), source->name.drive, &file, source->password);
    }
    return result < 0 ? result : files_load(&builtin->files, &source->name, content);
}

static int append_source(const struct job *job, const struct item *source, bool as_text,
                         struct buffer *whole)
{
    struct buffer part = {0};
    int result =
        source->device ? read_console(job->builtin, &part) : read_file(job->builtin, source, &part);
    uint32_t options = source->options | job->target.options;
    for (size_t i = 0; i < part.size; i++) {
        uint8_t byte = part.bytes[i] & (has(options, 'Z') ? ASCII_MASK : UINT8_MAX);
        part.bytes[i] = has(options, 'U')   ? toupper(byte)
                        : has(options, 'L') ? tolower(byte)
                                            : byte;
        if (byte == END_OF_TEXT && as_text && !has(options, 'O')) {
            part.size = i;
        }
    }
    if (result == 0 && part.size > 0) {
        result = buffer_append(whole, part.bytes, part.size);
    }
    buffer_free(&part);
    return result;
}

/* ---- Writing ---- */

struct copy {
    const struct job *job;
    char path[VFS_PATH_MAX];
    struct buffer content;
    bool read_only, system;
};

static int store(struct vfs_volume *volume, const void *context)
{
    const struct copy *copy = context;
    const struct job *job = copy->job;
    struct vfs_file old;
    bool is_new = vfs_stat(volume, copy->path, &old) < 0;
    if (!is_new && old.read_only && !has(job->options, 'W')) {
        return -EACCES;
    }
    if (!is_new && bdos_guard_left(bdos_of(job->builtin), job->target.name.drive, copy->path,
                                   job->target.password)) {
        return -EKEYREJECTED;
    }
    int result = vfs_write(volume, copy->path, copy->content.bytes, copy->content.size);
    if (result == 0 && is_new) {
        result = bdos_stamp_creation(volume, copy->path, job->builtin);
    }
    int64_t date = builtin_file_date(job->builtin);
    result = result < 0 || date == 0 ? result : vfs_set_mtime(volume, copy->path, date);
    if (result == 0) {
        /* A disk of another family keeps those that it can. */
        vfs_set_attribute(volume, copy->path, "system", copy->system ? "1" : "0");
        vfs_set_read_only(volume, copy->path, copy->read_only);
    }
    return result;
}

static void send(struct builtin *builtin, enum device device, const struct buffer *content)
{
    for (size_t i = 0; i < content->size; i++) {
        if (device == PRINTER) {
            console_print(builtin->parts.console, content->bytes[i]);
        } else {
            tty_put(&builtin->tty, content->bytes[i]);
        }
    }
}

/* A copy of one `file` is exact and has its attributes. With NULL the sources are joined as text.
 */
static int transfer(const struct job *job, const struct vfs_file *file)
{
    struct builtin *builtin = job->builtin;
    struct name target = job->target.name;
    struct copy copy = {.job = job};
    int result = 0;
    if (file) {
        struct item source = job->sources[0];
        source.name = name_of_file(source.name.drive, file);
        memcpy(target.text, is_blank(&job->target) ? source.name.text : job->target.name.text,
               NAME_BYTES);
        copy.read_only = file->read_only;
        copy.system = files_flag(&builtin->files, source.name.drive, file->path, "system");
        result = append_source(job, &source, job->target.device, &copy.content);
    }
    for (size_t i = 0; file == NULL && i < job->count && result == 0; i++) {
        result = append_source(job, &job->sources[i], true, &copy.content);
    }
    if (result == 0 && (job->target.device || has(job->options, 'E'))) {
        send(builtin, job->target.device, &copy.content);
    }
    if (result == 0 && !job->target.device) {
        if (file == NULL && !has(job->options, 'O')) {
            result = buffer_append(&copy.content, &(uint8_t){END_OF_TEXT}, 1);
        }
        vfs_path_of(target.user, target.text, copy.path);
        result = result < 0 ? result : files_commit(&builtin->files, target.drive, store, &copy);
    }
    buffer_free(&copy.content);
    return result;
}

static int copy_matches(const struct job *job)
{
    struct builtin *builtin = job->builtin;
    const struct name *pattern = &job->sources[0].name;
    bool is_wild = name_is_wild(pattern->text);
    if (is_blank(&job->target) && job->target.name.drive == pattern->drive &&
        job->target.name.user == pattern->user) {
        return -EINVAL;
    }
    struct listing listing;
    int result = files_list(&builtin->files, pattern, &listing);
    size_t found = 0;
    for (size_t i = 0; i < listing.count && result == 0; i++) {
        const struct vfs_file *file = &listing.files[i];
        if (is_wild && !has(job->options, 'R') &&
            files_flag(&builtin->files, pattern->drive, file->path, "system")) {
            continue;
        }
        if (found++ == 0 && is_wild) {
            tty_printf(&builtin->tty, "COPYING -\n");
        }
        bool asks = has(job->options, 'C');
        if (is_wild || asks) {
            tty_printf(&builtin->tty, asks ? "%s" : "%s\n", file->path);
        }
        if (!asks || tty_confirm(&builtin->tty, " (Y/N)? ")) {
            result = transfer(job, file);
        }
    }
    free(listing.files);
    return result == 0 && found == 0 ? -ENOENT : result;
}

static void obey(struct builtin *builtin, const char *text)
{
    struct job job = {.builtin = builtin};
    if (!read_job(&job, text)) {
        shell_complain(builtin, "Invalid format. Give NEW=OLD, B:=*.* or ALL=ONE,TWO; "
                                "the options are [C E Gn L O R U V W Z]");
    } else if (job.count == 1 && !job.sources[0].device) {
        shell_check(builtin, copy_matches(&job));
    } else {
        shell_check(builtin, transfer(&job, NULL));
    }
}

void bdos_pip(struct builtin *builtin, const char *tail)
{
    if (!text_is_blank(tail)) {
        obey(builtin, tail);
        return;
    }
    for (;;) {
        struct line line = {.capacity = COMMAND_MAX_BYTES};
        tty_finish_line(&builtin->tty);
        tty_printf(&builtin->tty, "*");
        if (bdos_read_line(bdos_of(builtin), &line) < 0 || line.length == 0) {
            return;
        }
        tty_printf(&builtin->tty, "\n");
        obey(builtin, line.text);
    }
}
