#include "tests/support/td0_writer.h"

#include <string.h>

#include "fslib/base/bytes.h"

enum { SYMBOLS = 314, NODES = 627, ROOT = 626 };

uint16_t td0_crc(const uint8_t *bytes, size_t size)
{
    unsigned crc = 0;
    for (size_t i = 0; i < 8 * size; i++) {
        bool feedback = ((crc >> 15) ^ (bytes[i / 8] >> (7 - i % 8))) & 1;
        crc = (crc << 1 & 0xFFFF) ^ (feedback ? 0xA097 : 0);
    }
    return crc;
}

/* ---- Packing ---- */

struct node {
    unsigned weight;
    int child; /* the first of two, or minus one minus the symbol */
};

struct packer {
    struct node nodes[NODES];
    struct buffer *out;
    unsigned bits;
};

static void put_bits(struct packer *packer, unsigned value, unsigned count)
{
    while (count-- > 0) {
        if (packer->bits % 8 == 0) {
            PUT(packer->out, 0);
        }
        packer->out->bytes[packer->out->size - 1] |= (value >> count & 1)
                                                     << (7 - packer->bits++ % 8);
    }
}

static void join(struct node *nodes)
{
    for (int count = SYMBOLS; count < NODES; count++) {
        int first = 2 * (count - SYMBOLS);
        struct node parent = {nodes[first].weight + nodes[first + 1].weight, first};
        int place = 0;
        while (place < count && nodes[place].weight <= parent.weight) {
            place++;
        }
        memmove(nodes + place + 1, nodes + place, (count - place) * sizeof *nodes);
        nodes[place] = parent;
    }
}

/* The node that has this leaf, or the parent of this node. Children come in even-odd pairs. */
static int owner(const struct node *nodes, int child)
{
    int node = ROOT;
    while (nodes[node].child != (child < 0 ? child : child & ~1)) {
        node--;
    }
    return node;
}

static void put_path(struct packer *packer, int node)
{
    if (node != ROOT) {
        put_path(packer, owner(packer->nodes, node));
        put_bits(packer, node & 1, 1);
    }
}

static void put_symbol(struct packer *packer, int symbol)
{
    struct node *nodes = packer->nodes;
    put_path(packer, owner(nodes, -1 - symbol));
    if (nodes[ROOT].weight == 0x8000) {
        for (int from = 0, to = 0; from < NODES; from++) {
            if (nodes[from].child < 0) {
                nodes[to++] = (struct node){(nodes[from].weight + 1) / 2, nodes[from].child};
            }
        }
        join(nodes);
    }
    for (int node = owner(nodes, -1 - symbol); node != ROOT; node = owner(nodes, node)) {
        struct node grown = {nodes[node].weight + 1, nodes[node].child};
        int last = node;
        while (nodes[last + 1].weight < grown.weight) {
            last++;
        }
        nodes[node] = nodes[last];
        nodes[last] = grown;
        node = last;
    }
    nodes[ROOT].weight++;
}

/* Literals, and copies of the byte before. */
static void pack(const struct buffer *plain, struct buffer *out)
{
    struct packer packer = {.out = out};
    for (int symbol = 0; symbol < SYMBOLS; symbol++) {
        packer.nodes[symbol] = (struct node){1, -1 - symbol};
    }
    join(packer.nodes);
    for (size_t i = 0; i < plain->size;) {
        size_t run = 0;
        while (i > 0 && run < 60 && i + run < plain->size &&
               plain->bytes[i + run] == plain->bytes[i - 1]) {
            run++;
        }
        put_symbol(&packer, run < 3 ? plain->bytes[i] : 253 + run);
        put_bits(&packer, 0, run < 3 ? 0 : 9);
        i += run < 3 ? 1 : run;
    }
}

/* Teledisk 1's packing. Returns how far the block got. */
static size_t pack_lzw_block(const struct buffer *plain, size_t at, struct buffer *out)
{
    static uint16_t longer[4096][256]; /* by code and next byte; 0 if there is none */
    memset(longer, 0, sizeof longer);
    size_t start = out->size;
    PUT(out, 0, 0);
    unsigned count = 0;
    for (; count < 4096 && at < plain->size; count++) {
        unsigned code = plain->bytes[at++];
        while (at < plain->size && longer[code][plain->bytes[at]] != 0) {
            code = longer[code][plain->bytes[at++]];
        }
        if (at < plain->size && 256 + count < 4096) {
            longer[code][plain->bytes[at]] = 256 + count;
        }
        if (count % 2 == 0) {
            PUT(out, code & 0xFF, code >> 8);
        } else {
            out->bytes[out->size - 1] |= (code & 0xF) << 4;
            PUT(out, code >> 4);
        }
    }
    put_le16(out->bytes + start, 3 * count);
    return at;
}

/* ---- Building images ---- */

void td0_put_track(struct buffer *body, uint8_t count, uint8_t cylinder, uint8_t head)
{
    PUT(body, count, cylinder, head, td0_crc((uint8_t[]){count, cylinder, head}, 3));
}

struct buffer td0_wrap(const struct buffer *body, bool packed, uint8_t version)
{
    struct buffer file = {0};
    PUT(&file, packed ? 't' : 'T', packed ? 'd' : 'D', 0, 0, version, 0, 1, 0x80, 0, 1, 0, 0);
    put_le16(file.bytes + 10, td0_crc(file.bytes, 10));
    struct buffer plain = {0};
    PUT(&plain, 0, 0, 5, 0, 90, 0, 1, 0, 0, 0, 'n', 'o', 't', 'e', 0);
    buffer_append(&plain, body->bytes, body->size);
    if (packed && version < 20) {
        for (size_t at = 0; at < plain.size;) {
            at = pack_lzw_block(&plain, at, &file);
        }
    } else if (packed) {
        pack(&plain, &file);
    } else {
        buffer_append(&file, plain.bytes, plain.size);
    }
    buffer_free(&plain);
    return file;
}
