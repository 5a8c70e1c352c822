/* The operator interface: its commands, batch files and STARTUP. */
#include "emulator/builtin/mos80/mos80.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "emulator/builtin/common/shell/shell.h"
#include "fslib/base/bytes.h"

/* From the attributes' highest bit down. */
static const char attribute_letters[] = "PWRUS";

static const struct line_style command_style = {.x_deletes_one = true, .breaks_anywhere = true};

struct typed_name mos_next_name(const char **text, const char *separators)
{
    struct typed_name name;
    *text = name_parse_with_colons(*text + strspn(*text, separators), MOS_DELIMITERS, &name);
    return name;
}

static struct typed_name next_typed(const char **tail)
{
    return shell_next_name(tail, MOS_SEPARATORS, MOS_DELIMITERS);
}

static struct name next_name(const struct builtin *builtin, const char **tail)
{
    struct typed_name typed = next_typed(tail);
    return shell_resolve(builtin, &typed);
}

/* The original's answer to any mistake in a command. */
static bool require(struct builtin *builtin, bool condition)
{
    if (!condition) {
        shell_complain(builtin, "???");
    }
    return condition;
}

/* ---- Files ---- */

void mos_list(struct mos *mos, const struct name *pattern, bool system_files_too)
{
    struct builtin *builtin = &mos->builtin;
    struct listing listing = {0};
    struct vfs_info info = {0};
    int result = files_list(&builtin->files, pattern, &listing);
    result = result < 0 ? result : vfs_info(files_volume(&builtin->files, pattern->drive), &info);
    size_t shown = 0;
    size_t all_extents = 0;
    size_t all_kilobytes = 0;
    for (size_t i = 0; i < listing.count && result == 0; i++) {
        const struct vfs_file *file = &listing.files[i];
        uint8_t attributes = mos_attributes_of(&builtin->files, pattern->drive, file);
        if (attributes & MOS80_SYSTEM && !system_files_too) {
            continue;
        }
        char letters[sizeof attribute_letters] = "";
        for (size_t bit = 0, count = 0; attribute_letters[bit]; bit++) {
            if (attributes & MOS80_PERMANENT >> bit) {
                letters[count++] = attribute_letters[bit];
            }
        }
        size_t extents = max_size(divide_up(file->size, EXTENT_BYTES), 1);
        size_t kilobytes = divide_up((size_t)file->blocks * info.block_size, KILOBYTE);
        tty_printf(&builtin->tty,
                   ++shown % 2 ? "%.8s %.3s %6zu/%-3zu %-8s" : "%.8s %.3s %6zu/%-3zu %s\n",
                   NAME_PARTS(file->disk_name), kilobytes, extents, letters);
        all_extents += extents;
        all_kilobytes += kilobytes;
    }
    free(listing.files);
    tty_finish_line(&builtin->tty);
    if (shell_check(builtin, result)) {
        tty_printf(&builtin->tty, info.label[0] ? "\nDisk label is %s\n" : "\n%s", info.label);
        tty_printf(&builtin->tty, "%zu(%zu)  Files (Extents)  Total Kbytes: %zu\n", shown,
                   all_extents, all_kilobytes);
    }
}

static void list(struct builtin *builtin, const char *tail)
{
    struct name pattern = next_name(builtin, &tail);
    if (pattern.text[0] == ' ') {
        memset(pattern.text, '?', NAME_BYTES);
    }
    mos_list(mos_of(builtin), &pattern, next_typed(&tail).text[0] == 'S');
}

static void erase(struct builtin *builtin, const char *tail)
{
    struct name pattern = next_name(builtin, &tail);
    if (name_is_all(pattern.text, NAME_BYTES, '?') && !tty_confirm(&builtin->tty, "Erase all? ")) {
        tty_printf(&builtin->tty, "Erase cancelled\n");
        return;
    }
    shell_check(builtin, mos_erase(mos_of(builtin), &pattern));
}

static void rename_files(struct builtin *builtin, const char *tail)
{
    struct typed_name target = next_typed(&tail);
    struct typed_name source = next_typed(&tail);
    source.drive_code = target.drive_code ? target.drive_code : source.drive_code;
    struct name pattern = shell_resolve(builtin, &source);
    if (require(builtin, source.text[0] != ' ' && target.text[0] != ' ')) {
        shell_check(builtin, mos_rename(mos_of(builtin), &pattern, target.text));
    }
}

static void type(struct builtin *builtin, const char *tail)
{
    struct name pattern = next_name(builtin, &tail);
    struct vfs_file file;
    int result = files_find(&builtin->files, &pattern, &file);
    if (result == 0 &&
        mos_attributes_of(&builtin->files, pattern.drive, &file) & MOS80_READ_PROTECTED) {
        result = -EACCES;
    }
    shell_check(builtin, result < 0 ? result : shell_type(builtin, &pattern, "\t"));
}

