/* The AMD 9513 timer as the SCP CPU Support Card uses it: counters 1 and 2 keep the time of day
 * in BCD, and counter 3 the days since 1980. They follow the host's clock, whatever their modes.
 * Counters 4 and 5 keep their registers and do not count. */
#ifndef EMULATOR_DEVICE_AM9513_H
#define EMULATOR_DEVICE_AM9513_H

#include <stdbool.h>

#include "emulator/base/calendar.h"

enum { AM9513_GROUPS = 8, AM9513_ELEMENTS = 3 };

/* A zeroed struct is a chip that shows the host's time. */
struct am9513 {
    struct calendar calendar;
    uint16_t registers[AM9513_GROUPS][AM9513_ELEMENTS];
    unsigned group, element; /* the data pointer */
    bool high_byte;
    bool pointer_stays;
};

void am9513_command(struct am9513 *chip, uint8_t command);
uint8_t am9513_read(struct am9513 *chip);
void am9513_write(struct am9513 *chip, uint8_t value);

#endif
