#include "emulator/builtin/common/calls/calls.h"

#include <errno.h>

int calls_serve(struct builtin *builtin, uint8_t call, uint16_t argument)
{
    uint8_t byte = (uint8_t)argument;
    switch (call) {
    case CALL_TERMINATE:
        return calls_serve_bios(builtin, BIOS_WARM_BOOT, byte);
    case CALL_READ_KEY:
        return tty_read_and_echo(&builtin->tty);
    case CALL_AUXILIARY_WRITE:
        return calls_serve_bios(builtin, BIOS_AUXILIARY_WRITE, byte);
    case CALL_LIST_WRITE:
        return calls_serve_bios(builtin, BIOS_LIST_WRITE, byte);
    case CALL_RESET_DISKS:
        builtin->drive = 0;
        builtin->transfer.offset = PAGE_TAIL;
        files_log_off(&builtin->files, ALL_DRIVES);
        return 0;
    case CALL_CURRENT_DISK:
        return (int)builtin->drive;
    case CALL_SET_TRANSFER:
        builtin->transfer.offset = argument;
        return CALL_NO_RESULT;
    case CALL_PROTECT_DISK:
        builtin->files.locked_drives |= 1U << builtin->drive;
        return CALL_NO_RESULT;
    case CALL_USER_NUMBER:
        if (byte == CALL_ASKS) {
            return (int)builtin->user;
        }
        builtin->user = byte % CPM_USERS;
        return 0;
    case CALL_RESET_DRIVES:
        files_log_off(&builtin->files, argument);
        return 0;
    default:
        return -ENOSYS;
    }
}

int calls_serve_bios(struct builtin *builtin, unsigned entry, uint8_t argument)
{
    struct console *console = builtin->parts.console;
    switch (entry) {
    case BIOS_COLD_BOOT:
    case BIOS_WARM_BOOT:
        builtin_end_program(builtin);
        return CALL_NO_RETURN;
    case BIOS_KEY_STATUS:
        return console_poll(console) ? UINT8_MAX : 0;
    case BIOS_READ_KEY:
        return console_read_key(console);
    case BIOS_WRITE_CHARACTER:
        tty_put_raw(&builtin->tty, argument);
        return CALL_NO_RESULT;
    case BIOS_LIST_WRITE:
        console_print(console, argument);
        return CALL_NO_RESULT;
    case BIOS_AUXILIARY_WRITE:
        return CALL_NO_RESULT;
    case BIOS_AUXILIARY_READ:
        return END_OF_TEXT;
    case BIOS_LIST_STATUS:
        return UINT8_MAX;
    default:
        return -ENOSYS;
    }
}
