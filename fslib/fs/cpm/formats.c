/* The built-in formats. docs/guide/formats.md says which have been seen on a real disk. */
#include "fslib/fs/cpm/layout.h"

#define FM_TRACK(count)                                                                            \
    {                                                                                              \
        .sectors = (count), .sector_size = 128                                                     \
    }
#define MFM_TRACK(count, size)                                                                     \
    {                                                                                              \
        .sectors = (count), .sector_size = (size), .double_density = true                          \
    }

#define MEDIUM(cylinder_count, head_count, is_high_rate)                                           \
    .cylinders = (cylinder_count), .heads = (head_count), .high_rate = (is_high_rate),             \
    .first_id = 1, .filler = CPM_FILLER

/* On double-density CompuPro and Cromemco disks the track that boots stays single density. */
#define EIGHT_INCH_FM(heads)                                                                       \
    {                                                                                              \
        MEDIUM(77, heads, true), .track = FM_TRACK(26)                                             \
    }
#define EIGHT_INCH_MFM(heads, count, size)                                                         \
    {                                                                                              \
        MEDIUM(77, heads, true), .track = MFM_TRACK(count, size), .first_track = FM_TRACK(26)      \
    }
#define CDOS_SMALL_FM(heads)                                                                       \
    {                                                                                              \
        MEDIUM(40, heads, false), .track = FM_TRACK(18)                                            \
    }
#define CDOS_SMALL_MFM(heads)                                                                      \
    {                                                                                              \
        MEDIUM(40, heads, false), .track = MFM_TRACK(10, 512), .first_track = FM_TRACK(18)         \
    }
#define IBM_DISK(cylinders, heads, count)                                                          \
    {                                                                                              \
        MEDIUM(cylinders, heads, (count) > 9), .track = MFM_TRACK(count, 512)                      \
    }

#define LAYOUT(...) (&(const struct cpm_layout){__VA_ARGS__})

#define FILES(boot, size, block_count, entry_count, extents)                                       \
    .boot_sectors = (boot), .block_size = (size), .blocks = (block_count),                         \
    .entries = (entry_count), .entry_extents = (extents)

#define MOSTEK .dialect = CPM_MOS80, .skew = 6, .badge = CPM_MOSTEK_BADGE
#define CDOS(tag, step)                                                                            \
    .dialect = CPM_MOS80, .skew = (step), .badge = CPM_CDOS_BADGE, .cdos_tag = (tag),              \
    .needs_label = true
#define COMPUPRO(step) .dialect = CPM_PLUS, .skew = (step)
#define IBM(system, type, order)                                                                   \
    .dialect = (system), .badge = CPM_IBM_BADGE, .ibm_type = (type), .sides = (order)

