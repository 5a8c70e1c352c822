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

static void reset(struct builtin *builtin)
{
    struct dai *dai = dai_of(builtin);
    memset(dai->memory, 0, sizeof dai->memory);
    dai->stream = (struct dai_stream){0};
    dai->blocks.state = DAI_NO_BLOCKS;
    dai->has_input = false;
    dai->starting = true;
    dai_lay_out(dai);
}

static void release(struct builtin *builtin)
{
    buffer_free(&dai_of(builtin)->input);
    buffer_free(&dai_of(builtin)->blocks.file);
}

static void *create(const struct machine_parts *parts)
{
    static const struct builtin_system system = {.title = "DAI DOS",
                                                 .family = VFS_NO_FAMILY,
                                                 .obey = dai_obey,
                                                 .step = step,
                                                 .reset = reset,
                                                 .release = release};
    struct dai *dai = calloc(1, sizeof *dai);
    if (dai == NULL) {
        return NULL;
    }
    struct z80 *cpu = &dai->cpu;
    builtin_init(&dai->builtin, parts, &system, dai->memory, sizeof dai->memory);
    dai->builtin.files.drive_numbers = true;
    onz80_connect(&dai->builtin, cpu, HZ);
    z80_map(cpu, DAI_ROM, DAI_ROM_END - DAI_ROM, dai->memory + DAI_ROM, NULL);
    console_use_serial_keys(parts->console, NULL);
    return dai;
}

const struct machine_type builtin_dai = {
    .name = "dai",
    .drive_numbers = true,
    .create = create,
    BUILTIN_MACHINE,
};
