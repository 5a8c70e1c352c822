/* The input is a diskdefs file. A definition that is accepted must give a disk that works. */
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/fs/cpm/diskdefs/diskdefs.h"
#include "tests/fuzz/targets.h"

enum { LARGEST_TRIED = 512 * 1024, FILE_BYTES = 128 * 140 };

static const char *const seeds[] = {
    "diskdef a\n seclen 128\n tracks 12\n sectrk 26\n blocksize 1024\n maxdir 64\n skew 6\n"
    " boottrk 2\n os 2.2\nend\n",
    "# two\r\ndiskdef b\r\n\tseclen 512\r\n tracks 20\r\n sectrk 4\r\n blocksize 2048 ; x\r\n"
    " maxdir 32\r\n skewtab 0,2,1,3\r\n bootsec 5\r\n dirblks 2\r\n logicalextents 1\r\n"
    " offset 1trk\r\n os 3\r\nend\r\n",
    "diskdef c\n seclen 256\n tracks 16\n sectrk 16\n blocksize 4096\n maxdir 16\n boottrk 0\n"
    " offset 2KB\n sides outback\n os p2dos\n libdsk:format pcw180\nend\n",
};

bool definition_seed(const char *name, unsigned index, struct buffer *input)
{
    (void)name;
    return index < COUNT_OF(seeds) && buffer_append(input, seeds[index], strlen(seeds[index])) == 0;
}

static void write_and_read(struct fs *fs)
{
    static uint8_t written[FILE_BYTES];
    static uint8_t read[FILE_BYTES];
    for (size_t i = 0; i < sizeof written; i++) {
        written[i] = (uint8_t)(i / 127);
    }
    const struct fs_driver *driver = fs->format->driver;
    fs_id id;
    if (driver->create(fs, &(struct fs_name){0, "A       TXT"}, &id) == 0 &&
        driver->write(fs, id, written, sizeof written) == 0) {
        REQUIRE(driver->read(fs, id, read) == 0 && memcmp(read, written, sizeof read) == 0);
    }
}

static void try_format(const struct fs_format *format)
{
    const struct geometry *shape = &format->geometry;
    uint64_t bytes =
        (uint64_t)shape->cylinders * shape->heads * shape->track.sectors * shape->track.sector_size;
    struct image image = {0};
    struct disk *disk;
    if (bytes + shape->raw_offset <= LARGEST_TRIED &&
        disk_create(&image, "a.img", shape, NULL) == 0 && disk_open(&image, &disk, NULL) == 0) {
        struct view view;
        struct fs *fs;
        if (view_open(disk, shape, 0, &view) && view_adopt(&view) == 0 &&
            format->driver->make(format, &view, NULL, NULL) == 0) {
            REQUIRE(format->driver->open(format, &view, true, &fs, NULL) == 0);
            write_and_read(fs);
            format->driver->close(fs);
        }
        disk_close(disk);
    }
    image_free(&image);
}

void definition_run(const char *name, const uint8_t *input, size_t size)
{
    (void)name;
    struct diskdefs *diskdefs;
    struct vfs_error error;
    if (diskdefs_parse(input, size, size % 2 == 0, &diskdefs, &error) == 0) {
        if (diskdefs_formats(diskdefs)->name != NULL) {
            try_format(diskdefs_formats(diskdefs));
        }
        diskdefs_free(diskdefs);
    }
}
