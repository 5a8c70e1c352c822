/* Erased files. An erase overwrites the name's first letter and clears the chain in the FAT, so
 * only the first cluster is known. */
#include "fslib/fs/erased.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/fs/dos86/dos86.h"

/* The entry as a file, with a stand-in for its first letter. */
static bool stat_erased(struct dos86 *dos, fs_id id, struct fs_file *file)
{
    if (id >= dos->layout->slots || dos->kinds[id] != SLOT_FREE) {
        return false;
    }
    struct dos86 copy = *dos;
    uint8_t *entry = dos86_entry(&copy, id);
    entry[0] = FS_LOST_LETTER;
    copy.kinds[id] = SLOT_FILE;
    uint32_t size = dos86_size(dos, id);
    bool is_other = !dos86_has_short_entries(dos) &&
                    (entry[LONG_ATTRIBUTES] & (ATTRIBUTE_LABEL | ATTRIBUTE_DIRECTORY)) != 0;
    bool has_place = size == 0 || (dos86_is_cluster(dos, dos86_first_cluster(dos, id)) &&
                                   size / dos->cluster_bytes < dos->cluster_end);
    return !is_other && has_place && dos86_has_printable_name(&copy, id) &&
           dos86_stat(&copy.fs, id, file);
}

static int describe(struct fs *fs, struct fs_erased *erased)
{
    struct dos86 *dos = dos86_of(fs);
    if (!stat_erased(dos, erased->id, &erased->file)) {
        return 0;
    }
    size_t wanted = divide_up(erased->file.size, dos->cluster_bytes);
    unsigned first = dos86_first_cluster(dos, erased->id);
    /* The system would have stepped over clusters in use. But if a later file has taken the first,
     * it has probably taken those that follow as well. */
    bool steps_over = wanted > 0 && dos86_is_free(dos, first);
    for (unsigned cluster = first; fs_erased_count(erased) < wanted && cluster < dos->cluster_end;
         cluster++) {
        if ((!steps_over || dos86_is_free(dos, cluster)) &&
            fs_erased_add(erased, cluster - FAT_FIRST_CLUSTER) < 0) {
            return -ENOMEM;
        }
    }
    if (wanted > 1) {
        erased->doubt =
            "the erase cleared its chain, so the free clusters after its first are taken";
    }
    return 1;
}

static int read_block(struct fs *fs, uint32_t block, uint8_t *data, uint32_t size)
{
    const struct dos86 *dos = dos86_of(fs);
    return dos86_read_sectors(dos, dos86_cluster_start(dos, block + FAT_FIRST_CLUSTER), data, size);
}

static int restore(struct fs *fs, const struct fs_erased *erased, const struct fs_name *name)
{
    struct dos86 *dos = dos86_of(fs);
    if (dos->fat_has_gap) {
        return -EIO;
    }
    unsigned next = FAT_END;
    for (size_t i = fs_erased_count(erased); i-- > 0;) {
        unsigned cluster = fs_erased_block(erased, i) + FAT_FIRST_CLUSTER;
        dos86_set_next(dos, cluster, next);
        next = cluster;
    }
    dos86_set_first_cluster(dos, erased->id, next == FAT_END ? 0 : next);
    /* Before the slot is occupied, so that a first byte of zero is not taken for an end marker. */
    memcpy(dos86_entry(dos, erased->id), name->text, FS_NAME_LENGTH);
    dos86_occupy(dos, erased->id);
    return dos86_save(dos);
}

const struct fs_undeleter dos86_undeleter = {describe, read_block, restore};
