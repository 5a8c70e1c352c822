/* What programs that were written for CP/M-80 expect beyond M/OS-80. */
#include "emulator/builtin/mos80/mos80.h"

#include <errno.h>
#include <string.h>

#include "emulator/builtin/common/shell/shell.h"

enum { FIRST_OWN_CALL = 0x80 };

int mos_cpm_call(struct mos *mos)
{
    switch (mos->cpu.c) {
    case CALL_ERROR_MODE: /* errors are always shown and returned */
        return 0;
    case CALL_READ_STAMPS: /* CP/M 3's, which programs try without asking for the version */
        return CALL_FAILED;
    default:
        return mos_file_call(mos);
    }
}

/* M/OS-80 keeps HL and B, and its programs count on that. CP/M puts every result there too, and so
 * do we for a program that comes from a CP/M disk or has asked for CP/M's version, until it makes
 * a call of M/OS-80's own. */
void mos_finish_call(struct mos *mos, uint8_t call, int result)
{
    if (call >= FIRST_OWN_CALL) {
        mos->dialect = MOS_NATIVE;
    } else if (call == CALL_GET_VERSION && mos->dialect == MOS_UNDECIDED) {
        mos->dialect = MOS_CPM;
    }
    if (mos->dialect != MOS_CPM || result == CALL_NO_RETURN || result == -EINTR) {
        return;
    }
    struct z80 *cpu = &mos->cpu;
    if (call != CALL_LOGIN_VECTOR && call != CALL_BLOCK_MAP && call != CALL_PROTECTED_VECTOR &&
        call != CALL_GET_PARAMETERS) {
        cpu->hl = result == CALL_NO_RESULT ? 0 : result < 0 ? CALL_FAILED : result;
    }
    if (call != CALL_GET_VERSION &&
        call != CALL_BLOCK_MAP) { /* which both systems' programs make */
        cpu->b = cpu->h;
    }
}

/* ---- $$$.SUB: a command in each record, the first in the last ---- */

static const struct name submit_file = {
    .text = {'$', '$', '$', ' ', ' ', ' ', ' ', ' ', 'S', 'U', 'B'}};

static int drop_last_record(const struct file_change *change, unsigned drive,
                            const struct vfs_file *file)
{
    size_t size = *(const size_t *)change->context;
    struct vfs_volume *volume = files_volume(change->files, drive);
    return size == 0 ? vfs_remove(volume, file->path) : vfs_truncate(volume, file->path, size);
}

static int shorten(struct mos *mos, size_t size)
{
    struct file_change change = {files_need_writable, drop_last_record, &mos->builtin.files, &size};
    return files_change(&submit_file, &change);
}

/* A command counts only once it is off the disk, or it would run for ever. */
static bool take_command(struct mos *mos, char command[RECORD_BYTES])
{
    struct files *files = &mos->builtin.files;
    struct buffer file;
    unsigned used_drives = files->used_drives;
    bool taken = files_load(files, &submit_file, &file) == 0 && file.size > 0;
    files->used_drives = used_drives;
    size_t last = taken ? (file.size - 1) / RECORD_BYTES * RECORD_BYTES : 0;
    taken = taken && file.bytes[last] < file.size - last && shorten(mos, last) == 0;
    if (taken) {
        memcpy(command, file.bytes + last + 1, file.bytes[last]);
        command[file.bytes[last]] = '\0';
    }
    buffer_free(&file);
    return taken;
}

void mos_queue_submitted(struct mos *mos)
{
    char command[RECORD_BYTES];
    mos->submitted = false;
    while (mos->builtin.batch.size == 0 && take_command(mos, command)) {
        mos->submitted = batch_add(&mos->builtin, command, '\0', "") == 0;
    }
}

void mos_cancel_submitted(struct mos *mos)
{
    if (mos->submitted) {
        shorten(mos, 0);
    }
    mos->submitted = false;
}
