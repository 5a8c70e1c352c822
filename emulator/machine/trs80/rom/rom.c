#include "emulator/machine/trs80/rom/rom.h"

#include "emulator/cpu/z80/z80.h"

uint8_t rom_key_code(uint8_t code)
{
    return code == TRS80_BREAK ? ROM_BREAK_CODE : code == TRS80_UP ? '[' : code;
}

enum rom_video_request rom_video_request(enum trs80_model model, uint16_t address, uint8_t flags)
{
    enum rom_video_request asked = flags & Z80_CARRY ? ROM_VIDEO_GET : ROM_VIDEO_PUT;
    if (model == TRS80_MODEL_3) {
        return address == ROM_3_VIDEO || address == ROM_3_VIDEO_PAST_DI ? asked : ROM_NOT_VIDEO;
    }
    switch (address) {
    case ROM_1_VIDEO:
        return asked;
    case ROM_1_VIDEO_GET:
        return ROM_VIDEO_GET;
    case ROM_1_VIDEO_TEXT:
    case ROM_1_VIDEO_BLOCK:
    case ROM_1_VIDEO_CONTROL:
        return ROM_VIDEO_PUT;
    default:
        return ROM_NOT_VIDEO;
    }
}
