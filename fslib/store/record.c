#include "fslib/store/record.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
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
    size_t old_at, new_at; /* in the journal's bytes */
};

/* The whole commits of a journal, taken apart. */
struct log {
    const struct buffer *bytes;
    struct buffer changes;            /* of struct change; each commit's newest first */
    struct buffer commits;            /* of struct commit */
    size_t least_size, greatest_size; /* that the image has had */
};

struct commit {
    size_t first_change, change_count;
    size_t image_size;
};

/* Block by block, so that a long record can be written without being whole in memory. */
static uint64_t hash_record(uint64_t checksum, const struct buffer *bytes, size_t start,
                            size_t size)
{
    for (size_t at = 0; at < size; at += BLOCK_BYTES) {
        checksum = buffer_hash(checksum, bytes, start + at, min_size(BLOCK_BYTES, size - at));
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
    size_t block = writer->out->size - writer->unhashed;
    writer->checksum = hash_record(writer->checksum, writer->out, block, writer->unhashed);
    writer->unhashed = 0;
}

static void put(struct writer *writer, const struct buffer *from, size_t offset, size_t size)
{
    while (size > 0 && writer->result == 0) {
        size_t step = min_size(size, BLOCK_BYTES - writer->unhashed);
        writer->result = buffer_append_part(writer->out, from, offset, step);
        writer->unhashed += step;
        offset += step;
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
        put(writer, &(struct buffer){.bytes = head}, 0, sizeof head);
        put(writer, &image->undo, cursor, change.saved);
        put(writer, &image->content, change.offset, new_size);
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
    put(&writer, &(struct buffer){.bytes = head}, 0, sizeof head);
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

static const struct change *changes_of(const struct log *log, size_t *count)
{
    *count = log->changes.size / sizeof(struct change);
    return (const struct change *)log->changes.bytes;
}

static const struct commit *commits_of(const struct log *log, size_t *count)
{
    *count = log->commits.size / sizeof(struct commit);
    return (const struct commit *)log->commits.bytes;
}

static void free_log(struct log *log)
{
    buffer_free(&log->changes);
    buffer_free(&log->commits);
}

static bool parse_change(const struct log *log, size_t at, size_t room, size_t image_size,
                         struct change *change)
{
    if (room < CHANGE_DATA) {
        return false;
    }
    const uint8_t *bytes = log->bytes->bytes + at;
    buffer_visit(log->bytes, at, CHANGE_DATA);
    uint64_t offset = get_le32(bytes + CHANGE_OFFSET);
    uint64_t old_size = get_le32(bytes + CHANGE_OLD_SIZE);
    uint64_t new_size = get_le32(bytes + CHANGE_NEW_SIZE);
    if (old_size + new_size > room - CHANGE_DATA || offset + old_size > VFS_MAX_IMAGE_BYTES ||
        (new_size > 0 && offset + new_size > image_size)) {
        return false;
    }
    size_t data = at + CHANGE_DATA;
    *change = (struct change){offset, old_size, new_size, data, data + old_size};
    return true;
}

/* Returns 1 for a commit, 0 for bytes that are none. */
static int parse_commit(struct log *log, size_t start, size_t length)
{
    struct commit commit = {.image_size = get_le32(log->bytes->bytes + start + COMMIT_IMAGE_SIZE)};
    changes_of(log, &commit.first_change);
    if (commit.image_size > VFS_MAX_IMAGE_BYTES) {
        return 0;
    }
    for (size_t at = COMMIT_CHANGES; at < length; commit.change_count++) {
        struct change change;
        if (!parse_change(log, start + at, length - at, commit.image_size, &change)) {
            log->changes.size = commit.first_change * sizeof change;
            return 0;
        }
        if (buffer_append(&log->changes, &change, sizeof change) < 0) {
            return -ENOMEM;
        }
        at += CHANGE_DATA + change.old_size + change.new_size;
    }
    log->least_size = min_size(log->least_size, commit.image_size);
    log->greatest_size = max_size(log->greatest_size, commit.image_size);
    return buffer_append(&log->commits, &commit, sizeof commit) < 0 ? -ENOMEM : 1;
}

/* Stops at the first record that is torn: it and what follows were never acknowledged as synced. */
static int parse_log(struct log *log, size_t at, struct record_position *position)
{
    const uint8_t *bytes = log->bytes->bytes;
    while (log->bytes->size - at >= COMMIT_CHANGES + CHECKSUM_BYTES) {
        size_t length = get_le32(bytes + at + COMMIT_LENGTH);
        if (length < COMMIT_CHANGES || length > log->bytes->size - at - CHECKSUM_BYTES) {
            break;
        }
        uint64_t checksum = hash_record(position->checksum, log->bytes, at, length);
        int found = checksum == get_le64(bytes + at + length) ? parse_commit(log, at, length) : 0;
        if (found <= 0) {
            return found;
        }
        length += CHECKSUM_BYTES;
        *position = (struct record_position){position->offset + length, checksum};
        at += length;
    }
    return 0;
}

static int redo(const struct log *log, struct buffer *content, struct pages *pages)
{
    if (buffer_reserve(content, log->greatest_size) < 0 ||
        pages_reserve(pages, log->greatest_size) < 0) {
        return -ENOMEM;
    }
    size_t count;
    const struct change *changes = changes_of(log, &count);
    const struct commit *commits = commits_of(log, &count);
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
                buffer_copy(content, change->offset, log->bytes, change->new_at, change->new_size);
                pages_touch(pages, change->offset, change->new_size);
            }
        }
    }
    return 0;
}

