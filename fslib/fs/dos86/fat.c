/* Sectors, clusters, and the chains that the FAT makes of them. */
#include "fslib/fs/dos86/dos86.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum { ENTRY_BITS = 0xFFF, ODD_ENTRY_SHIFT = 4 };

void dos86_lay_out(struct dos86 *dos, const struct fs_format *format, const struct view *view)
{
    const struct geometry *geometry = &format->geometry;
    const struct dos86_layout *layout = format->layout;
    dos->fs = (struct fs){.format = format, .view = *view};
    dos->layout = layout;
    dos->sector_size = geometry->track.sector_size;
    dos->cluster_bytes = dos->sector_size * layout->cluster_sectors;
    dos->directory_start = dos86_fat_start(dos, DOS86_FATS);
    dos->directory_sectors = divide_up(layout->slots * layout->entry_size, dos->sector_size);
    dos->data_start = dos->directory_start + dos->directory_sectors;
    unsigned sectors = geometry->cylinders * geometry->heads * geometry->track.sectors;
    dos->cluster_end = FAT_FIRST_CLUSTER + (sectors - dos->data_start) / layout->cluster_sectors;
}

struct vfs_place dos86_place(const struct dos86 *dos, unsigned sector)
{
    const struct geometry *geometry = &dos->fs.format->geometry;
    unsigned track = sector / geometry->track.sectors;
    return (struct vfs_place){track / geometry->heads, track % geometry->heads,
                              sector % geometry->track.sectors + geometry->first_id};
}

const uint8_t *dos86_sector(const struct dos86 *dos, unsigned sector)
{
    return view_read(&dos->fs.view, dos86_place(dos, sector), NULL);
}

unsigned dos86_fat_start(const struct dos86 *dos, unsigned copy)
{
    return dos->layout->reserved_sectors + copy * dos->layout->fat_sectors;
}

unsigned dos86_cluster_start(const struct dos86 *dos, unsigned cluster)
{
    return dos->data_start + (cluster - FAT_FIRST_CLUSTER) * dos->layout->cluster_sectors;
}

int dos86_read_sectors(const struct dos86 *dos, unsigned first, uint8_t *data, uint32_t size)
{
    for (uint32_t at = 0; at < size; at += dos->sector_size) {
        const uint8_t *sector = dos86_sector(dos, first++);
        if (sector == NULL) {
            return -EIO;
        }
        memcpy(data + at, sector, min_size(dos->sector_size, size - at));
    }
    return 0;
}

int dos86_write_sectors(const struct dos86 *dos, unsigned first, const uint8_t *data, uint32_t size,
                        uint8_t pad)
{
    int result = 0;
    for (uint32_t at = 0; result == 0 && at < size; at += dos->sector_size) {
        uint8_t sector[DOS86_MAX_SECTOR];
        size_t length = min_size(dos->sector_size, size - at);
        memcpy(sector, data + at, length);
        memset(sector + length, pad, dos->sector_size - length);
        result = view_write(&dos->fs.view, dos86_place(dos, first++), sector);
    }
    return result;
}

/* ---- The header, and entries of 12 bits ---- */

bool dos86_is_header(const uint8_t *fat)
{
    return fat != NULL && fat[0] >= MEDIA_LEAST && fat[1] == UINT8_MAX && fat[2] == UINT8_MAX;
}

bool dos86_is_own_header(const struct dos86 *dos, const uint8_t *fat)
{
    if (!dos86_is_header(fat)) {
        return false;
    }
    if (dos->sector_size == DOS86_PC_SECTOR) {
        /* No 86-DOS disk of this kind is known, and it may use either of the PC's bytes. */
        return dos->layout->system == SYSTEM_86DOS ? fat[0] >= MEDIA_FE
                                                   : fat[0] == dos->layout->media;
    }
    return dos->layout->reserved_sectors == 1 ||
           (fat[0] == MEDIA_FF) == dos86_has_short_entries(dos);
}

unsigned dos86_fat_bytes(const struct dos86 *dos)
{
    return divide_up(dos->cluster_end * 3, 2);
}

bool dos86_fat_ends_by(const struct dos86 *dos, unsigned bytes)
{
    for (; bytes < dos->layout->fat_sectors * dos->sector_size; bytes++) {
        if (dos->fats[dos->trusted_fat][bytes] != DOS86_FILLER) {
            return false;
        }
    }
    return true;
}

unsigned dos86_fat_entry(const uint8_t *fat, unsigned cluster)
{
    return get_le16(fat + cluster * 3 / 2) >> (cluster % 2 * ODD_ENTRY_SHIFT) & ENTRY_BITS;
}

unsigned dos86_next(const struct dos86 *dos, unsigned cluster)
{
    return dos86_fat_entry(dos->fats[dos->trusted_fat], cluster);
}

static void set_entry(uint8_t *fat, unsigned cluster, unsigned next)
{
    unsigned shift = cluster % 2 * ODD_ENTRY_SHIFT;
    uint8_t *word = fat + cluster * 3 / 2;
    put_le16(word, (get_le16(word) & ~(ENTRY_BITS << shift)) | next << shift);
}

void dos86_set_next(struct dos86 *dos, unsigned cluster, unsigned next)
{
    set_entry(dos->fats[dos->trusted_fat], cluster, next);
}

bool dos86_is_cluster(const struct dos86 *dos, unsigned number)
{
    return number >= FAT_FIRST_CLUSTER && number < dos->cluster_end;
}

