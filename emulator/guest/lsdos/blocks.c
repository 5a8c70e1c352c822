#include "emulator/guest/lsdos/blocks.h"

#include <ctype.h>
#include <string.h>

enum {
    BLOCK_TYPE = 0,
    BLOCK_STATE = 1,
    BLOCK_NEXT_BYTE = 5,
    BLOCK_DRIVE = 6,
    BLOCK_SLOT = 7,
    TYPE_OPEN = 0x80,
    TYPE_MUST_CLOSE = 0x40,
    STATE_BUFFER_EMPTY = 0x20,
    STATE_BUFFER_CHANGED = 0x10,
    END_OF_TEXT = 0x03,

    NAME_BYTES = 8,
    EXTENSION_BYTES = 3,
    PASSWORD_BYTES = 8,
};

struct lsdos_block lsdos_block_read(const struct z80 *cpu, uint16_t address)
{
    uint8_t type = z80_read(cpu, address + BLOCK_TYPE);
    uint8_t state = z80_read(cpu, address + BLOCK_STATE);
    return (struct lsdos_block){
        .open = type & TYPE_OPEN,
        .must_close = type & TYPE_MUST_CLOSE,
        .buffer_changed = state & STATE_BUFFER_CHANGED,
        .buffer_current = !(state & STATE_BUFFER_EMPTY),
        .at_sector_end = z80_read(cpu, address + BLOCK_NEXT_BYTE) == UINT8_MAX,
        .drive = z80_read(cpu, address + BLOCK_DRIVE),
        .slot = z80_read(cpu, address + BLOCK_SLOT),
    };
}

void lsdos_block_clear(struct z80 *cpu, uint16_t address)
{
    z80_write(cpu, address + BLOCK_TYPE, END_OF_TEXT);
}

/* Returns the character that ends the field, and moves past it. */
static uint8_t parse_field(const struct z80 *cpu, uint16_t *address, uint8_t *field, size_t size)
{
    memset(field, ' ', size);
    for (size_t i = 0;; i++) {
        uint8_t character = z80_read(cpu, (*address)++);
        if (i == size || !isalnum(character)) {
            return character;
        }
        field[i] = toupper(character);
    }
}

bool lsdos_block_parse(const struct z80 *cpu, uint16_t address, char path[VFS_PATH_MAX], int *drive)
{
    uint8_t name[NAME_BYTES + EXTENSION_BYTES];
    uint8_t password[PASSWORD_BYTES];
    memset(name, ' ', sizeof(name));
    uint8_t next = parse_field(cpu, &address, name, NAME_BYTES);
    if (next == '/') {
        next = parse_field(cpu, &address, name + NAME_BYTES, EXTENSION_BYTES);
    }
    if (next == '.') {
        next = parse_field(cpu, &address, password, PASSWORD_BYTES);
    }
    *drive = next == ':' ? z80_read(cpu, address) % LSDOS_DRIVES : LSDOS_ANY_DRIVE;
    vfs_path_of(0, name, path);
    return name[0] != ' ';
}

void lsdos_blocks_remember(struct lsdos_blocks *blocks, const struct z80 *cpu, uint16_t address,
                           const char path[VFS_PATH_MAX])
{
    struct lsdos_block block = lsdos_block_read(cpu, address);
    struct lsdos_block_name name = {.address = address, .drive = block.drive, .slot = block.slot};
    memcpy(name.path, path, sizeof(name.path));
    unsigned old = 0;
    while (old < blocks->count && blocks->names[old].address != address) {
        old++;
    }
    if (old == LSDOS_MAX_BLOCKS) {
        old--;
    } else if (old == blocks->count) {
        blocks->count++;
    }
    memmove(blocks->names + 1, blocks->names, old * sizeof(name));
    blocks->names[0] = name;
}

bool lsdos_blocks_know(const struct lsdos_blocks *blocks, const struct z80 *cpu, uint16_t address)
{
    struct lsdos_block block = lsdos_block_read(cpu, address);
    for (unsigned i = 0; i < blocks->count; i++) {
        const struct lsdos_block_name *name = &blocks->names[i];
        if (name->address == address) {
            return name->drive == block.drive && name->slot == block.slot;
        }
    }
    return false;
}

void lsdos_blocks_path(struct lsdos_blocks *blocks, const struct z80 *cpu, uint16_t address,
                       char path[VFS_PATH_MAX])
{
    struct lsdos_block block = lsdos_block_read(cpu, address);
    const struct lsdos_block_name *found = NULL;
    for (unsigned i = 0; i < blocks->count; i++) {
        const struct lsdos_block_name *name = &blocks->names[i];
        if (name->drive == block.drive && name->slot == block.slot &&
            (!found || name->address == address)) {
            found = name;
        }
    }
    path[0] = '\0';
    if (found) {
        memcpy(path, found->path, VFS_PATH_MAX);
        lsdos_blocks_remember(blocks, cpu, address, path);
    }
}
