#include "fslib/volume/detect/disguise.h"

#include <errno.h>

#include "fslib/volume/detect/contest.h"
#include "fslib/volume/detect/detect.h"

/* A disk that detection then refuses is not misread, and format= still opens it. */
static int try_boot(struct fs *fs, struct catalog *catalog, const uint8_t *data, uint32_t size)
{
    struct disk *disk = fs->view.disk;
    int result = view_adopt(&fs->view);
    result = result < 0 ? result : fs->format->driver->write_boot(fs, data, size);
    result = result < 0 ? result : disk_flush(disk);
    struct fs *found = NULL;
    if (result == 0 && detect_format(disk, catalog, &found, NULL) == 0 &&
        found->format != fs->format && !reading_same_layout(fs, found)) {
        result = -EMEDIUMTYPE;
    }
    fs_close(found);
    return result;
}

int disguise_check_boot(struct fs *fs, const struct buffer *content, struct catalog *catalog,
                        const uint8_t *data, uint32_t size)
{
    if (!reading_is_cpm(fs) || disk_stores_marks(fs->view.disk)) {
        return 0;
    }
    struct image image = {0};
    struct disk *disk = NULL;
    struct fs *copy = NULL;
    int result = image_write(&image, 0, content->bytes, content->size);
    result = result < 0 ? result : disk_open(&image, &disk, NULL);
    if (result == 0 && detect_format(disk, catalog, &copy, NULL) == 0 &&
        copy->format == fs->format) {
        result = try_boot(copy, catalog, data, size);
    }
    fs_close(copy);
    disk_close(disk);
    image_free(&image);
    /* Any other failure is the copy's, which lacks the open transaction's writes. */
    return result == -EMEDIUMTYPE || result == -ENOMEM ? result : 0;
}
