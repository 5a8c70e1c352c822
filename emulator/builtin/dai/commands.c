/* The commands. Each gives a result for dai_check(). */
#include "emulator/builtin/dai/dai.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum { LOST_LETTER = '?' };

/* ---- Parameters ---- */

static bool take_word(const char **tail, const char *word)
{
    const char *next = *tail + strspn(*tail, " ");
    size_t length = strcspn(next, " ");
    bool found = text_is_word(next, length, word);
    *tail = found ? next + length : *tail;
    return found;
}

/* Gives a pattern for every file of the drive, which is 0 if none is named. */
static int only_drive(const char *tail, struct name *every)
{
    *every = name_of_all(take_word(&tail, "1"), 0);
    bool valid = every->drive == 1 || take_word(&tail, "0") || dai_is_over(tail);
    return dai_need_end(valid ? 0 : DAI_BAD_DRIVE, tail);
}

/* Always hexadecimal: 2000, #2000 or 2000H. */
static int next_address(const char **tail, uint16_t *address)
{
    const char *digits = *tail + strspn(*tail, " ");
    if (*digits == '\0') {
        return DAI_NO_PARAMETER;
    }
    digits += *digits == '#';
    char *end;
    unsigned long value = strtoul(digits, &end, HEXADECIMAL);
    *tail = end + (toupper((uint8_t)*end) == 'H');
    *address = value;
    return isxdigit((uint8_t)*digits) && value <= UINT16_MAX && (**tail == ' ' || **tail == '\0')
               ? 0
               : DAI_BAD_SYNTAX;
}

/* ---- Files ---- */

static int list(struct dai *dai, const char *tail)
{
    struct name every;
    struct listing listing = {0};
    struct vfs_info info;
    int result = only_drive(tail, &every);
    result = result != 0 ? result : files_list(&dai->builtin.files, &every, &listing);
    for (size_t i = 0; i < listing.count; i++) {
        const struct vfs_file *file = &listing.files[i];
        tty_printf(&dai->builtin.tty, "%.8s %.3s %8u%s\n", NAME_PARTS(file->disk_name), file->size,
                   file->read_only ? " W" : "");
    }
    free(listing.files);
    result = result != 0 ? result : files_info(&dai->builtin.files, every.drive, &info);
    if (result == 0) {
        tty_printf(&dai->builtin.tty, "%u bytes free\n", info.free_blocks * info.block_size);
    }
    return result;
}

static int create(struct dai *dai, const char *tail)
{
    struct files *files = &dai->builtin.files;
    struct name name;
    int result = dai_only_name(tail, &name);
    result = result != 0 ? result : files_create(files, &name, 0, false);
    if (result == -ENOSPC) { /* an empty file needs only an entry */
        return DAI_DIRECTORY_FULL;
    }
    return result != 0 ? result : files_close(files, &name, 0, 0);
}

/* A mistake in the line is found before any file goes. */
static int delete_files(struct dai *dai, const char *tail)
{
    struct name name;
    int result;
    const char *next = tail;
    do {
        result = dai_next_name(&next, &name);
        result = result != 0 ? result : dai_need_closed(dai, &name);
    } while (result == 0 && !dai_is_over(next));
    while (result == 0 && dai_next_name(&tail, &name) == 0) {
        result = files_erase(&dai->builtin.files, &name, files_need_writable, NULL);
    }
    return result;
}

static int copy_file(struct dai *dai, const struct name *source, const struct name *target)
{
    struct buffer content;
    int result = dai_load(dai, source, &content);
    result = result < 0 ? result : dai_save(dai, target, &content);
    buffer_free(&content);
    return result;
}

static int copy(struct dai *dai, const char *tail)
{
    struct name source;
    int result = dai_next_name(&tail, &source);
    struct name target = source;
    target.drive = !source.drive;
    result = result != 0 || dai_is_over(tail) ? result : dai_only_name(tail, &target);
    if (result == 0 && name_is_same(&source, &target)) {
        return DAI_ALREADY_OPEN;
    }
    return result != 0 ? result : copy_file(dai, &source, &target);
}

static int rename_file(struct dai *dai, const char *tail)
{
    struct name source;
    struct name target;
    int result = dai_next_name(&tail, &source);
    result = result != 0 ? result : dai_only_name(tail, &target);
    if (result == 0 && strchr(tail, ':') && target.drive != source.drive) {
        return dai_refuse(dai, DAI_BAD_DRIVE, "Both names must be on one drive");
    }
    result = result != 0 ? result : dai_need_closed(dai, &source);
    return result != 0
               ? result
               : files_rename(&dai->builtin.files, &source, target.text, files_need_writable, NULL);
}

static int set_protection(const struct file_change *change, unsigned drive,
                          const struct vfs_file *file)
{
    bool wanted = *(const bool *)change->context;
    return wanted || file->read_only
               ? vfs_set_read_only(files_volume(change->files, drive), file->path, wanted)
               : -EEXIST; /* there is nothing to recover */
}

