#include "emulator/device/wd17xx.h"

#include <errno.h>
#include <string.h>

#include "emulator/device/raw_track.h"

enum command {
    RESTORE = 0x00,
    SEEK = 0x10,
    STEP = 0x20,
    STEP_IN = 0x40,
    STEP_OUT = 0x60,
    READ_SECTOR = 0x80,
    WRITE_SECTOR = 0xA0,
    READ_ADDRESS = 0xC0,
    FORCE_INTERRUPT = 0xD0,
    READ_TRACK = 0xE0,
    WRITE_TRACK = 0xF0,
};

enum command_flag {
    /* Moving the head */
    VERIFY = 0x04,
    LOAD_HEAD = 0x08,
    UPDATE_TRACK = 0x10,
    /* Sectors */
    DELETED_MARK = 0x01,
    MARK_1771 = 0x03,
    COMPARE_SIDE = 0x02,
    SIDE_ONE = 0x08,
    MULTIPLE = 0x10,
    /* Force Interrupt */
    AT_INDEX = 0x04,
    AT_ONCE = 0x08,
};

enum status {
    BUSY = 0x01,
    CRC_ERROR = 0x08,
    NOT_FOUND = 0x10,
    PROTECTED = 0x40,
    NOT_READY = 0x80,
    /* After moving the head */
    INDEX = 0x02,
    TRACK_ZERO = 0x04,
    HEAD_LOADED = 0x20,
    /* After a transfer */
    DATA_REQUEST = 0x02,
    LOST_DATA = 0x04,
    DELETED = 0x20,
    WRITE_FAULT = 0x20,
    MARK_SHIFT_1771 = 5,
};

enum {
    LAST_CYLINDER = 255,
    TURN_MICROSECONDS = 200000,
    INDEX_MICROSECONDS = 4000,
    /* How long a transfer may lie untouched. Some drivers never collect an address. */
    ADDRESS_PATIENCE_MICROSECONDS = 2000,
    DATA_PATIENCE_MICROSECONDS = TURN_MICROSECONDS,
};

static enum command kind_of(uint8_t command)
{
    bool has_flag_in_bit_4 = command >= STEP && command < READ_ADDRESS;
    return command & (has_flag_in_bit_4 ? 0xE0 : 0xF0);
}

static bool is_writing(const struct wd17xx *chip)
{
    return kind_of(chip->command) == WRITE_SECTOR || kind_of(chip->command) == WRITE_TRACK;
}

static bool is_ready(const struct wd17xx *chip)
{
    return chip->drive && chip->drive->volume;
}

static bool in_double_density(const struct wd17xx *chip)
{
    return chip->double_density && chip->wiring.model != WD1771;
}

static struct vfs_track track_under_head(struct wd17xx *chip)
{
    if (!is_ready(chip)) {
        return (struct vfs_track){0};
    }
    return drive_track(chip->drive, chip->drive->cylinder, chip->side);
}

static uint64_t cycles_of(const struct wd17xx *chip, unsigned microseconds)
{
    return clock_microseconds(chip->wiring.clock, microseconds);
}

static uint64_t cycles_since_index(const struct wd17xx *chip)
{
    return clock_now(chip->wiring.clock) % cycles_of(chip, TURN_MICROSECONDS);
}

static void set_intrq(struct wd17xx *chip, bool level)
{
    level |= chip->interrupt_held;
    if (level != chip->intrq) {
        chip->intrq = level;
        if (chip->wiring.intrq_changed) {
            chip->wiring.intrq_changed(chip->wiring.context, level);
        }
    }
}

/* ---- Ending a command ---- */

static void go_idle(struct wd17xx *chip)
{
    clock_cancel(chip->wiring.clock, &chip->timer);
    chip->status &= ~BUSY;
    chip->drq = false;
    chip->finishing = false;
    chip->interrupt_at_index = false;
}

static void finish(struct wd17xx *chip, uint8_t status)
{
    chip->status |= status;
    chip->drq = false;
    if (chip->wiring.finish_cycles > 0) {
        chip->finishing = true;
        clock_start(chip->wiring.clock, &chip->timer, chip->wiring.finish_cycles, 0);
    } else {
        go_idle(chip);
        set_intrq(chip, true);
    }
}

