/* The kernels of the CP/M-86 Plus family: CMD files whose groups have fixed bases. */
#include <errno.h>
#include <stdlib.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/start/start.h"

enum { MEMORY_PARAGRAPHS = 0xF000, SEGMENT_PARAGRAPHS = 0x1000 };

static const char *const kernel_names[] = {"CPMP.SYS", "CPM3.SYS", "PCPM.SYS", "DOSPLUS.SYS"};

static bool lies_in_memory(const struct cmd_group *group, size_t paragraphs)
{
    return group->base != 0 && group->base + paragraphs <= MEMORY_PARAGRAPHS;
}

static int read_kernel(struct vfs_volume *volume, const char *name, struct cmd_file *kernel,
                       uint8_t **bytes, struct vfs_error *error)
{
    size_t size = 0;
    if (vfs_read(volume, name, bytes, &size) < 0) {
        return FAIL(error, -ENOEXEC, "%s cannot be booted: it is unreadable", name);
    }
    struct vfs_error why = {"its groups are not those of a kernel"};
    const struct cmd_group *code = &kernel->groups[CMD_CODE];
    const struct cmd_group *data = &kernel->groups[CMD_DATA];
    size_t data_bytes = cmd_parse(kernel, *bytes, size, &why) < 0 ? 0 : data->content_bytes;
    if (data_bytes < START_PLUS_LEAST_DATA || data_bytes > START_PLUS_MOST_DATA ||
        !lies_in_memory(code, code->size) ||
        !lies_in_memory(data, max_size(data->size, SEGMENT_PARAGRAPHS))) {
        free(*bytes);
        return FAIL(error, -ENOEXEC, "%s cannot be booted: %s", name, why.text);
    }
    return 0;
}

int start_read_plus_kernel(struct vfs_volume *volume, struct cmd_file *kernel, uint8_t **bytes,
                           struct vfs_error *error)
{
    int result = FAIL(error, -ENOENT,
                      "it has no CPMP.SYS, CPM3.SYS, PCPM.SYS or DOSPLUS.SYS; boot another disk");
    for (size_t i = 0; i < COUNT_OF(kernel_names) && result < 0; i++) {
        struct vfs_file file;
        struct vfs_cpm_parameters format;
        if (vfs_stat(volume, kernel_names[i], &file) < 0) {
            continue;
        }
        if (vfs_cpm_parameters(volume, &format) < 0) {
            return FAIL(error, -ENOEXEC, "%s cannot be booted: it is not on a CP/M disk",
                        kernel_names[i]);
        }
        result = read_kernel(volume, kernel_names[i], kernel, bytes, error);
    }
    return result;
}
