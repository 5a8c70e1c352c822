/* Both CPUs against the single-instruction vectors: one JSON object a line. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "emulator/cpu/i8086/i8086.h"
#include "emulator/cpu/z80/z80.h"
#include "fslib/base/bytes.h"
#include "tests/support/suite.h"

enum { Z80_VECTORS = 40100, I8086_VECTOR_COUNT = 8050, FAILURES_SHOWN = 20 };

/* ---- Just enough JSON. A value is a pointer to its first character ---- */

static const char *skip_value(const char *text)
{
    int depth = 0;
    for (; *text != '\0' && (depth > 0 || strchr(",]}", *text) == NULL); text++) {
        if (*text == '"') {
            text = strchrnul(text + 1, '"');
        } else {
            depth += (*text == '[' || *text == '{') - (*text == ']' || *text == '}');
        }
    }
    return text;
}

static const char *first_item(const char *list)
{
    return list[1] == ']' || list[1] == '}' ? NULL : list + 1;
}

static const char *next_item(const char *item)
{
    const char *end = skip_value(item);
    return *end == ',' ? end + 1 : NULL;
}

static const char *find_member(const char *object, const char *name)
{
    size_t length = strlen(name);
    for (const char *item = first_item(object); item; item = next_item(item)) {
        if (strncmp(item + 1, name, length) == 0 && item[length + 1] == '"') {
            return item + length + strlen("\"\":");
        }
    }
    return NULL;
}

static const char *member(const char *object, const char *name)
{
    const char *value = find_member(object, name);
    if (value == NULL) {
        ck_abort_msg("no \"%s\" in %.60s", name, object);
        abort();
    }
    return value;
}

static unsigned number(const char *value)
{
    return (unsigned)strtoul(value, NULL, 10);
}

/* Of [address, byte] or [port, byte, direction]. */
static unsigned address_of(const char *entry)
{
    return number(entry + 1);
}

static uint8_t byte_of(const char *entry)
{
    return (uint8_t)number(skip_value(entry + 1) + 1);
}

/* ---- Comparing ---- */

struct trial {
    const char *vector;
    bool failed;
    unsigned failures;
};

static void expect(struct trial *trial, const char *what, unsigned found, unsigned wanted)
{
    if (found != wanted && trial->failures < FAILURES_SHOWN) {
        fprintf(stderr, "%.50s: %s is %X, not %X\n", trial->vector, what, found, wanted);
    }
    trial->failed |= found != wanted;
}

struct field {
    const char *name;
    void *place;
    size_t size;
};

#define FIELD(name, place)                                                                         \
    {                                                                                              \
        name, &(place), sizeof(place)                                                              \
    }

static void load_fields(const struct field *fields, size_t count, const char *object)
{
    for (size_t i = 0; i < count; i++) {
        unsigned value = number(member(object, fields[i].name));
        memcpy(fields[i].place, &value, fields[i].size);
    }
}

static unsigned value_of(const struct field *field)
{
    unsigned value = 0;
    memcpy(&value, field->place, field->size);
    return value;
}

static void load_ram(uint8_t *memory, const char *state)
{
    for (const char *entry = first_item(member(state, "ram")); entry; entry = next_item(entry)) {
        memory[address_of(entry)] = byte_of(entry);
    }
}

/* Clears what the vector lists, so that anything left over is a stray write. */
static void check_and_clear_ram(struct trial *trial, uint8_t *memory, size_t size,
                                const char *state)
{
    for (const char *entry = first_item(member(state, "ram")); entry; entry = next_item(entry)) {
        expect(trial, "memory", memory[address_of(entry)], byte_of(entry));
        memory[address_of(entry)] = 0;
    }
    if (memory[0] != 0 || memcmp(memory, memory + 1, size - 1) != 0) {
        expect(trial, "a stray write", true, false);
        memset(memory, 0, size);
    }
}

static void try_all(const char *name, unsigned total, void (*try_one)(struct trial *, void *),
                    void *context)
{
    struct buffer packed = load_corpus_file(name);
    save_file("vectors.gz", packed.bytes, packed.size);
    buffer_free(&packed);
    FILE *lines = popen("gzip -dc vectors.gz", "r");
    ck_assert_ptr_nonnull(lines);
    struct trial trial = {0};
    char *line = NULL;
    size_t capacity = 0;
    unsigned tried = 0;
    for (; getline(&line, &capacity, lines) > 0; tried++) {
        trial.vector = line;
        trial.failed = false;
        try_one(&trial, context);
        trial.failures += trial.failed;
    }
    free(line);
    ck_assert_int_eq(pclose(lines), 0);
    printf("%s: %u of %u pass\n", name, tried - trial.failures, tried);
    ck_assert_uint_eq(tried, total);
    ck_assert_uint_eq(trial.failures, 0);
}

/* ---- Z80 ---- */

struct z80_rig {
    struct z80 cpu;
    struct trial *trial;
    const char *next_port;
    uint8_t ram[Z80_MEMORY_SIZE];
};

/* Returns the byte that the vector gives for this access. */
static uint8_t expect_port(struct z80_rig *rig, uint16_t port, char direction)
{
    const char *entry = rig->next_port;
    expect(rig->trial, "an unlisted port access", entry == NULL, false);
    if (entry == NULL) {
        return 0;
    }
    rig->next_port = next_item(entry);
    expect(rig->trial, "the port", port, address_of(entry));
    expect(rig->trial, "the direction", direction, strchrnul(entry, '"')[1]);
    return byte_of(entry);
}

