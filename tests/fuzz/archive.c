/* The input is an archive. No name may lead outside or be another's, and a member that reads has
 * the size that was listed. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/vintagefs.h"
#include "tests/fuzz/targets.h"
#include "tests/support/archive_writer.h"

enum { MOST_MEMBERS = 20, LONGEST_PATH = 2048, LARGEST_READ = 1024 * 1024 };

bool archive_seed(const char *name, unsigned index, struct buffer *input)
{
    (void)name;
    if (index > 1) {
        return false;
    }
    struct buffer tar = {0};
    tar_put_file(&tar, "../a/./b", "one", 3);
    tar_put_file(&tar, "a\\b", "two", 3);
    tar_put_header(&tar, "a", TAR_HARD_LINK, "a\\b", 0);
    *input = index == 0 ? tar : gzip_wrap(&tar);
    if (index > 0) {
        buffer_free(&tar);
    }
    return true;
}

static void check_member(struct vfs_archive *archive, const struct vfs_member *members,
                         size_t index)
{
    char framed[LONGEST_PATH];
    REQUIRE(snprintf(framed, sizeof framed, "/%s/", members[index].path) < LONGEST_PATH);
    REQUIRE(!strstr(framed, "//") && !strstr(framed, "/./") && !strstr(framed, "/../"));
    for (size_t other = 0; other < index; other++) {
        REQUIRE(strcmp(members[other].path, members[index].path) != 0);
    }
    uint8_t *data;
    size_t size;
    if (members[index].size <= LARGEST_READ &&
        vfs_archive_read(archive, index, &data, &size, NULL) == 0) {
        REQUIRE(size == members[index].size);
        free(data);
    }
}

void archive_run(const char *name, const uint8_t *input, size_t size)
{
    FILE *file = fopen(name, "we");
    REQUIRE(file != NULL);
    REQUIRE(fwrite(input, 1, size, file) == size && fclose(file) == 0);
    struct vfs_archive *archive;
    if (vfs_archive_open(name, &archive, NULL) == 0) {
        const struct vfs_member *members;
        size_t count = vfs_archive_list(archive, &members);
        for (size_t i = 0; i < count && i < MOST_MEMBERS; i++) {
            check_member(archive, members, i);
        }
        vfs_archive_close(archive);
    }
    struct vfs_volume *volume;
    if (vfs_open(name, NULL, &volume, NULL) == 0) {
        vfs_close(volume);
    }
}
