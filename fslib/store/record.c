#include "fslib/store/record.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/random.h>

#include "fslib/base/bytes.h"
#include "fslib/base/hash.h"
#include "fslib/vintagefs.h"

#define MAGIC "VFSJRNL\n"

enum {
    VERSION = 1,
    CHECKSUM_BYTES = 8,
    BLOCK_BYTES = 64 * 1024,

    HEADER_VERSION = 8,
    HEADER_IMAGE_SIZE = 12,
    HEADER_DIGEST = 16,
    HEADER_SALT = 24,
    HEADER_CHECKSUM = 32,
    HEADER_BYTES = 40,

    COMMIT_LENGTH = 0, /* of the record, without its checksum */
    COMMIT_IMAGE_SIZE = 4,
    COMMIT_CHANGES = 8,

    CHANGE_OFFSET = 0,
    CHANGE_OLD_SIZE = 4,
    CHANGE_NEW_SIZE = 8,
    CHANGE_DATA = 12,
};

struct change {
    size_t offset;
    size_t old_size, new_size;
    const uint8_t *old_bytes, *new_bytes;
};

/* The whole commits of a journal, taken apart. */
struct history {
    struct buffer changes;            /* of struct change; each commit's newest first */
    struct buffer commits;            /* of struct commit */
    size_t least_size, greatest_size; /* that the image has had */
};

struct commit {
    size_t first_change, change_count;
    size_t image_size;
};

/* Block by block, so that a long record can be written without being whole in memory. */
static uint64_t hash_record(uint64_t checksum, const uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += BLOCK_BYTES) {
        checksum = hash_bytes(checksum, bytes + at, min_size(BLOCK_BYTES, size - at));
    }
    return checksum;
}

/* ---- Writing ---- */

int record_put_header(struct buffer *out, size_t image_size, uint64_t digest,
                      struct record_position *position)
{
    uint8_t header[HEADER_BYTES] = MAGIC;
    put_le32(header + HEADER_VERSION, VERSION);
    put_le32(header + HEADER_IMAGE_SIZE, (uint32_t)image_size);
    put_le64(header + HEADER_DIGEST, digest);
    /* The salt keeps records of an earlier journal, left in reused blocks, from checking out. */
    if (getrandom(header + HEADER_SALT, HEADER_CHECKSUM - HEADER_SALT, GRND_NONBLOCK) < 0) {
        put_le64(header + HEADER_SALT, position->checksum + 1);
    }
    *position = (struct record_position){HEADER_BYTES, hash_bytes(0, header, HEADER_CHECKSUM)};
    put_le64(header + HEADER_CHECKSUM, position->checksum);
    return buffer_append(out, header, sizeof header);
}

struct writer {
    struct buffer *out;
    size_t unhashed; /* bytes at the end of out */
    uint64_t checksum;
    record_drain_fn *drain;
    void *context;
    int result;
};

static void end_block(struct writer *writer)
{
    const uint8_t *block = writer->out->bytes + writer->out->size - writer->unhashed;
    writer->checksum = hash_record(writer->checksum, block, writer->unhashed);
    writer->unhashed = 0;
}

static void put(struct writer *writer, const uint8_t *bytes, size_t size)
{
    while (size > 0 && writer->result == 0) {
        size_t step = min_size(size, BLOCK_BYTES - writer->unhashed);
        writer->result = buffer_append(writer->out, bytes, step);
        writer->unhashed += step;
        bytes += step;
        size -= step;
        if (writer->result == 0 && writer->unhashed == BLOCK_BYTES) {
            end_block(writer);
            writer->result = writer->drain ? writer->drain(writer->context, writer->out) : 0;
        }
    }
}

static size_t new_size_of(const struct image *image, const struct image_change *change)
{
    size_t size = image->content.size;
    return min_size(change->size, size - min_size(change->offset, size));
}

static void put_changes(struct writer *writer, const struct image *image)
{
    size_t cursor = image->undo.size;
    struct image_change change;
    while (image_previous_change(image, &cursor, &change)) {
        size_t new_size = new_size_of(image, &change);
        uint8_t head[CHANGE_DATA];
        put_le32(head + CHANGE_OFFSET, (uint32_t)change.offset);
        put_le32(head + CHANGE_OLD_SIZE, (uint32_t)change.saved);
        put_le32(head + CHANGE_NEW_SIZE, (uint32_t)new_size);
        put(writer, head, sizeof head);
        put(writer, image->undo.bytes + cursor, change.saved);
        if (new_size > 0) {
            put(writer, image->content.bytes + change.offset, new_size);
        }
    }
}

