/* The machine: a Z80, the system's memory, and the entries at which the host takes over. */
#include "emulator/builtin/mos80/mos80.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { HZ = 4000000 };

void mos_lay_out(struct mos *mos)
{
    onz80_put_jump(&mos->cpu, MOS_WARM_JUMP, MOS_BIOS_TABLE + JUMP_BYTES);
    onz80_put_jump(&mos->cpu, MOS_CALL_JUMP, mos->bottom);
    onz80_put_jump(&mos->cpu, mos->bottom, MOS_CALL_ENTRY);
}

void mos_start_at(struct mos *mos, uint16_t address)
{
    struct z80 *cpu = &mos->cpu;
    z80_reset(cpu);
    mos_lay_out(mos);
    onz80_put_jump(&mos->cpu, MOS_TRAP_JUMP, MOS_TRAP_ENTRY);
    for (unsigned entry = 0; entry < BIOS_ENTRY_COUNT; entry++) {
        onz80_put_jump(&mos->cpu, MOS_BIOS_TABLE + entry * JUMP_BYTES, MOS_BIOS_ENTRIES + entry);
    }
    mos->memory[MOS_DRIVE_BYTE] = mos->builtin.drive;
    mos->break_address = 0;
    mos->dialect = MOS_UNDECIDED;
    mos->search.entries.size = 0;
    cpu->a = mos->return_code;
    mos->return_code = 0;
    cpu->sp = 0;
    z80_push(cpu, MOS_WARM_JUMP);
    z80_jump(cpu, address);
    builtin_start_program(&mos->builtin, 0);
}

bool mos_is_cpm_disk(struct mos *mos, unsigned drive)
{
    struct vfs_info info;
    return drive_info(&mos->builtin.parts.drives[drive], &info) && info.format.family == VFS_CPM &&
           !info.also_format;
}

int mos_chain(struct mos *mos, const struct name *name)
{
    struct buffer file;
    int result = files_load(&mos->builtin.files, name, &file);
    if (result == 0 && (file.size == 0 || PAGE_BYTES + file.size > mos->bottom)) {
        result = file.size == 0 ? -ENOEXEC : -ENOMEM;
    }
    if (result == 0) {
        builtin_end_program(&mos->builtin);
        memcpy(mos->memory + PAGE_BYTES, file.bytes, file.size);
        mos_start_at(mos, PAGE_BYTES);
        mos->dialect = mos_is_cpm_disk(mos, name->drive) ? MOS_CPM : MOS_UNDECIDED;
    }
    buffer_free(&file);
    return result;
}

static int serve(struct mos *mos)
{
    struct z80 *cpu = &mos->cpu;
    if (cpu->pc == MOS_TRAP_ENTRY) {
        tty_finish_line(&mos->builtin.tty);
        tty_printf(&mos->builtin.tty, "Invalid jump to %04XH\n", (uint16_t)(z80_pop(cpu) - 1));
        builtin_abort_program(&mos->builtin);
        return CALL_NO_RETURN;
    }
    if (cpu->pc != MOS_CALL_ENTRY) {
        return mos_bios_call(mos, cpu->pc - MOS_BIOS_ENTRIES);
    }
    uint8_t call = cpu->c;
    int result = mos_call(mos);
    if (result == -ENOSYS) {
        builtin_report(&mos->builtin, BUILTIN_CALL, call);
    }
    mos_finish_call(mos, call, result);
    return result;
}

static bool step(struct builtin *builtin, uint64_t deadline)
{
    struct mos *mos = mos_of(builtin);
    struct z80 *cpu = &mos->cpu;
    if (z80_run(cpu, deadline) != Z80_STOP_WATCH) {
        return !cpu->halted;
    }
    cpu->clock += CALL_CYCLES;
    int result = serve(mos);
    if (result == -EINTR && mos->break_address != 0) {
        z80_jump(cpu, mos->break_address);
    } else if (result == -EINTR) {
        builtin_break_program(builtin);
        mos_cancel_submitted(mos);
    } else if (result != CALL_NO_RETURN) {
        if (result != CALL_NO_RESULT) {
            cpu->a = result < 0 ? CALL_FAILED : result;
            cpu->f = cpu->a == 0 ? Z80_ZERO : cpu->a & Z80_SIGN;
        }
        z80_return(cpu);
    }
    return true;
}

static void reset(struct builtin *builtin)
{
    struct mos *mos = mos_of(builtin);
    builtin->tty.break_is_key = true;
    mos->command_drive = 0;
    mos->batch_drive = 0;
    mos->starting = true;
    mos->nonresident = false;
    mos->bottom = MOS_BOTTOM;
}

static void release(struct builtin *builtin)
{
    directory_free(&mos_of(builtin)->search);
}

static void *create(const struct machine_parts *parts)
{
    static const struct builtin_system system = {.title = "M/OS-80",
                                                 .family = VFS_MOS80,
                                                 .obey = mos_obey,
                                                 .step = step,
                                                 .reset = reset,
                                                 .release = release};
    struct mos *mos = calloc(1, sizeof *mos);
    if (mos == NULL) {
        return NULL;
    }
    struct z80 *cpu = &mos->cpu;
    builtin_init(&mos->builtin, parts, &system, mos->memory, sizeof mos->memory);
    onz80_connect(&mos->builtin, cpu, HZ);
    z80_watch(cpu, MOS_CALL_ENTRY);
    z80_watch(cpu, MOS_TRAP_ENTRY);
    for (unsigned entry = 0; entry < BIOS_ENTRY_COUNT; entry++) {
        z80_watch(cpu, MOS_BIOS_ENTRIES + entry);
    }
    return mos;
}

const struct machine_type builtin_mos80 = {
    .name = "mos80",
    .create = create,
    BUILTIN_MACHINE,
};
