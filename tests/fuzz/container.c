/* The input is an image. It is read, converted and written, and what was written must read back
 * with every other sector as it was. Seeds are tiny disks, so that mutations hit their structure.
 */
#include <stdio.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/hash.h"
#include "fslib/container/disk.h"
#include "tests/fuzz/targets.h"
#include "tests/support/image_writer.h"
#include "tests/support/td0_writer.h"

enum { PATH_BYTES = 16, FILLER = 0xE5, SECTOR_BYTES = 256, SECTORS = 10, HFE_CYLINDERS = 9 };

static const struct geometry geometries[] = {
    {.cylinders = 2, .heads = 1, .track = {SECTORS, SECTOR_BYTES, false}, .filler = FILLER},
    {.cylinders = 1, .heads = 2, .first_id = 1, .track = {3, 512, true}, .interleave = 2},
    {.cylinders = 2,
     .heads = 1,
     .first_id = 1,
     .track = {2, 1024, true},
     .first_track = {4, 128, false}},
};

static struct buffer make_td0(bool packed, uint8_t version)
{
    struct buffer body = {0};
    for (uint8_t cylinder = 0; cylinder < 2; cylinder++) {
        td0_put_track(&body, SECTORS, cylinder, 0);
        for (unsigned id = 0; id < SECTORS; id++) {
            uint8_t data[SECTOR_BYTES];
            memset(data, id, sizeof data);
            PUT(&body, cylinder, 0, id, 1, 0, td0_crc(data, sizeof data));
            if (id % 2 == 0) {
                PUT(&body, 5, 0, 1, SECTOR_BYTES / 2, 0, id, id);
            } else {
                PUT(&body, 9, 0, 2, 0, 2, id, id, 1, SECTOR_BYTES / 2 - 1, id, id);
            }
        }
    }
    PUT(&body, UINT8_MAX);
    struct buffer file = td0_wrap(&body, packed, version);
    buffer_free(&body);
    return file;
}

/* Most of a turn is the gap after the last sector, which only slows every run. */
static void shorten_turns(struct buffer *hfe)
{
    enum { BLOCK = 512, ENTRY_BYTES = 4 };
    struct buffer out = {0};
    buffer_append(&out, hfe->bytes, 2 * BLOCK);
    for (size_t cylinder = 0; cylinder < hfe->bytes[HFE_CYLINDERS]; cylinder++) {
        uint8_t *entry = out.bytes + BLOCK + cylinder * ENTRY_BYTES;
        const uint8_t *cells = hfe->bytes + get_le16(entry) * BLOCK;
        size_t blocks = get_le16(entry + 2) / BLOCK;
        while (memcmp(cells + (blocks - 2) * BLOCK, cells + (blocks - 1) * BLOCK, BLOCK) == 0) {
            blocks--;
        }
        put_le16(entry, out.size / BLOCK);
        put_le16(entry + 2, blocks * BLOCK);
        buffer_append(&out, cells, blocks * BLOCK);
    }
    buffer_free(hfe);
    *hfe = out;
}

static struct buffer make_hfe(const struct buffer *hfe)
{
    struct buffer copy = {0};
    buffer_append(&copy, hfe->bytes, hfe->size);
    return copy;
}

static struct buffer make_scp(const struct buffer *hfe)
{
    return scp_from_hfe(hfe, &(struct dump){.cell_ticks = 80, .turns = 2});
}

static struct buffer make_short_scp(const struct buffer *hfe)
{
    return scp_from_hfe(hfe, &(struct dump){.cell_ticks = 80, .turns = 1});
}

static struct buffer make_hfe3(const struct buffer *hfe)
{
    return hfe3_from_hfe(hfe, NULL);
}

static struct buffer make_copyqm(const struct buffer *raw)
{
    return copyqm_from_raw(raw, 1);
}

/* Seeds that the library cannot make come from one that it can. */
static const struct derived {
    const char *name, *source;
    struct buffer (*make)(const struct buffer *source);
    struct geometry geometry;
} derived[] = {
    {"hfe", "a.hfe", make_hfe, {2, 1, 0, .track = {4, 128, false}}},
    {"hfe", "a.hfe", make_hfe, {1, 2, 1, .track = {3, 512, true}, .interleave = 2}},
    {"hfe", "a.hfe", make_hfe, {2, 1, 1, .track = {2, 256, true}, .first_track = {2, 128, false}}},
    {"scp", "a.hfe", make_scp, {1, 1, 1, .track = {2, 128, true}}},
    {"scp", "a.hfe", make_short_scp, {1, 1, 0, .track = {2, 128, false}}},
    {"hfe3", "a.hfe", make_hfe3, {1, 2, 1, .track = {3, 256, true}}},
    {"cpcemu", "a.edsk", cpcemu_from_edsk, {2, 1, 0, .track = {SECTORS, SECTOR_BYTES, false}}},
    {"copyqm", "a.img", make_copyqm, {2, 2, 1, .track = {8, 512, true}, .filler = FILLER}},
};

static bool derive_seed(const char *name, unsigned index, struct buffer *input)
{
    for (const struct derived *row = derived; row < derived + COUNT_OF(derived); row++) {
        if (strcmp(row->name, name) == 0 && index-- == 0) {
            struct image image = {0};
            REQUIRE(disk_create(&image, row->source, &row->geometry, NULL) == 0);
            if (strcmp(row->source, "a.hfe") == 0) {
                shorten_turns(&image.content);
            }
            *input = row->make(&image.content);
            image_free(&image);
            return true;
        }
    }
    return false;
}

