#include "emulator/machine/trs80/model1_bus.h"

enum {
    HZ = 1774080,
    TICK_CYCLES = HZ / 40,

    /* Each answers at four addresses. */
    ADDRESS_SELECT = MODEL1_DEVICES, /* read: the interrupts */
    ADDRESS_DISK = 0x37EC,
    ADDRESS_BITS = 0xFFFC,
    PORT_CASSETTE = 0xFF,

    INTERRUPT_TICK = 0x80,
    CASSETTE_WIDE = 0x08,
    SELECT_DRIVES = 0x0F,
    SELECT_SIDE = 0x08, /* the fourth drive's line, when another is selected with it */

    PERCOM_SINGLE = 0xFE, /* as a command */
    PERCOM_DOUBLE = 0xFF,
    TANDY_BITS = 0xE0, /* of a sector number */
    TANDY_DOUBLE = 0x80,
    TANDY_SINGLE = 0xA0,
};

static void select_disk(struct trs80_board *board, uint8_t value)
{
    unsigned drives = value & SELECT_DRIVES;
    bool second_side = drives > SELECT_SIDE;
    drives -= second_side ? SELECT_SIDE : 0;
    wd17xx_select(&board->disk, drive_selected(board->parts.drives, drives), second_side, true);
}

/* The doubler is a second controller, which works only in double density. */
static void write_disk(struct wd17xx *disk, unsigned number, uint8_t value)
{
    if (number == WD17XX_COMMAND && value >= PERCOM_SINGLE) {
        disk->wiring.model = value == PERCOM_DOUBLE ? WD179X : WD1771;
        return;
    }
    if (number == WD17XX_SECTOR && (value & TANDY_BITS) == TANDY_DOUBLE) {
        disk->wiring.model = WD179X;
    } else if (number == WD17XX_SECTOR && (value & TANDY_BITS) == TANDY_SINGLE) {
        disk->wiring.model = WD1771;
    }
    wd17xx_write(disk, number, value);
}

static uint8_t read_memory(void *context, uint16_t address)
{
    struct trs80_board *board = context;
    if (address >= TRS80_LOW_KEYBOARD) {
        return trs80_board_read_keyboard(board, address);
    }
    switch (address & ADDRESS_BITS) {
    case ADDRESS_SELECT:
        return trs80_board_acknowledge_tick(board) ? INTERRUPT_TICK : 0;
    case MODEL1_PRINTER:
        return TRS80_PRINTER_READY;
    case ADDRESS_DISK:
        return wd17xx_read(&board->disk, address);
    default:
        return address < MODEL1_DEVICES ? board->rom[address] : TRS80_OPEN_BUS;
    }
}

static void write_memory(void *context, uint16_t address, uint8_t value)
{
    struct trs80_board *board = context;
    switch (address & ADDRESS_BITS) {
    case ADDRESS_SELECT:
        select_disk(board, value);
        break;
    case MODEL1_PRINTER:
        console_print(board->parts.console, value);
        break;
    case ADDRESS_DISK:
        write_disk(&board->disk, address - ADDRESS_DISK, value);
        break;
    default:
        break;
    }
}

static void port_out(void *context, uint16_t port, uint8_t value)
{
    struct trs80_board *board = context;
    if ((uint8_t)port == PORT_CASSETTE) {
        board->video.wide = value & CASSETTE_WIDE;
    }
}

void model1_bus_reset(struct trs80_board *board)
{
    static const struct trs80_wiring wiring = {
        .model = TRS80_MODEL_1,
        .hz = HZ,
        .tick_cycles = TICK_CYCLES,
        .bus = {.out = port_out, .read = read_memory, .write = write_memory},
        .controller = WD1771,
    };
    trs80_board_reset(board, &wiring);
    z80_map(&board->cpu, TRS80_ROM_BYTES - Z80_PAGE_SIZE, Z80_PAGE_SIZE, NULL, NULL);
    board->latches.interrupt_mask = TRS80_INTERRUPT_CLOCK; /* nothing can mask it */
}
