#include "emulator/machine/trs80/rom/file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "emulator/guest/lsdos/module.h"
#include "emulator/machine/trs80/model1_bus.h"
#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/file.h"

enum {
    LARGEST_FILE = 0x8000,
    CHIP_BYTES = 0x4000, /* a dump of whole chips goes on past the ROM's space */
};

struct loading {
    uint8_t *rom;
    size_t top;
    bool fills_start;
};

static void store(void *context, uint16_t address, const uint8_t *bytes, size_t size)
{
    struct loading *loading = context;
    if (address < TRS80_ROM_BYTES) {
        size = min_size(size, TRS80_ROM_BYTES - address);
        memcpy(loading->rom + address, bytes, size);
        loading->top = max_size(loading->top, address + size);
        loading->fills_start |= address == 0;
    }
}

/* Returns how far the file fills the ROM's space from address 0, or 0 if it is no ROM. */
static size_t load(const struct buffer *file, uint8_t rom[TRS80_ROM_BYTES])
{
    memset(rom, TRS80_OPEN_BUS, TRS80_ROM_BYTES);
    /* No ROM begins with a byte that could be a record's type, so a damaged module is no dump. */
    if (file->size > 0 && file->bytes[0] != 0 && file->bytes[0] < LSDOS_RECORD_TYPES) {
        struct loading loading = {.rom = rom};
        uint16_t entry;
        bool loaded = lsdos_module_load(file, store, &loading, &entry);
        return loaded && loading.fills_start ? loading.top : 0;
    }
    if (file->size < MODEL1_ROM_BYTES || file->size > CHIP_BYTES) {
        return 0;
    }
    memcpy(rom, file->bytes, min_size(file->size, TRS80_ROM_BYTES));
    return file->size;
}

int rom_file_load(const char *path, enum trs80_model model, uint8_t rom[TRS80_ROM_BYTES],
                  struct vfs_error *error)
{
    struct buffer file = {0};
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    int result = fd < 0 ? -errno : file_read(fd, FILE_POSITION, LARGEST_FILE, &file);
    size_t top = result < 0 ? 0 : load(&file, rom);
    file_close(&fd);
    buffer_free(&file);
    if (result < 0) {
        return FAIL(error, result, "--rom %s: %s", path, strerror(-result));
    }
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