bool container_seed(const char *name, unsigned index, struct buffer *input)
{
    if (strcmp(name, "td0") == 0 && index < 2) {
        *input = make_td0(index == 1, TD0_VERSION);
        return true;
    }
    if (strcmp(name, "td0-lzw") == 0 && index == 0) {
        *input = make_td0(true, TD0_LZW_VERSION);
        return true;
    }
    if (derive_seed(name, index, input)) {
        return true;
    }
    char path[PATH_BYTES];
    snprintf(path, sizeof path, "a.%s", name);
    struct image image = {0};
    bool made =
        index < COUNT_OF(geometries) && disk_create(&image, path, &geometries[index], NULL) == 0;
    if (made) {
        buffer_append(input, image.content.bytes, image.content.size);
    }
    image_free(&image);
    return made;
}

/* The order of sectors is left out: a raw image cannot keep it. */
static uint64_t digest_sectors(struct disk *disk)
{
    uint64_t digest = 0;
    for (unsigned cylinder = 0; cylinder < disk_cylinders(disk); cylinder++) {
        for (unsigned head = 0; head < disk_heads(disk); head++) {
            struct vfs_track track = disk_track(disk, cylinder, head);
            for (unsigned i = 0; i < track.count; i++) {
                const struct vfs_sector *sector = &track.sectors[i];
                if (sector->data != NULL && !sector->bad_crc) {
                    uint64_t place = cylinder << 16 | head << 8 | sector->id;
                    digest += hash_bytes(place, sector->data, sector->size);
                }
            }
        }
    }
    return digest;
}

static void look_through_views(struct disk *disk)
{
    for (size_t i = 0; i < COUNT_OF(geometries); i++) {
        struct view view;
        for (unsigned variant = 0; view_open(disk, &geometries[i], variant, &view); variant++) {
            view_leaves_data(&view);
            for (unsigned id = 0; id <= SECTORS; id++) {
                view_read(&view, (struct vfs_place){id % 2, 0, id}, NULL);
                view_usable(&view, (struct vfs_place){id % 2, 0, id});
            }
        }
    }
}

static struct disk *open_disk(struct image *image, size_t choice)
{
    struct disk *disk;
    if (disk_open(image, &disk, NULL) < 0) {
        return NULL;
    }
    look_through_views(disk);
    struct view view;
    if (!disk_stores_marks(disk) &&
        view_open(disk, &geometries[choice % COUNT_OF(geometries)], 0, &view)) {
        view_adopt(&view);
    }
    return disk;
}

static void write_some(struct disk *disk, size_t choice)
{
    static uint8_t data[2 * DISK_MAX_SECTOR_SIZE];
    for (size_t i = 0; i < DISK_MAX_SECTOR_SIZE; i++) {
        data[i] = (uint8_t)(i * 7 + choice);
    }
    uint64_t before = digest_sectors(disk);
    disk_write_sector(disk, 0, 0, 1, data, VFS_MARK_DATA);
    disk_undo(disk, 0);
    REQUIRE(digest_sectors(disk) == before);
    for (unsigned index = 0; index < 3; index++) {
        disk_write_sector(disk, index % 2, 0, index, data,
                          index == 1 ? VFS_MARK_DELETED : VFS_MARK_DATA);
    }
    struct vfs_sector sectors[] = {
        {.id = 1, .mark = VFS_MARK_DATA, .size = SECTOR_BYTES, .data = data},
        {.id = 2, .mark = VFS_MARK_DATA, .size = SECTOR_BYTES, .data = data + 1},
    };
    if (choice % 2 == 0) {
        disk_format_track(disk, choice / 2 % 3, choice / 8 % 2, &(struct vfs_track){2, sectors});
    }
}

/* Any number of cylinders can share the same cells, and each is decoded. Most runs get a few. */
static void limit_cylinders(struct buffer *hfe, size_t choice)
{
    enum { FEW = 4, UNLIMITED = 31 /* one run in so many */ };
    if (hfe->size > HFE_CYLINDERS && choice % UNLIMITED != 0) {
        hfe->bytes[HFE_CYLINDERS] %= FEW;
    }
}

void container_run(const char *name, const uint8_t *input, size_t size)
{
    static const char *const targets[] = {"a.imd", "a.jv3", "a.img", "a.imd", "a.dmk", "a.edsk"};
    size_t choice = hash_bytes(0, input, size) % UINT16_MAX;
    size_t shape = strcmp(name, "jv1") == 0 ? 0 : choice;
    struct image image = {0};
    buffer_append(&image.content, input, size);
    if (strncmp(name, "hfe", strlen("hfe")) == 0) {
        limit_cylinders(&image.content, choice);
    }
    image_keep(&image);
    struct disk *disk = open_disk(&image, shape);
    if (disk != NULL) {
        char description[VFS_MESSAGE_MAX];
        disk_describe(disk, description, sizeof description);
        struct image copy = {0};
        disk_convert(disk, &copy, targets[choice % COUNT_OF(targets)], NULL);
        image_free(&copy);
    }
    if (disk != NULL && disk_unwritable_reason(disk) == NULL) {
        write_some(disk, choice);
        bool stores_marks = disk_stores_marks(disk);
        uint64_t written = digest_sectors(disk);
        if (disk_flush(disk) == 0) {
            disk_close(disk);
            image_keep(&image);
            disk = open_disk(&image, shape);
            REQUIRE(disk != NULL);
            /* A short raw image gains filler between its old end and the new sector. */
            REQUIRE(digest_sectors(disk) == written ||
                    (!stores_marks && image.content.size > size));
        }
    }
    if (disk != NULL) {
        disk_close(disk);
    }
    image_free(&image);
}
