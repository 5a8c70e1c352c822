/* The reserved area: one boot sector, or the tracks that hold an early system. */
#include "fslib/fs/dos86/dos86.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/fs/boot_code.h"

/* The parameter block that DOS 2 and later keep in the boot sector. */
enum {
    PARAMETER_SECTOR_SIZE = 0x0B,
    PARAMETER_CLUSTER_SECTORS = 0x0D,
    PARAMETER_RESERVED = 0x0E,
    PARAMETER_FATS = 0x10,
    PARAMETER_SLOTS = 0x11,
    PARAMETER_SECTORS = 0x13,
    PARAMETER_MEDIA = 0x15,
    PARAMETER_FAT_SECTORS = 0x16,
    PARAMETERS_END = 0x18,

    LEAST_PARAMETER_MEDIA = 0xF0,
    LARGEST_SECTOR = 4096,
};

static bool is_power_of_two(unsigned number)
{
    return number != 0 && (number & (number - 1)) == 0;
}

bool dos86_has_parameters(const uint8_t *sector)
{
    if (sector == NULL) {
        return false;
    }
    unsigned sector_size = get_le16(sector + PARAMETER_SECTOR_SIZE);
    return is_power_of_two(sector_size) && sector_size >= DOS86_RECORD &&
           sector_size <= LARGEST_SECTOR && is_power_of_two(sector[PARAMETER_CLUSTER_SECTORS]) &&
           sector[PARAMETER_FATS] >= 1 && sector[PARAMETER_FATS] <= DOS86_FATS &&
           sector[PARAMETER_MEDIA] >= LEAST_PARAMETER_MEDIA;
}

/* Leaves the media byte, which the system does not need to find the files. */
static void describe_disk(const struct dos86 *dos, uint8_t *sector)
{
    const struct geometry *geometry = &dos->fs.format->geometry;
    put_le16(sector + PARAMETER_SECTOR_SIZE, dos->sector_size);
    sector[PARAMETER_CLUSTER_SECTORS] = dos->layout->cluster_sectors;
    put_le16(sector + PARAMETER_RESERVED, dos->layout->reserved_sectors);
    sector[PARAMETER_FATS] = DOS86_FATS;
    put_le16(sector + PARAMETER_SLOTS, dos->layout->slots);
    put_le16(sector + PARAMETER_SECTORS,
             geometry->cylinders * geometry->heads * geometry->track.sectors);
    put_le16(sector + PARAMETER_FAT_SECTORS, dos->layout->fat_sectors);
}

bool dos86_parameters_match(const struct dos86 *dos, const uint8_t *sector)
{
    uint8_t expected[PARAMETERS_END];
    memcpy(expected, sector, sizeof expected);
    describe_disk(dos, expected);
    return memcmp(expected, sector, sizeof expected) == 0;
}

uint32_t dos86_boot_capacity(struct fs *fs)
{
    const struct dos86 *dos = dos86_of(fs);
    return dos->layout->reserved_sectors * dos->sector_size;
}

bool dos86_has_boot(struct fs *fs)
{
    const struct dos86 *dos = dos86_of(fs);
    const uint8_t *sector = dos86_sector(dos, 0);
    if (sector == NULL || fs_is_filler(sector, dos->sector_size)) {
        return false;
    }
    /* FORMAT on a PC gives data disks a loader too. CLEAR and our mkfs do not, so one on their
     * disks was put there to boot, even if the kernel has yet to be restored. */
    bool loads_first_file =
        dos86_is_file(dos, 0) &&
        fs_boot_mentions(sector, dos->sector_size, dos86_name(dos, 0).text, FS_NAME_LENGTH);
    return dos->layout->reserved_sectors > 1 || dos86_has_kernel(dos) || loads_first_file ||
           dos86_fat_ends_by(dos, dos86_fat_bytes(dos)) ||
           !fs_boot_is_loader(sector, dos->sector_size);
}

int dos86_read_boot(struct fs *fs, uint8_t *data)
{
    return dos86_read_sectors(dos86_of(fs), 0, data, dos86_boot_capacity(fs));
}

int dos86_write_boot(struct fs *fs, const uint8_t *data, uint32_t size)
{
    const struct dos86 *dos = dos86_of(fs);
    uint32_t capacity = dos86_boot_capacity(fs);
    uint8_t *area = malloc(capacity);
    if (area == NULL) {
        return -ENOMEM;
    }
    memset(area, DOS86_FILLER, capacity);
    if (size > 0) {
        memcpy(area, data, size);
    }
    if (dos86_has_parameters(area) && !dos86_parameters_match(dos, area)) {
        describe_disk(dos, area);
        area[PARAMETER_MEDIA] = dos->fats[dos->trusted_fat][0];
    }
    int result = dos86_write_sectors(dos, 0, area, capacity, 0);
    free(area);
    return result;
}
