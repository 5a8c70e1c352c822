/* What names the format outside the directory.
 *
 * A badge is what the disk's own system keeps in the first sector. A seal is ours: M/OS-80 cannot
 * be told from CP/M by its directory alone, so a new disk gets the name of its format in the last
 * sector, where that lies beyond the last block and no system ever looks. */
#include <stdio.h>
#include <string.h>

#include "fslib/fs/cpm/cpm.h"

enum {
    IBM_TYPE = 511,
    IBM_160K = 0x00,
    FEAT_FLAG = 510,
    PERSONAL_TYPE = 0x40, /* Personal CP/M-86 2.0 looks here first */
    PERSONAL_360K = 0x26,
    PERSONAL_720K = 0x94,
    IBM_360K = 0x10,
    IBM_720K = 0x11,
    CDOS_TAG = 120,
    CDOS_TAG_LENGTH = 6,
};

static const char rc759_badge[] = "RC759 ";
static const char rc750_badge[] = "RC750 ";
static const char itc_maker[] = "Intelligent Terminals";
enum { ITC_MAKER_LENGTH = sizeof itc_maker - 1 };
static const char mostek_badge[] = "OS    BIN\x00\xFF";
static const char mostek_maker[] = "InfoSoft";

/* ---- Badges ---- */

static enum cpm_verdict confirmed_if(bool condition)
{
    return condition ? CPM_CONFIRMED : CPM_UNMARKED;
}

static bool is_ibm_type(uint8_t type)
{
    for (const struct fs_format *row = cpm_formats; row->name != NULL; row++) {
        const struct cpm_layout *layout = row->layout;
        if (layout->badge == CPM_IBM_BADGE && layout->ibm_type == type) {
            return true;
        }
    }
    return false;
}

/* Any other byte means 160K, so a larger disk without its own is some other machine's. */
static enum cpm_verdict read_ibm_badge(const struct cpm *cpm, const uint8_t *sector)
{
    uint8_t own = cpm->layout.ibm_type;
    uint8_t type = is_ibm_type(sector[IBM_TYPE]) ? sector[IBM_TYPE] : IBM_160K;
    /* One byte proves little on a disk of another size. */
    bool telling = own != IBM_160K && cpm->fs.view.fit == VIEW_EXACT;
    bool personal = (own == IBM_360K && sector[PERSONAL_TYPE] == PERSONAL_360K) ||
                    (own == IBM_720K && sector[PERSONAL_TYPE] == PERSONAL_720K);
    return type == own || (personal && type == IBM_160K) ? confirmed_if(telling) : CPM_DENIED;
}

static bool boot_area_names(const struct cpm *cpm, const char *maker)
{
    const struct geometry *geometry = &cpm->fs.view.geometry;
    unsigned count = geometry->track.sectors;
    for (unsigned track = 0; track < cpm->layout.boot_sectors / count; track++) {
        struct vfs_place place = cpm_track_start(cpm, track);
        bool differs = track == 0 && geometry->first_track.sectors > 0;
        const struct track_shape *shape = differs ? &geometry->first_track : &geometry->track;
        for (unsigned i = 0; i < shape->sectors; i++, place.id++) {
            const uint8_t *bytes = view_read(&cpm->fs.view, place, NULL);
            if (bytes != NULL && memmem(bytes, shape->sector_size, maker, strlen(maker))) {
                return true;
            }
        }
    }
    return false;
}

static bool has_cdos_tag(const struct cpm *cpm, const uint8_t *sector)
{
    const char *tag = cpm->layout.cdos_tag;
    return tag != NULL && memcmp(sector + CDOS_TAG, tag, CDOS_TAG_LENGTH) == 0;
}

/* ITC's CP/M has CDOS's tag too, but in double density it has another skew. */
static enum cpm_verdict read_cromemco_badge(const struct cpm *cpm, const uint8_t *sector)
{
    if (!has_cdos_tag(cpm, sector)) {
        return CPM_UNMARKED;
    }
    bool is_itc = cpm->fs.view.geometry.track.double_density && boot_area_names(cpm, itc_maker);
    if (cpm->layout.badge == CPM_ITC_BADGE) {
        return confirmed_if(is_itc);
    }
    return is_itc ? CPM_DENIED : CPM_CONFIRMED;
}

