/* The console command processor. */
#include "emulator/builtin/cpm86/utilities/utilities.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NAMES_IN_ROW = 5 };

void bdos_report(struct builtin *builtin, int result)
{
    if (result == -ENOENT) {
        shell_complain(builtin, "No File");
    } else {
        shell_check(builtin, result);
    }
}

/* ---- Commands ---- */

static void list(struct builtin *builtin, const char *tail, bool system_files)
{
    struct bdos_name typed = bdos_next_name(&tail, BDOS_SEPARATORS);
    struct name pattern = shell_resolve(builtin, &typed.typed);
    if (pattern.text[0] == ' ') {
        name_widen(pattern.text);
    }
    struct listing listing;
    int result = files_list(&builtin->files, &pattern, &listing);
    size_t shown = 0;
    for (size_t i = 0; i < listing.count; i++) {
        const struct vfs_file *file = &listing.files[i];
        if (files_flag(&builtin->files, pattern.drive, file->path, "system") != system_files) {
            continue;
        }
        if (shown++ % NAMES_IN_ROW == 0) {
            tty_finish_line(&builtin->tty);
            tty_printf(&builtin->tty, "%c", 'A' + pattern.drive);
        } else {
            tty_printf(&builtin->tty, " ");
        }
        tty_printf(&builtin->tty, ": %.8s %.3s", NAME_PARTS(file->disk_name));
    }
    tty_finish_line(&builtin->tty);
    bdos_report(builtin, result == 0 && listing.count == 0 ? -ENOENT : result);
    if (shown < listing.count) {
        tty_printf(&builtin->tty, "%sSYSTEM FILE(S) EXIST\n", system_files ? "NON-" : "");
    }
    free(listing.files);
}

static void list_ordinary(struct builtin *builtin, const char *tail)
{
    list(builtin, tail, false);
}

static void list_system(struct builtin *builtin, const char *tail)
{
    list(builtin, tail, true);
}

static bool is_valid(const struct bdos_name *name)
{
    return name->typed.text[0] != ' ' && !name->typed.too_long;
}

static void erase(struct builtin *builtin, const char *tail)
{
    struct bdos_name typed = bdos_next_name(&tail, BDOS_SEPARATORS);
    struct name pattern = shell_resolve(builtin, &typed.typed);
    /* An option such as [CONFIRM] must not be passed over. */
    if (!is_valid(&typed) || !text_is_blank(tail)) {
        bdos_report(builtin, -EINVAL);
    } else if (!name_is_all(pattern.text, NAME_BYTES, '?') ||
               tty_confirm(&builtin->tty, "ERASE *.* (Y/N)? ")) {
        bdos_report(builtin, bdos_erase(bdos_of(builtin), &pattern, typed.password, false));
    }
}

static void rename_files(struct builtin *builtin, const char *tail)
{
    struct bdos_name target = bdos_next_name(&tail, BDOS_SEPARATORS);
    bool has_sign = *text_skip_blanks(tail) == '=';
    struct bdos_name source = bdos_next_name(&tail, BDOS_SEPARATORS);
    uint8_t *drive_code = &source.typed.drive_code;
    *drive_code = *drive_code ? *drive_code : target.typed.drive_code;
    struct name pattern = shell_resolve(builtin, &source.typed);
    if (!has_sign || !is_valid(&target) || !is_valid(&source) ||
        (target.typed.drive_code && target.typed.drive_code != *drive_code)) {
        shell_complain(builtin, "Give two names on one drive, as in RENAME NEW.TXT=OLD.TXT");
    } else {
        bdos_report(builtin,
                    bdos_rename(bdos_of(builtin), &pattern, source.password, target.typed.text));
    }
}

static int type_file(struct builtin *builtin, struct name name, const uint8_t *password)
{
    struct vfs_file file;
    int result = shell_find(builtin, &name, &file);
    result =
        result < 0 ? result : bdos_need_readable(bdos_of(builtin), name.drive, &file, password);
    return result < 0 ? result : shell_type(builtin, &name, "\t\b\a\033");
}

static int type_each(struct builtin *builtin, const struct name *pattern, const uint8_t *password)
{
    struct listing listing;
    int result = files_list(&builtin->files, pattern, &listing);
    for (size_t i = 0; i < listing.count && result == 0; i++) {
        tty_finish_line(&builtin->tty);
        tty_printf(&builtin->tty, "%c: %s\n", 'A' + pattern->drive, listing.files[i].path);
        result = type_file(builtin, name_of_file(pattern->drive, &listing.files[i]), password);
    }
    free(listing.files);
    return result == 0 && listing.count == 0 ? -ENOENT : result;
}

static void type(struct builtin *builtin, const char *tail)
{
    struct bdos_name typed = bdos_next_name(&tail, BDOS_SEPARATORS);
    struct name name = shell_resolve(builtin, &typed.typed);
    if (!is_valid(&typed)) {
        bdos_report(builtin, -EINVAL);
    } else if (name_is_wild(name.text)) {
        bdos_report(builtin, type_each(builtin, &name, typed.password));
    } else {
        bdos_report(builtin, type_file(builtin, name, typed.password));
    }
}

static void set_user(struct builtin *builtin, const char *tail)
{
    char *end;
    unsigned long user = strtoul(tail, &end, DECIMAL);
    if (end == tail || user >= CPM_USERS || end[strspn(end, ": \t")] != '\0') {
        tty_printf(&builtin->tty, "Give a user number from 0 to %d\n", CPM_USERS - 1);
        builtin_fail(builtin);
    } else {
        builtin->user = builtin->prompt_user = user;
    }
}

