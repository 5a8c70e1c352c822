/* Mending a disk without discarding data. What cannot be mended is left as it is. */
#include "fslib/fs/dos86/dos86.h"

#include <errno.h>
#include <stdlib.h>

#include "fslib/base/bytes.h"

static void mark_bad_clusters(struct dos86 *dos)
{
    for (unsigned cluster = FAT_FIRST_CLUSTER; cluster < dos->cluster_end; cluster++) {
        if (dos86_needs_bad_mark(dos, cluster)) {
            dos86_set_next(dos, cluster, FAT_BAD);
        }
    }
}

/* A sector that only one copy has lost is written again. If it is missing, it stays so. */
static void heal_fats(struct dos86 *dos)
{
    for (unsigned copy = 0; copy < DOS86_FATS; copy++) {
        for (unsigned i = 0; i < dos->layout->fat_sectors; i++) {
            unsigned sector = dos86_fat_start(dos, copy) + i;
            if (dos86_sector(dos, sector) == NULL) {
                view_write(&dos->fs.view, dos86_place(dos, sector),
                           dos->fats[copy] + i * dos->sector_size);
            }
        }
    }
}

/* Stores the file again, which gives it copies of the clusters that it shares. */
static int store_again(struct dos86 *dos, unsigned slot)
{
    uint32_t size = dos86_size(dos, slot);
    uint8_t *data = malloc(size);
    if (data == NULL) {
        return -ENOMEM;
    }
    int result = dos86_read(&dos->fs, slot, data);
    result = result < 0 ? result : dos86_put(dos, slot, data, size);
    free(data);
    return result;
}

/* Makes size and chain agree by cutting the longer. Clusters cut off become lost, not free. */
static int trim_file(struct fs *fs, unsigned slot)
{
    struct dos86 *dos = dos86_of(fs);
    struct dos86_chain chain;
    dos86_follow(dos, slot, &chain);
    uint32_t size = min_size(dos86_size(dos, slot), chain.count * dos->cluster_bytes);
    size_t needed = divide_up(size, dos->cluster_bytes);
    if (size == dos86_size(dos, slot) && chain.count == needed && chain.end == CHAIN_ENDS) {
        return 0;
    }
    dos86_set_size(dos, slot, size);
    if (needed == 0) {
        dos86_set_first_cluster(dos, slot, 0);
    } else if (needed == chain.count || dos86_first_shared(dos, &chain, needed) == 0) {
        dos86_set_next(dos, chain.clusters[needed - 1], FAT_END);
    }
    return dos86_save(dos);
}

static int unshare_file(struct fs *fs, unsigned slot)
{
    struct dos86 *dos = dos86_of(fs);
    struct dos86_chain chain;
    dos86_follow(dos, slot, &chain);
    bool shares =
        dos86_first_shared(dos, &chain, divide_up(dos86_size(dos, slot), dos->cluster_bytes)) != 0;
    return shares ? store_again(dos, slot) : trim_file(fs, slot);
}

static uint32_t bytes_in_image(const struct dos86 *dos, unsigned cluster)
{
    unsigned start = dos86_cluster_start(dos, cluster);
    unsigned sectors = 0;
    while (sectors < dos->layout->cluster_sectors &&
           !fs_is_past_end(&dos->fs.view, dos86_place(dos, start + sectors))) {
        sectors++;
    }
    return sectors * dos->sector_size;
}

/* Makes a file of the lost chain that starts here, or frees it if it holds nothing. Where the
 * image ends, so does the chain, and the rest is still lost. */
static int rescue_chain(struct fs *fs, unsigned first)
{
    struct dos86 *dos = dos86_of(fs);
    struct dos86_chain chain = {0};
    bool blank = true;
    uint32_t size = 0;
    unsigned last;
    unsigned next = first;
    do {
        chain.clusters[chain.count++] = last = next;
        dos->claims[last]++;
        blank = blank && dos86_is_blank(dos, last);
        size += bytes_in_image(dos, last);
        next = dos86_next(dos, last);
    } while (size == chain.count * dos->cluster_bytes && dos86_is_lost(dos, next) &&
             bytes_in_image(dos, next) > 0);
    if (blank) {
        dos86_release(dos, &chain);
        return dos86_save(dos);
    }
    fs_id id = 0;
    int result = fs_create_lost_file(fs, &id);
    if (result < 0) {
        return result;
    }
    dos86_set_next(dos, last, FAT_END);
    dos86_set_first_cluster(dos, id, first);
    dos86_set_size(dos, id, size);
    return dos86_save(dos);
}

static int rescue_lost(struct dos86 *dos)
{
    bool follows[DOS86_MAX_ENTRIES] = {0};
    for (unsigned cluster = FAT_FIRST_CLUSTER; cluster < dos->cluster_end; cluster++) {
        if (dos86_is_lost(dos, cluster) && dos86_is_lost(dos, dos86_next(dos, cluster))) {
            follows[dos86_next(dos, cluster)] = true;
        }
    }
    /* Chains are taken from their heads. A second round takes the rings, which have none. */
    int result = 0;
    for (unsigned round = 0; round < 2; round++) {
        for (unsigned cluster = 0; result == 0 && cluster < dos->cluster_end; cluster++) {
            if (dos86_is_lost(dos, cluster) && (round == 1 || !follows[cluster])) {
                result = fs_attempt(&dos->fs, sizeof *dos, rescue_chain, cluster);
            }
        }
    }
    return result;
}

static int mend_files(struct dos86 *dos, fs_step_fn *step)
{
    int result = 0;
    for (unsigned slot = 0; result == 0 && slot < dos->layout->slots; slot++) {
        if (dos86_is_file(dos, slot)) {
            result = fs_attempt(&dos->fs, sizeof *dos, step, slot);
        }
    }
    return result;
}

int dos86_mend(struct fs *fs)
{
    struct dos86 *dos = dos86_of(fs);
    if (!dos86_is_whole(dos)) {
        return 0; /* clusters that look lost may belong to files that cannot be seen */
    }
    heal_fats(dos);
    mark_bad_clusters(dos);
    int result = dos86_save(dos);
    result = result < 0 ? result : mend_files(dos, trim_file);
    result = result < 0 ? result : rescue_lost(dos);
    result = result < 0 ? result : mend_files(dos, unshare_file);
    return result < 0 ? result : rescue_lost(dos);
}
