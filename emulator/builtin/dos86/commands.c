/* The command interpreter. */
#include "emulator/builtin/dos86/dos86.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "emulator/builtin/common/shell/shell.h"

static struct name next_name(const struct builtin *builtin, const char **tail)
{
    struct typed_name typed = shell_next_name(tail, DOS_SEPARATORS, DOS_DELIMITERS);
    return shell_resolve(builtin, &typed);
}

static void list(struct builtin *builtin, const char *tail)
{
    struct name pattern = next_name(builtin, &tail);
    name_widen(pattern.text);
    struct listing listing;
    int result = files_list(&builtin->files, &pattern, &listing);
    for (size_t i = 0; i < listing.count; i++) {
        const struct vfs_file *file = &listing.files[i];
        if (dos_is_hidden(&builtin->files, pattern.drive, file)) {
            continue;
        }
        char date[sizeof "  12-31-99"] = "";
        struct tm day;
        if (files_date(file, &day)) {
            strftime(date, sizeof date, "  %m-%d-%y", &day);
        }
        tty_printf(&builtin->tty, "%.8s  %.3s %11u%s\n", NAME_PARTS(file->disk_name), file->size,
                   date);
    }
    free(listing.files);
    shell_check(builtin, result);
}

static void rename_files(struct builtin *builtin, const char *tail)
{
    struct name pattern = next_name(builtin, &tail);
    struct name target = next_name(builtin, &tail);
    shell_check(builtin,
                name_is_blank(target.text)
                    ? -EINVAL
                    : files_rename(&builtin->files, &pattern, target.text, dos_check_change, NULL));
}

static void erase(struct builtin *builtin, const char *tail)
{
    struct name pattern = next_name(builtin, &tail);
    shell_check(builtin, files_erase(&builtin->files, &pattern, dos_check_change, NULL));
}

static void type(struct builtin *builtin, const char *tail)
{
    struct name pattern = next_name(builtin, &tail);
    shell_check(builtin, shell_type(builtin, &pattern, "\t\b\a\033"));
}

static void clear(struct builtin *builtin, const char *tail)
{
    struct typed_name typed = shell_next_name(&tail, DOS_SEPARATORS, DOS_DELIMITERS);
    struct name every = shell_resolve(builtin, &typed);
    if (typed.drive_code == 0 || !name_is_blank(every.text)) {
        shell_complain(builtin, "Give the drive to clear, such as B:");
        return;
    }
    name_widen(every.text);
    tty_printf(&builtin->tty, "Erase all files on drive %c", 'A' + every.drive);
    if (tty_confirm(&builtin->tty, " (Y/N)? ")) {
        int result = files_erase(&builtin->files, &every, NULL, NULL);
        shell_check(builtin, result == -ENOENT ? 0 : result);
    }
}

/* ---- COPY ---- */

static int deliver(struct dos *dos, const struct name *target, const struct buffer *content,
                   int64_t mtime)
{
    enum dos_device device = dos_device_named(target->text);
    if (device == DOS_NO_DEVICE) {
        return files_save(&dos->machine.builtin.files, target, content, mtime);
    }
    dos_write_device(dos, device, content->bytes, content->size);
    return 0;
}

static int copy_from_console(struct dos *dos, const struct name *target)
{
    struct buffer content = {0};
    int byte = 0;
    dos->typed_next = dos->typed.length = 0;
    while (byte >= 0 && byte != END_OF_TEXT) {
        byte = dos_read_typed(dos);
        byte = byte < 0 || buffer_append(&content, &(uint8_t){byte}, 1) == 0 ? byte : -ENOSPC;
    }
    int result =
        byte < 0 ? byte : deliver(dos, target, &content, builtin_file_date(&dos->machine.builtin));
    buffer_free(&content);
    return result;
}

