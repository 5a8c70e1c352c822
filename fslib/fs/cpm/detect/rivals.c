#include "fslib/fs/cpm/detect/rivals.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum {
    FEWEST_FAULTS = 2, /* that count against a reading */
    FAULTS_LEFT = 4,   /* a rival that explains them leaves at most one in this many */
    HOLE_SCORE = SEAM_BEST,
    /* Leads, in tenths of what chance would give: the root of the sum of the squared differences.
     */
    CLEAR_LEAD = 33,
    FAIR_LEAD = 20,
    SLIGHT_LEAD = 15,
    CLEAR_LAG = 15,
    HOPELESS_LAG = 30,
    TENTHS = 10,
    PERCENT = 100,
    /* How far the seams of an order are on the way from false ones to true ones. */
    BROKEN_SEAM_PERCENT = 33,
    TRUE_SEAM_PERCENT = 50,
    CERTAIN_SEAM_PERCENT = 80,
    CERTAIN_COUNT = 64,
    FEWEST_CROSSINGS = 4,
    MUTE_PROBES = 6,    /* ties in a row, among files of noise, after which none will differ */
    TELLING_COUNT = 16, /* of holes, where there is no rival to compare with */
    SURE_GAINS = 100,
    HOLE_SHARE = 8,
    TEACHING_TRACKS = 32,
    MOST_LEARNT_SECTORS = 64,
    SEEN_SEAMS = 1024,
    SMALLEST_OTHER_SECTOR = 256,
    LARGEST_OTHER_SECTOR = 1024,
    FEWEST_TWO_SIDED_TRACKS = 70,
    MOST_TWO_SIDED_TRACKS = 172,
};

struct search {
    struct content content;
    /* Under the reading's own order. */
    struct directory_tally directory;
    unsigned holes;
    struct finding *findings; /* for each probe */
    bool skew_is_certain;
    bool is_uneasy;   /* anything is amiss */
    bool looks_wrong; /* much is */

    bool found;
    struct order best;
    long best_explains; /* of the reading's faults */
};

/* A rival against the reading, or against the best rival so far, probe by probe. */
struct duel {
    long lead, squares;
    long seams, seam_scores; /* the rival's */
    long held_seams, held_scores;
};

static const struct probe *probes_of(const struct search *search, size_t *count)
{
    *count = search->content.probes.size / sizeof(struct probe);
    return (const struct probe *)(const void *)search->content.probes.bytes;
}

static bool is_seam(const struct probe *probe)
{
    return probe->kind == PROBE_SEAM || probe->kind == PROBE_CROSSING;
}

/* ---- One rival ---- */

static bool exceeds_chance(long lead, long squares, long tenths)
{
    return lead > 0 && lead * lead * TENTHS * TENTHS >= tenths * tenths * squares;
}

static bool are_true_seams(const struct content *content, long count, long scores, long percent)
{
    return (scores * PERCENT - count * content->false_score) * PERCENT >=
           count * content->true_gain * percent;
}

/* The same eight bytes say nothing new a second time, and a patterned file has little else. */
static bool is_repeat(uint16_t seen[SEEN_SEAMS], uint64_t seam)
{
    enum { TAG_SHIFT = 32, SLOT_SHIFT = 48 };
    uint64_t hash = seam * 0x9E3779B97F4A7C15U;
    uint16_t *slot = &seen[(hash >> SLOT_SHIFT) % SEEN_SEAMS];
    bool repeat = seam != 0 && *slot == (uint16_t)(hash >> TAG_SHIFT);
    *slot = (uint16_t)(hash >> TAG_SHIFT);
    return repeat;
}

/* A learnt skew is judged on the other tracks. */
static bool is_learnt_from(const struct order *order, unsigned piece)
{
    return order->is_learnt && (order->boot_sectors + piece) / order->sectors % 2 == 0;
}

