#include "tests/support/image_writer.h"

#include <string.h>

#include "fslib/base/bytes.h"
#include "tests/support/td0_writer.h"

/* ---- The cells of an HFE ---- */

struct side {
    const uint8_t *bytes;
    size_t cells;
};

static struct side side_of(const struct buffer *hfe, unsigned cylinder, unsigned head)
{
    const uint8_t *entry = hfe->bytes + 512 + 4 * cylinder;
    return (struct side){hfe->bytes + 512 * get_le16(entry) + 256 * head, get_le16(entry + 2) * 4};
}

static unsigned cell_at(struct side side, size_t cell)
{
    size_t byte = cell % side.cells / 8;
    return side.bytes[byte / 256 * 512 + byte % 256] >> cell % 8 & 1;
}

static bool covers(const struct dump_fault *fault, unsigned cylinder, size_t cell)
{
    return fault != NULL && fault->cylinder == cylinder && cell - fault->start < fault->cells;
}

/* ---- SCP ---- */

struct head {
    const struct dump *dump;
    uint64_t seed;
    double time;
    int64_t last; /* the tick of the last reversal */
};

static double uniform(struct head *head)
{
    head->seed = head->seed * 6364136223846793005U + 1442695040888963407U;
    return (double)(head->seed >> 40) / (1 << 24);
}

/* Nearly normal: it stops at 3.5 deviations. */
static double scatter(struct head *head, double deviation)
{
    double sum = uniform(head) + uniform(head) + uniform(head) + uniform(head);
    return (sum - 2) * 1.732 * deviation;
}

/* Between -1 and 1, much like a sine. */
static double wave(size_t cell, size_t period)
{
    double x = 2.0 * (double)(cell % period) / (double)period - 1;
    return 4 * x * (x < 0 ? 1 + x : 1 - x);
}

static int longer_side(struct side side, size_t cell)
{
    for (size_t away = 1; away < 8; away++) {
        int difference =
            (int)cell_at(side, cell + side.cells - away) - (int)cell_at(side, cell + away);
        if (difference != 0 || cell_at(side, cell + away)) {
            return difference;
        }
    }
    return 0;
}

static void put_reversal(struct head *head, double shift, struct buffer *out)
{
    const struct dump *dump = head->dump;
    head->time += scatter(head, dump->drift) * dump->cell_ticks;
    double time = head->time + (shift + scatter(head, dump->jitter)) * dump->cell_ticks;
    int64_t ticks = (int64_t)time > head->last ? (int64_t)time - head->last : 1;
    ticks += ticks % 0x10000 == 0;
    head->last += ticks;
    for (; ticks > 0xFFFF; ticks -= 0x10000) {
        PUT(out, 0, 0);
    }
    PUT(out, ticks >> 8, ticks & 0xFF);
}

static void put_turn(struct head *head, struct side side, unsigned cylinder, unsigned turn,
                     struct buffer *out)
{
    const struct dump *dump = head->dump;
    for (size_t i = 0; i < side.cells; i++) {
        size_t cell = (i + dump->index_cell) % side.cells;
        bool reverses = cell_at(side, cell);
        for (const struct dump_fault *f = dump->faults; f < dump->faults + DUMP_FAULTS; f++) {
            if (f->turns >> turn & 1 && covers(f, cylinder, cell)) {
                reverses = f->noise && uniform(head) < 0.4;
            }
        }
        head->time += dump->cell_ticks * (1 + dump->wobble * wave(i, side.cells / 3));
        if (reverses) {
            put_reversal(head, dump->peak_shift * longer_side(side, cell), out);
        }
    }
}

struct buffer scp_from_hfe(const struct buffer *hfe, const struct dump *dump)
{
    unsigned sides = hfe->bytes[10];
    struct buffer out = {0};
    PUT(&out, 'S', 'C', 'P', 0, 0x80, dump->turns, 0, 167, 1, 0, sides == 1, 0);
    buffer_resize(&out, 16 + 168 * 4);
    for (unsigned track = 0; track < hfe->bytes[9] * sides; track++) {
        unsigned number = sides == 2 || dump->consecutive ? track : 2 * track;
        size_t start = out.size;
        put_le32(out.bytes + 16 + 4 * number, start);
        PUT(&out, 'T', 'R', 'K', number);
        buffer_resize(&out, out.size + 12 * dump->turns);
        struct head head = {dump, dump->seed + track, 0, 0};
        for (unsigned turn = 0; turn < dump->turns; turn++) {
            size_t values = out.size;
            int64_t before = (int64_t)head.time;
            put_turn(&head, side_of(hfe, track / sides, track % sides), track / sides, turn, &out);
            uint8_t *entry = out.bytes + start + 4 + 12 * turn;
            put_le32(entry, (int64_t)head.time - before);
            put_le32(entry + 4, (out.size - values) / 2);
            put_le32(entry + 8, values - start);
        }
    }
    return out;
}