static int change_protection(struct dai *dai, const struct name *name, bool wanted)
{
    return files_change(name,
                        &(struct file_change){NULL, set_protection, &dai->builtin.files, &wanted});
}

static int protect(struct dai *dai, const char *tail)
{
    struct name name;
    int result = dai_only_name(tail, &name);
    result = result != 0 ? result : dai_need_closed(dai, &name);
    return result != 0 ? result : change_protection(dai, &name, true);
}

struct recovery {
    struct name name;
    const char **doubt;
};

static int undelete(struct vfs_volume *volume, const void *context)
{
    const struct recovery *recovery = context;
    const uint8_t *wanted = recovery->name.text;
    struct vfs_erased *files = NULL;
    const struct vfs_erased *match = NULL;
    size_t count = 0;
    int result = vfs_list_erased(volume, &files, &count);
    for (size_t i = 0; i < count && result == 0; i++) {
        const struct vfs_file *file = &files[i].file;
        size_t first = file->path[0] == LOST_LETTER;
        if (memcmp(file->disk_name + first, wanted + first, NAME_BYTES - first) == 0) {
            result = match ? -ENOTUNIQ : 0;
            match = &files[i];
        }
    }
    if (result == 0 && match) {
        char path[VFS_PATH_MAX];
        vfs_path_of(0, wanted, path);
        *recovery->doubt = match->doubt;
        result = vfs_undelete(volume, match, path);
    }
    free(files);
    return result == 0 && match == NULL ? -ENOENT : result;
}

static int recover(struct dai *dai, const char *tail)
{
    const char *doubt = NULL;
    struct recovery recovery = {.doubt = &doubt};
    int result = dai_only_name(tail, &recovery.name);
    result = result != 0 ? result : change_protection(dai, &recovery.name, false);
    if (result == -ENOENT) {
        result = files_commit(&dai->builtin.files, recovery.name.drive, undelete, &recovery);
    }
    if (result == -ENOTUNIQ || result == -ENODATA) {
        return dai_refuse(dai, DAI_NOT_FOUND,
                          result == -ENODATA
                              ? "A part of it was used again; see vintage-disk undelete"
                              : "Several deleted files fit; see vintage-disk undelete");
    }
    if (result == 0 && doubt) {
        tty_printf(&dai->builtin.tty, "Recovered, but check it: %s\n", doubt);
    }
    return result;
}

/* ---- Disks ---- */

/* Looks in the user areas from the pattern's own up. -ENOENT if they are empty. */
static int find_any(struct files *files, struct name every)
{
    struct vfs_info info;
    struct vfs_file file;
    int result = files_info(files, every.drive, &info);
    if (result < 0) {
        return result;
    }
    for (result = -ENOENT; result == -ENOENT && every.user < info.users; every.user++) {
        result = files_find(files, &every, &file);
    }
    return result;
}

static int need_none(struct dai *dai, struct name every, int code, const char *reason)
{
    int result = find_any(&dai->builtin.files, every);
    if (result == 0) {
        return dai_refuse(dai, code, reason);
    }
    return result == -ENOENT ? 0 : result;
}

/* The original formats the other disk first. We cannot, and do not empty it unasked. */
static int back_up(struct dai *dai, const char *tail)
{
    struct name every = {0};
    int result = dai_is_over(tail) ? DAI_NO_PARAMETER : only_drive(tail, &every);
    struct name other = every;
    other.drive = !every.drive;
    struct name unseen = every;
    unseen.user = 1;
    if (result == 0) {
        result = need_none(dai, other, DAI_EXISTS, "The other disk must be empty");
    }
    if (result == 0) {
        result = need_none(dai, unseen, DAI_BAD_DRIVE,
                           "Files outside user 0 would be left out; see vintage-disk convert");
    }
    struct listing listing = {0};
    result = result != 0 ? result : files_list(&dai->builtin.files, &every, &listing);
    for (size_t i = 0; i < listing.count && result == 0; i++) {
        struct name source = name_of_file(every.drive, &listing.files[i]);
        struct name target = name_of_file(other.drive, &listing.files[i]);
        result = copy_file(dai, &source, &target);
        if (result == 0 && listing.files[i].read_only) {
            result = change_protection(dai, &target, true);
        }
    }
    free(listing.files);
    return result;
}

static int verify_file(struct dai *dai, const struct name *name)
{
    struct buffer content;
    int result = dai_load(dai, name, &content);
    buffer_free(&content);
    return result;
}

/* Goes on after a file that cannot be read. */
static int verify_disk(struct dai *dai, const char *drive)
{
    struct name every;
    struct listing listing = {0};
    int result = only_drive(drive, &every);
    result = result != 0 ? result : files_list(&dai->builtin.files, &every, &listing);
    for (size_t i = 0; i < listing.count; i++) {
        struct name name = name_of_file(every.drive, &listing.files[i]);
        dai->detail = listing.files[i].path;
        dai_check(dai, verify_file(dai, &name));
        dai->detail = NULL;
    }
    free(listing.files);
    return result;
}