/* Takes content, already cut to the size that it had before the journal, back to that state. */
static void undo(const struct log *log, struct buffer *content)
{
    size_t count;
    const struct change *changes = changes_of(log, &count);
    const struct commit *commits = commits_of(log, &count);
    while (count-- > 0) {
        for (size_t k = 0; k < commits[count].change_count; k++) {
            const struct change *change = &changes[commits[count].first_change + k];
            if (change->offset < content->size) {
                buffer_copy(content, change->offset, log->bytes, change->old_at,
                            min_size(change->old_size, content->size - change->offset));
            }
        }
    }
}

/* Sets the bit of each byte from offset on that has the value which the journal gives at from. */
static void mark_matches(const struct log *log, const struct buffer *content, size_t offset,
                         size_t from, size_t size, uint8_t *matched)
{
    size_t end = min_size(offset + size, log->least_size);
    while (offset < end) {
        size_t step = buffer_visit(content, offset, buffer_visit(log->bytes, from, end - offset));
        for (; step > 0; step--, offset++, from++) {
            bool same = content->bytes[offset] == log->bytes->bytes[from];
            matched[offset / CHAR_BIT] |= (uint8_t)(same << offset % CHAR_BIT);
        }
    }
}

/* A sync that was cut off leaves each changed byte with one of the values that the journal knows.
 * Any other value is another tool's work. Bytes that a resize touched may hold anything. */
static int explains_changed_bytes(const struct log *log, const struct buffer *content)
{
    size_t limit = log->least_size;
    uint8_t *matched = calloc(limit / CHAR_BIT + 1, 1);
    if (matched == NULL) {
        return -ENOMEM;
    }
    size_t count;
    const struct change *changes = changes_of(log, &count);
    for (size_t i = 0; i < count; i++) {
        const struct change *change = &changes[i];
        mark_matches(log, content, change->offset, change->old_at, change->old_size, matched);
        mark_matches(log, content, change->offset, change->new_at, change->new_size, matched);
    }
    bool explained = true;
    for (size_t i = 0; i < count && explained; i++) {
        size_t end = min_size(changes[i].offset + changes[i].old_size, limit);
        for (size_t at = changes[i].offset; at < end && explained; at++) {
            explained = matched[at / CHAR_BIT] >> at % CHAR_BIT & 1;
        }
    }
    free(matched);
    return explained;
}

/* The journal belongs if undoing it gives exactly the image that it was started for. */
static int recover(const uint8_t *header, const struct log *log, struct buffer *content,
                   struct pages *pages)
{
    if (content->size < log->least_size || content->size > log->greatest_size) {
        return RECORD_FOREIGN;
    }
    int result = explains_changed_bytes(log, content);
    if (result <= 0) {
        return result < 0 ? result : RECORD_FOREIGN;
    }
    struct buffer base = buffer_like(content);
    if (content->is_mapped) {
        base = *content;
        *content = buffer_like(&base);
    }
    if (buffer_append_part(&base, content, 0, content->size) < 0 ||
        buffer_resize(&base, get_le32(header + HEADER_IMAGE_SIZE)) < 0 ||
        pages_reserve(pages, base.size) < 0) {
        result = -ENOMEM;
    } else {
        undo(log, &base);
        bool belongs = pages_digest(pages, &base) == get_le64(header + HEADER_DIGEST);
        result = belongs ? redo(log, &base, pages) : RECORD_FOREIGN;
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
    struct log log = {.bytes = journal, .least_size = base_size, .greatest_size = base_size};
    int result = parse_log(&log, HEADER_BYTES, position);
    if (result == 0) {
        bool empty = log.commits.size == 0;
        result = empty ? RECORD_EMPTY : recover(header, &log, content, pages);
    }
    free_log(&log);
    return result;
}

uint64_t record_base_digest(const struct buffer *journal)
{
    return get_le64(journal->bytes + HEADER_DIGEST);
}

int record_apply(const struct buffer *tail, struct buffer *content, struct pages *pages,
                 struct record_position *position)
{
    struct log log = {.bytes = tail, .least_size = content->size, .greatest_size = content->size};
    struct record_position after = *position;
    int result = parse_log(&log, 0, &after);
    if (result == 0) {
        result = redo(&log, content, pages);
    }
    if (result == 0) {
        *position = after;
    }
    free_log(&log);
    return result;
}
