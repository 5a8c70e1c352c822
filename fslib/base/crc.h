/* The CRC that floppy controllers put after each field of a track. */
#ifndef FSLIB_BASE_CRC_H
#define FSLIB_BASE_CRC_H

#include <stddef.h>
#include <stdint.h>

enum {
    CRC_START = 0xFFFF,
    CRC_AFTER_SYNC = 0xCDB4, /* the start, run over the three sync bytes of double density */
};

/* Runs the CRC on over more bytes. Over a whole sound field, its CRC included, it gives 0. */
uint16_t crc_add_bytes(uint16_t crc, const uint8_t *bytes, size_t size);

#endif
