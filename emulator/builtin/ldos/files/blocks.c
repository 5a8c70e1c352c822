/* Opening and closing. An FCB holds the whole state of its file, so a program may move or change
 * it. Where the original lists the file's extents, ours has its name. */
#include "emulator/builtin/ldos/files/files.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    FCB_TYPE = 0,
    FCB_STATE = 1,
    FCB_BUFFER = 3,
    FCB_NEXT_BYTE = 5,
    FCB_DRIVE = 6,
    FCB_ENTRY_CODE = 7,
    FCB_LAST_BYTES = 8,
    FCB_RECORD_LENGTH = 9,
    FCB_NEXT_SECTOR = 10,
    FCB_SECTORS = 12,
    FCB_FIRST_EXTENT = 14,
    FCB_FILE_NAME = 16,
    FCB_STORED_SIZE = FCB_FILE_NAME + NAME_BYTES,

    TYPE_CHANGED = 0x04,
    TYPE_MAY_WRITE = 0x40,
    STATE_ACCESS = 0x07,
    STATE_UPDATES_DIRECTORY = 0x08,
    STATE_DIRTY = 0x10,
    STATE_UNLOADED = 0x20,
    STATE_KEEPS_LENGTH = 0x40,
    STATE_BY_BYTES = 0x80,
};

int block_fetch(const struct ls6 *ls6, uint16_t address, struct open_file_block *block)
{
    uint8_t bytes[FCB_BYTES];
    ls6_fetch(ls6, address, bytes, sizeof bytes);
    uint8_t state = bytes[FCB_STATE];
    *block = (struct open_file_block){
        .address = address,
        .name.drive = bytes[FCB_DRIVE],
        .entry_code = bytes[FCB_ENTRY_CODE],
        .access = state & STATE_ACCESS,
        .may_write = bytes[FCB_TYPE] & TYPE_MAY_WRITE,
        .changed = bytes[FCB_TYPE] & TYPE_CHANGED,
        .by_bytes = state & STATE_BY_BYTES,
        .keeps_length = state & STATE_KEEPS_LENGTH,
        .unloaded = state & STATE_UNLOADED,
        .dirty = state & STATE_DIRTY,
        .updates_directory = state & STATE_UPDATES_DIRECTORY,
        .buffer = get_le16(bytes + FCB_BUFFER),
        .record_length = bytes[FCB_RECORD_LENGTH] ? bytes[FCB_RECORD_LENGTH] : SECTOR_BYTES,
        .next_sector = get_le16(bytes + FCB_NEXT_SECTOR),
        .next_byte = bytes[FCB_NEXT_BYTE],
        .sectors = get_le16(bytes + FCB_SECTORS),
        .last_bytes = bytes[FCB_LAST_BYTES],
        .stored_size = get_le24(bytes + FCB_STORED_SIZE),
    };
    memcpy(block->name.text, bytes + FCB_FILE_NAME, NAME_BYTES);
    bool is_open = bytes[FCB_TYPE] & TYPE_FILE && block->name.drive < LOGICAL_DRIVES &&
                   !name_is_wild(block->name.text);
    return is_open ? 0 : ERROR_NOT_OPEN;
}

void block_store(struct ls6 *ls6, const struct open_file_block *block)
{
    uint8_t bytes[FCB_BYTES] = {
        [FCB_TYPE] = TYPE_FILE | block->may_write * TYPE_MAY_WRITE | block->changed * TYPE_CHANGED,
        [FCB_STATE] = block->access | block->by_bytes * STATE_BY_BYTES |
                      block->keeps_length * STATE_KEEPS_LENGTH | block->unloaded * STATE_UNLOADED |
                      block->dirty * STATE_DIRTY |
                      block->updates_directory * STATE_UPDATES_DIRECTORY,
        [FCB_NEXT_BYTE] = block->next_byte,
        [FCB_DRIVE] = block->name.drive,
        [FCB_ENTRY_CODE] = block->entry_code,
        [FCB_LAST_BYTES] = block->last_bytes,
        [FCB_RECORD_LENGTH] = (uint8_t)block->record_length,
    };
    put_le16(bytes + FCB_BUFFER, block->buffer);
    put_le16(bytes + FCB_NEXT_SECTOR, block->next_sector);
    put_le16(bytes + FCB_SECTORS, block->sectors);
    put_le16(bytes + FCB_FIRST_EXTENT, UINT16_MAX);
    memcpy(bytes + FCB_FILE_NAME, block->name.text, NAME_BYTES);
    put_le24(bytes + FCB_STORED_SIZE, block->stored_size);
    ls6_store(ls6, block->address, bytes, sizeof bytes);
}

