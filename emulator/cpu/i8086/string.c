/* The 8086's string instructions, alone or repeated, and the two that the 80186 adds. */
#include "emulator/cpu/i8086/alu.h"

/* The byte forms. */
enum kind {
    INS = 0x6c,
    OUTS = 0x6e,
    MOVS = 0xa4,
    CMPS = 0xa6,
    STOS = 0xaa,
    LODS = 0xac,
    SCAS = 0xae
};

enum { CLOCKS_REPEAT = 6 };

static inline uint16_t read_source(struct i8086 *cpu, enum width width)
{
    return load(cpu, width, data_segment(cpu, DS), next_offset(cpu, width, SI));
}

static inline void compare_with_destination(struct i8086 *cpu, enum width width, uint16_t value)
{
    operate(cpu, width, CMP, value, load(cpu, width, cpu->es, next_offset(cpu, width, DI)));
}

static inline void write_destination(struct i8086 *cpu, enum width width, uint16_t value)
{
    store(cpu, width, cpu->es, next_offset(cpu, width, DI), value);
}

static inline unsigned element_clocks(enum kind kind)
{
    return kind == MOVS || kind == CMPS ? CLOCKS_TWO_ACCESSES : CLOCKS_ONE_ACCESS;
}

static inline void do_element(struct i8086 *cpu, enum kind kind, enum width width)
{
    cpu->clock += element_clocks(kind);
    switch (kind) {
    case INS:
        write_destination(cpu, width, i8086_port_in(cpu, width, cpu->dx));
        break;
    case OUTS:
        i8086_port_out(cpu, width, cpu->dx, read_source(cpu, width));
        break;
    case MOVS:
        write_destination(cpu, width, read_source(cpu, width));
        break;
    case CMPS:
        compare_with_destination(cpu, width, read_source(cpu, width));
        break;
    case STOS:
        write_destination(cpu, width, get_register(cpu, width, AX));
        break;
    case LODS:
        set_register(cpu, width, AX, read_source(cpu, width));
        break;
    case SCAS:
        compare_with_destination(cpu, width, get_register(cpu, width, AX));
        break;
    }
}

/* Whether `size` bytes from segment:offset wrap neither in the segment nor in memory. */
static bool is_unbroken(uint16_t segment, uint16_t offset, size_t size)
{
    return offset + size <= UINT16_MAX + 1 &&
           i8086_linear(segment, offset) + size <= I8086_MEMORY_SIZE;
}

/* Does a whole REP MOVS or REP STOS if nothing about it is unusual. Returns whether it did. */
static bool repeat_at_once(struct i8086 *cpu, enum kind kind, enum width width)
{
    size_t size = (size_t)cpu->cx << width;
    size_t to = i8086_linear(cpu->es, cpu->di);
    if (size == 0 || cpu->trap_due || (cpu->flags & I8086_DIRECTION) ||
        !is_unbroken(cpu->es, cpu->di, size) || in_rom(cpu, to + size - 1)) {
        return false;
    }
    if (kind == MOVS) {
        size_t from = i8086_linear(data_segment(cpu, DS), cpu->si);
        bool rereads_its_stores = from < to && to < from + size;
        if (rereads_its_stores || !is_unbroken(data_segment(cpu, DS), cpu->si, size)) {
            return false;
        }
        memmove(&cpu->memory[to], &cpu->memory[from], size);
        cpu->si += size;
    } else {
        const uint8_t pair[] = {cpu->al, width == WORD ? cpu->ah : cpu->al};
        for (size_t i = 0; i < size; i++) {
            cpu->memory[to + i] = pair[i % 2];
        }
    }
    cpu->di += size;
    cpu->clock += cpu->cx * element_clocks(kind);
    cpu->cx = 0;
    return true;
}

static inline void repeat(struct i8086 *cpu, enum kind kind, enum width width)
{
    bool compares = kind == CMPS || kind == SCAS;
    cpu->clock += CLOCKS_REPEAT;
    if ((kind == MOVS || kind == STOS) && repeat_at_once(cpu, kind, width)) {
        return;
    }
    while (cpu->cx != 0) {
        do_element(cpu, kind, width);
        cpu->cx--;
        if (compares && zero(cpu) != (cpu->repeat_prefix == PREFIX_REP)) {
            return;
        }
        if (RARELY(cpu->trap_due) && cpu->cx != 0) {
            /* The trap comes after each element. The 8086 then recalls only the last prefix. */
            cpu->ip -= 1 + (cpu->is_80186 ? cpu->prefix_length : 1);
            return;
        }
    }
}

void i8086_string(struct i8086 *cpu, uint8_t opcode)
{
    enum kind kind = opcode & ~1;
    if (cpu->repeat_prefix) {
        repeat(cpu, kind, width_of(opcode));
    } else {
        do_element(cpu, kind, width_of(opcode));
    }
}
