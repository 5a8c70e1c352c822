/* Making, opening and checking volumes, with a failed test for any error. */
#ifndef TESTS_SUPPORT_VOLUMES_H
#define TESTS_SUPPORT_VOLUMES_H

#include "fslib/vintagefs.h"
#include "tests/support/suite.h"

#define ASSERT_DONE(volume, call)                                                                  \
    ck_assert_msg((call) >= 0, "%s: %s", #call, vfs_last_error(volume))

struct fs_format;

/* The rows of one of the library's tables. */
int count_formats(const struct fs_format *rows);

void volume_make(const char *path, const char *format);
struct vfs_volume *volume_must_open(const char *path, bool read_only);
void volume_put_text(struct vfs_volume *volume, const char *path, const char *text);
void volume_expect_text(struct vfs_volume *volume, const char *path, const char *text);
/* Opens the image afresh to look. */
void image_expect_text(const char *image, const char *path, const char *text);
void volume_expect_clean(struct vfs_volume *volume);
/* Takes all waiting notices, one of which must hold the words. */
void volume_expect_notice(struct vfs_volume *volume, const char *words);
bool host_file_exists(const char *path);
void host_file_copy(const char *from, const char *to);
void host_file_expect(const char *path, const struct buffer *content);

#endif
