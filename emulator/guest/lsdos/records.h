/* COPY, ATTRIB and others change a directory record by reading its whole sector and writing it
 * back, in two calls. This keeps what another process wrote to that sector in between. */
#ifndef EMULATOR_GUEST_LSDOS_RECORDS_H
#define EMULATOR_GUEST_LSDOS_RECORDS_H

#include "emulator/guest/lsdos/system.h"

enum { LSDOS_SECTOR_BYTES = 256, LSDOS_RECORD_SECTORS = 32 };

struct lsdos_record_sector {
    bool known;
    uint64_t outside_changes;
    uint8_t bytes[LSDOS_SECTOR_BYTES]; /* as the program last read or wrote them */
};

struct lsdos_records {
    struct lsdos_record_sector sectors[LSDOS_DRIVES][LSDOS_RECORD_SECTORS];
};

/* All three take the registers of a sector call: drive C, cylinder D, sector E, buffer HL. */

/* NULL if the sector holds no records. */
struct lsdos_record_sector *lsdos_records_find(struct lsdos_records *records,
                                               struct lsdos_system *system);
/* After a read or a write. */
void lsdos_records_note(struct lsdos_record_sector *sector, struct lsdos_system *system);
/* Before a write, with the claim held: brings the buffer's other records up to date. False if the
 * program and another process have changed the same record, or given two files one name. */
bool lsdos_records_merge(const struct lsdos_record_sector *sector, struct lsdos_system *system);

/* The sector that holds that record of that drive, if the program has read it. Otherwise NULL. */
const struct lsdos_record_sector *lsdos_records_of_slot(const struct lsdos_records *records,
                                                        struct lsdos_system *system,
                                                        unsigned number, uint8_t slot);
/* Within a call: whether another process has changed that record since the program read it. */
bool lsdos_records_outdated(const struct lsdos_record_sector *sector, struct lsdos_system *system,
                            unsigned number, uint8_t slot);

void lsdos_records_forget(struct lsdos_records *records);

#endif