/* ---- HFE v3 ---- */

static void put_opcodes(struct side side, unsigned cylinder, const struct dump_fault *weak,
                        struct buffer *out)
{
    static const uint8_t reversed[] = {0x00, 0x80, 0x40, 0xC0, 0x20, 0xA0, 0x60, 0xE0};
    PUT(out, 0x8F);
    for (size_t cell = 0, step = 0; cell < side.cells; step++) {
        unsigned count = min_size(step % 50 == 7 ? 1 + step % 7 : 8, side.cells - cell);
        unsigned byte = 0;
        for (unsigned i = 0; i < count; i++) {
            byte |= cell_at(side, cell + i) << (8 - count + i);
        }
        if (step % 90 == 3) {
            PUT(out, 0x0F, 0x4F, 0x12);
        }
        if (count < 8) {
            PUT(out, 0xCF, reversed[8 - count]);
        }
        PUT(out, covers(weak, cylinder, cell) ? 0x2F : byte);
        cell += count;
    }
}

struct buffer hfe3_from_hfe(const struct buffer *hfe, const struct dump_fault *weak)
{
    struct buffer out = {0};
    buffer_append(&out, hfe->bytes, 1024);
    memcpy(out.bytes, "HXCHFEV3", 9);
    for (unsigned cylinder = 0; cylinder < hfe->bytes[9]; cylinder++) {
        size_t start = out.size;
        for (unsigned head = 0; head < hfe->bytes[10]; head++) {
            struct buffer stored = {0};
            put_opcodes(side_of(hfe, cylinder, head), cylinder, weak, &stored);
            PUT(&stored, 0x4F);
            buffer_resize(&out, start + divide_up(stored.size, 256) * 512);
            for (size_t i = 0; i < stored.size; i++) {
                out.bytes[start + i / 256 * 512 + head * 256 + i % 256] = stored.bytes[i];
            }
            put_le16(out.bytes + 512 + 4 * cylinder, start / 512);
            put_le16(out.bytes + 514 + 4 * cylinder, 2 * stored.size);
            buffer_free(&stored);
        }
    }
    return out;
}

/* ---- CPCEMU and CopyQM ---- */

struct buffer cpcemu_from_edsk(const struct buffer *edsk)
{
    struct buffer out = {0};
    buffer_append(&out, edsk->bytes, edsk->size);
    memcpy(out.bytes, "MV - CPCEMU Disk-File\r\nDisk-Info\r\n", 35);
    put_le16(out.bytes + 50, 256 * out.bytes[52]);
    memset(out.bytes + 52, 0, 204);
    return out;
}

struct buffer copyqm_from_raw(const struct buffer *raw, uint8_t stored_cylinders)
{
    uint8_t header[133] = {'C', 'Q', 0x14, 0, 2, [0x10] = 8, [0x12] = 2, [0x6F] = 4};
    header[0x5A] = stored_cylinders;
    header[0x5B] = raw->size / 8192;
    size_t size = (size_t)stored_cylinders * 8192;
    uint32_t crc = 0;
    for (size_t i = 0; i < size; i++) {
        uint32_t low = (crc ^ raw->bytes[i]) & 0x3F;
        for (int bit = 0; bit < 8; bit++) {
            low = low >> 1 ^ (low & 1) * 0xEDB88320;
        }
        crc = crc >> 8 ^ low;
    }
    put_le32(header + 0x5C, crc);
    for (size_t i = 0; i < 132; i++) {
        header[132] -= header[i];
    }
    struct buffer out = {0};
    buffer_append(&out, header, sizeof header);
    PUT(&out, 'n', 'o', 't', 'e');
    for (const uint8_t *part = raw->bytes; part < raw->bytes + size; part += 256) {
        bool repeats = memcmp(part, part + 1, 255) == 0;
        PUT(&out, 0, repeats ? 0xFF : 1);
        buffer_append(&out, part, repeats ? 1 : 256);
    }
    return out;
}
