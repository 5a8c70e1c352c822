/* The table of containers. */
#include <string.h>
#include <strings.h>

#include "fslib/archive/kind.h"
#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/container/container.h"

enum { MAX_EXTENSIONS = 5 };

/* Those with a signature come first. Raw takes whatever is left. */
static const struct {
    const struct container *container;
    const char *extensions[MAX_EXTENSIONS]; /* of new images */
} containers[] = {
    {&imd_container, {".imd"}},
    {&hfe_container, {".hfe"}},
    {&hfe3_container, {NULL}},
    {&edsk_container, {".edsk"}},
    {&cpcemu_container, {NULL}},
    {&copyqm_container, {NULL}},
    {&scp_container, {NULL}},
    {&reed_container, {NULL}},
    {&diskdisk_container, {NULL}},
    {&td0_container, {NULL}},
    {&dmk_container, {".dmk"}},
    {&jv3_container, {".jv3"}},
    {&raw_container, {".img", ".dsk", ".raw", ".ima", ".jv1"}},
};

const struct container *container_of_content(const struct buffer *content, struct vfs_error *error)
{
    if (content->size == 0) {
        return FAIL(error, NULL, "the file is empty; make a new disk with mkfs.vintagefs");
    }
    /* A volume unpacks these first. Here it is nested too deeply, or a boot sector just written. */
    const struct kind *archive = kind_of_archive(content);
    if (archive != NULL) {
        return FAIL(error, NULL, "this is %s; unpack it and use the image inside", archive->title);
    }
    const struct container *found = NULL;
    for (size_t i = 0; found == NULL && i < COUNT_OF(containers); i++) {
        if (containers[i].container->recognise(content)) {
            found = containers[i].container;
        }
    }
    return found == &raw_container && is_stranger(content, error) ? NULL : found;
}

static bool has_extension(const char *path, const char *extension)
{
    const char *dot = strrchr(path, '.');
    return dot != NULL && extension != NULL && strcasecmp(dot, extension) == 0;
}

static const char *why_no_container(const char *path)
{
    static const char *const read_only[][2] = {
        {".td0", "TD0 images cannot be written"},
        {".scp", "SCP images cannot be written"},
        {".cqm", "CopyQM images cannot be written"},
    };
    for (size_t i = 0; i < COUNT_OF(read_only); i++) {
        if (has_extension(path, read_only[i][0])) {
            return read_only[i][1];
        }
    }
    return "the extension names no container";
}

const struct container *container_of_path(const char *path, struct vfs_error *error)
{
    for (size_t i = 0; i < COUNT_OF(containers); i++) {
        for (size_t j = 0; j < MAX_EXTENSIONS; j++) {
            if (has_extension(path, containers[i].extensions[j])) {
                return containers[i].container;
            }
        }
    }
    return FAIL(error, NULL,
                "%s; end the name with .img (raw), .imd, .jv1, .jv3, .dmk, .hfe or .edsk",
                why_no_container(path));
}

bool path_names_jv1(const char *path)
{
    return has_extension(path, ".jv1");
}
