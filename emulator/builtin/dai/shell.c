/* The prompt, the start, and the way from a line to its command through the guest's own tables. */
#include "emulator/builtin/dai/dai.h"

#include <string.h>

#include "emulator/builtin/common/shell/shell.h"

enum {
    TYPED_MAX = 240,     /* four lines of the screen */
    MOST_ENTRIES = 4096, /* a table that is linked in twice leads round in a circle */
};

/* Each entry is a length, a name and an address; after a zero length comes the next table's. */
static bool look_up(const struct dai *dai, const char *word, size_t length, uint16_t *address)
{
    const struct z80 *cpu = &dai->cpu;
    uint16_t place = z80_read16(cpu, DAI_TABLE_LINK);
    for (unsigned count = 0; place != 0 && count < MOST_ENTRIES; count++) {
        char name[UINT8_MAX];
        uint8_t size = dai->memory[place];
        builtin_fetch(&dai->builtin, (struct address){0, place + 1}, name, size);
        *address = z80_read16(cpu, place + 1 + size);
        if (size == length && strncasecmp(name, word, length) == 0) {
            return true;
        }
        place = size == 0 ? *address : place + 1 + size + sizeof *address;
    }
    return false;
}

static void run_own(struct dai *dai, unsigned number, const char *tail)
{
    const struct dai_command *command = dai_commands;
    for (; command->name && number > 0; number--) {
        command++;
    }
    dai->memory[DAI_ERROR_CODE] = 0;
    dai->builtin.tty.to_printer = dai->memory[DAI_OUTPUT_SWITCH] == DAI_TO_PRINTER_TOO;
    dai_check(dai, command->run ? command->run(dai, tail)
                                : dai_refuse(dai, DAI_BAD_COMMAND, command->reason));
}

void dai_call_command(struct dai *dai, unsigned number)
{
    char tail[TYPED_MAX + 1] = "";
    builtin_fetch(&dai->builtin, (struct address){0, dai->cpu.hl}, tail, TYPED_MAX);
    tail[strcspn(tail, "\r")] = '\0';
    run_own(dai, number, tail);
}

/* HL points at what follows the command's name, and C is that place in the line. */
static void enter_users(struct dai *dai, uint16_t address, const char *text, size_t place)
{
    struct z80 *cpu = &dai->cpu;
    *(uint8_t *)mempcpy(dai->memory + DAI_LINE, text, strlen(text)) = '\r';
    if (dai->builtin.running) {
        z80_push(cpu, cpu->pc);
        z80_push(cpu, cpu->af);
        z80_push(cpu, cpu->bc);
        z80_push(cpu, cpu->de);
        z80_push(cpu, cpu->hl);
        z80_push(cpu, DAI_RESUME);
        z80_jump(cpu, address);
    } else {
        dai_start(dai, address);
    }
    cpu->hl = DAI_LINE + place;
    cpu->c = place;
}

static bool exists(struct dai *dai, const struct name *name)
{
    struct vfs_file file;
    return files_find(&dai->builtin.files, name, &file) == 0;
}

void dai_obey_line(struct dai *dai, const char *text)
{
    text += strspn(text, " ");
    size_t length = strcspn(text, " ");
    uint16_t address;
    struct name name;
    if (length == 0) {
        return;
    }
    if (look_up(dai, text, length, &address)) {
        if (address >= DAI_COMMAND_ENTRIES && address < DAI_COMMAND_TABLE) {
            run_own(dai, address - DAI_COMMAND_ENTRIES, text + length);
        } else {
            enter_users(dai, address, text, length);
        }
    } else if (!dai->builtin.running && dai_binary_name(text, &name) == 0 && exists(dai, &name)) {
        dai->memory[DAI_ERROR_CODE] = 0;
        dai_run(dai, &name);
    } else {
        dai_check(dai, DAI_BAD_COMMAND);
    }
}

static void start_up(struct dai *dai)
{
    struct name name;
    dai_binary_name("$USER", &name);
    struct name basic = name_with_type(name, "BAS");
    if (exists(dai, &basic)) {
        tty_printf(&dai->builtin.tty, "$USER.BAS is not run: there is no BASIC\n");
    }
    if (exists(dai, &name)) {
        dai_run(dai, &name);
    }
}

/* After ASSIGN INPUT FROM DISK. Nothing is echoed, and a line that is too long is not obeyed. */
static bool read_from_file(struct dai *dai, struct line *line)
{
    size_t length = 0;
    int byte = dai_take_input(dai);
    for (; byte >= 0 && byte != '\r' && byte != '\n'; byte = dai_take_input(dai)) {
        if (byte >= ' ' && length++ < line->capacity) {
            line->text[line->length++] = (char)byte;
        }
    }
    if (byte == '\r' && dai->input_next < dai->input.size &&
        dai->input.bytes[dai->input_next] == '\n') {
        dai->input_next++;
    }
    if (tty_check(&dai->builtin.tty) < 0) {
        dai->memory[DAI_INPUT_SWITCH] = 0;
        return false;
    }
    return dai_check(dai, length > line->capacity ? DAI_BAD_SYNTAX : 0);
}

static int read_typed(struct builtin *builtin, struct line *line)
{
    return line_read(&builtin->tty, line, (struct line_style){.breaks_anywhere = true});
}

void dai_obey(struct builtin *builtin)
{
    struct dai *dai = dai_of(builtin);
    if (dai->starting) {
        dai->starting = false;
        start_up(dai);
        return;
    }
    struct line line = {.capacity = TYPED_MAX};
    tty_finish_line(&builtin->tty);
    if (dai->memory[DAI_INPUT_SWITCH] ? read_from_file(dai, &line)
                                      : shell_prompt(builtin, "*", &line, read_typed)) {
        dai_obey_line(dai, line.text);
    }
}