static int verify(struct dai *dai, const char *tail)
{
    if (take_word(&tail, "DISKS")) {
        int result = dai_need_end(0, tail);
        result = result != 0 ? result : verify_disk(dai, "0");
        return result != 0 ? result : verify_disk(dai, "1");
    }
    if (take_word(&tail, "DISK") || dai_is_over(tail)) {
        return verify_disk(dai, tail);
    }
    struct name name;
    int result = dai_only_name(tail, &name);
    return result != 0 ? result : verify_file(dai, &name);
}

/* ---- Memory and streams ---- */

static int save(struct dai *dai, const char *tail)
{
    struct name name;
    uint16_t first = 0;
    uint16_t last = 0;
    uint16_t entry = DAI_NO_ENTRY;
    int result = dai_next_name(&tail, &name);
    result = result != 0 ? result : next_address(&tail, &first);
    result = result != 0 ? result : next_address(&tail, &last);
    result = result != 0 || dai_is_over(tail) ? result : next_address(&tail, &entry);
    result = dai_need_end(result, tail);
    return result != 0 ? result : dai_save_memory(dai, &name, first, last, entry);
}

static int load(struct dai *dai, const char *tail)
{
    struct name name;
    uint16_t entry;
    int result = dai_only_name(tail, &name);
    return result != 0 ? result : dai_load_memory(dai, &name, &entry);
}

static int run(struct dai *dai, const char *tail)
{
    struct name name;
    if (dai_check_load(dai, dai_binary_name(tail, &name))) {
        dai_run(dai, &name);
    }
    return 0;
}

static int open_input(struct dai *dai, const char *tail)
{
    struct name name;
    int result = dai_only_name(tail, &name);
    return result != 0 ? result : dai_open_input(dai, &name);
}

static int assign(struct dai *dai, const char *tail)
{
    static const struct {
        const char *words[3];
        uint16_t place; /* 0 if nothing changes */
        uint8_t value;
    } forms[] = {
        {{"OUTPUT", "TO", "SCREEN"}, DAI_OUTPUT_SWITCH, DAI_TO_SCREEN},
        {{"OUTPUT", "TO", "PRINTER"}, DAI_OUTPUT_SWITCH, DAI_TO_PRINTER_TOO},
        {{"OUTPUT", "TO", "DISK"}, DAI_OUTPUT_SWITCH, DAI_TO_DOS},
        {{"INPUT", "FROM", "KEYBOARD"}, DAI_INPUT_SWITCH, 0},
        {{"INPUT", "FROM", "DISK"}, DAI_INPUT_SWITCH, 1},
        {{"TO", "DISK"}, 0, 0},
        {{"FROM", "DISK"}, 0, 0},
        {{"DISK"}, 0, 0},
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        const char *rest = tail;
        bool fits = true;
        for (size_t word = 0; word < COUNT_OF(forms[i].words) && forms[i].words[word]; word++) {
            fits &= take_word(&rest, forms[i].words[word]);
        }
        if (!fits || !dai_is_over(rest)) {
            continue;
        }
        if (forms[i].place == DAI_INPUT_SWITCH && forms[i].value && !dai->has_input) {
            return DAI_NOT_OPEN;
        }
        if (forms[i].place) {
            dai->memory[forms[i].place] = forms[i].value;
        }
        return 0;
    }
    return dai_refuse(dai, DAI_BAD_ASSIGNMENT,
                      strcasestr(tail, "CASSETTE") ? "There is no CASSETTE here"
                      : strcasestr(tail, "RS232")  ? "There is no RS232 input here"
                                                   : NULL);
}

/* An image has no controller, and our commands take none of the guest's memory. */
static int do_nothing(struct dai *dai, const char *tail)
{
    (void)dai;
    return dai_need_end(0, tail);
}

const struct dai_command dai_commands[] = {
    {"DIR", list, NULL},
    {"CREATE", create, NULL},
    {"DELETE", delete_files, NULL},
    {"COPY", copy, NULL},
    {"RENAME", rename_file, NULL},
    {"PROTECT", protect, NULL},
    {"RECOVER", recover, NULL},
    {"BACKUP", back_up, NULL},
    {"COMPACT", back_up, NULL},
    {"VERIFY", verify, NULL},
    {"DSAVE", save, NULL},
    {"DLOAD", load, NULL},
    {"R", run, NULL},
    {"RUN", run, NULL},
    {"OPENI", open_input, NULL},
    {"ASSIGN", assign, NULL},
    {"RESETD", do_nothing, NULL},
    {"TINYDOS", do_nothing, NULL},
    {"IDISK", NULL, "IDISK cannot make a DAI disk; use mkfs.vintagefs"},
    {"AUTO", NULL, "AUTO needs BASIC, and there is none here"},
    {"LOCAL", NULL, "LOCAL needs a cassette, and there is none here"},
    {"REMOTE", NULL, "REMOTE needs a cassette, and there is none here"},
    {NULL, NULL, NULL},
};