static void finish_write(struct wd17xx *chip, int result)
{
    if (result == -EROFS) {
        finish(chip, PROTECTED);
    } else {
        finish(chip, result < 0 ? WRITE_FAULT : 0);
    }
}

/* ---- Moving the head ---- */

static void step(struct wd17xx *chip, int steps)
{
    if (steps != 0) {
        chip->steps_out = steps < 0;
    }
    if (chip->drive) {
        int cylinder = (int)chip->drive->cylinder + steps;
        cylinder = cylinder > LAST_CYLINDER ? LAST_CYLINDER : cylinder;
        chip->drive->cylinder = cylinder < 0 ? 0 : cylinder;
    }
}

static bool verifies(struct wd17xx *chip)
{
    struct vfs_track track = track_under_head(chip);
    for (unsigned index = 0; index < track.count; index++) {
        const struct vfs_sector *sector = &track.sectors[index];
        if (sector->double_density == in_double_density(chip) && sector->cylinder == chip->track) {
            return true;
        }
    }
    return false;
}

static void move_head(struct wd17xx *chip)
{
    enum command kind = kind_of(chip->command);
    bool failed = false;
    if (kind == RESTORE) {
        step(chip, -LAST_CYLINDER);
        chip->track = 0;
        failed = chip->drive == NULL;
    } else if (kind == SEEK) {
        step(chip, chip->data - chip->track);
        chip->track = chip->data;
    } else {
        int steps = kind == STEP_OUT || (kind == STEP && chip->steps_out) ? -1 : 1;
        step(chip, steps);
        chip->track += chip->command & UPDATE_TRACK ? steps : 0;
    }
    chip->head_loaded = chip->command & (LOAD_HEAD | VERIFY);
    failed |= chip->command & VERIFY && !verifies(chip);
    finish(chip, failed ? NOT_FOUND : 0);
}

/* ---- Transfers ---- */

static void begin_transfer(struct wd17xx *chip, size_t length)
{
    bool is_address = kind_of(chip->command) == READ_ADDRESS;
    uint64_t patience =
        cycles_of(chip, is_address ? ADDRESS_PATIENCE_MICROSECONDS : DATA_PATIENCE_MICROSECONDS);
    chip->length = length;
    chip->position = 0;
    chip->position_seen = 0;
    chip->drq = true;
    clock_start(chip->wiring.clock, &chip->timer, patience, patience);
}

static bool id_matches(const struct wd17xx *chip, const struct vfs_sector *sector)
{
    bool compares_side = chip->wiring.model != WD1771 && chip->command & COMPARE_SIDE;
    if (compares_side && (sector->head & 1) != ((chip->command & SIDE_ONE) != 0)) {
        return false;
    }
    return sector->double_density == in_double_density(chip) && sector->cylinder == chip->track &&
           sector->id == chip->sector && sector->size <= sizeof chip->buffer;
}

/* Sets chip->index. The search starts where the disk has turned to. */
static const struct vfs_sector *find_sector(struct wd17xx *chip)
{
    struct vfs_track track = track_under_head(chip);
    for (unsigned passed = 0; passed < track.count; passed++) {
        unsigned index = (chip->rotation + passed) % track.count;
        const struct vfs_sector *sector = track.sectors + index;
        if (id_matches(chip, sector) && (sector->data || is_writing(chip))) {
            chip->index = index;
            chip->rotation = index + 1;
            return sector;
        }
    }
    return NULL;
}

static uint8_t mark_status(const struct wd17xx *chip, uint8_t mark)
{
    if (chip->wiring.model == WD1771 && !chip->wiring.one_directory_mark) {
        return ((VFS_MARK_DATA - mark) & MARK_1771) << MARK_SHIFT_1771;
    }
    return mark == VFS_MARK_DATA ? 0 : DELETED;
}

static enum vfs_mark mark_to_write(const struct wd17xx *chip, uint8_t old_mark)
{
    if (chip->wiring.model == WD1771) {
        enum vfs_mark mark = VFS_MARK_DATA - (chip->command & MARK_1771);
        if (mark != VFS_MARK_DELETED || !chip->wiring.one_directory_mark) {
            return mark;
        }
    }
    if (!(chip->command & DELETED_MARK)) {
        return VFS_MARK_DATA;
    }
    /* A Model I finds its directory by the FA that only a 1771 can write, so that is kept. */
    return old_mark == VFS_MARK_FA ? VFS_MARK_FA : VFS_MARK_DELETED;
}

