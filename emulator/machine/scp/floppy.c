#include "emulator/machine/scp/floppy.h"

#include <strings.h>

enum port {
    CROMEMCO_AUXILIARY = 0x04,
    CROMEMCO_CHIP = 0x30,
    CROMEMCO_CONTROL = 0x34,
    TARBELL_CHIP = 0x78,
    TARBELL_CONTROL = 0x7C,
    SCP_CHIP = 0xE0,
    SCP_CONTROL = 0xE4,
    SCP_WAIT = 0xE5,
    REGISTER_MASK = 3,
};

enum {
    CROMEMCO_DRIVES = 0x0F, /* a bit for each */
    CROMEMCO_EIGHT_INCH = 0x10,
    CROMEMCO_DOUBLE_DENSITY = 0x40,
    /* Active low, except the last, which only 16FDC software sets. */
    AUXILIARY_FRONT = 0x02,
    AUXILIARY_NO_RESTORE = 0x08,
    AUXILIARY_16FDC = 0x80,

    TARBELL_DOUBLE_DENSITY = 0x08,
    TARBELL_DRIVE_SHIFT = 4,
    TARBELL_BACK = 0x40,
    TARBELL_OLD_BOARD = 0x80, /* the single-density board takes the drive's number inverted */
    TARBELL_BUSY = 0x80,

    SCP_BACK = 0x04,
    SCP_DOUBLE_DENSITY = 0x08,
    SCP_FIVE_INCH = 0x10,

    FLAG_DONE = 0x01,
    FLAG_MOTOR_ON = 0x08,
    FLAG_HEAD_LOADED = 0x20,
    FLAG_DATA = 0x80,

    COMMAND_MASK = 0xE0,
    READ_SECTOR = 0x80,
    UNKNOWN_TRACK = 0xFF,
};

static bool is_chip(uint8_t port)
{
    unsigned base = port & ~REGISTER_MASK;
    return base == CROMEMCO_CHIP || base == TARBELL_CHIP || base == SCP_CHIP;
}

/* A PerSci pair of drives has one head positioner, and other drives have one each. Drivers are
 * built for either, and both kinds work when the head is wherever the track register says. */
static void follow_track_register(struct scp_floppy *floppy)
{
    if (floppy->drive && floppy->chip.track != UNKNOWN_TRACK) {
        floppy->drive->cylinder = floppy->chip.track;
    }
}

static void apply_selection(struct scp_floppy *floppy)
{
    wd17xx_select(&floppy->chip, floppy->drive, floppy->side, floppy->double_density);
}

/* `number` is -1 for none. */
static void select_drive(struct scp_floppy *floppy, int number)
{
    struct drive *drive = number < 0 ? NULL : &floppy->x86->parts.drives[number];
    if (drive != floppy->drive) {
        floppy->drive = drive;
        floppy->insertions = drive ? drive->insertions : 0;
        follow_track_register(floppy);
    }
    apply_selection(floppy);
}

void scp_floppy_reset(struct scp_floppy *floppy, struct x86 *x86)
{
    enum { EIGHT_INCH_CYLINDER = 76 };
    struct drive *first = &x86->parts.drives[0];
    bool eight_inch = drive_track(first, EIGHT_INCH_CYLINDER, 0).count > 0;
    struct vfs_track track = drive_track(first, 0, 0);
    bool double_density = track.count > 0 && track.sectors[0].double_density;
    *floppy = (struct scp_floppy){
        .x86 = x86,
        .double_density = double_density,
        .is_16fdc = double_density,
        .cromemco_control = 1 | (eight_inch ? CROMEMCO_EIGHT_INCH : 0) |
                            (double_density ? CROMEMCO_DOUBLE_DENSITY : 0),
    };
    wd17xx_reset(&floppy->chip, &(struct wd17xx_wiring){.model = WD179X,
                                                        .clock = x86->parts.clock,
                                                        .eight_inch = eight_inch});
    select_drive(floppy, 0);
}