static void set_attributes(struct builtin *builtin, const char *tail)
{
    struct name pattern = next_name(builtin, &tail);
    bool adds = strchr(tail, '+') != NULL;
    uint8_t attributes = 0;
    bool valid = pattern.text[0] != ' ';
    for (; *tail != '\0'; tail++) {
        const char *letter = strchr(attribute_letters, toupper((uint8_t)*tail));
        attributes |= letter ? MOS80_PERMANENT >> (letter - attribute_letters) : 0;
        valid &= letter || strchr("+0 \t", *tail);
    }
    if (require(builtin, valid)) {
        shell_check(builtin, mos_set_attributes(mos_of(builtin), &pattern, attributes,
                                                adds ? attributes : UINT8_MAX));
    }
}

static void save(struct builtin *builtin, const char *tail)
{
    struct name name = next_name(builtin, &tail);
    unsigned long pages;
    if (require(builtin, text_read_number(tail, DECIMAL, Z80_MEMORY_SIZE / PAGE_BYTES, &pages) &&
                             !name_is_wild(name.text) && !mos_of(builtin)->nonresident)) {
        struct buffer content = {.bytes = builtin->memory + PAGE_BYTES, .size = pages * PAGE_BYTES};
        shell_check(builtin,
                    files_save(&builtin->files, &name, &content, builtin_file_date(builtin)));
    }
}

/* ---- The system ---- */

static void execute(struct builtin *builtin, const char *tail)
{
    unsigned long address;
    if (require(builtin, text_read_number(tail, HEXADECIMAL, Z80_MEMORY_SIZE, &address))) {
        mos_start_at(mos_of(builtin), address);
    }
}

static unsigned drive_or_current(const struct builtin *builtin, uint8_t code)
{
    return code != 0 && code <= DRIVE_COUNT ? code - 1U : builtin->drive;
}

static void set_batch_drive(struct builtin *builtin, const char *tail)
{
    uint8_t code = next_typed(&tail).drive_code;
    if (require(builtin, code != 0)) {
        mos_of(builtin)->batch_drive = drive_or_current(builtin, code);
    }
}

static void set_command_drive(struct builtin *builtin, const char *tail)
{
    uint8_t code = next_typed(&tail).drive_code;
    mos_of(builtin)->command_drive = code == 0 ? MOS_NO_DRIVE : drive_or_current(builtin, code);
}

static void time_of_day(struct builtin *builtin, const char *tail)
{
    static const char *const forms[] = {" %m/%d/%y", " %H.%M.%S", " %H:%M:%S", " %H:%M"};
    struct tm now = builtin_now(builtin);
    const char *next = tail;
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        struct tm trial = now;
        const char *end = strptime(next, forms[i], &trial);
        now = end ? trial : now;
        next = end ? end : next;
    }
    if (require(builtin, next[strspn(next, " ")] == '\0' &&
                             (next == tail || builtin_set_now(builtin, now)))) {
        char text[sizeof "12/31/99  23.59.59"];
        strftime(text, sizeof text, "%m/%d/%y  %H.%M.%S", &now);
        tty_printf(&builtin->tty, "%s\n", text);
    }
}

static void make_resident(struct builtin *builtin, const char *tail)
{
    (void)tail;
    mos_of(builtin)->nonresident = false;
}

static void make_nonresident(struct builtin *builtin, const char *tail)
{
    (void)tail;
    require(builtin, !mos_of(builtin)->nonresident);
    mos_of(builtin)->nonresident = true;
}

static void show_revision(struct builtin *builtin, const char *tail)
{
    (void)tail;
    builtin_show_banner(builtin);
}

/* ---- Batch files ---- */

static void pause_batch(struct builtin *builtin, const char *tail)
{
    tty_printf(&builtin->tty, "Strike any key to continue");
    if (strcasestr(tail, "/B")) {
        console_bell(builtin->parts.console);
    }
    batch_pause(builtin);
}

static int type_batch(struct builtin *builtin, struct buffer *text)
{
    for (;;) {
        struct line line = {.capacity = COMMAND_MAX_BYTES};
        tty_printf(&builtin->tty, "!");
        int result = line_read(&builtin->tty, &line, command_style);
        tty_finish_line(&builtin->tty);
        line.text[line.length] = line.length > 0 ? '\n' : '\0';
        result = result < 0 ? result : buffer_append(text, line.text, line.length + 1);
        if (result < 0 || line.length == 0) {
            return result;
        }
    }
}