uint32_t block_size(const struct open_file_block *block)
{
    bool ends_early = block->last_bytes != 0 && block->sectors > 0;
    return block->sectors * SECTOR_BYTES - (ends_early ? SECTOR_BYTES - block->last_bytes : 0);
}

void block_set_size(struct open_file_block *block, uint32_t size)
{
    block->sectors = divide_up(size, SECTOR_BYTES);
    block->last_bytes = size % SECTOR_BYTES;
}

/* ---- Opening ---- */

static int open_device(struct ls6 *ls6, uint16_t name, uint16_t address)
{
    uint16_t device = ls6_find_device(ls6, name);
    if (device == 0) {
        return ERROR_NO_DEVICE;
    }
    uint8_t bytes[DCB_BYTES] = {[DCB_TYPE] = TYPE_ROUTED};
    put_le16(bytes + DCB_VECTOR, device);
    put_le16(bytes + DCB_NAME, name);
    ls6_store(ls6, address, bytes, sizeof bytes);
    return 0;
}

static int give_attributes(struct vfs_volume *volume, const char *path, const void *attributes)
{
    return ls6_set_attributes(volume, path, attributes);
}

static int create(struct ls6 *ls6, struct entry *entry, const struct opening *opening)
{
    struct files *files = &ls6->builtin.files;
    entry->attributes.record_length = opening->record_length;
    files->finish_new_file = give_attributes;
    files->context = &entry->attributes;
    int result = files_create(files, &entry->name, opening->address, false);
    files->context = NULL;
    return result;
}

int ls6_hold(struct ls6 *ls6, struct entry *entry, uint16_t address, bool will_close)
{
    struct files *files = &ls6->builtin.files;
    files->will_close = will_close;
    int result = files_open(files, &entry->name, address, &entry->file);
    files->will_close = false;
    return ls6_read_error(result);
}

static int open_entry(struct ls6 *ls6, const struct spec *spec, struct opening *opening,
                      struct entry *entry)
{
    struct files *files = &ls6->builtin.files;
    int error = opening->creates ? ls6_find_target(ls6, spec, entry, &opening->created)
                                 : ls6_find(ls6, spec, ACCESS_EXECUTE, entry);
    if (error) {
        opening->created = false;
        return error;
    }
    if (opening->created) {
        int result = create(ls6, entry, opening);
        opening->created = result == 0;
        if (result != -EEXIST) { /* or else the host has just made it */
            return ls6_write_error(result);
        }
    }
    /* Programs need not close what they open only to read. */
    bool may_write = !ls6_flag(ls6, FLAG_OPEN_TO_READ) &&
                     ls6_access(&entry->attributes, spec->password) < ACCESS_READ;
    error = ls6_hold(ls6, entry, opening->address, may_write);
    if (!error) {
        entry->attributes = ls6_attributes_of(files_volume(files, entry->name.drive), &entry->file);
    }
    return error;
}

int ls6_open(struct ls6 *ls6, const struct spec *spec, struct opening *opening)
{
    bool only_reads = ls6_flag(ls6, FLAG_OPEN_TO_READ);
    bool loads = ls6_flag(ls6, FLAG_LOADS_PROGRAM);
    struct entry entry;
    int error = spec->device ? open_device(ls6, spec->device, opening->address)
                             : open_entry(ls6, spec, opening, &entry);
    ls6_set_flag(ls6, FLAG_OPEN_TO_READ | FLAG_LOADS_PROGRAM, false);
    if (error || spec->device) {
        return error;
    }
    enum access access = ls6_access(&entry.attributes, spec->password);
    struct open_file_block block = {
        .address = opening->address,
        .name = entry.name,
        .entry_code = ls6_entry_code(ls6, &entry.name),
        .access = loads && access == ACCESS_EXECUTE ? ACCESS_READ : access,
        .may_write = access < ACCESS_READ && !only_reads,
        .by_bytes = opening->record_length != SECTOR_BYTES,
        .unloaded = true,
        .updates_directory = spec->updates_directory,
        .buffer = opening->buffer,
        .record_length = opening->record_length,
        .stored_size = entry.file.size,
    };
    block_set_size(&block, entry.file.size);
    block_store(ls6, &block);
    bool other_length = entry.attributes.record_length != opening->record_length;
    return other_length && block.may_write ? ERROR_RECORD_LENGTH : 0;
}

