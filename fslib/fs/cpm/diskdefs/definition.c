#include "fslib/fs/cpm/diskdefs/definition.h"

#include <errno.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

enum {
    SMALLEST_BLOCK = 1024,
    MOST_BLOCKS = 65536,
    MOST_ENTRIES = 8192, /* sixteen directory blocks of the largest size */
    MOST_CYLINDERS = 86, /* that a floppy drive reaches */
    EIGHT_INCH_TRACKS = 77,
    LOW_RATE_TRACK_BYTES = 6250, /* unformatted, in double density */
};

const char *const cpm_number_names[] = {
    "seclen",  "tracks",  "sectrk", "blocksize",      "maxdir", "boottrk",
    "bootsec", "dirblks", "skew",   "logicalextents", NULL,
};

static bool is_power_of_two_within(uint32_t value, uint32_t least, uint32_t most)
{
    return value >= least && value <= most && (value & (value - 1)) == 0;
}

static int check_numbers(const struct cpm_definition *definition, struct vfs_error *error)
{
    const uint32_t *numbers = definition->numbers;
    for (unsigned i = 0; i <= CPM_MAXDIR; i++) {
        if (numbers[i] == 0) {
            return FAIL(error, -EINVAL, "%s is %s", cpm_number_names[i],
                        definition->given[i] ? "zero" : "missing");
        }
    }
    if (!definition->given[CPM_BOOTTRK] && !definition->given[CPM_BOOTSEC]) {
        return FAIL(error, -EINVAL, "boottrk is missing");
    }
    if (!is_power_of_two_within(numbers[CPM_SECLEN], CPM_RECORD, DISK_MAX_SECTOR_SIZE)) {
        return FAIL(error, -EINVAL, "seclen must be a power of two from %d to %d", CPM_RECORD,
                    DISK_MAX_SECTOR_SIZE);
    }
    if (!is_power_of_two_within(numbers[CPM_BLOCKSIZE], SMALLEST_BLOCK, CPM_LARGEST_BLOCK) ||
        numbers[CPM_BLOCKSIZE] < numbers[CPM_SECLEN]) {
        return FAIL(error, -EINVAL,
                    "blocksize must be a power of two from %d to %d, and at least seclen",
                    SMALLEST_BLOCK, CPM_LARGEST_BLOCK);
    }
    return 0;
}

static uint64_t offset_in_bytes(const struct cpm_definition *definition)
{
    uint64_t unit = definition->offset_unit == CPM_IN_BYTES ? 1 : definition->numbers[CPM_SECLEN];
    if (definition->offset_unit == CPM_IN_TRACKS) {
        unit *= definition->numbers[CPM_SECTRK];
    }
    return definition->offset * unit;
}

static int check_extent(const struct cpm_definition *definition, struct vfs_error *error)
{
    const uint32_t *numbers = definition->numbers;
    if (numbers[CPM_SECTRK] > CPM_MOST_SECTORS || numbers[CPM_TRACKS] > UINT16_MAX) {
        return FAIL(error, -ENOTSUP, "it has more than %d tracks, or %d sectors in a track",
                    UINT16_MAX, CPM_MOST_SECTORS);
    }
    uint64_t size = (uint64_t)numbers[CPM_TRACKS] * numbers[CPM_SECTRK] * numbers[CPM_SECLEN];
    if (size + offset_in_bytes(definition) > VFS_MAX_IMAGE_BYTES) {
        return FAIL(error, -ENOTSUP, "it ends past the largest image, of %d bytes",
                    VFS_MAX_IMAGE_BYTES);
    }
    if (definition->two_sided && numbers[CPM_TRACKS] % 2 != 0) {
        return FAIL(error, -EINVAL, "two sides need an even number of tracks");
    }
    return 0;
}

static int check_skew(const struct cpm_definition *definition, struct vfs_error *error)
{
    const uint16_t *table = definition->layout.skew_table;
    uint32_t count = definition->numbers[CPM_SECTRK];
    if (table == NULL) {
        return 0;
    }
    if (definition->given[CPM_SKEW]) {
        return FAIL(error, -EINVAL, "it has both skew and skewtab");
    }
    bool seen[CPM_MOST_SECTORS] = {false};
    bool valid = definition->skew_count == count;
    for (uint32_t i = 0; valid && i < count; i++) {
        valid = table[i] < count && !seen[table[i]];
        seen[table[i] % count] = true;
    }
    if (!valid) {
        return FAIL(error, -EINVAL, "skewtab must name each sector from 0 to %u once", count - 1);
    }
    return 0;
}

