/* An open file's sectors, bytes and records. */
#include "emulator/builtin/ldos/files/files.h"

#include "fslib/base/bytes.h"

enum record_call {
    BKSP = 61,
    CKEOF,
    LOC,
    LOF,
    PEOF,
    POSN,
    READ,
    REW,
    RREAD,
    RWRIT,
    SEEKSC,
    SKIP,
    VER,
    WEOF,
    WRITE,
};

/* These also bound how much the host does in one turn. */
enum { READ_CYCLES = 200, WRITE_CYCLES = 2000 };

/* ---- Positions ---- */

static uint32_t position_of(const struct open_file_block *block)
{
    if (!block->by_bytes) {
        return block->next_sector * SECTOR_BYTES;
    }
    uint16_t sector = block->next_sector - !block->unloaded;
    return sector * SECTOR_BYTES + block->next_byte;
}

static int check_end(const struct open_file_block *block)
{
    uint32_t position = position_of(block);
    uint32_t size = block_size(block);
    return position < size ? 0 : position == size ? ERROR_END_OF_FILE : ERROR_PAST_END;
}

void block_seek(struct open_file_block *block, uint32_t position)
{
    block->next_sector = position / SECTOR_BYTES;
    block->next_byte = position % SECTOR_BYTES;
    block->unloaded = true;
}

static int move_to(struct ls6 *ls6, struct open_file_block *block, uint32_t position)
{
    int error = block_flush(ls6, block);
    if (error) {
        return error;
    }
    block_seek(block, position);
    return check_end(block);
}

/* The same, but it keeps a buffer that holds that place. */
static int move_within(struct ls6 *ls6, struct open_file_block *block, uint32_t position)
{
    bool is_loaded = block->record_length != SECTOR_BYTES && !block->unloaded;
    if (is_loaded && position / SECTOR_BYTES + 1 == block->next_sector) {
        block->next_byte = position % SECTOR_BYTES;
        return check_end(block);
    }
    return move_to(ls6, block, position);
}

/* ---- Sectors ---- */

static int load_sector(struct ls6 *ls6, struct open_file_block *block)
{
    uint8_t sector[SECTOR_BYTES] = {0};
    ls6->cpu->clock += READ_CYCLES;
    int result = files_read(&ls6->builtin.files, &block->name, block->address,
                            block->next_sector * SECTOR_BYTES, sector, sizeof sector);
    if (result < 0) {
        return ls6_read_error(result);
    }
    ls6_store(ls6, block->buffer, sector, sizeof sector);
    block->next_sector++;
    block->unloaded = false;
    return 0;
}

static int store_sector(struct ls6 *ls6, struct open_file_block *block, uint16_t number,
                        size_t size)
{
    uint8_t sector[SECTOR_BYTES];
    ls6->cpu->clock += WRITE_CYCLES;
    ls6_fetch(ls6, block->buffer, sector, sizeof sector);
    block->dirty = false;
    if (!block->may_write) {
        return ERROR_PROTECTED;
    }
    int result = files_write(&ls6->builtin.files, &block->name, block->address,
                             number * SECTOR_BYTES, sector, size);
    block->changed |= result == 0;
    if (result < 0) { /* so that a close does not count bytes that were refused */
        size_t stored = files_size(&ls6->builtin.files, &block->name);
        block_set_size(block, min_size(block_size(block), stored));
    }
    return ls6_write_error(result);
}

/* What lies in the buffer past the file's end is left out, in case the file is never closed. */
int block_flush(struct ls6 *ls6, struct open_file_block *block)
{
    uint16_t number = block->next_sector - 1;
    size_t start = number * SECTOR_BYTES;
    size_t end = max_size(block_size(block), files_size(&ls6->builtin.files, &block->name));
    if (!block->dirty || end <= start) {
        block->dirty = false;
        return 0;
    }
    return store_sector(ls6, block, number, min_size(end - start, SECTOR_BYTES));
}

static int check_writing(const struct open_file_block *block)
{
    bool extends = check_end(block) != 0;
    bool allowed = block->access < ACCESS_UPDATE || (block->access == ACCESS_UPDATE && !extends);
    return allowed && block->may_write ? 0 : ERROR_PROTECTED;
}

static int check_reading(const struct open_file_block *block)
{
    return block->access > ACCESS_READ ? ERROR_PROTECTED : check_end(block);
}

static int read_sector(struct ls6 *ls6, struct open_file_block *block)
{
    int error = block_flush(ls6, block);
    error = error ? error : check_reading(block);
    return error ? error : load_sector(ls6, block);
}

/* The count of bytes in the last sector is left to the program. */
static int write_sector(struct ls6 *ls6, struct open_file_block *block)
{
    int error = block->next_sector == UINT16_MAX ? ERROR_DISK_FULL : check_writing(block);
    error = error ? error : store_sector(ls6, block, block->next_sector, SECTOR_BYTES);
    if (error) {
        return error;
    }
    block->next_sector++;
    if (!block->keeps_length || block->next_sector > block->sectors) {
        block->sectors = block->next_sector;
    }
    return block->updates_directory ? ls6_settle(ls6, block) : 0;
}

