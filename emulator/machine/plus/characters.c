#include "emulator/machine/plus/characters.h"

enum header {
    DEVICE_TABLE = 0xF28,
    CONSOLE_INPUT_ROOT = 0xF48,
    CONSOLE_OUTPUT_ROOT = 0xF4A,
    AUXILIARY_INPUT_ROOT = 0xF4C,
    AUXILIARY_OUTPUT_ROOT = 0xF4E,
    LIST_OUTPUT_ROOT = 0xF50,
};

enum block {
    BLOCK_TYPE = 14,
    BLOCK_INTERRUPTS = 15,
    BLOCK_CONSOLE_LINK = 18,
    BLOCK_AUXILIARY_LINK = 20,
    BLOCK_LIST_LINK = 22,
};

enum { TYPE_INPUT = 0x01, TYPE_OUTPUT = 0x02, TYPE_SERIAL = 0x08, END_OF_FILE = 0x1A };

static const struct {
    enum header root;
    enum block link;
    enum plus_device usual;
} outputs[] = {
    [PLUS_CONSOLE] = {CONSOLE_OUTPUT_ROOT, BLOCK_CONSOLE_LINK, PLUS_TERMINAL},
    [PLUS_AUXILIARY] = {AUXILIARY_OUTPUT_ROOT, BLOCK_AUXILIARY_LINK, PLUS_NOWHERE},
    [PLUS_LIST] = {LIST_OUTPUT_ROOT, BLOCK_LIST_LINK, PLUS_PRINTER},
};

static uint16_t word_at(const struct plus_characters *characters, uint16_t offset)
{
    return i8086_read16(characters->x86->cpu, characters->sysdat, offset);
}

static uint16_t block_of(const struct plus_characters *characters, unsigned index)
{
    return word_at(characters, DEVICE_TABLE + index * sizeof(uint16_t));
}

static enum plus_device device_at(const struct plus_characters *characters, uint16_t block)
{
    for (unsigned index = 0; block != 0 && index < PLUS_DEVICES; index++) {
        if (block_of(characters, index) == block) {
            return characters->devices[index];
        }
    }
    return PLUS_NOWHERE;
}

/* A device that is no port and works both ways is another door to the screen and the keyboard. */
static enum plus_device judge(const struct plus_characters *characters, uint16_t block)
{
    if (block == word_at(characters, CONSOLE_INPUT_ROOT) ||
        block == word_at(characters, CONSOLE_OUTPUT_ROOT)) {
        return PLUS_TERMINAL;
    }
    if (block == word_at(characters, LIST_OUTPUT_ROOT)) {
        return PLUS_PRINTER;
    }
    bool is_port = block == word_at(characters, AUXILIARY_INPUT_ROOT) ||
                   block == word_at(characters, AUXILIARY_OUTPUT_ROOT);
    unsigned type =
        word_at(characters, block + BLOCK_TYPE) & (TYPE_INPUT | TYPE_OUTPUT | TYPE_SERIAL);
    return !is_port && type == (TYPE_INPUT | TYPE_OUTPUT) ? PLUS_TERMINAL : PLUS_NOWHERE;
}

void plus_characters_install(struct plus_characters *characters, struct x86 *x86, uint16_t sysdat)
{
    *characters = (struct plus_characters){.x86 = x86, .sysdat = sysdat};
    for (unsigned index = 0; index < PLUS_DEVICES; index++) {
        uint16_t block = block_of(characters, index);
        if (block != 0) {
            characters->devices[index] = judge(characters, block);
            characters->has_printer |= characters->devices[index] == PLUS_PRINTER;
            /* DEVICE copies this to the header, and the kernel would stop asking for keys. */
            i8086_write(x86->cpu, sysdat, block + BLOCK_INTERRUPTS, 0);
        }
    }
    characters->has_blocks =
        device_at(characters, word_at(characters, CONSOLE_OUTPUT_ROOT)) == PLUS_TERMINAL;
}

/* A bit for each enum plus_device that the port's list leads to. The list may be a loop. */
static unsigned destinations(const struct plus_characters *characters, enum plus_port port)
{
    if (!characters->has_blocks || (port == PLUS_LIST && !characters->has_printer &&
                                    word_at(characters, LIST_OUTPUT_ROOT) == 0)) {
        return 1U << outputs[port].usual;
    }
    unsigned found = 0;
    uint16_t block = word_at(characters, outputs[port].root);
    for (unsigned count = 0; block != 0 && count < PLUS_DEVICES; count++) {
        enum plus_device device = device_at(characters, block);
        bool stands_in = device == PLUS_NOWHERE && port == PLUS_LIST && !characters->has_printer;
        found |= 1U << (stands_in ? PLUS_PRINTER : device);
        block = word_at(characters, block + outputs[port].link);
    }
    return found;
}

void plus_characters_put(struct plus_characters *characters, enum plus_port port, uint8_t byte)
{
    struct console *console = characters->x86->parts.console;
    unsigned found = destinations(characters, port);
    console_busy(console);
    if (found & 1U << PLUS_TERMINAL) {
        console_put(console, byte);
    }
    if (found & 1U << PLUS_PRINTER) {
        console_print(console, byte);
    }
}

bool plus_characters_use_keyboard(struct plus_characters *characters, enum plus_port port)
{
    if (!characters->has_blocks) {
        return port == PLUS_CONSOLE;
    }
    enum header root = port == PLUS_CONSOLE ? CONSOLE_INPUT_ROOT : AUXILIARY_INPUT_ROOT;
    bool is_linked = device_at(characters, word_at(characters, root)) == PLUS_TERMINAL;
    if (port == PLUS_CONSOLE && !is_linked && !characters->told_of_keyboard) {
        characters->told_of_keyboard = true;
        console_notice(characters->x86->parts.console,
                       "no key can come from the device that is now CONIN:, so the keyboard stays");
    }
    return is_linked || port == PLUS_CONSOLE;
}

uint8_t plus_characters_idle_input(const struct plus_characters *characters)
{
    return characters->has_blocks && word_at(characters, AUXILIARY_INPUT_ROOT) == 0 ? 0
                                                                                    : END_OF_FILE;
}
