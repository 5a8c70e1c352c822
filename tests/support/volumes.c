#include "tests/support/volumes.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "fslib/fs/fs.h"

int count_formats(const struct fs_format *rows)
{
    int count = 0;
    while (rows[count].name != NULL) {
        count++;
    }
    return count;
}

void volume_make(const char *path, const char *format)
{
    struct vfs_error error = {""};
    int result = vfs_create(path, &(struct vfs_create_options){.format = format}, &error);
    ck_assert_msg(result == 0, "%s as %s: %s", path, format, error.text);
}

struct vfs_volume *volume_must_open(const char *path, bool read_only)
{
    struct vfs_volume *volume = NULL;
    struct vfs_error error = {""};
    int result = vfs_open(path, &(struct vfs_options){.read_only = read_only}, &volume, &error);
    ck_assert_msg(result == 0, "%s: %s", path, error.text);
    return volume;
}

void volume_put_text(struct vfs_volume *volume, const char *path, const char *text)
{
    ASSERT_DONE(volume, vfs_write(volume, path, text, strlen(text)));
}

void volume_expect_text(struct vfs_volume *volume, const char *path, const char *text)
{
    uint8_t *data = NULL;
    size_t size = 0;
    ASSERT_DONE(volume, vfs_read(volume, path, &data, &size));
    ck_assert_uint_eq(size, strlen(text));
    ck_assert_mem_eq(data, text, size);
    free(data);
}

void image_expect_text(const char *image, const char *path, const char *text)
{
    struct vfs_volume *volume = volume_must_open(image, true);
    volume_expect_text(volume, path, text);
    vfs_close(volume);
}

static void fail_on_flaw(void *context, const struct vfs_flaw *flaw)
{
    (void)context;
    ck_abort_msg("%s", flaw->text);
}

void volume_expect_clean(struct vfs_volume *volume)
{
    ck_assert_int_eq(vfs_check(volume, fail_on_flaw, NULL), 0);
}

void volume_expect_notice(struct vfs_volume *volume, const char *words)
{
    struct vfs_error notice = {""};
    bool found = false;
    while (vfs_take_notice(volume, &notice)) {
        found = found || strstr(notice.text, words) != NULL;
    }
    ck_assert_msg(found, "no notice says \"%s\"; the last was \"%s\"", words, notice.text);
}

bool host_file_exists(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0;
}

void host_file_copy(const char *from, const char *to)
{
    struct buffer content = load_file(from);
    save_file(to, content.bytes, content.size);
    buffer_free(&content);
}

void host_file_expect(const char *path, const struct buffer *content)
{
    struct buffer found = load_file(path);
    ck_assert_uint_eq(found.size, content->size);
    ck_assert_msg(memcmp(found.bytes, content->bytes, found.size) == 0, "%s differs", path);
    buffer_free(&found);
}
