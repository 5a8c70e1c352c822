#include "fslib/fs/cpm/detect/content.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/fs/cpm/entry.h"

enum {
    SAMPLED_SEAMS = 256, /* about so many are probed, however full the disk is */
    FIRST_LESSONS = 48,  /* enough to tell noise from anything else */
    FEWEST_LESSONS = 192,
    MOST_LESSONS = 768,
    CONTROLS = 128,
    NOISE_SHARE = 50,
    NOISE_GAIN = 30, /* hundredths */
    GOOD_GAIN = 150, /* after which more lessons are not worth their time */
    PERCENT = 100,
    SPREAD = 7919, /* a prime: steps of it visit every part of the disk early */
    EDGE_SCORE = 4,

    CMD_LAST_GROUP_TYPE = 9,
    CMD_RESERVED = 72, /* after the eight group descriptors */
    CMD_RESERVED_SIZE = 32,
    Z80_JUMP = 0xC3,
    Z80_LOAD_STACK = 0x31,
};

enum piece_kind { PIECE_UNSEEN, PIECE_BAD, PIECE_BLANK, PIECE_WRITTEN };

struct piece {
    const uint8_t *bytes; /* NULL unless it is written */
    uint8_t kind;
    bool was_parsed, is_directory;
};

/* ---- Pieces ---- */

unsigned content_locate(const struct content *content, const struct order *order, unsigned logical)
{
    unsigned parts = order->sector_size / content->piece_size;
    unsigned sector = order->boot_sectors + logical / parts;
    unsigned track = sector / order->sectors;
    if (track >= order->cylinders * order->heads) {
        return content->pieces;
    }
    struct vfs_place place = cpm_order_track(order->sides, order->cylinders, order->heads, track);
    unsigned first = (place.cylinder * order->heads + place.head) * order->sectors;
    return (first + order->skew[sector % order->sectors]) * parts + logical % parts;
}

static const uint8_t *read_piece(const struct content *content, unsigned index)
{
    const struct view *view = &content->cpm->fs.view;
    const struct geometry *geometry = &view->geometry;
    unsigned parts = geometry->track.sector_size / content->piece_size;
    unsigned track = index / parts / geometry->track.sectors;
    struct vfs_place place = {track / geometry->heads, track % geometry->heads,
                              geometry->first_id + index / parts % geometry->track.sectors};
    bool is_odd_track = track == 0 && geometry->first_track.sectors > 0;
    const uint8_t *sector = is_odd_track ? NULL : view_read(view, place, NULL);
    return sector == NULL ? NULL : sector + index % parts * content->piece_size;
}

static struct piece *piece_at(struct content *content, const struct order *order, unsigned logical)
{
    unsigned index = (unsigned)min_size(content_locate(content, order, logical), content->pieces);
    struct piece *piece = &content->row[index];
    if (piece->kind != PIECE_UNSEEN) {
        return piece;
    }
    const uint8_t *bytes = read_piece(content, index);
    if (bytes == NULL) {
        /* A raw dump may leave out the unwritten end of the disk. */
        piece->kind = disk_stores_marks(content->cpm->fs.view.disk) ? PIECE_BAD : PIECE_BLANK;
    } else if ((bytes[0] == CPM_FILLER || bytes[0] == content->filler) &&
               bytes_blank(bytes, content->piece_size)) {
        piece->kind = PIECE_BLANK;
    } else {
        *piece = (struct piece){.bytes = bytes, .kind = PIECE_WRITTEN};
    }
    return piece;
}

/* What formatting left, going by the last block. A tool that grows a raw dump leaves zeros. */
static uint8_t find_filler(const struct content *content)
{
    const struct cpm *cpm = content->cpm;
    unsigned last = cpm->layout.blocks - 1;
    uint8_t record[CPM_RECORD];
    if (cpm->claims[last] > 0) {
        return CPM_FILLER;
    }
    if (cpm_read_bytes(cpm, cpm_block_offset(cpm, last), record, sizeof record) < 0) {
        return disk_stores_marks(cpm->fs.view.disk) ? CPM_FILLER : 0;
    }
    return fs_is_filler(record, sizeof record) ? record[0] : CPM_FILLER;
}

/* ---- The directory, and holes ---- */

static bool holds_entries(const struct content *content, struct piece *piece)
{
    if (!piece->was_parsed) {
        piece->was_parsed = true;
        piece->is_directory = cpm_resembles_directory(piece->bytes, content->piece_size);
    }
    return piece->is_directory;
}

struct directory_tally content_directory(struct content *content, const struct order *order)
{
    struct directory_tally tally = {0};
    unsigned unused = 0;
    for (unsigned logical = 0; logical < content->directory_pieces; logical++) {
        struct piece *piece = piece_at(content, order, logical);
        if (piece->kind == PIECE_BLANK) {
            unused++;
        } else if (piece->kind == PIECE_WRITTEN && !holds_entries(content, piece)) {
            tally.faults++;
        } else if (piece->kind == PIECE_WRITTEN) {
            tally.used++;
            tally.faults += unused;
            unused = 0;
        }
    }
    return tally;
}