static int copy_file(struct dos *dos, unsigned drive, const struct vfs_file *file,
                     struct name target)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct name source = name_of_file(drive, file);
    name_fill_in(target.text, source.text);
    if (name_is_same(&source, &target)) {
        shell_complain(builtin, "File cannot be copied onto itself");
        return -ECANCELED;
    }
    struct buffer content;
    int result = files_load(&builtin->files, &source, &content);
    result = result < 0 ? result : deliver(dos, &target, &content, file->mtime);
    buffer_free(&content);
    return result;
}

static void copy(struct builtin *builtin, const char *tail)
{
    struct name pattern = next_name(builtin, &tail);
    struct name target = next_name(builtin, &tail);
    if (tail[strspn(tail, DOS_SEPARATORS)] != '\0') {
        shell_check(builtin, -EINVAL); /* such as the A+B of later systems */
        return;
    }
    if (name_is_blank(target.text)) {
        name_widen(target.text);
    }
    struct listing listing = {0};
    bool from_console = dos_device_named(pattern.text) == DOS_CONSOLE;
    int result = from_console ? copy_from_console(dos_of(builtin), &target)
                              : files_list(&builtin->files, &pattern, &listing);
    size_t copied = from_console && result == 0;
    for (size_t i = 0; i < listing.count && result == 0; i++) {
        if (!dos_is_hidden(&builtin->files, pattern.drive, &listing.files[i])) {
            result = copy_file(dos_of(builtin), pattern.drive, &listing.files[i], target);
            copied += result == 0;
        }
    }
    free(listing.files);
    shell_check(builtin, result == 0 && copied == 0 ? -ENOENT : result);
    tty_finish_line(&builtin->tty);
    tty_printf(&builtin->tty, "%12zu File(s) copied\n", copied);
}

/* ---- Batch files and programs ---- */

static void remark(struct builtin *builtin, const char *tail)
{
    (void)builtin;
    (void)tail;
}

static void pause_batch(struct builtin *builtin, const char *tail)
{
    (void)tail;
    tty_printf(&builtin->tty, "Strike a key when ready . . . ");
    batch_pause(builtin);
}

/* As on 1.x, one batch file that names another does not come back. */
static int run(struct builtin *builtin, const struct command_line *line)
{
    static const char *const types[] = {"COM", "EXE", "BAT", NULL};
    int result = -ENOENT;
    if (name_is_wild(line->word.text) || line->word.text[0] == ' ') {
        return result;
    }
    for (const char *const *next = types; *next && result == -ENOENT; next++) {
        struct name name = name_with_type(shell_resolve(builtin, &line->word), *next);
        result = next[1] ? dos_run_program(dos_of(builtin), &name, line->tail)
                         : batch_add_file(builtin, &name, '%', line->text, true);
    }
    return result;
}

static void refuse(struct builtin *builtin, const struct command_line *line)
{
    (void)line;
    shell_complain(builtin, "Bad command or file name");
}

static int read_command(struct builtin *builtin, struct line *line)
{
    return dos_read_line(&builtin->tty, line);
}

void dos_obey(struct builtin *builtin)
{
    static const struct command commands[] = {
        {"DIR", list},   {"RENAME", rename_files}, {"REN", rename_files}, {"ERASE", erase},
        {"DEL", erase},  {"COPY", copy},           {"TYPE", type},        {"CLEAR", clear},
        {"REM", remark}, {"PAUSE", pause_batch},   {NULL, NULL},
    };
    static const struct shell shell = {commands, run, refuse};
    struct line *typed = &dos_of(builtin)->command;
    typed->capacity = COMMAND_MAX_BYTES;
    const char prompt[] = {'\n', (char)('A' + builtin->drive), ':', '\0'};
    if (!shell_prompt(builtin, prompt, typed, read_command)) {
        return;
    }
    const char *text = typed->text + strspn(typed->text, DOS_SEPARATORS);
    struct command_line line = {.text = text, .tail = text};
    line.word = shell_next_name(&line.tail, "", DOS_DELIMITERS);
    if (*text != '\0') {
        shell_obey(builtin, &shell, &line);
    }
}
