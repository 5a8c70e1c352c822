#include "fslib/state/history/thin.h"

#include <errno.h>

#include "fslib/base/bytes.h"

enum { FEWEST_RECENT = 2 };

struct choice {
    size_t bytes;      /* what its deltas take */
    size_t image_size; /* about the most that a delta to it can take */
    bool kept;
};

/* From the newest back, keeps `density` steps in a row, as many of every second, then of every
 * third and so on; but no more than `most`, and step 0. Returns whether that fits. */
static bool choose(struct choice *choices, size_t count, size_t density, size_t most,
                   struct history_bounds room)
{
    size_t kept = 0;
    for (size_t age = 0, next_kept = 0; age < count; age++) {
        bool keeps = (age == next_kept && kept < most) || age == count - 1;
        choices[count - 1 - age].kept = keeps;
        if (keeps) {
            next_kept += 1 + kept++ / density;
        }
    }
    size_t total = 0;
    size_t joined = 0;
    for (size_t i = 0; i < count; i++) {
        joined += choices[i].bytes;
        if (choices[i].kept) {
            total += ENTRY_HEADER_BYTES + min_size(joined, choices[i].image_size);
            joined = 0;
        }
    }
    return total <= room.bytes && kept <= room.steps;
}

static void choose_what_fits(struct choice *choices, size_t count, struct history_bounds bounds)
{
    const struct history_bounds room = {bounds.bytes / 2, bounds.steps / 2};
    size_t density = max_size(room.steps / 2, 1);
    size_t most = count;
    while (!choose(choices, count, density, most, room) && most > FEWEST_RECENT) {
        if (density > 1) {
            density /= 2;
        } else {
            most = max_size(most * 3 / 4, FEWEST_RECENT);
        }
    }
}

static int list_choices(struct buffer *choices, const struct entries *entries)
{
    struct walk walk = {.entries = entries};
    int result = 0;
    while (result == 0 && walk_next(&walk)) {
        const struct choice choice = {walk.step_bytes, walk.step->after.size, true};
        result = buffer_append(choices, &choice, sizeof choice);
    }
    return result;
}

struct rewrite {
    struct buffer *out;
    bool started;
    struct entry last;
    struct buffer last_image;
};

static int keep_step(struct rewrite *rewrite, const struct walk *walk)
{
    struct entry entry = *walk->step;
    entry.starts_step = true;
    entry_follow(&entry, rewrite->started ? &rewrite->last : NULL);
    entry.step = walk->step->step;
    int result = entry_put_between(rewrite->out, &entry,
                                   rewrite->started ? &rewrite->last_image : NULL, &walk->image);
    rewrite->started = true;
    rewrite->last = entry;
    rewrite->last_image.size = 0;
    return result < 0 ? result
                      : buffer_append_part(&rewrite->last_image, &walk->image, 0, walk->image.size);
}

int thin_history(struct buffer *out, const struct entries *entries, const struct present *present,
                 struct history_bounds bounds)
{
    struct buffer list = {0};
    int result = list_choices(&list, entries);
    struct choice *choices = (struct choice *)list.bytes;
    size_t count = list.size / sizeof *choices;
    choose_what_fits(choices, count, bounds);

    struct rewrite rewrite = {.out = out, .last_image = buffer_like(present->image)};
    struct walk walk = {.entries = entries, .present = present};
    result = result < 0 ? result : entries_put_header(out);
    /* The next step stands in for one that is damaged. */
    bool wanted = false;
    for (size_t i = 0; i < count && result == 0 && walk_next(&walk); i++) {
        if (wanted || choices[i].kept) {
            result = walk_rebuild(&walk);
            wanted = result == -EBADMSG;
            result = result == 0 ? keep_step(&rewrite, &walk) : wanted ? 0 : result;
        }
    }
    walk_free(&walk);
    buffer_free(&rewrite.last_image);
    buffer_free(&list);
    return result;
}