static enum cpm_verdict read_badge(const struct cpm *cpm)
{
    const uint8_t *sector = view_read(&cpm->fs.view, cpm_track_start(cpm, 0), NULL);
    if (sector == NULL) {
        return CPM_UNMARKED;
    }
    switch (cpm->layout.badge) {
    case CPM_IBM_BADGE:
        return read_ibm_badge(cpm, sector);
    case CPM_RC759_BADGE:
        return confirmed_if(memcmp(sector, rc759_badge, sizeof rc759_badge - 1) == 0 ||
                            memcmp(sector, rc750_badge, sizeof rc750_badge - 1) == 0);
    case CPM_MOSTEK_BADGE:
        /* Other Mostek systems boot through the same first sector. */
        return confirmed_if(memcmp(sector, mostek_badge, sizeof mostek_badge - 1) == 0 &&
                            boot_area_names(cpm, mostek_maker));
    case CPM_CDOS_BADGE:
    case CPM_ITC_BADGE:
        return read_cromemco_badge(cpm, sector);
    default:
        return CPM_UNMARKED;
    }
}

bool cpm_is_disguised(const struct cpm *cpm)
{
    const uint8_t *sector = view_read(&cpm->fs.view, cpm_track_start(cpm, 0), NULL);
    return sector != NULL && has_cdos_tag(cpm, sector) && read_badge(cpm) != CPM_CONFIRMED;
}

static bool is_feat(const struct cpm_layout *layout)
{
    return layout->sides == CPM_OUT_BACK && layout->blocks > CPM_NARROW_BLOCKS;
}

/* Some CDOS loaders have code where others have the tag, so only a blank sector is given one. */
void cpm_put_badge(const struct cpm *cpm, uint8_t *sector, bool blank)
{
    const struct cpm_layout *layout = &cpm->layout;
    if (layout->cdos_tag != NULL && blank) {
        memcpy(sector + CDOS_TAG, layout->cdos_tag, CDOS_TAG_LENGTH);
    }
    if (layout->badge == CPM_ITC_BADGE && blank) {
        memcpy(sector, itc_maker, ITC_MAKER_LENGTH); /* the tag alone would mean CDOS */
    }
    /* Eagle's BIOS takes anything but zero, filler too, for two sides. */
    if (layout->badge == CPM_IBM_BADGE && (blank || read_ibm_badge(cpm, sector) == CPM_DENIED)) {
        sector[IBM_TYPE] = layout->ibm_type;
        if (is_feat(layout)) {
            sector[FEAT_FLAG] = 1;
        }
    }
}

bool cpm_holds_code(const struct cpm *cpm, const uint8_t *sector, size_t size)
{
    switch (cpm->layout.badge) {
    case CPM_IBM_BADGE:
        return !cpm_is_blank(sector, FEAT_FLAG);
    case CPM_CDOS_BADGE:
    case CPM_ITC_BADGE: {
        size_t named = memcmp(sector, itc_maker, ITC_MAKER_LENGTH) == 0 ? ITC_MAKER_LENGTH : 0;
        return !cpm_is_blank(sector + named, CDOS_TAG - named);
    }
    default:
        return !cpm_is_blank(sector, size);
    }
}

/* ---- The seal ---- */

/* False if the format leaves no room. The last record of the last track is used. */
static bool find_seal(const struct cpm *cpm, size_t *offset, uint8_t seal[CPM_RECORD])
{
    const struct track_shape *track = &cpm->fs.view.geometry.track;
    size_t sectors = (size_t)cpm_track_count(cpm) * track->sectors - cpm->layout.boot_sectors;
    *offset = sectors * track->sector_size - CPM_RECORD;
    memset(seal, 0, CPM_RECORD);
    snprintf((char *)seal, CPM_RECORD, "Made by vintagefs as %s", cpm->fs.format->name);
    return !cpm->layout.from_diskdefs && cpm->layout.badge != CPM_IBM_BADGE &&
           *offset >= cpm_block_offset(cpm, cpm->layout.blocks);
}

int cpm_write_seal(struct cpm *cpm)
{
    size_t offset;
    uint8_t seal[CPM_RECORD];
    return find_seal(cpm, &offset, seal) ? cpm_write_bytes(cpm, offset, seal, sizeof seal) : 0;
}

bool cpm_is_sealed(const struct cpm *cpm)
{
    size_t offset;
    uint8_t seal[CPM_RECORD];
    uint8_t found[CPM_RECORD];
    return find_seal(cpm, &offset, seal) && cpm_read_bytes(cpm, offset, found, sizeof found) == 0 &&
           memcmp(seal, found, sizeof seal) == 0;
}

enum cpm_verdict cpm_read_marks(const struct cpm *cpm)
{
    return cpm_is_sealed(cpm) ? CPM_CONFIRMED : read_badge(cpm);
}