int record_put_commit(struct buffer *out, const struct image *image,
                      struct record_position *position, record_drain_fn *drain, void *context)
{
    size_t length = COMMIT_CHANGES;
    struct image_change change;
    for (size_t cursor = image->undo.size; image_previous_change(image, &cursor, &change);) {
        length += CHANGE_DATA + change.saved + new_size_of(image, &change);
    }
    uint8_t head[COMMIT_CHANGES];
    put_le32(head + COMMIT_LENGTH, (uint32_t)length);
    put_le32(head + COMMIT_IMAGE_SIZE, (uint32_t)image->content.size);
    struct writer writer = {out, 0, position->checksum, drain, context, 0};
    put(&writer, head, sizeof head);
    put_changes(&writer, image);
    if (writer.result < 0) {
        return writer.result;
    }
    end_block(&writer);
    *position =
        (struct record_position){position->offset + length + CHECKSUM_BYTES, writer.checksum};
    uint8_t checksum[CHECKSUM_BYTES];
    put_le64(checksum, writer.checksum);
    return buffer_append(out, checksum, sizeof checksum);
}

/* ---- Reading ---- */

static const struct change *changes_of(const struct history *history, size_t *count)
{
    *count = history->changes.size / sizeof(struct change);
    return (const struct change *)history->changes.bytes;
}

static const struct commit *commits_of(const struct history *history, size_t *count)
{
    *count = history->commits.size / sizeof(struct commit);
    return (const struct commit *)history->commits.bytes;
}

static void free_history(struct history *history)
{
    buffer_free(&history->changes);
    buffer_free(&history->commits);
}

static bool parse_change(const uint8_t *bytes, size_t room, size_t image_size,
                         struct change *change)
{
    if (room < CHANGE_DATA) {
        return false;
    }
    uint64_t offset = get_le32(bytes + CHANGE_OFFSET);
    uint64_t old_size = get_le32(bytes + CHANGE_OLD_SIZE);
    uint64_t new_size = get_le32(bytes + CHANGE_NEW_SIZE);
    if (old_size + new_size > room - CHANGE_DATA || offset + old_size > VFS_MAX_IMAGE_BYTES ||
        (new_size > 0 && offset + new_size > image_size)) {
        return false;
    }
    const uint8_t *data = bytes + CHANGE_DATA;
    *change = (struct change){offset, old_size, new_size, data, data + old_size};
    return true;
}

/* Returns 1 for a commit, 0 for bytes that are none. */
static int parse_commit(const uint8_t *record, size_t length, struct history *history)
{
    struct commit commit = {.image_size = get_le32(record + COMMIT_IMAGE_SIZE)};
    changes_of(history, &commit.first_change);
    if (commit.image_size > VFS_MAX_IMAGE_BYTES) {
        return 0;
    }
    for (size_t at = COMMIT_CHANGES; at < length; commit.change_count++) {
        struct change change;
        if (!parse_change(record + at, length - at, commit.image_size, &change)) {
            history->changes.size = commit.first_change * sizeof change;
            return 0;
        }
        if (buffer_append(&history->changes, &change, sizeof change) < 0) {
            return -ENOMEM;
        }
        at += CHANGE_DATA + change.old_size + change.new_size;
    }
    history->least_size = min_size(history->least_size, commit.image_size);
    history->greatest_size = max_size(history->greatest_size, commit.image_size);
    return buffer_append(&history->commits, &commit, sizeof commit) < 0 ? -ENOMEM : 1;
}

/* Stops at the first record that is torn: it and what follows were never acknowledged as synced. */
static int parse_history(const uint8_t *bytes, size_t size, struct history *history,
                         struct record_position *position)
{
    while (size >= COMMIT_CHANGES + CHECKSUM_BYTES) {
        size_t length = get_le32(bytes + COMMIT_LENGTH);
        if (length < COMMIT_CHANGES || length > size - CHECKSUM_BYTES) {
            break;
        }
        uint64_t checksum = hash_record(position->checksum, bytes, length);
        int found = checksum == get_le64(bytes + length) ? parse_commit(bytes, length, history) : 0;
        if (found <= 0) {
            return found;
        }
        length += CHECKSUM_BYTES;
        *position = (struct record_position){position->offset + length, checksum};
        bytes += length;
        size -= length;
    }
    return 0;
}

static int redo(const struct history *history, struct buffer *content, struct pages *pages)
{
    if (buffer_reserve(content, history->greatest_size) < 0 ||
        pages_reserve(pages, history->greatest_size) < 0) {
        return -ENOMEM;
    }
    size_t count;
    const struct change *changes = changes_of(history, &count);
    const struct commit *commits = commits_of(history, &count);
    for (size_t i = 0; i < count; i++) {
        size_t shorter = min_size(content->size, commits[i].image_size);
        size_t longer = max_size(content->size, commits[i].image_size);
        if (shorter < longer) {
            pages_touch(pages, shorter, longer - shorter);
        }
        buffer_resize(content, commits[i].image_size);
        for (size_t k = 0; k < commits[i].change_count; k++) {
            const struct change *change = &changes[commits[i].first_change + k];
            if (change->new_size > 0) {
                memcpy(content->bytes + change->offset, change->new_bytes, change->new_size);
                pages_touch(pages, change->offset, change->new_size);
            }
        }
    }
    return 0;
}

