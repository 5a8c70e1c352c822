/* The floppy boards of an S-100 system: Cromemco's 4FDC and 16FDC, Tarbell's single- and
 * double-density boards, and SCP's Disk Master. Their ports do not overlap, so all are present at
 * once, around one controller chip, and a disk finds the one that it was built for. */
#ifndef EMULATOR_MACHINE_SCP_FLOPPY_H
#define EMULATOR_MACHINE_SCP_FLOPPY_H

#include "emulator/device/wd17xx.h"
#include "emulator/machine/x86.h"

struct scp_floppy {
    struct x86 *x86;
    struct wd17xx chip;
    struct drive *drive; /* the selected one, or NULL */
    unsigned insertions; /* of that drive, when it was last looked at */
    unsigned side;
    bool double_density;
    bool is_16fdc; /* the 4FDC has no density bit */
    uint8_t cromemco_control;
};

/* As the monitor ROM leaves it: the first drive selected, at cylinder 0, in the disk's density. */
void scp_floppy_reset(struct scp_floppy *floppy, struct x86 *x86);
/* Other ports read as the floating bus, and ignore writes. */
uint8_t scp_floppy_read(struct scp_floppy *floppy, uint8_t port);
void scp_floppy_write(struct scp_floppy *floppy, uint8_t port, uint8_t value);

#endif