bool dos86_is_free(const struct dos86 *dos, unsigned cluster)
{
    return dos->claims[cluster] == 0 && !dos->unusable[cluster] &&
           dos86_next(dos, cluster) == FAT_FREE;
}

bool dos86_is_lost(const struct dos86 *dos, unsigned cluster)
{
    return dos86_is_cluster(dos, cluster) && dos->claims[cluster] == 0 &&
           dos86_next(dos, cluster) != FAT_FREE && dos86_next(dos, cluster) != FAT_BAD;
}

bool dos86_is_blank(const struct dos86 *dos, unsigned cluster)
{
    for (unsigned i = 0; i < dos->layout->cluster_sectors; i++) {
        const uint8_t *sector = dos86_sector(dos, dos86_cluster_start(dos, cluster) + i);
        if (sector != NULL && !fs_is_filler(sector, dos->sector_size)) {
            return false;
        }
    }
    return true;
}

void dos86_follow(const struct dos86 *dos, unsigned slot, struct dos86_chain *chain)
{
    bool seen[DOS86_MAX_ENTRIES] = {0};
    unsigned next = dos86_first_cluster(dos, slot);
    chain->count = 0;
    while (dos86_is_cluster(dos, next) && !seen[next]) {
        seen[next] = true;
        chain->clusters[chain->count++] = next;
        next = dos86_next(dos, next);
    }
    if (dos86_is_cluster(dos, next)) {
        chain->end = CHAIN_LOOPS;
    } else {
        bool ends = (next >= FAT_LEAST_END && next <= FAT_END) || (next == 0 && chain->count == 0);
        chain->end = ends ? CHAIN_ENDS : CHAIN_LEAVES;
    }
}

bool dos86_claims_cluster(const struct dos86 *dos, unsigned slot, unsigned cluster)
{
    struct dos86_chain chain;
    dos86_follow(dos, slot, &chain);
    for (unsigned i = 0; i < chain.count; i++) {
        if (chain.clusters[i] == cluster) {
            return true;
        }
    }
    return false;
}

/* ---- The disk as a whole ---- */

void dos86_count(struct dos86 *dos)
{
    memset(dos->claims, 0, sizeof dos->claims);
    dos->free_slots = dos->free_clusters = 0;
    for (unsigned slot = 0; slot < dos->layout->slots; slot++) {
        dos->free_slots += dos86_is_free_slot(dos, slot);
        if (dos86_is_file(dos, slot) || dos->kinds[slot] == SLOT_DIRECTORY) {
            struct dos86_chain chain;
            dos86_follow(dos, slot, &chain);
            for (unsigned i = 0; i < chain.count; i++) {
                dos->claims[chain.clusters[i]]++;
            }
        }
    }
    for (unsigned cluster = FAT_FIRST_CLUSTER; cluster < dos->cluster_end; cluster++) {
        dos->free_clusters += dos86_is_free(dos, cluster);
    }
}

/* Passes over sectors that could not be read: what is kept for them is not what they hold. */
static int save_area(struct dos86 *dos, unsigned first, unsigned count, const uint8_t *bytes)
{
    int result = 0;
    for (unsigned i = 0; result == 0 && i < count; i++) {
        const uint8_t *old = dos86_sector(dos, first + i);
        const uint8_t *new = bytes + i * dos->sector_size;
        if (old != NULL && memcmp(old, new, dos->sector_size) != 0) {
            result = view_write(&dos->fs.view, dos86_place(dos, first + i), new);
        }
    }
    return result;
}

/* Copies the header and the real entries, and leaves what follows them alone. */
static void mirror_fat(struct dos86 *dos)
{
    uint8_t *other = dos->fats[1 - dos->trusted_fat];
    uint8_t *trusted = dos->fats[dos->trusted_fat];
    if (!dos86_is_own_header(dos, trusted) && dos86_is_own_header(dos, other)) {
        memcpy(trusted, other, FAT_HEADER_BYTES);
    }
    memcpy(other, trusted, dos86_fat_bytes(dos) - 1);
    set_entry(other, dos->cluster_end - 1, dos86_next(dos, dos->cluster_end - 1));
}

int dos86_save(struct dos86 *dos)
{
    mirror_fat(dos);
    dos86_count(dos);
    int result = save_area(dos, dos->directory_start, dos->directory_sectors, dos->directory);
    for (unsigned copy = 0; result == 0 && copy < DOS86_FATS; copy++) {
        result =
            save_area(dos, dos86_fat_start(dos, copy), dos->layout->fat_sectors, dos->fats[copy]);
    }
    return result;
}

int dos86_save_entry(struct dos86 *dos, unsigned slot)
{
    unsigned sector = slot * dos->layout->entry_size / dos->sector_size;
    return save_area(dos, dos->directory_start + sector, 1,
                     dos->directory + sector * dos->sector_size);
}

void dos86_map_blocks(struct fs *fs, uint8_t *uses)
{
    const struct dos86 *dos = dos86_of(fs);
    for (unsigned cluster = FAT_FIRST_CLUSTER; cluster < dos->cluster_end; cluster++) {
        *uses++ = dos->claims[cluster] > 0      ? VFS_BLOCK_FILE
                  : dos86_is_free(dos, cluster) ? VFS_BLOCK_FREE
                                                : VFS_BLOCK_UNUSABLE;
    }
}