/* FILES(boot sectors, block size, blocks, entries, logical extents in an entry) */
const struct fs_format cpm_formats[] = {
    {"mos80-ss", "mos80", "M/OS-80, 8-inch, one side", VFS_MOS80, &cpm_driver, EIGHT_INCH_FM(1),
     LAYOUT(MOSTEK, FILES(2 * 26, 1024, 243, 64, 1))},
    {"mos80-ds", NULL, "M/OS-80, 8-inch, two sides", VFS_MOS80, &cpm_driver, EIGHT_INCH_FM(2),
     LAYOUT(MOSTEK, FILES(2 * 26, 2048, 245, 128, 1), .sides = CPM_MOSTEK)},

    {"cpm86-8in", NULL, "CP/M-86 1.1 and CP/M 2.2, the standard 8-inch disk", VFS_CPM, &cpm_driver,
     EIGHT_INCH_FM(1), LAYOUT(.dialect = CPM_CLASSIC, .skew = 6, FILES(2 * 26, 1024, 243, 64, 1))},
    {"compupro-ss-128", NULL, "CP/M-86 Plus, CompuPro 8-inch, one side", VFS_CPM, &cpm_driver,
     EIGHT_INCH_FM(1), LAYOUT(COMPUPRO(6), FILES(2 * 26, 1024, 243, 64, 1))},
    {"compupro-ds-128", NULL, "CP/M-86 Plus, CompuPro 8-inch, two sides", VFS_CPM, &cpm_driver,
     EIGHT_INCH_FM(2), LAYOUT(COMPUPRO(6), FILES(4 * 26, 2048, 243, 128, 2))},
    {"compupro-ss-256", NULL, "CP/M-86 Plus, CompuPro 8-inch, one side", VFS_CPM, &cpm_driver,
     EIGHT_INCH_MFM(1, 26, 256), LAYOUT(COMPUPRO(9), FILES(2 * 26, 2048, 243, 128, 1))},
    {"compupro-ds-256", NULL, "CP/M-86 Plus, CompuPro 8-inch, two sides", VFS_CPM, &cpm_driver,
     EIGHT_INCH_MFM(2, 26, 256), LAYOUT(COMPUPRO(9), FILES(4 * 26, 2048, 487, 256, 1))},
    {"compupro-ss-512", NULL, "CP/M-86 Plus, CompuPro 8-inch, one side", VFS_CPM, &cpm_driver,
     EIGHT_INCH_MFM(1, 15, 512), LAYOUT(COMPUPRO(4), FILES(2 * 15, 2048, 281, 128, 1))},
    {"compupro-ds-512", NULL, "CP/M-86 Plus, CompuPro 8-inch, two sides", VFS_CPM, &cpm_driver,
     EIGHT_INCH_MFM(2, 15, 512), LAYOUT(COMPUPRO(4), FILES(4 * 15, 2048, 562, 256, 1))},
    {"compupro-ss-1024", NULL, "CP/M-86 Plus, CompuPro 8-inch, one side", VFS_CPM, &cpm_driver,
     EIGHT_INCH_MFM(1, 8, 1024), LAYOUT(COMPUPRO(3), FILES(2 * 8, 2048, 300, 128, 1))},
    {"compupro-ds-1024", "cpm86", "CP/M-86 Plus, CompuPro 8-inch, two sides", VFS_CPM, &cpm_driver,
     EIGHT_INCH_MFM(2, 8, 1024), LAYOUT(COMPUPRO(3), FILES(4 * 8, 2048, 600, 256, 1))},

    {"rc759",
     NULL,
     "Concurrent CP/M-86, RC759 Piccoline",
     VFS_CPM,
     &cpm_driver,
     {MEDIUM(77, 2, true), .track = MFM_TRACK(8, 1024)},
     LAYOUT(.dialect = CPM_PLUS, .badge = CPM_RC759_BADGE, FILES(4 * 8, 2048, 600, 512, 1))},

    {"cpm86-ibm-160", NULL, "CP/M-86 1.1, IBM PC 160K", VFS_CPM, &cpm_driver, IBM_DISK(40, 1, 8),
     LAYOUT(IBM(CPM_CLASSIC, 0x00, CPM_ALTERNATE), FILES(8, 1024, 156, 64, 1))},
    {"cpm86-ibm-320", NULL, "CP/M-86 1.1, IBM PC 320K", VFS_CPM, &cpm_driver, IBM_DISK(40, 2, 8),
     LAYOUT(IBM(CPM_CLASSIC, 0x01, CPM_OUT_BACK), FILES(8, 2048, 158, 64, 2))},
    {"cpm86-ibm-360", NULL, "Personal CP/M-86, IBM PC 360K", VFS_CPM, &cpm_driver,
     IBM_DISK(40, 2, 9),
     LAYOUT(IBM(CPM_PLUS, 0x10, CPM_ALTERNATE), FILES(4 * 9, 2048, 171, 64, 2))},
    {"cpm86-ibm-720", NULL, "Personal CP/M-86, IBM PC 720K", VFS_CPM, &cpm_driver,
     IBM_DISK(80, 2, 9),
     LAYOUT(IBM(CPM_PLUS, 0x11, CPM_ALTERNATE), FILES(4 * 9, 2048, 351, 256, 1))},
    {"cpm86-feat-720", NULL, "CP/M-86 1.1 with 144FEAT, IBM PC 720K", VFS_CPM, &cpm_driver,
     IBM_DISK(80, 2, 9),
     LAYOUT(IBM(CPM_CLASSIC, 0x48, CPM_OUT_BACK), FILES(2 * 9, 2048, 355, 256, 1))},
    {"cpm86-feat-1200", NULL, "CP/M-86 1.1 with 144FEAT, IBM PC 1.2M", VFS_CPM, &cpm_driver,
     IBM_DISK(80, 2, 15),
     LAYOUT(IBM(CPM_CLASSIC, 0x0C, CPM_OUT_BACK), FILES(2 * 15, 4096, 296, 256, 2))},
    {"cpm86-feat-1440", NULL, "CP/M-86 1.1 with 144FEAT, IBM PC 1.44M", VFS_CPM, &cpm_driver,
     IBM_DISK(80, 2, 18),
     LAYOUT(IBM(CPM_CLASSIC, 0x90, CPM_OUT_BACK), FILES(2 * 18, 4096, 355, 256, 2))},

    {"cdos-smsssd", NULL, "Cromemco CDOS, 5.25-inch, one side, single density", VFS_MOS80,
     &cpm_driver, CDOS_SMALL_FM(1), LAYOUT(CDOS("SMSSSD", 5), FILES(3 * 18, 1024, 83, 64, 1))},
    {"cdos-smdssd", NULL, "Cromemco CDOS, 5.25-inch, two sides, single density", VFS_MOS80,
     &cpm_driver, CDOS_SMALL_FM(2), LAYOUT(CDOS("SMDSSD", 5), FILES(3 * 18, 1024, 173, 64, 1))},
    {"cdos-smssdd", NULL, "Cromemco CDOS, 5.25-inch, one side, double density", VFS_MOS80,
     &cpm_driver, CDOS_SMALL_MFM(1), LAYOUT(CDOS("SMSSDD", 4), FILES(2 * 10, 1024, 190, 64, 1))},
    {"cdos-smdsdd", NULL, "Cromemco CDOS, 5.25-inch, two sides, double density", VFS_MOS80,
     &cpm_driver, CDOS_SMALL_MFM(2), LAYOUT(CDOS("SMDSDD", 4), FILES(2 * 10, 2048, 195, 128, 1))},
    {"cdos-lgsssd", NULL, "Cromemco CDOS, 8-inch, one side, single density", VFS_MOS80, &cpm_driver,
     EIGHT_INCH_FM(1), LAYOUT(CDOS("LGSSSD", 6), FILES(2 * 26, 1024, 243, 64, 1))},
    {"cdos-lgdssd", NULL, "Cromemco CDOS, 8-inch, two sides, single density", VFS_MOS80,
     &cpm_driver, EIGHT_INCH_FM(2), LAYOUT(CDOS("LGDSSD", 6), FILES(2 * 26, 2048, 247, 128, 1))},
    {"cdos-lgssdd", NULL, "Cromemco CDOS, 8-inch, one side, double density", VFS_MOS80, &cpm_driver,
     EIGHT_INCH_MFM(1, 16, 512), LAYOUT(CDOS("LGSSDD", 11), FILES(2 * 16, 2048, 254, 128, 1))},
    {"cdos-lgdsdd", NULL, "Cromemco CDOS, 8-inch, two sides, double density", VFS_MOS80,
     &cpm_driver, EIGHT_INCH_MFM(2, 16, 512),
     LAYOUT(CDOS("LGDSDD", 11), FILES(2 * 16, 2048, 608, 256, 1))},
    {0},
};