/* "3:", "B3:" or "3B:". */
static bool set_drive_and_user(struct builtin *builtin, const char *text)
{
    const char *digits = text + (isalpha((uint8_t)*text) != 0);
    char *end;
    unsigned long user = strtoul(digits, &end, DECIMAL);
    const char *letter = digits == text && isalpha((uint8_t)*end) ? end++ : text;
    unsigned drive =
        isalpha((uint8_t)*letter) ? toupper((uint8_t)*letter) - 'A' : (int)builtin->drive;
    if (!isdigit((uint8_t)*digits) || strcmp(end, ":") != 0 || user >= CPM_USERS) {
        return false;
    }
    shell_select(builtin, drive, user);
    return true;
}

/* ---- Programs ---- */

/* One that is not on the current drive is looked for on A. */
static int find_runnable(struct builtin *builtin, const struct bdos_name *word, const char *type,
                         struct name *name)
{
    const uint8_t *typed = word->typed.text + STEM_BYTES;
    if (!is_valid(word) || name_is_wild(word->typed.text) ||
        (typed[0] != ' ' && memcmp(typed, type, TYPE_BYTES) != 0)) {
        return -ENOENT;
    }
    struct vfs_file file;
    int result = shell_find_program(builtin, &word->typed, type, 0, name, &file);
    return result < 0 ? result
                      : bdos_need_readable(bdos_of(builtin), name->drive, &file, word->password);
}

/* `text` is the file's name and what follows it, here and below. */
static int run_program(struct builtin *builtin, const char *text)
{
    struct bdos_name word = bdos_next_name(&text, "");
    struct name name;
    int result = find_runnable(builtin, &word, "CMD", &name);
    return result < 0 ? result : bdos_run_program(bdos_of(builtin), &name, text);
}

static int run_batch(struct builtin *builtin, const char *text)
{
    const char *tail = text;
    struct bdos_name word = bdos_next_name(&tail, " \t");
    struct name name;
    int result = find_runnable(builtin, &word, "SUB", &name);
    return result < 0 ? result : batch_add_file(builtin, &name, '$', text, false);
}

/* Always ours: each original SUBMIT works only with its own command processor. */
static void submit(struct builtin *builtin, const char *tail)
{
    bdos_report(builtin, run_batch(builtin, tail));
}

static int run(struct builtin *builtin, const struct command_line *line)
{
    static const struct command utilities[] = {
        {"DATE", bdos_date}, {"DEVICE", bdos_device}, {"PIP", bdos_pip},
        {"SET", bdos_set},   {"SHOW", bdos_show},     {NULL, NULL},
    };
    int result = run_program(builtin, line->text);
    if (result != -ENOENT) {
        return result;
    }
    return shell_try(builtin, utilities, line) ? 0 : run_batch(builtin, line->text);
}

static void refuse(struct builtin *builtin, const struct command_line *line)
{
    tty_printf(&builtin->tty, "%.*s?\n", (int)strcspn(line->text, " \t"), line->text);
    builtin_fail(builtin);
}

static void obey_line(struct builtin *builtin, const char *text)
{
    static const struct command commands[] = {
        {"DIR", list_ordinary}, {"DIRS", list_system}, {"DIRSYS", list_system},
        {"ERASE", erase},       {"ERA", erase},        {"RENAME", rename_files},
        {"REN", rename_files},  {"TYPE", type},        {"TYP", type},
        {"USER", set_user},     {"USE", set_user},     {"SUBMIT", submit},
        {NULL, NULL},
    };
    static const struct shell shell = {commands, run, refuse};
    builtin->failed = false;
    text += strspn(text, ": \t");
    struct command_line line = {.text = text, .tail = text};
    line.word = bdos_next_name(&line.tail, "").typed;
    if (*text != '\0' && *text != ';' && !set_drive_and_user(builtin, text)) {
        shell_obey(builtin, &shell, &line);
    }
}

static int read_typed(struct builtin *builtin, struct line *line)
{
    struct line *last = &bdos_of(builtin)->last_line;
    int result = line_read(&builtin->tty, line, (struct line_style){.previous = last});
    if (result == 0) {
        *last = *line;
    }
    return result;
}

/* An exclamation mark separates commands; the rest of the line then waits as a batch. */
static bool read_command(struct bdos *bdos, struct line *line)
{
    struct builtin *builtin = &bdos->machine.builtin;
    char prompt[sizeof "\n15A>"];
    snprintf(prompt, sizeof prompt, "\n%.0u%c>", builtin->user % CPM_USERS, 'A' + builtin->drive);
    bdos_skip_lines(bdos);
    if (!shell_prompt(builtin, prompt, line, read_typed)) {
        return false;
    }
    char *mark = line->text[0] == ';' ? NULL : strchr(line->text, '!');
    if (mark) {
        *mark = '\0';
        shell_check(builtin, batch_add(builtin, mark + 1, '\0', ""));
    }
    return true;
}

void bdos_obey(struct builtin *builtin)
{
    struct bdos *bdos = bdos_of(builtin);
    shell_resume(builtin);
    builtin->tty.ignores_break = false;
    builtin->tty.ignores_flow = false;
    if (bdos->starting && files_is_family(files_volume(&builtin->files, 0), VFS_CPM)) {
        int result = run_batch(builtin, "PROFILE");
        shell_check(builtin, result == -ENOENT ? 0 : result);
    }
    bdos->starting = false;
    struct line line = {.capacity = COMMAND_MAX_BYTES};
    if (bdos->chained.length > 0) {
        line = bdos->chained;
        bdos->chained.length = 0;
    } else if (!read_command(bdos, &line)) {
        return;
    }
    obey_line(builtin, line.text);
}