static int open_for_program(struct ls6 *ls6, bool creates)
{
    struct z80 *cpu = ls6->cpu;
    struct spec spec = spec_fetch(ls6, cpu->de);
    struct opening opening = {cpu->de, cpu->hl, cpu->b ? cpu->b : SECTOR_BYTES, creates, false};
    ls6_set_status(ls6, ls6_open(ls6, &spec, &opening));
    cpu->f |= opening.created ? Z80_CARRY : 0;
    return CALL_SET_FLAGS;
}

int ls6_call_open(struct ls6 *ls6)
{
    return open_for_program(ls6, false);
}

int ls6_call_init(struct ls6 *ls6)
{
    return open_for_program(ls6, true);
}

/* ---- Closing ---- */

/* A block that was only read never sets the length: another may have written the file since. */
static int finish(struct ls6 *ls6, struct open_file_block *block, bool *closed)
{
    struct files *files = &ls6->builtin.files;
    int error = block_flush(ls6, block);
    uint32_t size = block_size(block);
    bool changed = block->may_write && (block->changed || size != block->stored_size);
    if (!error && changed && size != files_size(files, &block->name)) {
        error = ls6_write_error(files_write(files, &block->name, block->address, size, NULL, 0));
    }
    int result = files_close(files, &block->name, block->address, builtin_file_date(&ls6->builtin));
    *closed = result == 0;
    if (!error && changed) {
        error = ls6_write_error(result);
    }
    block->stored_size = error ? block->stored_size : size;
    return error;
}

/* To the shared layer this is a close and an open, with a pin to bridge them. */
int ls6_settle(struct ls6 *ls6, struct open_file_block *block)
{
    struct vfs_volume *volume = files_volume(&ls6->builtin.files, block->name.drive);
    struct entry entry = {.name = block->name};
    char path[VFS_PATH_MAX];
    bool closed = false;
    vfs_path_of(0, block->name.text, path);
    bool pinned = volume && vfs_pin(volume, path, VFS_PIN_GUEST) == 0;
    int error = finish(ls6, block, &closed);
    if (closed) {
        ls6_hold(ls6, &entry, block->address, block->may_write);
    }
    if (pinned) {
        vfs_unpin(volume, path, VFS_PIN_GUEST);
    }
    return error;
}

static bool is_open_device(const struct ls6 *ls6, uint16_t address)
{
    return address >= AT_DCBS_END && ls6_peek(ls6, address + DCB_TYPE) == TYPE_ROUTED;
}

/* The block is closed even after an error, or a program that tidies up would never get done. */
int ls6_close(struct ls6 *ls6, uint16_t address)
{
    if (is_open_device(ls6, address)) {
        struct spec_text name = spec_spell_device(ls6_peek16(ls6, address + DCB_NAME));
        ls6_store_line(ls6, address, name.text, END_OF_STRING);
        return 0;
    }
    struct open_file_block block;
    if (block_fetch(ls6, address, &block)) {
        return ERROR_NOT_OPEN;
    }
    int error = finish(ls6, &block, &(bool){false});
    block_store(ls6, &block);
    ls6_store_line(ls6, address, spec_spell(block.name.text, (int)block.name.drive).text,
                   END_OF_STRING);
    return error;
}

int ls6_call_close(struct ls6 *ls6)
{
    return ls6_close(ls6, ls6->cpu->de);
}

int ls6_call_remov(struct ls6 *ls6)
{
    static const uint8_t zeros[FCB_BYTES];
    uint16_t address = ls6->cpu->de;
    struct open_file_block block;
    if (block_fetch(ls6, address, &block)) {
        return ls6_close(ls6, address);
    }
    if (block.access > ACCESS_REMOVE) {
        return ERROR_PROTECTED;
    }
    /* The close fails if the name has become another file's. */
    int error = ls6_write_error(files_close(&ls6->builtin.files, &block.name, address, 0));
    error = error ? error : ls6_remove(ls6, &block.name);
    if (!error) {
        ls6_store(ls6, address, zeros, sizeof zeros);
    }
    return error;
}

int ls6_call_renam(struct ls6 *ls6)
{
    struct spec from = spec_fetch(ls6, ls6->cpu->de);
    struct spec to = spec_fetch(ls6, ls6->cpu->hl);
    struct entry entry;
    int error = ls6_find(ls6, &from, ACCESS_RENAME, &entry);
    error = error ? error : spec_check(&to);
    return error ? error : ls6_rename(ls6, &entry.name, to.name);
}
