#include "emulator/builtin/common/shell/shell.h"

#include <errno.h>
#include <string.h>

#include "emulator/builtin/common/calls/fcb.h"

/* ---- The loop ---- */

void shell_resume(struct builtin *builtin)
{
    builtin->drive = builtin->prompt_drive;
    builtin->user = builtin->prompt_user;
}

bool shell_prompt(struct builtin *builtin, const char *prompt, struct line *line,
                  int (*read)(struct builtin *builtin, struct line *line))
{
    tty_finish_line(&builtin->tty);
    tty_printf(&builtin->tty, "%s", prompt);
    if (!batch_take(builtin, line)) {
        console_at_prompt(builtin->parts.console, NULL);
        if (read(builtin, line) < 0) {
            files_log_off(&builtin->files, ALL_DRIVES);
            return false;
        }
    }
    tty_printf(&builtin->tty, "\n");
    return true;
}

void shell_select(struct builtin *builtin, unsigned drive, unsigned user)
{
    if (shell_check(builtin, files_volume(&builtin->files, drive) ? 0 : -ENOMEDIUM)) {
        builtin->drive = builtin->prompt_drive = drive;
        builtin->user = builtin->prompt_user = user;
    }
}

static bool is_named(const struct typed_name *word, const char *name)
{
    size_t length = strlen(name);
    return word->drive_code == 0 && !word->too_long && memcmp(word->text, name, length) == 0 &&
           name_is_all(word->text + length, NAME_BYTES - length, ' ');
}

bool shell_try(struct builtin *builtin, const struct command *commands,
               const struct command_line *line)
{
    for (; commands->name; commands++) {
        if (is_named(&line->word, commands->name)) {
            commands->run(builtin, line->tail);
            return true;
        }
    }
    return false;
}

void shell_obey(struct builtin *builtin, const struct shell *shell, const struct command_line *line)
{
    if (line->word.drive_code != 0 && name_is_blank(line->word.text)) {
        shell_select(builtin, line->word.drive_code - 1, builtin->user);
    } else if (!shell_try(builtin, shell->commands, line)) {
        int result = shell->run(builtin, line);
        if (result == -ENOENT) {
            shell->refuse(builtin, line);
        } else {
            shell_check(builtin, result);
        }
    }
}

/* ---- Names ---- */

struct name shell_resolve(const struct builtin *builtin, const struct typed_name *typed)
{
    struct name name = {.drive = typed->drive_code ? typed->drive_code - 1U : builtin->drive,
                        .user = builtin->user};
    memcpy(name.text, typed->text, NAME_BYTES);
    return name;
}

struct typed_name shell_next_name(const char **text, const char *separators, const char *delimiters)
{
    struct typed_name name;
    *text = name_parse(*text + strspn(*text, separators), delimiters, &name);
    return name;
}

void shell_give_name(struct builtin *builtin, struct address block, const struct typed_name *name)
{
    builtin_poke(builtin, block, name->drive_code);
    builtin_store(builtin, address_plus(block, FCB_NAME), name->text, NAME_BYTES);
}

int shell_find(struct builtin *builtin, struct name *name, struct vfs_file *file)
{
    int result = files_find(&builtin->files, name, file);
    return result == -ENOENT && name->user != 0 ? files_find_public(&builtin->files, name, file)
                                                : result;
}

int shell_find_program(struct builtin *builtin, const struct typed_name *word, const char *type,
                       unsigned second_drive, struct name *name, struct vfs_file *file)
{
    *name = name_with_type(shell_resolve(builtin, word), type);
    if (name_is_wild(name->text)) {
        return -ENOENT;
    }
    int result = shell_find(builtin, name, file);
    if (result == -ENOENT && word->drive_code == 0 && files_volume(&builtin->files, second_drive)) {
        name->drive = second_drive;
        name->user = builtin->user;
        result = shell_find(builtin, name, file);
    }
    return result;
}

/* ---- Output ---- */

static const char *reason_for(int result)
{
    switch (result) {
    case -ECANCELED:
    case -EINTR:
        return NULL;
    case -ENOENT:
        return "File not found";
    case -EEXIST:
        return "File already exists";
    case -ENOMEDIUM:
        return "No disk in that drive";
    case -ENOSPC:
        return "Disk or directory full";
    case -EROFS:
        return "Disk is write-protected";
    case -EACCES:
        return "File is protected";
    case -EKEYREJECTED:
        return "Password error";
    case -EINVAL:
        return "Invalid file name or parameter";
    case -ENOTSUP:
        return "This disk cannot store that";
    case -EBUSY:
        return "File is in use by another program";
    case -ESTALE:
        return "Disk error: the file has changed";
    case -ENOEXEC:
        return "Load error: not a valid program";
    case -ENOMEM:
        return "Load error: not enough memory";
    case -E2BIG:
        return "Batch file error: too many commands, or too long a line";
    default:
        return result < 0 ? "Disk error" : NULL;
    }
}

void shell_complain(struct builtin *builtin, const char *text)
{
    tty_finish_line(&builtin->tty);
    tty_printf(&builtin->tty, "%s\n", text);
    builtin_fail(builtin);
}

bool shell_check(struct builtin *builtin, int result)
{
    const char *reason = reason_for(result);
    if (reason) {
        shell_complain(builtin, reason);
    }
    return result >= 0;
}

int shell_type(struct builtin *builtin, const struct name *pattern, const char *plain)
{
    struct buffer text;
    int result = files_load(&builtin->files, pattern, &text);
    for (size_t i = 0; i < text.size && text.bytes[i] != END_OF_TEXT; i++) {
        uint8_t byte = text.bytes[i] & ASCII_MASK;
        if (byte == '\n' || (byte == '\r' && (text.bytes[i + 1] & ASCII_MASK) != '\n')) {
            tty_printf(&builtin->tty, "\n");
        } else if (byte != '\r' && byte != '\0') {
            tty_show(&builtin->tty, byte, plain);
        }
    }
    buffer_free(&text);
    return result;
}
