#include "fuse/view/conversion.h"

#include <string.h>

enum { CONTROL_Z = 0x1A };

bool conversion_applies(const struct daemon *daemon, const char *path, enum form form)
{
    if (form == FORM_OPEN) {
        return mount_options_want_text(&daemon->options, path);
    }
    return form != FORM_EXACT && !vfs_is_boot_path(path);
}

int conversion_to_disk(const struct daemon *daemon, const char *path, enum form form,
                       const struct buffer *content, struct buffer *data)
{
    if (!conversion_applies(daemon, path, form)) {
        return 0;
    }
    int result =
        vfs_text_to_disk(daemon->family, content->bytes, content->size, &data->bytes, &data->size);
    if (result > 0 && form == FORM_UNENDED && data->size > 0 &&
        data->bytes[data->size - 1] == CONTROL_Z) {
        data->size--;
    }
    return result;
}

/* A listing that would not load again is not shown: an edit or a restore would lose the program. */
static int list_program(const struct daemon *daemon, const struct buffer *data,
                        struct buffer *content)
{
    bool loads_back = false;
    int result = vfs_basic_to_host(daemon->family, data->bytes, data->size, &content->bytes,
                                   &content->size, &loads_back);
    if (result > 0 && !loads_back) {
        buffer_free(content);
        return 0;
    }
    return result;
}

int conversion_to_host(const struct daemon *daemon, const char *path, const struct buffer *data,
                       struct buffer *content, enum form *form)
{
    *form = FORM_OPEN;
    if (data->size == 0 || !mount_options_want_text(&daemon->options, path)) {
        return 0;
    }
    *form = FORM_TEXT;
    int result = daemon->options.basic ? list_program(daemon, data, content) : 0;
    if (result == 0) {
        result = vfs_text_to_host(daemon->family, data->bytes, data->size, &content->bytes,
                                  &content->size);
        if (result <= 0) {
            *form = FORM_EXACT;
        } else if (daemon->family != VFS_LDOS && !memchr(data->bytes, CONTROL_Z, data->size)) {
            *form = FORM_UNENDED;
        }
    }
    content->capacity = content->size;
    return result;
}
