/* What the 8086 machines share: the CPU, its run loop, and the traps that sharing needs.
 * A machine's struct starts with a struct x86. */
#ifndef EMULATOR_MACHINE_X86_H
#define EMULATOR_MACHINE_X86_H

#include "emulator/guest/calls/calls86.h"
#include "emulator/machine/machine.h"

enum { X86_ROM_SEGMENT = 0xF000, X86_FLOATING_BUS = 0xFF, X86_IRET = 0xCF };

struct x86_wiring {
    uint64_t hz;
    uint32_t ram_bytes; /* what the guest can change, from address 0 */
    struct i8086_bus bus;
    /* Optional: the CPU stands at a watched address, which may be a routine that the host serves.
     */
    void (*serve)(void *machine);
    /* No system is attached, and the guest is about to make an INT that the machine watches. */
    void (*recognise)(void *machine, uint8_t vector);
};

struct x86 {
    struct machine_parts parts;
    struct x86_wiring wiring;
    struct calls86 calls;
    struct i8086 *cpu;
    bool stopped;
    enum machine_state state; /* a machine may set it, and then calls x86_stop() */
};

/* A zeroed machine of `size` bytes, or NULL. */
void *x86_create(size_t size, const struct machine_parts *parts, const struct x86_wiring *wiring);
/* Clears the CPU and the RAM, and forgets the system. */
void x86_reset(struct x86 *x86);

/* For a struct machine_type. */
enum machine_state x86_run(void *machine, uint64_t cycles, struct vfs_error *error);
void x86_stop(void *machine);
void x86_destroy(void *machine);

/* console_poll() and console_await(). An errand gets no key: it fails instead. */
bool x86_poll(struct x86 *x86);
bool x86_await(struct x86 *x86);

/* Sector transfers for a BIOS that the host serves. They give drive_read()'s and drive_write()'s
 * results, and move `size` bytes at most. */
int x86_read_sector(struct x86 *x86, struct drive *drive, struct vfs_place place, uint32_t address,
                    size_t size);
int x86_write_sector(struct x86 *x86, struct drive *drive, struct vfs_place place, uint32_t address,
                     size_t size);
/* The first sector of the disk, or -ENOEXEC with the reason. Returns its size. */
int x86_boot_sector(struct drive *drive, uint8_t data[DRIVE_MAX_SECTOR], struct vfs_error *error);

#endif