/* Systems take the lowest free block and write it from its start. So in free space, what is
 * unwritten is the end of a block, or comes after all the rest. */
unsigned content_holes(struct content *content, const struct order *order, bool in_free_space,
                       unsigned most)
{
    unsigned block_pieces = content->cpm->layout.block_size / content->piece_size;
    unsigned first = cpm_system_blocks(content->cpm) * block_pieces;
    unsigned holes = 0;
    unsigned in_block = 0;
    unsigned in_blank_blocks = 0;
    for (unsigned logical = first; logical < content->logical_pieces && holes <= most; logical++) {
        if (!in_free_space && !content->in_file[logical]) {
            continue;
        }
        if (logical % block_pieces == 0) {
            in_blank_blocks += in_block == block_pieces ? in_block : 0;
            in_block = 0;
        }
        enum piece_kind kind = piece_at(content, order, logical)->kind;
        if (kind == PIECE_BLANK && content->in_file[logical]) {
            holes++;
        } else if (kind == PIECE_BLANK) {
            in_block++;
        } else if (kind == PIECE_WRITTEN) {
            holes += in_block + in_blank_blocks;
            in_block = in_blank_blocks = 0;
        }
    }
    return holes;
}

/* ---- Probes ---- */

static bool is_cmd_header(const uint8_t *record)
{
    return record[0] > 0 && record[0] <= CMD_LAST_GROUP_TYPE && get_le16(record + 1) > 0 &&
           record[CMD_RESERVED] == 0 && bytes_blank(record + CMD_RESERVED, CMD_RESERVED_SIZE);
}

/* Padding after data, or a line of text and a Ctrl-Z. */
static bool is_last_record(const uint8_t *record)
{
    uint16_t tail = get_le16(record + CPM_RECORD - 2);
    bool padded = tail == 0 || tail == (END_OF_TEXT << 8 | END_OF_TEXT);
    return padded ? !bytes_blank(record, CPM_RECORD)
                  : memmem(record, CPM_RECORD, "\r\n\x1A", 3) != NULL;
}

struct finding content_probe(struct content *content, const struct order *order,
                             const struct probe *probe)
{
    const uint8_t *bytes = piece_at(content, order, probe->piece)->bytes;
    if (bytes == NULL) {
        return (struct finding){0};
    }
    switch (probe->kind) {
    case PROBE_CMD:
        return (struct finding){.score = EDGE_SCORE * is_cmd_header(bytes)};
    case PROBE_COM:
        return (struct finding){.score = EDGE_SCORE *
                                         (bytes[0] == Z80_JUMP || bytes[0] == Z80_LOAD_STACK)};
    case PROBE_END:
        return (struct finding){.score = EDGE_SCORE * is_last_record(bytes + probe->detail)};
    default:
        break;
    }
    const uint8_t *next = piece_at(content, order, probe->detail)->bytes;
    if (next == NULL) {
        return (struct finding){0};
    }
    uint64_t seam = seam_between(bytes + content->piece_size, next);
    return (struct finding){(int)seam_score(content->seams, seam), seam};
}

/* ---- Going through the files ---- */

enum { NO_PIECE = 0 }; /* it is the directory's */

struct walk {
    struct content *content;
    struct walked *list; /* the pieces of all files */
    int result;
};

struct walked {
    unsigned piece, before; /* in its file */
};

static void add_probe(struct walk *walk, enum probe_kind kind, unsigned piece, unsigned detail)
{
    struct probe probe = {kind, piece, detail};
    if (buffer_append(&walk->content->probes, &probe, sizeof probe) < 0) {
        walk->result = -ENOMEM;
    }
}

/* Gives the last piece of the entry, which comes before the next entry's first. */
static unsigned walk_entry(struct walk *walk, const uint8_t *entry, unsigned before)
{
    struct content *content = walk->content;
    const struct cpm *cpm = content->cpm;
    unsigned block_pieces = cpm->layout.block_size / content->piece_size;
    size_t count = divide_up(cpm_entry_records(cpm, entry) * CPM_RECORD, content->piece_size);
    for (unsigned i = 0; i < count; i++) {
        unsigned block = cpm_pointer(cpm, entry, i / block_pieces);
        unsigned piece = block * block_pieces + i % block_pieces;
        if (!cpm_is_data_block(cpm, block) || content->in_file[piece]) {
            before = NO_PIECE;
            continue;
        }
        content->in_file[piece] = true;
        walk->list[content->file_pieces++] = (struct walked){piece, before};
        before = piece;
    }
    return before;
}

