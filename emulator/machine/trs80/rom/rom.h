/* The published addresses in the ROM of the Models I and III, and in the RAM that it keeps. */
#ifndef EMULATOR_MACHINE_TRS80_ROM_ROM_H
#define EMULATOR_MACHINE_TRS80_ROM_ROM_H

#include "emulator/device/trs80/keyboard.h"

enum rom_entry {
    ROM_RESET = 0x0000,
    ROM_WHERE = 0x000B,
    ROM_GET = 0x0013,
    ROM_PUT = 0x001B,
    ROM_CONTROL = 0x0023,
    ROM_DOS_REQUEST = 0x0028,
    ROM_SCAN_KEY = 0x002B,
    ROM_DISPLAY = 0x0033,
    ROM_INTERRUPT = 0x0038,
    ROM_PRINT = 0x003B,
    ROM_LINE = 0x0040,
    ROM_WAIT_KEY = 0x0049,
    ROM_WAIT_KEY_RETURN = 0x004C,
    ROM_DELAY = 0x0060,
    ROM_NMI = 0x0066,
    ROM_CLEAR = 0x01C9,
    ROM_RESEED = 0x01D3,
    ROM_CASSETTE_OFF = 0x01F8,
    ROM_DISPLAY_KEEPING_DE = 0x033A,
    ROM_SCAN_KEY_KEEPING_DE = 0x035B,
    ROM_LINE_BODY = 0x05D9,
    ROM_LINE_KEY_RETURN = 0x05E3, /* LDOS's DO looks for this one on the stack */
    ROM_BASIC = 0x0708,           /* from here on */
    ROM_COMPARE = 0x1C90,
    ROM_NEXT_CHARACTER = 0x1D78,

    ROM_1_KEYBOARD = 0x03E3,
    ROM_1_DECODE_KEY = 0x03FB,
    ROM_1_VIDEO = 0x0458,
    ROM_1_VIDEO_TEXT = 0x047D, /* a driver for lower case enters at those named so */
    ROM_1_VIDEO_GET = 0x049A,
    ROM_1_VIDEO_BLOCK = 0x04A6,
    ROM_1_NARROW = 0x04C3,
    ROM_1_WIDE = 0x04F6,
    ROM_1_VIDEO_CONTROL = 0x0506,
    ROM_1_PRINTER = 0x058D,
    ROM_1_PRINTER_STATUS = 0x05D1,

    ROM_3_START_SERIAL = 0x005A,
    ROM_3_DISPLAY_LINE = 0x021B,
    ROM_3_BREAK_KEY = 0x028D,
    ROM_3_CLOCK_ON = 0x0298,
    ROM_3_CLOCK_OFF = 0x02A1,
    ROM_3_PRINTER = 0x03C2,
    ROM_3_PRINTER_STATUS = 0x044B,
    ROM_3_VIDEO = 0x0473,
    ROM_3_VIDEO_PAST_DI = 0x0474,
    ROM_3_INTERRUPT = 0x3018,
    ROM_3_KEYBOARD = 0x3024,
    ROM_3_DATE = 0x3033,
    ROM_3_TIME = 0x3036,
    ROM_3_TICK = 0x3529,
};

enum rom_variable {
    RAM_RESTARTS = 0x4000, /* three bytes each, for RST 08 to RST 38 */
    RAM_KEYBOARD_BLOCK = 0x4015,
    RAM_VIDEO_BLOCK = 0x401D,
    RAM_CURSOR = 0x4020,
    RAM_UNDER_CURSOR = 0x4022, /* 0 while the cursor is off */
    RAM_PRINTER_BLOCK = 0x4025,
    RAM_PAGE_LINES = 0x4028,
    RAM_PRINTED_LINES = 0x4029,
    RAM_DOS_DEVICES = 0x4033,
    RAM_KEY_ROWS = 0x4036,
    RAM_SEED = 0x40AB,

    RAM_1_PORT_COPY = 0x403D,

    RAM_3_CURSOR_SHAPE = 0x4023,
    RAM_3_SYMBOLS = 0x4024, /* otherwise the codes from C0 are runs of spaces */
    RAM_3_TICK_JUMP = 0x4046,
    RAM_3_NMI_JUMP = 0x4049,
    RAM_3_PORT_COPY = 0x4210,
    RAM_3_FIXED_ROWS = 0x4214,
    RAM_3_HEARTBEAT = 0x4216,
    RAM_3_TIME = 0x4217, /* second, minute, hour */
    RAM_3_DATE = 0x421A, /* year, day, month */
};

enum { ROM_BREAK_CODE = 0x01, ROM_1_CURSOR_SHAPE = '_', ROM_CLOCK_COLUMN = 53 };

/* The code that the ROM gives for a key of device/trs80/keyboard.h. */
uint8_t rom_key_code(uint8_t code);

enum rom_video_request { ROM_NOT_VIDEO, ROM_VIDEO_GET, ROM_VIDEO_PUT };

/* What a CPU that arrives there with those flags wants of the video driver. C has a byte to put. */
enum rom_video_request rom_video_request(enum trs80_model model, uint16_t address, uint8_t flags);

#endif
