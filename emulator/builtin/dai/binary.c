/* BIN files: the first address, the last and the entry, and then the bytes. */
#include "emulator/builtin/dai/dai.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum { HEADER_FIRST = 0, HEADER_LAST = 2, HEADER_ENTRY = 4, HEADER_BYTES = 6 };

/* The ROM moves such a file as two blocks: its address, and its bytes. */
enum { TYPE_BINARY = 0x31, ADDRESS_BYTES = 2, BLOCKS = 2 };

int dai_binary_name(const char *text, struct name *name)
{
    int result = dai_only_name(text, name);
    if (result != 0) {
        return result;
    }
    if (name->text[STEM_BYTES] == ' ') {
        *name = name_with_type(*name, "BIN");
    }
    return memcmp(name->text + STEM_BYTES, "BIN", TYPE_BYTES) == 0 ? 0 : DAI_BAD_SYNTAX;
}

static int make_file(struct dai *dai, struct buffer *file, uint16_t first, uint16_t source,
                     size_t size, uint16_t entry)
{
    if (size == 0 || first + size > Z80_MEMORY_SIZE) {
        return DAI_BAD_SYNTAX;
    }
    int result = buffer_resize(file, HEADER_BYTES + size);
    if (result == 0) {
        put_le16(file->bytes + HEADER_FIRST, first);
        put_le16(file->bytes + HEADER_LAST, first + size - 1);
        put_le16(file->bytes + HEADER_ENTRY, entry);
        builtin_fetch(&dai->builtin, (struct address){0, source}, file->bytes + HEADER_BYTES, size);
    }
    return result;
}

int dai_save_memory(struct dai *dai, const struct name *name, uint16_t first, uint16_t last,
                    uint16_t entry)
{
    struct buffer file = {0};
    int result = make_file(dai, &file, first, first, last < first ? 0 : last - first + 1, entry);
    result = result != 0 ? result : dai_save(dai, name, &file);
    buffer_free(&file);
    return result;
}

/* Leaves off the padding that the disk may have added. */
static int read_file(struct dai *dai, const struct name *name, struct buffer *file)
{
    *file = (struct buffer){0};
    int result = dai_need_closed(dai, name);
    result = result < 0 ? result : files_load(&dai->builtin.files, name, file);
    if (result < 0 || file->size < HEADER_BYTES) {
        return result < 0 ? result : -ENOEXEC;
    }
    int size = get_le16(file->bytes + HEADER_LAST) - get_le16(file->bytes + HEADER_FIRST) + 1;
    if (size <= 0 || (size_t)size > file->size - HEADER_BYTES) {
        return -ENOEXEC;
    }
    file->size = HEADER_BYTES + size;
    return 0;
}

int dai_load_memory(struct dai *dai, const struct name *name, uint16_t *entry)
{
    struct buffer file;
    int result = read_file(dai, name, &file);
    if (result == 0 && get_le16(file.bytes + HEADER_LAST) >= DAI_ROM) {
        result = DAI_NO_ROOM;
    } else if (result == 0) {
        memcpy(dai->memory + get_le16(file.bytes + HEADER_FIRST), file.bytes + HEADER_BYTES,
               file.size - HEADER_BYTES);
        *entry = get_le16(file.bytes + HEADER_ENTRY);
    }
    buffer_free(&file);
    return result;
}

void dai_run(struct dai *dai, const struct name *name)
{
    uint16_t entry = DAI_NO_ENTRY;
    if (dai_check_load(dai, dai_load_memory(dai, name, &entry)) && entry != DAI_NO_ENTRY) {
        dai_start(dai, entry);
    }
}

/* ---- The vectors ---- */

/* The name is a length and its characters. */
static int name_at(struct dai *dai, uint16_t address, struct name *name)
{
    char text[UINT8_MAX + 1] = "";
    builtin_fetch(&dai->builtin, (struct address){0, address + 1}, text, dai->memory[address]);
    return dai_binary_name(text, name);
}

void dai_chain(struct dai *dai)
{
    struct name name;
    if (dai_check_load(dai, name_at(dai, z80_read16(&dai->cpu, dai->cpu.hl), &name))) {
        dai_run(dai, &name);
    }
}

/* The ROM tests no result of an open, so a failure waits for the read or the close. */
void dai_open_blocks(struct dai *dai, bool writes)
{
    struct dai_blocks *blocks = &dai->blocks;
    buffer_free(&blocks->file);
    *blocks = (struct dai_blocks){.state = writes ? DAI_WRITES_BLOCKS : DAI_READS_BLOCKS};
    dai->memory[DAI_ERROR_CODE] = 0;
    /* Nobody knows how BASIC's programs and arrays lie in a file. */
    blocks->failure = (writes ? dai->cpu.a : dai->cpu.b) == TYPE_BINARY
                          ? name_at(dai, dai->cpu.hl, &blocks->name)
                          : -ENOEXEC;
    if (blocks->failure == 0 && !writes) {
        blocks->failure = read_file(dai, &blocks->name, &blocks->file);
    }
}

static int take_block(struct dai *dai, struct dai_blocks *blocks)
{
    const struct z80 *cpu = &dai->cpu;
    if (blocks->count == 0 && cpu->de == ADDRESS_BYTES) {
        blocks->first = z80_read16(cpu, cpu->hl);
        return 0;
    }
    return blocks->count == 1
               ? make_file(dai, &blocks->file, blocks->first, cpu->hl, cpu->de, DAI_NO_ENTRY)
               : -ENOEXEC;
}

void dai_write_block(struct dai *dai)
{
    struct dai_blocks *blocks = &dai->blocks;
    if (dai_check(dai, blocks->state == DAI_WRITES_BLOCKS ? 0 : DAI_NOT_OPEN) && !blocks->failure) {
        blocks->failure = take_block(dai, blocks);
        blocks->count++;
    }
    dai->cpu.hl += dai->cpu.de;
}

/* To HL, and below DE. What fits is loaded. */
static int give_block(struct dai *dai, struct dai_blocks *blocks)
{
    struct z80 *cpu = &dai->cpu;
    if (blocks->state != DAI_READS_BLOCKS) {
        return DAI_NOT_OPEN;
    }
    if (blocks->failure != 0 || blocks->count == BLOCKS) {
        return blocks->failure != 0 ? blocks->failure : DAI_END_OF_FILE;
    }
    size_t next = blocks->count == 0 ? HEADER_FIRST : HEADER_BYTES;
    size_t end = blocks->count++ == 0 ? ADDRESS_BYTES : blocks->file.size;
    while (next < end && cpu->hl < cpu->de) {
        z80_write(cpu, cpu->hl++, blocks->file.bytes[next++]);
    }
    return next < end ? DAI_NO_ROOM : 0;
}

void dai_read_block(struct dai *dai)
{
    int result = give_block(dai, &dai->blocks);
    dai->cpu.a = result == 0 ? 0 : dai_loading_error(dai, result);
    dai->cpu.f = result == 0 ? Z80_CARRY : 0;
}

void dai_close_blocks(struct dai *dai)
{
    struct dai_blocks *blocks = &dai->blocks;
    if (blocks->state == DAI_WRITES_BLOCKS) {
        int result = blocks->failure == 0 && blocks->count < BLOCKS ? -ENOEXEC : blocks->failure;
        dai_check(dai, result != 0 ? result : dai_save(dai, &blocks->name, &blocks->file));
    }
    blocks->state = DAI_NO_BLOCKS;
}
