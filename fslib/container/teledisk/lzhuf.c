#include "fslib/container/teledisk/lzhuf.h"

#include <limits.h>
#include <stdbool.h>

#include "fslib/base/bytes.h"

enum {
    LITERALS = 256,
    SHORTEST_COPY = 3,
    LONGEST_COPY = 60,
    SYMBOLS = LITERALS + LONGEST_COPY - SHORTEST_COPY + 1,
    NODES = 2 * SYMBOLS - 1,
    ROOT = NODES - 1,
    HEAVIEST_ROOT = 0x8000,
    SHORTEST_DISTANCE_CODE = 3,
    PLAIN_DISTANCE_BITS = 6,
};

/* Nodes stand in order of weight, and the two children of a node side by side. */
struct tree {
    unsigned weight[NODES];
    unsigned child[NODES];            /* the first one, or NODES plus a leaf's symbol */
    unsigned parent[NODES + SYMBOLS]; /* indexed by what child holds */
};

struct bits {
    const uint8_t *bytes;
    size_t count, next; /* next passes count when the input has run out */
};

static unsigned take_bit(struct bits *bits)
{
    size_t at = bits->next++;
    return at < bits->count ? bits->bytes[at / CHAR_BIT] >> (CHAR_BIT - 1 - at % CHAR_BIT) & 1 : 0;
}

static unsigned take_bits(struct bits *bits, unsigned value, unsigned count)
{
    while (count-- > 0) {
        value = value << 1 | take_bit(bits);
    }
    return value;
}

static void link_children(struct tree *tree, unsigned node)
{
    unsigned child = tree->child[node];
    tree->parent[child] = node;
    if (child < NODES) {
        tree->parent[child + 1] = node;
    }
}

/* Builds the inner nodes over leaves that fill the first SYMBOLS places. */
static void join_leaves(struct tree *tree)
{
    for (unsigned end = SYMBOLS, first = 0; end < NODES; end++, first += 2) {
        unsigned weight = tree->weight[first] + tree->weight[first + 1];
        unsigned node = end;
        for (; tree->weight[node - 1] > weight; node--) {
            tree->weight[node] = tree->weight[node - 1];
            tree->child[node] = tree->child[node - 1];
        }
        tree->weight[node] = weight;
        tree->child[node] = first;
    }
    for (unsigned node = 0; node < NODES; node++) {
        link_children(tree, node);
    }
}

static void halve_weights(struct tree *tree)
{
    unsigned leaves = 0;
    for (unsigned node = 0; node < NODES; node++) {
        if (tree->child[node] >= NODES) {
            tree->weight[leaves] = (tree->weight[node] + 1) / 2;
            tree->child[leaves] = tree->child[node];
            leaves++;
        }
    }
    join_leaves(tree);
}

static void count_symbol(struct tree *tree, unsigned symbol)
{
    if (tree->weight[ROOT] == HEAVIEST_ROOT) {
        halve_weights(tree);
    }
    for (unsigned node = tree->parent[NODES + symbol]; node != ROOT; node = tree->parent[node]) {
        /* Changing places with the last node of its weight keeps the order. */
        unsigned last = node;
        while (tree->weight[last + 1] == tree->weight[node]) {
            last++;
        }
        if (last != node) {
            unsigned child = tree->child[node];
            tree->child[node] = tree->child[last];
            tree->child[last] = child;
            link_children(tree, node);
            link_children(tree, last);
            node = last;
        }
        tree->weight[node]++;
    }
    tree->weight[ROOT]++;
}

static unsigned take_symbol(struct tree *tree, struct bits *bits)
{
    unsigned node = tree->child[ROOT];
    while (node < NODES) {
        node = tree->child[node + take_bit(bits)];
    }
    count_symbol(tree, node - NODES);
    return node - NODES;
}

static size_t take_distance(struct bits *bits)
{
    static const unsigned codes_of_length[] = {1, 3, 8, 12, 24, 16};
    unsigned code = take_bits(bits, 0, SHORTEST_DISTANCE_CODE);
    unsigned passed = 0;
    for (size_t i = 0; i < COUNT_OF(codes_of_length) && code >= codes_of_length[i]; i++) {
        passed += codes_of_length[i];
        code = take_bits(bits, code - codes_of_length[i], 1);
    }
    return take_bits(bits, passed + code, PLAIN_DISTANCE_BITS) + 1;
}

int lzhuf_unpack(const uint8_t *packed, size_t size, size_t limit, struct buffer *out)
{
    struct tree tree = {0};
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++) {
        tree.weight[symbol] = 1;
        tree.child[symbol] = NODES + symbol;
    }
    join_leaves(&tree);
    struct bits bits = {packed, size * CHAR_BIT, 0};
    while (out->size < limit) {
        unsigned symbol = take_symbol(&tree, &bits);
        size_t distance = symbol < LITERALS ? 0 : take_distance(&bits);
        if (bits.next > bits.count) {
            break;
        }
        int result = buffer_reserve(out, out->size + LONGEST_COPY);
        if (result < 0) {
            return result;
        }
        if (symbol < LITERALS) {
            out->bytes[out->size++] = symbol;
            continue;
        }
        /* Spaces stand before the start. */
        for (unsigned left = symbol - LITERALS + SHORTEST_COPY; left > 0; left--, out->size++) {
            out->bytes[out->size] = distance > out->size ? ' ' : out->bytes[out->size - distance];
        }
    }
    return 0;
}
