/* The Western Digital 1771 and 179x floppy controllers, with every command.
 *
 * A board passes the four registers to wd17xx_read() and wd17xx_write(), its select latch to
 * wd17xx_select(), and builds its flag port from `intrq`, `drq` and `head_loaded`. Disks are
 * instant: a byte is always ready and none is ever lost. A transfer that the guest abandons ends
 * by itself. The index hole passes five times a second. */
#ifndef EMULATOR_DEVICE_WD17XX_H
#define EMULATOR_DEVICE_WD17XX_H

#include "emulator/base/clock.h"
#include "emulator/base/drive.h"

enum wd17xx_model { WD1771, WD179X };

enum wd17xx_register {
    WD17XX_COMMAND,
    WD17XX_STATUS = WD17XX_COMMAND,
    WD17XX_TRACK,
    WD17XX_SECTOR,
    WD17XX_DATA,
};

enum { WD17XX_BUFFER_BYTES = 12288 };

struct wd17xx_wiring {
    enum wd17xx_model model;
    struct clock *clock;
    bool eight_inch;        /* sets the length of a track */
    unsigned finish_cycles; /* from the end of a command's work to INTRQ; 0 for at once */
    void (*intrq_changed)(void *context, bool level); /* or NULL */
    void *context;
    /* A TRS-80 marks its directory with FA or F8, and images keep either for the other. With this,
     * even a 1771 reads both as FA, and leaves an FA in place when it is told to write F8. */
    bool one_directory_mark;
};

struct wd17xx {
    struct wd17xx_wiring wiring; /* a board may change model and eight_inch at any time */
    bool intrq, drq;
    bool head_loaded; /* a board may clear it, as the chip does when left idle */
    uint8_t track, sector, data;

    /* The rest is the chip's own. */
    struct drive *drive;
    unsigned side;
    bool double_density;
    uint8_t command, status;
    bool shows_drive; /* the status is of type I */
    bool steps_out;
    bool finishing;
    bool interrupt_at_index, interrupt_held;
    unsigned index;    /* of the sector in hand, within its track */
    unsigned rotation; /* which ID passes the head next */
    size_t position, length;
    size_t position_seen; /* by the timer, to notice an abandoned transfer */
    size_t track_used;    /* bytes of the turn that Write Track has filled */
    struct timer timer;
    uint8_t buffer[WD17XX_BUFFER_BYTES];
};

/* Also the master reset: idle, registers 0, no drive selected. `chip` starts out zeroed. */
void wd17xx_reset(struct wd17xx *chip, const struct wd17xx_wiring *wiring);
/* `drive` may be NULL. The head's position is drive->cylinder, which a board may also set. */
void wd17xx_select(struct wd17xx *chip, struct drive *drive, unsigned side, bool double_density);
/* Only the low two bits of `address` count. */
uint8_t wd17xx_read(struct wd17xx *chip, unsigned address);
void wd17xx_write(struct wd17xx *chip, unsigned address, uint8_t value);

#endif