static void walk_file(struct walk *walk, fs_id id)
{
    const struct cpm *cpm = walk->content->cpm;
    unsigned piece_size = walk->content->piece_size;
    const uint8_t *entry = cpm_entry(cpm, id);
    struct fs_name name = cpm_entry_name(cpm, entry);
    bool is_cmd = memcmp(name.text + FS_STEM_LENGTH, "CMD", FS_EXTENSION_LENGTH) == 0;
    bool is_com = memcmp(name.text + FS_STEM_LENGTH, "COM", FS_EXTENSION_LENGTH) == 0;
    unsigned block = cpm_pointer(cpm, entry, 0);
    if ((is_cmd || is_com) && cpm_is_data_block(cpm, block) &&
        cpm_entry_position(cpm, entry) == 0) {
        unsigned piece = (unsigned)(cpm_block_offset(cpm, block) / piece_size);
        add_probe(walk, is_cmd ? PROBE_CMD : PROBE_COM, piece, 0);
    }
    unsigned last = NO_PIECE;
    for (fs_id slot = id; slot != CPM_NO_SLOT; slot = cpm->slots[slot].next) {
        entry = cpm_entry(cpm, slot);
        last = walk_entry(walk, entry, last);
    }
    unsigned records = cpm_entry_records(cpm, entry);
    if (last != NO_PIECE && records > 0) {
        add_probe(walk, PROBE_END, last, (records - 1) * CPM_RECORD % piece_size);
    }
}

/* ---- Learning what the files are like ---- */

static const uint8_t *spread_piece(struct walk *walk, unsigned turn)
{
    size_t count = walk->content->file_pieces;
    unsigned piece = walk->list[(size_t)turn * SPREAD % count].piece;
    return piece_at(walk->content, &walk->content->own, piece)->bytes;
}

/* Lessons go round the pieces, taking a further part of each in every round. False if hardly a run
 * came twice, as in compressed files. */
static bool learn(struct walk *walk, unsigned first, unsigned end)
{
    struct content *content = walk->content;
    unsigned count = content->file_pieces;
    unsigned parts = content->piece_size / SEAM_LESSON;
    unsigned learnt = 0;
    unsigned known = 0;
    for (unsigned turn = first; turn < end && turn / count < parts; turn++) {
        const uint8_t *bytes = spread_piece(walk, turn);
        if (bytes != NULL) {
            known += seams_learn(content->seams, bytes + turn / count * SEAM_LESSON);
            learnt += SEAM_LESSON;
        }
    }
    return known > learnt / NOISE_SHARE;
}

struct controls {
    long false_score, true_gain;
};

/* What true seams score, going by places within sectors that no lesson has crossed; and false
 * ones, going by the halves of two such places. A file of fixed records has one starting at every
 * seam, so the places are a record apart. */
static struct controls score_controls(struct walk *walk, size_t first, size_t end)
{
    const struct content *content = walk->content;
    unsigned count = content->file_pieces;
    long right = 0;
    long wrong = 0;
    long controls = 0;
    const uint8_t *last = NULL;
    for (unsigned turn = 0; turn < CONTROLS && first + turn / count * CPM_RECORD < end; turn++) {
        const uint8_t *bytes = spread_piece(walk, turn);
        const uint8_t *middle = bytes == NULL ? NULL : bytes + first + turn / count * CPM_RECORD;
        if (middle == NULL || bytes_blank(middle - SEAM_SIDE, 2 * SEAM_SIDE)) {
            continue;
        }
        if (last != NULL) {
            right += seam_score(content->seams, seam_between(middle, middle));
            wrong += seam_score(content->seams, seam_between(last, middle));
            controls++;
        }
        last = middle;
    }
    controls += controls == 0;
    return (struct controls){wrong * PERCENT / controls, (right - wrong) * PERCENT / controls};
}

/* Smaller sectors with a skew break in the middle of ours. The controls lie there, so the files
 * would pass for noise, and no seam would count. */
static bool breaks_in_middle(struct walk *walk)
{
    size_t half = walk->content->piece_size / 2;
    if (half <= CPM_RECORD || disk_stores_marks(walk->content->cpm->fs.view.disk)) {
        return false;
    }
    long nearby = score_controls(walk, CPM_RECORD, CPM_RECORD + 1).true_gain;
    return nearby >= NOISE_GAIN && 2 * score_controls(walk, half, half + 1).true_gain < nearby;
}

bool cpm_sector_may_span_sides(const struct cpm *cpm)
{
    const struct geometry *geometry = &cpm->fs.view.geometry;
    return geometry->any_density && !disk_stores_marks(cpm->fs.view.disk) && geometry->heads == 1 &&
           geometry->track.sectors % 2 != 0;
}