/* ---- Bytes ---- */

static int pass_byte(struct ls6 *ls6, struct open_file_block *block)
{
    if (++block->next_byte != 0) {
        return 0;
    }
    bool wrote = block->dirty;
    int error = block_flush(ls6, block);
    block->unloaded = true;
    return !error && wrote && block->updates_directory ? ls6_settle(ls6, block) : error;
}

static int get_byte(struct ls6 *ls6, struct open_file_block *block, uint8_t *byte)
{
    block->by_bytes = true;
    int error = check_reading(block);
    if (!error && block->unloaded) {
        error = load_sector(ls6, block);
    }
    if (error) {
        return error;
    }
    *byte = ls6_peek(ls6, block->buffer + block->next_byte);
    return pass_byte(ls6, block);
}

static int put_byte(struct ls6 *ls6, struct open_file_block *block, uint8_t byte)
{
    block->by_bytes = true;
    int error = check_writing(block);
    if (!error && block->unloaded && block->next_sector < block->sectors) {
        error = load_sector(ls6, block);
    } else if (!error && block->unloaded) {
        error = block->next_sector == UINT16_MAX ? ERROR_DISK_FULL : 0;
        block->next_sector += !error;
        block->unloaded = error;
    }
    if (error) {
        return error;
    }
    uint32_t end = position_of(block) + 1;
    if (!block->keeps_length || end > block_size(block)) {
        block_set_size(block, end);
    }
    ls6_poke(ls6, block->buffer + block->next_byte, byte);
    block->dirty = true;
    return pass_byte(ls6, block);
}

int ls6_file_transfer(struct ls6 *ls6, uint16_t address, uint8_t direction, uint8_t *byte)
{
    struct open_file_block block;
    int error = block_fetch(ls6, address, &block);
    if (error || direction == TYPE_CONTROL) {
        return error;
    }
    error = direction == TYPE_GET ? get_byte(ls6, &block, byte) : put_byte(ls6, &block, *byte);
    block_store(ls6, &block);
    return error;
}

/* ---- Records ---- */

static int move_record(struct ls6 *ls6, struct open_file_block *block, bool writes)
{
    if (block->record_length == SECTOR_BYTES) {
        return writes ? write_sector(ls6, block) : read_sector(ls6, block);
    }
    int error = 0;
    for (unsigned i = 0; i < block->record_length && !error; i++) {
        uint16_t address = ls6->cpu->hl + i;
        uint8_t byte = ls6_peek(ls6, address);
        error = writes ? put_byte(ls6, block, byte) : get_byte(ls6, block, &byte);
        if (!writes) {
            ls6_poke(ls6, address, byte);
        }
    }
    return error;
}

static int move_to_record(struct ls6 *ls6, struct open_file_block *block, uint16_t record)
{
    block->keeps_length = true;
    return move_within(ls6, block, record * block->record_length);
}

static int step_back(struct ls6 *ls6, struct open_file_block *block, unsigned bytes)
{
    uint32_t position = position_of(block);
    int error = move_within(ls6, block, position - min_size(position, bytes));
    return error == ERROR_END_OF_FILE || error == ERROR_PAST_END ? 0 : error;
}

/* The next read gets the sector from the disk again. */
static int reread(struct ls6 *ls6, struct open_file_block *block)
{
    uint32_t position = position_of(block);
    return move_to(ls6, block, position - min_size(position, block->by_bytes ? 0 : SECTOR_BYTES));
}

static int rewrite(struct ls6 *ls6, struct open_file_block *block)
{
    if (block->next_sector == 0 || (block->by_bytes && block->unloaded)) {
        return 0;
    }
    return store_sector(ls6, block, block->next_sector - 1, SECTOR_BYTES);
}

static int serve(struct ls6 *ls6, struct open_file_block *block, enum record_call call)
{
    struct z80 *cpu = ls6->cpu;
    switch (call) {
    case BKSP:
        return step_back(ls6, block, block->record_length);
    case CKEOF:
        return check_end(block);
    case LOC:
        cpu->bc = divide_up(position_of(block), block->record_length);
        return 0;
    case LOF:
        cpu->bc = divide_up(block_size(block), block->record_length);
        return 0;
    case PEOF:
        return move_to(ls6, block, block_size(block));
    case POSN:
        return move_to_record(ls6, block, cpu->bc);
    case READ:
        return move_record(ls6, block, false);
    case REW:
        return move_to(ls6, block, 0);
    case RREAD:
        return reread(ls6, block);
    case RWRIT:
        return rewrite(ls6, block);
    case SKIP:
        cpu->bc = divide_up(position_of(block), block->record_length) + 1;
        return move_to_record(ls6, block, cpu->bc);
    case VER:
    case WRITE:
        return move_record(ls6, block, true);
    case WEOF:
        return ls6_settle(ls6, block);
    default:
        return 0;
    }
}

int ls6_record_call(struct ls6 *ls6, uint8_t number)
{
    struct open_file_block block;
    int error = block_fetch(ls6, ls6->cpu->de, &block);
    if (!error) {
        error = serve(ls6, &block, number);
        block_store(ls6, &block);
    }
    return error;
}
