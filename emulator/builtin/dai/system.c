/* The machine: an 8080 and its memory. */
#include "emulator/builtin/dai/dai.h"

#include <stdlib.h>
#include <string.h>

enum { HZ = 2000000 };

static bool step(struct builtin *builtin, uint64_t deadline)
{
    struct dai *dai = dai_of(builtin);
    struct z80 *cpu = &dai->cpu;
    while (cpu->clock < deadline && !cpu->halted) {
        if (cpu->pc >= DAI_ROM && cpu->pc < DAI_ROM_END) {
            cpu->clock += CALL_CYCLES;
            dai_serve(dai);
            return true;
        }
        i8080_step(cpu);
    }
    if (cpu->halted) {
        dai_close_output(dai);
    }
    return !cpu->halted;
}

static void *create(const struct machine_parts *parts)
{
    static const struct builtin_system system = {"DAI DOS", VFS_NO_FAMILY, dai_obey, step};
    struct dai *dai = calloc(1, sizeof *dai);
    if (dai == NULL) {
        return NULL;
    }
    struct z80 *cpu = &dai->cpu;
    builtin_init(&dai->builtin, parts, &system, dai->memory, sizeof dai->memory);
    dai->builtin.files.drive_numbers = true;
    z80_map(cpu, 0, Z80_MEMORY_SIZE, dai->memory, dai->memory);
    z80_map(cpu, DAI_ROM, DAI_ROM_END - DAI_ROM, dai->memory + DAI_ROM, NULL);
    parts->clock->cycles = &cpu->clock;
    parts->clock->hz = HZ;
    console_watch(parts->console, cpu, offsetof(struct z80, i));
    console_use_serial_keys(parts->console, NULL);
    return dai;
}

static int reset(void *machine, struct vfs_error *error)
{
    (void)error;
    struct dai *dai = machine;
    builtin_reset(&dai->builtin);
    memset(dai->memory, 0, sizeof dai->memory);
    dai->stream = (struct dai_stream){0};
    dai->blocks.state = DAI_NO_BLOCKS;
    dai->has_input = false;
    dai->starting = true;
    dai_lay_out(dai);
    return 0;
}

static void destroy(void *machine)
{
    buffer_free(&dai_of(machine)->input);
    buffer_free(&dai_of(machine)->blocks.file);
    builtin_destroy(machine);
}

const struct machine_type builtin_dai = {
    .name = "dai",
    .builtin = true,
    .drive_numbers = true,
    .create = create,
    .reset = reset,
    .run = builtin_run,
    .stop = builtin_stop,
    .destroy = destroy,
};