#define ITC(tag, step)                                                                             \
    .dialect = CPM_CLASSIC, .skew = (step), .badge = CPM_ITC_BADGE, .cdos_tag = (tag),             \
    .from_diskdefs = true
#define PLAIN(step) .dialect = CPM_CLASSIC, .skew = (step), .from_diskdefs = true
/* As a definition gives it: the sides and the IDs are the image's. */
#define TRACKS(count, track_sectors, size, is_mfm)                                                 \
    {                                                                                              \
        MEDIUM(count, 1, false), .track = {track_sectors, size, is_mfm}, .any_density = true       \
    }

/* Those that cpmtools defines too have its names. */
const struct fs_format cpm_other_formats[] = {
    {"itc-smssdd", NULL, "ITC CP/M 2.2 for Cromemco, 5.25-inch, one side", VFS_CPM, &cpm_driver,
     CDOS_SMALL_MFM(1), LAYOUT(ITC("SMSSDD", 3), FILES(2 * 10, 2048, 95, 128, 2))},
    {"itc-smdsdd", NULL, "ITC CP/M 2.2 for Cromemco, 5.25-inch, two sides", VFS_CPM, &cpm_driver,
     CDOS_SMALL_MFM(2), LAYOUT(ITC("SMDSDD", 3), FILES(2 * 10, 2048, 195, 128, 2))},
    {"itc-lgssdd", NULL, "ITC CP/M 2.2 for Cromemco, 8-inch, one side", VFS_CPM, &cpm_driver,
     EIGHT_INCH_MFM(1, 16, 512), LAYOUT(ITC("LGSSDD", 4), FILES(2 * 16, 2048, 300, 128, 1))},
    {"itc-lgdsdd", NULL, "ITC CP/M 2.2 for Cromemco, 8-inch, two sides", VFS_CPM, &cpm_driver,
     EIGHT_INCH_MFM(2, 16, 512), LAYOUT(ITC("LGDSDD", 4), FILES(2 * 16, 2048, 608, 256, 1))},

    {"kpii", NULL, "CP/M 2.2, Kaypro II", VFS_CPM, &cpm_driver, TRACKS(40, 10, 512, true),
     LAYOUT(PLAIN(0), FILES(10, 1024, 195, 64, 1), .reserved_blocks = 4)},
    {"kpiv", NULL, "CP/M 2.2, Kaypro 4", VFS_CPM, &cpm_driver, TRACKS(80, 10, 512, true),
     LAYOUT(PLAIN(0), FILES(10, 2048, 197, 64, 2), .reserved_blocks = 2)},
    {"osb1sssd", NULL, "CP/M 2.2, Osborne 1, single density", VFS_CPM, &cpm_driver,
     TRACKS(40, 10, 256, false), LAYOUT(PLAIN(2), FILES(3 * 10, 2048, 46, 64, 2))},
    {"osborne1", NULL, "CP/M 2.2, Osborne 1, double density", VFS_CPM, &cpm_driver,
     TRACKS(40, 5, 1024, true), LAYOUT(PLAIN(0), FILES(3 * 5, 1024, 185, 64, 1))},
    {"osborne4", NULL, "CP/M 2.2, Osborne Vixen", VFS_CPM, &cpm_driver, TRACKS(80, 5, 1024, true),
     LAYOUT(PLAIN(2), FILES(2 * 5, 2048, 195, 128, 2))},
    {0},
};