/* The commands wait in memory, so the option that places the original's work file does nothing. */
static void run_batch(struct builtin *builtin, const char *tail)
{
    tail = text_skip_blanks(tail);
    tail += *tail == '/' ? strcspn(tail, " \t") : 0;
    const char *parameters = tail;
    struct typed_name typed = next_typed(&tail);
    struct name name;
    struct vfs_file file;
    int result;
    if (typed.text[0] == ' ') {
        struct buffer text = {0};
        result = type_batch(builtin, &text);
        result =
            result < 0 ? result : batch_add(builtin, (const char *)text.bytes, '^', parameters);
        buffer_free(&text);
    } else {
        result =
            shell_find_program(builtin, &typed, "CMD", mos_of(builtin)->batch_drive, &name, &file);
        result = result < 0 ? result : batch_add_file(builtin, &name, '^', parameters, false);
    }
    if (result == -EINVAL || result == -ENOENT) {
        shell_complain(builtin, result == -EINVAL ? "Parameter error" : "Batch file error");
    } else {
        shell_check(builtin, result);
    }
}

/* ---- Programs ---- */

#define CPM_DELIMITERS ",="

/* Options such as /V are no names. To CP/M a slash is a letter, as in STAT's $R/O. */
static struct typed_name next_argument(const char **tail, bool for_cpm)
{
    if (for_cpm) {
        return shell_next_name(tail, MOS_SEPARATORS, CPM_DELIMITERS);
    }
    for (*tail += strspn(*tail, MOS_SEPARATORS); **tail == '/';) {
        *tail += strcspn(*tail, MOS_SEPARATORS);
        *tail += strspn(*tail, MOS_SEPARATORS);
    }
    return mos_next_name(tail, MOS_SEPARATORS);
}

static int run_program(struct builtin *builtin, const struct command_line *line)
{
    struct mos *mos = mos_of(builtin);
    const char *tail = line->tail;
    struct name name;
    struct vfs_file file;
    int result = shell_find_program(builtin, &line->word, "COM", mos->command_drive, &name, &file);
    if (result < 0) {
        return result;
    }
    builtin_give_tail(builtin, 0, tail, '\0');
    for (unsigned block = PAGE_FIRST_FCB; block <= PAGE_SECOND_FCB; block += ENTRY_MAP) {
        struct typed_name argument = next_argument(&tail, mos_is_cpm_disk(mos, name.drive));
        shell_give_name(builtin, mos_at(block), &argument);
    }
    return mos_chain(mos, &name);
}

static void refuse(struct builtin *builtin, const struct command_line *line)
{
    (void)line;
    shell_complain(builtin, "Program not found");
    mos_cancel_submitted(mos_of(builtin));
}

static struct command_line split(const char *text)
{
    struct command_line line = {.text = text, .tail = text};
    line.word = next_typed(&line.tail);
    return line;
}

static void obey_line(struct builtin *builtin, const char *text)
{
    static const struct command commands[] = {
        {"ATRIB", set_attributes},
        {"ATTRIB", set_attributes},
        {"DBAT", set_batch_drive},
        {"DCOM", set_command_drive},
        {"DIR", list},
        {"ERA", erase},
        {"EXEC", execute},
        {"GTOD", time_of_day},
        {"OPINRES", make_nonresident},
        {"OPIRES", make_resident},
        {"OREV", show_revision},
        {"PAUSE", pause_batch},
        {"REN", rename_files},
        {"SAVE", save},
        {"TYPE", type},
        {NULL, NULL},
    };
    static const struct shell shell = {commands, run_program, refuse};
    struct command_line line = split(text_skip_blanks(text));
    if (*line.text == '@') {
        run_batch(builtin, line.text + 1);
    } else if (*line.text != '\0' && *line.text != ';') {
        shell_obey(builtin, &shell, &line);
    }
}

static void start_up(struct mos *mos)
{
    struct builtin *builtin = &mos->builtin;
    struct command_line line = split("STARTUP");
    struct name name;
    struct vfs_file file;
    mos->starting = false;
    if (files_is_family(files_volume(&builtin->files, 0), VFS_MOS80) &&
        run_program(builtin, &line) == -ENOENT &&
        shell_find_program(builtin, &line.word, "CMD", 0, &name, &file) == 0) {
        run_batch(builtin, line.text);
    }
    mos->locked_in = true;
    builtin->tty.ignores_break = true;
}

static int read_command(struct builtin *builtin, struct line *line)
{
    mos_cancel_submitted(mos_of(builtin)); /* by Ctrl-C */
    return line_read(&builtin->tty, line, command_style);
}

void mos_obey(struct builtin *builtin)
{
    struct mos *mos = mos_of(builtin);
    struct tty *tty = &builtin->tty;
    mos->locked_in &= builtin->batch.size > 0;
    mos->options = 0;
    shell_resume(builtin);
    tty->ignores_break = mos->locked_in;
    tty->silent = false;
    console_use_serial_keys(tty->console, NULL);
    if (mos->starting) {
        start_up(mos);
        return;
    }
    mos_queue_submitted(mos);
    const char prompt[] = {(char)('A' + builtin->drive), '.', '\0'};
    struct line line = {.capacity = COMMAND_MAX_BYTES};
    if (shell_prompt(builtin, prompt, &line, read_command)) {
        obey_line(builtin, line.text);
    }
}