static void begin_sector(struct wd17xx *chip)
{
    const struct vfs_sector *sector = find_sector(chip);
    if (sector == NULL) {
        finish(chip, NOT_FOUND);
        return;
    }
    if (!is_writing(chip)) {
        memcpy(chip->buffer, sector->data, sector->size);
        chip->status = BUSY | mark_status(chip, sector->mark) | (sector->bad_crc ? CRC_ERROR : 0);
    }
    begin_transfer(chip, sector->size);
}

static void end_sector(struct wd17xx *chip)
{
    if (chip->command & MULTIPLE && !(chip->status & CRC_ERROR)) {
        chip->sector++;
        begin_sector(chip);
    } else {
        finish(chip, 0);
    }
}

static void store_sector(struct wd17xx *chip)
{
    chip->rotation = chip->index;
    const struct vfs_sector *sector = find_sector(chip);
    int result = -ENOENT;
    if (sector) {
        result = drive_write_sector(chip->drive, chip->drive->cylinder, chip->side, chip->index,
                                    chip->buffer, chip->length, mark_to_write(chip, sector->mark));
    }
    if (result < 0) {
        finish_write(chip, result);
    } else {
        end_sector(chip);
    }
}

static void store_track(struct wd17xx *chip)
{
    struct vfs_sector sectors[RAW_TRACK_MAX_SECTORS];
    struct vfs_track track = {
        .count = raw_track_parse(chip->buffer, chip->position, in_double_density(chip), sectors),
        .sectors = sectors,
    };
    finish_write(chip, chip->drive
                           ? drive_format(chip->drive, chip->drive->cylinder, chip->side, &track)
                           : -ENOMEDIUM);
}

static void read_address(struct wd17xx *chip)
{
    struct vfs_track track = track_under_head(chip);
    for (unsigned passed = 0; passed < track.count; passed++) {
        unsigned index = (chip->rotation + passed) % track.count;
        const struct vfs_sector *sector = &track.sectors[index];
        if (sector->double_density == in_double_density(chip)) {
            chip->rotation = index + 1;
            chip->sector = chip->wiring.model == WD1771 ? sector->id : sector->cylinder;
            raw_track_id(sector, chip->buffer);
            begin_transfer(chip, RAW_TRACK_ID_BYTES);
            return;
        }
    }
    finish(chip, NOT_FOUND);
}

static void begin_track(struct wd17xx *chip)
{
    size_t length = raw_track_length(chip->wiring.eight_inch, in_double_density(chip));
    if (!is_writing(chip)) {
        struct vfs_track track = track_under_head(chip);
        raw_track_build(&track, in_double_density(chip), chip->buffer, length);
    }
    chip->rotation = 0;
    chip->track_used = 0;
    begin_transfer(chip, length);
}

static void transfer(struct wd17xx *chip)
{
    enum command kind = kind_of(chip->command);
    if (!is_ready(chip)) {
        finish(chip, 0);
        return;
    }
    chip->head_loaded = true;
    if (is_writing(chip) && drive_write_protected(chip->drive)) {
        finish(chip, PROTECTED);
    } else if (kind == READ_ADDRESS) {
        read_address(chip);
    } else if (kind == READ_TRACK || kind == WRITE_TRACK) {
        begin_track(chip);
    } else {
        begin_sector(chip);
    }
}

static uint8_t read_data(struct wd17xx *chip)
{
    if (!chip->drq || is_writing(chip)) {
        return chip->data;
    }
    chip->data = chip->buffer[chip->position++];
    if (chip->position >= chip->length) {
        if (kind_of(chip->command) == READ_SECTOR) {
            end_sector(chip);
        } else {
            finish(chip, 0);
        }
    }
    return chip->data;
}

static void write_data(struct wd17xx *chip, uint8_t value)
{
    chip->data = value;
    if (!chip->drq || !is_writing(chip)) {
        return;
    }
    chip->buffer[chip->position++] = value;
    if (kind_of(chip->command) == WRITE_TRACK) {
        chip->track_used += value == RAW_TRACK_WRITE_CRC ? 2 : 1;
        if (chip->track_used >= chip->length) {
            store_track(chip);
        }
    } else if (chip->position >= chip->length) {
        store_sector(chip);
    }
}