bool content_track_may_split(const struct content *content)
{
    return cpm_track_may_be_cylinder(content->cpm) ||
           (cpm_sector_may_span_sides(content->cpm) &&
            content->piece_size < content->own.sector_size);
}

static void probe_seams(struct walk *walk)
{
    const struct content *content = walk->content;
    const struct order *own = &content->own;
    size_t count = walk->content->file_pieces;
    unsigned parts = own->sector_size / content->piece_size;
    unsigned stretch = own->sectors * parts / (content_track_may_split(content) ? 2 : 1);
    unsigned boot = own->boot_sectors * parts;
    for (size_t turn = 0; turn < count; turn++) {
        struct walked seam = walk->list[turn * SPREAD % count];
        bool crosses = (boot + seam.before) / stretch != (boot + seam.piece) / stretch;
        if (seam.before != NO_PIECE && (crosses || turn < SAMPLED_SEAMS)) {
            add_probe(walk, crosses ? PROBE_CROSSING : PROBE_SEAM, seam.before, seam.piece);
        }
    }
}

static int study_seams(struct walk *walk)
{
    struct content *content = walk->content;
    content->seams = calloc(1, sizeof *content->seams);
    if (content->seams == NULL) {
        return -ENOMEM;
    }
    if (learn(walk, 0, FIRST_LESSONS)) {
        size_t size = content->piece_size;
        unsigned done = FIRST_LESSONS;
        for (unsigned end = FEWEST_LESSONS; end <= MOST_LESSONS && content->true_gain < GOOD_GAIN;
             end *= 2) {
            learn(walk, done, end);
            done = end;
            struct controls controls = score_controls(walk, size / 2, size);
            content->false_score = controls.false_score;
            content->true_gain = controls.true_gain;
        }
        content->breaks_in_middle = breaks_in_middle(walk);
    }
    if (content->true_gain < NOISE_GAIN) {
        content->true_gain = 0;
        return 0;
    }
    probe_seams(walk);
    return walk->result;
}

static bool is_among_entries(const struct cpm *cpm, fs_id slot)
{
    fs_id first = slot - slot % RECORD_ENTRIES;
    return first + RECORD_ENTRIES > cpm->layout.entries ||
           cpm_resembles_directory(cpm_entry(cpm, first), CPM_RECORD);
}

static int study_files(struct content *content, bool with_strays)
{
    const struct cpm *cpm = content->cpm;
    struct walk walk = {content, calloc(content->logical_pieces, sizeof *walk.list), 0};
    walk.result = walk.list == NULL ? -ENOMEM : 0;
    for (fs_id id = 0; walk.result == 0 && id < cpm->layout.entries; id++) {
        bool is_stray = cpm->slots[id].is_first && !is_among_entries(cpm, id);
        content->has_strays = content->has_strays || is_stray;
        if (cpm->slots[id].is_first && (with_strays || !is_stray)) {
            walk_file(&walk, id);
        }
    }
    int result = walk.result == 0 && content->file_pieces > 0 ? study_seams(&walk) : walk.result;
    free(walk.list);
    return result;
}

struct order cpm_own_order(const struct cpm *cpm)
{
    const struct geometry *geometry = &cpm->fs.view.geometry;
    struct order order = {
        .sector_size = geometry->track.sector_size,
        .sectors = geometry->track.sectors,
        .cylinders = geometry->cylinders,
        .heads = geometry->heads,
        .sides = cpm->layout.sides,
        .boot_sectors = cpm->layout.boot_sectors,
    };
    memcpy(order.skew, cpm->skew, order.sectors * sizeof *cpm->skew);
    return order;
}

int content_open(struct content *content, const struct cpm *cpm, unsigned piece_size,
                 bool with_strays)
{
    const struct geometry *geometry = &cpm->fs.view.geometry;
    const struct track_shape *track = &geometry->track;
    *content = (struct content){
        .cpm = cpm,
        .own = cpm_own_order(cpm),
        .piece_size = piece_size,
        .pieces = geometry->cylinders * geometry->heads * track->sectors *
                  (track->sector_size / piece_size),
        .logical_pieces = (unsigned)(cpm_block_offset(cpm, cpm->layout.blocks) / piece_size),
        .directory_pieces = (unsigned)divide_up(cpm->layout.entries * CPM_ENTRY, piece_size),
    };
    content->filler = find_filler(content);
    /* One more stands for whatever lies beyond the disk. */
    content->row = calloc(content->pieces + 1, sizeof *content->row);
    content->in_file = calloc(content->logical_pieces, sizeof *content->in_file);
    if (content->row == NULL || content->in_file == NULL) {
        return -ENOMEM;
    }
    content->row[content->pieces].kind = PIECE_BLANK;
    return study_files(content, with_strays);
}

void content_close(struct content *content)
{
    free(content->row);
    free(content->in_file);
    free(content->seams);
    buffer_free(&content->probes);
}
