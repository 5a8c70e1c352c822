#include "fslib/state/history/walk.h"

#include <errno.h>
#include <limits.h>

#include "fslib/base/digest.h"
#include "fslib/state/history/delta.h"

bool walk_next(struct walk *walk)
{
    size_t count = entries_count(walk->entries);
    if (walk->next == count) {
        return false;
    }
    walk->step_bytes = 0;
    do {
        walk->step = entries_at(walk->entries, walk->next++);
        walk->step_bytes += walk->step->delta_size;
    } while (walk->next < count && walk->step[1].step == walk->step->step);
    return true;
}

bool walk_to(struct walk *walk, uint32_t step)
{
    while (walk_next(walk)) {
        if (walk->step->step == step) {
            return true;
        }
    }
    return false;
}

/* Entries that are lost after a step's last known one may have been its own, unless the next
 * entry remembers that the first of them started another step, or each of them must have. */
static bool end_is_known(const struct walk *walk)
{
    const struct entry *last = walk->step;
    if (walk->next == entries_count(walk->entries) || last->kind != VFS_STEP_WRITE) {
        return true;
    }
    const struct entry *next = last + 1;
    uint32_t lost = next->entries_before - last->entries_before - 1;
    if (lost > 0 && lost <= CHAR_BIT * sizeof next->earlier_starts &&
        (next->earlier_starts >> (lost - 1) & 1) != 0) {
        return true;
    }
    return lost + 1 == next->steps_before - last->steps_before + (next->starts_step ? 0 : 1);
}

static int apply(struct walk *walk, const struct entry *entry, size_t new_size)
{
    return delta_apply(walk->entries->bytes, entry->delta, entry->delta_size, &walk->image,
                       new_size);
}

static int go_forward(struct walk *walk)
{
    size_t from = walk->next;
    while (from > walk->image_at && entries_linked(walk->entries, from - 1)) {
        from--;
    }
    if (from > walk->image_at) {
        const struct entry *start = entries_at(walk->entries, --from);
        if (!start->whole || start->delta == NULL) {
            return -EBADMSG;
        }
        walk->image.size = 0;
    }
    int result = 0;
    for (; from < walk->next && result == 0; from++) {
        const struct entry *entry = entries_at(walk->entries, from);
        result = apply(walk, entry, entry->after.size);
    }
    return result;
}

/* Makes the image that an entry left, if that is the present or the next entry holds it whole. */
static bool take_known_image(struct walk *walk, size_t index, int *result)
{
    const struct entry *entry = entries_at(walk->entries, index);
    const struct entry *next = index + 1 < entries_count(walk->entries) ? entry + 1 : NULL;
    walk->image.size = 0;
    if (same_key(entry->after, walk->present->key)) {
        *result = buffer_append_part(&walk->image, walk->present->image, 0, entry->after.size);
        return true;
    }
    if (next != NULL && next->whole && next->delta != NULL && same_key(entry->after, next->after)) {
        *result = apply(walk, next, next->after.size);
        return true;
    }
    return false;
}

static int go_back(struct walk *walk)
{
    const struct entries *entries = walk->entries;
    if (walk->next <= walk->no_way_back_to) {
        return -EBADMSG;
    }
    size_t from = walk->next - 1;
    int result = 0;
    while (!take_known_image(walk, from, &result)) {
        if (++from == entries_count(entries) || !entries_linked(entries, from)) {
            walk->no_way_back_to = from;
            return -EBADMSG;
        }
    }
    for (; from >= walk->next && result == 0; from--) {
        const struct entry *entry = entries_at(entries, from);
        result = apply(walk, entry, entry->before.size);
    }
    return result;
}

static int try_way(struct walk *walk, int (*go)(struct walk *walk))
{
    int result = go(walk);
    struct image_key key = walk->step->after;
    if (result == 0 &&
        (walk->image.size != key.size || digest_of_image(&walk->image) != key.digest)) {
        result = -EBADMSG;
    }
    walk->image_at = result == 0 ? walk->next : 0;
    return result;
}

int walk_rebuild(struct walk *walk)
{
    walk->image.rule = walk->present->image->rule;
    int result = try_way(walk, go_forward);
    result = result == -EBADMSG ? try_way(walk, go_back) : result;
    return result == 0 && !end_is_known(walk) ? -EBADMSG : result;
}

void walk_free(struct walk *walk)
{
    buffer_free(&walk->image);
}
