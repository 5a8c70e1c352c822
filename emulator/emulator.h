/* The run loop: a machine, its drives and its console, from the boot to the exit status. */
#ifndef EMULATOR_EMULATOR_H
#define EMULATOR_EMULATOR_H

#include "emulator/console/front.h"
#include "emulator/guest/share/claims.h"
#include "emulator/options.h"

struct emulator {
    const struct options *options;
    struct clock clock;
    struct console console;
    struct drive drives[DRIVE_SLOTS];
    struct share share;
    struct machine_parts parts;
    const struct machine_type *type;
    void *machine;
    struct front *front;
    int signal_descriptor;

    bool real_speed;
    bool reset_due;
    bool over;
    bool waits_for_claim;
    uint64_t endless_since;   /* the guest's count of deeds when it was found in an endless loop */
    struct vfs_error failure; /* empty unless the run failed */
    struct vfs_error first_notice; /* shown as the run starts, unless empty */

    /* Host time, in microseconds. */
    int64_t lead; /* of the guest's time over the host's */
    int64_t measured_at, served_at;
    uint64_t measured_cycle, boot_cycle;
};

/* Wires the parts together, with empty drives and no machine. */
void emulator_init(struct emulator *emulator, const struct options *options);
/* Runs a machine of that type until the user, the script, a signal or a failure ends it. */
void emulator_run(struct emulator *emulator, const struct machine_type *type, bool interactive);

#endif