/* Takes content, already cut to the size that it had before the journal, back to that state. */
static void undo(const struct history *history, struct buffer *content)
{
    size_t count;
    const struct change *changes = changes_of(history, &count);
    const struct commit *commits = commits_of(history, &count);
    while (count-- > 0) {
        for (size_t k = 0; k < commits[count].change_count; k++) {
            const struct change *change = &changes[commits[count].first_change + k];
            if (change->offset < content->size) {
                memcpy(content->bytes + change->offset, change->old_bytes,
                       min_size(change->old_size, content->size - change->offset));
            }
        }
    }
}

static void mark_matches(const struct buffer *content, size_t limit, size_t offset,
                         const uint8_t *bytes, size_t size, uint8_t *matched)
{
    for (size_t at = offset; at < min_size(offset + size, limit); at++) {
        if (content->bytes[at] == bytes[at - offset]) {
            matched[at / CHAR_BIT] |= (uint8_t)(1U << at % CHAR_BIT);
        }
    }
}

/* A sync that was cut off leaves each changed byte with one of the values that the journal knows.
 * Any other value is another tool's work. Bytes that a resize touched may hold anything. */
static int explains_changed_bytes(const struct history *history, const struct buffer *content)
{
    size_t limit = history->least_size;
    struct buffer matched = {0};
    if (buffer_resize(&matched, divide_up(limit, CHAR_BIT)) < 0) {
        return -ENOMEM;
    }
    size_t count;
    const struct change *changes = changes_of(history, &count);
    for (size_t i = 0; i < count; i++) {
        const struct change *change = &changes[i];
        mark_matches(content, limit, change->offset, change->old_bytes, change->old_size,
                     matched.bytes);
        mark_matches(content, limit, change->offset, change->new_bytes, change->new_size,
                     matched.bytes);
    }
    bool explained = true;
    for (size_t i = 0; i < count && explained; i++) {
        size_t end = min_size(changes[i].offset + changes[i].old_size, limit);
        for (size_t at = changes[i].offset; at < end && explained; at++) {
            explained = matched.bytes[at / CHAR_BIT] >> at % CHAR_BIT & 1;
        }
    }
    buffer_free(&matched);
    return explained;
}

/* The journal belongs if undoing it gives exactly the image that it was started for. */
static int recover(const uint8_t *header, const struct history *history, struct buffer *content,
                   struct pages *pages)
{
    if (content->size < history->least_size || content->size > history->greatest_size) {
        return RECORD_FOREIGN;
    }
    int result = explains_changed_bytes(history, content);
    if (result <= 0) {
        return result < 0 ? result : RECORD_FOREIGN;
    }
    struct buffer base = {0};
    if (content->is_mapped) {
        base = *content;
        *content = (struct buffer){0};
    }
    if (buffer_append(&base, content->bytes, content->size) < 0 ||
        buffer_resize(&base, get_le32(header + HEADER_IMAGE_SIZE)) < 0 ||
        pages_reserve(pages, base.size) < 0) {
        result = -ENOMEM;
    } else {
        undo(history, &base);
        bool belongs = pages_digest(pages, &base) == get_le64(header + HEADER_DIGEST);
        result = belongs ? redo(history, &base, pages) : RECORD_FOREIGN;
    }
    if (result != RECORD_APPLIED) {
        buffer_free(&base);
        pages_free(pages);
        return result;
    }
    buffer_free(content);
    *content = base;
    return RECORD_APPLIED;
}

int record_recover(const struct buffer *journal, struct buffer *content, struct pages *pages,
                   struct record_position *position)
{
    const uint8_t *header = journal->bytes;
    if (journal->size < HEADER_BYTES) {
        return RECORD_EMPTY;
    }
    /* Every version keeps the magic, the version and the header's checksum where they are. */
    *position = (struct record_position){HEADER_BYTES, hash_bytes(0, header, HEADER_CHECKSUM)};
    if (memcmp(header, MAGIC, HEADER_VERSION) != 0 ||
        position->checksum != get_le64(header + HEADER_CHECKSUM)) {
        return RECORD_FOREIGN;
    }
    if (get_le32(header + HEADER_VERSION) != VERSION) {
        return RECORD_TOO_NEW;
    }
    size_t base_size = get_le32(header + HEADER_IMAGE_SIZE);
    if (base_size > VFS_MAX_IMAGE_BYTES) {
        return RECORD_FOREIGN;
    }
    struct history history = {.least_size = base_size, .greatest_size = base_size};
    int result =
        parse_history(header + HEADER_BYTES, journal->size - HEADER_BYTES, &history, position);
    if (result == 0) {
        bool empty = history.commits.size == 0;
        result = empty ? RECORD_EMPTY : recover(header, &history, content, pages);
    }
    free_history(&history);
    return result;
}

uint64_t record_base_digest(const struct buffer *journal)
{
    return get_le64(journal->bytes + HEADER_DIGEST);
}

int record_apply(const struct buffer *tail, struct buffer *content, struct pages *pages,
                 struct record_position *position)
{
    struct history history = {.least_size = content->size, .greatest_size = content->size};
    struct record_position after = *position;
    int result = parse_history(tail->bytes, tail->size, &history, &after);
    if (result == 0) {
        result = redo(&history, content, pages);
    }
    if (result == 0) {
        *position = after;
    }
    free_history(&history);
    return result;
}