/* Under the same skew, the seams within a track would only add noise. */
static struct duel fight(struct search *search, const struct order *holder,
                         const struct order *rival, bool same_skew)
{
    struct duel duel = {0};
    uint16_t seen[SEEN_SEAMS] = {0};
    size_t count;
    const struct probe *probes = probes_of(search, &count);
    for (size_t i = 0; i < count; i++) {
        if ((same_skew && probes[i].kind == PROBE_SEAM) || is_learnt_from(rival, probes[i].piece) ||
            is_learnt_from(holder, probes[i].piece)) {
            continue;
        }
        struct finding ours = holder == &search->content.own
                                  ? search->findings[i]
                                  : content_probe(&search->content, holder, &probes[i]);
        struct finding theirs = content_probe(&search->content, rival, &probes[i]);
        if (is_seam(&probes[i]) && ours.seam != theirs.seam) {
            bool ours_repeats = is_repeat(seen, ours.seam);
            if (is_repeat(seen, theirs.seam) || ours_repeats) {
                continue;
            }
            duel.seams += theirs.seam != 0;
            duel.seam_scores += theirs.score;
            duel.held_seams += ours.seam != 0;
            duel.held_scores += ours.score;
        }
        long difference = theirs.score - ours.score;
        duel.lead += difference;
        duel.squares += difference * difference;
        bool is_mute = search->content.true_gain == 0 && duel.squares == 0 && i >= MUTE_PROBES;
        if (is_mute || exceeds_chance(-duel.lead, duel.squares, HOPELESS_LAG)) {
            break;
        }
    }
    return duel;
}

/* Whether the two read the pieces of a track in the same order. */
static bool has_same_skew(const struct content *content, const struct order *holder,
                          const struct order *rival)
{
    unsigned count = rival->sectors * rival->sector_size / content->piece_size;
    unsigned i = 0;
    while (i < count && content_locate(content, rival, i) % count ==
                            content_locate(content, holder, i) % count) {
        i++;
    }
    return i == count;
}

/* An order of sides shows only where files cross from track to track, and a few files do that too
 * seldom for a clear lead. But there are few such orders, so less will do if the reading breaks
 * just there. */
static bool wins_on_probes(const struct content *content, const struct duel *duel, bool same_skew)
{
    bool breaks_at_tracks =
        same_skew && duel->seams >= FEWEST_CROSSINGS && duel->held_seams >= FEWEST_CROSSINGS &&
        !are_true_seams(content, duel->held_seams, duel->held_scores, BROKEN_SEAM_PERCENT);
    return exceeds_chance(duel->lead, duel->squares, breaks_at_tracks ? FAIR_LEAD : CLEAR_LEAD) &&
           are_true_seams(content, duel->seams, duel->seam_scores, TRUE_SEAM_PERCENT);
}

/* Their leads over the reading do not compare, since each may rest on other probes. A learnt skew
 * that is nearly right can draw level with a plain one, or ahead by chance, so it must do more. */
static bool beats_best(struct search *search, const struct order *rival, long explains)
{
    const struct order *best = &search->best;
    struct duel duel = fight(search, best, rival, has_same_skew(&search->content, best, rival));
    long lead = duel.lead + HOLE_SCORE * (explains - search->best_explains);
    if (rival->is_learnt == best->is_learnt) {
        return lead > 0;
    }
    bool learnt_leads = exceeds_chance(rival->is_learnt ? lead : -lead, duel.squares, SLIGHT_LEAD);
    return learnt_leads == rival->is_learnt;
}

static void try_order(struct search *search, const struct order *rival)
{
    struct content *content = &search->content;
    struct directory_tally directory = content_directory(content, rival);
    if (directory.faults > search->directory.faults || directory.used < search->directory.used) {
        return;
    }
    /* A part of the directory that the reading misses lies where it expects something else. */
    unsigned own_faults = search->directory.faults + search->holes +
                          FEWEST_FAULTS * (directory.used - search->directory.used);
    bool same_skew = has_same_skew(content, &content->own, rival);
    if (!same_skew && own_faults == 0 && search->skew_is_certain) {
        return;
    }
    struct duel duel = fight(search, &content->own, rival, same_skew);
    bool by_probes = wins_on_probes(content, &duel, same_skew);
    if (!by_probes &&
        (own_faults < FEWEST_FAULTS || exceeds_chance(-duel.lead, duel.squares, CLEAR_LAG))) {
        return;
    }
    /* It must explain most of the faults or, if it has won on the probes, add few. */
    unsigned most = own_faults / FAULTS_LEFT + (by_probes ? own_faults + 1 : 0);
    unsigned faults = directory.faults + content_holes(content, rival, search->holes > 0, most);
    long explains = (long)own_faults - (long)faults;
    if (faults <= most && (!search->found || beats_best(search, rival, explains))) {
        search->found = true;
        search->best_explains = explains;
        search->best = *rival;
    }
}