/* Drivers take an unloaded head as the sign that the disk may have been changed. */
static void notice_swap(struct scp_floppy *floppy)
{
    if (floppy->drive && floppy->drive->insertions != floppy->insertions) {
        floppy->insertions = floppy->drive->insertions;
        floppy->chip.head_loaded = false;
    }
}

uint8_t scp_floppy_read(struct scp_floppy *floppy, uint8_t port)
{
    const struct wd17xx *chip = &floppy->chip;
    notice_swap(floppy);
    switch (port) {
    case CROMEMCO_AUXILIARY:
        return 0; /* never in the middle of a seek */
    case CROMEMCO_CONTROL:
    case SCP_CONTROL:
    case SCP_WAIT:
        return FLAG_MOTOR_ON | (chip->intrq ? FLAG_DONE : 0) |
               (chip->head_loaded ? FLAG_HEAD_LOADED : 0) | (chip->drq ? FLAG_DATA : 0);
    case TARBELL_CONTROL:
        return chip->intrq ? 0 : TARBELL_BUSY;
    default:
        return is_chip(port) ? wd17xx_read(&floppy->chip, port) : X86_FLOATING_BUS;
    }
}

static void control_cromemco(struct scp_floppy *floppy, uint8_t value)
{
    floppy->cromemco_control = value;
    floppy->chip.wiring.model = floppy->is_16fdc ? WD179X : WD1771;
    floppy->chip.wiring.eight_inch = value & CROMEMCO_EIGHT_INCH;
    floppy->double_density = floppy->is_16fdc && (value & CROMEMCO_DOUBLE_DENSITY);
    select_drive(floppy, ffs(value & CROMEMCO_DRIVES) - 1);
}

static void control_cromemco_drive(struct scp_floppy *floppy, uint8_t value)
{
    floppy->is_16fdc |= (value & AUXILIARY_16FDC) != 0;
    floppy->side = !(value & AUXILIARY_FRONT);
    control_cromemco(floppy, floppy->cromemco_control);
    if (floppy->drive && !(value & AUXILIARY_NO_RESTORE)) {
        floppy->drive->cylinder = 0;
    }
}

static void control_tarbell(struct scp_floppy *floppy, uint8_t value)
{
    bool old_board = value & TARBELL_OLD_BOARD;
    uint8_t bits = old_board ? ~value : value;
    floppy->chip.wiring.model = old_board ? WD1771 : WD179X;
    floppy->side = !old_board && (value & TARBELL_BACK);
    floppy->double_density = !old_board && (value & TARBELL_DOUBLE_DENSITY);
    select_drive(floppy, (bits >> TARBELL_DRIVE_SHIFT) % DRIVE_COUNT);
}

static void control_scp(struct scp_floppy *floppy, uint8_t value)
{
    floppy->chip.wiring.eight_inch = !(value & SCP_FIVE_INCH);
    floppy->side = (value & SCP_BACK) != 0;
    floppy->double_density = value & SCP_DOUBLE_DENSITY;
    select_drive(floppy, value % DRIVE_COUNT);
}

static void write_chip(struct scp_floppy *floppy, unsigned address, uint8_t value)
{
    wd17xx_write(&floppy->chip, address, value);
    if (address == WD17XX_TRACK) {
        follow_track_register(floppy);
    } else if (address == WD17XX_COMMAND && (value & COMMAND_MASK) == READ_SECTOR &&
               floppy->chip.drq && floppy->drive) {
        calls86_note_read(&floppy->x86->calls, floppy->drive->number);
    }
}

void scp_floppy_write(struct scp_floppy *floppy, uint8_t port, uint8_t value)
{
    if (is_chip(port)) {
        write_chip(floppy, port & REGISTER_MASK, value);
    } else if (port == CROMEMCO_CONTROL) {
        control_cromemco(floppy, value);
    } else if (port == CROMEMCO_AUXILIARY) {
        control_cromemco_drive(floppy, value);
    } else if (port == TARBELL_CONTROL) {
        control_tarbell(floppy, value);
    } else if (port == SCP_CONTROL) {
        control_scp(floppy, value);
    }
}