/* A formatter may stop after its last sector. Half a sector, though, is never written. */
static void abandon_transfer(struct wd17xx *chip)
{
    if (kind_of(chip->command) == WRITE_TRACK && chip->position > 0) {
        store_track(chip);
    } else {
        finish(chip, is_writing(chip) ? LOST_DATA : 0);
    }
}

static void on_timer(void *context)
{
    struct wd17xx *chip = context;
    if (chip->finishing) {
        go_idle(chip);
        set_intrq(chip, true);
    } else if (chip->interrupt_at_index) {
        set_intrq(chip, chip->intrq || is_ready(chip));
    } else if (chip->position == chip->position_seen) {
        abandon_transfer(chip);
    } else {
        chip->position_seen = chip->position;
    }
}

/* ---- Registers ---- */

static void force_interrupt(struct wd17xx *chip, uint8_t command)
{
    if (!(chip->status & BUSY)) {
        chip->status = 0;
        chip->shows_drive = true;
    } else if (chip->drq && kind_of(chip->command) == WRITE_TRACK) {
        abandon_transfer(chip);
    }
    go_idle(chip);
    chip->interrupt_held = command & AT_ONCE;
    set_intrq(chip, false);
    if (command & AT_INDEX) {
        uint64_t turn = cycles_of(chip, TURN_MICROSECONDS);
        chip->interrupt_at_index = true;
        clock_start(chip->wiring.clock, &chip->timer, turn - cycles_since_index(chip), turn);
    }
}

static void write_command(struct wd17xx *chip, uint8_t command)
{
    if (kind_of(command) == FORCE_INTERRUPT) {
        force_interrupt(chip, command);
        return;
    }
    go_idle(chip);
    set_intrq(chip, false);
    chip->command = command;
    chip->status = BUSY;
    chip->shows_drive = command < READ_SECTOR;
    if (chip->shows_drive) {
        move_head(chip);
    } else {
        transfer(chip);
    }
}

static uint8_t read_status(struct wd17xx *chip)
{
    uint8_t status = chip->status | (is_ready(chip) ? 0 : NOT_READY);
    set_intrq(chip, false);
    if (!chip->shows_drive) {
        return status | (chip->drq ? DATA_REQUEST : 0);
    }
    if (is_ready(chip)) {
        status |= cycles_since_index(chip) < cycles_of(chip, INDEX_MICROSECONDS) ? INDEX : 0;
        status |= drive_write_protected(chip->drive) ? PROTECTED : 0;
    }
    status |= chip->drive && chip->drive->cylinder == 0 ? TRACK_ZERO : 0;
    return status | (chip->head_loaded ? HEAD_LOADED : 0);
}

void wd17xx_reset(struct wd17xx *chip, const struct wd17xx_wiring *wiring)
{
    struct wd17xx_wiring kept = *wiring; /* it may be the chip's own */
    clock_cancel(kept.clock, &chip->timer);
    memset(chip, 0, sizeof *chip);
    chip->wiring = kept;
    chip->shows_drive = true;
    chip->timer = (struct timer){.fire = on_timer, .context = chip};
}

void wd17xx_select(struct wd17xx *chip, struct drive *drive, unsigned side, bool double_density)
{
    chip->drive = drive;
    chip->side = side;
    chip->double_density = double_density;
}

uint8_t wd17xx_read(struct wd17xx *chip, unsigned address)
{
    switch (address & WD17XX_DATA) {
    case WD17XX_STATUS:
        return read_status(chip);
    case WD17XX_TRACK:
        return chip->track;
    case WD17XX_SECTOR:
        return chip->sector;
    default:
        return read_data(chip);
    }
}

void wd17xx_write(struct wd17xx *chip, unsigned address, uint8_t value)
{
    switch (address & WD17XX_DATA) {
    case WD17XX_COMMAND:
        write_command(chip, value);
        break;
    case WD17XX_TRACK:
        chip->track = value;
        break;
    case WD17XX_SECTOR:
        chip->sector = value;
        break;
    default:
        write_data(chip, value);
        break;
    }
}