/* ---- All the rivals ---- */

/* How well the sector at this position follows the one before it. */
static int score_position(struct content *content, const struct order *order, unsigned position)
{
    int score = 0;
    unsigned tracks = 0;
    unsigned first = order->sectors + position - order->boot_sectors % order->sectors;
    for (unsigned piece = first; piece < content->logical_pieces && tracks < TEACHING_TRACKS;
         piece += order->sectors) {
        if (is_learnt_from(order, piece) && content->in_file[piece] &&
            content->in_file[piece - 1]) {
            score +=
                content_probe(content, order, &(struct probe){PROBE_SEAM, piece - 1, piece}).score;
            tracks++;
        }
    }
    return score;
}

/* For a skew that no step gives: each sector is followed by the one that runs on from it best. */
static void learn_skew(struct content *content, struct order *order)
{
    uint16_t *skew = order->skew;
    order->is_learnt = true;
    memcpy(skew, content->own.skew, order->sectors * sizeof *skew);
    for (unsigned position = 1; position < order->sectors; position++) {
        int best = score_position(content, order, position);
        for (unsigned other = position + 1; other < order->sectors; other++) {
            uint16_t kept = skew[position];
            skew[position] = skew[other];
            int score = score_position(content, order, position);
            *(score > best ? &skew[other] : &skew[position]) = kept;
            best = score > best ? score : best;
        }
    }
}

static void try_skews(struct search *search, struct order *rival)
{
    rival->is_learnt = false;
    for (unsigned step = 1; step < max_size(rival->sectors, 2); step++) {
        cpm_step_through(rival->skew, rival->sectors, step);
        try_order(search, rival);
    }
    struct content *content = &search->content;
    if (search->is_uneasy && content->true_gain > 0 && rival->sectors == content->own.sectors &&
        rival->sector_size == content->piece_size && rival->sectors <= MOST_LEARNT_SECTORS) {
        learn_skew(content, rival);
        try_order(search, rival);
    }
}

/* Makers count their reserved tracks in their own order of sides. So a rival has its directory
 * where the reading found one; if that found none, it has as many reserved tracks. */
static void try_sides(struct search *search, struct order *rival)
{
    static const enum cpm_sides orders[] = {CPM_ALTERNATE, CPM_OUT_OUT, CPM_OUT_BACK};
    const struct order *own = &search->content.own;
    unsigned boot = own->boot_sectors * own->sector_size / rival->sector_size;
    unsigned pieces = rival->sectors * rival->sector_size / search->content.piece_size;
    unsigned found = content_locate(&search->content, own, 0) / pieces;
    for (unsigned i = 0; i < (rival->heads == 2 ? COUNT_OF(orders) : 1); i++) {
        rival->sides = orders[i];
        bool alternates = rival->sides == CPM_ALTERNATE;
        if (alternates || found % 2 == 0) {
            unsigned track = alternates ? found : found / 2;
            rival->boot_sectors = track * rival->sectors + boot % rival->sectors;
            try_skews(search, rival);
        }
        if (search->directory.used == 0) {
            rival->boot_sectors = boot;
            try_skews(search, rival);
        }
    }
}

static void try_shape(struct search *search, unsigned sector_size, unsigned split)
{
    const struct order *own = &search->content.own;
    const struct view *view = &search->content.cpm->fs.view;
    unsigned track_bytes = own->sectors * own->sector_size / split;
    unsigned tracks = own->cylinders * own->heads * split;
    /* A definition does not say how many sides a raw image has. */
    bool may_be_two = view->geometry.any_density && !disk_stores_marks(view->disk) &&
                      tracks >= FEWEST_TWO_SIDED_TRACKS && tracks <= MOST_TWO_SIDED_TRACKS;
    unsigned heads = (view->sides == 2 || may_be_two) && tracks % 2 == 0 ? 2 : 1;
    struct order rival = {
        .sector_size = sector_size,
        .sectors = track_bytes / sector_size,
        .cylinders = tracks / heads,
        .heads = heads,
    };
    if (track_bytes % sector_size == 0 && rival.sectors <= CPM_MOST_SECTORS &&
        own->boot_sectors * own->sector_size % sector_size == 0) {
        try_sides(search, &rival);
    }
}

