#include "emulator/machine/trs80/ports.h"

enum {
    SLOW_HZ = 2027520,
    FAST_HZ = 2 * SLOW_HZ,
    TICK_CYCLES = SLOW_HZ / 30, /* so 60 a second when fast */

    HIGH_KEYBOARD = 0xF400,
    HIGH_VIDEO = 0xF800,
};

/* Each answers at four addresses. */
enum port {
    PORT_OPTIONS = 0x84,
    PORT_HARD_SWITCHES = 0xC0,
    PORT_HARD_DISK = 0xC8,
    PORT_HARD_DISK_MORE = 0xCC,
    PORT_INTERRUPTS = 0xE0,
    PORT_NMI = 0xE4,
    PORT_MODES = 0xEC,
    PORT_DISK = 0xF0,
    PORT_DISK_SELECT = 0xF4,
    PORT_PRINTER = 0xF8,
    PORT_BITS = 0xFC,
};

enum map { MAP_ROM, MAP_LOW_DEVICES, MAP_HIGH_DEVICES, MAP_ALL_RAM };

enum {
    OPTION_MAP = 0x03,
    OPTION_80_COLUMNS = 0x04,
    OPTION_INVERSE = 0x08,
    OPTION_SECOND_BANK = 0x10,
    OPTION_BANK_IN = 0x20,
    OPTION_BANK_LOW = 0x40,
    OPTION_SECOND_PAGE = 0x80,

    MODE_WIDE = 0x04,
    MODE_FAST = 0x40,
    SWITCH_FIRST_UNIT = 0x80,
    SWITCH_ANY_UNIT = 0x02,
    SELECT_DRIVES = 0x0F,
    SELECT_SIDE = 0x10,
    SELECT_DOUBLE_DENSITY = 0x80,
};

/* ---- Memory ---- */

static void map_memory(struct trs80_board *board)
{
    struct z80 *cpu = &board->cpu;
    uint8_t options = board->latches.options;
    uint8_t *low = board->ram[0];
    uint8_t *high = board->ram[1];
    uint8_t *extra = board->ram[options & OPTION_SECOND_BANK ? 3 : 2];
    if (options & OPTION_BANK_LOW) {
        high = options & OPTION_BANK_IN ? low : high;
        low = options & OPTION_BANK_IN ? extra : low;
    } else if (options & OPTION_BANK_IN) {
        high = extra;
    }
    z80_map(cpu, 0, TRS80_BANK_BYTES, low, low);
    z80_map(cpu, TRS80_BANK_BYTES, TRS80_BANK_BYTES, high, high);

    enum map map = options & OPTION_MAP;
    uint8_t *video = board->video.memory;
    if (map == MAP_HIGH_DEVICES) {
        z80_map(cpu, HIGH_KEYBOARD, Z80_PAGE_SIZE, NULL, NULL);
        z80_map(cpu, HIGH_VIDEO, TRS80_VIDEO_BYTES, video, video);
    } else if (map != MAP_ALL_RAM) {
        video += options & OPTION_SECOND_PAGE ? TRS80_VIDEO_PAGE : 0;
        z80_map(cpu, TRS80_LOW_KEYBOARD, Z80_PAGE_SIZE, NULL, NULL);
        z80_map(cpu, TRS80_LOW_VIDEO, TRS80_VIDEO_PAGE, video, video);
    }
    if (map == MAP_ROM) {
        z80_map(cpu, 0, TRS80_ROM_BYTES, board->rom, NULL);
    }
}

void trs80_ports_set_options(struct trs80_board *board, uint8_t options)
{
    board->latches.options = options;
    board->video.eighty_columns = options & OPTION_80_COLUMNS;
    board->video.second_page = options & OPTION_SECOND_PAGE;
    board->video.inverse = options & OPTION_INVERSE;
    map_memory(board);
}

bool trs80_ports_show_rom(const struct trs80_board *board)
{
    return (board->latches.options & OPTION_MAP) == MAP_ROM;
}

/* ---- Ports ---- */

static void update_nmi(void *context, bool disk_done)
{
    struct trs80_board *board = context;
    bool level = disk_done && (board->latches.nmi_mask & TRS80_NMI_DISK_DONE);
    if (level && !board->latches.nmi) {
        z80_nmi(&board->cpu);
    }
    board->latches.nmi = level;
}

