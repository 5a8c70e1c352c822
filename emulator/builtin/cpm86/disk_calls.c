/* The calls on a disk as a whole, the settings of the file calls, and disk errors. */
#include "emulator/builtin/cpm86/cpm86.h"

#include <errno.h>

#include "emulator/guest/cpm86/sysdat.h"
#include "fslib/base/bytes.h"

/* Beside enum cpm_call. */
enum call {
    FREE_DRIVES = 39,
    RECORDS_PER_CALL = 44,
    FREE_SPACE = 46,
    FLUSH = 48,
    SET_TRANSFER_SEGMENT = 51,
    GET_TRANSFER = 52,
    FREE_BLOCKS = 98,
    LABEL_FLAGS = 101,
    DEFAULT_PASSWORD = 106,
};

enum error_mode { SHOW_AND_RETURN = 0xFE, RETURN_SILENTLY = 0xFF };

enum { ENDED_BY_ERROR = 0xFFFD, COUNT_BYTES = 3 };

int bdos_disk_error(struct bdos *bdos, int result, const struct name *name)
{
    /* The last row is for any other failure. */
    static const struct {
        int result;
        uint8_t code;
        const char *text;
    } errors[] = {
        {-EROFS, 2, "Read/Only Disk"},
        {-EACCES, 3, "Read/Only File"},
        {-ENOMEDIUM, 4, "Invalid Drive"},
        {-EKEYREJECTED, 7, "Password Error"},
        {-EEXIST, 8, "File Exists"},
        {-EILSEQ, 9, "? in Filename"},
        {-EIO, 1, "Disk I/O"},
    };
    struct builtin *builtin = &bdos->machine.builtin;
    if (result == -ECANCELED) {
        return result;
    }
    size_t row = 0;
    while (row + 1 < COUNT_OF(errors) && errors[row].result != result) {
        row++;
    }
    if (bdos->error_mode != RETURN_SILENTLY) {
        tty_printf(&builtin->tty, "\nCP/M Error On %c: %s\nBDOS Function = %u", 'A' + name->drive,
                   errors[row].text, bdos->machine.cpu.cl);
        tty_printf(&builtin->tty, name->text[0] ? "  File = %.8s.%.3s\n" : "\n",
                   NAME_PARTS(name->text));
    }
    if (bdos->error_mode < SHOW_AND_RETURN) {
        bdos->return_code = ENDED_BY_ERROR;
        builtin_abort_program(builtin);
    }
    return errors[row].code << BYTE_BITS | CALL_FAILED;
}

static int give_table(struct bdos *bdos, uint8_t call)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct i8086 *cpu = &bdos->machine.cpu;
    struct vfs_cpm_parameters format;
    int result = directory_format(builtin, builtin->drive, &format);
    if (result < 0) {
        return result;
    }
    cpu->es = ON8086_TABLES;
    if (call == CALL_GET_PARAMETERS) {
        sysdat_describe_disk(cpu->memory + i8086_linear(ON8086_TABLES, BDOS_PARAMETERS), &format);
        return BDOS_PARAMETERS;
    }
    result = directory_give_map(builtin, builtin->drive, (struct address){cpu->es, BDOS_BLOCK_MAP},
                                BDOS_BLOCK_MAP_END - BDOS_BLOCK_MAP);
    return result < 0 ? result : BDOS_BLOCK_MAP;
}

/* The calls that look at one drive. */
static int drive_call(struct bdos *bdos, uint8_t call, unsigned drive)
{
    struct builtin *builtin = &bdos->machine.builtin;
    size_t bytes = 0;
    int result = directory_free_bytes(builtin, drive, &bytes);
    if (result < 0) {
        return result;
    }
    uint8_t count[COUNT_BYTES];
    switch (call) {
    case CALL_SELECT_DISK:
        builtin->drive = drive;
        return 0;
    case FREE_SPACE:
        put_le24(count, bytes / RECORD_BYTES);
        builtin_store(builtin, builtin->transfer, count, sizeof count);
        return 0;
    case LABEL_FLAGS:
        return bdos_label_flags(bdos, drive);
    default:
        return give_table(bdos, call);
    }
}

static int setting_call(struct bdos *bdos, uint8_t call)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct i8086 *cpu = &bdos->machine.cpu;
    switch (call) {
    case SET_TRANSFER_SEGMENT:
        builtin->transfer.segment = cpu->dx;
        return 0;
    case GET_TRANSFER:
        cpu->es = builtin->transfer.segment;
        return builtin->transfer.offset;
    case RECORDS_PER_CALL:
        if (cpu->dl == 0 || cpu->dl > EXTENT_RECORDS) {
            return bdos_fail(bdos, BDOS_BAD_ARGUMENT);
        }
        bdos->records_per_call = cpu->dl;
        return 0;
    case CALL_ERROR_MODE:
        bdos->error_mode = cpu->dl;
        return 0;
    case DEFAULT_PASSWORD:
        builtin_fetch(builtin, bdos_argument(bdos), bdos->default_password, BDOS_PASSWORD_BYTES);
        return 0;
    default:
        return -ENOSYS;
    }
}

int bdos_disk_call(struct bdos *bdos, uint8_t call)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct files *files = &builtin->files;
    const struct i8086 *cpu = &bdos->machine.cpu;
    struct name place = {
        .drive = call == CALL_BLOCK_MAP || call == CALL_GET_PARAMETERS ? builtin->drive : cpu->dl};
    int result;
    switch (call) {
    case CALL_LOGIN_VECTOR:
        return (int)(files->used_drives | 1U << builtin->drive);
    case CALL_PROTECTED_VECTOR:
        return (int)files->locked_drives;
    case FREE_DRIVES: /* no drive is reserved, no sector buffered, and no block left unowned */
    case FLUSH:
    case FREE_BLOCKS:
        return 0;
    case CALL_SELECT_DISK:
    case CALL_BLOCK_MAP:
    case CALL_GET_PARAMETERS:
    case FREE_SPACE:
    case LABEL_FLAGS:
        result = drive_call(bdos, call, place.drive);
        return result < 0 ? bdos_disk_error(bdos, result, &place) : result;
    default:
        return setting_call(bdos, call);
    }
}
