#include "emulator/guest/cpm86/sysdat.h"

#include <strings.h>

#include "fslib/base/bytes.h"

enum { RECORD_BYTES = 128, RECORD_ENTRIES = 4, CHECKED_AT_DOOR = 0x8000 };

void sysdat_describe_disk(uint8_t block[DPB_BYTES], const struct vfs_cpm_parameters *format)
{
    unsigned block_records = format->block_size / RECORD_BYTES;
    unsigned sector_records = format->sector_size / RECORD_BYTES;
    uint16_t directory_bits = ~(UINT16_MAX >> format->directory_blocks);
    put_le16(block + DPB_SECTORS, format->sectors_per_track);
    block[DPB_BLOCK_SHIFT] = ffs(block_records) - 1;
    block[DPB_BLOCK_MASK] = block_records - 1;
    block[DPB_EXTENT_MASK] = format->extent_mask;
    put_le16(block + DPB_LAST_BLOCK, format->last_block);
    put_le16(block + DPB_LAST_ENTRY, format->last_entry);
    block[DPB_DIRECTORY_BLOCKS] = directory_bits >> 8;
    block[DPB_DIRECTORY_BLOCKS + 1] = directory_bits;
    put_le16(block + DPB_CHECKSUMS, CHECKED_AT_DOOR | (format->last_entry / RECORD_ENTRIES + 1));
    put_le16(block + DPB_RESERVED_TRACKS, format->reserved_tracks);
    block[DPB_SECTOR_SHIFT] = ffs(sector_records) - 1;
    block[DPB_SECTOR_MASK] = sector_records - 1;
}
