#include "emulator/machine/trs80/rom/file.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "emulator/machine/trs80/model1_bus.h"
#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

enum {
    LARGEST_FILE = 0x8000,
    CHIP_BYTES = 0x4000, /* a dump of whole chips goes on past the ROM's space */

    RECORD_LOAD = 0x01,
    RECORD_START = 0x02,
    RECORD_LAST_TYPE = 0x1F,
    RECORD_HEADER_BYTES = 2,
    ADDRESS_BYTES = 2,
    LONGEST_RECORD = 256,
};

/* Returns how far a load module fills the ROM's space from address 0, or 0 if it is none. */
static size_t load_module(const uint8_t *bytes, size_t size, uint8_t rom[TRS80_ROM_BYTES])
{
    size_t top = 0;
    bool fills_start = false;
    for (size_t at = 0; at + RECORD_HEADER_BYTES <= size && bytes[at] <= RECORD_LAST_TYPE;) {
        uint8_t type = bytes[at];
        size_t least = type == RECORD_LOAD ? ADDRESS_BYTES + 1 : 1;
        size_t length = bytes[at + 1] + (bytes[at + 1] < least ? LONGEST_RECORD : 0);
        at += RECORD_HEADER_BYTES;
        if (type == RECORD_START) {
            return fills_start ? top : 0;
        }
        if (at + length > size) {
            break;
        }
        size_t address = type == RECORD_LOAD ? get_le16(bytes + at) : TRS80_ROM_BYTES;
        if (address < TRS80_ROM_BYTES) {
            size_t count = min_size(length - ADDRESS_BYTES, TRS80_ROM_BYTES - address);
            memcpy(rom + address, bytes + at + ADDRESS_BYTES, count);
            top = max_size(top, address + count);
            fills_start |= address == 0;
        }
        at += length;
    }
    return 0;
}

static size_t load_dump(const uint8_t *bytes, size_t size, uint8_t rom[TRS80_ROM_BYTES])
{
    if (size < MODEL1_ROM_BYTES || size > CHIP_BYTES) {
        return 0;
    }
    memset(rom, TRS80_OPEN_BUS, TRS80_ROM_BYTES);
    memcpy(rom, bytes, min_size(size, TRS80_ROM_BYTES));
    return size;
}

static int read_file(const char *path, uint8_t bytes[LARGEST_FILE], size_t *size)
{
    FILE *file = fopen(path, "rbe");
    if (file == NULL) {
        return -errno;
    }
    *size = fread(bytes, 1, LARGEST_FILE, file);
    int result = ferror(file) ? -errno : 0;
    fclose(file);
    return result;
}

int rom_file_load(const char *path, enum trs80_model model, uint8_t rom[TRS80_ROM_BYTES],
                  struct vfs_error *error)
{
    uint8_t bytes[LARGEST_FILE];
    size_t size = 0;
    int result = read_file(path, bytes, &size);
    if (result < 0) {
        return FAIL(error, result, "--rom %s: %s", path, strerror(-result));
    }
    memset(rom, TRS80_OPEN_BUS, TRS80_ROM_BYTES);
    /* No ROM begins with a byte that could be a record's type, so a damaged module is no dump. */
    bool is_module = size > 0 && bytes[0] != 0 && bytes[0] <= RECORD_LAST_TYPE;
    size_t top = is_module ? load_module(bytes, size, rom) : load_dump(bytes, size, rom);
    if (top == 0) {
        return FAIL(error, -EINVAL,
                    "--rom %s: it is no ROM; give a dump of 12K (Model I) or 14K (Model III), or "
                    "the load module MODELA/III",
                    path);
    }
    bool is_for_model_1 = top < MODEL1_DEVICES;
    bool could_be_either = top == CHIP_BYTES || top < MODEL1_ROM_BYTES;
    if (!could_be_either && is_for_model_1 != (model == TRS80_MODEL_1)) {
        return FAIL(error, -EINVAL,
                    "--rom %s: by its size it is a Model %s ROM, but the machine is a Model %s; "
                    "give that model's, or leave out --rom",
                    path, is_for_model_1 ? "I" : "III", is_for_model_1 ? "III" : "I");
    }
    return 0;
}