static void try_sector_size(struct search *search, unsigned sector_size)
{
    try_shape(search, sector_size, 1);
    if (content_track_may_split(&search->content)) {
        try_shape(search, sector_size, 2);
    }
}

/* ---- The reading itself ---- */

static int weigh_reading(struct search *search)
{
    struct content *content = &search->content;
    size_t count;
    const struct probe *probes = probes_of(search, &count);
    search->findings = calloc(count + 1, sizeof *search->findings);
    if (search->findings == NULL) {
        return -ENOMEM;
    }
    long seams = 0;
    long scores = 0;
    for (size_t i = 0; i < count; i++) {
        search->findings[i] = content_probe(content, &content->own, &probes[i]);
        seams += search->findings[i].seam != 0;
        scores += search->findings[i].seam != 0 ? search->findings[i].score : 0;
    }
    search->directory = content_directory(content, &content->own);
    unsigned in_files = content_holes(content, &content->own, false, UINT_MAX);
    if (in_files > 0) {
        search->holes = content_holes(content, &content->own, true, UINT_MAX);
    }
    bool breaks = !are_true_seams(content, seams, scores, TRUE_SEAM_PERCENT);
    search->skew_is_certain =
        seams >= CERTAIN_COUNT && are_true_seams(content, seams, scores, CERTAIN_SEAM_PERCENT);
    search->is_uneasy =
        search->directory.faults > 0 || breaks || (search->holes > 0 && !search->skew_is_certain);
    /* Filler may be a file's true content; then nothing is scattered over the free space. */
    bool scattered =
        in_files > content->file_pieces / HOLE_SHARE && search->holes - in_files >= TELLING_COUNT;
    /* The less a true seam gains, the more of them it takes to be sure. */
    bool is_broken =
        seams * content->true_gain * content->true_gain >= SURE_GAINS * PERCENT * PERCENT &&
        !are_true_seams(content, seams, scores, BROKEN_SEAM_PERCENT);
    search->looks_wrong = is_broken || scattered;
    return 0;
}

/* A raw image does not say how large its sectors are, so other sizes are tried if anything is
 * amiss. Those that are smaller need a search with pieces of their own size. */
static int search_with(struct search *search, const struct cpm *cpm, unsigned piece_size,
                       bool with_strays)
{
    *search = (struct search){0};
    int result = content_open(&search->content, cpm, piece_size, with_strays);
    result = result < 0 ? result : weigh_reading(search);
    if (result == 0) {
        try_sector_size(search, piece_size);
        search->is_uneasy = search->is_uneasy && !disk_stores_marks(cpm->fs.view.disk);
        size_t largest =
            search->is_uneasy ? LARGEST_OTHER_SECTOR : search->content.own.sector_size / 2;
        for (unsigned size = 2 * piece_size; size <= largest; size *= 2) {
            try_sector_size(search, size);
        }
    }
    content_close(&search->content);
    free(search->findings);
    return result;
}

/* A wrong order takes text or code for part of the directory, and some of that passes for entries.
 * The blocks that those name count against the right order too, so it is also sought without. */
static int search_again_without_strays(struct search *search, const struct cpm *cpm)
{
    bool is_due = search->content.has_strays && !search->found;
    return is_due ? search_with(search, cpm, search->content.piece_size, false) : 0;
}

int cpm_find_better_order(const struct cpm *cpm, struct order *better, bool *looks_wrong)
{
    unsigned size = cpm->fs.view.geometry.track.sector_size;
    struct search search;
    int result = search_with(&search, cpm, size, true);
    *looks_wrong = search.looks_wrong;
    bool look_closer =
        search.is_uneasy || search.content.breaks_in_middle || cpm_sector_may_span_sides(cpm);
    result = result < 0 ? result : search_again_without_strays(&search, cpm);
    if (result == 0 && look_closer && !search.found && size > SMALLEST_OTHER_SECTOR) {
        result = search_with(&search, cpm, SMALLEST_OTHER_SECTOR, true);
        result = result < 0 ? result : search_again_without_strays(&search, cpm);
    }
    *better = search.best;
    return result < 0 ? result : search.found;
}