static void select_disk(struct trs80_board *board, uint8_t value)
{
    wd17xx_select(&board->disk, drive_selected(board->parts.drives, value & SELECT_DRIVES),
                  value & SELECT_SIDE ? 1 : 0, value & SELECT_DOUBLE_DENSITY);
}

/* The write-protect switches. */
static uint8_t read_switches(struct trs80_board *board)
{
    uint8_t switches = 0;
    struct drive *drive;
    for (unsigned unit = 0; (drive = drive_hard(board->parts.drives, unit)) != NULL; unit++) {
        switches |= drive_write_protected(drive) ? SWITCH_FIRST_UNIT >> unit | SWITCH_ANY_UNIT : 0;
    }
    return switches;
}

/* The controller's board is there only with a disk. The ports beside the switches are FreHD's. */
static uint8_t read_hard_disk(struct trs80_board *board, uint8_t port)
{
    if (!drive_hard(board->parts.drives, 0)) {
        return TRS80_OPEN_BUS;
    }
    if (port >= PORT_HARD_DISK) {
        return wd1010_read(&board->hard_disk, port % WD1010_REGISTERS);
    }
    return port == PORT_HARD_SWITCHES ? read_switches(board) : TRS80_OPEN_BUS;
}

static uint8_t port_in(void *context, uint16_t port)
{
    struct trs80_board *board = context;
    switch (port & PORT_BITS) {
    case PORT_HARD_SWITCHES:
    case PORT_HARD_DISK:
    case PORT_HARD_DISK_MORE:
        return read_hard_disk(board, (uint8_t)port);
    case PORT_INTERRUPTS:
        return ~board->latches.interrupts;
    case PORT_NMI:
        return board->disk.intrq ? (uint8_t)~TRS80_NMI_DISK_DONE : TRS80_OPEN_BUS;
    case PORT_MODES:
        trs80_board_acknowledge_tick(board);
        return TRS80_OPEN_BUS;
    case PORT_DISK:
        return wd17xx_read(&board->disk, port);
    case PORT_PRINTER:
        return TRS80_PRINTER_READY;
    default:
        return TRS80_OPEN_BUS;
    }
}

static void port_out(void *context, uint16_t port, uint8_t value)
{
    struct trs80_board *board = context;
    bool is_model_4 = board->video.model == TRS80_MODEL_4;
    switch (port & PORT_BITS) {
    case PORT_OPTIONS:
        if (is_model_4) {
            trs80_ports_set_options(board, value);
        }
        break;
    case PORT_HARD_DISK:
    case PORT_HARD_DISK_MORE:
        wd1010_write(&board->hard_disk, port % WD1010_REGISTERS, value);
        break;
    case PORT_INTERRUPTS:
        board->latches.interrupt_mask = value;
        trs80_board_update_irq(board);
        if (value & TRS80_INTERRUPT_CLOCK && board->hooks->clock_enabled) {
            board->hooks->clock_enabled(board);
        }
        break;
    case PORT_NMI:
        board->latches.nmi_mask = value;
        update_nmi(board, board->disk.intrq);
        break;
    case PORT_MODES:
        board->video.wide = value & MODE_WIDE;
        board->parts.clock->hz = is_model_4 && value & MODE_FAST ? FAST_HZ : SLOW_HZ;
        break;
    case PORT_DISK:
        wd17xx_write(&board->disk, port, value);
        break;
    case PORT_DISK_SELECT:
        select_disk(board, value);
        break;
    case PORT_PRINTER:
        console_print(board->parts.console, value);
        break;
    default:
        break;
    }
}

void trs80_ports_reset(struct trs80_board *board, enum trs80_model model)
{
    const struct trs80_wiring wiring = {
        .model = model,
        .hz = SLOW_HZ,
        .tick_cycles = TICK_CYCLES,
        .bus = {.in = port_in, .out = port_out, .read = trs80_board_read_keyboard},
        .controller = WD179X,
        .disk_done = update_nmi,
    };
    trs80_board_reset(board, &wiring);
}