static int lay_out(struct cpm_definition *definition, struct vfs_error *error)
{
    const uint32_t *numbers = definition->numbers;
    struct cpm_layout *layout = &definition->layout;
    uint64_t sectors = (uint64_t)numbers[CPM_TRACKS] * numbers[CPM_SECTRK];
    uint64_t boot = definition->given[CPM_BOOTSEC]
                        ? numbers[CPM_BOOTSEC]
                        : (uint64_t)numbers[CPM_BOOTTRK] * numbers[CPM_SECTRK];
    uint64_t blocks =
        boot < sectors ? (sectors - boot) * numbers[CPM_SECLEN] / numbers[CPM_BLOCKSIZE] : 0;
    if (numbers[CPM_MAXDIR] > MOST_ENTRIES || blocks > MOST_BLOCKS) {
        return FAIL(error, -ENOTSUP, "it has more than %d entries or %d blocks", MOST_ENTRIES,
                    MOST_BLOCKS);
    }
    size_t needed = divide_up((size_t)numbers[CPM_MAXDIR] * CPM_ENTRY, numbers[CPM_BLOCKSIZE]);
    if (max_size(needed, numbers[CPM_DIRBLKS]) >= blocks) {
        return FAIL(error, -EINVAL, "the boot area and the directory leave no room for files");
    }
    if (numbers[CPM_DIRBLKS] != 0 && numbers[CPM_DIRBLKS] < needed) {
        return FAIL(error, -EINVAL, "dirblks is too small for maxdir");
    }
    unsigned pointers = blocks > CPM_NARROW_BLOCKS ? CPM_POINTER_BYTES / 2 : CPM_POINTER_BYTES;
    unsigned most_extents = pointers * numbers[CPM_BLOCKSIZE] / CPM_EXTENT;
    unsigned extents = numbers[CPM_LOGICALEXTENTS] ? numbers[CPM_LOGICALEXTENTS] : most_extents;
    if (most_extents == 0) {
        return FAIL(error, -ENOTSUP, "CP/M allows no more than %d blocks of %d bytes",
                    CPM_NARROW_BLOCKS, SMALLEST_BLOCK);
    }
    if (!is_power_of_two_within(extents, 1, most_extents)) {
        return FAIL(error, -EINVAL, "logicalextents must be a power of two up to %u", most_extents);
    }
    layout->skew = numbers[CPM_SKEW] % numbers[CPM_SECTRK];
    layout->boot_sectors = (unsigned)boot;
    layout->block_size = numbers[CPM_BLOCKSIZE];
    layout->blocks = (unsigned)blocks;
    layout->entries = numbers[CPM_MAXDIR];
    layout->reserved_blocks = numbers[CPM_DIRBLKS];
    layout->entry_extents = extents;
    layout->from_diskdefs = true;
    return 0;
}

/* The density and the rate matter only to a new disk, which gets what such a drive would use. */
static struct geometry geometry_of(const struct cpm_definition *definition)
{
    const uint32_t *numbers = definition->numbers;
    uint32_t tracks = numbers[CPM_TRACKS];
    uint8_t heads = definition->two_sided || (tracks > MOST_CYLINDERS && tracks % 2 == 0) ? 2 : 1;
    bool fm = definition->fm == CPM_UNSAID ? numbers[CPM_SECLEN] == CPM_RECORD
                                           : definition->fm == CPM_YES;
    uint32_t track_bytes = numbers[CPM_SECTRK] * numbers[CPM_SECLEN] * (fm ? 2 : 1);
    return (struct geometry){
        .cylinders = (uint16_t)(tracks / heads),
        .heads = heads,
        .first_id = numbers[CPM_SECTRK] < CPM_MOST_SECTORS,
        .track = {(uint16_t)numbers[CPM_SECTRK], (uint16_t)numbers[CPM_SECLEN], !fm},
        .high_rate = definition->high_rate == CPM_YES || track_bytes > LOW_RATE_TRACK_BYTES ||
                     (definition->high_rate == CPM_UNSAID && tracks / heads == EIGHT_INCH_TRACKS),
        .any_density = true,
        .filler = CPM_FILLER,
        .raw_offset = (uint32_t)offset_in_bytes(definition),
    };
}

int cpm_define(struct cpm_definition *definition, struct fs_format *format, struct vfs_error *error)
{
    int result = check_numbers(definition, error);
    if (result == 0) {
        result = check_extent(definition, error);
    }
    if (result == 0) {
        result = check_skew(definition, error);
    }
    if (result == 0) {
        result = lay_out(definition, error);
    }
    if (result < 0) {
        return result;
    }
    *format = (struct fs_format){
        .name = definition->name,
        .description = "CP/M, from diskdefs",
        .family = VFS_CPM,
        .driver = &cpm_driver,
        .geometry = geometry_of(definition),
        .layout = &definition->layout,
    };
    return 0;
}