static uint8_t port_in(void *context, uint16_t port)
{
    return expect_port(context, port, 'r');
}

static void port_out(void *context, uint16_t port, uint8_t value)
{
    struct z80_rig *rig = context;
    expect(rig->trial, "the byte sent", value, expect_port(rig, port, 'w'));
}

static void try_z80(struct trial *trial, void *context)
{
    struct z80_rig *rig = context;
    struct z80 *cpu = &rig->cpu;
    const struct field fields[] = {
        FIELD("a", cpu->a),
        FIELD("f", cpu->f),
        FIELD("b", cpu->b),
        FIELD("c", cpu->c),
        FIELD("d", cpu->d),
        FIELD("e", cpu->e),
        FIELD("h", cpu->h),
        FIELD("l", cpu->l),
        FIELD("i", cpu->i),
        FIELD("r", cpu->r),
        FIELD("ix", cpu->ix),
        FIELD("iy", cpu->iy),
        FIELD("sp", cpu->sp),
        FIELD("pc", cpu->pc),
        FIELD("af_", cpu->other_af),
        FIELD("bc_", cpu->other_bc),
        FIELD("de_", cpu->other_de),
        FIELD("hl_", cpu->other_hl),
        FIELD("im", cpu->interrupt_mode),
        FIELD("iff1", cpu->iff1),
        FIELD("iff2", cpu->iff2),
        FIELD("wz", cpu->wz),
        FIELD("q", cpu->q),
        FIELD("p", cpu->after_iff_read),
        FIELD("ei", cpu->after_ei),
    };
    const char *initial = member(trial->vector, "initial");
    const char *final = member(trial->vector, "final");
    z80_reset(cpu);
    load_fields(fields, COUNT_OF(fields), initial);
    load_ram(rig->ram, initial);
    rig->trial = trial;
    rig->next_port = first_item(member(trial->vector, "ports"));
    cpu->clock = 0;

    z80_run(cpu, 1);

    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        expect(trial, fields[i].name, value_of(&fields[i]), number(member(final, fields[i].name)));
    }
    expect(trial, "the clock", cpu->clock, number(member(trial->vector, "cycles")));
    expect(trial, "a missing port access", rig->next_port != NULL, false);
    check_and_clear_ram(trial, rig->ram, sizeof rig->ram, final);
}

START_TEST(the_z80_passes_every_vector)
{
    static struct z80_rig rig;
    rig.cpu.bus = (struct z80_bus){.context = &rig, .in = port_in, .out = port_out};
    z80_map(&rig.cpu, 0, sizeof rig.ram, rig.ram, rig.ram);
    try_all("cpu-vectors/z80.jsonl.gz", Z80_VECTORS, try_z80, &rig);
}
END_TEST

/* ---- 8086 ---- */

/* A divide fault pushes flags that are partly undefined. Takes those bits from the vector. */
static void forgive_pushed_flags(struct i8086 *cpu, const char *final, uint16_t defined)
{
    for (const char *entry = first_item(member(final, "ram")); entry; entry = next_item(entry)) {
        for (unsigned half = 0; half < 2; half++) {
            uint32_t linear = i8086_linear(cpu->ss, cpu->sp + 4 + half);
            uint8_t mask = defined >> 8 * half;
            if (address_of(entry) == linear) {
                cpu->memory[linear] = (cpu->memory[linear] & mask) | (byte_of(entry) & ~mask);
            }
        }
    }
}

static void try_i8086(struct trial *trial, void *context)
{
    struct i8086 *cpu = context;
    const struct field fields[] = {
        FIELD("ax", cpu->ax), FIELD("bx", cpu->bx),       FIELD("cx", cpu->cx),
        FIELD("dx", cpu->dx), FIELD("cs", cpu->cs),       FIELD("ss", cpu->ss),
        FIELD("ds", cpu->ds), FIELD("es", cpu->es),       FIELD("sp", cpu->sp),
        FIELD("bp", cpu->bp), FIELD("si", cpu->si),       FIELD("di", cpu->di),
        FIELD("ip", cpu->ip), FIELD("flags", cpu->flags),
    };
    const char *initial = member(trial->vector, "initial");
    const char *final = member(trial->vector, "final");
    uint16_t defined = number(member(trial->vector, "flags_mask"));
    i8086_reset(cpu);
    load_fields(fields, COUNT_OF(fields), member(initial, "regs"));
    load_ram(cpu->memory, initial);
    uint16_t sp_after_fault = cpu->sp - 6;

    i8086_run(cpu, cpu->clock + 1);

    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        const char *changed = find_member(member(final, "regs"), fields[i].name);
        unsigned wanted =
            number(changed ? changed : member(member(initial, "regs"), fields[i].name));
        unsigned mask = fields[i].place == &cpu->flags ? defined : UINT16_MAX;
        expect(trial, fields[i].name, value_of(&fields[i]) & mask, wanted & mask);
    }
    if (cpu->sp == sp_after_fault) {
        forgive_pushed_flags(cpu, final, defined);
    }
    check_and_clear_ram(trial, cpu->memory, sizeof cpu->memory, final);
}

START_TEST(the_8086_passes_every_vector)
{
    static struct i8086 cpu;
    try_all("cpu-vectors/i8086.jsonl.gz", I8086_VECTOR_COUNT, try_i8086, &cpu);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_z80_passes_every_vector);
    tcase_add_test(tests, the_8086_passes_every_vector);
}
